//! The names of constructed nodes.

use std::borrow::Cow;

use smol_str::SmolStr;
use xcleave_atomic::{Atomic, resolve_qname};
use xcleave_xml::{NodeKind, QName, chars};

use super::Context;
use crate::ir::{Expr, ExprKind, Name};
use crate::namespaces::{XML, is_forbidden_binding};
use crate::{BuiltinId, Error, Item, Result, Sequence, StaticContext};

/// Reads `Q{uri}local`.
fn expanded_name(text: &str) -> Option<QName> {
    let (uri, local) = text.strip_prefix("Q{")?.split_once('}')?;
    (!uri.contains('{') && chars::is_ncname(local))
        .then(|| QName::new("", &chars::collapse(uri), local))
}

pub(super) fn wrong_type(expected: &str, found: Option<Atomic>) -> Error {
    let message = format!("expected {expected}, found {}", Sequence::from(found).describe());
    Error::new("XPTY0004", message)
}

/// Checks the name of an element or an attribute, and gives an attribute in the XML namespace its prefix.
fn checked(name: Cow<'_, QName>, kind: NodeKind) -> Result<Cow<'_, QName>> {
    let is_attribute = kind == NodeKind::Attribute;
    if is_attribute && name.uri() == XML && name.prefix().is_empty() {
        return Ok(Cow::Owned(QName::new("xml", XML, name.local())));
    }
    if is_forbidden_binding(name.prefix(), name.uri()) || (is_attribute && name.is("", "xmlns")) {
        let code = if is_attribute { "XQDY0044" } else { "XQDY0096" };
        let message = format!("the name {name} misuses a prefix or a namespace that XML reserves");
        return Err(Error::new(code, message));
    }
    Ok(name)
}

impl<'a> Context<'a> {
    #[inline]
    pub(super) fn node_name(&mut self, name: &'a Name, kind: NodeKind) -> Result<Cow<'a, QName>> {
        match name {
            Name::Fixed(name) => checked(Cow::Borrowed(name), kind),
            Name::Computed(expr, statics) => {
                self.computed_name(expr, statics, kind).map(Cow::Owned)
            }
        }
    }

    /// The name that an expression gives to an element or an attribute.
    pub(crate) fn computed_name(
        &mut self,
        expr: &'a Expr,
        statics: &StaticContext,
        kind: NodeKind,
    ) -> Result<QName> {
        if let Some(name) = self.name_at_hand(expr, statics, kind) {
            return checked(Cow::Borrowed(name), kind)
                .map(Cow::into_owned)
                .map_err(|error| error.at(expr.span));
        }
        if let Some((literal, known_kind, name)) = &self.literal_name
            && std::ptr::eq(*literal, expr)
            && *known_kind == kind
        {
            return Ok(name.clone());
        }
        let name = match self.eval_atomic(expr)? {
            Some(Atomic::QName(name)) => name,
            Some(Atomic::String(text, _) | Atomic::Untyped(text, _)) => {
                let text = chars::trim(&text);
                let namespace = |prefix: &str| {
                    statics
                        .resolve_prefix(prefix)
                        .filter(|_| !prefix.is_empty() || kind == NodeKind::Element)
                };
                let name = expanded_name(text).or_else(|| resolve_qname(text, &namespace)?.ok());
                name.ok_or_else(|| {
                    let found = Item::from(text).describe();
                    let message = format!("{found} is not a name with a declared prefix");
                    Error::new("XQDY0074", message).at(expr.span)
                })?
            }
            other => return Err(wrong_type("a name or a string", other).at(expr.span)),
        };
        let name =
            checked(Cow::Owned(name), kind).map_err(|error| error.at(expr.span))?.into_owned();
        if matches!(expr.kind, ExprKind::Literal(_)) {
            self.literal_name = Some((expr, kind, name.clone()));
        }
        Ok(name)
    }

    /// The name of a node at hand, if that is the name which `expr` gives.
    #[inline]
    fn name_at_hand(&self, expr: &Expr, statics: &StaticContext, kind: NodeKind) -> Option<&QName> {
        let ExprKind::Builtin(call) = &expr.kind else { return None };
        let (id, name) = (call.function.id()?, self.node_at_hand(call.args.first()?)?.name()?);
        let stays_unqualified = || {
            name.uri().is_empty()
                && (kind != NodeKind::Element
                    || statics.resolve_prefix("").is_none_or(|uri| uri.is_empty()))
        };
        (id == BuiltinId::NodeName
            || matches!(id, BuiltinId::Name | BuiltinId::LocalName) && stays_unqualified())
        .then_some(name)
    }

    /// The target that an expression gives to a processing instruction.
    pub(crate) fn instruction_target(&mut self, expr: &'a Expr) -> Result<SmolStr> {
        let error = match self.eval_atomic(expr)? {
            Some(Atomic::String(text, _) | Atomic::Untyped(text, _)) => match chars::trim(&text) {
                target if target.eq_ignore_ascii_case("xml") => {
                    Error::new("XQDY0064", format!("the target {target} is reserved"))
                }
                target if chars::is_ncname(target) => return Ok(target.into()),
                target => Error::new(
                    "XQDY0041",
                    format!("{} is not a name without a colon", Item::from(target).describe()),
                ),
            },
            other => wrong_type("a string as the target", other),
        };
        Err(error.at(expr.span))
    }

    /// The prefix that an expression gives to a namespace node.
    pub(super) fn namespace_prefix(&mut self, expr: &'a Expr) -> Result<SmolStr> {
        let error = match self.eval_atomic(expr)? {
            None => return Ok(SmolStr::default()),
            Some(Atomic::String(text, _) | Atomic::Untyped(text, _)) => match chars::trim(&text) {
                prefix if prefix.is_empty() || chars::is_ncname(prefix) => return Ok(prefix.into()),
                prefix => Error::new(
                    "XQDY0074",
                    format!("{} is not a prefix", Item::from(prefix).describe()),
                ),
            },
            other => wrong_type("a string as the prefix", other),
        };
        Err(error.at(expr.span))
    }
}
