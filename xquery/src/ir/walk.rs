//! Generic traversal of expressions.

use super::{Clause, Constructor, Expr, ExprKind, Name, Slot, Update};

/// Defines a traversal once for shared and once for exclusive references.
macro_rules! traversal {
    ($name:ident, $iter:ident $(, $m:tt)?) => {
        impl Expr {
            /// Visits the direct subexpressions in the order in which they are evaluated. The bodies of functions
            /// are not subexpressions.
            pub fn $name<'e>(&'e $($m)? self, visit: &mut dyn FnMut(&'e $($m)? Expr)) {
                use ExprKind as K;
                match &$($m)? self.kind {
                    K::Literal(_) | K::Local(_) | K::Global(_) | K::ContextItem | K::Root => {}
                    K::Position | K::Last | K::BuiltinItem(..) => {}
                    K::Sequence(all) | K::And(all) | K::Or(all) | K::Call(_, all) | K::SquareArray(all)
                    | K::Host { args: all, .. } => all.$iter().for_each(visit),
                    K::Range(left, right) | K::Path(left, right) | K::Filter(left, right) | K::SimpleMap(left, right)
                    | K::Set(_, left, right) | K::NodeCompare(_, left, right) | K::Arithmetic(_, left, right) => {
                        visit(left);
                        visit(right);
                    }
                    K::Unary(_, only) | K::InstanceOf(only, _) | K::Treat(only, _) | K::CurlyArray(only) => visit(only),
                    K::Step(step) => step.predicates.$iter().for_each(visit),
                    K::Flwor(flwor) => {
                        flwor.clauses.$iter().for_each(|clause| clause.$name(visit));
                        visit(&$($m)? flwor.result);
                    }
                    K::Quantified(quantified) => {
                        visit(&$($m)? quantified.source);
                        visit(&$($m)? quantified.condition);
                    }
                    K::If(condition, then, otherwise) => {
                        visit(condition);
                        visit(then);
                        visit(otherwise);
                    }
                    K::Switch(switch) => {
                        visit(&$($m)? switch.operand);
                        for case in &$($m)? switch.cases {
                            case.values.$iter().for_each(&mut *visit);
                            visit(&$($m)? case.result);
                        }
                        visit(&$($m)? switch.default);
                    }
                    K::Typeswitch(switch) => {
                        visit(&$($m)? switch.operand);
                        switch.cases.$iter().for_each(|case| visit(&$($m)? case.result));
                    }
                    K::Try(attempt) => {
                        visit(&$($m)? attempt.body);
                        attempt.catches.$iter().for_each(|catch| visit(&$($m)? catch.result));
                    }
                    K::GeneralCompare(comparison) | K::ValueCompare(comparison) => {
                        visit(&$($m)? comparison.left);
                        visit(&$($m)? comparison.right);
                    }
                    K::Cast(cast) | K::Castable(cast) => visit(&$($m)? cast.operand),
                    K::Builtin(call) => call.args.$iter().for_each(visit),
                    K::DynamicCall(function, args) => {
                        visit(function);
                        args.$iter().for_each(visit);
                    }
                    K::PartialCall(function, args) => {
                        visit(function);
                        args.$iter().flatten().for_each(visit);
                    }
                    K::Closure(closure) => closure.captured.$iter().for_each(visit),
                    K::Map(entries) => {
                        for (key, value) in entries {
                            visit(key);
                            visit(value);
                        }
                    }
                    K::Lookup(base, key) => {
                        visit(base);
                        key.$iter().for_each(|key| visit(key));
                    }
                    K::Construct(constructor) => constructor.$name(visit),
                    K::Update(update) => update.$name(visit),
                }
            }
        }

        impl Clause {
            /// Visits the expressions of the clause.
            pub fn $name<'e>(&'e $($m)? self, visit: &mut dyn FnMut(&'e $($m)? Expr)) {
                match self {
                    Clause::For(clause) => visit(&$($m)? clause.source),
                    Clause::Let(clause) => visit(&$($m)? clause.value),
                    Clause::Where(condition) => visit(condition),
                    Clause::Count(_) => {}
                    Clause::Window(window) => {
                        visit(&$($m)? window.source);
                        visit(&$($m)? window.start.when);
                        window.end.$iter().for_each(|end| visit(&$($m)? end.when));
                    }
                    Clause::GroupBy(group) => {
                        group.keys.$iter().for_each(|key| visit(&$($m)? key.value));
                        group.collected.$iter().for_each(|(value, _)| visit(value));
                    }
                    Clause::OrderBy(keys) => keys.$iter().for_each(|key| visit(&$($m)? key.value)),
                }
            }
        }

        impl Constructor {
            /// Visits the expressions that give the name and the content.
            pub fn $name<'e>(&'e $($m)? self, visit: &mut dyn FnMut(&'e $($m)? Expr)) {
                match self {
                    Constructor::Document { content, .. } | Constructor::Text(content) | Constructor::Comment(content) => {
                        visit(content)
                    }
                    Constructor::Element(super::Element { name, content, .. })
                    | Constructor::Attribute { name, value: content } => {
                        if let Name::Computed(name, _) = name {
                            visit(name);
                        }
                        content.$iter().for_each(visit);
                    }
                    Constructor::Instruction { target: name, data: content }
                    | Constructor::Namespace { prefix: name, uri: content } => {
                        visit(name);
                        visit(content);
                    }
                }
            }
        }

        impl Update {
            /// Visits the operands.
            pub fn $name<'e>(&'e $($m)? self, visit: &mut dyn FnMut(&'e $($m)? Expr)) {
                match self {
                    Update::Delete { target } => visit(target),
                    Update::Insert { source: first, target: second, .. }
                    | Update::Replace { target: first, replacement: second, .. }
                    | Update::ReplaceValue { target: first, value: second }
                    | Update::Rename { target: first, name: second, .. } => {
                        visit(first);
                        visit(second);
                    }
                    Update::Copy { copies, modify, result, .. } => {
                        copies.$iter().for_each(|copy| visit(&$($m)? copy.source));
                        visit(modify);
                        visit(result);
                    }
                    Update::Invoke { function, args } => {
                        visit(function);
                        args.$iter().for_each(visit);
                    }
                }
            }
        }
    };
}

traversal!(for_each_child, iter);
traversal!(for_each_child_mut, iter_mut, mut);

impl Expr {
    /// Visits the direct subexpressions that are evaluated with the focus of this one.
    pub fn for_each_child_in_focus<'e>(&'e self, visit: &mut dyn FnMut(&'e Expr)) {
        match &self.kind {
            ExprKind::Path(left, _) | ExprKind::Filter(left, _) | ExprKind::SimpleMap(left, _) => {
                visit(left)
            }
            ExprKind::Step(_) => {}
            _ => self.for_each_child(visit),
        }
    }

    /// Visits this expression and all below it, parents first.
    pub fn walk<'e>(&'e self, visit: &mut dyn FnMut(&'e Expr)) {
        visit(self);
        crate::stack::grow(|| self.for_each_child(&mut |child| child.walk(visit)));
    }

    /// Whether this expression or one below it passes `test`.
    pub fn contains(&self, test: &dyn Fn(&Expr) -> bool) -> bool {
        let mut found = false;
        self.walk(&mut |expr| found = found || test(expr));
        found
    }

    /// The variables that this expression itself binds for its subexpressions.
    pub fn bound_slots(&self) -> Vec<Slot> {
        use ExprKind as K;
        match &self.kind {
            K::Flwor(flwor) => flwor.clauses.iter().flat_map(Clause::bound_slots).collect(),
            K::Quantified(quantified) => vec![quantified.slot],
            K::Typeswitch(switch) => switch.cases.iter().filter_map(|case| case.slot).collect(),
            K::Try(attempt) => attempt.catches.iter().flat_map(|catch| catch.slots).collect(),
            K::Update(update) if let Update::Copy { copies, .. } = &**update => {
                copies.iter().map(|copy| copy.slot).collect()
            }
            _ => Vec::new(),
        }
    }

    /// The local variables that it reads and does not bind, in ascending order.
    pub fn free_slots(&self) -> Vec<Slot> {
        let (mut read, mut bound) = (Vec::new(), Vec::new());
        self.walk(&mut |expr| match expr.kind {
            ExprKind::Local(slot) => read.push(slot),
            _ => bound.extend(expr.bound_slots()),
        });
        read.sort_unstable();
        read.dedup();
        bound.sort_unstable();
        read.retain(|slot| bound.binary_search(slot).is_err());
        read
    }

    /// Gives a variable another slot, wherever it is bound or read.
    pub fn rename_slot(&mut self, from: Slot, to: Slot) {
        use ExprKind as K;
        let slots: Vec<&mut Slot> = match &mut self.kind {
            K::Local(slot) => vec![slot],
            K::Flwor(flwor) => flwor.clauses.iter_mut().flat_map(Clause::bound_slots_mut).collect(),
            K::Quantified(quantified) => vec![&mut quantified.slot],
            K::Typeswitch(switch) => switch.cases.iter_mut().flat_map(|it| &mut it.slot).collect(),
            K::Try(attempt) => attempt.catches.iter_mut().flat_map(|it| &mut it.slots).collect(),
            K::Update(update) => match &mut **update {
                Update::Copy { copies, .. } => copies.iter_mut().map(|it| &mut it.slot).collect(),
                _ => Vec::new(),
            },
            _ => Vec::new(),
        };
        slots.into_iter().filter(|slot| **slot == from).for_each(|slot| *slot = to);
        crate::stack::grow(|| self.for_each_child_mut(&mut |child| child.rename_slot(from, to)));
    }
}
