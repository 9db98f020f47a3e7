//! Takes the nodes of a raw batch of elements to their fields in document order. A writer that has a column for each
//! field needs no more: unlike JSON, it can take the items of several lists in turns.

use std::ops::Range;

use xcleave_dataguide::ValueType;

use super::decode::{ElementReader, NO_FIELD, Unread};
use super::paths::PathRole;
use super::steps::{END, take_step};
use super::{ElementMapping, TextField};
use crate::RecordSchema;
use crate::raw::RawBatch;
use crate::schema::{FieldId, FieldType};

/// Has an array for each field. An object and its members have the same index in theirs.
pub(crate) trait FieldArrays {
    /// The index after the last value of a field.
    fn length(&self, field: FieldId) -> usize;

    /// Makes the list at `index`, which is the last or a new one, end before the item `end`.
    fn extend_list(&mut self, list: FieldId, index: usize, end: usize);

    /// Adds an object.
    fn object(&mut self, field: FieldId, index: usize);

    /// Adds a value, which unless it is a string is trimmed and not empty.
    fn scalar(&mut self, field: FieldId, index: usize, text: &str);

    /// Adds a null.
    fn null(&mut self, field: FieldId, index: usize);
}

/// Where the nodes on a path go.
#[derive(Clone, Copy, Default)]
struct Route {
    is_attribute: bool,
    is_object: bool,
    list: Option<FieldId>,
    field: FieldId,
    /// The field of the string value, and for an object when that has a value.
    text: Option<(FieldId, Option<TextField>)>,
    is_trimmed: bool,
}

struct OpenElement<'r> {
    route: &'r Route,
    /// That of its value in the array of its field.
    index: usize,
    text_start: usize,
    has_children: bool,
}

/// The records of a batch that have not been taken yet.
pub(crate) struct RecordsInOrder<'a> {
    unread: Unread<'a>,
    row: usize,
    routes: Vec<Route>,
}

impl ElementMapping {
    /// `None` if a field is made of several nodes, as the values of a property list are, or if the batch is damaged.
    pub(crate) fn in_order<'a>(
        &self,
        batch: &RawBatch<'a>,
        reader: &mut ElementReader,
        schema: &RecordSchema,
    ) -> Option<RecordsInOrder<'a>> {
        let unread = reader.start(batch, self, schema)?;
        let route = |(role, member)| match role {
            PathRole::Ancestor => Some(Route::default()),
            _ if member == NO_FIELD => None,
            _ => self.route(member as FieldId, role == PathRole::Attribute, schema),
        };
        let routes = reader.members().map(route).collect::<Option<_>>()?;
        Some(RecordsInOrder { unread, row: 0, routes })
    }

    fn route(&self, member: FieldId, is_attribute: bool, schema: &RecordSchema) -> Option<Route> {
        let content = |field: FieldId| &schema.fields[field].content;
        let (list, field) = match *content(member) {
            FieldType::List(item) => (Some(member), item),
            _ => (None, member),
        };
        let is_object = matches!(content(field), FieldType::Object(_));
        let text = match is_object.then(|| &self.objects[field]) {
            None => Some((field, None)),
            Some(object) if object.values.is_some() => return None,
            Some(object) if matches!(object.text, Some((_, TextField::Own))) => return None,
            Some(object) => object.text.map(|(field, kind)| (field, Some(kind))),
        };
        let is_trimmed = text.is_some_and(|(field, _)| {
            !matches!(content(field), FieldType::Scalar(ValueType::String))
        });
        Some(Route { is_attribute, is_object, list, field, text, is_trimmed })
    }
}

impl RecordsInOrder<'_> {
    /// Adds some rows, which come after all that it has added. `None` if the batch is damaged.
    pub fn fill(
        &mut self,
        rows: Range<usize>,
        (mapping, reader): (&ElementMapping, &mut ElementReader),
        arrays: &mut impl FieldArrays,
    ) -> Option<()> {
        let mut nodes = Vec::new();
        for _ in self.row..rows.start {
            reader.next_record(&mut self.unread, &mut nodes)?;
        }
        self.row = rows.end;
        let Unread { mut steps, text: (text, mut offset), mut values } = self.unread;
        let mut outer = Vec::new();
        for _ in rows {
            let (path, length) = take_step(&mut steps)?;
            let path = path.checked_sub(1)?;
            let route = self.routes.get(path as usize)?;
            let index = arrays.length(RecordSchema::ROOT);
            arrays.object(RecordSchema::ROOT, index);
            if let Some(field) = mapping.name {
                arrays.scalar(field, index, reader.name(path).lexical());
            }
            offset = offset.checked_add(length)?;
            let mut open = OpenElement { route, index, text_start: offset, has_children: false };
            loop {
                let (path, length) = take_step(&mut steps)?;
                if path == END {
                    offset = offset.checked_add(length)?;
                    open.end(text, offset, arrays)?;
                    let Some(parent) = outer.pop() else { break };
                    open = parent;
                    continue;
                }
                let route = self.routes.get(path as usize - 1)?;
                if route.is_attribute {
                    let value;
                    (value, values) = values.split_at_checked(length)?;
                    route.add_text(route.field, open.index, value, arrays);
                    continue;
                }
                offset = offset.checked_add(length)?;
                let index = route.start(open.index, arrays);
                let child = OpenElement { route, index, text_start: offset, has_children: false };
                outer.push(OpenElement {
                    has_children: true,
                    ..std::mem::replace(&mut open, child)
                });
            }
        }
        self.unread = Unread { steps, text: (text, offset), values };
        Some(())
    }
}

impl Route {
    /// Starts an element in the object at `parent`, and gives its own index.
    #[inline(always)]
    fn start(&self, parent: usize, arrays: &mut impl FieldArrays) -> usize {
        let mut index = parent;
        if let Some(list) = self.list {
            index = arrays.length(self.field);
            arrays.extend_list(list, parent, index + 1);
        }
        if self.is_object {
            arrays.object(self.field, index);
        }
        index
    }

    #[inline(always)]
    fn add_text(&self, field: FieldId, index: usize, text: &str, arrays: &mut impl FieldArrays) {
        match if self.is_trimmed { text.trim_ascii() } else { text } {
            "" if self.is_trimmed => arrays.null(field, index),
            text => arrays.scalar(field, index, text),
        }
    }
}

impl OpenElement<'_> {
    #[inline(always)]
    fn end(&self, text: &str, offset: usize, arrays: &mut impl FieldArrays) -> Option<()> {
        if let Some((field, kind)) = self.route.text {
            let text = text.get(self.text_start..offset)?;
            if kind.is_none_or(|kind| kind.has_value(text, self.has_children)) {
                self.route.add_text(field, self.index, text, arrays);
            }
        }
        Some(())
    }
}
