//! Puts elements into a raw batch, and learns their paths and types on the way.
//!
//! The text of a batch is the string values of its records, and then the values of their attributes. Its codes are the
//! length of the first of these, and a [step](super::steps) for each start, attribute and end in document order.

use std::ops::Range;

use xcleave_dataguide::{RecordMatcher, ValueType};
use xcleave_xml::chars::is_space_byte;
use xcleave_xml::view::{NodeVisitor, TapeView};
use xcleave_xml::wire::put;
use xcleave_xml::{NodeKind, NodeRef, QName};

use super::path_table::{PathTable, TOP};
use super::paths::PathRole;
use super::steps::{END, put_step};
use crate::raw::{BatchKind, BatchSections, HEADER, VALUE_WEIGHT, push_span};

/// A raw batch of the records on the tapes of a part. It is empty if there are none.
pub fn encode_view(view: &TapeView<'_>, records: &RecordMatcher) -> Vec<u8> {
    let (mut encoder, mut batch) = (ElementEncoder::new(Some(records.clone())), Vec::new());
    encoder.text.reserve(view.length() * 3 / 2);
    encoder.values.reserve(view.length());
    encoder.steps.reserve(view.length() / 2);
    view.walk(&mut encoder);
    encoder.flush(&mut batch);
    batch
}

/// The same for those in the tree of a part.
pub fn encode_tree(document: NodeRef<'_>, records: &RecordMatcher) -> Vec<u8> {
    let (mut encoder, mut batch) = (ElementEncoder::new(Some(records.clone())), Vec::new());
    encoder.add_tree(document);
    encoder.flush(&mut batch);
    batch
}

pub(crate) struct ElementEncoder {
    paths: PathTable,
    /// Room for the header of the batch, and the string values.
    text: Vec<u8>,
    values: Vec<u8>,
    steps: Vec<u8>,
    sections: BatchSections,
    /// The length of `text` at the last start or end.
    mark: usize,
    /// The path of the innermost open element.
    open: u32,
    /// How many of the open elements are in a record, or are one.
    depth: usize,
    /// The elements and attributes so far.
    nodes: usize,
    /// The weight of all that came before the open record.
    weight_before: usize,
}

impl ElementEncoder {
    /// Without `records`, each element at the top is one.
    pub fn new(records: Option<RecordMatcher>) -> Self {
        let (values, steps, sections) = Default::default();
        Self {
            paths: PathTable::new(records),
            text: vec![0; HEADER],
            values,
            steps,
            sections,
            mark: HEADER,
            open: TOP,
            depth: 0,
            nodes: 0,
            weight_before: 0,
        }
    }

    pub fn weight(&self) -> usize {
        self.sections.weight
    }

    /// Adds the records in a node, which may be one itself.
    pub fn add_tree(&mut self, top: NodeRef<'_>) {
        let mut ends = Vec::new();
        for node in top.subtree() {
            while ends.pop_if(|end| *end <= node.index()).is_some() {
                self.end();
            }
            match (node.kind(), node.name()) {
                (NodeKind::Element, Some(name)) => {
                    self.start(name);
                    ends.push(node.subtree_end());
                }
                (NodeKind::Attribute, Some(name)) if self.wants_values() => {
                    let (text, value) = node.value_span();
                    self.attribute(name, text, value);
                }
                (NodeKind::Text, _) if self.wants_values() => {
                    let (text, value) = node.value_span();
                    self.text(text, value);
                }
                _ => {}
            }
        }
        ends.into_iter().for_each(|_| self.end());
    }

    /// Appends the batch, if it has records, and starts the next.
    pub fn flush(&mut self, out: &mut Vec<u8>) {
        if self.sections.rows == 0 {
            return;
        }
        self.paths.finish(&mut self.sections);
        put(&mut self.sections.codes, (self.text.len() - HEADER) as u64);
        self.sections.codes.append(&mut self.steps);
        let mut batch = std::mem::replace(&mut self.text, vec![0; HEADER]);
        batch.append(&mut self.values);
        self.sections.finish(BatchKind::Elements, 0, &mut batch);
        self.mark = HEADER;
        if out.is_empty() { *out = batch } else { out.append(&mut batch) }
    }

    #[inline(always)]
    fn weight_so_far(&self) -> usize {
        self.text.len() + self.values.len() + VALUE_WEIGHT * self.nodes
    }

    /// Adds the start of an element on a path, or an end, with the length of the text before it.
    #[inline(always)]
    fn add_tag(&mut self, path: u32) {
        let mark = std::mem::replace(&mut self.mark, self.text.len());
        put_step(&mut self.steps, path, self.mark - mark);
    }
}

impl NodeVisitor for ElementEncoder {
    #[inline(always)]
    fn start(&mut self, name: &QName) {
        let (id, parent) = (self.paths.next(self.open, false, name), self.paths[self.open].number);
        (self.open, self.nodes) = (id, self.nodes + 1);
        let path = &mut self.paths[id];
        path.repeats |= std::mem::replace(&mut path.last_parent, parent) == parent;
        (path.number, path.last, path.has_text) = (self.nodes, id, false);
        if path.role != PathRole::Ancestor {
            if self.depth == 0 {
                self.weight_before = self.weight_so_far() - VALUE_WEIGHT;
            }
            self.depth += 1;
            self.add_tag(id);
        }
    }

    #[inline(always)]
    fn wants_values(&self) -> bool {
        self.depth > 0
    }

    #[inline(always)]
    fn attribute(&mut self, name: &QName, text: &str, value: Range<usize>) {
        let id = self.paths.next(self.open, true, name);
        self.nodes += 1;
        put_step(&mut self.steps, id, value.len());
        push_span(&mut self.values, text.as_bytes(), value.clone());
        let path = &mut self.paths[id];
        path.value_type = path.value_type.with_span(text, value);
    }

    #[inline(always)]
    fn text(&mut self, text: &str, value: Range<usize>) {
        push_span(&mut self.text, text.as_bytes(), value.clone());
        let path = &mut self.paths[self.open];
        if path.value_type != ValueType::String
            && !text.as_bytes()[value.clone()].iter().all(|&byte| is_space_byte(byte))
        {
            // The pieces on both sides of a comment make a value that is never looked at.
            path.value_type = match std::mem::replace(&mut path.has_text, true) {
                true => ValueType::String,
                false => path.value_type.with_span(text, value),
            };
        }
    }

    #[inline(always)]
    fn end(&mut self) {
        self.open = self.paths[self.open].parent;
        if self.depth > 0 {
            self.add_tag(END);
            self.depth -= 1;
            if self.depth == 0 {
                self.sections.add_row(self.weight_so_far() - self.weight_before);
            }
        }
    }
}
