//! Translates quantifiers, `switch`, `typeswitch` and `try`.

use xcleave_syntax::{MAX_DEPTH, ast};
use xcleave_xml::QName;

use super::scope::Compiler;
use crate::ir::{
    Catch, Expr, ExprKind as K, Quantified, Quantifier, Switch, SwitchCase, Try, Typeswitch,
    TypeswitchCase,
};
use crate::{Error, Result, SequenceType, namespaces};

impl Compiler<'_> {
    pub fn quantified(
        &mut self,
        quantifier: Quantifier,
        bindings: &[ast::Binding],
        test: &ast::Expr,
    ) -> Result<K> {
        // Each variable is a level of nesting that the parser has not counted.
        self.quantified += bindings.len();
        if self.quantified > MAX_DEPTH {
            let message = format!("nested quantifiers can bind at most {MAX_DEPTH} variables");
            return Err(Error::limit(message));
        }
        let count = bindings.len();
        let bindings =
            bindings.iter().map(|binding| self.binding(binding)).collect::<Result<Vec<_>>>()?;
        let nested = bindings.into_iter().rfold(self.expr(test)?, |condition, binding| {
            let span = binding.value.span.to(condition.span);
            let (slot, declared, source) = (binding.slot, binding.declared, binding.value);
            let quantified = Quantified { quantifier, slot, declared, source, condition };
            Expr::new(K::Quantified(Box::new(quantified)), span)
        });
        self.quantified -= count;
        Ok(nested.kind)
    }

    pub fn switch(
        &mut self,
        operand: &ast::Expr,
        cases: &[ast::SwitchCase],
        default: &ast::Expr,
    ) -> Result<K> {
        let operand = self.expr(operand)?;
        let case = |case: &ast::SwitchCase| {
            Ok(SwitchCase { values: self.exprs(&case.values)?, result: self.expr(&case.body)? })
        };
        let cases = cases.iter().map(case).collect::<Result<_>>()?;
        let collation = self.statics.default_collation.clone();
        Ok(K::Switch(Box::new(Switch { operand, cases, default: self.expr(default)?, collation })))
    }

    pub fn typeswitch(
        &mut self,
        operand: &ast::Expr,
        cases: &[ast::TypeCase],
        default: &ast::TypeCase,
    ) -> Result<K> {
        let operand = self.expr(operand)?;
        let cases =
            cases.iter().chain([default]).map(|case| self.scoped(|this| this.type_case(case)));
        Ok(K::Typeswitch(Box::new(Typeswitch { operand, cases: cases.collect::<Result<_>>()? })))
    }

    fn type_case(&mut self, case: &ast::TypeCase) -> Result<TypeswitchCase> {
        let types = case.types.iter().map(|written| self.statics.sequence_type(written));
        let mut types = types.collect::<Result<Vec<_>>>()?;
        if types.is_empty() {
            types.push(SequenceType::ANY);
        }
        let slot = case.variable.as_ref().map(|name| self.bind(name)).transpose()?;
        Ok(TypeswitchCase { types, slot, result: self.expr(&case.body)? })
    }

    pub fn try_catch(&mut self, body: &ast::Expr, catches: &[ast::Catch]) -> Result<K> {
        let body = self.expr(body)?;
        let catches = catches.iter().map(|catch| self.scoped(|this| this.catch(catch)));
        Ok(K::Try(Box::new(Try { body, catches: catches.collect::<Result<_>>()? })))
    }

    fn catch(&mut self, catch: &ast::Catch) -> Result<Catch> {
        let default = self.statics.element_namespace();
        let codes = catch.codes.iter().map(|test| self.statics.name_test(test, &default));
        let codes = codes.collect::<Result<_>>()?;
        let slots = Catch::VARIABLES
            .map(|local| self.bind_resolved(QName::new("err", namespaces::ERR, local)));
        Ok(Catch { codes, slots, result: self.expr(&catch.body)? })
    }
}
