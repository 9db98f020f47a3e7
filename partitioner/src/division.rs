//! Cuts by size in place of paths: every element is indivisible, unless it turns out to be large.

use std::collections::HashMap;
use std::sync::{Arc, PoisonError, RwLock};

use xcleave_xml::scan::OpenElement;
use xcleave_xml::{DocumentId, NodeKey, Position};

use crate::Document;

/// An element is large once it is longer than so many parts.
const PARTS: u64 = 3;
/// A pass over one element of a stream decodes all that comes before it. So below the root, an element of a stream is
/// large only past so many parts, and past this fraction of the memory budget.
const PARTS_OF_STREAM: u64 = 32;
const BUDGET_FRACTION: u64 = 16;
/// A pass over a large element reads the large ones in it too, so the work grows with their depth.
const DEEPEST: usize = 32;

/// A document node or an element that has been cut for its size.
#[derive(Clone, Debug)]
pub struct LargeNode {
    /// Its ancestors and then itself. Empty for the document.
    elements: Arc<[Arc<OpenElement>]>,
}

/// The large nodes that the passes over one collection have met.
#[derive(Debug, Default)]
pub struct LargeNodes(RwLock<HashMap<(DocumentId, NodeKey), LargeNode>>);

/// How a pass cuts by size.
#[derive(Clone, Debug)]
pub struct Division {
    found: Arc<LargeNodes>,
    part_size: u64,
    memory: u64,
    /// Present if the pass reads only the parts of this node.
    pub within: Option<LargeNode>,
    /// Whether that node is not cut after all.
    pub keeps_whole: bool,
}

fn key_of(elements: &[Arc<OpenElement>]) -> NodeKey {
    elements.last().map_or(NodeKey::DOCUMENT, |it| NodeKey::starting_at(Position::at(it.offset)))
}

impl LargeNode {
    /// The key that it has in every tree.
    pub fn key(&self) -> NodeKey {
        key_of(&self.elements)
    }

    /// Its ancestors and then itself, without the document.
    pub fn elements(&self) -> &[Arc<OpenElement>] {
        &self.elements
    }
}

impl LargeNodes {
    /// The node with this identity, if it is large. It is known before any part that has only some of it.
    pub fn get(&self, identity: (DocumentId, NodeKey)) -> Option<LargeNode> {
        self.0.read().unwrap_or_else(PoisonError::into_inner).get(&identity).cloned()
    }

    fn add(&self, document: DocumentId, elements: &[Arc<OpenElement>]) {
        let identity = (document, key_of(elements));
        if self.get(identity).is_none() {
            let node = LargeNode { elements: elements.into() };
            self.0.write().unwrap_or_else(PoisonError::into_inner).insert(identity, node);
        }
    }
}

impl Division {
    /// One for whole documents, which notes their large nodes in `found`.
    pub fn new(found: &Arc<LargeNodes>, part_size: u64, memory: u64) -> Self {
        Self { found: Arc::clone(found), part_size, memory, within: None, keeps_whole: false }
    }

    /// The outermost node that is `open` at `position` and is not large: the document, or an element by its depth.
    pub(crate) fn indivisible(
        &self,
        document: &Document,
        position: u64,
        open: &[Arc<OpenElement>],
    ) -> Option<Option<usize>> {
        let whole = self.within.as_ref().filter(|_| self.keeps_whole).map(LargeNode::key);
        for depth in 0..=open.len() {
            let key = key_of(&open[..depth]);
            let longest = match depth > 1 && document.is_stream() {
                true => (PARTS_OF_STREAM * self.part_size).max(self.memory / BUDGET_FRACTION),
                false => PARTS * self.part_size,
            };
            if position - key.offset <= longest || depth > DEEPEST || whole == Some(key) {
                return Some(depth.checked_sub(1));
            }
            self.found.add(document.id(), &open[..depth]);
        }
        None
    }
}
