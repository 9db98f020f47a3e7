//! Reads the records of raw batches of elements, one at a time, and gives each node its field.

use xcleave_xml::QName;
use xcleave_xml::wire::take_as;

use super::ElementMapping;
use super::paths::{BatchPath, BatchPaths, PathRole};
use super::steps::{END, take_step};
use crate::RecordSchema;
use crate::raw::RawBatch;
use crate::schema::FieldType;

/// An element or an attribute of a record. An element is followed by its attributes, and then by its descendants.
#[derive(Clone, Copy)]
pub(super) struct RecordNode<'a> {
    /// Its string value.
    pub text: &'a str,
    /// The index after its last descendant.
    pub end: u32,
    pub path: u32,
    /// The member of its parent that it goes to, or [`NO_FIELD`].
    pub member: u32,
    pub is_attribute: bool,
}

/// The member of a node whose path the schema lacks.
pub(super) const NO_FIELD: u32 = u32::MAX;

/// Where the nodes on a path go.
#[derive(Clone, Copy)]
struct PathTarget {
    is_attribute: bool,
    member: u32,
}

#[derive(Default)]
pub(crate) struct ElementReader {
    paths: BatchPaths,
    targets: Vec<PathTarget>,
    /// The indexes of the open elements, and the offsets of their string values.
    open: Vec<(usize, usize)>,
}

/// What is left of a batch.
#[derive(Clone, Copy)]
pub(super) struct Unread<'a> {
    pub steps: &'a [u8],
    /// The string values of all its records, and where the next starts.
    pub text: (&'a str, usize),
    pub values: &'a str,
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
        let mut steps = batch.codes;
        let (text, values) = batch.checked_text()?.split_at_checked(take_as(&mut steps)?)?;
        Some(Unread { steps, text: (text, 0), values })
    }

    pub(super) fn name(&self, path: u32) -> &QName {
        &self.paths.paths[path as usize].name
    }

    /// The role of each path of the batch, and the member that its nodes go to.
    #[cfg(feature = "arrow")]
    pub(super) fn members(&self) -> impl Iterator<Item = (PathRole, u32)> {
        self.paths.paths.iter().zip(&self.targets).map(|(path, target)| (path.role, target.member))
    }

    /// Sets `nodes` to those of the next record.
    pub(super) fn next_record<'a>(
        &mut self,
        unread: &mut Unread<'a>,
        nodes: &mut Vec<RecordNode<'a>>,
    ) -> Option<()> {
        let Unread { mut steps, text: (text, mut offset), mut values } = *unread;
        nodes.clear();
        self.open.clear();
        loop {
            let (path, length) = take_step(&mut steps)?;
            if path == END {
                let ((index, start), end) = (self.open.pop()?, nodes.len() as u32);
                offset = offset.checked_add(length)?;
                (nodes[index].text, nodes[index].end) = (text.get(start..offset)?, end);
                if index == 0 {
                    *unread = Unread { steps, text: (text, offset), values };
                    return Some(());
                }
                continue;
            }
            let (path, index, mut text) = (path - 1, nodes.len(), "");
            let PathTarget { is_attribute, member } = *self.targets.get(path as usize)?;
            if is_attribute {
                (text, values) = values.split_at_checked(length)?;
            } else {
                offset = offset.checked_add(length)?;
                self.open.push((index, offset));
            }
            nodes.push(RecordNode { text, end: index as u32 + 1, path, member, is_attribute });
        }
    }
}

impl PathTarget {
    fn of(
        &BatchPath { role, ref name, .. }: &BatchPath,
        parent: Option<Self>,
        mapping: &ElementMapping,
        schema: &RecordSchema,
    ) -> Self {
        let field = parent.and_then(|parent| {
            Some(match schema.fields.get(parent.member as usize)?.content {
                FieldType::List(item) => item,
                _ => parent.member as usize,
            })
        });
        let object = field.and_then(|field| mapping.objects.get(field));
        let member = match role {
            PathRole::Ancestor => None,
            PathRole::Record => Some(&RecordSchema::ROOT),
            PathRole::Element => object.and_then(|object| object.children.get(name)),
            PathRole::Attribute => object.and_then(|object| object.attributes.get(name)),
        };
        let member = member.map_or(NO_FIELD, |&member| member as u32);
        Self { is_attribute: role == PathRole::Attribute, member }
    }
}
