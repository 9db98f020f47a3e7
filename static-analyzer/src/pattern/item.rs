//! What is known of the items of an expression, and of the conditions under which there are any.

use std::rc::Rc;

use xcleave_atomic::Atomic;

use super::claim::{Claim, Variable};
use super::{Edge, Fact, Pattern, Subject};

/// More ways to an item than this are not followed.
const MOST_ROUTES: usize = 16;

/// A node that a pattern can speak of.
#[derive(Clone, Debug)]
pub(super) struct Place(pub Variable, pub Subject);

/// One item. With a place, an atomic item is the value of the node there.
#[derive(Clone, Debug)]
pub(super) enum Item {
    Node(Option<Place>),
    /// A node without children or attributes.
    Leaf,
    Untyped(Option<Place>),
    String(Option<Place>),
    /// Never an `xs:float`, whose comparisons round.
    Number(Option<Place>),
    Boolean,
    /// One of these strings, untyped values and numbers.
    Constant(Rc<[Atomic]>),
    Unknown,
}

/// One way in which an expression may come by an item.
#[derive(Clone, Debug)]
pub(super) struct Route {
    pub links: Vec<Link>,
    pub item: Item,
}

#[derive(Clone, Debug)]
pub(super) enum Link {
    /// From a node, along an edge, to another.
    Step(Variable, Edge, Variable),
    Guard(Claim),
}

/// The value of an expression.
#[derive(Clone, Debug)]
pub(super) struct Flow {
    /// Each of its items comes by one of these.
    pub routes: Vec<Route>,
    /// What holds if it raises an error.
    pub fails: Claim,
    /// What holds if it has more than one item.
    pub several: Claim,
}

/// The effective boolean value of an expression.
pub(super) struct Truth {
    /// What holds if it is true.
    pub holds: Claim,
    /// What holds if it raises an error.
    pub fails: Claim,
}

/// What holds if a fact is true of the node at `place`.
pub(super) fn has(place: &Option<Place>, fact: Fact) -> Claim {
    place.as_ref().map_or(Claim::ALWAYS, |Place(variable, subject)| {
        Claim::at(*variable, Pattern::Has(subject.clone(), fact))
    })
}

impl Item {
    pub fn is_node(&self) -> bool {
        matches!(self, Self::Node(_) | Self::Leaf)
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
    pub fn place(&self) -> Option<Place> {
        match self {
            Self::Node(place) | Self::Untyped(place) | Self::String(place) => place.clone(),
            _ => None,
        }
    }

    /// A comment gives a string, but without a place nothing is claimed that a string would break.
    pub fn atomized(&self) -> Self {
        if self.is_node() { Self::Untyped(self.place()) } else { self.clone() }
    }
}

impl Route {
    /// What holds if `claim` does for an item that came this way.
    pub fn close(&self, claim: Claim) -> Claim {
        self.links.iter().rev().fold(claim, |claim, link| match link {
            Link::Step(from, edge, to) => claim.for_some(*from, edge, *to),
            Link::Guard(guard) => Claim::all([guard.clone(), claim]),
        })
    }
}

impl Flow {
    pub const EMPTY: Self = Self { routes: Vec::new(), fails: Claim::NEVER, several: Claim::NEVER };

    pub fn unknown() -> Self {
        Self { fails: Claim::ALWAYS, ..Self::many(Item::Unknown) }
    }

    pub fn one(item: Item) -> Self {
        Self::by(Vec::new(), item)
    }

    pub fn many(item: Item) -> Self {
        Self { several: Claim::ALWAYS, ..Self::one(item) }
    }

    /// At most one item.
    pub fn by(links: Vec<Link>, item: Item) -> Self {
        Self { routes: vec![Route { links, item }], ..Self::EMPTY }
    }

    /// The item, if the condition holds.
    pub fn only_if(Truth { holds, fails }: Truth, item: Item) -> Self {
        Self::by(vec![Link::Guard(holds)], item).failing(fails)
    }

    pub fn failing(self, fails: Claim) -> Self {
        Self { fails: self.fails.or(fails), ..self }
    }

    /// It is an error to have more than one item, or one that is not `allowed`.
    pub fn expecting(self, allowed: impl Fn(&Item) -> bool) -> Self {
        let wrong = self.several.clone().or(self.some(|item| Claim::when(!allowed(item))));
        Self { several: Claim::NEVER, ..self.failing(wrong) }
    }

    /// The items of this or those of `other`.
    pub fn or(mut self, other: Self) -> Self {
        self.routes.extend(other.routes);
        if self.routes.len() > MOST_ROUTES {
            return Self::unknown();
        }
        Self { several: self.several.or(other.several), fails: self.fails.or(other.fails), ..self }
    }

    /// The items of both.
    pub fn and(self, other: Self) -> Self {
        let both = Claim::all([self.exists(), other.exists()]);
        self.or(other).or(Self { several: both, ..Self::EMPTY })
    }

    /// The items that `inner` gives for each item.
    pub fn each(self, mut inner: impl FnMut(&Item) -> Self) -> Self {
        let mut all = Self { routes: Vec::new(), fails: self.fails, several: self.several };
        for outer in self.routes {
            let Self { mut routes, fails, several } = inner(&outer.item);
            routes.iter_mut().for_each(|route| _ = route.links.splice(..0, outer.links.clone()));
            all = all.or(Self { routes, fails: outer.close(fails), several: outer.close(several) });
        }
        all
    }

    /// What holds if `claim` does for one of its items.
    pub fn some(&self, claim: impl Fn(&Item) -> Claim) -> Claim {
        Claim::any(self.routes.iter().map(|route| route.close(claim(&route.item))))
    }

    /// What holds if it has an item.
    pub fn exists(&self) -> Claim {
        self.some(|_| Claim::ALWAYS)
    }

    /// Whether it has an item.
    pub fn truth(self) -> Truth {
        Truth { holds: self.exists(), fails: self.fails }
    }
}

impl Truth {
    pub const UNKNOWN: Self = Self { holds: Claim::ALWAYS, fails: Claim::ALWAYS };

    pub fn sure(holds: Claim) -> Self {
        Self { holds, fails: Claim::NEVER }
    }

    /// Keeps only what is known of its errors.
    pub fn negated(self) -> Self {
        Self { holds: Claim::ALWAYS, ..self }
    }
}
