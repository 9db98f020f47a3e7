//! Reads the records of raw batches of elements, one at a time, and gives each node its field.

use xcleave_xml::QName;
use xcleave_xml::wire::take_as;

use super::ElementMapping;
use super::paths::{BatchPath, BatchPaths, PathRole};
use crate::RecordSchema;
use crate::raw::{RawBatch, take_text};
use crate::schema::{FieldId, FieldType};

/// An element or an attribute of a record. An element is followed by its attributes, and then by its descendants.
#[derive(Clone, Copy)]
pub(super) struct RecordNode<'a> {
    /// Its string value.
    pub text: &'a str,
    /// The index after its last descendant.
    pub end: u32,
    path: u32,
    /// The member of its parent that it goes to, or [`NO_FIELD`].
    pub member: u32,
    pub is_attribute: bool,
}

/// The member of a node whose path the schema lacks.
pub(super) const NO_FIELD: u32 = u32::MAX;

/// Where the nodes on a path go.
#[derive(Clone, Copy)]
struct PathTarget {
    role: PathRole,
    /// The number of elements of the record around them.
    depth: usize,
    member: Option<FieldId>,
}

#[derive(Default)]
pub(crate) struct ElementReader {
    paths: BatchPaths,
    targets: Vec<PathTarget>,
    /// The indexes of the open elements.
    open: Vec<u32>,
}

/// What is left of a batch.
pub(super) struct Unread<'a> {
    codes: &'a [u8],
    text: &'a str,
}

impl ElementReader {
    /// Turns to a batch.
    pub(super) fn start<'a>(
        &mut self,
        batch: &RawBatch<'a>,
        mapping: &ElementMapping,
        schema: &RecordSchema,
    ) -> Option<Unread<'a>> {
        if self.paths.read(batch)? {
            self.targets.clear();
            for path in &self.paths.paths {
                let parent = path.parent.map(|parent| self.targets[parent]);
                self.targets.push(PathTarget::of(path, parent, mapping, schema));
            }
        }
        Some(Unread { codes: batch.codes, text: batch.checked_text()? })
    }

    pub(super) fn name(&self, node: &RecordNode<'_>) -> &QName {
        &self.paths.paths[node.path as usize].name
    }

    /// Sets `nodes` to those of the next record.
    pub(super) fn next_record<'a>(
        &mut self,
        unread: &mut Unread<'a>,
        nodes: &mut Vec<RecordNode<'a>>,
    ) -> Option<()> {
        let Unread { mut codes, mut text } = *unread;
        let (path, _) = (take_as::<u32>(&mut codes)?, take_as::<usize>(&mut codes)?);
        let (record, mut start) = (take_text(&mut codes, &mut text)?, 0_usize);
        self.targets.get(path as usize)?;
        nodes.clear();
        nodes.push(RecordNode { text: record, end: 0, path, member: 0, is_attribute: false });
        self.open.clear();
        self.open.push(0);
        while !codes.is_empty() {
            let mut rest = codes;
            let path: u32 = take_as(&mut rest)?;
            let PathTarget { role, depth, member } = *self.targets.get(path as usize)?;
            let (index, is_attribute) = (nodes.len() as u32, role == PathRole::Attribute);
            let text = match role {
                PathRole::Ancestor | PathRole::Record => break,
                PathRole::Attribute => take_text(&mut rest, &mut text)?,
                PathRole::Element => {
                    while self.open.len() > depth {
                        nodes[self.open.pop()? as usize].end = index;
                    }
                    self.open.push(index);
                    start = start.checked_add(take_as(&mut rest)?)?;
                    record.get(start..start.checked_add(take_as(&mut rest)?)?)?
                }
            };
            let member = member.map_or(NO_FIELD, |member| member as u32);
            nodes.push(RecordNode { text, end: index + 1, path, member, is_attribute });
            codes = rest;
        }
        let end = nodes.len() as u32;
        self.open.iter().for_each(|&open| nodes[open as usize].end = end);
        *unread = Unread { codes, text };
        Some(())
    }
}

impl PathTarget {
    fn of(
        &BatchPath { role, ref name, .. }: &BatchPath,
        parent: Option<Self>,
        mapping: &ElementMapping,
        schema: &RecordSchema,
    ) -> Self {
        let object = parent.and_then(|parent| parent.member).and_then(|member| {
            mapping.objects.get(match schema.fields[member].content {
                FieldType::List(item) => item,
                _ => member,
            })
        });
        let depth = parent.map_or(0, |parent| parent.depth + 1);
        let (depth, member) = match role {
            PathRole::Ancestor => (0, None),
            PathRole::Record => (0, Some(&RecordSchema::ROOT)),
            PathRole::Element => (depth, object.and_then(|object| object.children.get(name))),
            PathRole::Attribute => (depth, object.and_then(|object| object.attributes.get(name))),
        };
        Self { role, depth, member: member.copied() }
    }
}
