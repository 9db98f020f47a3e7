//! What a scan made of one part, put away to be used again.

use xcleave_combiner::{Reach, Save, Saved, TableBatch, Ties};
use xcleave_static_analyzer::StageId;
use xcleave_xml::wire;
use xcleave_xquery::output::{Fork, Piece};

use super::feed::Batch;
use super::run::{Delivery, Run, Spec};
use crate::lock;

/// Describes the bytes of some batches.
pub(crate) struct Kept {
    batches: Vec<Form>,
    /// The place in the output that they were written for, if they were.
    fork: Option<Fork>,
}

enum Form {
    Written,
    Tail,
    Rows(Saved),
    /// The batch of the stage's operator.
    Operator(Saved),
}

impl Kept {
    /// Appends batches that a stage has just made to `out`. `None` if they hold what no other run
    /// could use, or if the stage was given up meanwhile.
    pub(super) fn save(
        run: &Run,
        id: StageId,
        batches: &[Batch],
        out: &mut Vec<u8>,
    ) -> Option<Self> {
        let fork = match &*lock(&run.stages[id.0].delivery) {
            Delivery::Unwanted => return None,
            Delivery::Written(fork) => Some(fork.clone()),
            _ => None,
        };
        let batches = Self::forms(run, batches, out);
        let fork = fork.filter(|_| batches.iter().any(|form| !matches!(form, Form::Rows(_))));
        Some(Self { batches, fork })
    }

    fn forms(run: &Run, batches: &[Batch], out: &mut Vec<u8>) -> Vec<Form> {
        let save = |batch: &Batch| match batch {
            Batch::Written(piece) => {
                wire::put_bytes(out, piece.as_bytes());
                Form::Written
            }
            Batch::Tail(tail) => {
                wire::put_bytes(out, tail);
                Form::Tail
            }
            Batch::Items(items) => {
                let mut rows = TableBatch::new(&run.storage);
                items.iter().for_each(|item| rows.push(&item.clone().into(), Reach::Subtree));
                Form::Rows(rows.save(out))
            }
            Batch::Encoded(rows) => Form::Rows(rows.save(out)),
            Batch::Sort(batch) => Form::Operator(batch.save(out)),
            Batch::Group(batch) => Form::Operator(batch.save(out)),
            Batch::Index(batch) => Form::Operator(batch.save(out)),
        };
        batches.iter().map(save).collect()
    }

    /// The batches as bytes for another process. `None` if they refer to something in this one.
    pub(super) fn export(run: &Run, batches: &[Batch]) -> Option<Vec<u8>> {
        let (mut out, mut forms) = (Vec::new(), Vec::new());
        for form in Self::forms(run, batches, &mut out) {
            match form {
                Form::Written => forms.push(0),
                Form::Tail => forms.push(3),
                Form::Rows(saved) => (forms.push(1), saved.put(&mut forms)?).1,
                Form::Operator(saved) => (forms.push(2), saved.put(&mut forms)?).1,
            }
        }
        out.extend(forms.iter().chain(&(forms.len() as u64).to_le_bytes()));
        Some(out)
    }

    /// Reads what [`export`](Self::export) wrote for an equal stage.
    pub(super) fn import(run: &Run, id: StageId, bytes: &[u8]) -> Option<Vec<Batch>> {
        let (rest, length) = bytes.split_last_chunk()?;
        let (rows, mut forms) =
            rest.split_at(rest.len().checked_sub(u64::from_le_bytes(*length) as usize)?);
        let mut batches = Vec::new();
        while let Some(form) = wire::take_byte(&mut forms) {
            batches.push(match form {
                0 => Form::Written,
                1 => Form::Rows(Saved::take(&mut forms)?),
                3 => Form::Tail,
                _ => Form::Operator(Saved::take(&mut forms)?),
            });
        }
        Self { batches, fork: None }.load(run, id, rows)
    }

    /// What its bytes refer to.
    pub(crate) fn ties(&self) -> Ties {
        let ties = |form: &Form| match form {
            Form::Written | Form::Tail => Ties::None,
            Form::Rows(saved) | Form::Operator(saved) => saved.ties,
        };
        self.batches.iter().map(ties).max().unwrap_or_default()
    }

    /// Whether it is in a form that an equal stage can take.
    pub(super) fn suits(&self, run: &Run, id: StageId) -> bool {
        self.fork.as_ref().is_none_or(|fork| matches!(&*lock(&run.stages[id.0].delivery), Delivery::Written(wanted) if wanted.is_like(fork)))
    }

    /// The batches, for a stage that it [suits](Self::suits).
    pub(super) fn load(&self, run: &Run, id: StageId, mut input: &[u8]) -> Option<Vec<Batch>> {
        fn filled<B: Save>(mut batch: B, saved: &Saved, input: &mut &[u8]) -> Option<B> {
            batch.load(saved, input).map(|()| batch)
        }
        let input = &mut input;
        let load = |form: &Form| match (form, &run.stages[id.0].spec) {
            (Form::Written, _) => {
                Some(Batch::Written(Piece::from_bytes(wire::take_bytes(input)?.to_vec())))
            }
            (Form::Tail, _) => Some(Batch::Tail(wire::take_bytes(input)?.to_vec())),
            (Form::Rows(saved), _) => {
                filled(TableBatch::new(&run.storage), saved, input).map(Batch::Encoded)
            }
            (Form::Operator(saved), Spec::Sort(spec)) => {
                filled(spec.batch(), saved, input).map(Batch::Sort)
            }
            (Form::Operator(saved), Spec::Group(spec)) => {
                filled(spec.batch(), saved, input).map(Batch::Group)
            }
            (Form::Operator(saved), Spec::Index(spec)) => {
                filled(spec.batch(), saved, input).map(Batch::Index)
            }
            (Form::Operator(_), Spec::None) => None,
        };
        self.batches.iter().map(load).collect()
    }
}
