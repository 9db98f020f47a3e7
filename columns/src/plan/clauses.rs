//! The clauses that make rows: `for`, `let`, `where`, and the left side of `!`.

use xcleave_xquery::ir::{Clause, Expr, ExprKind, For, Let};

use super::KernelPlanner;
use crate::kernel::{Demand, Kernel, Op, RowClause, Yields};

/// Whether it may be evaluated for the items of an operand as if they were all there are.
fn ignores_position(expr: &Expr) -> bool {
    let used = expr.focus_use();
    !used.position && !used.size
}

impl KernelPlanner<'_> {
    fn clause(&mut self, clause: &Clause) -> Option<RowClause> {
        Some(match clause {
            Clause::For(For { slot, position, declared: None, allowing_empty: false, source }) => {
                let source = self.pure(source)?;
                self.variables.insert(slot.0, source.yields);
                self.variables.extend(position.map(|slot| (slot.0, Yields::Atomics)));
                RowClause::For(*slot, *position, source)
            }
            Clause::Let(Let { slot, declared: None, value }) => {
                // A constant may be long, and each row would get a copy.
                let value = self
                    .pure(value)
                    .filter(|it| !it.is_constant() || it.yields != Yields::Items)?;
                self.variables.insert(slot.0, value.yields);
                RowClause::Let(*slot, value)
            }
            Clause::Where(condition) => RowClause::Where(self.condition(condition)?),
            _ => return None,
        })
    }

    /// `clauses return result`, where each clause has a kernel.
    pub(super) fn flwor(&mut self, clauses: &[Clause], result: &Expr) -> Option<Kernel> {
        let clauses = clauses.iter().map(|clause| self.clause(clause)).collect::<Option<_>>()?;
        Some(each(clauses, self.any(result, Demand::Items)?))
    }

    /// `left ! right`
    pub(super) fn simple_map(&mut self, left: Kernel, right: &Expr) -> Option<Kernel> {
        let right = self.in_focus(left.yields, |planner| planner.any(right, Demand::Items))?;
        Some(each(vec![RowClause::Focus(left)], right))
    }

    pub(super) fn in_focus<T>(&mut self, focus: Yields, plan: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.focus.replace(focus);
        let planned = plan(self);
        self.focus = outer;
        planned
    }

    /// Adds the clauses of a stage to `rows` for as long as they have kernels, and gives the others. Those are closed, so
    /// it does no harm if the rows get a focus.
    pub(super) fn leading_clauses(
        &mut self,
        all: &[Clause],
        rows: &mut Vec<RowClause>,
    ) -> Vec<Clause> {
        let mut rest = self.clauses_with_kernels(all, rows).to_vec();
        if let Some(Clause::For(first)) = rest.first_mut()
            && first.position.is_none()
            && !first.allowing_empty
        {
            first.source = self.leading_loops(&first.source, rows);
        }
        rest
    }

    fn clauses_with_kernels<'c>(
        &mut self,
        all: &'c [Clause],
        rows: &mut Vec<RowClause>,
    ) -> &'c [Clause] {
        let before = rows.len();
        rows.extend(all.iter().map_while(|clause| self.clause(clause)));
        &all[rows.len() - before..]
    }

    /// Adds the outer loops of an expression to `rows`, and gives what is left to evaluate for each row.
    pub(super) fn leading_loops(&mut self, expr: &Expr, rows: &mut Vec<RowClause>) -> Expr {
        match &expr.kind {
            // The later clauses would carry their state from one row to the next.
            ExprKind::Flwor(flwor) if flwor.clauses.iter().all(Clause::is_stateless) => {
                match self.clauses_with_kernels(&flwor.clauses, rows) {
                    [] => self.leading_loops(&flwor.result, rows),
                    rest => Expr::flwor(rest.to_vec(), flwor.result.clone(), expr.span),
                }
            }
            ExprKind::SimpleMap(left, right) => match self.pure(left) {
                Some(left) => {
                    self.focus = Some(left.yields);
                    rows.push(RowClause::Focus(left));
                    self.leading_loops(right, rows)
                }
                None if ignores_position(right) => {
                    let left = Box::new(self.leading_loops(left, rows));
                    Expr::new(ExprKind::SimpleMap(left, right.clone()), expr.span)
                }
                None => expr.clone(),
            },
            ExprKind::If(condition, then, otherwise)
                if matches!(&otherwise.kind, ExprKind::Literal(value) if value.is_empty())
                    && let Some(condition) = self.condition(condition) =>
            {
                rows.push(RowClause::Where(condition));
                self.leading_loops(then, rows)
            }
            _ => expr.clone(),
        }
    }
}

pub(super) fn each(clauses: Vec<RowClause>, result: Kernel) -> Kernel {
    let yields = result.yields;
    Kernel::new(Op::Loop(clauses, result), yields)
}
