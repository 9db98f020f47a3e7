//! Name tests and kind tests, which both axis steps and sequence types have.

use std::fmt;

use smol_str::SmolStr;
use xcleave_xml::{NodeKind, NodeRef, QName};

use super::SchemaType;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum NameTest {
    /// `*`
    Any,
    Name(QName),
    /// `prefix:*`, by the URI.
    Namespace(SmolStr),
    /// `*:local`
    Local(SmolStr),
    Written(Box<WrittenName>),
}

/// A name or `prefix:*` that matches as documents write it, whatever they bind its prefix to (`--ns auto`).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct WrittenName {
    pub prefix: SmolStr,
    /// `None` for any.
    pub local: Option<SmolStr>,
    /// What the query knows the prefix as. A name in that namespace matches under any prefix.
    pub uri: Option<SmolStr>,
}

impl WrittenName {
    #[inline]
    pub(crate) fn matches(&self, name: &QName) -> bool {
        self.local.as_ref().is_none_or(|local| local == name.local())
            && (self.prefix == name.prefix() || self.uri.as_deref() == Some(name.uri()))
    }
}

impl NameTest {
    /// The name that it stands for, with `*` as its prefix if that is how it is written. `None` for any local name.
    pub fn name(&self) -> Option<QName> {
        match self {
            NameTest::Any | NameTest::Namespace(_) => None,
            NameTest::Name(name) => Some(name.clone()),
            NameTest::Local(local) => Some(QName::new("*", "", local)),
            NameTest::Written(written) => {
                let uri = written.uri.as_deref().unwrap_or_default();
                Some(QName::new(&written.prefix, uri, written.local.as_ref()?))
            }
        }
    }

    #[inline]
    pub fn matches(&self, name: &QName) -> bool {
        match self {
            NameTest::Any => true,
            NameTest::Name(own) => own == name,
            NameTest::Namespace(uri) => name.uri() == uri,
            NameTest::Local(local) => name.local() == local,
            NameTest::Written(written) => written.matches(name),
        }
    }
}

/// A kind test, or a name test together with the principal node kind of its axis.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum NodeTest {
    /// `node()`
    Any,
    Element(NameTest),
    Attribute(NameTest),
    Text,
    Comment,
    /// `processing-instruction()`, with or without a target.
    Instruction(Option<SmolStr>),
    Namespace,
    /// `document-node()`, with or without a test for its only element.
    Document(Option<Box<NodeTest>>),
    /// An element or attribute test with a type name.
    Typed {
        test: Box<NodeTest>,
        annotation: SchemaType,
        nillable: bool,
    },
}

impl NodeTest {
    #[inline(always)]
    pub fn matches(&self, node: NodeRef<'_>) -> bool {
        match self {
            NodeTest::Element(NameTest::Name(name)) => {
                node.kind() == NodeKind::Element && node.name() == Some(name)
            }
            _ => self.matches_other(node),
        }
    }

    #[inline]
    fn matches_other(&self, node: NodeRef<'_>) -> bool {
        #[inline(always)]
        fn named(node: NodeRef<'_>, kind: NodeKind, test: &NameTest) -> bool {
            node.kind() == kind && node.name().is_some_and(|name| test.matches(name))
        }
        match self {
            NodeTest::Any => true,
            NodeTest::Element(test) => named(node, NodeKind::Element, test),
            NodeTest::Attribute(test) => named(node, NodeKind::Attribute, test),
            NodeTest::Text => node.kind() == NodeKind::Text,
            _ => self.matches_rare(node),
        }
    }

    fn matches_rare(&self, node: NodeRef<'_>) -> bool {
        self.kind() == Some(node.kind())
            && match self {
                NodeTest::Instruction(Some(target)) => {
                    node.name().is_some_and(|name| name.local() == target)
                }
                NodeTest::Document(Some(test)) => {
                    let mut content = node
                        .children()
                        .filter(|child| matches!(child.kind(), NodeKind::Element | NodeKind::Text));
                    content.next().is_some_and(|element| test.matches(element))
                        && content.next().is_none()
                }
                NodeTest::Typed { test, annotation, .. } => {
                    test.matches(node) && SchemaType::of(node).derives_from(*annotation)
                }
                _ => true,
            }
    }

    /// Whether a node of this kind matches, if that is the same for all.
    pub fn matches_kind(&self, kind: NodeKind) -> Option<bool> {
        use NodeTest::{Any, Attribute, Comment, Document, Element, Instruction, Namespace, Text};
        match self {
            _ if self.kind().is_some_and(|own| own != kind) => Some(false),
            Any | Text | Comment | Namespace | Instruction(None) | Document(None) => Some(true),
            Element(NameTest::Any) | Attribute(NameTest::Any) => Some(true),
            _ => None,
        }
    }

    /// The only kind of node that can match.
    pub fn kind(&self) -> Option<NodeKind> {
        Some(match self {
            NodeTest::Any => return None,
            NodeTest::Element(_) => NodeKind::Element,
            NodeTest::Attribute(_) => NodeKind::Attribute,
            NodeTest::Text => NodeKind::Text,
            NodeTest::Comment => NodeKind::Comment,
            NodeTest::Instruction(_) => NodeKind::ProcessingInstruction,
            NodeTest::Namespace => NodeKind::Namespace,
            NodeTest::Document(_) => NodeKind::Document,
            NodeTest::Typed { test, .. } => return test.kind(),
        })
    }
}

impl fmt::Display for NameTest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            NameTest::Any => f.write_str("*"),
            NameTest::Name(name) => name.fmt(f),
            NameTest::Namespace(uri) => write!(f, "Q{{{uri}}}*"),
            NameTest::Local(local) => write!(f, "*:{local}"),
            NameTest::Written(written) => {
                let colon = if written.prefix.is_empty() { "" } else { ":" };
                write!(f, "{}{colon}{}", written.prefix, written.local.as_deref().unwrap_or("*"))
            }
        }
    }
}

impl fmt::Display for NodeTest {
    /// The test as a kind test.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            NodeTest::Any => f.write_str("node()"),
            NodeTest::Element(name) => write!(f, "element({name})"),
            NodeTest::Attribute(name) => write!(f, "attribute({name})"),
            NodeTest::Text => f.write_str("text()"),
            NodeTest::Comment => f.write_str("comment()"),
            NodeTest::Instruction(target) => {
                write!(f, "processing-instruction({})", target.as_deref().unwrap_or(""))
            }
            NodeTest::Namespace => f.write_str("namespace-node()"),
            NodeTest::Document(None) => f.write_str("document-node()"),
            NodeTest::Document(Some(element)) => write!(f, "document-node({element})"),
            NodeTest::Typed { test, annotation, nillable } => {
                write!(
                    f,
                    "{}, {annotation}{})",
                    test.to_string().trim_end_matches(')'),
                    if *nillable { "?" } else { "" }
                )
            }
        }
    }
}
