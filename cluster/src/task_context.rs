//! What a task has to work with, and what it adds to the figures of the run.

use std::cell::Cell;
use std::sync::Arc;

use xcleave_runner::plan::ReadPlan;
use xcleave_runner::{RunError, Settings, Strategy};
use xcleave_xml::storage::Traffic;

use crate::protocol::TaskStats;
use crate::{Share, TaskOutputStore, damaged};

/// What a task has to work with.
pub(crate) struct TaskContext {
    pub outputs: TaskOutputStore,
    pub settings: Settings,
    /// Present if it reads the input.
    pub share: Option<Arc<Share>>,
    pub bytes_shuffled: Cell<u64>,
}

impl TaskContext {
    /// The same pass over the task's share.
    pub fn restrict(&self, read: &ReadPlan) -> Result<ReadPlan, RunError> {
        Ok(self.share.as_ref().ok_or_else(damaged)?.restrict(read))
    }
}

impl TaskStats {
    pub fn of(settings: &Settings) -> Self {
        let stats = settings.stats(Strategy::Partitioned);
        let Traffic { gets, puts, deletes, downloaded, uploaded } =
            settings.reading.remote.service().map(|service| service.traffic()).unwrap_or_default();
        Self {
            bytes_read: stats.bytes_read,
            bytes_spilled: stats.bytes_spilled,
            parts_evaluated: stats.parts_evaluated,
            parts_skipped: stats.parts_skipped,
            is_reused: stats.partition_reused,
            traffic: [gets, puts, deletes, downloaded, uploaded],
            notes: settings.monitor.notes(),
        }
    }

    pub fn count(&self, settings: &Settings) {
        let monitor = &settings.monitor;
        monitor.count_bytes(self.bytes_read);
        monitor.count_parts(self.parts_evaluated, self.parts_skipped, self.is_reused);
        settings.spill.count(self.bytes_spilled as usize);
        self.notes.iter().for_each(|note| monitor.note(note.clone()));
        if let Ok(service) = settings.reading.remote.service() {
            let [gets, puts, deletes, downloaded, uploaded] = self.traffic;
            service.count(Traffic { gets, puts, deletes, downloaded, uploaded });
        }
    }
}
