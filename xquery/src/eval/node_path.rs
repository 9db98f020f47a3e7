//! `fn:path`, and the positions of nodes among their siblings that it needs.

use std::fmt::Write;
use std::sync::{Arc, Mutex, Weak};

use foldhash::HashMap;
use xcleave_xml::{Axis, NodeKind, NodeRef, QName, Tree, lock};

use crate::{Result, namespaces};

/// Up to this many siblings before a node are counted each time.
const FEW_SIBLINGS: usize = 32;

/// Remembers the positions among many siblings, so that the paths of all of them take linear time.
#[derive(Default)]
pub struct NodePaths(Mutex<NumberedParents>);

#[derive(Default)]
struct NumberedParents {
    /// By the address of the tree and the index of the parent.
    children: HashMap<(usize, u32), NumberedChildren>,
    /// The number of parents at which those in trees that are gone are forgotten.
    limit: usize,
}

/// The children of one node, as far as they have been asked for.
struct NumberedChildren {
    /// Keeps the address from going to another tree, but does not keep the nodes.
    tree: Weak<Tree>,
    /// The index of each child, and its position among those like it.
    positions: Vec<(u32, u32)>,
    counts: HashMap<(NodeKind, Option<QName>), u32>,
}

impl NodePaths {
    /// What `fn:path` gives for `node`.
    ///
    /// `known` is asked about the node and each ancestor that is a child, outermost first. It gives the position from 1
    /// among the siblings of the same kind and name, or `None` to have those counted in the node's tree.
    pub fn path<'n>(
        &self,
        node: NodeRef<'n>,
        mut known: impl FnMut(NodeRef<'n>) -> Result<Option<u64>>,
    ) -> Result<String> {
        let mut steps = Vec::from_iter(node.axis(Axis::AncestorOrSelf));
        let mut path = match steps.pop().map(NodeRef::kind) {
            Some(NodeKind::Document) if steps.is_empty() => "/".to_owned(),
            Some(NodeKind::Document) => String::new(),
            _ => format!("Q{{{}}}root()", namespaces::FN),
        };
        for step in steps.into_iter().rev() {
            _ = match (step.kind(), step.name()) {
                (NodeKind::Attribute, Some(name)) if name.uri().is_empty() => {
                    write!(path, "/@{}", name.local())
                }
                (NodeKind::Attribute, Some(name)) => write!(path, "/@{}", name.expanded()),
                (NodeKind::ProcessingInstruction, Some(name)) => {
                    write!(path, "/processing-instruction({})", name.local())
                }
                (_, Some(name)) => write!(path, "/Q{{{}}}{}", name.uri(), name.local()),
                (NodeKind::Comment, None) => path.write_str("/comment()"),
                (_, None) => path.write_str("/text()"),
            };
            if step.kind() != NodeKind::Attribute {
                _ = write!(path, "[{}]", known(step)?.unwrap_or_else(|| self.position(step)));
            }
        }
        Ok(path)
    }

    /// The position from 1 of a node among the siblings in its tree that have the same kind and name.
    pub fn position(&self, node: NodeRef<'_>) -> u64 {
        let mut before = node.axis(Axis::PrecedingSibling);
        let is_alike = |it: &NodeRef<'_>| it.kind() == node.kind() && it.name() == node.name();
        let near = before.by_ref().take(FEW_SIBLINGS).filter(is_alike).count();
        match before.next().and(node.parent()) {
            Some(parent) => lock(&self.0).children_of(parent).position(parent, node).into(),
            None => near as u64 + 1,
        }
    }
}

impl NumberedParents {
    fn children_of(&mut self, parent: NodeRef<'_>) -> &mut NumberedChildren {
        if self.children.len() > self.limit {
            self.children.retain(|_, children| children.tree.strong_count() > 0);
            self.limit = 2 * self.children.len();
        }
        let key = (Arc::as_ptr(parent.tree()).addr(), parent.index());
        self.children.entry(key).or_insert_with(|| NumberedChildren {
            tree: Arc::downgrade(parent.tree()),
            positions: Vec::new(),
            counts: HashMap::default(),
        })
    }
}

impl NumberedChildren {
    fn position(&mut self, parent: NodeRef<'_>, node: NodeRef<'_>) -> u32 {
        let rest = match self.positions.last() {
            Some(&(last, _)) => parent.at(last).axis(Axis::FollowingSibling),
            None => parent.children(),
        };
        for child in rest.take_while(|child| child.index() <= node.index()) {
            let count = self.counts.entry((child.kind(), child.name().cloned())).or_default();
            *count += 1;
            self.positions.push((child.index(), *count));
        }
        self.positions[self.positions.partition_point(|&(index, _)| index < node.index())].1
    }
}
