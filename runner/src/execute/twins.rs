//! Evaluates equal scans of the queries in one pass once.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use xcleave_combiner::Ties;
use xcleave_partitioner::Part;
use xcleave_static_analyzer::StageId;
use xcleave_xquery::Item;

use super::feed::Batch;
use super::kept::Kept;
use super::run::Run;
use super::scans::Yield;
use crate::lock;

/// For each part that the queries are going through, what each set of equal scans has made of it.
#[derive(Default)]
pub(crate) struct Board(Mutex<HashMap<usize, HashMap<usize, Arc<Made>>>>);

enum Made {
    Items(Vec<Item>),
    Kept(Kept, Vec<u8>),
}

/// The scans of one query that have equals in others.
pub(crate) struct Twins {
    pub board: Arc<Board>,
    /// Each with the number of its set.
    pub stages: Vec<(StageId, usize)>,
}

impl Board {
    /// Has `work` take a part through the queries.
    pub fn during<T>(&self, part: Part, work: impl FnOnce(Part) -> T) -> T {
        let address = address(&part);
        lock(&self.0).insert(address, HashMap::new());
        // No other tree may get the address while the entry is there.
        let root = Arc::downgrade(part.root().get().tree());
        let result = work(part);
        let made = lock(&self.0).remove(&address);
        drop((made, root));
        result
    }
}

fn address(part: &Part) -> usize {
    Arc::as_ptr(part.root().get().tree()).addr()
}

/// What an equal scan has made of the part, or else what `evaluate` makes of it.
pub(super) fn share(
    run: &Run,
    id: StageId,
    part: &Part,
    evaluate: impl FnOnce() -> Yield,
) -> Yield {
    let Some(Twins { board, stages }) = run.settings.sharing.twins.as_deref() else {
        return evaluate();
    };
    let Some(&(_, set)) = stages.iter().find(|(stage, _)| *stage == id) else { return evaluate() };
    // A pass that the query makes on its own is not on the board.
    let Some(made) = lock(&board.0).get(&address(part)).map(|sets| sets.get(&set).cloned()) else {
        return evaluate();
    };
    match made.as_deref() {
        Some(Made::Items(items)) => return (vec![Batch::Items(items.clone())], None),
        Some(Made::Kept(kept, bytes)) => {
            return kept
                .suits(run, id)
                .then(|| kept.load(run, id, bytes))
                .flatten()
                .map_or_else(evaluate, |batches| (batches, None));
        }
        None => {}
    }
    let given = evaluate();
    let made = match (given.0.as_slice(), &given.1) {
        // An error has its place in one query, so each raises its own.
        (_, Some(_)) => None,
        ([Batch::Items(items)], _) => Some(Made::Items(items.clone())),
        (batches, _) => {
            let mut bytes = Vec::new();
            Kept::save(run, id, batches, &mut bytes)
                .filter(|kept| kept.ties() <= Ties::Positions)
                .map(|kept| Made::Kept(kept, bytes))
        }
    };
    if let Some((made, sets)) = made.zip(lock(&board.0).get_mut(&address(part))) {
        sets.insert(set, Arc::new(made));
    }
    given
}
