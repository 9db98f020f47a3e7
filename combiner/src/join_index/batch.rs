//! The worker side of an index.

use xcleave_atomic::Atomic;

use super::IndexSpec;
use super::domain::KeyClass;
use super::keys::KeysBatch;
use crate::{Payload, Save, SavedBatch, TableBatch};

/// Rows on their way into a [`JoinIndex`](super::JoinIndex).
pub struct IndexBatch {
    pub(super) rows: TableBatch,
    pub(super) keys: Vec<KeysBatch>,
}

impl IndexBatch {
    pub(super) fn new(spec: &IndexSpec) -> Self {
        let keys =
            spec.conditions.iter().map(|condition| KeysBatch::new(&spec.storage, condition.kind));
        Self { rows: TableBatch::new(&spec.storage), keys: keys.collect() }
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// Adds the row that `write` writes. For each condition, `keys` has the atomized values of the
    /// row's key, or `None` if evaluating it failed.
    pub fn push(
        &mut self,
        keys: impl IntoIterator<Item = Option<impl AsRef<[Atomic]>>>,
        write: impl FnOnce(&mut Payload<'_>),
    ) {
        let mut keys = keys.into_iter();
        for batch in &mut self.keys {
            batch.push(keys.next().flatten().as_ref().map(AsRef::as_ref));
        }
        self.rows.push_with(write);
    }
}

impl Save for IndexBatch {
    fn save(&self, out: &mut Vec<u8>) -> SavedBatch {
        let mut saved = self.rows.save(out);
        for batch in &self.keys {
            batch.keys.save(out);
            let classes = batch.classes.iter().map(|class| class.0).collect();
            saved.classes.push((classes, batch.has_several));
        }
        saved
    }

    fn load(&mut self, saved: &SavedBatch, input: &mut &[u8]) -> Option<()> {
        self.rows.load(saved, input)?;
        self.keys.iter_mut().zip(&saved.classes).try_for_each(|(batch, (classes, has_several))| {
            (batch.classes, batch.has_several) =
                (classes.iter().copied().map(KeyClass).collect(), *has_several);
            batch.keys.load(saved, input)
        })
    }
}
