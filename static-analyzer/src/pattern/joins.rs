//! What a scan has to do with other stages: the constants that it reads from them, and the look-ups in its rows.

use xcleave_xquery::ir::{Clause, Expr, ExprKind};

use super::conditions::{ComparisonRule, pairs};
use super::constraint::Constraint;
use super::exprs::PatternAnalysis;
use super::values::{ItemInfo, SequenceInfo, TruthInfo};
use crate::{Condition, ConditionTree, HostOp, StageId, StageSink};

/// A look-up in the rows of a stage.
struct Lookup<'a> {
    shape: &'a ConditionTree,
    /// For each condition, an expression that has all the values which its probe takes.
    probes: Vec<&'a Expr>,
}

impl<'a> PatternAnalysis<'a> {
    /// The items of a shared value, or the rows of a join's index, unless those come from a scan.
    pub fn results(&mut self, stage: StageId) -> SequenceInfo {
        let items = match (&self.plan[stage].clauses[..], &self.plan[stage].sink) {
            _ if self.plan[stage].scan.is_some() => return SequenceInfo::unknown(),
            ([], StageSink::Shared(items)) => items,
            ([Clause::For(rows)], StageSink::Index { .. }) if rows.declared.is_none() => {
                &rows.source
            }
            _ => return SequenceInfo::unknown(),
        };
        let slots = std::mem::take(&mut self.slots);
        let sequence = self.sequence(items, &ItemInfo::Unknown);
        self.slots = slots;
        sequence
    }

    /// What holds of the row at hand if a look-up may find it, as in a loop over a list of identifiers.
    pub fn is_found(&mut self, stage: StageId, conditions: &'a [Condition]) -> Constraint {
        let lookups = self.lookups(stage);
        let may_find = |Lookup { shape, probes }: Lookup<'a>| {
            let compare = |(condition, probe): (&'a Condition, &'a Expr)| {
                let Some(values) = self.constants(probe).filter(|values| !values.is_empty()) else {
                    return TruthInfo::UNKNOWN;
                };
                let key = self.sequence(&condition.key, &ItemInfo::Unknown);
                let key = if condition.is_general { key } else { key.expecting(|_| true) };
                let sides = [key, SequenceInfo::one(ItemInfo::Constant(values))];
                pairs(sides, ComparisonRule::of_join(condition))
            };
            let truths: Vec<TruthInfo> = conditions.iter().zip(probes).map(compare).collect();
            holds(shape, &truths).or(Constraint::any(truths.into_iter().map(|truth| truth.fails)))
        };
        if lookups.is_empty() {
            Constraint::ALWAYS
        } else {
            Constraint::any(lookups.into_iter().map(may_find))
        }
    }

    fn lookups(&self, stage: StageId) -> Vec<Lookup<'a>> {
        let (plan, mut lookups) = (self.plan, Vec::new());
        // No two variables of a body, or of a stage, share a slot.
        let mut search = |outer: &'a [Clause], roots: Vec<&'a Expr>| {
            let (mut clauses, mut found) = (Vec::from_iter(outer), Vec::new());
            let mut look = |expr: &'a Expr| match (&expr.kind, plan.operator(expr)) {
                (ExprKind::Flwor(flwor), _) => clauses.extend(&flwor.clauses),
                (ExprKind::Host { args, .. }, Some(HostOp::Lookup { stage: own, shape, .. }))
                    if *own == stage =>
                {
                    found.push((shape, args));
                }
                _ => {}
            };
            roots.into_iter().for_each(|root| root.walk(&mut look));
            let values_of = |probe: &'a Expr| {
                let source = |clause: &&'a Clause| match (clause, &probe.kind) {
                    (Clause::For(clause), ExprKind::Local(slot)) if clause.slot == *slot => {
                        Some(&clause.source)
                    }
                    _ => None,
                };
                clauses.iter().find_map(source).unwrap_or(probe)
            };
            for (shape, probes) in found {
                lookups.push(Lookup { shape, probes: probes.iter().map(values_of).collect() });
            }
        };
        plan.program.bodies().for_each(|body| search(&[], vec![&body.expr]));
        plan.stages.iter().for_each(|other| search(&other.clauses, other.exprs()));
        lookups
    }
}

fn holds(shape: &ConditionTree, truths: &[TruthInfo]) -> Constraint {
    match shape {
        ConditionTree::Condition(number) => {
            truths.get(*number).map_or(Constraint::ALWAYS, |truth| truth.holds.clone())
        }
        ConditionTree::And(all) => Constraint::all(all.iter().map(|each| holds(each, truths))),
        ConditionTree::Or(any) => Constraint::any(any.iter().map(|each| holds(each, truths))),
    }
}
