//! What a census counts in one part. Each path has two counters: one for its nodes, and one for their text.

use smol_str::SmolStr;

use super::resolver::PathListener;

/// Names the counter for the nodes on a path of a [`PathTable`](crate::project::PathTable), or that for their text
/// nodes that hold more than white space.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CounterId(u32);

impl CounterId {
    /// That of the nodes on `path`.
    #[inline(always)]
    pub fn nodes(path: u32) -> Self {
        Self(2 * path)
    }

    /// That of their text.
    #[inline(always)]
    pub fn text(path: u32) -> Self {
        Self(2 * path + 1)
    }

    /// The number of its path.
    pub fn path(self) -> u32 {
        self.0 / 2
    }

    /// Whether it is that of text.
    pub fn is_text(self) -> bool {
        self.0 % 2 == 1
    }

    /// Its number, from zero.
    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// What can be added up over parts.
#[derive(Clone, Copy, Debug, Default)]
pub struct NodeCounts {
    /// The nodes that start in the part.
    pub count: u64,
    /// The parents that have such a node, and lie wholly in the part.
    pub parents: u64,
    /// The length of values, or the offsets at which elements end less those at which they start, wrapping.
    pub bytes: u64,
}

/// What a census found in one part.
#[derive(Debug, Default)]
pub struct PartCensus {
    /// Each counter that has nodes, or elements that end.
    pub counts: Vec<(CounterId, NodeCounts)>,
    /// The counters that the census had not met before, with the offset of a first node and the prefix of its name.
    pub first_nodes: Vec<(CounterId, u64, SmolStr)>,
    /// The parents that reach beyond the part, by an identifier, with each counter on which they have a node.
    pub spanning_parents: Vec<(u64, CounterId)>,
    /// The prefixes and URIs that are declared, by first appearance.
    pub namespaces: Vec<(SmolStr, SmolStr)>,
}

/// The sums of one counter so far.
#[derive(Clone, Copy, Debug, Default)]
// With `count` and `repeats` side by side, the optimizer adds them as a vector, which is slower.
#[repr(C)]
pub(super) struct Counter {
    bytes: u64,
    count: u32,
    /// The parent of the last node that may have had a sibling on the counter.
    parent_id: u32,
    /// The nodes that have the parent of the one before them.
    repeats: u32,
    /// Whether no more of its values are wanted.
    pub is_saturated: bool,
    is_met: bool,
}

impl Counter {
    /// Counts a node in the parent `parent_id`.
    #[inline(always)]
    pub fn add(&mut self, parent_id: u32, bytes: u64) {
        self.repeats += u32::from(std::mem::replace(&mut self.parent_id, parent_id) == parent_id);
        self.add_only(bytes);
    }

    /// Counts a node that is the only one of its counter in its parent.
    #[inline(always)]
    pub fn add_only(&mut self, bytes: u64) {
        self.extend(bytes);
        self.count += 1;
    }

    #[inline(always)]
    pub fn extend(&mut self, bytes: u64) {
        self.bytes = self.bytes.wrapping_add(bytes);
    }
}

/// The two counters of a path.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub(super) struct PathCounters {
    pub nodes: Counter,
    pub text: Counter,
}

#[derive(Debug)]
pub(super) struct CounterTable {
    pub by_path: Vec<PathCounters>,
    /// By path, the paths of its child elements.
    children: Vec<Vec<u32>>,
    first_nodes: Vec<(CounterId, u64, SmolStr)>,
    spanning_parents: Vec<(u64, CounterId)>,
}

impl Default for CounterTable {
    fn default() -> Self {
        Self {
            by_path: vec![PathCounters::default()],
            children: vec![Vec::new()],
            first_nodes: Vec::new(),
            spanning_parents: Vec::new(),
        }
    }
}

impl CounterTable {
    #[inline(always)]
    pub fn of(&mut self, counter_id: CounterId) -> &mut Counter {
        let counts = &mut self.by_path[counter_id.path() as usize];
        if counter_id.is_text() { &mut counts.text } else { &mut counts.nodes }
    }

    /// Notes a node on a counter, and tells whether it is the first.
    #[inline]
    pub fn note_node(&mut self, counter_id: CounterId, offset: u64, prefix: &str) -> bool {
        let is_first = !self.of(counter_id).is_met;
        if is_first {
            self.of(counter_id).is_met = true;
            self.first_nodes.push((counter_id, offset, prefix.into()));
        }
        is_first
    }

    /// Moves a parent on `path` that reaches beyond the part from the sums to the spanning parents, as other parts
    /// may count it too.
    pub fn mark_spanning(&mut self, path: u32, parent_id: u32, id: u64) {
        let children = std::mem::take(&mut self.children[path as usize]);
        for counter_id in
            children.iter().copied().map(CounterId::nodes).chain([CounterId::text(path)])
        {
            let counter = self.of(counter_id);
            if counter.parent_id == parent_id {
                (counter.parent_id, counter.repeats) = (0, counter.repeats + 1);
                self.spanning_parents.push((id, counter_id));
            }
        }
        self.children[path as usize] = children;
    }

    pub fn take(&mut self, namespaces: Vec<(SmolStr, SmolStr)>) -> PartCensus {
        let mut counts = Vec::with_capacity(2 * self.by_path.len().min(128));
        for (path, PathCounters { nodes, text }) in (0..).zip(&mut self.by_path) {
            for (counter_id, counter) in
                [(CounterId::nodes(path), nodes), (CounterId::text(path), text)]
            {
                let Counter { bytes, count, repeats, .. } = *counter;
                if u64::from(count) | bytes != 0 {
                    *counter = Counter { bytes: 0, parent_id: 0, count: 0, repeats: 0, ..*counter };
                    let (count, parents) = (count.into(), (count - repeats).into());
                    counts.push((counter_id, NodeCounts { count, parents, bytes }));
                }
            }
        }
        PartCensus {
            counts,
            first_nodes: std::mem::take(&mut self.first_nodes),
            spanning_parents: std::mem::take(&mut self.spanning_parents),
            namespaces,
        }
    }
}

impl PathListener for CounterTable {
    fn enter(&mut self, path: u32, parent: Option<u32>, offset: u64, prefix: &str) {
        self.children.resize(self.children.len().max(path as usize + 1), Vec::new());
        self.by_path.resize(self.children.len(), PathCounters::default());
        if self.note_node(CounterId::nodes(path), offset, prefix) {
            parent.into_iter().for_each(|parent| self.children[parent as usize].push(path));
        }
    }
}
