//! Records the extents of a document in several processes, and stores them as one partition.

use xcleave_xml::project::{PathStep, PathTable};
use xcleave_xml::wire::{put, put_bytes, take, take_bytes};

use super::Recording;
use crate::lock;
use crate::partition::codec::{
    put_list, put_record, put_step, put_tallies, take_list, take_record, take_step, take_tallies,
};

impl Recording {
    /// Its paths and its parts, unless their content has drawn on other files.
    pub fn export(&self) -> Option<Vec<u8>> {
        let mut out = Vec::new();
        put_list(&mut out, lock(&self.table).steps(), put_step);
        for (&offset, (record, tallies)) in &lock(&self.records).parts {
            put(&mut out, offset);
            put_record(&mut out, record);
            put_bytes(&mut out, tallies);
        }
        (!self.document.has_read_entities()).then_some(out)
    }

    /// Adds the parts of an extent. `None` if their paths do not fit in.
    pub fn import(&self, mut exported: &[u8]) -> Option<()> {
        let input = &mut exported;
        let mut numbers = vec![PathTable::DOCUMENT];
        for PathStep { parent, kind, name } in take_list(input, take_step)? {
            numbers.push(lock(&self.table).enter(*numbers.get(parent as usize)?, kind, name)?);
        }
        while !input.is_empty() {
            let (offset, record) = (take(input)?, take_record(input)?);
            let mut tallies = take_tallies(take_bytes(input)?)?;
            for (path, _) in &mut tallies {
                *path = *numbers.get(*path as usize)?;
            }
            lock(&self.records).parts.insert(offset, (record, put_tallies(&tallies)));
        }
        Some(())
    }

    /// Stores the imported parts, if they are all of the document and more than one.
    pub fn store(&self) {
        if lock(&self.records).parts.len() > 1 {
            self.finish();
        }
    }
}
