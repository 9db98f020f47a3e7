//! FLWOR expressions.

use xcleave_atomic::Collation;

use super::{EmptyOrder, Expr, Slot, WindowKind};
use crate::SequenceType;

/// A list of clauses, and the result for each tuple that they yield. Any clause may come first.
#[derive(Clone, Debug)]
pub struct Flwor {
    pub clauses: Vec<Clause>,
    pub result: Expr,
}

#[derive(Clone, Debug)]
pub enum Clause {
    For(For),
    Let(Let),
    Where(Expr),
    Count(Slot),
    Window(Box<Window>),
    GroupBy(GroupBy),
    /// A stable sort. It reorders the variables of all earlier clauses.
    OrderBy(Vec<OrderKey>),
}

#[derive(Clone, Debug)]
pub struct For {
    pub slot: Slot,
    pub position: Option<Slot>,
    pub declared: Option<SequenceType>,
    pub allowing_empty: bool,
    pub source: Expr,
}

impl For {
    /// `for $slot in source`
    pub fn new(slot: Slot, source: Expr) -> For {
        For { slot, position: None, declared: None, allowing_empty: false, source }
    }
}

#[derive(Clone, Debug)]
pub struct Let {
    pub slot: Slot,
    pub declared: Option<SequenceType>,
    pub value: Expr,
}

#[derive(Clone, Debug)]
pub struct Window {
    pub kind: WindowKind,
    pub slot: Slot,
    pub declared: Option<SequenceType>,
    pub source: Expr,
    pub start: WindowCondition,
    pub end: Option<WindowCondition>,
    /// Whether a window that never meets its end condition is dropped.
    pub only_end: bool,
}

#[derive(Clone, Debug)]
pub struct WindowCondition {
    pub current: Option<Slot>,
    pub position: Option<Slot>,
    pub previous: Option<Slot>,
    pub next: Option<Slot>,
    pub when: Expr,
}

impl WindowCondition {
    /// The variables that the condition binds.
    pub fn slots(&self) -> impl Iterator<Item = Slot> + use<> {
        [self.current, self.position, self.previous, self.next].into_iter().flatten()
    }
}

/// Groups come in order of first appearance. Every variable has a new slot after the clause.
#[derive(Clone, Debug)]
pub struct GroupBy {
    pub keys: Vec<GroupKey>,
    /// For each other variable that is used later: its value in a tuple, and the slot for the values of a group.
    pub collected: Vec<(Expr, Slot)>,
}

impl GroupBy {
    /// The variables after the clause: the keys, and then the others.
    pub fn slots(&self) -> impl Iterator<Item = Slot> {
        self.keys.iter().map(|key| key.slot).chain(self.collected.iter().map(|(_, slot)| *slot))
    }
}

#[derive(Clone, Debug)]
pub struct GroupKey {
    /// Atomized, this is the key of a tuple.
    pub value: Expr,
    /// Holds the key of the group.
    pub slot: Slot,
    pub collation: Collation,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Ascending,
    Descending,
}

#[derive(Clone, Debug)]
pub struct OrderKey {
    pub value: Expr,
    pub direction: Direction,
    pub empty: EmptyOrder,
    pub collation: Collation,
}

impl Clause {
    /// Whether the clauses after it may be evaluated many times for one of its input tuples.
    pub fn is_loop(&self) -> bool {
        matches!(self, Clause::For(_) | Clause::Window(_))
    }

    /// Whether it is `for`, `let` or `where`, which carry nothing over from one tuple to the next.
    pub fn is_stateless(&self) -> bool {
        matches!(self, Clause::For(_) | Clause::Let(_) | Clause::Where(_))
    }
    /// The variables that the clause binds.
    pub fn bound_slots(&self) -> Vec<Slot> {
        match self {
            Clause::For(clause) => [clause.slot].into_iter().chain(clause.position).collect(),
            Clause::Let(Let { slot, .. }) | Clause::Count(slot) => vec![*slot],
            Clause::Window(window) => {
                let end = window.end.iter().flat_map(WindowCondition::slots);
                [window.slot].into_iter().chain(window.start.slots()).chain(end).collect()
            }
            Clause::GroupBy(group) => group.slots().collect(),
            Clause::Where(_) | Clause::OrderBy(_) => Vec::new(),
        }
    }

    /// The same, to be changed.
    pub(super) fn bound_slots_mut(&mut self) -> Vec<&mut Slot> {
        match self {
            Clause::For(For { slot, position, .. }) => [slot].into_iter().chain(position).collect(),
            Clause::Let(Let { slot, .. }) | Clause::Count(slot) => vec![slot],
            Clause::Window(window) => {
                let conditions = [&mut window.start].into_iter().chain(&mut window.end);
                let others = conditions.flat_map(|it| {
                    [&mut it.current, &mut it.position, &mut it.previous, &mut it.next]
                });
                others.flatten().chain([&mut window.slot]).collect()
            }
            Clause::GroupBy(GroupBy { keys, collected }) => {
                let keys = keys.iter_mut().map(|key| &mut key.slot);
                keys.chain(collected.iter_mut().map(|(_, slot)| slot)).collect()
            }
            Clause::Where(_) | Clause::OrderBy(_) => Vec::new(),
        }
    }
}

impl Flwor {
    /// Whether all clauses are `let`, so that there is exactly one tuple.
    #[inline]
    pub fn only_binds(&self) -> bool {
        self.clauses.iter().all(|clause| matches!(clause, Clause::Let(_)))
    }
}
