//! Counts the nodes on each path straight from the tape, one stretch of a document at a time.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use foldhash::HashMap;
use smol_str::SmolStr;

use super::path_table::{PathKind, PathTable};
use crate::chars::is_space_byte;
use crate::dtd::Dtd;
use crate::scan::{Chunk, OpenElement, StartTag, TokenKind, declared_prefix, split_name};
use crate::{QName, XML_NAMESPACE};

/// What a stretch holds of one path.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    /// The nodes that start in it.
    pub count: u64,
    /// The bytes of it that lie in such nodes, wherever they start.
    pub bytes: u64,
}

/// The path of an element, and the namespaces in scope inside it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Place {
    path: u32,
    scope: u32,
}

/// Leads from a place and a name as it is written to a path.
#[derive(Clone, Copy, Debug, Default)]
struct Slot {
    /// The first 16 bytes of the name.
    head: u128,
    from: Place,
    /// The length of the name and the kind; zero in a free slot.
    shape: u32,
    path: u32,
}

const SLOTS: usize = 1 << 13;

/// Each thread needs its own; they share one table of paths.
#[derive(Debug)]
pub struct Census {
    table: Arc<Mutex<PathTable>>,
    dtd: Arc<Dtd>,
    slots: Box<[Slot]>,
    slots_used: usize,
    /// By slot, the names that are longer than its head.
    long_names: Vec<SmolStr>,
    /// Each scope but the first adds a prefix and its URI to another.
    scopes: Vec<(u32, SmolStr, SmolStr)>,
    scope_ids: HashMap<(u32, SmolStr, SmolStr), u32>,
    /// By depth; those past `depth` are left over.
    places: Vec<Place>,
    depth: usize,
    /// The path and offset of each element that is not all in one chunk.
    spanning: Vec<(u32, u64)>,
    /// The index and depth of each token that is no end tag.
    starts: Vec<(u32, u32)>,
    tallies: Vec<Tally>,
    met: Vec<u32>,
    is_complete: bool,
}

impl Census {
    /// A census of the document that has this DTD and this table.
    pub fn new(table: Arc<Mutex<PathTable>>, dtd: Arc<Dtd>) -> Self {
        Self {
            table,
            dtd,
            slots: vec![Slot::default(); SLOTS].into(),
            slots_used: 0,
            long_names: Vec::new(),
            scopes: Vec::new(),
            scope_ids: HashMap::default(),
            places: Vec::new(),
            depth: 0,
            spanning: Vec::new(),
            starts: Vec::new(),
            tallies: vec![Tally::default()],
            met: Vec::new(),
            is_complete: true,
        }
    }

    /// Whether it was made with this table.
    pub fn fills(&self, table: &Arc<Mutex<PathTable>>) -> bool {
        Arc::ptr_eq(table, &self.table)
    }

    /// Starts a stretch at whose first byte `ancestors` are open.
    pub fn start(&mut self, ancestors: &[Arc<OpenElement>]) {
        if self.scopes.len() > SLOTS {
            *self = Self::new(Arc::clone(&self.table), Arc::clone(&self.dtd));
        }
        (self.places, self.depth, self.is_complete) =
            (vec![Place::default()], ancestors.len(), true);
        for (depth, ancestor) in ancestors.iter().enumerate() {
            let (tag, outer) = (StartTag::at_start_of(&ancestor.tag), self.places[depth]);
            let from = Place { scope: self.declare(outer.scope, tag), ..outer };
            let path = self.path(from, PathKind::Element, &ancestor.tag, 1..1 + tag.name().len());
            self.places.push(Place { path, ..from });
            self.spanning.push((path, ancestor.offset));
        }
    }

    /// Counts these tokens of `chunk`. An element that ends in the chunk must end among them.
    pub fn add(&mut self, chunk: &Chunk, range: Range<usize>) {
        let (text, tokens) = (chunk.text(), chunk.tokens());
        self.is_complete &= chunk.markup_references(0, text.len()).next().is_none();
        // Whether a start or an end tag comes next cannot be predicted, so this loop has no branch.
        let mut starts = std::mem::take(&mut self.starts);
        starts.resize(starts.len().max(range.len()), (0, 0));
        let (mut count, mut depth, mut deepest) = (0, self.depth as u32, 0);
        for (index, token) in range.clone().zip(&tokens[range]) {
            starts[count] = (index as u32, depth);
            let is_end = token.kind == TokenKind::End;
            count += usize::from(!is_end);
            depth = depth + u32::from(token.kind == TokenKind::Start) - u32::from(is_end);
            deepest = deepest.max(depth);
        }
        self.places.resize(self.places.len().max(deepest as usize + 1) + 1, Place::default());
        self.depth = depth as usize;

        let has_rules = self.dtd.has_attribute_rules();
        for &(index, depth) in &starts[..count] {
            let (token, mut from) = (tokens[index as usize], self.places[depth as usize]);
            let (start, end) = (token.start as usize, token.end as usize);
            if !matches!(token.kind, TokenKind::Start | TokenKind::Empty) {
                self.leaf(from, token.kind, end - start);
                continue;
            }
            let name = start + 1..start + 1 + usize::from(token.name_length);
            let has_attributes = end > name.end + 2;
            let is_unusual = has_rules || (token.qualified && has_attributes);
            let tag = || StartTag::new(token.source(text), token.name_length.into());
            if is_unusual && (has_rules || token.source(text).contains("xmlns")) {
                from.scope = self.declare(from.scope, tag());
            }
            let inside =
                Place { path: self.path(from, PathKind::Element, text, name.clone()), ..from };
            self.places[depth as usize + 1] = inside;
            if let Some(last) = tokens.get(token.last as usize) {
                self.note(inside.path, 1, (last.end - token.start).into());
            } else {
                self.note(inside.path, 1, 0);
                self.spanning.push((inside.path, chunk.start() + start as u64));
            }
            if has_attributes {
                self.attributes(inside, text, name.end..end);
            }
            if has_rules {
                self.defaults(inside, tag());
            }
            if !self.is_complete {
                break;
            }
        }
        self.starts = starts;
    }

    /// Ends the stretch, which covers `range`. `closed` has the start and end of each element that
    /// ends in a later chunk than it starts in.
    ///
    /// The paths come in order of first appearance. `None` means that the table is full, or that
    /// entities bring in markup.
    pub fn finish(
        &mut self,
        range: Range<u64>,
        closed: &[(u64, u64)],
    ) -> Option<Vec<(u32, Tally)>> {
        let ends: HashMap<u64, u64> = closed.iter().copied().collect();
        for (path, start) in std::mem::take(&mut self.spanning) {
            self.note(path, 0, ends.get(&start).unwrap_or(&range.end) - start.max(range.start));
        }
        let tallies =
            self.met.drain(..).map(|path| (path, std::mem::take(&mut self.tallies[path as usize])));
        Some(tallies.collect()).filter(|_| self.is_complete)
    }

    #[inline(always)]
    fn note(&mut self, path: u32, count: u64, bytes: u64) {
        let tally = &mut self.tallies[path as usize];
        if tally.count | tally.bytes == 0 {
            self.met.push(path);
        }
        tally.count += count;
        tally.bytes += bytes;
    }

    #[inline(never)]
    fn leaf(&mut self, from: Place, kind: TokenKind, length: usize) {
        let kind = match kind {
            TokenKind::Comment => PathKind::Comment,
            TokenKind::Instruction => PathKind::Instruction,
            _ => return,
        };
        let path = self.path(from, kind, "", 0..0);
        self.note(path, 1, length as u64);
    }

    /// Counts the attributes in `rest`, which runs from the end of an element's name to that of its tag.
    #[inline]
    fn attributes(&mut self, element: Place, text: &str, rest: Range<usize>) {
        let (bytes, mut at) = (text.as_bytes(), rest.start);
        let past_space = |from: usize| {
            from + bytes[from..].iter().take_while(|&&byte| is_space_byte(byte)).count()
        };
        // The shortest attribute, with the space before it and the `>` after it.
        while at + " a=''>".len() <= rest.end {
            let start = past_space(at + 1);
            if matches!(bytes[start], b'>' | b'/') {
                break;
            }
            let equals = find(bytes, start, b'=');
            let name = start..start + bytes[start..equals].trim_ascii_end().len();
            let quote = past_space(equals + 1);
            at = find(bytes, quote + 1, bytes[quote]) + 1;
            if bytes[start] != b'x' || declared_prefix(&text[name.clone()]).is_none() {
                let path = self.path(element, PathKind::Attribute, text, name);
                self.note(path, 1, (at - start) as u64);
            }
        }
    }

    #[inline(never)]
    fn defaults(&mut self, element: Place, tag: StartTag<'_>) {
        let dtd = Arc::clone(&self.dtd);
        tag.for_each_attribute(&dtd, |attribute| {
            if attribute.start == 0 && declared_prefix(attribute.name).is_none() {
                let path = self.path(
                    element,
                    PathKind::Attribute,
                    attribute.name,
                    0..attribute.name.len(),
                );
                self.note(path, 1, 0);
            }
        });
    }

    #[inline(never)]
    fn declare(&mut self, mut scope: u32, tag: StartTag<'_>) -> u32 {
        tag.for_each_declaration(&self.dtd, |prefix, uri| {
            scope = *self.scope_ids.entry((scope, prefix.into(), uri.into())).or_insert_with_key(
                |binding| {
                    self.scopes.push(binding.clone());
                    self.scopes.len() as u32
                },
            );
        });
        scope
    }

    /// The path of the node in the place `from` whose name lies at `name` in `text`.
    #[inline(always)]
    fn path(&mut self, from: Place, kind: PathKind, text: &str, name: Range<usize>) -> u32 {
        let length = name.len();
        let head = match text.as_bytes()[name.start..].first_chunk() {
            Some(&bytes) if length > 0 => {
                u128::from_le_bytes(bytes) & (u128::MAX >> (8 * (16 - length.min(16))))
            }
            _ => text.as_bytes()[name.clone()]
                .iter()
                .rev()
                .fold(0, |head, &byte| head << 8 | u128::from(byte)),
        };
        let shape = (length as u32) << 3 | (kind as u32 + 1);
        let place = u64::from(from.path) << 32 | u64::from(from.scope) << 16 | u64::from(shape);
        let mixed = (head as u64 ^ ((head >> 64) as u64).rotate_left(29))
            .wrapping_add(place.wrapping_mul(0xD6E8_FEB8_6659_FD93));
        let mut index = (mixed.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 51) as usize;
        loop {
            let slot = &self.slots[index];
            if slot.head == head
                && slot.from == from
                && slot.shape == shape
                && (length <= 16 || self.long_names[index] == text[name.clone()])
            {
                return slot.path;
            }
            if slot.shape == 0 {
                return self.learn(index, Slot { head, from, shape, path: 0 }, kind, &text[name]);
            }
            index = (index + 1) % SLOTS;
        }
    }

    #[cold]
    fn learn(&mut self, index: usize, slot: Slot, kind: PathKind, written: &str) -> u32 {
        let (prefix, local) = split_name(written);
        let uri = match prefix {
            "xml" => XML_NAMESPACE,
            "" if kind != PathKind::Element => "",
            _ => self.uri(slot.from.scope, prefix),
        };
        let name = QName::new(prefix, uri, local);
        let known = self.table.lock().unwrap_or_else(PoisonError::into_inner).enter(
            slot.from.path,
            kind,
            name,
        );
        let Some(path) = known else {
            self.is_complete = false;
            return PathTable::DOCUMENT;
        };
        self.tallies.resize(self.tallies.len().max(path as usize + 1), Tally::default());
        self.slots[index] = Slot { path, ..slot };
        if written.len() > 16 {
            self.long_names.resize(SLOTS, SmolStr::default());
            self.long_names[index] = written.into();
        }
        self.slots_used += 1;
        if self.slots_used > SLOTS / 2 {
            self.slots.fill(Slot::default());
            self.slots_used = 0;
        }
        path
    }

    fn uri(&self, scope: u32, prefix: &str) -> &str {
        let binding = |scope: u32| self.scopes.get(scope.checked_sub(1)? as usize);
        let mut bindings = std::iter::successors(binding(scope), |(outer, ..)| binding(*outer));
        bindings.find(|(_, bound, _)| bound == prefix).map_or("", |(.., uri)| uri)
    }
}

/// The first `wanted` from `at` on, which a checked tag is known to have. Names and values are too
/// short to repay a call of `memchr`.
#[inline(always)]
fn find(bytes: &[u8], mut at: usize, wanted: u8) -> usize {
    const ONES: u128 = u128::MAX / 255;
    while let Some(&word) = bytes[at..].first_chunk() {
        let differences = u128::from_le_bytes(word) ^ (ONES * u128::from(wanted));
        let zeros = differences.wrapping_sub(ONES) & !differences & (ONES << 7);
        if zeros != 0 {
            return at + zeros.trailing_zeros() as usize / 8;
        }
        at += 16;
    }
    at + bytes[at..].iter().take_while(|&&byte| byte != wanted).count()
}
