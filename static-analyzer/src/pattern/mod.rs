//! Tree patterns: what a part must hold for a scan to give anything on it, be that an item or an error.
//!
//! It is an abstract interpretation. `exprs` follows the items of an expression, `conditions` its conditions, and
//! `calls` the built-in functions. They derive constraints on the nodes that variables stand for, which fold into one
//! [`Pattern`] about the document. Wherever they cannot tell, they constrain less.

mod calls;
mod conditions;
mod constants;
mod constraint;
mod display;
mod exprs;
mod joins;
mod values;

use std::sync::Arc;

pub use exprs::pattern_of;
use xcleave_xml::project::NameTest;

/// A condition on an element or a document. It has no negation, so knowing less only makes it hold more often.
#[derive(Clone, Debug, PartialEq)]
pub enum Pattern {
    /// Each of these holds.
    All(Vec<Pattern>),
    /// One of these holds.
    Any(Vec<Pattern>),
    /// The pattern holds for an element at the end of the edge.
    Step(Edge, Box<Pattern>),
    /// The fact is true of the subject.
    Has(Subject, Fact),
}

/// The way from one node of a pattern to the next.
#[derive(Clone, Debug, PartialEq)]
pub struct Edge {
    /// Where it looks.
    pub direction: EdgeAxis,
    /// The names that it takes. The document passes the test that all names pass.
    pub name: NameTest,
}

/// The axis of an [`Edge`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum EdgeAxis {
    Itself,
    Child,
    Descendant,
    DescendantOrSelf,
}

/// What a [`Fact`] is about.
#[derive(Clone, Debug, PartialEq)]
pub enum Subject {
    /// The element or document.
    Itself,
    /// One of its attributes.
    Attribute(NameTest),
    /// One of its text nodes.
    Text,
}

/// Something that an index can look up.
#[derive(Clone, Debug, PartialEq)]
pub enum Fact {
    /// It is there.
    Exists,
    /// It has a sibling of its kind and name.
    Several,
    /// Its value is one of these.
    Equals(Constants),
    /// Its value is this or more.
    AtLeast(Constant),
    /// Its value is this or less.
    AtMost(Constant),
    /// Its value starts so.
    StartsWith(String),
    /// This is a word of the attribute, or of a text node at any depth.
    Word(String),
    /// This is a word of its value, in which words run on across markup.
    ValueWord(String),
    /// Its value cannot be cast to this type.
    IsNot(Numeral),
}

/// What a value is compared with.
#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub enum Constant {
    /// Compared by code points.
    Text(String),
    /// Compared with the value as an `xs:double`. It is never NaN.
    Number(f64),
}

/// A list of values, which may be long.
#[derive(Clone, Debug)]
pub struct Constants(pub Arc<[Constant]>);

impl PartialEq for Constants {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.0 == other.0
    }
}

/// A lexical form of numbers. Each includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[allow(missing_docs)]
pub enum Numeral {
    Integer,
    Decimal,
    Double,
}

impl Pattern {
    /// Rules nothing out.
    pub const ALWAYS: Self = Self::All(Vec::new());
    /// Rules everything out.
    pub const NEVER: Self = Self::Any(Vec::new());

    /// Whether it rules nothing out.
    pub fn is_always(&self) -> bool {
        *self == Self::ALWAYS
    }

    /// The conjunction, without the operands that others imply.
    pub fn all(operands: impl IntoIterator<Item = Self>) -> Self {
        let mut kept: Vec<Self> = Vec::new();
        for operand in operands.into_iter().flat_map(|operand| match operand {
            Self::All(inner) => inner,
            other => vec![other],
        }) {
            if !kept.iter().any(|earlier| earlier.implies(&operand)) {
                kept.retain(|earlier| !operand.implies(earlier));
                kept.push(operand);
            }
        }
        <[Self; 1]>::try_from(kept).map_or_else(Self::All, |[only]| only)
    }

    /// The disjunction, without the operands that imply others, and with each edge once.
    pub fn any(operands: impl IntoIterator<Item = Self>) -> Self {
        let mut kept: Vec<Self> = Vec::new();
        for operand in operands.into_iter().flat_map(|operand| match operand {
            Self::Any(inner) => inner,
            other => vec![other],
        }) {
            if let Self::Step(edge, inner) = &operand
                && let Some(Self::Step(_, earlier)) = kept
                    .iter_mut()
                    .find(|earlier| matches!(earlier, Self::Step(own, _) if own == edge))
            {
                **earlier = Self::any([(**earlier).clone(), (**inner).clone()]);
            } else if !kept.iter().any(|earlier| operand.implies(earlier)) {
                kept.retain(|earlier| !earlier.implies(&operand));
                kept.push(operand);
            }
        }
        <[Self; 1]>::try_from(kept).map_or_else(Self::Any, |[only]| only)
    }

    /// The patterns directly inside it.
    pub fn operands(&self) -> &[Self] {
        match self {
            Self::All(operands) | Self::Any(operands) => operands,
            Self::Step(_, inner) => std::slice::from_ref(inner),
            Self::Has(..) => &[],
        }
    }

    /// The number of its nodes.
    pub fn size(&self) -> usize {
        1 + self.operands().iter().map(Self::size).sum::<usize>()
    }

    /// Whether it asks for a value or a word, and not just for paths.
    pub fn tests_content(&self) -> bool {
        match self {
            Self::Has(_, fact) => fact.is_content(),
            _ => self.operands().iter().any(Self::tests_content),
        }
    }

    fn step(edge: Edge, inner: Self) -> Self {
        if inner == Self::NEVER { inner } else { Self::Step(edge, Box::new(inner)) }
    }

    /// True only if `other` holds wherever this does.
    fn implies(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Any(own), _) => own.iter().all(|own| own.implies(other)),
            (_, Self::All(others)) => others.iter().all(|other| self.implies(other)),
            (_, Self::Any(others)) => others.iter().any(|other| self.implies(other)),
            (Self::All(own), _) => own.iter().any(|own| own.implies(other)),
            (Self::Step(edge, inner), Self::Step(its, other)) => {
                edge == its && inner.implies(other)
            }
            (Self::Has(subject, fact), Self::Has(its, other)) => {
                subject == its && (fact == other || *other == Fact::Exists)
            }
            _ => false,
        }
    }
}

impl Fact {
    /// Whether it is about a value or a word.
    pub fn is_content(&self) -> bool {
        !matches!(self, Self::Exists | Self::Several)
    }
}
