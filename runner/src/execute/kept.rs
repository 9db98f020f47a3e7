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
        let save = |batch: &Batch| match batch {
            Batch::Written(piece) => {
                wire::put_bytes(out, piece.as_bytes());
                Form::Written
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
        let batches: Vec<Form> = batches.iter().map(save).collect();
        let fork = fork.filter(|_| batches.iter().any(|form| !matches!(form, Form::Rows(_))));
        Some(Self { batches, fork })
    }

    /// What its bytes refer to.
    pub(crate) fn ties(&self) -> Ties {
        let ties = |form: &Form| match form {
            Form::Written => Ties::None,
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
