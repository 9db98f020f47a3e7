//! Records the extents of a document in several processes, and stores them as one partition.

use std::sync::Arc;

use xcleave_xml::project::PathTable;
use xcleave_xml::wire::{put, put_bytes, take, take_as, take_byte, take_bytes};

use super::codec::{
    KINDS, put_list, put_name, put_record, put_tallies, take_list, take_name, take_record,
    take_tallies,
};
use super::{Header, Recording};
use crate::cutter::LONGEST_RANGE;
use crate::{Document, lock};

impl Recording {
    /// The seed of the hashes, which each extent must share.
    pub fn seed(&self) -> u64 {
        self.header.seed
    }

    /// A recording that stores nothing: it is [exported](Self::export), or made for a [summary](Document::summary).
    pub fn unstored(document: &Arc<Document>, seed: u64, part_size: u64) -> Arc<Self> {
        let (stamp, start) = (document.stamp().unwrap_or_default(), document.content_start());
        let part_size = part_size.clamp(1, LONGEST_RANGE);
        let header =
            Header { stamp, is_settled: false, environment: [0; 32], seed, part_size, start };
        let (document, table, records) = (Arc::clone(document), Arc::default(), Default::default());
        Arc::new(Self { document, entry: None, header, table, records })
    }

    /// Its paths and its parts, unless their content has drawn on other files.
    pub fn export(&self) -> Option<Vec<u8>> {
        let mut out = Vec::new();
        put_list(&mut out, lock(&self.table).steps(), |out, step| {
            put(out, step.parent.into());
            out.push(step.kind as u8);
            put_name(out, &step.name);
        });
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
        let steps = take_list(input, |input, _| {
            Some((
                take_as::<usize>(input)?,
                *KINDS.get(usize::from(take_byte(input)?))?,
                take_name(input)?,
            ))
        })?;
        let mut numbers = vec![PathTable::DOCUMENT];
        for (parent, kind, name) in steps {
            numbers.push(lock(&self.table).enter(*numbers.get(parent)?, kind, name)?);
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
