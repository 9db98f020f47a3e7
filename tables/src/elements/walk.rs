//! Tells the records of a raw batch of elements to a visitor, by the rules for fields.

use std::ops::Range;

use xcleave_dataguide::ValueType;

use super::decode::{ElementReader, NO_FIELD, RecordNode};
use super::{ElementMapping, TextField};
use crate::RecordSchema;
use crate::raw::RawBatch;
use crate::schema::{FieldId, FieldType, RecordVisitor};
use crate::stack::with_stack;

/// The stack has room for this many levels after each check.
const LEVELS: usize = 16;

impl ElementMapping {
    /// `None` if the batch is damaged.
    pub(crate) fn visit(
        &self,
        (batch, rows): (&RawBatch<'_>, Range<usize>),
        reader: &mut ElementReader,
        schema: &RecordSchema,
        visitor: &mut impl RecordVisitor,
    ) -> Option<()> {
        let mut unread = reader.start(batch, self, schema)?;
        let (mut nodes, mut children) = (Vec::new(), Vec::new());
        for row in 0..rows.end {
            reader.next_record(&mut unread, &mut nodes)?;
            if row >= rows.start {
                let (nodes, children) = (&nodes[..], &mut children);
                let mut walk =
                    ElementWalk { mapping: self, schema, reader, visitor, nodes, children };
                walk.object(RecordSchema::ROOT, 0, 0);
            }
        }
        Some(())
    }
}

struct ElementWalk<'a, V> {
    mapping: &'a ElementMapping,
    schema: &'a RecordSchema,
    reader: &'a ElementReader,
    visitor: &'a mut V,
    nodes: &'a [RecordNode<'a>],
    /// For the children of all open elements, the member in the high half and the index in the low one.
    children: &'a mut Vec<u64>,
}

impl<'a, V: RecordVisitor> ElementWalk<'a, V> {
    fn object(&mut self, field: FieldId, element: usize, depth: usize) {
        let (object, node) = (&self.mapping.objects[field], &self.nodes[element]);
        self.visitor.start_object(field);
        if element == 0
            && let Some(id) = self.mapping.name
        {
            self.visitor.scalar(id, ValueType::String, self.reader.name(node.path).lexical());
        }
        let mut children = element + 1..node.end as usize;
        while let Some(attribute) = self.nodes[children.clone()].first()
            && attribute.is_attribute
        {
            if attribute.member != NO_FIELD {
                self.value(attribute.member as usize, children.start, depth);
            }
            children.start += 1;
        }
        match object.text {
            Some((id, TextField::Own)) => self.own_text(id, node.text, children.clone()),
            Some((id, kind)) if kind.has_value(node.text, !children.is_empty()) => {
                self.value(id, element, depth)
            }
            _ => {}
        }
        if let Some(fields) = object.values {
            self.property_values(fields, children.clone());
        }
        if !children.is_empty() {
            match depth % LEVELS {
                0 => with_stack(|| self.children(children, depth + 1)),
                _ => self.children(children, depth + 1),
            }
        }
        self.visitor.end_object(field);
    }

    /// The outermost elements among `nodes`, with their indexes.
    #[inline]
    fn siblings(
        &self,
        mut nodes: Range<usize>,
    ) -> impl Iterator<Item = (usize, &'a RecordNode<'a>)> + use<'a, V> {
        let all = &self.nodes[..nodes.end];
        std::iter::from_fn(move || {
            let node = all.get(nodes.start)?;
            Some((std::mem::replace(&mut nodes.start, node.end as usize), node))
        })
    }

    /// The string value of each child is a slice of `text`.
    fn own_text(&mut self, field: FieldId, text: &str, children: Range<usize>) {
        let (mut own, mut done) = (String::new(), 0);
        for (_, child) in self.siblings(children) {
            let start = child.text.as_ptr().addr().wrapping_sub(text.as_ptr().addr());
            own.extend(text.get(done..start));
            done = start.wrapping_add(child.text.len());
        }
        own.extend(text.get(done..));
        self.visitor.scalar(field, ValueType::String, &own);
    }

    /// Only their order ties the values of a property list to its keys. One that has fields of its own is null.
    fn property_values(&mut self, (list, item): (FieldId, FieldId), children: Range<usize>) {
        self.visitor.start_list(list);
        for (_, child) in self.siblings(children) {
            match self.reader.name(child.path).local() {
                "key" => {}
                "array" | "dict" => self.visitor.null(item),
                name @ ("true" | "false") => self.visitor.scalar(item, ValueType::String, name),
                _ => self.visitor.scalar(item, ValueType::String, child.text),
            }
        }
        self.visitor.end_list(list);
    }

    fn children(&mut self, nodes: Range<usize>, depth: usize) {
        let (start, mut last, mut is_sorted) = (self.children.len(), 0, true);
        for (index, child) in self.siblings(nodes).filter(|(_, child)| child.member != NO_FIELD) {
            self.children.push(u64::from(child.member) << 32 | index as u64);
            (is_sorted, last) = (is_sorted && last <= child.member, child.member);
        }
        if !is_sorted {
            self.children[start..].sort_unstable();
        }
        let (mut next, end) = (start, self.children.len());
        let halves = |child: u64| ((child >> 32) as FieldId, child as u32 as usize);
        while next < end {
            let (member, first) = halves(self.children[next]);
            let item = match self.schema.fields[member].content {
                FieldType::List(item) => Some(item),
                _ => None,
            };
            match item {
                Some(_) => self.visitor.start_list(member),
                None => self.value(member, first, depth),
            }
            while next < end
                && let (other, index) = halves(self.children[next])
                && other == member
            {
                item.into_iter().for_each(|item| self.value(item, index, depth));
                next += 1;
            }
            item.into_iter().for_each(|_| self.visitor.end_list(member));
        }
        self.children.truncate(start);
    }

    #[inline(always)]
    fn value(&mut self, field: FieldId, node: usize, depth: usize) {
        let text = self.nodes[node].text;
        match self.schema.fields[field].content {
            FieldType::Scalar(ValueType::String) => {
                self.visitor.scalar(field, ValueType::String, text)
            }
            FieldType::Scalar(value_type) => match text.trim_ascii() {
                "" => self.visitor.null(field),
                text => self.visitor.scalar(field, value_type, text),
            },
            _ => self.object(field, node, depth),
        }
    }
}
