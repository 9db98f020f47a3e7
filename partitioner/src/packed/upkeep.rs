//! Packs the parts that a shelf lacks, and clears away those that are out of date.

use std::io::{self, BufWriter};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use foldhash::HashSet;
use xcleave_xml::TreeBuilder;
use xcleave_xml::project::{Detail, Projection};

use super::shelf::SUFFIX;
use super::{Miss, Packer, Setting, Shelf, Slot, Unpacker, Volume, VolumeWriter, scope};
use crate::{ChunkPool, Document, Error, NewFile, Partition, StoredPart, Workbench, lock};

/// A look-up may have to try each volume.
const MOST_VOLUMES: usize = 8;
/// Each thread packs about this much source before the results are written.
const BATCH_BYTES: u64 = 4 << 20;

type Writer = VolumeWriter<BufWriter<NewFile>>;

/// What packing may use of the machine.
#[derive(Clone, Copy, Debug)]
pub struct Means {
    /// How many threads work.
    pub jobs: usize,
    /// The budget, in bytes.
    pub memory: u64,
}

impl Shelf {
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

    /// Packs the parts that are missing into a new volume. `progress` is told the bytes of source that are done.
    pub fn complete(
        &mut self,
        document: &Arc<Document>,
        partition: &Arc<Partition>,
        means: Means,
        progress: impl Fn(u64),
    ) -> Result<(), Error> {
        if partition.parts().all(|part| self.find(part.key()).is_some()) {
            return Ok(());
        }
        let (mut in_use, mut missing, mut seen) =
            (vec![Vec::new(); self.volumes.len()], Vec::new(), HashSet::default());
        for part in partition.parts().filter(|part| seen.insert(part.key())) {
            match self.find(part.key()) {
                Some((volume, slot)) => in_use[volume].push(slot),
                None => missing.push(part),
            }
        }
        let failed = |source| Error::System {
            action: format!("store the packed parts of {} in the cache", document.name()),
            source,
        };
        let name = self.free_name(&missing);
        let mut writer = self
            .entry
            .create(&name)
            .and_then(|file| VolumeWriter::new(BufWriter::new(file)))
            .map_err(failed)?;
        let retired = self.carry_over(&in_use, &mut writer).map_err(failed)?;

        let (packers, everything) = (Mutex::new(Vec::new()), Arc::new(Projection::everything()));
        let pack = |part: StoredPart<'_>, tree: TreeBuilder, _| -> io::Result<_> {
            let spare = lock(&packers).pop();
            let mut packer = spare.map_or_else(|| Packer::new(Arc::clone(&self.scope)), Ok)?;
            let packed = packer.pack(tree, Setting::of(part));
            lock(&packers).push(packer);
            packed.ok_or_else(|| io::Error::other("a part is too large to pack"))
        };
        let pool = ChunkPool::new(BATCH_BYTES);
        let bench =
            |_| Workbench::new(Arc::clone(&everything), Detail::Starts, pool.clone(), means.memory);
        let mut benches: Vec<Workbench> = (0..means.jobs).map(bench).collect();
        let batch_bytes = (BATCH_BYTES * means.jobs as u64).min(means.memory / 4).max(1);
        let length = |part: &StoredPart<'_>| part.range().end - part.range().start;
        let mut total = 0;
        let goes_on = |part: &StoredPart<'_>, _: &StoredPart<'_>| {
            total = if total + length(part) < batch_bytes { total + length(part) } else { 0 };
            total > 0
        };
        for batch in missing.chunk_by(goes_on) {
            let indexes: Vec<usize> = batch.iter().map(|part| part.index()).collect();
            for (part, packed) in
                batch.iter().zip(partition.visit(document, &indexes, &mut benches, pack)?)
            {
                packed.and_then(|packed| writer.add(part.key(), &packed)).map_err(failed)?;
            }
            progress(batch.iter().map(length).sum());
        }

        let file = writer.finish(&scope::encode(&self.scope)).and_then(|out| Ok(out.into_inner()?));
        file.and_then(NewFile::commit).map_err(failed)?;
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
