//! Evaluates equal scans and subexpressions of the queries in one pass once.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use xcleave_combiner::Ties;
use xcleave_partitioner::Part;
use xcleave_static_analyzer::StageId;
use xcleave_xquery::ir::Expr;
use xcleave_xquery::{Context, Cursor, Item, Result, Sequence};

use super::feed::Batch;
use super::kept::Kept;
use super::run::Run;
use super::scans::Yield;
use crate::lock;

/// For each part that the queries are going through, what each set of equal scans or subexpressions has made of it.
#[derive(Default)]
pub(crate) struct Board(Mutex<HashMap<usize, HashMap<usize, Arc<Made>>>>);

enum Made {
    Items(Vec<Item>),
    Common(Sequence),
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

    /// What has been made of a part for a set, if the part is on the board.
    fn get(&self, part: &Part, set: usize) -> Option<Option<Arc<Made>>> {
        lock(&self.0).get(&address(part)).map(|sets| sets.get(&set).cloned())
    }

    fn put(&self, part: &Part, set: usize, made: Made) {
        lock(&self.0).get_mut(&address(part)).map(|sets| sets.insert(set, Arc::new(made)));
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
    let Some(made) = board.get(part, set) else {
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
        Some(Made::Common(_)) | None => {}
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
    made.into_iter().for_each(|made| board.put(part, set, made));
    given
}

/// The items that an equal subexpression has given on the part, or else those of `expr`.
pub(super) fn common<'a>(
    run: &Run,
    set: usize,
    part: Option<&Part>,
    expr: &'a Expr,
    cx: &mut Context<'a>,
) -> Result<Cursor<'a>> {
    if let Some((Twins { board, .. }, part)) = run.settings.sharing.twins.as_deref().zip(part)
        && let Some(made) = board.get(part, set)
    {
        if let Some(Made::Common(items)) = made.as_deref() {
            return Ok(items.clone().into());
        }
        // An error has its place in one query, and comes after the items before it, if those are not enough.
        if let Ok(items) = cx.eval(expr) {
            board.put(part, set, Made::Common(items.clone()));
            return Ok(items.into());
        }
    }
    cx.open(expr)
}
