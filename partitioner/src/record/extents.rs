//! Records the extents of a document in several processes, and stores them as one partition.

use xcleave_xml::project::{PathStep, PathTable};
use xcleave_xml::wire::{put, put_all, put_bytes, take, take_bytes};

use super::Recording;
use crate::lock;
use crate::partition::codec::{
    put_entry, put_path_counts, put_step, take_entry, take_list, take_path_counts, take_step,
};

impl Recording {
    /// Its paths and its parts, unless external entities were read for them.
    pub fn export(&self) -> Option<Vec<u8>> {
        let mut out = Vec::new();
        put_all(&mut out, lock(&self.table).steps().iter(), put_step);
        for (&offset, (entry, path_counts)) in &lock(&self.recorded).parts {
            put(&mut out, offset);
            put_entry(&mut out, entry);
            put_bytes(&mut out, path_counts);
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
            let (offset, entry) = (take(input)?, take_entry(input)?);
            let mut path_counts = take_path_counts(take_bytes(input)?)?;
            for (path, _) in &mut path_counts {
                *path = *numbers.get(*path as usize)?;
            }
            lock(&self.recorded).parts.insert(offset, (entry, put_path_counts(&path_counts)));
        }
        Some(())
    }

    /// Stores the imported parts, if they are all of the document and more than one.
    pub fn store(&self) {
        if lock(&self.recorded).parts.len() > 1 {
            self.finish();
        }
    }
}
