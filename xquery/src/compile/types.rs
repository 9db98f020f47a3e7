//! Translates sequence types and node tests.

use std::sync::Arc;

use xcleave_atomic::AtomicType;
use xcleave_syntax::ast::{self, KindTest};
use xcleave_xml::NodeKind;

use super::names::did_you_mean;
use crate::ir::{CastTarget, NameTest, NodeTest};
use crate::{
    Error, ItemType, Result, SchemaType, SequenceType, Signature, StaticContext, namespaces, stack,
};

impl SequenceType {
    /// Reads a type that uses only the predeclared prefixes.
    pub fn parse(text: &str) -> Result<SequenceType> {
        let parsed = xcleave_syntax::parse_sequence_type(text)
            .map_err(|error| Error::new(error.code, error.message))?;
        StaticContext::predeclared().sequence_type(&parsed)
    }
}

impl StaticContext {
    pub(super) fn sequence_type(&self, written: &ast::SequenceType) -> Result<SequenceType> {
        Ok(SequenceType::new(stack::grow(|| self.item_type(&written.item))?, written.occurrence))
    }

    pub(super) fn declared_type(
        &self,
        written: Option<&ast::SequenceType>,
    ) -> Result<Option<SequenceType>> {
        written.map(|written| self.sequence_type(written)).transpose()
    }

    /// The declared type, or `item()*`.
    pub(super) fn type_or_any(&self, written: Option<&ast::SequenceType>) -> Result<SequenceType> {
        Ok(self.declared_type(written)?.unwrap_or(SequenceType::ANY))
    }

    pub(super) fn item_type(&self, written: &ast::ItemType) -> Result<ItemType> {
        Ok(match written {
            ast::ItemType::Item => ItemType::Any,
            ast::ItemType::Atomic(name) => ItemType::Atomic(self.atomic_type(name)?),
            ast::ItemType::Node(test) => ItemType::Node(self.kind_test(test)?),
            ast::ItemType::Function { annotations, signature } => {
                self.check_assertions(annotations)?;
                ItemType::Function(signature.as_ref().map(|it| self.function_test(it)).transpose()?)
            }
            ast::ItemType::Map(None) => {
                ItemType::Map(AtomicType::AnyAtomic, Box::new(SequenceType::ANY))
            }
            ast::ItemType::Map(Some(types)) => {
                ItemType::Map(self.atomic_type(&types.0)?, Box::new(self.sequence_type(&types.1)?))
            }
            ast::ItemType::Array(member) => {
                ItemType::Array(Box::new(self.type_or_any(member.as_deref())?))
            }
        })
    }

    fn function_test(&self, signature: &ast::Signature) -> Result<Arc<Signature>> {
        let params = signature.params.iter().map(|param| self.sequence_type(param));
        let params = params.collect::<Result<_>>()?;
        Ok(Arc::new(Signature { params, result: self.sequence_type(&signature.result)? }))
    }

    /// The type with this name. An unknown name raises `code`.
    fn schema_type(&self, name: &ast::Name, code: &str) -> Result<SchemaType> {
        let resolved = self.element_name(name)?;
        let found = SchemaType::from_local_name(resolved.local());
        found.filter(|_| resolved.uri() == namespaces::XS).ok_or_else(|| {
            let known =
                AtomicType::ALL.iter().map(|it| (it.local_name().to_owned(), it.to_string()));
            let hint = did_you_mean(&name.local, known);
            self.error(code, format!("the type {name} is not known{hint}"), name.span)
        })
    }

    fn atomic_type(&self, name: &ast::Name) -> Result<AtomicType> {
        match self.schema_type(name, "XPST0051")? {
            SchemaType::Atomic(atomic) => Ok(atomic),
            _ => Err(self.error("XPST0051", format!("{name} is not an atomic type"), name.span)),
        }
    }

    pub(super) fn cast_target(&self, name: &ast::Name) -> Result<CastTarget> {
        match self.schema_type(name, "XQST0052")? {
            SchemaType::Atomic(atomic) if !atomic.is_abstract() => Ok(CastTarget::Atomic(atomic)),
            SchemaType::List(member) => Ok(CastTarget::List(member)),
            SchemaType::Atomic(_) | SchemaType::AnySimple => {
                Err(self.error("XPST0080", format!("nothing can be cast to {name}"), name.span))
            }
            SchemaType::AnyType | SchemaType::Untyped => {
                Err(self.error("XQST0052", format!("{name} is not a simple type"), name.span))
            }
        }
    }

    pub(super) fn kind_test(&self, written: &KindTest) -> Result<NodeTest> {
        let name_test = |name: &Option<ast::Name>, kind| match name {
            Some(name) => self.node_name_test(&ast::NameTest::Name(name.clone()), kind),
            None => Ok(NameTest::Any),
        };
        let typed = |test, type_name: &Option<Box<ast::Name>>, nillable| match type_name {
            Some(name) => Ok(NodeTest::Typed {
                test: Box::new(test),
                annotation: self.schema_type(name, "XPST0008")?,
                nillable,
            }),
            None => Ok(test),
        };
        match written {
            KindTest::Any => Ok(NodeTest::Any),
            KindTest::Text => Ok(NodeTest::Text),
            KindTest::Comment => Ok(NodeTest::Comment),
            KindTest::NamespaceNode => Ok(NodeTest::Namespace),
            KindTest::ProcessingInstruction(target) => {
                Ok(NodeTest::Instruction(target.as_ref().map(|(name, _)| name.into())))
            }
            KindTest::Document(None) => Ok(NodeTest::Document(None)),
            KindTest::Document(Some(root)) => {
                Ok(NodeTest::Document(Some(self.kind_test(root)?.into())))
            }
            KindTest::Element { name, type_name, nillable } => {
                typed(NodeTest::Element(name_test(name, NodeKind::Element)?), type_name, *nillable)
            }
            KindTest::Attribute { name, type_name } => {
                typed(NodeTest::Attribute(name_test(name, NodeKind::Attribute)?), type_name, false)
            }
            KindTest::SchemaElement(name) | KindTest::SchemaAttribute(name) => {
                self.element_name(name)?;
                let message = format!("no schema declares {name}: schemas are not supported");
                Err(self.error("XPST0008", message, name.span))
            }
        }
    }
}
