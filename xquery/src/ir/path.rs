//! Axis steps.

pub use xcleave_xml::Axis;

use super::{Expr, NodeTest};

/// `axis::test[predicate]…`
#[derive(Clone, Debug)]
pub struct Step {
    pub axis: Axis,
    pub test: NodeTest,
    pub predicates: Vec<Expr>,
}

impl Step {
    /// A step with no predicates.
    pub fn new(axis: Axis, test: NodeTest) -> Step {
        Step { axis, test, predicates: Vec::new() }
    }

    /// Whether the axis stays within the subtree of the context node.
    pub fn is_downward(&self) -> bool {
        matches!(
            self.axis,
            Axis::Child
                | Axis::Descendant
                | Axis::DescendantOrSelf
                | Axis::Attribute
                | Axis::Itself
        )
    }
}
