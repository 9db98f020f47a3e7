//! The twelve axes of XQuery.

use super::{NONE, NodeKind, NodeRef};

/// A direction to go from a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Axis {
    Child,
    Descendant,
    DescendantOrSelf,
    Attribute,
    Itself,
    FollowingSibling,
    Following,
    Parent,
    Ancestor,
    AncestorOrSelf,
    PrecedingSibling,
    Preceding,
}

impl Axis {
    /// Whether the nearest node is the last in document order.
    pub fn is_reverse(self) -> bool {
        matches!(
            self,
            Self::Parent
                | Self::Ancestor
                | Self::AncestorOrSelf
                | Self::PrecedingSibling
                | Self::Preceding
        )
    }
}

/// The nodes on one axis of a node, nearest first.
#[derive(Clone, Debug)]
pub struct AxisIter<'a> {
    origin: NodeRef<'a>,
    axis: Axis,
    /// The next candidate; on the two preceding axes, the node after it.
    next: u32,
    /// Where candidates end.
    limit: u32,
}

impl<'a> AxisIter<'a> {
    /// Most steps go to children or attributes, and for those all of this folds into the caller's loop.
    #[inline(always)]
    pub(super) fn new(origin: NodeRef<'a>, axis: Axis) -> Self {
        let (next, limit) = match axis {
            Axis::Child | Axis::Descendant => (origin.first_child_index(), origin.record().end),
            Axis::Attribute => (origin.index + 1, origin.first_child_index()),
            _ => Self::rarer_bounds(origin, axis),
        };
        Self { origin, axis, next, limit }
    }

    fn rarer_bounds(origin: NodeRef<'a>, axis: Axis) -> (u32, u32) {
        let (index, record) = (origin.index, origin.record());
        let siblings = || origin.parent().filter(|_| !record.kind.is_in_tag());
        match axis {
            Axis::DescendantOrSelf => (index, record.end),
            Axis::Itself => (index, index + 1),
            Axis::FollowingSibling => (record.end, siblings().map_or(0, NodeRef::subtree_end)),
            Axis::Following => (record.end, origin.root().subtree_end()),
            Axis::Parent | Axis::Ancestor => (record.parent, NONE),
            Axis::AncestorOrSelf => (index, NONE),
            Axis::PrecedingSibling => (index, siblings().map_or(index, NodeRef::first_child_index)),
            // That leaves `preceding`.
            _ => (index, 0),
        }
    }

    /// How far the walk has come, for one that must outlive the borrow: see [`Self::resumed`].
    #[inline]
    pub fn progress(&self) -> u32 {
        self.next
    }

    /// The same walk, from where [`Self::progress`] was taken.
    #[inline]
    pub fn resumed(self, progress: u32) -> Self {
        Self { next: progress, ..self }
    }

    #[inline]
    fn forward(&mut self, wanted: impl Fn(NodeRef<'a>) -> bool) -> Option<NodeRef<'a>> {
        while self.next < self.limit {
            let node = self.origin.at(self.next);
            self.next += 1;
            if wanted(node) {
                return Some(node);
            }
        }
        None
    }

    fn upward(&mut self) -> Option<NodeRef<'a>> {
        let node = self.origin.at(Some(self.next).filter(|&next| next != NONE)?);
        self.next = if self.axis == Axis::Parent { NONE } else { node.record().parent };
        Some(node)
    }

    fn preceding_sibling(&mut self) -> Option<NodeRef<'a>> {
        if self.next <= self.limit {
            return None;
        }
        let mut node = self.origin.at(self.next - 1);
        while node.record().parent != self.origin.record().parent {
            node = node.parent()?;
        }
        self.next = node.index;
        Some(node)
    }

    fn preceding(&mut self) -> Option<NodeRef<'a>> {
        while self.next > 0 {
            self.next -= 1;
            let node = self.origin.at(self.next);
            if !node.kind().is_in_tag() && node.subtree_end() <= self.origin.index {
                return Some(node);
            }
        }
        None
    }
}

impl<'a> Iterator for AxisIter<'a> {
    type Item = NodeRef<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<NodeRef<'a>> {
        let origin = self.origin;
        if matches!(self.axis, Axis::Child | Axis::FollowingSibling) {
            let node = origin.at(Some(self.next).filter(|&next| next < self.limit)?);
            self.next = node.subtree_end();
            return Some(node);
        }
        match self.axis {
            Axis::Attribute => self.forward(|node| node.kind() == NodeKind::Attribute),
            Axis::Parent | Axis::Ancestor | Axis::AncestorOrSelf => self.upward(),
            Axis::PrecedingSibling => self.preceding_sibling(),
            Axis::Preceding => self.preceding(),
            _ => self.forward(|node| !node.kind().is_in_tag() || node.index == origin.index),
        }
    }
}
