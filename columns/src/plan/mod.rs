//! Chooses the kernels of a scan. Each expression gets one if its operands have the properties that it needs.

mod calls;
mod changes;
mod clauses;
mod exprs;
mod general;
mod paths;

use std::collections::HashMap;

use xcleave_static_analyzer::{Aggregate, Column, LogicalPlan, Payload, Stage, StageId, StageSink};
use xcleave_xquery::BuiltinId;
use xcleave_xquery::ir::{Clause, ExprKind, GroupKey, Slot};

use crate::kernel::{Bindings, ColumnScan, Kernel, Op, RowClause, ScanOutput, Yields};
use general::Usage;

/// A scan with more expressions, or with deeper ones, is left to the general evaluator.
const MOST_EXPRS: usize = 4000;
const MOST_DEPTH: usize = 64;
/// An expression is looked at again if the one around it has no kernel. This bounds the work.
const MOST_ATTEMPTS: usize = 5 * MOST_EXPRS;

struct KernelPlanner<'p> {
    logical: &'p LogicalPlan,
    /// What the context item of the rows at hand is, if they have one.
    focus: Option<Yields>,
    /// What each variable is that has been bound on the way here.
    variables: HashMap<usize, Yields>,
    /// The first slot that nothing uses.
    free_slot: usize,
    attempts: usize,
}

impl ColumnScan {
    /// The kernels of a scan, unless none of them would read the tape.
    pub fn plan(logical: &LogicalPlan, id: StageId) -> Option<Self> {
        let stage = &logical[id];
        let (free_slot, variables) = (first_free_slot(stage)?, HashMap::new());
        let mut planner = KernelPlanner { logical, focus: None, variables, free_slot, attempts: 0 };
        let (clauses, output) = planner.stage(stage)?;
        let mut scan = Self { clauses, output, takes_excerpts: false };
        // Nodes that meet later must be of one tree.
        scan.takes_excerpts =
            scan.tree_count() == 1 && logical.looks_only_down() && !logical.divides;
        (scan.reads_tape() && planner.attempts <= MOST_ATTEMPTS).then_some(scan)
    }
}

/// `None` if the stage is too large.
fn first_free_slot(stage: &Stage) -> Option<usize> {
    let (mut pending, mut count) = (Vec::new(), 0);
    let mut slots: Vec<Slot> = stage.clauses.iter().flat_map(Clause::bound_slots).collect();
    stage.for_each_expr(&mut |expr| pending.push((expr, 0)));
    while let Some((expr, depth)) = pending.pop() {
        count += 1;
        (count <= MOST_EXPRS && depth <= MOST_DEPTH).then_some(())?;
        slots.extend(expr.bound_slots());
        slots.extend(if let ExprKind::Local(slot) = expr.kind { Some(slot) } else { None });
        expr.for_each_child(&mut |child| pending.push((child, depth + 1)));
    }
    Some(slots.iter().map(|slot| slot.0 + 1).max().unwrap_or(0))
}

/// What a sink does with its first expressions. Of the others it takes the items.
fn usages_of(sink: &StageSink) -> Vec<Usage> {
    let of_column = |column: &Column| match column.aggregate {
        Aggregate::Count => Usage::Counted,
        _ if column.in_document_order || column.aggregate == Aggregate::Items => Usage::Items,
        _ => Usage::Atomized,
    };
    match sink {
        StageSink::Sort { keys, .. } => vec![Usage::Atomized; keys.len()],
        StageSink::Index { conditions, .. } => vec![Usage::Atomized; conditions.len()],
        StageSink::Group { keys, columns } => {
            keys.iter().map(|_| Usage::Atomized).chain(columns.iter().map(of_column)).collect()
        }
        _ => Vec::new(),
    }
}

impl KernelPlanner<'_> {
    fn stage(&mut self, stage: &Stage) -> Option<(Vec<RowClause>, ScanOutput)> {
        let (mut rows, mut sink) = (Vec::new(), stage.sink.clone());
        if let StageSink::Changes(changes) = &sink
            && let Some(kernel) = self.kernel(changes)
        {
            return Some((rows, ScanOutput::Patches(kernel)));
        }
        let mut rest = self.leading_clauses(&stage.clauses, &mut rows);
        match &mut sink {
            StageSink::Stream { items, .. } | StageSink::Shared(items) => {
                *items = self.leading_loops(items, &mut rows);
                let is_worthwhile = |it: &Kernel| it.is_pure() || matches!(*it.op, Op::Map(_));
                if let Some(kernel) = self.kernel(items).filter(is_worthwhile) {
                    return Some((rows, ScanOutput::Items(kernel)));
                }
            }
            StageSink::Changes(changes) => *changes = self.leading_loops(changes, &mut rows),
            StageSink::Group { keys, columns } if rest.is_empty() => {
                if let Some(groups) = self.groups(keys, columns) {
                    return Some((rows, groups));
                }
            }
            _ => {}
        }
        let bindings = self.bind_rest(&mut rest, &mut sink)?;
        Some((rows, ScanOutput::Tuples(bindings, rest, Box::new(sink))))
    }

    fn groups(&mut self, keys: &[GroupKey], columns: &[Column]) -> Option<ScanOutput> {
        let keys = keys.iter().map(|key| self.atomized(&key.value)).collect::<Option<_>>()?;
        let value = |column: &Column| {
            let mut value = self.pure(&column.value)?;
            if column.in_document_order {
                let yields = Some(value.yields).filter(|yields| yields.is_nodes())?;
                value = Kernel::new(Op::InOrder(value), yields);
            }
            Some(match column.aggregate {
                Aggregate::Count => calls::call(BuiltinId::Count, vec![value]),
                Aggregate::Items => exprs::as_items(value),
                _ => exprs::atomize(value),
            })
        };
        Some(ScanOutput::Groups { keys, values: columns.iter().map(value).collect::<Option<_>>()? })
    }

    /// What the general evaluator needs for the clauses that have no kernels, and for the sink.
    fn bind_rest(&mut self, rest: &mut [Clause], sink: &mut StageSink) -> Option<Bindings> {
        let mut bindings = Bindings::default();
        match (rest.first_mut(), &mut *sink) {
            (Some(first), _) => self.hoist_from_clause(first, &mut bindings),
            (None, sink) => {
                let usages = usages_of(sink).into_iter().chain(std::iter::repeat(Usage::Items));
                for (expr, usage) in sink.exprs_mut().into_iter().zip(usages) {
                    self.hoist(expr, usage, &mut bindings);
                }
            }
        }
        let mut exprs = Vec::new();
        rest.iter().for_each(|clause| clause.for_each_child(&mut |expr| exprs.push(expr)));
        sink.for_each_expr(&mut |expr| exprs.push(expr));
        let stored = match &*sink {
            StageSink::Sort { payload: Payload::Row(slots), .. } => slots.clone(),
            StageSink::Index { item, .. } => vec![*item],
            _ => Vec::new(),
        };
        let own: Vec<Slot> = rest.iter().flat_map(Clause::bound_slots).collect();
        let read = exprs.iter().flat_map(|expr| expr.free_slots()).chain(stored);
        self.complete(bindings, &exprs, read.filter(|slot| !own.contains(slot)))
    }
}
