//! Knows, at every point of a stream, where its last whole record ended.
//!
//! The records are the children of the outermost open element in which two neighbours have had the
//! same name, or the documents once one is whole. A container that follows them has records of its own, which
//! then count instead. Until there are any, they are the children of the outermost element that has a whole child.

use std::hash::BuildHasher;

use foldhash::HashSet;
use foldhash::fast::FixedState;

use crate::lexer::unclosed;

/// An element that repeats more children than this is taken for a container, however many records came before it.
const MOST_FIELDS: u64 = 16;
/// Records that hold records are looked for among this many outer elements.
const DEEPEST_RECORD: usize = 32;

/// The hash of an element's name.
type NameHash = u64;

/// Follows the tags of the repaired stream, by their offsets in it.
pub(super) struct RecordTracker {
    /// The stream itself, and then `depth` open elements. The others are kept for their memory, and the one after
    /// the last open element has the name of that element's latest child.
    levels: Vec<TrackedElement>,
    depth: usize,
    /// The kinds of the whole elements that held a record.
    nesting: HashSet<NameHash>,
    is_ill_formed: bool,
}

#[derive(Default)]
struct TrackedElement {
    name: Vec<u8>,
    kind: NameHash,
    /// Where its start tag begins.
    start: u64,
    /// The end of its latest whole child, or of its start tag.
    cut: u64,
    has_child: bool,
    /// How many of its children had the name of the one before, and the kind of the latest such.
    repeats: u64,
    record: Option<NameHash>,
    /// The kinds of its earlier children, from the first record on.
    earlier: HashSet<NameHash>,
    /// Whether it is of a kind that its parent has had as a record.
    is_record: bool,
    /// Whether it holds a whole element of its own kind, or of that of the records before it.
    holds_record: bool,
}

/// A place at which the stream can be ended.
pub(super) struct TruncationPoint {
    pub offset: u64,
    /// The elements that are open there.
    pub depth: usize,
}

impl Default for RecordTracker {
    fn default() -> Self {
        let levels = vec![TrackedElement::default()];
        Self { levels, depth: 0, nesting: HashSet::default(), is_ill_formed: false }
    }
}

impl RecordTracker {
    pub fn depth(&self) -> usize {
        self.depth
    }

    /// Notes a fault that has no repair. Elements may then be open for another reason than truncation, and a cut
    /// would drop the fault along with every record after it.
    pub fn give_up(&mut self) {
        self.is_ill_formed = true;
    }

    pub fn is_ill_formed(&self) -> bool {
        self.is_ill_formed
    }

    /// Whether the document goes on in `rest`, which is markup that is never closed.
    pub fn continues_in(&self, rest: &[u8]) -> bool {
        let (open, closed) = self.levels.split_at(self.depth + 1);
        let has_child = open[self.depth].has_child;
        let neighbour = closed.first().filter(|_| has_child);
        let names: HashSet<&[u8]> = open[1..].iter().map(|level| &level.name[..]).collect();
        // A CDATA section that is the value of a field often holds HTML.
        let is_value = self.depth > 1 && !has_child;
        let is_in_record = open.iter().any(|level| level.is_record);
        unclosed::stray_end_tags(rest).any(|name| names.contains(name))
            || neighbour.is_some_and(|level| unclosed::ended(rest).any(|name| name == level.name))
            || unclosed::hides_elements(rest)
            || !is_value && !is_in_record && unclosed::ended(rest).nth(1).is_some()
    }

    /// The name and the offset of an unfinished record that lacks its end tag: it holds whole records, and none of
    /// its kind did before.
    pub fn unclosed(&self) -> Option<(&[u8], u64)> {
        let record = self.levels[..=self.depth].get(self.cut(0)?.depth + 1)?;
        (record.holds_record && !self.nesting.contains(&record.kind))
            .then_some((&record.name, record.start))
    }

    /// A start tag that reaches from `start` to `end`.
    pub fn start(&mut self, name: &[u8], start: u64, end: u64) {
        self.depth += 1;
        if self.levels.len() == self.depth {
            self.levels.push(TrackedElement::default());
        }
        let [parent, level, ..] = &mut self.levels[self.depth - 1..] else { return };
        if level.name == name {
            level.is_record = parent.has_child;
            if parent.has_child {
                (parent.repeats, parent.record) = (parent.repeats + 1, Some(level.kind));
            }
        } else {
            if parent.record.is_some() {
                parent.earlier.insert(level.kind);
            }
            name.clone_into(&mut level.name);
            level.kind = FixedState::default().hash_one(name);
            level.is_record = parent.earlier.contains(&level.kind);
        }
        (level.start, level.cut, level.repeats, level.record) = (start, end, 0, None);
        (level.has_child, level.holds_record) = (false, false);
        level.earlier.clear();
    }

    /// An end tag that ends at `offset`.
    pub fn end(&mut self, name: &[u8], offset: u64) {
        if self.depth == 0 {
            return self.give_up();
        }
        let level = &self.levels[self.depth];
        let kind = level.kind;
        self.is_ill_formed |= level.name != name;
        if level.holds_record {
            self.nesting.insert(kind);
        }
        let mut record_before = self.levels[0].record;
        for outer in self.levels[1..self.depth].iter_mut().take(DEEPEST_RECORD) {
            outer.holds_record |= outer.kind == kind || record_before == Some(kind);
            record_before = outer.record;
        }
        self.depth -= 1;
        let parent = &mut self.levels[self.depth];
        (parent.cut, parent.has_child) = (offset, true);
        if self.depth == 0 {
            parent.record = Some(kind);
        }
    }

    /// Where to end the stream if it stops here, given that nothing before `earliest` can be taken back.
    pub fn cut(&self, earliest: u64) -> Option<TruncationPoint> {
        if self.is_ill_formed {
            return None;
        }
        let open = &self.levels[..=self.depth];
        let possible = || {
            let levels = open.iter().enumerate();
            levels.filter(|&(depth, level)| level.cut >= earliest && (depth > 0 || level.has_child))
        };
        let mut lists = possible().filter(|(_, level)| level.record.is_some());
        let first = lists.next().or_else(|| possible().find(|(_, level)| level.has_child));
        let (mut depth, mut level) = first.or_else(|| possible().next())?;
        for (inner_depth, inner) in lists {
            if open[depth + 1].is_record {
                break;
            }
            if inner.repeats > level.repeats.clamp(1, MOST_FIELDS - 1) {
                (depth, level) = (inner_depth, inner);
            }
        }
        Some(TruncationPoint { offset: level.cut, depth })
    }

    /// Appends the end tags of the outermost `depth` open elements.
    pub fn close(&self, depth: usize, out: &mut Vec<u8>) {
        for level in self.levels[1..=depth].iter().rev() {
            out.extend([b"</", &level.name[..], b">"].concat());
        }
    }
}
