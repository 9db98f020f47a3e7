//! Adds the parts that are not packed yet, and clears away those that are out of date.

use std::io::{self, BufWriter};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use foldhash::HashSet;
use xcleave_partitioner::{PartKey, Partition, StoredPart};
use xcleave_xml::project::Projection;

use super::document::SUFFIX;
use super::{
    Miss, PackedDocument, PackedPart, Setting, Slot, Unpacker, Volume, VolumeWriter, scope,
};
use crate::NewFile;

/// A look-up may have to try each volume.
const MOST_VOLUMES: usize = 8;

type Writer = VolumeWriter<BufWriter<NewFile>>;

/// A volume that is being written, for the parts that are missing.
pub struct NewVolume {
    /// The indexes of those parts, ascending.
    pub missing: Vec<usize>,
    name: String,
    writer: Writer,
    /// The volumes whose place it takes.
    retired: Vec<String>,
}

impl NewVolume {
    /// Adds one of the missing parts.
    pub fn add(&mut self, key: PartKey, part: &PackedPart) -> io::Result<()> {
        self.writer.add(key, part)
    }
}

impl PackedDocument {
    /// Reads every part, and discards the volumes that are damaged.
    pub fn verify(&mut self, partition: &Partition) {
        let Ok(mut unpacker) = Unpacker::new(Arc::clone(&self.scope)) else { return };
        for part in partition.parts() {
            while let Some((volume, slot)) = self.find(part.key())
                && unpacker.fetch(&slot, Setting::of(part)) == Err(Miss::Damaged)
            {
                self.entry.discard(&self.volumes.remove(volume).0);
            }
        }
    }

    /// What is packed of each part.
    pub fn scope(&self) -> &Arc<Projection> {
        &self.scope
    }

    /// Starts a volume for the parts that are missing, if any are.
    pub fn new_volume(&self, partition: &Partition) -> io::Result<Option<NewVolume>> {
        if partition.parts().all(|part| self.find(part.key()).is_some()) {
            return Ok(None);
        }
        let (mut in_use, mut missing, mut seen) =
            (vec![Vec::new(); self.volumes.len()], Vec::new(), HashSet::default());
        for part in partition.parts().filter(|part| seen.insert(part.key())) {
            match self.find(part.key()) {
                Some((volume, slot)) => in_use[volume].push(slot),
                None => missing.push(part),
            }
        }
        let name = self.free_name(&missing);
        let mut writer = VolumeWriter::new(BufWriter::new(self.entry.create(&name)?))?;
        let retired = self.carry_over(&in_use, &mut writer)?;
        let missing = missing.into_iter().map(StoredPart::index).collect();
        Ok(Some(NewVolume { missing, name, writer, retired }))
    }

    /// Stores a volume to which all the missing parts have been added.
    pub fn commit(&mut self, volume: NewVolume) -> io::Result<()> {
        let NewVolume { missing, name, writer, retired } = volume;
        writer.finish(&scope::encode(&self.scope))?.into_inner()?.commit()?;
        self.counts.packed.fetch_add(missing.len() as u64, Relaxed);
        self.volumes
            .extract_if(.., |(name, _)| retired.contains(name))
            .for_each(|(name, _)| self.entry.remove(&name));
        self.volumes
            .extend(self.entry.open(&name).and_then(Volume::open).map(|volume| (name, volume)));
        Ok(())
    }

    /// Removes the packed parts that `partition` does not have. The others of their volumes move to a new one.
    pub fn purge(mut self, partition: &Partition) {
        let parts: Vec<_> = partition.parts().collect();
        let (name, keys) =
            (self.free_name(&parts), HashSet::from_iter(parts.iter().map(|part| part.key())));
        let is_stale = |(_, volume): &mut (String, Volume)| {
            volume.slots().any(|slot| !keys.contains(&slot.key))
        };
        let stale: Vec<_> = self.volumes.extract_if(.., is_stale).collect();
        let mut seen = HashSet::default();
        let mut is_kept = |slot: &Slot<'_>| self.find(slot.key).is_none() && seen.insert(slot.key);
        let slots = parts
            .iter()
            .filter_map(|part| stale.iter().find_map(|(_, volume)| volume.get(part.key())));
        let kept: Vec<_> = slots.filter(|slot| is_kept(slot)).collect();
        let rewrite = || {
            let mut writer = VolumeWriter::new(BufWriter::new(self.entry.create(&name)?))?;
            for slot in &kept {
                slot.load().map_or(Ok(()), |part| writer.add(slot.key, &part))?;
            }
            writer.finish(&scope::encode(&self.scope))?.into_inner()?.commit()
        };
        // What cannot be moved is packed again by a later run.
        if !kept.is_empty()
            && let Err(error) = rewrite()
        {
            self.entry.note_failure(&error);
        }
        stale.iter().for_each(|(name, _)| self.entry.erase(name));
    }

    /// Processes that pack the same parts at once choose the same name, and so leave one volume.
    fn free_name(&self, parts: &[StoredPart<'_>]) -> String {
        let keys = parts.iter().flat_map(|part| part.key().0.to_le_bytes());
        let taken = self.volumes.iter().flat_map(|(name, _)| name.bytes());
        format!("{:016x}{SUFFIX}", crate::checksum(&keys.chain(taken).collect::<Vec<u8>>()))
    }

    /// Copies what is in use of the volumes that are mostly out of date or too many, and gives their names.
    fn carry_over(&self, in_use: &[Vec<Slot<'_>>], writer: &mut Writer) -> io::Result<Vec<String>> {
        let (mut retired, mut kept) = (Vec::new(), 0);
        for ((name, volume), slots) in self.volumes.iter().zip(in_use) {
            if 2 * slots.iter().map(|slot| u64::from(slot.length)).sum::<u64>() > volume.bytes()
                && kept + 1 < MOST_VOLUMES
            {
                kept += 1;
                continue;
            }
            for slot in slots {
                slot.load().map_or(Ok(()), |part| writer.add(slot.key, &part))?;
            }
            retired.push(name.clone());
        }
        Ok(retired)
    }
}
