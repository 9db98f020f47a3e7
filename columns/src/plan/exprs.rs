//! The kernel of an expression.

use xcleave_atomic::AtomicType;
use xcleave_static_analyzer::HostOp;
use xcleave_xquery::ir::{self, CastTarget, Clause, Expr, ExprKind, For, Quantified, Quantifier};
use xcleave_xquery::{Atomic, BuiltinId, FocusUse};

use super::calls::call;
use super::clauses::each;
use super::{KernelPlanner, MOST_ATTEMPTS};
use crate::kernel::{Comparison, Demand, Kernel, Op, RowClause, Yields};

pub(super) fn atomize(operand: Kernel) -> Kernel {
    match operand.yields {
        Yields::Nothing | Yields::Atomics => operand,
        _ => Kernel::new(Op::Atomize(operand), Yields::Atomics),
    }
}

/// The same items, none of which is a node on the tape.
pub(super) fn as_items(operand: Kernel) -> Kernel {
    if operand.yields.is_nodes() { Kernel::new(Op::Trees(operand), Yields::Items) } else { operand }
}

/// Kernels whose items can stand in one column, and what those are.
fn alike(all: Vec<Kernel>) -> (Vec<Kernel>, Yields) {
    match all.iter().map(|kernel| kernel.yields).fold(Yields::Nothing, Yields::or) {
        Yields::Items => (all.into_iter().map(as_items).collect(), Yields::Items),
        yields => (all, yields),
    }
}

impl KernelPlanner<'_> {
    /// The kernel of an expression, or else one that has the general evaluator do it.
    pub(super) fn any(&mut self, expr: &Expr, demand: Demand) -> Option<Kernel> {
        let kernel = self.kernel(expr).filter(|it| demand == Demand::Items || it.is_pure());
        let is_scalar = demand == Demand::Items && self.is_scalar(expr);
        kernel.or_else(|| self.general(expr, if is_scalar { Demand::Scalar } else { demand }))
    }

    /// The same, if that is [pure](Kernel::is_pure).
    pub(super) fn pure(&mut self, expr: &Expr) -> Option<Kernel> {
        let kernel = self.kernel(expr).filter(Kernel::is_pure);
        kernel.or_else(|| self.is_scalar(expr).then(|| self.general(expr, Demand::Scalar))?)
    }

    pub(super) fn atomized(&mut self, expr: &Expr) -> Option<Kernel> {
        self.pure(expr).map(atomize)
    }

    /// One of which only the effective boolean value is used.
    pub(super) fn condition(&mut self, expr: &Expr) -> Option<Kernel> {
        self.any(expr, Demand::EffectiveBoolean)
    }

    /// Whether it depends on neither a row nor the part.
    pub(super) fn is_closed(&self, expr: &Expr) -> bool {
        expr.focus_use() == FocusUse::NONE
            && expr.free_slots().is_empty()
            && !expr.contains(&|inner| self.is_part(inner))
    }

    pub(super) fn is_part(&self, expr: &Expr) -> bool {
        matches!(self.logical.operator(expr), Some(&HostOp::Documents(source)) if self.logical[source].held.is_none())
    }

    /// The kernel of the expression itself. Its operands may lack one.
    pub(super) fn kernel(&mut self, expr: &Expr) -> Option<Kernel> {
        use ExprKind as K;
        self.attempts += 1;
        (self.attempts <= MOST_ATTEMPTS).then_some(())?;
        if self.is_closed(expr) && !self.logical.may_construct(expr) {
            return Some(Kernel::new(Op::Constant(expr.clone()), self.yields_of(expr)));
        }
        let atomics = |op| Some(Kernel::new(op, Yields::Atomics));
        match &expr.kind {
            K::Local(slot) => Some(Kernel::new(Op::Variable(*slot), *self.variables.get(&slot.0)?)),
            K::ContextItem => self.focus.map(|yields| Kernel::new(Op::Focus, yields)),
            K::Position => self.focus.and(atomics(Op::Position)),
            K::Last => self.focus.and(atomics(Op::Size)),
            K::Host { .. } | K::Step(_) | K::Path(..) | K::Filter(..) | K::Set(..) => {
                self.path(expr)
            }
            K::SimpleMap(left, right) => self.pure(left).and_then(|it| self.simple_map(it, right)),
            K::Flwor(flwor) => self.flwor(&flwor.clauses, &flwor.result),
            K::Quantified(quantified) => self.quantified(quantified),
            K::Sequence(all) => {
                let all = all.iter().map(|expr| self.any(expr, Demand::Items));
                let (all, yields) = alike(all.collect::<Option<_>>()?);
                Some(Kernel::new(Op::Sequence(all), yields))
            }
            K::If(condition, then, otherwise) => {
                let branches = [then, otherwise].map(|branch| self.any(branch, Demand::Items));
                let (branches, yields) = alike(branches.into_iter().collect::<Option<_>>()?);
                let [then, otherwise] = branches.try_into().ok()?;
                Some(Kernel::new(Op::If(self.condition(condition)?, then, otherwise), yields))
            }
            K::And(all) | K::Or(all) => {
                let operands =
                    all.iter().map(|expr| self.condition(expr)).collect::<Option<_>>()?;
                atomics(Op::Logic { decisive: matches!(expr.kind, K::Or(_)), operands })
            }
            K::GeneralCompare(comparison) => atomics(self.comparison(comparison, true)?),
            K::ValueCompare(comparison) => atomics(self.comparison(comparison, false)?),
            K::Arithmetic(op, left, right) => {
                atomics(Op::Arithmetic(*op, self.atomized(left)?, self.atomized(right)?))
            }
            K::Cast(cast) => match cast.target {
                CastTarget::Atomic(AtomicType::QName | AtomicType::Numeric)
                | CastTarget::List(_) => None,
                CastTarget::Atomic(target) => {
                    let (operand, allows_empty) =
                        (self.atomized(&cast.operand)?, cast.allows_empty);
                    atomics(Op::Cast { operand, target, allows_empty })
                }
            },
            K::Builtin(call) => self.call(call),
            K::Map(entries) => self.map(entries),
            K::CurlyArray(members) => {
                let members = as_items(self.any(members, Demand::Items)?);
                Some(Kernel::new(Op::Array(members), Yields::Items))
            }
            K::Update(update) => self.change(update),
            _ => None,
        }
    }

    fn comparison(&mut self, comparison: &ir::Comparison, is_general: bool) -> Option<Op> {
        let (mut op, mut left, mut right) = (comparison.op, &comparison.left, &comparison.right);
        if self.is_closed(left) {
            (op, left, right) = (op.flipped(), right, left);
        }
        let (left, right) = (self.atomized(left)?, self.pure(right)?);
        // A constant is atomized once, and not copied for each row.
        let right = if right.is_constant() { right } else { atomize(right) };
        let collation = comparison.collation().clone();
        Some(Op::Compare(Comparison { op, is_general, collation, left, right }))
    }

    /// Asks whether the loop has a row that decides it.
    fn quantified(&mut self, quantified: &Quantified) -> Option<Kernel> {
        let Quantified { quantifier, slot, declared, source, condition } = quantified;
        let first = For { declared: declared.clone(), ..For::new(*slot, source.clone()) };
        let found = self.flwor(&[Clause::For(first)], &Expr::literal(true, source.span))?;
        let Op::Loop(mut clauses, witness) = *found.op else { return None };
        let (decides, test) = match (quantifier, self.condition(condition)?) {
            (Quantifier::Some, holds) => (holds, BuiltinId::Exists),
            (Quantifier::Every, holds) => (call(BuiltinId::Not, vec![holds]), BuiltinId::Empty),
        };
        clauses.push(RowClause::Where(decides));
        Some(call(test, vec![each(clauses, witness)]))
    }

    /// A constructor whose keys are distinct strings that the query gives.
    fn map(&mut self, entries: &[(Expr, Expr)]) -> Option<Kernel> {
        let mut columns: Vec<(_, Kernel)> = Vec::new();
        for (key, value) in entries {
            let Atomic::String(key, AtomicType::String) = key.as_constant()? else { return None };
            columns.iter().all(|(earlier, _)| earlier != key).then_some(())?;
            columns.push((key.clone(), as_items(self.any(value, Demand::Items)?)));
        }
        (!columns.is_empty()).then(|| Kernel::new(Op::Map(columns), Yields::Items))
    }
}
