//! Evaluates the equal scans and subexpressions of the steps of a level once on each part.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use xcleave_combiner::ExternalRefs;
use xcleave_runner::execute::{Batch, Execution, SavedBatches, SharedResults, StageOutput};
use xcleave_static_analyzer::StageId;
use xcleave_xquery::{Item, Result, Sequence};

/// What each set of equal things has made of one part, by the number of the set. A failure is not kept: an error has
/// its place in one query, so each raises its own.
#[derive(Default)]
pub(super) struct PartResults {
    scans: RefCell<HashMap<usize, Rc<ScanResult>>>,
    subexpressions: RefCell<HashMap<usize, Sequence>>,
}

enum ScanResult {
    Items(Vec<Item>),
    Saved(SavedBatches, Vec<u8>),
}

/// [`PartResults`] as one step sees them.
pub(super) struct StepView<'a> {
    pub results: &'a PartResults,
    pub execution: &'a Execution,
    /// Its scans that have equals, each with the number of its set.
    pub equal_scans: &'a [(StageId, usize)],
}

impl SharedResults for StepView<'_> {
    fn of_stage(&self, id: StageId, evaluate: &dyn Fn() -> StageOutput) -> StageOutput {
        let Self { results, execution, equal_scans } = self;
        let Some(&(_, set)) = equal_scans.iter().find(|(stage, _)| *stage == id) else {
            return evaluate();
        };
        let known = results.scans.borrow().get(&set).cloned();
        match known.as_deref() {
            Some(ScanResult::Items(items)) => return (vec![Batch::Items(items.clone())], None),
            Some(ScanResult::Saved(saved, bytes)) => {
                let batches = saved.suits(execution, id).then(|| saved.load(execution, id, bytes));
                return batches.flatten().map_or_else(evaluate, |batches| (batches, None));
            }
            None => {}
        }
        let output = evaluate();
        let result = match (output.0.as_slice(), &output.1) {
            (_, Some(_)) => None,
            ([Batch::Items(items)], _) => Some(ScanResult::Items(items.clone())),
            (batches, _) => {
                let mut bytes = Vec::new();
                SavedBatches::save(execution, id, batches, &mut bytes)
                    .filter(|saved| saved.external_refs() <= ExternalRefs::Positions)
                    .map(|saved| ScanResult::Saved(saved, bytes))
            }
        };
        results.scans.borrow_mut().extend(result.map(|result| (set, Rc::new(result))));
        output
    }

    fn of_subexpression(
        &self,
        set: usize,
        evaluate: &mut dyn FnMut() -> Result<Sequence>,
    ) -> Option<Sequence> {
        let known = self.results.subexpressions.borrow().get(&set).cloned();
        known.or_else(|| {
            let items = evaluate().ok()?;
            self.results.subexpressions.borrow_mut().insert(set, items.clone());
            Some(items)
        })
    }
}
