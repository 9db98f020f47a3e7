//! FLWOR expressions.

use super::Parser;
use crate::ast::*;
use crate::error::Result;

impl Parser<'_> {
    pub(super) fn flwor(&mut self) -> Result<ExprKind> {
        let mut clauses = Vec::new();
        while !self.eat("return") {
            clauses.extend(self.clause()?);
        }
        Ok(ExprKind::Flwor(clauses, self.expr_single()?.into()))
    }

    /// One clause as it is written, which may have several bindings.
    fn clause(&mut self) -> Result<Vec<Clause>> {
        let clause = if self.eat("for") {
            let kinds = [("tumbling", WindowKind::Tumbling), ("sliding", WindowKind::Sliding)];
            match self.eat_one_of(&kinds) {
                Some(kind) => self.window(kind)?,
                None => return self.separated(",", Self::for_binding),
            }
        } else if self.eat("let") {
            return self.separated(",", |parser| Ok(Clause::Let(parser.binding(":=")?.into())));
        } else if self.eat("where") {
            Clause::Where(self.expr_single()?)
        } else if self.eat("count") {
            Clause::Count(self.variable_name()?)
        } else if self.eat("group") {
            self.expect("by")?;
            Clause::GroupBy(self.separated(",", Self::grouping_key)?)
        } else if self.eat("stable") || self.at("order") {
            self.expect("order")?;
            self.expect("by")?;
            Clause::OrderBy(self.separated(",", Self::order_key)?)
        } else {
            return Err(self.expected("`return` or another clause"));
        };
        Ok(vec![clause])
    }

    /// `$v as Type in A` or `$v as Type := A`
    pub(super) fn binding(&mut self, keyword: &str) -> Result<Binding> {
        Ok(Binding { variable: self.variable()?, value: self.introduced_by(keyword)? })
    }

    fn for_binding(&mut self) -> Result<Clause> {
        let variable = self.variable()?;
        let allowing_empty =
            self.if_keyword("allowing", |parser| parser.expect("empty"))?.is_some();
        let position = self.if_keyword("at", Self::variable_name)?;
        let binding = Binding { variable, value: self.introduced_by("in")? };
        Ok(Clause::For(For { binding, allowing_empty, position }.into()))
    }

    fn window(&mut self, kind: WindowKind) -> Result<Clause> {
        self.expect("window")?;
        let binding = self.binding("in")?;
        let start = self.window_condition("start")?;
        let only_end = self.eat("only");
        let has_end = only_end || kind == WindowKind::Sliding || self.at("end");
        let end = has_end.then(|| self.window_condition("end")).transpose()?;
        Ok(Clause::Window(Window { kind, binding, start, end, only_end }.into()))
    }

    fn window_condition(&mut self, keyword: &str) -> Result<WindowCondition> {
        self.expect(keyword)?;
        Ok(WindowCondition {
            current: self.optional_variable_name()?,
            position: self.if_keyword("at", Self::variable_name)?,
            previous: self.if_keyword("previous", Self::variable_name)?,
            next: self.if_keyword("next", Self::variable_name)?,
            when: self.introduced_by("when")?,
        })
    }

    fn grouping_key(&mut self) -> Result<GroupingKey> {
        let variable = self.variable()?;
        let has_value = variable.declared.is_some() || self.at(":=");
        let value = has_value.then(|| self.introduced_by(":=")).transpose()?;
        Ok(GroupingKey { variable, value, collation: self.if_keyword("collation", Self::uri)? })
    }

    fn order_key(&mut self) -> Result<OrderKey> {
        Ok(OrderKey {
            value: self.expr_single()?,
            descending: !self.eat("ascending") && self.eat("descending"),
            empty: self.if_keyword("empty", Self::empty_order)?,
            collation: self.if_keyword("collation", Self::uri)?,
        })
    }

    pub(super) fn empty_order(&mut self) -> Result<EmptyOrder> {
        self.expect_one_of(&[("greatest", EmptyOrder::Greatest), ("least", EmptyOrder::Least)])
    }
}
