//! Expressions that choose a branch: `if`, `switch`, `typeswitch` and `try`.

use xcleave_atomic::Atomic;
use xcleave_xml::QName;

use super::Context;
use crate::ir::{Catch, Clause, Expr, ExprKind, Switch, Try, Typeswitch, TypeswitchCase};
use crate::{Error, ErrorKind, Result, Sequence};

impl<'a> Context<'a> {
    /// Evaluates conditions and binds variables until it reaches the expression that gives the value of `expr`.
    #[inline]
    pub(super) fn resolve_branches(&mut self, expr: &'a Expr) -> Result<&'a Expr> {
        use ExprKind as K;
        match expr.kind {
            K::If(..) | K::Switch(_) | K::Typeswitch(_) | K::Flwor(_) => self.follow_branches(expr),
            _ => Ok(expr),
        }
    }

    fn follow_branches(&mut self, mut expr: &'a Expr) -> Result<&'a Expr> {
        loop {
            expr = match &expr.kind {
                ExprKind::If(condition, then, _) if self.boolean(condition)? => then,
                ExprKind::If(_, _, otherwise) => otherwise,
                ExprKind::Switch(switch) => self.switch(switch)?,
                ExprKind::Typeswitch(switch) => self.typeswitch(switch)?,
                ExprKind::Flwor(flwor) if flwor.only_binds() => {
                    for clause in &flwor.clauses {
                        if let Clause::Let(clause) = clause {
                            self.bind_let(clause)?;
                        }
                    }
                    &flwor.result
                }
                _ => return Ok(expr),
            };
        }
    }

    fn switch(&mut self, switch: &'a Switch) -> Result<&'a Expr> {
        let operand = self.eval_atomic(&switch.operand)?;
        for case in &switch.cases {
            for value in &case.values {
                let matches = match (&operand, self.eval_atomic(value)?) {
                    (Some(operand), Some(value)) => {
                        self.comparer(&switch.collation).deep_equal(operand, &value)
                    }
                    (operand, value) => operand.is_none() && value.is_none(),
                };
                if matches {
                    return Ok(&case.result);
                }
            }
        }
        Ok(&switch.default)
    }

    fn typeswitch(&mut self, switch: &'a Typeswitch) -> Result<&'a Expr> {
        if let ExprKind::Local(slot) = switch.operand.kind {
            let value = self.slot(slot);
            let case =
                switch.cases.iter().find(|case| case.types.iter().any(|it| it.matches(value)));
            if let Some(TypeswitchCase { slot: None, result, .. }) = case {
                return Ok(result);
            }
        }
        let value = self.eval(&switch.operand)?;
        let accepts = |case: &&TypeswitchCase| case.types.iter().any(|it| it.matches(&value));
        let case = switch.cases.iter().find(accepts);
        let case = case.ok_or_else(|| {
            Error::new("XPTY0004", format!("no case matches {}", value.describe()))
        })?;
        if let Some(slot) = case.slot {
            self.set_slot(slot, value);
        }
        Ok(&case.result)
    }

    pub(super) fn eval_try(&mut self, attempt: &'a Try) -> Result<Sequence> {
        let earlier = self.take_updates();
        let skipped_search = std::mem::replace(&mut self.skips_node_search, true);
        let outcome = self.eval(&attempt.body);
        self.skips_node_search = skipped_search;
        let added = std::mem::replace(&mut self.updates, earlier);
        let error = match outcome {
            Ok(value) => {
                self.updates.append(added);
                return Ok(value);
            }
            Err(error) => error,
        };
        let ErrorKind::Query { code, value } = error.kind() else { return Err(error) };
        let is_for_it = |catch: &&Catch| catch.codes.iter().any(|test| test.matches(code));
        let Some(catch) = attempt.catches.iter().find(is_for_it).filter(|_| error.is_catchable())
        else {
            return Err(error);
        };
        self.describe_error(catch, &error, code, value);
        self.eval(&catch.result)
    }

    fn describe_error(&mut self, catch: &Catch, error: &Error, code: &QName, value: &Sequence) {
        let place = error.span().and_then(|span| match error.module() {
            Some(module) => Some((module.location.clone(), span.line_and_column(&module.text))),
            None => {
                let module = self.program.modules.get(span.module as usize)?;
                Some((module.location.clone(), span.line_and_column(&module.text)))
            }
        });
        let (location, position) = place.unzip();
        let (line, column) = position.unzip();
        let values: [Sequence; 7] = [
            Atomic::from(code.clone()).into(),
            error.message().into(),
            value.clone(),
            location.flatten().into(),
            line.into(),
            column.into(),
            Sequence::empty(),
        ];
        for (slot, value) in catch.slots.into_iter().zip(values) {
            self.set_slot(slot, value);
        }
    }
}
