//! The subtype relation, which decides whether a function matches a function test.

use xcleave_atomic::AtomicType;

use super::{ItemType, NameTest, NodeTest, Occurrence, SchemaType, SequenceType, Signature};

impl SequenceType {
    /// Whether every value of this type matches `other`.
    pub fn is_subtype_of(&self, other: &SequenceType) -> bool {
        let holds_items =
            self.occurrence != Occurrence::Zero && self.item != ItemType::Atomic(AtomicType::Error);
        let counts = if holds_items { 0..=2 } else { 0..=0 };
        let is_allowed = |count| !self.occurrence.allows(count) || other.occurrence.allows(count);
        counts.into_iter().all(is_allowed) && (!holds_items || self.item.is_subtype_of(&other.item))
    }

    /// The same type with the empty sequence added.
    fn or_empty(&self) -> SequenceType {
        let occurrence = match self.occurrence {
            Occurrence::One => Occurrence::Optional,
            Occurrence::AtLeastOne => Occurrence::Any,
            other => other,
        };
        SequenceType::new(self.item.clone(), occurrence)
    }
}

impl Signature {
    /// The signature of a map or an array as a function.
    pub(crate) fn of_lookup(key: AtomicType, result: SequenceType) -> Signature {
        Signature { params: vec![SequenceType::atomic(key, Occurrence::One)], result }
    }

    /// Whether a function with this signature can stand for one with `other`.
    pub fn is_subtype_of(&self, other: &Signature) -> bool {
        self.params.len() == other.params.len()
            && self.result.is_subtype_of(&other.result)
            && self.params.iter().zip(&other.params).all(|(own, other)| other.is_subtype_of(own))
    }
}

impl ItemType {
    /// Whether every item of this type matches `other`.
    pub fn is_subtype_of(&self, other: &ItemType) -> bool {
        use ItemType as T;
        crate::stack::grow(|| match (self, other) {
            (_, T::Any) | (T::Function(_) | T::Map(..) | T::Array(_), T::Function(None)) => true,
            (T::Atomic(own), T::Atomic(other)) => own.is_subtype_of(*other),
            (T::Node(own), T::Node(other)) => is_subtest(own, other),
            (T::Function(Some(own)), T::Function(Some(other))) => own.is_subtype_of(other),
            (T::Map(key, value), T::Map(other_key, other_value)) => {
                key.is_subtype_of(*other_key) && value.is_subtype_of(other_value)
            }
            (T::Array(own), T::Array(other)) => own.is_subtype_of(other),
            (T::Map(_, value), T::Function(Some(other))) => {
                Signature::of_lookup(AtomicType::AnyAtomic, value.or_empty()).is_subtype_of(other)
            }
            (T::Array(member), T::Function(Some(other))) => {
                Signature::of_lookup(AtomicType::Integer, (**member).clone()).is_subtype_of(other)
            }
            _ => false,
        })
    }
}

/// The test without its type, the type, and whether nilled elements match.
fn split_annotation(test: &NodeTest) -> (&NodeTest, SchemaType, bool) {
    match test {
        NodeTest::Typed { test, annotation, nillable } => (test, *annotation, *nillable),
        _ => (test, SchemaType::AnyType, matches!(test, NodeTest::Element(_))),
    }
}

fn is_subtest(own: &NodeTest, other: &NodeTest) -> bool {
    let (own, own_type, own_nillable) = split_annotation(own);
    let (other, other_type, other_nillable) = split_annotation(other);
    match (own, other) {
        (_, NodeTest::Any)
        | (NodeTest::Document(_), NodeTest::Document(None))
        | (NodeTest::Instruction(_), NodeTest::Instruction(None)) => true,
        (NodeTest::Document(Some(own)), NodeTest::Document(Some(other))) => is_subtest(own, other),
        (NodeTest::Element(own), NodeTest::Element(other))
        | (NodeTest::Attribute(own), NodeTest::Attribute(other)) => {
            (*other == NameTest::Any || own == other)
                && own_type.derives_from(other_type)
                && (other_nillable || !own_nillable)
        }
        _ => own == other,
    }
}
