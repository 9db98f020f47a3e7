//! Translates expressions.

use xcleave_atomic::{Atomic, AtomicType};
use xcleave_syntax::ast::{self, BinaryOp, ExprKind as A};
use xcleave_xml::NodeKind;

use super::scope::Compiler;
use crate::ir::{Axis, Cast, CastTarget, Comparison, Expr, ExprKind as K, NodeTest, Sign, Step};
use crate::{BuiltinId, Error, Locate, Result, Sequence, SequenceBuilder, stack};

impl Compiler<'_> {
    pub fn expr(&mut self, expr: &ast::Expr) -> Result<Expr> {
        let span = self.statics.span(expr.span);
        Ok(Expr::new(stack::grow(|| self.kind(expr)).at(span)?, span))
    }

    pub fn boxed(&mut self, expr: &ast::Expr) -> Result<Box<Expr>> {
        self.expr(expr).map(Box::new)
    }

    pub fn exprs(&mut self, exprs: &[ast::Expr]) -> Result<Vec<Expr>> {
        exprs.iter().map(|expr| self.expr(expr)).collect()
    }

    fn kind(&mut self, expr: &ast::Expr) -> Result<K> {
        match &expr.kind {
            A::Integer(text) => number(text, AtomicType::Integer),
            A::Decimal(text) => number(text, AtomicType::Decimal),
            A::Double(text) => number(text, AtomicType::Double),
            A::String(text) => Ok(K::Literal(text.as_str().into())),
            A::Variable(name) => self.variable(name),
            A::ContextItem => Ok(K::ContextItem),
            A::Sequence(parts) => self.exprs(parts).and_then(sequence),

            A::Flwor(clauses, result) => self.scoped(|this| this.flwor(clauses, result)),
            A::Quantified { quantifier, bindings, test } => {
                self.scoped(|this| this.quantified(*quantifier, bindings, test))
            }
            A::If { condition, then, otherwise } => {
                Ok(K::If(self.boxed(condition)?, self.boxed(then)?, self.boxed(otherwise)?))
            }
            A::Switch { operand, cases, default } => self.switch(operand, cases, default),
            A::Typeswitch { operand, cases, default } => self.typeswitch(operand, cases, default),
            A::Try { body, catches } => self.try_catch(body, catches),

            A::Or(operands) => self.exprs(operands).map(K::Or),
            A::And(operands) => self.exprs(operands).map(K::And),
            A::Concat(operands) => {
                self.exprs(operands).and_then(|operands| self.builtin(BuiltinId::Concat, operands))
            }
            A::Binary(op, left, right) => self.binary(*op, left, right),
            A::Unary(sign, operand) => self.boxed(operand).map(|operand| unary(*sign, operand)),
            A::InstanceOf(operand, expected) => Ok(K::InstanceOf(
                self.boxed(operand)?,
                self.statics.sequence_type(expected)?.into(),
            )),
            A::TreatAs(operand, expected) => {
                Ok(K::Treat(self.boxed(operand)?, self.statics.sequence_type(expected)?.into()))
            }
            A::CastableAs(operand, target) => self.cast(operand, target).map(K::Castable),
            A::CastAs(operand, target) => self.cast(operand, target).map(folded_cast),

            A::Root => Ok(K::Root),
            A::Path(left, right) => Ok(path(self.boxed(left)?, self.boxed(right)?)),
            A::Step(step) => self.step(step),
            A::Filter(base, predicate) => Ok(K::Filter(self.boxed(base)?, self.boxed(predicate)?)),
            A::SimpleMap(left, right) => Ok(K::SimpleMap(self.boxed(left)?, self.boxed(right)?)),

            A::Call(name, args) => self.call(name, args),
            A::DynamicCall(target, args) => {
                self.boxed(target).and_then(|target| self.dynamic_call(target, args))
            }
            A::FunctionRef(name, arity) => self.function_reference(name, *arity),
            A::InlineFunction(function) => self.inline_function(function, expr.span),
            A::Map(entries) => entries
                .iter()
                .map(|(key, value)| Ok((self.expr(key)?, self.expr(value)?)))
                .collect::<Result<_>>()
                .map(K::Map),
            A::SquareArray(members) => self.exprs(members).map(K::SquareArray),
            A::CurlyArray(items) => self.boxed(items).map(K::CurlyArray),
            A::Lookup(base, None) => Ok(K::Lookup(self.boxed(base)?, None)),
            A::Lookup(base, Some(key)) => Ok(K::Lookup(self.boxed(base)?, Some(self.boxed(key)?))),
            A::StringConstructor(parts) => self.string_constructor(parts, expr.span),

            A::DirectElement(element) => self.direct_element(element, expr.span),
            A::Computed(constructor) => self.computed(constructor),

            A::Ordered(inner) | A::Unordered(inner) => self.expr(inner).map(|inner| inner.kind),
            A::Validate(_) => {
                Err(Error::new("XQST0075", "validate is not supported, since schemas are not"))
            }
            A::Extension(pragmas, inner) => self.extension(pragmas, inner.as_deref()),
            A::Update(update) => {
                self.scoped(|this| this.update(update)).map(|update| K::Update(Box::new(update)))
            }
        }
    }

    fn binary(&mut self, op: BinaryOp, left: &ast::Expr, right: &ast::Expr) -> Result<K> {
        let (left, right) = (self.boxed(left)?, self.boxed(right)?);
        let comparison = |op, left: Box<Expr>, right: Box<Expr>| {
            Box::new(Comparison { op, left: *left, right: *right, statics: self.statics.clone() })
        };
        Ok(match op {
            BinaryOp::General(op) => K::GeneralCompare(comparison(op, left, right)),
            BinaryOp::Value(op) => K::ValueCompare(comparison(op, left, right)),
            BinaryOp::Node(op) => K::NodeCompare(op, left, right),
            BinaryOp::Range => K::Range(left, right),
            BinaryOp::Arithmetic(op) => K::Arithmetic(op, left, right),
            BinaryOp::Set(op) => K::Set(op, left, right),
        })
    }

    fn cast(&mut self, operand: &ast::Expr, written: &ast::SingleType) -> Result<Box<Cast>> {
        let (target, statics) = (self.statics.cast_target(&written.name)?, self.statics.clone());
        let operand = self.expr(operand)?;
        Ok(Box::new(Cast { operand, target, allows_empty: written.optional, statics }))
    }

    fn step(&mut self, step: &ast::Step) -> Result<K> {
        let axis = step.axis;
        let test = match &step.test {
            ast::NodeTest::Kind(test) => self.statics.kind_test(test)?,
            ast::NodeTest::Name(test) if axis == Axis::Attribute => {
                NodeTest::Attribute(self.statics.node_name_test(test, NodeKind::Attribute)?)
            }
            ast::NodeTest::Name(test) => {
                NodeTest::Element(self.statics.node_name_test(test, NodeKind::Element)?)
            }
        };
        Ok(K::Step(Step { axis, test, predicates: self.exprs(&step.predicates)? }))
    }

    /// No pragma is recognized.
    fn extension(&mut self, pragmas: &[ast::Name], inner: Option<&ast::Expr>) -> Result<K> {
        for name in pragmas {
            self.statics.qname(name, "")?;
        }
        let inner = inner.ok_or_else(|| {
            Error::new("XQST0079", "the pragma is not known, so the braces need an expression")
        })?;
        self.expr(inner).map(|inner| inner.kind)
    }
}

fn number(text: &str, kind: AtomicType) -> Result<K> {
    let value =
        Atomic::parse(text, kind).map_err(|error| Error::new("FOAR0002", error.message()))?;
    Ok(K::Literal(value.into()))
}

fn sequence(parts: Vec<Expr>) -> Result<K> {
    let mut constants = SequenceBuilder::new();
    for part in &parts {
        let K::Literal(value) = &part.kind else { return Ok(K::Sequence(parts)) };
        constants.append(value.clone())?;
    }
    Ok(K::Literal(constants.finish()))
}

fn unary(sign: Sign, operand: Box<Expr>) -> K {
    match (sign, operand.as_constant().map(Atomic::negate)) {
        (Sign::Minus, Some(Ok(negated))) => K::Literal(negated.into()),
        _ => K::Unary(sign, operand),
    }
}

/// Casts a constant once, rather than for each record. A cast that fails is left to fail when it is reached.
pub(super) fn folded_cast(cast: Box<Cast>) -> K {
    match (cast.operand.as_constant(), cast.target) {
        (Some(value), CastTarget::Atomic(target)) => {
            let folded = value.cast_in(target, &|prefix| cast.statics.resolve_prefix(prefix));
            folded.map_or(K::Cast(cast), |value| K::Literal(Sequence::from(value)))
        }
        _ => K::Cast(cast),
    }
}

/// Makes `left/right`. `a//b` becomes `a/descendant::b` where no predicate of `b` can tell the difference.
fn path(mut left: Box<Expr>, mut right: Box<Expr>) -> K {
    if let (K::Path(origin, middle), K::Step(step)) = (&mut left.kind, &mut right.kind)
        && matches!(&middle.kind, K::Step(Step { axis: Axis::DescendantOrSelf, test: NodeTest::Any, predicates }) if predicates.is_empty())
        && step.axis == Axis::Child
        && !step.predicates.iter().any(Expr::may_be_positional)
    {
        step.axis = Axis::Descendant;
        return K::Path(Box::new(origin.take()), right);
    }
    K::Path(left, right)
}
