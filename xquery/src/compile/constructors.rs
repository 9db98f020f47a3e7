//! Translates the constructors of nodes and strings.

use std::sync::Arc;

use xcleave_syntax::ast::{self, ComputedKind, ComputedName, Content, Preservation, ValuePart};

use super::scope::Compiler;
use crate::ir::{Constructor, Element, Expr, ExprKind as K, Name, Span};
use crate::namespaces::is_forbidden_binding;
use crate::{BuiltinId, Result};

fn construct(constructor: Constructor) -> K {
    K::Construct(Box::new(constructor))
}

impl Compiler<'_> {
    pub fn direct_element(&mut self, element: &ast::DirectElement, span: ast::Span) -> Result<K> {
        let outer = self.statics.clone();
        for binding in &element.namespaces {
            self.declare_namespace(binding)?;
        }
        let name = Name::Fixed(self.statics.element_name(&element.name)?);
        let mut content = self.direct_attributes(&element.attributes)?;
        for piece in &element.content {
            content.extend(self.content(piece, self.statics.span(span))?);
        }
        let statics = std::mem::replace(&mut self.statics, outer);
        Ok(construct(Constructor::Element(Element { name, content, statics, nested: false })))
    }

    fn declare_namespace(&mut self, binding: &ast::NamespaceBinding) -> Result<()> {
        let ast::NamespaceBinding { prefix, uri, span } = binding;
        if is_forbidden_binding(prefix, uri) {
            let message = "the prefixes xml and xmlns and their namespaces cannot be rebound";
            return Err(self.statics.error("XQST0070", message, *span));
        }
        if uri.is_empty() && !prefix.is_empty() {
            let message = format!("XML 1.0 cannot undeclare the prefix {prefix}");
            return Err(self.statics.error("XQST0085", message, *span));
        }
        if prefix != "xml" {
            if self.statics.is_as_written(prefix)
                && self.statics.resolve_prefix(prefix).unwrap_or_default() == *uri
            {
                self.restated_prefixes.push(prefix.into());
            }
            let statics = Arc::make_mut(&mut self.statics);
            for bindings in [&mut statics.namespaces, &mut statics.constructor_namespaces] {
                bindings.retain(|(bound, _)| bound != prefix);
            }
            statics.constructor_namespaces.push((prefix.into(), uri.into()));
            statics.bind(prefix, uri);
        }
        Ok(())
    }

    fn direct_attributes(&mut self, attributes: &[ast::DirectAttribute]) -> Result<Vec<Expr>> {
        let (mut names, mut constructors) = (foldhash::HashSet::default(), Vec::new());
        for ast::DirectAttribute { name: written, value } in attributes {
            let (name, span) = (self.statics.qname(written, "")?, self.statics.span(written.span));
            if !names.insert(name.clone()) {
                let message = format!("the element has two attributes named {written}");
                return Err(self.statics.error("XQST0040", message, written.span));
            }
            let part = |part: &ValuePart| match part {
                ValuePart::Text(text) => Ok(Expr::literal(text.as_str(), span)),
                ValuePart::Enclosed(expr) => self.expr(expr),
            };
            let value = value.iter().map(part).collect::<Result<_>>()?;
            let attribute = construct(Constructor::Attribute { name: Name::Fixed(name), value });
            constructors.push(Expr::new(attribute, span));
        }
        Ok(constructors)
    }

    fn content(&mut self, piece: &Content, span: Span) -> Result<Option<Expr>> {
        Ok(Some(match piece {
            Content::BoundarySpace(_) if self.settings.boundary_space == Preservation::Strip => {
                return Ok(None);
            }
            Content::Text(text) | Content::BoundarySpace(text) => {
                Expr::literal(text.as_str(), span)
            }
            Content::Enclosed(expr) => self.expr(expr)?,
            Content::Constructor(expr) => {
                let mut nested = self.expr(expr)?;
                if let K::Construct(constructor) = &mut nested.kind
                    && let Constructor::Element(element) = &mut **constructor
                {
                    element.nested = true;
                }
                nested
            }
        }))
    }

    fn computed_name(&mut self, name: &ComputedName, default: &str) -> Result<Name> {
        Ok(match name {
            ComputedName::Fixed(name) => Name::Fixed(self.statics.qname(name, default)?),
            ComputedName::Expr(expr) => Name::Computed(self.expr(expr)?, self.statics.clone()),
        })
    }

    pub fn computed(&mut self, written: &ast::Computed) -> Result<K> {
        let (content, statics) = (self.expr(&written.content)?, self.statics.clone());
        Ok(construct(match &written.kind {
            ComputedKind::Document => Constructor::Document { content, statics },
            ComputedKind::Element(name) => {
                let name = self.computed_name(name, &statics.element_namespace())?;
                let content = vec![content];
                Constructor::Element(Element { name, content, statics, nested: false })
            }
            ComputedKind::Attribute(name) => {
                Constructor::Attribute { name: self.computed_name(name, "")?, value: vec![content] }
            }
            ComputedKind::Namespace(prefix) => {
                Constructor::Namespace { prefix: self.expr(prefix)?, uri: content }
            }
            ComputedKind::Text => Constructor::Text(content),
            ComputedKind::Comment => Constructor::Comment(content),
            ComputedKind::ProcessingInstruction(target) => {
                Constructor::Instruction { target: self.expr(target)?, data: content }
            }
        }))
    }

    pub fn string_constructor(&mut self, parts: &[ValuePart], span: ast::Span) -> Result<K> {
        let span = self.statics.span(span);
        let part = |part: &ValuePart| match part {
            ValuePart::Text(text) => Ok(Expr::literal(text.as_str(), span)),
            ValuePart::Enclosed(expr) => {
                let args = vec![self.expr(expr)?, Expr::literal(" ", span)];
                Ok(Expr::new(self.builtin(BuiltinId::StringJoin, args)?, span))
            }
        };
        let mut parts = parts.iter().map(part).collect::<Result<Vec<_>>>()?;
        parts.resize(parts.len().max(2), Expr::empty(span));
        self.builtin(BuiltinId::Concat, parts)
    }
}
