//! The paths of a raw batch of elements, and the DataGuide that those of many batches make.

use xcleave_dataguide::{DataGuide, PathId, PathKind, ValueType};
use xcleave_xml::QName;
use xcleave_xml::wire::{put, put_bytes, take_as, take_byte, take_str};

use crate::raw::RawBatch;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum PathRole {
    /// Elements outside the records.
    Ancestor,
    Record,
    /// Elements in records.
    Element,
    Attribute,
}

const ROLES: [PathRole; 4] =
    [PathRole::Ancestor, PathRole::Record, PathRole::Element, PathRole::Attribute];

/// A path of a batch. They are numbered from one, after that of the document.
pub(super) struct BatchPath {
    /// The index of an earlier one.
    pub parent: Option<usize>,
    pub role: PathRole,
    pub name: QName,
}

pub(super) fn put_path(out: &mut Vec<u8>, parent: u32, role: PathRole, name: &QName) {
    put(out, parent.into());
    out.push(role as u8);
    [name.prefix(), name.uri(), name.local()].iter().for_each(|it| put_bytes(out, it.as_bytes()));
}

pub(super) fn put_type(out: &mut Vec<u8>, repeats: bool, value_type: ValueType) {
    out.push(repeats.into());
    value_type.put(out);
}

/// The paths of the last batch. A sort gives each row a batch of its own, and most have the paths of the one before.
#[derive(Default)]
pub(super) struct BatchPaths {
    encoded: Vec<u8>,
    pub paths: Vec<BatchPath>,
}

impl BatchPaths {
    /// Turns to the paths of `batch`, and tells whether they are new.
    pub fn read(&mut self, batch: &RawBatch<'_>) -> Option<bool> {
        if self.encoded == batch.paths {
            return Some(false);
        }
        let input = &mut { batch.paths };
        self.encoded.clear();
        self.paths.clear();
        while !input.is_empty() {
            let parent = take_as::<usize>(input).filter(|&parent| parent <= self.paths.len())?;
            let role = *ROLES.get(usize::from(take_byte(input)?))?;
            let name = QName::new(take_str(input)?, take_str(input)?, take_str(input)?);
            self.paths.push(BatchPath { parent: parent.checked_sub(1), role, name });
        }
        self.encoded.extend(batch.paths);
        Some(true)
    }
}

/// Learns the shape of elements from their batches, in order.
#[derive(Default)]
pub(crate) struct ElementSurvey {
    /// It has the paths to the records and in them, and no counts or samples.
    pub guide: DataGuide,
    /// Set by each batch that adds to it.
    pub has_grown: bool,
    last: BatchPaths,
    /// For each of those paths, whether it is in a record or leads to one. The others may have any number of names.
    are_wanted: Vec<bool>,
    ids: Vec<PathId>,
}

impl ElementSurvey {
    pub fn learn(&mut self, batch: &RawBatch<'_>) -> Option<()> {
        if self.last.read(batch)? {
            self.find_wanted();
        }
        self.ids.clear();
        let types = &mut { batch.types };
        for (BatchPath { parent, role, name }, &is_wanted) in
            self.last.paths.iter().zip(&self.are_wanted)
        {
            let parent = parent.map_or(PathId::DOCUMENT, |parent| self.ids[parent]);
            let kind =
                if *role == PathRole::Attribute { PathKind::Attribute } else { PathKind::Element };
            let (repeats, value_type) = (take_byte(types)? != 0, ValueType::take(types)?);
            let (id, is_new) = match is_wanted {
                true => self.guide.add_shape((parent, kind, name), repeats, value_type),
                false => (parent, false),
            };
            self.ids.push(id);
            self.has_grown |= is_new;
        }
        Some(())
    }

    fn find_wanted(&mut self) {
        self.are_wanted.clear();
        self.are_wanted.extend(self.last.paths.iter().map(|path| path.role != PathRole::Ancestor));
        for (index, path) in self.last.paths.iter().enumerate().rev() {
            if let Some(parent) = path.parent {
                self.are_wanted[parent] |= self.are_wanted[index];
            }
        }
    }
}
