//! Where updating expressions may stand.

use std::ptr;

use crate::ir::{Expr, ExprKind as K, Update};
use crate::{Error, Program, Result, Returns, stack};

#[derive(Clone, Copy, PartialEq, Eq)]
enum UpdateCategory {
    /// It may give a value, and updates nothing.
    Simple,
    Updating,
    /// It can be seen to do neither, so it may stand beside both.
    Vacuous,
}

/// Checks all expressions of a program, and returns whether its body is updating.
pub(super) fn check(program: &Program) -> Result<bool> {
    let checker = CategoryChecker { program };
    let globals = program.globals.iter().map(|global| &global.initializer);
    let initializers = globals.chain([&program.context_item.initializer]);
    initializers.flatten().try_for_each(|initializer| checker.require_simple(&initializer.expr))?;
    for function in &program.functions {
        let body = &function.body.expr;
        if function.updating {
            checker.require_updating(body, "the body of an updating function")?;
        } else {
            checker
                .forbid_updating(body, "only a function that is declared updating can update")?;
        }
    }
    Ok(checker.category(&program.body.expr)? == UpdateCategory::Updating)
}

/// The subexpressions whose values or updates become those of `expr`.
fn branches(expr: &Expr) -> Vec<&Expr> {
    match &expr.kind {
        K::Sequence(parts) => parts.iter().collect(),
        K::If(_, then, otherwise) => vec![then, otherwise],
        K::Flwor(flwor) => vec![&flwor.result],
        K::Switch(switch) => {
            switch.cases.iter().map(|case| &case.result).chain([&switch.default]).collect()
        }
        K::Typeswitch(switch) => switch.cases.iter().map(|case| &case.result).collect(),
        K::Try(attempt) => [&attempt.body]
            .into_iter()
            .chain(attempt.catches.iter().map(|catch| &catch.result))
            .collect(),
        _ => Vec::new(),
    }
}

struct CategoryChecker<'p> {
    program: &'p Program,
}

impl CategoryChecker<'_> {
    fn forbid_updating(&self, expr: &Expr, message: &str) -> Result<()> {
        match self.category(expr)? {
            UpdateCategory::Updating => Err(Error::new("XUST0001", message).at(expr.span)),
            _ => Ok(()),
        }
    }

    fn require_simple(&self, expr: &Expr) -> Result<()> {
        self.forbid_updating(expr, "an updating expression has no value, so it cannot stand here")
    }

    fn require_updating(&self, expr: &Expr, role: &str) -> Result<()> {
        match self.category(expr)? {
            UpdateCategory::Simple => {
                Err(Error::new("XUST0002", format!("{role} must be an updating expression or ()"))
                    .at(expr.span))
            }
            _ => Ok(()),
        }
    }

    /// Checks that all subexpressions but `exempt`, which are in their order, are not updating.
    fn check_operands(&self, expr: &Expr, exempt: &[&Expr]) -> Result<()> {
        let (mut exempt, mut outcome) = (exempt.iter().peekable(), Ok(()));
        expr.for_each_child(&mut |child| {
            if exempt.next_if(|next| ptr::eq(**next, child)).is_none() && outcome.is_ok() {
                outcome = self.require_simple(child);
            }
        });
        outcome
    }

    fn category(&self, expr: &Expr) -> Result<UpdateCategory> {
        stack::grow(|| {
            if let K::Update(update) = &expr.kind
                && let Update::Copy { modify, copies, .. } = &**update
            {
                self.check_operands(expr, &[modify])?;
                let changes = match &modify.kind {
                    // The form that `transform with` is given.
                    K::SimpleMap(copy, changes) if matches!(copy.kind, K::Local(slot) if slot == copies[0].slot) => {
                        changes
                    }
                    _ => modify,
                };
                self.require_updating(changes, "the modify clause")?;
                return Ok(UpdateCategory::Simple);
            }
            let branches = branches(expr);
            self.check_operands(expr, &branches)?;
            Ok(match &expr.kind {
                _ if !branches.is_empty() => self.common_category(&branches)?,
                K::Update(_) => UpdateCategory::Updating,
                K::Call(id, _) if self.program[*id].updating => UpdateCategory::Updating,
                K::Builtin(call) if call.function.is_updating() => UpdateCategory::Updating,
                K::Builtin(call) if call.function.returns() == Returns::Never => {
                    UpdateCategory::Vacuous
                }
                K::Literal(value) if value.is_empty() => UpdateCategory::Vacuous,
                _ => UpdateCategory::Simple,
            })
        })
    }

    fn common_category(&self, branches: &[&Expr]) -> Result<UpdateCategory> {
        let mut common = UpdateCategory::Vacuous;
        for branch in branches {
            match (common, self.category(branch)?) {
                (UpdateCategory::Vacuous, own) => common = own,
                (_, own) if own == common || own == UpdateCategory::Vacuous => {}
                _ => {
                    let message =
                        "updating expressions cannot be mixed with ones that give a value";
                    return Err(Error::new("XUST0001", message).at(branch.span));
                }
            }
        }
        Ok(common)
    }
}
