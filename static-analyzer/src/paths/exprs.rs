//! What each kind of expression reads of its operands, and passes on.

use xcleave_xml::project::{Need, Projection};
use xcleave_xquery::ir::{Clause, Constructor, Expr, ExprKind, Name, Slot, Span};
use xcleave_xquery::{ItemType, SequenceType};

use super::path_set::{PathSet, Traits, TreeId};
use super::steps::PathRole;
use super::{BodyScope, PathAnalysis};
use crate::plan::HostOp;

impl PathAnalysis<'_> {
    pub(super) fn visit(&mut self, expr: &Expr, focus: &PathSet, scope: &mut BodyScope) -> PathSet {
        use ExprKind as K;
        let span = expr.span;
        match &expr.kind {
            K::Literal(_) | K::Position | K::Last => PathSet::default(),
            K::Local(slot) => scope.variables.get(slot).cloned().unwrap_or_default(),
            K::Global(id) => self.global(*id),
            K::ContextItem => focus.clone(),
            K::Root => self.root(focus, span),
            K::Path(..) | K::Step(_) | K::Filter(..) | K::Set(..) => {
                self.path(expr, focus, scope, PathRole::Inner)
            }
            K::Sequence(_) => self.operands(expr, focus, scope).with(Traits::MANY),
            K::SimpleMap(left, right) => {
                let items = self.visit(left, focus, scope);
                self.visit(right, &items.one(), scope).with(Traits::MANY)
            }
            K::Flwor(flwor) => {
                self.clauses(&flwor.clauses, focus, scope);
                self.visit(&flwor.result, focus, scope).with(Traits::MANY)
            }
            K::Quantified(quantified) => {
                let items = self.visit(&quantified.source, focus, scope);
                self.bind(quantified.slot, items.one(), quantified.declared.as_ref(), scope, span);
                self.visit(&quantified.condition, focus, scope);
                PathSet::default()
            }
            K::If(condition, then, otherwise) => {
                self.visit(condition, focus, scope);
                self.visit(then, focus, scope).or(self.visit(otherwise, focus, scope))
            }
            K::Switch(switch) => {
                for operand in
                    switch.cases.iter().flat_map(|case| &case.values).chain([&switch.operand])
                {
                    self.atomize(operand, focus, scope);
                }
                let results = switch.cases.iter().map(|case| &case.result).chain([&switch.default]);
                results.fold(PathSet::default(), |value, result| {
                    value.or(self.visit(result, focus, scope))
                })
            }
            K::Typeswitch(switch) => {
                let operand = self.visit(&switch.operand, focus, scope);
                switch.cases.iter().fold(PathSet::default(), |value, case| {
                    case.types
                        .iter()
                        .for_each(|declared| self.match_type(&operand, declared, span));
                    scope.variables.extend(case.slot.map(|slot| (slot, operand.clone())));
                    value.or(self.visit(&case.result, focus, scope))
                })
            }
            K::Try(attempt) => {
                // `fn:error` can hand nodes to a `catch`.
                let thrown = self.escape(&PathSet::default(), span);
                scope
                    .variables
                    .extend(attempt.catches.iter().map(|catch| (catch.slots[2], thrown.clone())));
                self.operands(expr, focus, scope)
            }
            K::And(_) | K::Or(_) => (self.operands(expr, focus, scope), PathSet::default()).1,
            K::Range(..)
            | K::GeneralCompare(_)
            | K::ValueCompare(_)
            | K::Arithmetic(..)
            | K::Unary(..)
            | K::Cast(_)
            | K::Castable(_) => {
                expr.for_each_child(&mut |operand| self.atomize(operand, focus, scope));
                PathSet::default()
            }
            K::NodeCompare(..) => {
                let operands = self.operands(expr, focus, scope);
                self.order(&operands);
                PathSet::default()
            }
            K::InstanceOf(operand, declared) | K::Treat(operand, declared) => {
                let value = self.visit(operand, focus, scope);
                self.match_type(&value, declared, span);
                if matches!(expr.kind, K::Treat(..)) { value } else { PathSet::default() }
            }
            K::Builtin(call) => self.builtin(call, focus, scope, span),
            K::BuiltinItem(function, _) => self.builtin_item(*function, focus, span),
            K::Call(id, args) => self.call(*id, args, focus, scope),
            K::Closure(closure) => {
                self.opaque_function(closure.function);
                self.escape_operands(expr, focus, scope)
            }
            K::DynamicCall(..)
            | K::PartialCall(..)
            | K::Map(_)
            | K::SquareArray(_)
            | K::CurlyArray(_)
            | K::Lookup(..) => self.escape_operands(expr, focus, scope),
            K::Construct(constructor) => self.constructor(constructor, focus, scope),
            K::Update(update) => self.update(update, focus, scope, span),
            K::Host { id, args } => self.operator(&self.plan.operators[*id], args, focus, scope),
        }
    }

    /// The items of all direct subexpressions, which have the focus of `expr`.
    fn operands(&mut self, expr: &Expr, focus: &PathSet, scope: &mut BodyScope) -> PathSet {
        let mut value = PathSet::default();
        expr.for_each_child(&mut |operand| {
            value = self.visit(operand, focus, scope).or(std::mem::take(&mut value))
        });
        value
    }

    fn escape_operands(&mut self, expr: &Expr, focus: &PathSet, scope: &mut BodyScope) -> PathSet {
        let operands = self.operands(expr, focus, scope);
        self.escape(&operands, expr.span)
    }

    pub(super) fn atomize(&mut self, expr: &Expr, focus: &PathSet, scope: &mut BodyScope) {
        let value = self.visit(expr, focus, scope);
        self.require(&value, Need::Text, expr.span);
    }

    /// Visits an expression whose nodes are copied.
    pub(super) fn copy(&mut self, expr: &Expr, focus: &PathSet, scope: &mut BodyScope) -> PathSet {
        let value = self.visit(expr, focus, scope);
        self.require(&value, Need::Subtree, expr.span);
        value
    }

    pub(super) fn match_type(&mut self, value: &PathSet, declared: &SequenceType, span: Span) {
        if let ItemType::Node(test) = &declared.item {
            self.match_test(value, test, span);
        }
    }

    fn bind(
        &mut self,
        slot: Slot,
        value: PathSet,
        declared: Option<&SequenceType>,
        scope: &mut BodyScope,
        span: Span,
    ) {
        declared.into_iter().for_each(|declared| self.match_type(&value, declared, span));
        scope.variables.insert(slot, value);
    }

    pub(super) fn clauses(&mut self, clauses: &[Clause], focus: &PathSet, scope: &mut BodyScope) {
        for clause in clauses {
            match clause {
                Clause::For(binding) => {
                    let items = self.visit(&binding.source, focus, scope);
                    self.bind(
                        binding.slot,
                        items.one(),
                        binding.declared.as_ref(),
                        scope,
                        binding.source.span,
                    );
                }
                Clause::Let(binding) => {
                    let value = self.visit(&binding.value, focus, scope);
                    self.bind(
                        binding.slot,
                        value,
                        binding.declared.as_ref(),
                        scope,
                        binding.value.span,
                    );
                }
                Clause::Where(condition) => drop(self.visit(condition, focus, scope)),
                Clause::Count(_) => {}
                Clause::Window(window) => {
                    let items = self.visit(&window.source, focus, scope);
                    for condition in [&window.start].into_iter().chain(&window.end) {
                        let slots = [condition.current, condition.previous, condition.next]
                            .into_iter()
                            .flatten();
                        scope.variables.extend(slots.map(|slot| (slot, items.clone().one())));
                        self.visit(&condition.when, focus, scope);
                    }
                    self.bind(
                        window.slot,
                        items.with(Traits::MANY),
                        window.declared.as_ref(),
                        scope,
                        window.source.span,
                    );
                }
                Clause::GroupBy(group) => {
                    group.keys.iter().for_each(|key| self.atomize(&key.value, focus, scope));
                    for (value, slot) in &group.collected {
                        let value = self.visit(value, focus, scope).with(Traits::MANY);
                        scope.variables.insert(*slot, value);
                    }
                }
                Clause::OrderBy(keys) => {
                    keys.iter().for_each(|key| self.atomize(&key.value, focus, scope))
                }
            }
        }
    }

    fn constructor(
        &mut self,
        constructor: &Constructor,
        focus: &PathSet,
        scope: &mut BodyScope,
    ) -> PathSet {
        match constructor {
            Constructor::Document { content, .. } => drop(self.copy(content, focus, scope)),
            Constructor::Element(element) => {
                if let Name::Computed(name, _) = &element.name {
                    self.atomize(name, focus, scope);
                }
                element.content.iter().for_each(|content| drop(self.copy(content, focus, scope)));
            }
            _ => constructor.for_each_child(&mut |operand| self.atomize(operand, focus, scope)),
        }
        let is_in_tag =
            matches!(constructor, Constructor::Attribute { .. } | Constructor::Namespace { .. });
        PathSet::of(if is_in_tag { Traits::NEW.and(Traits::NEW_ATTRIBUTE) } else { Traits::NEW })
    }

    fn operator(
        &mut self,
        operator: &HostOp,
        args: &[Expr],
        focus: &PathSet,
        scope: &mut BodyScope,
    ) -> PathSet {
        match (operator, args) {
            (&HostOp::Documents(source), _) => {
                let tree = scope
                    .scan
                    .filter(|_| self.plan[source].held.is_none())
                    .map_or(TreeId::Held(source), TreeId::Parts);
                if tree == TreeId::Held(source) {
                    self.restrictions
                        .held
                        .entry(source)
                        .or_insert(self.plan.program.body.expr.span);
                }
                self.projection(tree);
                PathSet::of(Traits::OUTERMOST.and(Traits::MANY))
                    .at([(tree, Projection::DOCUMENT)].into())
            }
            (HostOp::Owned | HostOp::Common(_), [path]) => {
                self.path(path, focus, scope, PathRole::Scanned)
            }
            (HostOp::Siblings(_) | HostOp::Descend | HostOp::ParallelLoop { .. }, [nodes]) => {
                self.visit(nodes, focus, scope)
            }
            (&HostOp::Results(stage), _) => self.stage(stage).first().cloned().unwrap_or_default(),
            (&HostOp::Column(stage, index), _) => {
                args.iter().for_each(|row| drop(self.visit(row, focus, scope)));
                self.stage(stage).get(index + 1).cloned().unwrap_or_default()
            }
            (&HostOp::Lookup { stage, .. }, probes) => {
                probes.iter().for_each(|probe| self.atomize(probe, focus, scope));
                self.stage(stage).first().cloned().unwrap_or_default()
            }
            _ => {
                args.iter().for_each(|argument| drop(self.visit(argument, focus, scope)));
                PathSet::default()
            }
        }
    }
}
