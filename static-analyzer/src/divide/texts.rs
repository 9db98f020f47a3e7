//! Tests on the string value of a large node that need only a little of it.

use std::sync::Arc;

use xcleave_xml::chars::is_space;
use xcleave_xquery::ir::{CastTarget, Expr, ExprKind};
use xcleave_xquery::{AtomicType, BuiltinId};

use super::calls::focus_or_variable;
use super::{Divider, Size, Usage};
use crate::build::{self, as_call};
use crate::facts;
use crate::plan::{Case, HostOp, LargeOp, TextFold, TextPart};

/// The node whose string value an expression gives, and how that is changed on the way.
fn text_of(expr: &Expr, keeps: TextPart) -> Option<(&Expr, TextFold)> {
    if focus_or_variable(expr) {
        return Some((expr, TextFold { keeps, translation: None, collapses: false, case: None }));
    }
    let (id, [operand, others @ ..]) = as_call(expr)? else { return None };
    let (node, fold) = text_of(operand, keeps)?;
    let fold = match (id, others, fold.case) {
        (BuiltinId::String | BuiltinId::Data, [], _) => fold,
        (BuiltinId::NormalizeSpace, [], _) => TextFold { collapses: true, ..fold },
        (BuiltinId::LowerCase, [], None) => TextFold { case: Some(Case::Lower), ..fold },
        (BuiltinId::UpperCase, [], None) => TextFold { case: Some(Case::Upper), ..fold },
        (BuiltinId::Translate, [from, to], None) if fold.translation.is_none() => {
            let (from, to) = (as_string(from)?, as_string(to)?);
            let leaves_spaces = from.chars().count() <= to.chars().count()
                && !from.contains(is_space)
                && !to.contains(is_space);
            let translation = (leaves_spaces || !fold.collapses).then(|| Arc::new([from, to]))?;
            TextFold { translation: Some(translation), ..fold }
        }
        _ => return None,
    };
    Some((node, fold))
}

fn as_string(expr: &Expr) -> Option<String> {
    let ExprKind::Literal(value) = &expr.kind else { return None };
    Some(value.single()?.as_atomic()?.as_str()?.into())
}

/// Whether its values are written in digits, with only a few other characters.
fn is_mostly_digits(target: CastTarget) -> bool {
    use AtomicType::{Boolean, Date, DateTime, Duration, GYear, Time};
    matches!(target, CastTarget::Atomic(it)
        if it.is_numeric() || matches!(it.primitive(), Boolean | Date | DateTime | Duration | GYear | Time))
}

impl Divider<'_> {
    /// Binds the document or its root to a variable where a function or a comparison starts from it, as a test names its
    /// node twice. Tells whether it has.
    pub(super) fn name_top_node(&mut self, expr: &mut Expr) -> bool {
        let (span, mut operand) = (expr.span, &mut *expr);
        while matches!(
            operand.kind,
            ExprKind::Builtin(_) | ExprKind::GeneralCompare(_) | ExprKind::ValueCompare(_)
        ) {
            let mut first = None;
            operand.for_each_child_mut(&mut |child| _ = first.get_or_insert(child));
            let Some(first) = first else { return false };
            if matches!(self.plan.operator(first), Some(&HostOp::Results(stage)) if self.plan.top_node_of(stage).is_some())
            {
                let slot = self.slots.fresh();
                let top = std::mem::replace(first, build::local(slot, first.span));
                *expr = build::flwor(vec![build::let_clause(slot, top)], expr.take(), span);
                return true;
            }
            operand = first;
        }
        false
    }

    /// Tells whether `expr` is such a test, and has been rewritten.
    pub(super) fn fold_text(&mut self, expr: &mut Expr, focus: Size, usage: Usage) -> bool {
        let (text, strings, keeps) = match &mut expr.kind {
            ExprKind::GeneralCompare(test) | ExprKind::ValueCompare(test)
                if test.collation().is_codepoint() =>
            {
                let (text, other) = match facts::is_closed(&test.left) {
                    true => (&mut test.right, &test.left),
                    false => (&mut test.left, &test.right),
                };
                let length = other.as_integer().and_then(|length| usize::try_from(length).ok());
                match (length, &mut text.kind) {
                    (Some(length), ExprKind::Builtin(call))
                        if call.function.id() == Some(BuiltinId::StringLength) =>
                    {
                        (&mut call.args[0], Vec::new(), TextPart::Start(length))
                    }
                    _ => (text, vec![other.clone()], TextPart::Start(0)),
                }
            }
            ExprKind::Castable(cast) if is_mostly_digits(cast.target) => {
                (&mut cast.operand, Vec::new(), TextPart::Literal)
            }
            ExprKind::Builtin(call) => {
                let by_codepoint = call.statics.default_collation.is_codepoint();
                match (call.function.id(), &mut call.args[..]) {
                    (Some(BuiltinId::StartsWith), [text, start]) if by_codepoint => {
                        (text, vec![start.clone()], TextPart::Start(0))
                    }
                    (Some(BuiltinId::EndsWith), [text, end]) if by_codepoint => {
                        (text, vec![end.clone()], TextPart::End)
                    }
                    (Some(BuiltinId::Contains), [text, part]) if by_codepoint => {
                        (text, vec![part.clone()], TextPart::Match)
                    }
                    (Some(BuiltinId::Substring), [text, start, length])
                        if let Some((start, length)) =
                            start.as_integer().zip(length.as_integer())
                            && let Ok(end) = usize::try_from(start.saturating_add(length)) =>
                    {
                        (text, Vec::new(), TextPart::Start(end))
                    }
                    (Some(BuiltinId::Number), [text]) => (text, Vec::new(), TextPart::Literal),
                    (Some(BuiltinId::Matches), [_, pattern @ ..]) => {
                        let pattern = pattern.to_vec();
                        (expr, pattern, TextPart::Pattern)
                    }
                    (Some(BuiltinId::StringLength), _) => (expr, Vec::new(), TextPart::Length),
                    _ if usage == Usage::Truth => (expr, Vec::new(), TextPart::Start(0)),
                    _ => return false,
                }
            }
            _ => return false,
        };
        let measured = match as_call(text) {
            Some((_, [measured, ..])) if matches!(keeps, TextPart::Length | TextPart::Pattern) => {
                measured
            }
            _ => &*text,
        };
        let Some((node, mut fold)) = text_of(measured, keeps) else { return false };
        // A cast collapses spaces itself.
        fold.collapses |= keeps == TextPart::Literal;
        let is_constant = |it: &Expr| facts::is_closed(it) && self.is_self_contained(it);
        let mut node = node.clone();
        if !strings.iter().all(is_constant) || !self.visit(&mut node, focus, Usage::Tags) {
            return false;
        }
        // Only the node is rewritten, so that the operand does not come here again.
        let mut whole = text.take();
        build::rewrite(&mut whole, &mut |it| {
            focus_or_variable(it) && (self.visit(it, focus, Usage::Content), true).1
        });
        let args = [node, whole].into_iter().chain(strings).collect();
        *text = self.operator(LargeOp::Text(fold), args, text.span);
        true
    }
}
