//! What is known of the items of an expression, and of the conditions under which there are any.

use std::rc::Rc;

use xcleave_atomic::Atomic;

use super::constraint::{Constraint, NodeVariable};
use super::{Edge, Fact, Pattern, Subject};

/// More ways to an item than this are not followed.
const MOST_DERIVATIONS: usize = 16;

/// The node that an item is or comes from, in the terms of a pattern.
#[derive(Clone, Debug)]
pub(super) struct Origin(pub NodeVariable, pub Subject);

/// One item. With an origin, an atomic item is the value of that node.
#[derive(Clone, Debug)]
pub(super) enum ItemInfo {
    Node(Option<Origin>),
    /// A node without children or attributes.
    Leaf,
    Untyped(Option<Origin>),
    String(Option<Origin>),
    /// Never an `xs:float`, whose comparisons round.
    Number(Option<Origin>),
    Boolean,
    /// One of these strings, untyped values and numbers.
    Constant(Rc<[Atomic]>),
    Unknown,
}

/// One way in which an expression may come by an item.
#[derive(Clone, Debug)]
pub(super) struct Derivation {
    pub steps: Vec<DerivationStep>,
    pub item: ItemInfo,
}

#[derive(Clone, Debug)]
pub(super) enum DerivationStep {
    /// From a node, along an edge, to another.
    Step(NodeVariable, Edge, NodeVariable),
    Guard(Constraint),
}

/// The value of an expression.
#[derive(Clone, Debug)]
pub(super) struct SequenceInfo {
    /// Each of its items comes by one of these.
    pub derivations: Vec<Derivation>,
    /// What holds if it raises an error.
    pub fails: Constraint,
    /// What holds if it has more than one item.
    pub several: Constraint,
}

/// The effective boolean value of an expression.
pub(super) struct TruthInfo {
    /// What holds if it is true.
    pub holds: Constraint,
    /// What holds if it raises an error.
    pub fails: Constraint,
}

/// What holds if a fact is true of the node at `origin`.
pub(super) fn has(origin: &Option<Origin>, fact: Fact) -> Constraint {
    origin.as_ref().map_or(Constraint::ALWAYS, |Origin(variable, subject)| {
        Constraint::at(*variable, Pattern::Has(subject.clone(), fact))
    })
}

impl ItemInfo {
    pub fn is_node(&self) -> bool {
        matches!(self, Self::Node(_) | Self::Leaf)
    }

    pub fn is_known(&self) -> bool {
        !matches!(self, Self::Unknown)
    }

    /// Whether it converts to an argument of the type `xs:string`.
    pub fn is_text(&self) -> bool {
        match self {
            Self::Node(_) | Self::Leaf | Self::Untyped(_) | Self::String(_) => true,
            Self::Constant(values) => !values.iter().any(Atomic::is_numeric),
            Self::Number(_) | Self::Boolean | Self::Unknown => false,
        }
    }

    /// The node whose string value it has.
    pub fn origin(&self) -> Option<Origin> {
        match self {
            Self::Node(origin) | Self::Untyped(origin) | Self::String(origin) => origin.clone(),
            _ => None,
        }
    }

    /// A comment gives a string, but without an origin nothing is claimed that a string would break.
    pub fn atomized(&self) -> Self {
        if self.is_node() { Self::Untyped(self.origin()) } else { self.clone() }
    }
}

impl Derivation {
    /// What holds if `constraint` does for an item that came this way.
    pub fn implied_by(&self, constraint: Constraint) -> Constraint {
        self.steps.iter().rev().fold(constraint, |constraint, link| match link {
            DerivationStep::Step(from, edge, to) => constraint.for_some(*from, edge, *to),
            DerivationStep::Guard(guard) => Constraint::all([guard.clone(), constraint]),
        })
    }
}

impl SequenceInfo {
    pub const EMPTY: Self =
        Self { derivations: Vec::new(), fails: Constraint::NEVER, several: Constraint::NEVER };

    pub fn unknown() -> Self {
        Self { fails: Constraint::ALWAYS, ..Self::many(ItemInfo::Unknown) }
    }

    pub fn one(item: ItemInfo) -> Self {
        Self::by(Vec::new(), item)
    }

    pub fn many(item: ItemInfo) -> Self {
        Self { several: Constraint::ALWAYS, ..Self::one(item) }
    }

    /// At most one item.
    pub fn by(steps: Vec<DerivationStep>, item: ItemInfo) -> Self {
        Self { derivations: vec![Derivation { steps, item }], ..Self::EMPTY }
    }

    /// The item, if the condition holds.
    pub fn only_if(TruthInfo { holds, fails }: TruthInfo, item: ItemInfo) -> Self {
        Self::by(vec![DerivationStep::Guard(holds)], item).failing(fails)
    }

    pub fn failing(self, fails: Constraint) -> Self {
        Self { fails: self.fails.or(fails), ..self }
    }

    /// It is an error to have more than one item, or one that is not `allowed`.
    pub fn expecting(self, allowed: impl Fn(&ItemInfo) -> bool) -> Self {
        let wrong = self.several.clone().or(self.some(|item| Constraint::when(!allowed(item))));
        Self { several: Constraint::NEVER, ..self.failing(wrong) }
    }

    /// The items of this or those of `other`.
    pub fn or(mut self, other: Self) -> Self {
        self.derivations.extend(other.derivations);
        if self.derivations.len() > MOST_DERIVATIONS {
            return Self::unknown();
        }
        Self { several: self.several.or(other.several), fails: self.fails.or(other.fails), ..self }
    }

    /// The items of both.
    pub fn and(self, other: Self) -> Self {
        let both = Constraint::all([self.exists(), other.exists()]);
        self.or(other).or(Self { several: both, ..Self::EMPTY })
    }

    /// The items that `inner` gives for each item.
    pub fn each(self, mut inner: impl FnMut(&ItemInfo) -> Self) -> Self {
        let mut all = Self { derivations: Vec::new(), fails: self.fails, several: self.several };
        for outer in self.derivations {
            let Self { mut derivations, fails, several } = inner(&outer.item);
            derivations.iter_mut().for_each(|way| _ = way.steps.splice(..0, outer.steps.clone()));
            let (fails, several) = (outer.implied_by(fails), outer.implied_by(several));
            all = all.or(Self { derivations, fails, several });
        }
        all
    }

    /// What holds if `constraint` does for one of its items.
    pub fn some(&self, constraint: impl Fn(&ItemInfo) -> Constraint) -> Constraint {
        Constraint::any(self.derivations.iter().map(|way| way.implied_by(constraint(&way.item))))
    }

    /// What holds if it has an item.
    pub fn exists(&self) -> Constraint {
        self.some(|_| Constraint::ALWAYS)
    }

    /// Whether it has an item.
    pub fn truth(self) -> TruthInfo {
        TruthInfo { holds: self.exists(), fails: self.fails }
    }
}

impl TruthInfo {
    pub const UNKNOWN: Self = Self { holds: Constraint::ALWAYS, fails: Constraint::ALWAYS };

    pub fn infallible(holds: Constraint) -> Self {
        Self { holds, fails: Constraint::NEVER }
    }

    /// Keeps only what is known of its errors.
    pub fn negated(self) -> Self {
        Self { holds: Constraint::ALWAYS, ..self }
    }
}
