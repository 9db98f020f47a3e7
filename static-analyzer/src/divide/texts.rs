//! Tests on the string value of a large node that need only a little of it.

use xcleave_xquery::BuiltinId;
use xcleave_xquery::ir::{Expr, ExprKind};

use super::calls::focus_or_variable;
use super::{Divider, Size, Usage};
use crate::build::{self, as_call};
use crate::facts;
use crate::plan::{Case, HostOp, LargeOp, TextFold, TextPart};

/// The node whose string value an expression gives, and how that is changed on the way.
fn text_of(expr: &Expr, keeps: TextPart) -> Option<(&Expr, TextFold)> {
    let (id, operand) = match (&expr.kind, as_call(expr)) {
        _ if focus_or_variable(expr) => {
            return Some((expr, TextFold { keeps, collapses: false, case: None }));
        }
        (_, Some((id, [operand]))) => (id, operand),
        _ => return None,
    };
    let (node, fold) = text_of(operand, keeps)?;
    let fold = match (id, fold.case) {
        (BuiltinId::String | BuiltinId::Data, _) => fold,
        (BuiltinId::NormalizeSpace, _) => TextFold { collapses: true, ..fold },
        (BuiltinId::LowerCase, None) => TextFold { case: Some(Case::Lower), ..fold },
        (BuiltinId::UpperCase, None) => TextFold { case: Some(Case::Upper), ..fold },
        _ => return None,
    };
    Some((node, fold))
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
                        (&mut call.args[0], None, TextPart::Start(length))
                    }
                    _ => (text, Some(other), TextPart::Start(0)),
                }
            }
            ExprKind::Builtin(call) => {
                let by_codepoint = call.statics.default_collation.is_codepoint();
                match (call.function.id(), &mut call.args[..]) {
                    (Some(BuiltinId::StartsWith), [text, start]) if by_codepoint => {
                        (text, Some(&*start), TextPart::Start(0))
                    }
                    (Some(BuiltinId::EndsWith), [text, end]) if by_codepoint => {
                        (text, Some(&*end), TextPart::End)
                    }
                    (Some(BuiltinId::Contains), [text, part]) if by_codepoint => {
                        (text, Some(&*part), TextPart::Match)
                    }
                    (Some(BuiltinId::StringLength), _) => (expr, None, TextPart::Length),
                    _ if usage == Usage::Truth => (expr, None, TextPart::Start(0)),
                    _ => return false,
                }
            }
            _ => return false,
        };
        let measured = match as_call(text) {
            Some((_, [measured])) if keeps == TextPart::Length => measured,
            _ => &*text,
        };
        let Some((node, fold)) = text_of(measured, keeps) else { return false };
        let is_constant = |it: &Expr| facts::is_closed(it) && self.is_self_contained(it);
        let mut node = node.clone();
        if !strings.is_none_or(is_constant) || !self.visit(&mut node, focus, Usage::Tags) {
            return false;
        }
        // Only the node is rewritten, so that the operand does not come here again.
        let mut whole = text.take();
        build::rewrite(&mut whole, &mut |it| {
            focus_or_variable(it) && (self.visit(it, focus, Usage::Content), true).1
        });
        let args = [node, whole].into_iter().chain(strings.cloned()).collect();
        *text = self.operator(LargeOp::Text(fold), args, text.span);
        true
    }
}
