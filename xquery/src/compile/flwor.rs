//! Translates FLWOR expressions.

use foldhash::HashSet;
use xcleave_atomic::Collation;
use xcleave_syntax::ast;

use super::scope::Compiler;

use crate::ir::{
    Clause, Direction, Expr, ExprKind as K, Flwor, For, GroupBy, GroupKey, Let, OrderKey, Slot,
    Window, WindowCondition,
};
use crate::{BuiltinId, Result};

impl Compiler<'_> {
    pub fn flwor(&mut self, written: &[ast::Clause], result: &ast::Expr) -> Result<K> {
        let outer = self.scope.depth();
        let mut clauses = Vec::new();
        for clause in written {
            let clause = match clause {
                ast::Clause::For(clause) => Clause::For(self.for_clause(clause)?),
                ast::Clause::Let(binding) => Clause::Let(self.binding(binding)?),
                ast::Clause::Window(window) => Clause::Window(Box::new(self.window(window)?)),
                ast::Clause::Where(condition) => Clause::Where(self.expr(condition)?),
                ast::Clause::Count(name) => Clause::Count(self.bind(name)?),
                ast::Clause::OrderBy(keys) => Clause::OrderBy(
                    keys.iter().map(|key| self.order_key(key)).collect::<Result<_>>()?,
                ),
                ast::Clause::GroupBy(keys) => {
                    for key in keys {
                        clauses.extend(self.key_binding(key)?.map(Clause::Let));
                    }
                    Clause::GroupBy(self.group_by(keys, outer)?)
                }
            };
            clauses.push(clause);
        }
        let mut flwor = Flwor { clauses, result: self.expr(result)? };
        drop_unused_collections(&mut flwor);
        Ok(K::Flwor(Box::new(flwor)))
    }

    pub fn binding(&mut self, written: &ast::Binding) -> Result<Let> {
        let value = self.expr(&written.value)?;
        self.bind_value(&written.variable, value)
    }

    fn bind_value(&mut self, variable: &ast::Variable, value: Expr) -> Result<Let> {
        let declared = self.statics.declared_type(variable.declared.as_ref())?;
        Ok(Let { slot: self.bind(&variable.name)?, declared, value })
    }

    fn for_clause(&mut self, clause: &ast::For) -> Result<For> {
        let outer = self.scope.depth();
        let Let { slot, declared, value } = self.binding(&clause.binding)?;
        let bind = |name| self.bind_distinct(name, outer, "XQST0089");
        let position = clause.position.as_ref().map(bind).transpose()?;
        Ok(For { slot, position, declared, allowing_empty: clause.allowing_empty, source: value })
    }

    fn window(&mut self, window: &ast::Window) -> Result<Window> {
        let (outer, variable) = (self.scope.depth(), &window.binding.variable);
        Ok(Window {
            kind: window.kind,
            source: self.expr(&window.binding.value)?,
            start: self.window_condition(&window.start, outer)?,
            end: window.end.as_ref().map(|end| self.window_condition(end, outer)).transpose()?,
            only_end: window.only_end,
            declared: self.statics.declared_type(variable.declared.as_ref())?,
            slot: self.bind_distinct(&variable.name, outer, "XQST0103")?,
        })
    }

    fn window_condition(
        &mut self,
        condition: &ast::WindowCondition,
        outer: usize,
    ) -> Result<WindowCondition> {
        let mut bind = |name: &Option<ast::Name>| {
            name.as_ref().map(|name| self.bind_distinct(name, outer, "XQST0103")).transpose()
        };
        Ok(WindowCondition {
            current: bind(&condition.current)?,
            position: bind(&condition.position)?,
            previous: bind(&condition.previous)?,
            next: bind(&condition.next)?,
            when: self.expr(&condition.when)?,
        })
    }

    fn key_collation(&self, literal: Option<&ast::UriLiteral>) -> Result<Collation> {
        let named = |literal| self.statics.named_collation(literal, "XQST0076");
        literal.map_or_else(|| Ok(self.statics.default_collation.clone()), named)
    }

    fn order_key(&mut self, key: &ast::OrderKey) -> Result<OrderKey> {
        Ok(OrderKey {
            value: self.expr(&key.value)?,
            direction: if key.descending { Direction::Descending } else { Direction::Ascending },
            empty: key.empty.unwrap_or(self.settings.empty_order),
            collation: self.key_collation(key.collation.as_ref())?,
        })
    }

    /// The `let` that `group by $key := value` implies. A declared type applies to the atomized value.
    fn key_binding(&mut self, key: &ast::GroupingKey) -> Result<Option<Let>> {
        let Some(value) = &key.value else { return Ok(None) };
        let mut value = self.expr(value)?;
        if key.variable.declared.is_some() {
            value = Expr::new(self.builtin(BuiltinId::Data, vec![value.take()])?, value.span);
        }
        self.bind_value(&key.variable, value).map(Some)
    }

    /// Gives a new slot to each variable of the FLWOR expression: all but the first `outer` ones in scope.
    fn group_by(&mut self, written: &[ast::GroupingKey], outer: usize) -> Result<GroupBy> {
        let mut sources = Vec::new();
        for ast::GroupingKey { variable: ast::Variable { name, .. }, .. } in written {
            let Some(slot) = self.bound_since(outer, name)? else {
                let message =
                    format!("${name} is not bound by an earlier clause of this expression");
                return Err(self.statics.error("XQST0094", message, name.span));
            };
            sources.push((slot, self.statics.span(name.span)));
        }
        let span = sources.first().map(|(_, span)| *span).unwrap_or_default();
        let mut collected = Vec::new();
        for slot in self.scope.leave(outer) {
            collected.push((Expr::new(K::Local(slot), span), self.rebind(slot)));
        }
        let mut keys = Vec::new();
        for (key, (slot, span)) in written.iter().zip(sources) {
            let collation = self.key_collation(key.collation.as_ref())?;
            let value = Expr::new(K::Local(slot), span);
            keys.push(GroupKey { value, slot: self.rebind(slot), collation });
        }
        Ok(GroupBy { keys, collected })
    }

    fn rebind(&mut self, slot: Slot) -> Slot {
        self.bind_resolved(self.scope.name(slot).clone())
    }
}

/// Keeps `group by` from gathering the values of variables that nothing reads.
fn drop_unused_collections(flwor: &mut Flwor) {
    if !flwor.clauses.iter().any(|clause| matches!(clause, Clause::GroupBy(_))) {
        return;
    }
    let mut read: HashSet<Slot> = flwor.result.free_slots().into_iter().collect();
    for clause in flwor.clauses.iter_mut().rev() {
        if let Clause::GroupBy(group) = clause {
            group.collected.retain(|(_, slot)| read.contains(slot));
        }
        clause.for_each_child(&mut |expr| read.extend(expr.free_slots()));
    }
}
