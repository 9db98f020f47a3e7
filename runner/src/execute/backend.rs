//! How a client of the runner takes part in running a job.

use std::sync::Arc;

use xcleave_combiner::splice::ChangeSummary;
use xcleave_static_analyzer::StageId;
use xcleave_xquery::output::Output;
use xcleave_xquery::{Atomic, Result};

use super::host::misplaced;
use super::{Execution, PartOutput, Remainder, StageOutput};
use crate::plan::PassPlan;
use crate::planner::Totals;
use crate::scheduler::Event;
use crate::{Destination, RunError};

/// What a pass gives, in document order.
pub type Events = Box<dyn Iterator<Item = Result<Event<PartOutput>, RunError>> + Send>;

/// Runs the passes of a job. Each method by default does what [`Local`] does.
///
/// A backend can take over at two levels. It can [start a pass](Self::start_pass) in its own way, such as together with
/// those of other jobs. Or it can [compute whole stages](Self::take_stages) elsewhere, and supply their rows.
pub trait Backend: Send {
    /// Whether the planner may answer scans from the cache. If not, a scan is also evaluated on every part that its
    /// pass reads, even after the query has had enough of it.
    fn totals(&self) -> Totals {
        Totals::FromCache
    }

    /// Starts a pass.
    fn start_pass(&self, execution: &Arc<Execution>, pass: PassPlan) -> Events {
        Box::new(execution.start(pass))
    }

    /// Comes before a waiting scan starts. It may [take](super::Scans::take_pass) that and others, and
    /// [say](super::Scans::set_supplied) that it supplies their rows.
    fn take_stages(&self, _remainder: &Remainder, _scan: StageId) -> Result<()> {
        Ok(())
    }

    /// The next rows of a scan that it supplies. `None` means that there are no more.
    fn next_output(&self, _remainder: &Remainder, _scan: StageId) -> Result<Option<StageOutput>> {
        Err(misplaced())
    }

    /// The rows of a sort or a grouping that it supplies, if it can give them in their final order.
    fn ordered_rows(
        &self,
        _remainder: &Remainder,
        _scan: StageId,
    ) -> Result<Option<Box<dyn OrderedRows>>> {
        Ok(None)
    }

    /// Writes the results that a [`Batch::External`](super::Batch::External) of its own stands for.
    fn write_external(&self, _reference: &[u8], _output: &mut Output<'_>) -> Result<()> {
        Err(misplaced())
    }

    /// Runs the pass that writes an update, and gives the name of the input and its changes. `None` leaves it to the
    /// runner.
    fn update(
        &self,
        _remainder: &Remainder,
        _pass: &PassPlan,
        _destination: &mut dyn Destination,
    ) -> Result<Option<(String, ChangeSummary)>, RunError> {
        Ok(None)
    }
}

/// Runs each pass by itself, on the threads of this process.
pub struct Local;

impl Backend for Local {}

/// The encoded rows of a sort or a grouping, in their final order.
pub trait OrderedRows {
    /// The next row.
    fn next_row(&mut self) -> Result<Option<&[u8]>>;
}

impl OrderedRows for xcleave_combiner::SortedRows {
    fn next_row(&mut self) -> Result<Option<&[u8]>> {
        self.next_bytes()
    }
}

/// Learns what is looked up in the index of a join.
pub trait LookupObserver: Send + Sync {
    /// Takes note of the values that are looked up for a condition. `None` means that computing them has failed.
    fn observe(&self, condition: usize, values: Option<&[Atomic]>);
}
