//! How a body uses each of its `let` variables, found in one walk.

use std::collections::BTreeMap;

use xcleave_xquery::BuiltinId;
use xcleave_xquery::ir::{Clause, Expr, ExprKind, Slot};

use crate::build::{Times, as_call, times_of_children};

/// The uses of one variable.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Uses {
    pub reads: usize,
    /// How many of those are the argument of `count`.
    pub counts: usize,
    /// Whether one is in a loop that the `let` is not in.
    pub is_in_loop: bool,
    /// The same for a `try`.
    pub is_in_try: bool,
    bound_at: Nesting,
}

/// The numbers of loops and of `try` expressions around a place.
#[derive(Clone, Copy, Debug, Default)]
struct Nesting {
    loops: usize,
    tries: usize,
}

pub(crate) fn of_variables(body: &Expr) -> BTreeMap<Slot, Uses> {
    let mut found = BTreeMap::new();
    visit(body, Nesting::default(), &mut found);
    found
}

/// The variable, if it is `count($variable)`.
pub(super) fn counted(expr: &Expr) -> Option<Slot> {
    match as_call(expr)? {
        (BuiltinId::Count, [Expr { kind: ExprKind::Local(slot), .. }]) => Some(*slot),
        _ => None,
    }
}

fn visit(expr: &Expr, mut at: Nesting, found: &mut BTreeMap<Slot, Uses>) {
    if let Some(uses) = counted(expr).and_then(|slot| found.get_mut(&slot)) {
        uses.counts += 1;
    }
    match &expr.kind {
        ExprKind::Local(slot) if let Some(uses) = found.get_mut(slot) => {
            uses.reads += 1;
            uses.is_in_loop |= at.loops > uses.bound_at.loops;
            uses.is_in_try |= at.tries > uses.bound_at.tries;
        }
        ExprKind::Flwor(flwor) => {
            for clause in &flwor.clauses {
                clause.for_each_child(&mut |child| {
                    visit(child, at, found);
                    at.loops += usize::from(clause.is_loop());
                });
                if let Clause::Let(binding) = clause {
                    found.insert(binding.slot, Uses { bound_at: at, ..Uses::default() });
                }
            }
            visit(&flwor.result, at, found);
        }
        kind => {
            at.tries += usize::from(matches!(kind, ExprKind::Try(_)));
            let mut times = times_of_children(expr);
            expr.for_each_child(&mut |child| {
                let loops = at.loops + usize::from(times() == Times::Repeated);
                visit(child, Nesting { loops, ..at }, found);
            });
        }
    }
}
