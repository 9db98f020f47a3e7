//! Rewrites volumes without the units that their input no longer has, whose values and names they would give away.

use std::io::{self, BufWriter};

use foldhash::HashSet;
use xcleave_store::{StoreEntry, checksum};
use xcleave_xml::QName;

use crate::index::SUFFIX;
use crate::key::{PostingTable, UnitId};
use crate::volume::{IndexVolume, VolumeHead};
use crate::{Index, UnitKey, lists};

impl Index {
    /// Removes all units but these.
    pub fn purge(self, keys: &[UnitKey]) {
        let keys: HashSet<UnitKey> = keys.iter().copied().collect();
        for volume in &self.volumes {
            let units = &volume.head.units;
            let kept = units.iter().filter(|(key, _)| keys.contains(key)).count();
            if kept == units.len() {
                continue;
            }
            // What cannot be moved is indexed again by a later run.
            if kept > 0
                && let Err(error) = rewrite(volume, &keys, &self.entry)
            {
                self.entry.note_failure(&error);
            }
            self.entry.erase(&volume.name);
        }
    }
}

/// Stores a copy of `volume` that has only the units among `keys`. Of a damaged one there is no copy.
fn rewrite(volume: &IndexVolume, keys: &HashSet<UnitKey>, entry: &StoreEntry) -> io::Result<()> {
    let (old, mut head) = (&volume.head, VolumeHead::default());
    (head.definition, head.dependencies) = (old.definition.clone(), old.dependencies.clone());
    (head.steps, head.flags) = (old.steps.clone(), old.flags.clone());
    let keep = |unit: &(UnitKey, bool)| {
        let number = head.units.len() as UnitId;
        keys.contains(&unit.0).then(|| head.units.push(*unit)).map(|()| number)
    };
    let numbers: Vec<Option<UnitId>> = old.units.iter().map(keep).collect();

    let own = head.units.iter().flat_map(|(key, _)| key.0.to_le_bytes());
    let name = checksum(&own.chain(volume.name.bytes()).collect::<Vec<u8>>());
    let mut out = BufWriter::new(entry.create(&format!("{name:016x}{SUFFIX}"))?);
    let (mut is_used, mut written) = (vec![false; old.steps.len() + 1], Ok(()));
    let copied = volume.reader().blocks(|table, lists| {
        let block = lists::filter(lists, table != PostingTable::Units, |context, unit| {
            let number = (*numbers.get(usize::from(unit))?)?;
            *is_used.get_mut(usize::from(context))? = true;
            Some(number)
        })?;
        if !block.bytes.is_empty() {
            written = head.add(table, &block, &mut out);
        }
        written.is_ok().then_some(())
    });
    if copied.is_none() {
        return written;
    }
    // A context keeps its number, on which keys depend, but no name that only the removed units had.
    for (context, step) in head.steps.iter_mut().enumerate().rev() {
        match is_used[context + 1] {
            true => is_used[usize::from(step.parent)] = true,
            false => step.name = QName::new("", "", ""),
        }
    }
    head.finish(&mut out)?;
    out.into_inner()?.commit()
}
