//! Sequence types and kind tests.

use xcleave_xml::chars::{is_ncname, trim};

use super::Parser;
use crate::SyntaxError;
use crate::ast::*;
use crate::error::Result;
use crate::token::Kind;

pub(super) const KIND_TESTS: [&str; 10] = [
    "attribute",
    "comment",
    "document-node",
    "element",
    "namespace-node",
    "node",
    "processing-instruction",
    "schema-attribute",
    "schema-element",
    "text",
];

impl Parser<'_> {
    /// `as Type`, if it is there.
    pub(super) fn type_declaration(&mut self) -> Result<Option<SequenceType>> {
        self.if_keyword("as", Self::sequence_type)
    }

    pub(crate) fn sequence_type(&mut self) -> Result<SequenceType> {
        if self.at_pair("empty-sequence", "(") {
            return self.type_call(|_| {
                Ok(SequenceType { item: ItemType::Item, occurrence: Occurrence::Zero })
            });
        }
        let item = self.item_type()?;
        // An indicator always belongs to the type, even where it could be an operator.
        let indicators =
            [("?", Occurrence::Optional), ("*", Occurrence::Any), ("+", Occurrence::AtLeastOne)];
        let occurrence = self.eat_one_of(&indicators).unwrap_or(Occurrence::One);
        Ok(SequenceType { item, occurrence })
    }

    pub(super) fn single_type(&mut self) -> Result<SingleType> {
        Ok(SingleType { name: self.name("the name of an atomic type")?, optional: self.eat("?") })
    }

    pub(super) fn item_type(&mut self) -> Result<ItemType> {
        self.nested(|parser| match (parser.token.text, parser.peek().text) {
            ("(", _) => {
                parser.advance();
                let inner = parser.item_type()?;
                parser.expect(")")?;
                Ok(inner)
            }
            ("%", _) | ("function", "(") => parser.function_test(),
            ("item", "(") => parser.type_call(|_| Ok(ItemType::Item)),
            ("map", "(") => {
                parser.type_call(|parser| parser.or_star(Self::entry_type)).map(ItemType::Map)
            }
            ("array", "(") => {
                parser.type_call(|parser| parser.or_star(Self::sequence_type)).map(ItemType::Array)
            }
            _ if parser.at_kind_test() => parser.kind_test().map(ItemType::Node),
            _ => parser.name("a type").map(ItemType::Atomic),
        })
    }

    /// `keyword(inside)`
    fn type_call<T>(&mut self, inside: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.advance();
        self.expect("(")?;
        let parsed = inside(self)?;
        self.expect(")")?;
        Ok(parsed)
    }

    fn or_star<T>(&mut self, production: fn(&mut Self) -> Result<T>) -> Result<Option<Box<T>>> {
        if self.eat("*") { Ok(None) } else { Ok(Some(production(self)?.into())) }
    }

    fn entry_type(&mut self) -> Result<(Name, SequenceType)> {
        let key = self.name("the name of an atomic type, or `*`")?;
        self.expect(",")?;
        Ok((key, self.sequence_type()?))
    }

    fn function_test(&mut self) -> Result<ItemType> {
        let annotations = self.annotations()?;
        self.expect("function")?;
        let signature = if self.at_pair("(", "*") {
            self.advance();
            self.advance();
            self.expect(")")?;
            None
        } else {
            let params = self.list(["(", ")"], Self::sequence_type)?;
            self.expect("as")?;
            Some(Signature { params, result: self.sequence_type()? }.into())
        };
        Ok(ItemType::Function { annotations, signature })
    }

    pub(super) fn at_kind_test(&self) -> bool {
        KIND_TESTS.contains(&self.token.text) && self.peek().text == "("
    }

    pub(super) fn kind_test(&mut self) -> Result<KindTest> {
        let keyword = self.token.text;
        self.type_call(|parser| {
            Ok(match keyword {
                "attribute" => {
                    let (name, type_name) = parser.name_and_type()?;
                    KindTest::Attribute { name, type_name }
                }
                "element" => {
                    let (name, type_name) = parser.name_and_type()?;
                    let nillable = type_name.is_some() && parser.eat("?");
                    KindTest::Element { name, type_name, nillable }
                }
                "document-node" => KindTest::Document(match parser.token.text {
                    "element" | "schema-element" => Some(parser.kind_test()?.into()),
                    _ => None,
                }),
                "processing-instruction" => KindTest::ProcessingInstruction(parser.target_test()?),
                "schema-attribute" => KindTest::SchemaAttribute(parser.name("a name")?),
                "schema-element" => KindTest::SchemaElement(parser.name("a name")?),
                "comment" => KindTest::Comment,
                "namespace-node" => KindTest::NamespaceNode,
                "text" => KindTest::Text,
                _ => KindTest::Any,
            })
        })
    }

    /// The inside of `element(...)` or `attribute(...)`.
    fn name_and_type(&mut self) -> Result<(Option<Name>, Option<Box<Name>>)> {
        if self.at(")") {
            return Ok((None, None));
        }
        let name = if self.eat("*") { None } else { Some(self.name("a name, `*` or `)`")?) };
        let type_name = self.if_keyword(",", |parser| parser.name("the name of a type"))?;
        Ok((name, type_name.map(Box::new)))
    }

    /// The inside of `processing-instruction(...)`.
    fn target_test(&mut self) -> Result<Option<(String, Span)>> {
        let span = self.token.span();
        let target = match self.token.kind {
            Kind::Word => self.advance().text.to_owned(),
            Kind::String => trim(&self.string()?).to_owned(),
            _ => return Ok(None),
        };
        if !is_ncname(&target) {
            let message = format!("`{target}` cannot be the target of a processing instruction");
            return Err(SyntaxError::new("XPTY0004", message, span));
        }
        Ok(Some((target, span)))
    }
}
