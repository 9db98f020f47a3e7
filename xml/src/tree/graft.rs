//! Joins the trees of neighbouring ranges of one document.

use super::{NONE, NodeKind, NodeRecord, Tree, TreeBuilder};

impl TreeBuilder {
    /// Goes on with the tree that `next` has built for the range that follows this one.
    ///
    /// `next` must start with copies of the nodes that are open here, and nothing else before its
    /// own nodes; the copies are merged with the originals. What is open in `next` stays open.
    pub fn graft(&mut self, next: &TreeBuilder) {
        let mut open_nodes = self.open_nodes();
        open_nodes.reverse();
        let from: &Tree = &next.tree;
        let mut copies = Vec::with_capacity(open_nodes.len());
        let mut first = 0;
        for _ in &open_nodes {
            copies.push(first);
            first += 1 + from.records[first as usize].aux;
        }
        let base = self.tree.records.len() as u32;
        let moved = |index: u32| match index.checked_sub(first) {
            Some(own) => base + own,
            None => open_nodes[copies.partition_point(|&copy| copy < index)],
        };

        for (&copy, &original) in copies.iter().zip(&open_nodes) {
            // An element that is still open in `next` gets its end when it is closed here.
            self.tree.records[original as usize].end =
                moved(from.records[copy as usize].end.max(first));
            if let Some(&Some(end)) = from.ends.get(copy as usize) {
                self.set_end(original as usize, end);
            }
        }
        let names: Vec<u32> = from.names.iter().map(|name| self.intern(name).0).collect();
        let tree = &mut self.tree;
        let (text, values, value_count) =
            (tree.text.len(), tree.values.len(), tree.value_ends.len() as u32);
        tree.records.extend(from.records[first as usize..].iter().map(|record| NodeRecord {
            text: record.text + text,
            name: names.get(record.name as usize).copied().unwrap_or(NONE),
            parent: moved(record.parent),
            end: moved(record.end),
            aux: if record.kind == NodeKind::Element {
                record.aux
            } else {
                record.aux + value_count
            },
            ..*record
        }));
        tree.text.push_str(&from.text);
        tree.values.push_str(&from.values);
        tree.value_ends.extend(from.value_ends.iter().map(|end| end + values));
        tree.keys.extend_from_slice(&from.keys[first as usize..]);
        if let Some(ends) = from.ends.get(first as usize..).filter(|ends| !ends.is_empty()) {
            tree.ends.resize(base as usize, None);
            tree.ends.extend_from_slice(ends);
        }
        tree.has_namespaces |= from.has_namespaces;
        self.open = moved(next.open);
        self.in_text = false;
    }

    /// How many nodes are open.
    pub fn depth(&self) -> usize {
        self.open_nodes().len()
    }

    /// The open nodes, innermost first.
    fn open_nodes(&self) -> Vec<u32> {
        let parent = |&index: &u32| {
            Some(self.tree.records[index as usize].parent).filter(|&parent| parent != NONE)
        };
        std::iter::successors(Some(self.open).filter(|&open| open != NONE), parent).collect()
    }
}
