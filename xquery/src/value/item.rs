//! One item of a sequence.

use std::borrow::Cow;

use smol_str::SmolStr;
use xcleave_atomic::{Atomic, AtomicType};
use xcleave_xml::{Node, NodeKind, NodeRef, QName};

use super::{Array, Function, Locate, Map};
use crate::{Error, Result};

#[derive(Clone, Debug)]
pub enum Item {
    Atomic(Atomic),
    Node(Node),
    Map(Map),
    Array(Array),
    Function(Function),
}

/// Whether atomizing the node gives an `xs:untypedAtomic` rather than an `xs:string`.
#[inline]
pub(crate) fn is_untyped(node: NodeRef<'_>) -> bool {
    !matches!(
        node.kind(),
        NodeKind::Comment | NodeKind::ProcessingInstruction | NodeKind::Namespace
    )
}

/// The result of atomizing a node.
#[inline]
pub fn typed_value(node: NodeRef<'_>) -> Atomic {
    if is_untyped(node) {
        Atomic::untyped(node.string_value())
    } else {
        Atomic::string(node.string_value())
    }
}

impl Item {
    #[inline]
    pub fn as_atomic(&self) -> Option<&Atomic> {
        match self {
            Item::Atomic(atomic) => Some(atomic),
            _ => None,
        }
    }

    #[inline]
    pub fn as_node(&self) -> Option<&Node> {
        match self {
            Item::Node(node) => Some(node),
            _ => None,
        }
    }

    /// The arity of a function item, a map or an array.
    pub fn arity(&self) -> Option<usize> {
        match self {
            Item::Function(function) => Some(function.arity()),
            Item::Map(_) | Item::Array(_) => Some(1),
            Item::Atomic(_) | Item::Node(_) => None,
        }
    }

    /// Refuses an updating function where the call is no updating expression.
    pub(crate) fn check_not_updating(&self) -> Result<()> {
        match self {
            Item::Function(function) if function.is_updating() => {
                let message = format!("{function} is updating; call it with invoke updating");
                Err(Error::new("XUDY0038", message))
            }
            _ => Ok(()),
        }
    }

    /// What `fn:string` gives.
    pub fn string_value(&self) -> Result<Cow<'_, str>> {
        match self {
            Item::Node(node) => Ok(node.string_value().into()),
            Item::Atomic(atomic) => {
                Ok(atomic.as_str().map_or_else(|| atomic.to_string().into(), Cow::from))
            }
            _ => Err(Error::new("FOTY0014", format!("{} has no string value", self.describe()))),
        }
    }

    /// Atomizes the item, which for an array gives any number of values.
    pub fn atomize_each(self, visit: &mut dyn FnMut(Atomic) -> Result<()>) -> Result<()> {
        match self {
            Item::Atomic(atomic) => visit(atomic),
            Item::Node(node) => visit(typed_value(node.get())),
            Item::Array(array) => crate::stack::grow(|| {
                array.members().iter().flatten().try_for_each(|item| item.atomize_each(visit))
            }),
            _ => Err(Error::new("FOTY0013", format!("{} cannot be atomized", self.describe()))),
        }
    }

    /// Atomizes the item, and casts what is untyped to a double as all the aggregates do.
    #[inline]
    pub fn each_operand(self, visit: &mut impl FnMut(Atomic) -> Result<()>) -> Result<()> {
        let number = |text: &str| Atomic::parse(text, AtomicType::Double);
        match self {
            Item::Node(node) if is_untyped(node.get()) => {
                visit(number(node.string_value()).on_node(node.get())?)
            }
            Item::Atomic(value) if !matches!(value, Atomic::Untyped(..)) => visit(value),
            _ => self.atomize_each(&mut |value| match value {
                Atomic::Untyped(text, _) => visit(number(&text)?),
                typed => visit(typed),
            }),
        }
    }

    /// The effective boolean value of the sequence that holds only this item.
    #[inline]
    pub fn effective_boolean(&self) -> Result<bool> {
        let value = match self {
            Item::Node(_) => Some(true),
            Item::Atomic(atomic) => atomic.effective_boolean(),
            _ => None,
        };
        value.ok_or_else(|| {
            Error::new("FORG0006", format!("{} is neither true nor false", self.describe()))
        })
    }

    /// Names the item for a message: `the xs:integer 3`, `the element a`, `a map`.
    pub fn describe(&self) -> String {
        const LONGEST: usize = 40;
        match self {
            Item::Atomic(atomic) => {
                let text = atomic.to_text();
                let cut = text.char_indices().nth(LONGEST);
                let (shown, more) = cut.map_or((&*text, ""), |(end, _)| (&text[..end], "…"));
                let quote = if atomic.as_str().is_some() { "\"" } else { "" };
                format!("the {} {quote}{shown}{more}{quote}", atomic.atomic_type())
            }
            Item::Node(node) => match (node.kind(), node.name().map_or("", QName::lexical)) {
                (NodeKind::Element, name) => format!("the element {name}"),
                (NodeKind::Attribute, name) => format!("the attribute {name}"),
                (NodeKind::Document, _) => "a document node".into(),
                (NodeKind::Text, _) => "a text node".into(),
                (NodeKind::Comment, _) => "a comment".into(),
                (NodeKind::ProcessingInstruction, _) => "a processing instruction".into(),
                (NodeKind::Namespace, _) => "a namespace node".into(),
            },
            Item::Map(_) => "a map".into(),
            Item::Array(_) => "an array".into(),
            Item::Function(function) => function.to_string(),
        }
    }
}

macro_rules! conversions {
    ($($variant:ident: $($source:ty),*;)*) => {$($(
        impl From<$source> for Item {
            #[inline]
            fn from(value: $source) -> Item {
                Item::$variant(value.into())
            }
        }
    )*)*};
}

conversions! {
    Atomic: Atomic, bool, i64, usize, f64, &str, String, SmolStr, QName;
    Node: Node;
    Map: Map;
    Array: Array;
    Function: Function;
}

impl From<NodeRef<'_>> for Item {
    #[inline]
    fn from(node: NodeRef<'_>) -> Item {
        Item::Node(node.to_node())
    }
}

/// The context item, its position from 1, and the number of items.
///
/// Where no expression in it reads the size, the size is not computed.
#[derive(Clone, Debug, Default)]
pub struct Focus {
    pub item: Option<Item>,
    pub position: usize,
    pub size: usize,
}

impl Focus {
    #[inline]
    pub fn new(item: impl Into<Item>, position: usize, size: usize) -> Focus {
        Focus { item: Some(item.into()), position, size }
    }

    /// The focus on one item alone.
    #[inline]
    pub fn on(item: impl Into<Item>) -> Focus {
        Focus::new(item, 1, 1)
    }
}
