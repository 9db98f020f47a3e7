//! Counts the nodes on each path of a part by their [signatures](Signature). Only a node whose signature is new has its
//! names looked up.

use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use foldhash::quality::RandomState;

use super::resolver::{PathListener, PathResolver, ScopedPath, WrittenNode};
use crate::dtd::Dtd;
use crate::project::{PathTable, StepKind};
use crate::scan::{Chunk, OpenElement, Qualified, Signature, Token, declared_prefix, name_at};

/// How many slots there are at first, and at the most.
const SLOTS: Range<usize> = 1 << 12..1 << 18;
/// With few slots in use, nearly every signature is in the first that is tried.
const SLOTS_PER_SIGNATURE: usize = 16;

/// Each thread needs its own; they share one table of paths.
#[derive(Debug)]
pub struct PathCounter {
    dtd: Arc<Dtd>,
    resolver: PathResolver,
    seed: RandomState,
    /// A hash table with linear probing.
    slots: Vec<Slot>,
    /// Each slot that is in use, with the paths of its node and of that node's attributes.
    used: Vec<(usize, Range<usize>)>,
    paths: Vec<u32>,
    totals: PathTotals,
    /// The elements that are open, as far as they start before the chunk.
    ancestors: Vec<ScopedPath>,
    /// The others that are open before the token `next`, each with the index of its last token.
    open: Vec<(u32, ScopedPath)>,
    next: usize,
}

/// The nodes of the part that have one signature under one ancestor.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(16))]
struct Slot {
    /// Zero if it is free.
    key: u64,
    count: u64,
}

/// The count of each path.
#[derive(Debug, Default)]
struct PathTotals(Vec<u64>);

impl PathListener for PathTotals {
    fn enter(&mut self, path: u32, _: Option<u32>, _: u64, _: &str) {
        self.0.resize(self.0.len().max(path as usize + 1), 0);
    }
}

impl PathCounter {
    /// A counter for the document that has this DTD and this table.
    pub fn new(table: Arc<Mutex<PathTable>>, dtd: Arc<Dtd>) -> Self {
        let (seed, used, paths, totals, ancestors, open, next) = Default::default();
        let resolver = PathResolver::new(table, Arc::clone(&dtd));
        let slots = vec![Slot::default(); SLOTS.start];
        Self { dtd, resolver, seed, slots, used, paths, totals, ancestors, open, next }
    }

    /// Whether it was made with this table.
    pub fn uses_table(&self, table: &Arc<Mutex<PathTable>>) -> bool {
        self.resolver.uses_table(table)
    }

    /// Starts a part at whose first byte `ancestors` are open.
    pub fn start(&mut self, ancestors: &[Arc<OpenElement>]) {
        if self.resolver.start_part() {
            self.free_slots(self.slots.len());
        }
        self.ancestors.clear();
        for ancestor in ancestors {
            let from = self.innermost_ancestor();
            self.ancestors.push(self.resolver.step_to_ancestor(from, ancestor, &mut self.totals));
        }
    }

    /// Counts the nodes that start with these tokens of `chunk`. They follow what was added before, and hold all or
    /// nothing of what the chunk has of each element that starts in it.
    pub fn add(&mut self, chunk: &Chunk, tokens: Range<usize>) {
        self.resolver.is_complete &=
            chunk.markup_references(0, chunk.text().len()).next().is_none();
        let ((ends, starts), mut from) = (chunk.unmatched_tokens(), tokens.start);
        for end in ends.filter(|end| tokens.contains(end)) {
            self.count(chunk, from..end);
            self.ancestors.pop();
            from = end + 1;
        }
        self.count(chunk, from..tokens.end);
        for start in starts.filter(|start| tokens.contains(start)) {
            let (from, tag) = (self.innermost_ancestor(), &chunk.tokens()[start]);
            let step = self.resolver.step_to_token(from, chunk, tag, &mut self.totals);
            self.ancestors.push(step.scoped);
        }
    }

    /// Ends the part, and gives the paths that have nodes in it, with their counts. `None` means that the table is
    /// full, or that entities bring in markup.
    pub fn finish(&mut self) -> Option<Vec<(u32, u64)>> {
        self.add_up();
        let totals = (0..).zip(self.totals.0.iter_mut().map(std::mem::take));
        let counts = totals.filter(|&(_, count)| count > 0).collect();
        self.resolver.is_complete.then_some(counts)
    }

    fn innermost_ancestor(&self) -> ScopedPath {
        self.ancestors.last().copied().unwrap_or(ScopedPath::DOCUMENT)
    }

    /// Counts the nodes among some tokens in which no ancestor ends.
    fn count(&mut self, chunk: &Chunk, tokens: Range<usize>) {
        let ancestor = self.seed.hash_one(self.innermost_ancestor());
        self.open.clear();
        self.next = tokens.start;
        let mut rest = chunk.signatures(tokens);
        while self.resolver.is_complete
            && let [new, after @ ..] = count_known(&mut self.slots, ancestor, rest)
        {
            self.count_new(chunk, new.hash ^ ancestor, new.token as usize);
            rest = after;
        }
    }

    /// Counts the node at the token `index`, whose key has no slot.
    fn count_new(&mut self, chunk: &Chunk, key: u64, index: usize) {
        if self.used.len() * SLOTS_PER_SIGNATURE >= self.slots.len() {
            self.add_up();
            self.free_slots((4 * self.slots.len()).min(SLOTS.end));
        }
        let (parent, first) = (self.parent_of(chunk, index), self.paths.len());
        self.push_paths(parent, chunk, &chunk.tokens()[index]);
        if self.resolver.is_complete {
            let slot = probe(&self.slots, key);
            self.slots[slot] = Slot { key, count: 1 };
            self.used.push((slot, first..self.paths.len()));
        } else {
            self.paths.truncate(first);
        }
    }

    /// Moves on to the token `index`, over all elements that end before it.
    fn parent_of(&mut self, chunk: &Chunk, index: usize) -> ScopedPath {
        while let Some((last, _)) = self.open.pop_if(|(last, _)| (*last as usize) < index) {
            self.next = last as usize + 1;
        }
        let mut parent = self.open.last().map_or(self.innermost_ancestor(), |&(_, open)| open);
        while self.next < index {
            let token = &chunk.tokens()[self.next];
            if (token.last as usize) < index {
                self.next = token.last as usize + 1;
            } else {
                parent = self.resolver.step_to_token(parent, chunk, token, &mut self.totals).scoped;
                self.open.push((token.last, parent));
                self.next += 1;
            }
        }
        parent
    }

    /// Looks up the paths of the node that starts with `token`, and of its attributes.
    fn push_paths(&mut self, parent: ScopedPath, chunk: &Chunk, token: &Token) {
        let Self { dtd, resolver, paths, totals, .. } = self;
        let step = resolver.step_to_token(parent, chunk, token, totals);
        paths.push(step.scoped.path());
        let (from, kind) = (step.scoped, StepKind::Attribute);
        if step.has_dtd_rules {
            return chunk.for_each_attribute(token, dtd, |attribute| {
                if declared_prefix(attribute.name).is_none() {
                    let node = WrittenNode::unlisted(kind, attribute.name, 0);
                    paths.push(resolver.step(from, node, totals).scoped.path());
                }
            });
        }
        for span in chunk.attributes(token).filter(|span| span.qualified != Qualified::Declaring) {
            let scoped = resolver.transitions.get(from, kind, span.symbol).unwrap_or_else(|| {
                let written = name_at(chunk.text(), span.start as usize);
                let node = WrittenNode { kind, symbol: span.symbol, written, offset: 0 };
                resolver.step(from, node, totals).scoped
            });
            paths.push(scoped.path());
        }
    }

    /// Moves the counts from the slots to the totals.
    fn add_up(&mut self) {
        for (slot, paths) in &self.used {
            let count = std::mem::take(&mut self.slots[*slot].count);
            for &path in &self.paths[paths.clone()] {
                self.totals.0[path as usize] += count;
            }
        }
    }

    fn free_slots(&mut self, length: usize) {
        self.slots = vec![Slot::default(); length];
        self.used.clear();
        self.paths.clear();
    }
}

/// Counts signatures under the ancestor with this hash, and gives those from the first that has no slot.
#[inline(never)]
fn count_known<'a>(
    slots: &mut [Slot],
    ancestor: u64,
    signatures: &'a [Signature],
) -> &'a [Signature] {
    let mask = slots.len().checked_sub(1).expect("there are slots");
    let mut rest = signatures;
    while let [signature, after @ ..] = rest {
        let key = signature.hash ^ ancestor;
        let first = &mut slots[key as usize & mask];
        if first.key == key {
            first.count += 1;
        } else if !count_displaced(slots, key) {
            break;
        }
        rest = after;
    }
    rest
}

/// Counts a key that is not in its first slot, and tells whether it has a slot at all.
#[cold]
#[inline(never)]
fn count_displaced(slots: &mut [Slot], key: u64) -> bool {
    let slot = &mut slots[probe(slots, key)];
    slot.count += u64::from(slot.key == key);
    slot.key == key
}

/// The slot that has `key`, or else the free one for it.
fn probe(slots: &[Slot], key: u64) -> usize {
    let mask = slots.len() - 1;
    let mut slot = key as usize & mask;
    while slots[slot].key != key && slots[slot].key != 0 {
        slot = (slot + 1) & mask;
    }
    slot
}
