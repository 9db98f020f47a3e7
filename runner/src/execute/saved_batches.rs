//! What a scan made of one part, put away to be used again.

use xcleave_combiner::{ExternalRefs, Save, SavedBatch, TableBatch};
use xcleave_static_analyzer::StageId;
use xcleave_xml::{lock, wire};
use xcleave_xquery::output::{InsertionPoint, OutputSegment};

use super::{Batch, Execution, ItemDelivery, MergeSpec};

/// Describes the bytes of some batches.
pub struct SavedBatches {
    batches: Vec<BatchForm>,
    /// The place in the output that they were written for, if they were.
    point: Option<InsertionPoint>,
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
        let point = match &*lock(&execution.stages[id.0].delivery) {
            ItemDelivery::Unwanted => return None,
            ItemDelivery::Written(point) => Some(point.clone()),
            _ => None,
        };
        let batches = Self::forms(execution, batches, out);
        let point =
            point.filter(|_| batches.iter().any(|form| !matches!(form, BatchForm::Rows(_))));
        Some(Self { batches, point })
    }

    fn forms(execution: &Execution, batches: &[Batch], out: &mut Vec<u8>) -> Vec<BatchForm> {
        let save = |batch: &Batch| match batch {
            Batch::Written(segment) => {
                wire::put_bytes(out, segment.as_bytes());
                BatchForm::Written
            }
            Batch::External(reference) => {
                wire::put_bytes(out, reference);
                BatchForm::External
            }
            Batch::Items(items) => {
                BatchForm::Rows(Batch::encode(&execution.storage, items.iter().cloned()).save(out))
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
        Self { batches, point: None }.load(execution, id, rows)
    }

    /// What its bytes refer to.
    pub fn external_refs(&self) -> ExternalRefs {
        let refs = |form: &BatchForm| match form {
            BatchForm::Written | BatchForm::External => ExternalRefs::None,
            BatchForm::Rows(saved) | BatchForm::Operator(saved) => saved.external_refs,
        };
        self.batches.iter().map(refs).max().unwrap_or_default()
    }

    /// Whether it is in a form that an equal stage can take.
    pub fn suits(&self, execution: &Execution, id: StageId) -> bool {
        let Some(point) = &self.point else { return true };
        execution.stages[id.0].insertion_point().is_some_and(|wanted| wanted.is_equivalent(point))
    }

    /// The batches, for a stage that it [suits](Self::suits).
    pub fn load(&self, execution: &Execution, id: StageId, mut input: &[u8]) -> Option<Vec<Batch>> {
        fn filled<B: Save>(mut batch: B, saved: &SavedBatch, input: &mut &[u8]) -> Option<B> {
            batch.load(saved, input).map(|()| batch)
        }
        let input = &mut input;
        let load = |form: &BatchForm| match form {
            BatchForm::Written => {
                Some(Batch::Written(OutputSegment::from_bytes(wire::take_bytes(input)?.to_vec())))
            }
            BatchForm::External => Some(Batch::External(wire::take_bytes(input)?.to_vec())),
            BatchForm::Rows(saved) => {
                filled(TableBatch::new(&execution.storage), saved, input).map(Batch::Encoded)
            }
            BatchForm::Operator(saved) => match &execution.stages[id.0].spec {
                MergeSpec::Sort(spec) => filled(spec.batch(), saved, input).map(Batch::Sort),
                MergeSpec::Group(spec) => filled(spec.batch(), saved, input).map(Batch::Group),
                MergeSpec::Index(spec) => filled(spec.batch(), saved, input).map(Batch::Index),
                MergeSpec::None => None,
            },
        };
        self.batches.iter().map(load).collect()
    }
}
