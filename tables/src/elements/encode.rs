//! Puts elements into a raw batch, and learns their paths and types on the way.
//!
//! The text of a record is its string value, and then the values of its attributes. Its codes are, in document order:
//! for an element its path, the distance from the start of the element before it, and the length of its string value;
//! and for an attribute its path and the length of its value.

use foldhash::HashMap;
use xcleave_dataguide::ValueType;
use xcleave_xml::chars::is_space_byte;
use xcleave_xml::wire::put;
use xcleave_xml::{NodeKind, NodeRef, QName};

use super::paths::{self, NO_PATH, PathRole};
use crate::raw::{BatchKind, BatchSections, VALUE_WEIGHT};

/// Room for the batch of a part of the usual size.
const USUAL_BYTES: usize = 320 << 10;

/// A raw batch of the elements `records`, which are in document order in one tree. It is empty if there are none.
pub fn encode_elements<'a>(records: impl Iterator<Item = NodeRef<'a>>) -> Vec<u8> {
    let (mut encoder, mut batch) = (ElementEncoder::default(), Vec::new());
    let mut ancestors = HashMap::default();
    for record in records {
        if encoder.bytes.is_empty() {
            encoder.bytes.reserve(record.tree().memory().min(USUAL_BYTES));
        }
        let parent = encoder.path_above(record, &mut ancestors);
        encoder.add(parent, record);
    }
    encoder.flush(&mut batch);
    batch
}

#[derive(Default)]
pub(crate) struct ElementEncoder {
    paths: Vec<EncodedPath>,
    /// By parent, role and name. The names of records also differ by their prefixes, which `#name` has.
    by_name: HashMap<(u32, PathRole, QName), Vec<u32>>,
    last_record: Option<u32>,
    /// The batch up to the end of its text.
    bytes: Vec<u8>,
    sections: BatchSections,
    outer: Vec<OpenElement>,
    /// How many elements have come.
    elements: u64,
}

struct EncodedPath {
    parent: u32,
    role: PathRole,
    name: QName,
    /// The path of the node that came after the last one on this path, and before that. One is nearly always right.
    successors: [u32; 2],
    /// The number of the parent of its last element.
    last_parent: u64,
    repeats: bool,
    value_type: ValueType,
}

#[derive(Clone, Copy)]
struct OpenElement {
    path: u32,
    /// The index after its last node.
    end: u32,
    number: u64,
    has_text: bool,
}

impl ElementEncoder {
    pub fn weight(&self) -> usize {
        self.sections.weight
    }

    /// Adds a record that has no place in an input.
    pub fn add_result(&mut self, record: NodeRef<'_>) {
        self.add(NO_PATH, record);
    }

    /// Appends the batch, if it has records, and starts the next.
    pub fn flush(&mut self, out: &mut Vec<u8>) {
        if self.sections.rows == 0 {
            return;
        }
        for path in self.paths.drain(..) {
            paths::put_path(&mut self.sections.paths, path.parent, path.role, &path.name);
            paths::put_type(&mut self.sections.types, path.repeats, path.value_type);
        }
        self.by_name.clear();
        self.last_record = None;
        self.sections.finish(BatchKind::Elements, 0, &mut self.bytes);
        if out.is_empty() {
            std::mem::swap(out, &mut self.bytes);
        } else {
            out.append(&mut self.bytes);
        }
    }

    /// The path of the parent of `record`. `known` has those of some nodes of its tree.
    fn path_above(&mut self, record: NodeRef<'_>, known: &mut HashMap<u32, u32>) -> u32 {
        let (mut unknown, mut node) = (Vec::new(), record);
        let mut path = loop {
            let Some(parent) = node.parent() else { break NO_PATH };
            if let Some(&path) = known.get(&parent.index()) {
                break path;
            }
            unknown.extend(parent.name().map(|name| (parent.index(), name)));
            node = parent;
        };
        for (index, name) in unknown.into_iter().rev() {
            path = self.look_up(path, PathRole::Ancestor, name);
            known.insert(index, path);
        }
        path
    }

    fn add(&mut self, parent: u32, record: NodeRef<'_>) {
        let (Some(name), text) = (record.name(), record.string_value()) else { return };
        if self.bytes.is_empty() {
            BatchSections::start(&mut self.bytes);
        }
        let start = self.bytes.len();
        self.bytes.extend_from_slice(text.as_bytes());
        let is_same = |&last: &u32| {
            let last = &self.paths[last as usize];
            last.parent == parent && last.name == *name && last.name.prefix() == name.prefix()
        };
        let path = self.last_record.filter(is_same);
        let path = path.unwrap_or_else(|| self.look_up(parent, PathRole::Record, name));
        self.last_record = Some(path);
        for code in [path as usize, 0, text.len()] {
            put(&mut self.sections.codes, code as u64);
        }
        let nodes = self.add_content(path, record, text);
        self.sections.add_row(self.bytes.len() - start + VALUE_WEIGHT * nodes);
    }

    /// Adds all that is in a record with the string value `text`, and counts its elements and attributes.
    fn add_content(&mut self, path: u32, record: NodeRef<'_>, text: &str) -> usize {
        let offset = |value: &str| value.as_ptr().addr() - text.as_ptr().addr();
        let mut open = self.open(path, record);
        let (mut last_path, mut last_start, mut nodes) = (path, 0, 1);
        let (mut index, end) = (record.index() + 1, record.subtree_end());
        self.outer.clear();
        while index < end {
            while index >= open.end
                && let Some(parent) = self.outer.pop()
            {
                open = parent;
            }
            let node = record.at(index);
            index += 1;
            match (node.kind(), node.name()) {
                (NodeKind::Element, Some(name)) => {
                    last_path = self.next_path(last_path, open.path, PathRole::Element, name);
                    let (path, value) = (&mut self.paths[last_path as usize], node.string_value());
                    let (start, codes) = (offset(value), &mut self.sections.codes);
                    put(codes, last_path.into());
                    put(codes, (start - last_start) as u64);
                    put(codes, value.len() as u64);
                    path.repeats |= path.last_parent == open.number;
                    (path.last_parent, last_start, nodes) = (open.number, start, nodes + 1);
                    if node.subtree_end() == index + 1 && node.at(index).kind() == NodeKind::Text {
                        path.value_type =
                            path.value_type.with_span(text, start..start + value.len());
                        index += 1;
                    } else {
                        self.outer.push(open);
                        open = self.open(last_path, node);
                    }
                }
                (NodeKind::Attribute, Some(name)) => {
                    last_path = self.next_path(last_path, open.path, PathRole::Attribute, name);
                    let (values, span) = node.value_span();
                    put(&mut self.sections.codes, last_path.into());
                    put(&mut self.sections.codes, span.len() as u64);
                    self.bytes.extend_from_slice(&values.as_bytes()[span.clone()]);
                    let path = &mut self.paths[last_path as usize];
                    (path.value_type, nodes) = (path.value_type.with_span(values, span), nodes + 1);
                }
                (NodeKind::Text, _) => {
                    let (path, value) = (&mut self.paths[open.path as usize], node.string_value());
                    if path.value_type != ValueType::String && !value.bytes().all(is_space_byte) {
                        let span = offset(value)..offset(value) + value.len();
                        // The pieces on both sides of a comment make a value that is never looked at.
                        path.value_type = match std::mem::replace(&mut open.has_text, true) {
                            true => ValueType::String,
                            false => path.value_type.with_span(text, span),
                        };
                    }
                }
                _ => {}
            }
        }
        nodes
    }

    #[inline]
    fn open(&mut self, path: u32, element: NodeRef<'_>) -> OpenElement {
        self.elements += 1;
        OpenElement { path, end: element.subtree_end(), number: self.elements, has_text: false }
    }

    /// The path of the node that comes after one on the path `last`.
    #[inline(always)]
    fn next_path(&mut self, last: u32, parent: u32, role: PathRole, name: &QName) -> u32 {
        let successors = self.paths[last as usize].successors;
        for guess in successors {
            if let Some(path) = self.paths.get(guess as usize)
                && path.parent == parent
                && path.role == role
                && path.name == *name
            {
                return guess;
            }
        }
        let found = self.look_up(parent, role, name);
        self.paths[last as usize].successors = [found, successors[0]];
        found
    }

    #[inline(never)]
    fn look_up(&mut self, parent: u32, role: PathRole, name: &QName) -> u32 {
        let (paths, alike) = (&mut self.paths, self.by_name.entry((parent, role, name.clone())));
        let alike = alike.or_default();
        let is_same = |&&path: &&u32| {
            role != PathRole::Record || paths[path as usize].name.prefix() == name.prefix()
        };
        if let Some(&path) = alike.iter().find(is_same) {
            return path;
        }
        alike.push(paths.len() as u32);
        paths.push(EncodedPath {
            parent,
            role,
            name: name.clone(),
            successors: [NO_PATH; 2],
            last_parent: 0,
            repeats: false,
            value_type: ValueType::Empty,
        });
        paths.len() as u32 - 1
    }
}
