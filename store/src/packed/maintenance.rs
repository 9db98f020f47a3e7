//! Adds the parts that are not packed yet, and clears away those that are out of date.

use std::io::{self, BufWriter};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use foldhash::HashSet;
use xcleave_partitioner::{PartKey, Partition, StoredPart};
use xcleave_xml::project::Projection;

use super::document::SUFFIX;
use super::{
    PackVolume, PackVolumeWriter, PackedBytes, PackedDocument, PackedPart, PartInVolume,
    PartPosition, UnpackError, Unpacker, scope,
};
use crate::EntryWriter;

/// A look-up may have to try each volume.
const MOST_VOLUMES: usize = 8;

type NewVolumeWriter = PackVolumeWriter<BufWriter<EntryWriter>>;

/// A volume that is being written, for the parts that are missing.
pub struct NewVolume {
    /// The indexes of those parts, ascending.
    pub missing: Vec<usize>,
    name: String,
    writer: NewVolumeWriter,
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
            while let Some((volume, packed)) = self.find(part.key())
                && unpacker.fetch(&packed, PartPosition::of(part)) == Err(UnpackError::Damaged)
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
                Some((volume, packed)) => in_use[volume].push(packed),
                None => missing.push(part),
            }
        }
        let name = self.free_name(&missing);
        let mut writer = PackVolumeWriter::new(BufWriter::new(self.entry.create(&name)?))?;
        let retired = self.carry_over(&in_use, &mut writer)?;
        let missing = missing.into_iter().map(StoredPart::index).collect();
        Ok(Some(NewVolume { missing, name, writer, retired }))
    }

    /// Stores a volume to which all the missing parts have been added.
    pub fn commit(&mut self, volume: NewVolume) -> io::Result<()> {
        let NewVolume { missing, name, writer, retired } = volume;
        writer.finish(&scope::encode(&self.scope))?.into_inner()?.commit()?;
        self.counts.packed.fetch_add(missing.len() as u64, Relaxed);
        let retired = self.volumes.extract_if(.., |(name, _)| retired.contains(name));
        retired.for_each(|(name, _)| self.entry.remove(&name));
        let opened = self.entry.open(&name).and_then(PackVolume::open);
        self.volumes.extend(opened.map(|volume| (name, volume)));
        Ok(())
    }

    /// Removes the packed parts that `partition` does not have. The others of their volumes move to a new one.
    pub fn purge(mut self, partition: &Partition) {
        let parts: Vec<_> = partition.parts().collect();
        let (name, keys) =
            (self.free_name(&parts), HashSet::from_iter(parts.iter().map(|part| part.key())));
        let is_stale = |(_, volume): &mut (String, PackVolume)| {
            volume.parts().any(|packed| !keys.contains(&packed.key))
        };
        let stale: Vec<_> = self.volumes.extract_if(.., is_stale).collect();
        let mut seen = HashSet::default();
        let in_stale = |key| stale.iter().find_map(|(_, volume)| volume.get(key));
        let must_move = |&key: &PartKey| self.find(key).is_none() && seen.insert(key);
        let kept: Vec<_> =
            parts.iter().map(|part| part.key()).filter(must_move).filter_map(in_stale).collect();
        let rewrite = || {
            let mut writer = PackVolumeWriter::new(BufWriter::new(self.entry.create(&name)?))?;
            writer.copy(&kept)?;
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
    fn carry_over(
        &self,
        in_use: &[Vec<PartInVolume<'_>>],
        writer: &mut NewVolumeWriter,
    ) -> io::Result<Vec<String>> {
        let (mut retired, mut kept) = (Vec::new(), 0);
        for ((name, volume), packed_parts) in self.volumes.iter().zip(in_use) {
            let bytes_in_use: u64 = packed_parts.iter().map(|packed| packed.length()).sum();
            if 2 * bytes_in_use > volume.bytes() && kept + 1 < MOST_VOLUMES {
                kept += 1;
            } else {
                writer.copy(packed_parts)?;
                retired.push(name.clone());
            }
        }
        Ok(retired)
    }
}
