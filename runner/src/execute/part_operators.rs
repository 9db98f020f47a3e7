//! Applies the operators of a pass to one part, on any thread.

use std::sync::Arc;

use xcleave_combiner::splice::Edits;
use xcleave_partitioner::Part;
use xcleave_static_analyzer::{self as logical, StageId};
use xcleave_xquery::update::PendingUpdates;
use xcleave_xquery::{Context, Error, Result, Sequence};

use super::Execution;
use super::batches::{Batch, evaluate_stage};
use super::host::WorkerHost;
use crate::plan::{Operator, PassPlan, Sink};
use crate::scheduler::Pass;

/// What one part gives one scan: its batches, and the error after them.
pub type StageOutput = (Vec<Batch>, Option<Error>);

/// What the operators of a pass have made of one part.
#[expect(clippy::large_enum_variant, reason = "there is one for each part, and it is moved once")]
pub enum PartOutput {
    /// An output for each operator.
    Stages(Vec<StageOutput>),
    /// The part with its source, and with its edits if the pass has an operator for them.
    Source(Part, Option<Result<Edits>>),
}

/// What other jobs have made of the same part. `()` knows of none.
pub trait SharedResults {
    /// The output of a scan, which `evaluate` would give.
    fn of_stage(&self, _stage: StageId, evaluate: &dyn Fn() -> StageOutput) -> StageOutput {
        evaluate()
    }

    /// The items of the common subexpression with this number, which `evaluate` would give. `None` has it evaluated
    /// as if it were not common.
    fn of_subexpression(
        &self,
        _number: usize,
        _evaluate: &mut dyn FnMut() -> Result<Sequence>,
    ) -> Option<Sequence> {
        None
    }
}

impl SharedResults for () {}

impl PartOutput {
    /// The output of each operator of a pass into the stages.
    pub fn into_stages(self) -> Vec<StageOutput> {
        match self {
            Self::Stages(outputs) => outputs,
            Self::Source(..) => Vec::new(),
        }
    }
}

impl Execution {
    /// Starts a pass on the threads of this process.
    pub fn start(self: &Arc<Self>, pass: PassPlan) -> Pass<PartOutput> {
        let (execution, read) = (Arc::clone(self), pass.read.clone());
        read.start(move |part| execution.apply(&pass, part, &()))
    }

    /// What the operators of `pass` make of a part, and the part back if that is not in the output. Every
    /// [`Operator`] that works on parts has its line here.
    pub fn apply(
        &self,
        pass: &PassPlan,
        mut part: Part,
        shared: &dyn SharedResults,
    ) -> (PartOutput, Option<Part>) {
        self.pipes.remember(part.document());
        let (mut outputs, mut edits) = (Vec::new(), None);
        for operator in &pass.operators {
            match *operator {
                Operator::Evaluate(stage) => {
                    outputs.push(shared.of_stage(stage, &|| self.evaluate(stage, &part, shared)));
                }
                Operator::Edit(stage) => edits = Some(self.edits(stage, &part, shared)),
                Operator::Columns(stage, ref scan) if pass.sink == Sink::Splice => {
                    let on_columns = self.edits_on_columns(stage, scan, &part, shared);
                    edits = Some(on_columns.map_or_else(|| self.edits(stage, &part, shared), Ok));
                }
                Operator::Columns(stage, ref scan) => outputs.push(shared.of_stage(stage, &|| {
                    let on_columns = self.batches_on_columns(stage, scan, &part, shared);
                    on_columns.map_or_else(|| self.evaluate(stage, &part, shared), |it| (it, None))
                })),
                // The cache has answered these before the pass starts.
                Operator::StoredCount(..) | Operator::PackedAggregate(..) => {}
            }
        }
        if pass.sink == Sink::Splice {
            part.release_trees();
            return (PartOutput::Source(part, edits), None);
        }
        self.charge_tree(pass, &part, &mut outputs);
        (PartOutput::Stages(outputs), Some(part))
    }

    fn evaluate(&self, stage: StageId, part: &Part, shared: &dyn SharedResults) -> StageOutput {
        let (host, mut batches) = (WorkerHost::on_part(self, part, shared), Vec::new());
        let mut cx = Context::new(&self.environment).with_host(&host);
        let outcome = evaluate_stage(self, stage, &mut cx, &mut |batch| {
            batches.push(batch);
            Ok(())
        });
        (batches, outcome.err())
    }

    fn edits(&self, stage: StageId, part: &Part, shared: &dyn SharedResults) -> Result<Edits> {
        let host = WorkerHost::on_part(self, part, shared);
        let mut cx = Context::new(&self.environment).with_host(&host);
        if let logical::StageSink::Changes(changes) = &self.plan[stage].sink {
            cx.eval(changes).map_err(|error| self.pipes.notice(error))?;
        }
        self.edits_of(part, cx.take_updates())
    }

    pub(super) fn edits_of(&self, part: &Part, pending: PendingUpdates) -> Result<Edits> {
        self.refuse_other_documents(&pending)?;
        Edits::new(part.document().id(), pending.primitives)
    }

    /// Fails all outputs if they keep more trees alive than the budget allows.
    fn charge_tree(&self, pass: &PassPlan, part: &Part, outputs: &mut [StageOutput]) {
        let holder = || {
            let has_nodes = |batch: &Batch| match batch {
                Batch::Items(items) => items.iter().any(|item| item.as_atomic().is_none()),
                _ => false,
            };
            let index = outputs.iter().position(|(batches, _)| batches.iter().any(has_nodes));
            pass.stages().nth(index.unwrap_or(0)).map(|stage| self.plan.holder_of(stage))
        };
        if let Err(error) = part.try_for_each_tree(|root| self.pin(root, holder)) {
            let error = Error::from(error);
            outputs.iter_mut().for_each(|(_, slot)| *slot = Some(error.clone()));
        }
    }

    /// A change to a file that is not written would be lost without a word.
    pub(super) fn refuse_other_documents(&self, pending: &PendingUpdates) -> Result<()> {
        let input = self.plan.input.map(|input| &self.collections[input.0]);
        for primitive in &pending.primitives {
            let tree = primitive.target.get().tree();
            if let Some(uri) = tree.document_uri()
                && input.is_none_or(|input| !input.holds(tree.document()))
            {
                let message = format!(
                    "this changes {uri}, which is not an input of the command, and so would not be written"
                );
                return Err(Error::new("XUDY0027", message).at(primitive.span));
            }
        }
        Ok(())
    }
}
