//! `fn:deep-equal`.

use xcleave_atomic::{Collation, Comparer};
use xcleave_xml::{NodeKind, NodeRef};

use super::prelude::*;
use crate::stack;

const BOTH: &[Reads] = &[Reads::NAME.union(Reads::SUBTREE); 2];

#[rustfmt::skip]
pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("fn:deep-equal($parameter1 as item()*, $parameter2 as item()*, $collation as xs:string) as xs:boolean", deep_equal)
        .reads(BOTH).optional(1),
];

fn deep_equal(cx: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(sequences(&args[0], &args[1], cx.comparer(&args.collation(2)?))?.into())
}

/// Whether every comparison holds. It stops at the first that does not.
fn all(mut comparisons: impl Iterator<Item = Result<bool>>) -> Result<bool> {
    comparisons.find(|equal| !matches!(equal, Ok(true))).unwrap_or(Ok(true))
}

fn sequences(left: &Sequence, right: &Sequence, comparer: Comparer) -> Result<bool> {
    let pairs = left.iter().zip(right);
    Ok(left.len() == right.len()
        && stack::grow(|| all(pairs.map(|(left, right)| items(&left, &right, comparer))))?)
}

fn items(left: &Item, right: &Item, comparer: Comparer) -> Result<bool> {
    Ok(match (left, right) {
        (Item::Function(function), _) | (_, Item::Function(function)) => {
            return Err(Error::new("FOTY0015", format!("fn:deep-equal cannot compare {function}")));
        }
        (Item::Atomic(left), Item::Atomic(right)) => comparer.deep_equal(left, right),
        (Item::Node(left), Item::Node(right)) => nodes(left.get(), right.get(), comparer.collation),
        (Item::Map(left), Item::Map(right)) if left.len() == right.len() => {
            all(left.iter().map(|(key, value)| {
                right.get(key).map_or(Ok(false), |other| sequences(value, other, comparer))
            }))?
        }
        (Item::Array(left), Item::Array(right)) if left.len() == right.len() => {
            let pairs = left.members().iter().zip(right.members());
            all(pairs.map(|(left, right)| sequences(left, right, comparer)))?
        }
        _ => false,
    })
}

fn nodes(left: NodeRef, right: NodeRef, collation: &Collation) -> bool {
    if left.kind() != right.kind() || left.name() != right.name() {
        return false;
    }
    match left.kind() {
        NodeKind::Document | NodeKind::Element => {
            attributes(left, right, collation) && stack::grow(|| children(left, right, collation))
        }
        NodeKind::Namespace => left.string_value() == right.string_value(),
        _ => collation.equals(left.string_value(), right.string_value()),
    }
}

fn attributes(left: NodeRef, right: NodeRef, collation: &Collation) -> bool {
    let by_name = |element| {
        let mut attributes: Vec<_> = NodeRef::attributes(element).collect();
        attributes.sort_unstable_by_key(|attribute| attribute.name());
        attributes
    };
    pairwise(left.attributes(), right.attributes(), collation)
        || pairwise(by_name(left).into_iter(), by_name(right).into_iter(), collation)
}

fn children(left: NodeRef, right: NodeRef, collation: &Collation) -> bool {
    let counts = |child: &NodeRef| matches!(child.kind(), NodeKind::Element | NodeKind::Text);
    pairwise(left.children().filter(counts), right.children().filter(counts), collation)
}

fn pairwise<'l, 'r>(
    mut left: impl Iterator<Item = NodeRef<'l>>,
    mut right: impl Iterator<Item = NodeRef<'r>>,
    collation: &Collation,
) -> bool {
    left.all(|left| right.next().is_some_and(|right| nodes(left, right, collation)))
        && right.next().is_none()
}
