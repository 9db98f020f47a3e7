//! The string values on one path, straight from their columns and without a tree.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use xcleave_xml::project::{Detail, Projection};

use super::directory::Kind;
use super::selection::Use;
use super::{Means, Miss, Setting, Shelf, Stored, Unpacker};
use crate::parallel::in_parallel;
use crate::{ChunkPool, Partition, Workbench};

/// Each thread goes through the columns of about this much source before the results are taken.
const BATCH_BYTES: u64 = 32 << 20;

impl Shelf {
    /// Gives `take`, in document order, what `convert` makes of the value of each node that `projection` keeps in
    /// these parts, and tells the bytes that were read. The projection must have one path, whose nodes lie each in
    /// one part. `None` means that a column is missing, that the nodes nest, or that a conversion failed.
    pub fn values<T: Send>(
        &self,
        partition: &Partition,
        parts: &[usize],
        projection: &Arc<Projection>,
        means: Means,
        convert: impl Fn(&str) -> Option<T> + Sync,
        mut take: impl FnMut(T) -> Option<()>,
    ) -> Option<u64> {
        let pool = ChunkPool::new(BATCH_BYTES);
        let bench =
            |_| Workbench::new(Arc::clone(projection), Detail::Starts, pool.clone(), means.memory);
        let mut benches: Vec<Workbench> = (0..means.jobs).map(bench).collect();
        let of_part = |&part: &usize, bench: &mut Workbench| {
            let (part, mut values) = (partition.part(part), Vec::new());
            let (slot, unpacker) = (self.find(part.key())?.1, bench.unpacker()?);
            // Damage is left to the pass that reads the part instead.
            unpacker
                .values(&slot, Setting::of(part), |text| {
                    convert(text).map(|value| values.push(value))
                })
                .ok()?;
            Some((values, unpacker.take_bytes_read()))
        };
        let average = partition.range(0..partition.len()).end / partition.len() as u64;
        let batch = (BATCH_BYTES * means.jobs as u64).min(means.memory / 8) / average.max(1);
        let mut bytes_read = 0;
        for parts in parts.chunks(batch.max(1) as usize) {
            for result in in_parallel(&mut benches, parts.iter(), of_part) {
                let (values, bytes) = result?;
                values.into_iter().try_for_each(&mut take)?;
                bytes_read += bytes;
            }
        }
        self.counts.unpacked.fetch_add(parts.len() as u64, Relaxed);
        Some(bytes_read)
    }
}

impl Unpacker {
    fn values(
        &mut self,
        part: &impl Stored,
        setting: Setting<'_>,
        mut each: impl FnMut(&str) -> Option<()>,
    ) -> Result<(), Miss> {
        self.fetch(part, setting)?;
        let is_wanted = |kind, usage| kind != Kind::Namespace && usage != Use::Passage;
        let (selector, entries, mut columns) = self.decode(is_wanted).ok_or(Miss::Damaged)?;
        let (directory, choices) = (&selector.directory, &selector.choices);
        let column_of = |path: u32| (path as usize).checked_sub(directory.first_path());
        let is_nested = |&(index, _): &(usize, &str)| {
            let outer = std::iter::successors(Some(index), |&inner| {
                column_of(directory.columns[inner].parent)
            });
            let is_kept = |index: usize| choices[directory.first_path() + index].usage == Use::Kept;
            directory.columns[index].kind == Kind::Element && outer.skip(1).any(is_kept)
        };
        if columns.iter().any(is_nested) {
            return Err(Miss::LeftOut);
        }
        // The text after an element is its value, for no other text is read.
        let (mut element, mut is_open) = (String::new(), false);
        for entry in entries {
            let (index, rest) = &mut columns[entry.column as usize];
            let value;
            (value, *rest) = rest.split_at_checked(entry.length as usize).ok_or(Miss::Damaged)?;
            match directory.columns[*index].kind {
                Kind::Element => {
                    if std::mem::replace(&mut is_open, true) {
                        each(&element).ok_or(Miss::LeftOut)?;
                    }
                    element.clear();
                }
                _ if is_open => element.push_str(value),
                _ => each(value).ok_or(Miss::LeftOut)?,
            }
        }
        if is_open { each(&element).ok_or(Miss::LeftOut) } else { Ok(()) }
    }
}
