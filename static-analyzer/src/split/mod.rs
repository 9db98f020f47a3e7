//! Splits a normalized query into stages and a remainder.
//!
//! It goes from the top down. What is evaluated once and is closed becomes a scan or another stage,
//! if it can. What is closed but stands in a loop is shared, or indexed for a join.

mod aggregates;
mod demand;
mod distribute;
mod document_order;
mod joins;
mod parallel_loop;
mod streams;
mod tuples;
mod updates;

use std::collections::{BTreeMap, BTreeSet};

use xcleave_xml::project::Projection;
use xcleave_xquery::Effect;
use xcleave_xquery::ir::{Clause, Expr, ExprKind, FunctionId, GlobalId, Span};

use crate::build::{self, SlotAllocator, Times, times_of_children};
use crate::facts::{self, Facts, is_closed};
use crate::normalize::{BodyId, Normalized, edit};
use crate::plan::{HeldTree, HostOp, LogicalPlan, Scan, SourceId, Stage, StageId, StageSink};
use demand::Demand;

/// What an earlier attempt has shown to be unsafe.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Restrictions {
    /// The sources that must be one tree, each with the expression that forces it.
    pub held: BTreeMap<SourceId, Span>,
    /// The order of new nodes is looked at, so they must be made one after the other.
    pub constructs_in_order: bool,
    /// An update may change a node that its part does not own.
    pub collects_updates: bool,
    /// A single document, its root or another element that holds records may be looked into.
    pub reads_large: bool,
    /// What keeps that from being done part by part.
    pub undivided_for: Option<Span>,
}

impl Restrictions {
    /// Whether large nodes can be read in parts. Beside a document that is one tree, nothing spills anyway.
    pub fn may_divide(&self) -> bool {
        self.undivided_for.is_none() && self.held.is_empty()
    }

    pub fn is_divided(&self) -> bool {
        self.reads_large && self.may_divide()
    }
}

pub(crate) fn split(
    normalized: Normalized,
    restrictions: &Restrictions,
) -> (LogicalPlan, SlotAllocator) {
    let Normalized { mut plan, slots, specialized, lists, .. } = normalized;
    for (source, &forced_by) in &restrictions.held {
        plan.sources[source.0].held = Some(HeldTree { projection: Default::default(), forced_by });
    }
    let mut splitter = Splitter {
        plan,
        slots,
        specialized,
        lists,
        restrictions,
        split_bodies: BTreeSet::new(),
        ordered: BTreeSet::new(),
        shared_bodies: 0,
    };
    edit(&mut splitter, Splitter::plan, BodyId::Query, |splitter, body| {
        if splitter.plan.program.is_updating {
            splitter.split_update(body);
        } else {
            splitter.split_expr(body, Times::Once, Demand::All);
        }
    });
    let mut plan = splitter.plan;
    for index in 0..plan.stages.len() {
        let needs = needs(&plan, StageId(index));
        if let Some(scan) = &mut plan.stages[index].scan {
            scan.needs = needs;
        }
    }
    (plan, splitter.slots)
}

/// The shared values and indexes that evaluating a stage may read, also through function items in them.
fn needs(plan: &LogicalPlan, stage: StageId) -> Vec<StageId> {
    let (mut found, mut pending) = (BTreeSet::new(), vec![stage]);
    while let Some(stage) = pending.pop() {
        pending.extend(plan.needs(stage).into_iter().filter(|&read| found.insert(read)));
    }
    found.into_iter().filter(|&id| plan[id].sink.is_reread()).collect()
}

struct Splitter<'a> {
    plan: LogicalPlan,
    slots: SlotAllocator,
    specialized: BTreeSet<FunctionId>,
    lists: BTreeSet<GlobalId>,
    restrictions: &'a Restrictions,
    /// The functions and variables that have been split.
    split_bodies: BTreeSet<BodyId>,
    /// The shared values whose nodes are in document order.
    ordered: BTreeSet<StageId>,
    /// How many bodies that any number of calls share are around the present expression.
    shared_bodies: usize,
}

impl Splitter<'_> {
    fn plan(&mut self) -> &mut LogicalPlan {
        &mut self.plan
    }

    /// Whether it may be evaluated apart from the expression around it.
    fn stands_alone(&self, expr: &Expr) -> bool {
        is_closed(expr) && !facts::is_updating(&self.plan, expr)
    }

    fn facts(&self, expr: &Expr) -> Facts {
        facts::of(&self.plan, expr)
    }

    /// Splits an expression that is evaluated `times`, and of whose items `demand` are looked at.
    fn split_expr(&mut self, expr: &mut Expr, times: Times, demand: Demand) {
        match self.plan.operator(expr) {
            Some(&HostOp::Documents(source)) if self.plan[source].held.is_none() => {}
            Some(
                HostOp::Siblings(_) | HostOp::PerAncestor | HostOp::FirstToEnd | HostOp::Contains,
            )
            | None => {}
            Some(_) => return,
        }
        let facts = self.facts(expr);
        if facts.reads_input && self.stands_alone(expr) {
            match times {
                Times::Repeated if self.may_hoist(&facts) => {
                    return *expr = self.shared(expr.take());
                }
                Times::Once if facts.reads_parts && self.stage(expr, demand) => return,
                _ => {}
            }
        }
        if facts.reads_input && self.share_variables(expr, times) {
            return self.split_expr(expr, times, demand);
        }
        self.find_join(expr, times);
        let descends = self.descends_in_order(expr);
        if times == Times::Once {
            self.share_arguments(expr);
        }
        let (mut child_times, mut demands) = (times_of_children(expr), demand.of_children(expr));
        expr.for_each_child_mut(&mut |child| {
            self.split_expr(child, times.max(child_times()), demands())
        });
        self.count_matches(expr);
        self.split_callees(expr, times, demand);
        if descends {
            // The evaluator cannot tell the order of an operator's nodes, and would collect and sort.
            *expr = self.plan.host(HostOp::Descend, vec![expr.take()], expr.span);
        } else if times == Times::Once && demand == Demand::All {
            self.parallel_loop(expr);
        }
    }

    /// Makes a stage of a closed expression that is evaluated once, if one fits it.
    fn stage(&mut self, expr: &mut Expr, demand: Demand) -> bool {
        self.siblings(expr)
            || self.share_try_body(expr)
            || self.share_for_size(expr, demand)
            || self.aggregate(expr)
            || self.sort_or_group(expr, demand)
            || self.stream(expr, demand)
            || self.sort_nodes(expr)
    }

    fn stream(&mut self, expr: &mut Expr, demand: Demand) -> bool {
        let Some(source) = self.scannable(expr) else { return false };
        let mut items = expr.take();
        self.distribute(&mut items);
        let sink = StageSink::Stream { items, limit: demand.limit() };
        *expr = self.results(sink, Some(source), expr.span);
        true
    }

    /// Whether one evaluation may stand for all, and be made at another time.
    fn may_hoist(&self, facts: &Facts) -> bool {
        !(facts.constructs || facts.has_effects || (facts.may_recurse && self.shared_bodies > 0))
    }

    /// What reads the value of a closed expression, which is computed once.
    fn shared(&mut self, mut expr: Expr) -> Expr {
        let (span, source) = (expr.span, self.scannable(&expr));
        let is_ordered = self.is_ordered(&expr);
        match source {
            Some(_) => self.distribute(&mut expr),
            None => self.split_expr(&mut expr, Times::Once, Demand::All),
        }
        self.ordered.extend(is_ordered.then_some(StageId(self.plan.stages.len())));
        self.results(StageSink::Shared(expr), source, span)
    }

    /// Gives the closed `let` clauses of a FLWOR stages of their own, which closes what uses them.
    fn share_variables(&mut self, expr: &mut Expr, times: Times) -> bool {
        /// Past this many stages, a variable gets one only if it reads parts by itself.
        const MOST_STAGES: usize = 512;
        // A shared value raises its error where it is read, which must not be inside a `try`.
        if !matches!(expr.kind, ExprKind::Flwor(_)) || build::has_try(expr) {
            return false;
        }
        let span = expr.span;
        let ExprKind::Flwor(flwor) = &mut expr.kind else { return false };
        let (mut values, mut kept, mut is_once) =
            (BTreeMap::new(), Vec::new(), times == Times::Once);
        for mut clause in std::mem::take(&mut flwor.clauses) {
            clause.for_each_child_mut(&mut |child| build::substitute_all(child, &values));
            is_once &= !clause.is_loop();
            let may_share = |value: &Expr| {
                let facts = self.facts(value);
                let is_movable = self.may_hoist(&facts) || (is_once && !facts.has_effects);
                let is_scan = facts.reads_parts && facts.stages.is_empty();
                let is_wanted = is_scan || self.plan.stages.len() < MOST_STAGES;
                is_movable && is_wanted && self.stands_alone(value)
            };
            match clause {
                Clause::Let(binding) if binding.declared.is_none() && may_share(&binding.value) => {
                    values.insert(binding.slot, self.shared(binding.value));
                }
                clause => kept.push(clause),
            }
        }
        if values.is_empty() {
            flwor.clauses = kept;
            return false;
        }
        build::substitute_all(&mut flwor.result, &values);
        *expr = build::flwor(kept, flwor.result.take(), span);
        true
    }

    fn split_callees(&mut self, expr: &Expr, times: Times, demand: Demand) {
        match &expr.kind {
            ExprKind::Call(id, _) if self.specialized.contains(id) => {
                let is_plain = self.plan.program[*id].signature.result.is_any();
                let demand = if is_plain { demand } else { Demand::All };
                self.split_body(BodyId::Function(*id), times, demand);
            }
            ExprKind::Call(id, _) => self.split_shared_body(BodyId::Function(*id)),
            ExprKind::Closure(closure) => {
                self.split_shared_body(BodyId::Function(closure.function))
            }
            ExprKind::Global(id) => self.split_shared_body(BodyId::Global(*id)),
            _ if expr.builtin().is_some_and(|it| it.effect() == Effect::Nondeterministic) => {
                let others =
                    BodyId::all(&self.plan.program).into_iter().filter(|&id| id != BodyId::Query);
                others.for_each(|body_id| self.split_shared_body(body_id));
            }
            _ => {}
        }
    }

    fn split_shared_body(&mut self, body_id: BodyId) {
        self.shared_bodies += 1;
        self.split_body(body_id, Times::Repeated, Demand::All);
        self.shared_bodies -= 1;
    }

    fn split_body(&mut self, body_id: BodyId, times: Times, demand: Demand) {
        if !self.split_bodies.insert(body_id) {
            return;
        }
        edit(self, Self::plan, body_id, |splitter, body| match body_id {
            // Any thread may be the first to read a variable, so its initializer must only read a result.
            BodyId::Global(_) if splitter.facts(body).reads_input && is_closed(body) => {
                *body = splitter.shared(body.take())
            }
            _ => splitter.split_expr(body, times, demand),
        });
    }

    fn add_stage(
        &mut self,
        clauses: Vec<Clause>,
        sink: StageSink,
        source: Option<SourceId>,
        span: Span,
    ) -> StageId {
        let scan = source.map(|source| Scan {
            source,
            projection: Projection::default(),
            needs: Vec::new(),
            indivisible_for: None,
        });
        self.plan.stages.push(Stage { clauses, sink, scan, is_used: false, span });
        StageId(self.plan.stages.len() - 1)
    }

    /// Adds a stage, and gives what reads its result.
    fn results(&mut self, sink: StageSink, source: Option<SourceId>, span: Span) -> Expr {
        let stage = self.add_stage(Vec::new(), sink, source, span);
        self.plan.host(HostOp::Results(stage), Vec::new(), span)
    }
}
