//! What a scan made of one part, put away to be used again.

use xcleave_combiner::{ExternalRefs, NodeExtent, Save, SavedBatch, TableBatch};
use xcleave_static_analyzer::StageId;
use xcleave_xml::{lock, wire};
use xcleave_xquery::output::{InsertionPoint, OutputSegment};

use super::{Batch, Execution, ItemDelivery, MergeSpec};

/// Describes the bytes of some batches.
pub struct SavedBatches {
    batches: Vec<BatchForm>,
    /// The place in the output that they were written for, if they were.
    fork: Option<InsertionPoint>,
}

enum BatchForm {
    Written,
    External,
    Rows(SavedBatch),
    /// The batch of the stage's operator.
    Operator(SavedBatch),
}

impl SavedBatches {
    /// Appends batches that a stage has just made to `out`. `None` if they hold what no other run
    /// could use, or if the stage was given up meanwhile.
    pub fn save(
        execution: &Execution,
        id: StageId,
        batches: &[Batch],
        out: &mut Vec<u8>,
    ) -> Option<Self> {
        let fork = match &*lock(&execution.stages[id.0].delivery) {
            ItemDelivery::Unwanted => return None,
            ItemDelivery::Written(fork) => Some(fork.clone()),
            _ => None,
        };
        let batches = Self::forms(execution, batches, out);
        let fork = fork.filter(|_| batches.iter().any(|form| !matches!(form, BatchForm::Rows(_))));
        Some(Self { batches, fork })
    }

    fn forms(execution: &Execution, batches: &[Batch], out: &mut Vec<u8>) -> Vec<BatchForm> {
        let save = |batch: &Batch| match batch {
            Batch::Written(piece) => {
                wire::put_bytes(out, piece.as_bytes());
                BatchForm::Written
            }
            Batch::External(reference) => {
                wire::put_bytes(out, reference);
                BatchForm::External
            }
            Batch::Items(items) => {
                let mut rows = TableBatch::new(&execution.storage);
                items.iter().for_each(|item| rows.push(&item.clone().into(), NodeExtent::Subtree));
                BatchForm::Rows(rows.save(out))
            }
            Batch::Encoded(rows) => BatchForm::Rows(rows.save(out)),
            Batch::Sort(batch) => BatchForm::Operator(batch.save(out)),
            Batch::Group(batch) => BatchForm::Operator(batch.save(out)),
            Batch::Index(batch) => BatchForm::Operator(batch.save(out)),
        };
        batches.iter().map(save).collect()
    }

    /// The batches as bytes for another process. `None` if they refer to something in this one.
    pub fn export(execution: &Execution, batches: &[Batch]) -> Option<Vec<u8>> {
        let (mut out, mut forms) = (Vec::new(), Vec::new());
        for form in Self::forms(execution, batches, &mut out) {
            match form {
                BatchForm::Written => forms.push(0),
                BatchForm::External => forms.push(3),
                BatchForm::Rows(saved) => (forms.push(1), saved.put(&mut forms)?).1,
                BatchForm::Operator(saved) => (forms.push(2), saved.put(&mut forms)?).1,
            }
        }
        out.extend(forms.iter().chain(&(forms.len() as u64).to_le_bytes()));
        Some(out)
    }

    /// Reads what [`export`](Self::export) wrote for an equal stage.
    pub fn import(execution: &Execution, id: StageId, bytes: &[u8]) -> Option<Vec<Batch>> {
        let (rest, length) = bytes.split_last_chunk()?;
        let (rows, mut forms) =
            rest.split_at(rest.len().checked_sub(u64::from_le_bytes(*length) as usize)?);
        let mut batches = Vec::new();
        while let Some(form) = wire::take_byte(&mut forms) {
            batches.push(match form {
                0 => BatchForm::Written,
                1 => BatchForm::Rows(SavedBatch::take(&mut forms)?),
                3 => BatchForm::External,
                _ => BatchForm::Operator(SavedBatch::take(&mut forms)?),
            });
        }
        Self { batches, fork: None }.load(execution, id, rows)
    }

    /// What its bytes refer to.
    pub fn external_refs(&self) -> ExternalRefs {
        let ties = |form: &BatchForm| match form {
            BatchForm::Written | BatchForm::External => ExternalRefs::None,
            BatchForm::Rows(saved) | BatchForm::Operator(saved) => saved.external_refs,
        };
        self.batches.iter().map(ties).max().unwrap_or_default()
    }

    /// Whether it is in a form that an equal stage can take.
    pub fn suits(&self, execution: &Execution, id: StageId) -> bool {
        self.fork.as_ref().is_none_or(|fork| matches!(&*lock(&execution.stages[id.0].delivery), ItemDelivery::Written(wanted) if wanted.is_equivalent(fork)))
    }

    /// The batches, for a stage that it [suits](Self::suits).
    pub fn load(&self, execution: &Execution, id: StageId, mut input: &[u8]) -> Option<Vec<Batch>> {
        fn filled<B: Save>(mut batch: B, saved: &SavedBatch, input: &mut &[u8]) -> Option<B> {
            batch.load(saved, input).map(|()| batch)
        }
        let input = &mut input;
        let load = |form: &BatchForm| match (form, &execution.stages[id.0].spec) {
            (BatchForm::Written, _) => {
                Some(Batch::Written(OutputSegment::from_bytes(wire::take_bytes(input)?.to_vec())))
            }
            (BatchForm::External, _) => Some(Batch::External(wire::take_bytes(input)?.to_vec())),
            (BatchForm::Rows(saved), _) => {
                filled(TableBatch::new(&execution.storage), saved, input).map(Batch::Encoded)
            }
            (BatchForm::Operator(saved), MergeSpec::Sort(spec)) => {
                filled(spec.batch(), saved, input).map(Batch::Sort)
            }
            (BatchForm::Operator(saved), MergeSpec::Group(spec)) => {
                filled(spec.batch(), saved, input).map(Batch::Group)
            }
            (BatchForm::Operator(saved), MergeSpec::Index(spec)) => {
                filled(spec.batch(), saved, input).map(Batch::Index)
            }
            (BatchForm::Operator(_), MergeSpec::None) => None,
        };
        self.batches.iter().map(load).collect()
    }
}
