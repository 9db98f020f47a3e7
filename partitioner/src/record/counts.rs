//! The two ways to the paths of a part and their counts. Both give `None` for a part whose paths cannot be known.

use std::sync::{Arc, Mutex};

use xcleave_dataguide::{CensusMerger, ValueSampler};
use xcleave_xml::project::{Census, PathCounter};

use super::{PartToRecord, Recording};
use crate::{WorkerState, lock};

impl PartToRecord {
    /// Finds nothing else, and costs a small fraction of the scan.
    pub(super) fn count_paths(&self, worker: &mut WorkerState) -> Option<Vec<(u32, u64)>> {
        let Recording { table, document, .. } = &*self.recording;
        worker.path_counter.take_if(|counter| !counter.uses_table(table));
        let counter = (worker.path_counter)
            .get_or_insert_with(|| PathCounter::new(Arc::clone(table), Arc::clone(&document.dtd)));
        counter.start(&self.ancestors);
        for segment in &self.segments {
            counter.add(&segment.chunk, segment.tokens.clone());
        }
        counter.finish()
    }

    /// Also gives `merger` what a DataGuide needs of the part, which starts at `offset`.
    pub(super) fn take_census(
        &self,
        offset: u64,
        merger: &Mutex<CensusMerger>,
        worker: &mut WorkerState,
    ) -> Option<Vec<(u32, u64)>> {
        let Recording { table, document, .. } = &*self.recording;
        worker.census.take_if(|(census, _)| !census.can_go_on(table, offset));
        let (census, sampler) = worker.census.get_or_insert_with(|| {
            (Census::new(Arc::clone(table), Arc::clone(&document.dtd)), ValueSampler::default())
        });
        census.start(offset, &self.ancestors);
        for segment in &self.segments {
            census.add(&segment.chunk, segment.tokens.clone(), sampler);
        }
        let Some(counted) = census.finish() else {
            lock(merger).give_up();
            return None;
        };
        let nodes = counted.counts.iter().filter(|(id, sums)| !id.is_text() && sums.count > 0);
        let counts = nodes.map(|(id, sums)| (id.path(), sums.count)).collect();
        lock(merger).add(offset, counted, sampler);
        Some(counts)
    }
}
