//! Lets a query run although elements that it looks into are cut.
//!
//! `//*[tag]` looks into every element, the root among them. In such a plan, the runner cuts by size: an element is whole
//! unless it is large. This step follows the nodes that may be large through the split query. Where more than the tag of
//! one is read, the expression gets a second version, with the [operators](LargeOp) that read all its parts:
//! `if (is-large(.)) then exists-below(., tag) else tag`.

mod calls;
mod copies;
mod exprs;
mod result_types;
mod siblings;
mod stages;
mod steps;
mod texts;

use std::collections::{BTreeMap, BTreeSet};

use xcleave_xquery::BuiltinId;
use xcleave_xquery::ir::{Expr, ExprKind, FunctionId, GlobalId, Slot, Span, UserFunction};

use crate::build::{self, SlotAllocator};
use crate::normalize::Normalized;
use crate::plan::{HostOp, LargeOp, LogicalPlan, StageId, UpdateMode};

/// Each version of an expression is visited by itself. A query that takes more visits for each of its bytes is not divided.
const VISITS_PER_BYTE: usize = 200;

/// What is known of the nodes of a variable or of the focus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Size {
    Small,
    /// One may be large, and nothing has asked yet.
    Unknown,
    /// This is the version for when one is large.
    Large,
}

/// What is done with the items of an expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Usage {
    /// Only its effective boolean value is taken.
    Truth,
    /// They are passed on as they are, or only their tags and their identities are read.
    Tags,
    /// They are atomized or copied, or go where they cannot be followed.
    Content,
}

/// Plans the update in a `copy` expression as one of its own.
pub(crate) type PlanUpdate<'a> = &'a dyn Fn(&Normalized) -> LogicalPlan;

/// Rewrites a plan for cuts by size. The error is an expression that needs the document as one tree after all.
pub(crate) fn divide(
    plan: &mut LogicalPlan,
    slots: SlotAllocator,
    normalized: &Normalized,
    plan_update: PlanUpdate<'_>,
) -> Result<(), Span> {
    let text: usize = plan.program.modules.iter().map(|module| module.text.len()).sum();
    let mut divider = Divider {
        originals: plan.program.functions.clone(),
        plan,
        slots,
        normalized,
        plan_update,
        variables: BTreeMap::new(),
        single: BTreeSet::new(),
        versions: BTreeMap::new(),
        closures: BTreeSet::new(),
        stages: BTreeMap::new(),
        globals: BTreeMap::new(),
        sorts_nodes: false,
        operators: 0,
        visits_left: VISITS_PER_BYTE * (text + 100),
        refusal: None,
    };
    if let Some(UpdateMode::PartByPart(stage)) = divider.plan.updating {
        divider.stage(stage);
    }
    let mut body = divider.plan.program.body.expr.clone();
    divider.visit(&mut body, Size::Small, Usage::Content);
    divider.plan.program.body.expr = body;
    divider.plan.divides = true;
    divider.refusal.map_or(Ok(()), Err)
}

struct Divider<'a> {
    plan: &'a mut LogicalPlan,
    slots: SlotAllocator,
    normalized: &'a Normalized,
    plan_update: PlanUpdate<'a>,
    /// The functions as they were split.
    originals: Vec<UserFunction>,
    variables: BTreeMap<Slot, Size>,
    /// The variables that have at most one item.
    single: BTreeSet<Slot>,
    /// A function has a version for each use of its result, and each set of arguments that may be large.
    versions: BTreeMap<(FunctionId, Usage, Vec<bool>), FunctionId>,
    /// The functions that have been rewritten for calls through function items.
    closures: BTreeSet<FunctionId>,
    /// Whether the result of each may have large nodes.
    stages: BTreeMap<StageId, bool>,
    globals: BTreeMap<GlobalId, bool>,
    /// Whether the stage at hand puts its nodes in document order, so that the parts need not.
    sorts_nodes: bool,
    /// How many operators it has added.
    operators: usize,
    visits_left: usize,
    refusal: Option<Span>,
}

impl Size {
    fn of(may_be_large: bool) -> Self {
        if may_be_large { Self::Unknown } else { Self::Small }
    }
}

impl Divider<'_> {
    /// Rewrites an expression, and tells whether its items may be large.
    fn visit(&mut self, expr: &mut Expr, focus: Size, usage: Usage) -> bool {
        self.visits_left = self.visits_left.saturating_sub(1);
        if self.visits_left == 0 {
            self.refuse(expr.span);
        }
        if self.refusal.is_some() {
            return false;
        }
        if let Some(may_be_large) = self.fork(expr, focus, usage) {
            return may_be_large;
        }
        let may_be_large = self.rewrite(expr, focus, usage);
        if may_be_large && usage == Usage::Content {
            *expr = self.operator(LargeOp::Whole, vec![expr.take()], expr.span);
        }
        may_be_large && usage == Usage::Tags
    }

    /// Makes two versions of an expression that reads nodes of an unknown size, unless they would be the same.
    fn fork(&mut self, expr: &mut Expr, focus: Size, usage: Usage) -> Option<bool> {
        let (span, mut slots) = (expr.span, expr.free_slots());
        slots.retain(|slot| self.variables.get(slot) == Some(&Size::Unknown));
        let tests_focus = focus == Size::Unknown && expr.focus_use().item;
        if slots.is_empty() && !tests_focus {
            return None;
        }
        let mut version = |size: Size| {
            let (mut version, before) = (expr.clone(), self.operators);
            self.variables.extend(slots.iter().map(|&slot| (slot, size)));
            let focus = if tests_focus { size } else { focus };
            let may_be_large = self.visit(&mut version, focus, usage);
            (version, may_be_large, self.operators - before)
        };
        let (mut large, may_be_large, operators) = version(Size::Large);
        let small = (operators > 0).then(|| version(Size::Small).0);
        self.variables.extend(slots.iter().map(|&slot| (slot, Size::Unknown)));
        let Some(mut small) = small else { return (*expr = large, Some(may_be_large)).1 };
        if usage == Usage::Truth {
            [large, small] = [large, small].map(|it| self.plan.call(BuiltinId::Boolean, it));
        }
        let nodes = slots.into_iter().map(|slot| build::local(slot, span));
        let nodes = nodes.chain(tests_focus.then(|| Expr::new(ExprKind::ContextItem, span)));
        *expr = self.if_large(nodes.collect(), large, small);
        Some(may_be_large)
    }

    fn if_large(&mut self, nodes: Vec<Expr>, large: Expr, small: Expr) -> Expr {
        let span = small.span;
        let test = |nodes| self.operator(LargeOp::IsLarge, vec![nodes], span);
        let tests: Vec<_> = nodes.into_iter().map(test).collect();
        let condition = match <[Expr; 1]>::try_from(tests) {
            Ok([only]) => only,
            Err(tests) => Expr::new(ExprKind::Or(tests), span),
        };
        Expr::new(ExprKind::If(Box::new(condition), Box::new(large), Box::new(small)), span)
    }

    fn operator(&mut self, operator: LargeOp, args: Vec<Expr>, span: Span) -> Expr {
        self.operators += 1;
        self.plan.host(HostOp::Large(operator), args, span)
    }

    fn refuse(&mut self, span: Span) {
        self.refusal.get_or_insert(span);
    }

    /// Visits an expression that has no focus, and variables of its own.
    fn in_body<T>(
        &mut self,
        variables: BTreeMap<Slot, Size>,
        visit: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let variables = std::mem::replace(&mut self.variables, variables);
        let outer =
            (variables, std::mem::take(&mut self.single), std::mem::take(&mut self.sorts_nodes));
        let outcome = visit(self);
        (self.variables, self.single, self.sorts_nodes) = outer;
        outcome
    }

    fn bind(&mut self, slot: Slot, may_be_large: bool) {
        self.variables.insert(slot, Size::of(may_be_large));
    }

    fn bind_one(&mut self, slot: Slot, may_be_large: bool) {
        self.single.insert(slot);
        self.bind(slot, may_be_large);
    }
}
