//! Applies a scan to the columns of one part.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

use xcleave_columns::{ColumnScan, ScanRows, Texts};
use xcleave_combiner::splice::Edits;
use xcleave_partitioner::Part;
use xcleave_static_analyzer::{StageId, StageSink};
use xcleave_xml::lock;
use xcleave_xml::view::TapeView;
use xcleave_xquery::Context;

use super::batches::{Batch, fill_from_rows};
use super::host::WorkerHost;
use super::tuples::StageTuples;
use super::{Execution, ItemDelivery, MergeSpec, SharedResults};

/// After this many parts in a row that the columns have handed over, they try only one part in as many.
const MOST_MISSES: u32 = 8;

/// How the columns of one scan have fared. The result is the same either way, so this only saves work.
#[derive(Default)]
pub(super) struct ColumnHistory {
    /// The parts since the last that they have evaluated.
    misses: AtomicU32,
    /// Whether each name in the query has been seen to match, so that no note on names will be made.
    names_match: AtomicBool,
}

impl Execution {
    /// The batch of a scan on a part, unless the general evaluator must take that.
    pub(super) fn batches_on_columns(
        &self,
        id: StageId,
        scan: &ColumnScan,
        part: &Part,
        shared: &dyn SharedResults,
    ) -> Option<Vec<Batch>> {
        let (state, sink) = (&self.stages[id.0], &self.plan[id].sink);
        let delivery = lock(&state.delivery).clone();
        let mut output = match (&delivery, sink) {
            (ItemDelivery::Unwanted, _) => return Some(Vec::new()),
            (ItemDelivery::Written(point), StageSink::Stream { .. }) => Some(point.output()),
            _ => None,
        };
        let (view, texts) = (self.view_for(id, part)?, Texts::default());
        let host = WorkerHost::on_part(self, part, shared);
        let cx = &mut Context::new(&self.environment).with_host(&host);
        let batch = match (scan.run((part, &view), &texts, cx, output.as_mut())?, sink, &state.spec)
        {
            (ScanRows::Written, ..) => Batch::Written(output?.take_segment()),
            (ScanRows::Items(values), &StageSink::Stream { limit, .. }, _) => {
                let items = values.into_items().take(limit.unwrap_or(usize::MAX));
                match delivery {
                    ItemDelivery::Items => Batch::Items(items.collect()),
                    _ => Batch::Encoded(Batch::encode(&self.storage, items)),
                }
            }
            (ScanRows::Items(values), ..) => {
                Batch::Encoded(Batch::encode(&self.storage, values.into_items()))
            }
            (ScanRows::Groups { keys, values }, _, MergeSpec::Group(spec)) => {
                Batch::Group(spec.batch_of_columns(&keys, &values)?)
            }
            (ScanRows::Tuples(rows, clauses, sink), ..) => {
                fill_from_rows(self, id, StageTuples::from_rows(rows, clauses), sink, cx)?
            }
            _ => return None,
        };
        self.count_evaluated(id, part, &view);
        Some(vec![batch])
    }

    /// The same for the edits of an update.
    pub(super) fn edits_on_columns(
        &self,
        id: StageId,
        scan: &ColumnScan,
        part: &Part,
        shared: &dyn SharedResults,
    ) -> Option<Edits> {
        let (view, texts) = (self.view_for(id, part)?, Texts::default());
        let host = WorkerHost::on_part(self, part, shared);
        let cx = &mut Context::new(&self.environment).with_host(&host);
        let edits = match scan.run((part, &view), &texts, cx, None)? {
            ScanRows::Edits(edits) => edits,
            ScanRows::Tuples(rows, clauses, StageSink::Changes(changes)) => {
                let mut tuples = StageTuples::from_rows(rows, clauses);
                while tuples.advance(cx).ok()? {
                    cx.eval(changes).ok()?;
                }
                self.edits_of(part, cx.take_updates()).ok()?
            }
            _ => return None,
        };
        self.count_evaluated(id, part, &view);
        Some(edits)
    }

    /// The view of a part, if it has one and the columns are worth a try.
    fn view_for<'p>(&self, id: StageId, part: &'p Part) -> Option<TapeView<'p>> {
        let view = part.view()?;
        let misses = self.stages[id.0].columns.misses.fetch_add(1, Relaxed);
        (misses < MOST_MISSES || misses.is_multiple_of(MOST_MISSES)).then_some(view)
    }

    fn count_evaluated(&self, id: StageId, part: &Part, view: &TapeView<'_>) {
        let history = &self.stages[id.0].columns;
        history.misses.store(0, Relaxed);
        self.settings.monitor.count_part_on_columns();
        if !history.names_match.load(Relaxed) {
            part.note_names(view);
            history.names_match.store(self.all_names_match(), Relaxed);
        }
    }
}
