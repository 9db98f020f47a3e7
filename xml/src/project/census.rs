//! Counts the nodes on each path straight from the tape, one stretch of a document at a time.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use foldhash::HashMap;
use smol_str::SmolStr;

use super::path_table::{PathKind, PathTable};
use crate::dtd::Dtd;
use crate::scan::{Chunk, OpenElement, StartTag, Token, TokenKind, declared_prefix, split_name};
use crate::{QName, XML_NAMESPACE};

/// The path of an element, and the namespaces in scope inside it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Place {
    path: u32,
    scope: u32,
}

/// Leads from a place and a name as it is written to a path.
#[derive(Clone, Copy, Debug, Default)]
struct Slot {
    /// The first [`HEAD`] bytes of the name.
    head: u128,
    /// The place, the kind and the length of the name; zero in a free slot.
    context: u64,
    path: u32,
}

const SLOTS: usize = 1 << 13;
const HEAD: usize = 16;
/// For each length, what keeps that many bytes of a head.
const MASKS: [u128; HEAD + 1] = {
    let (mut masks, mut length) = ([0; HEAD + 1], 1);
    while length <= HEAD {
        masks[length] = u128::MAX >> (8 * (HEAD - length));
        length += 1;
    }
    masks
};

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
    /// The index and depth of each token that is no end tag.
    starts: Vec<(u32, u32)>,
    /// The index and place of each tag that may have attributes.
    attributed: Vec<(u32, Place)>,
    /// By path.
    counts: Vec<u64>,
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
            starts: Vec::new(),
            attributed: Vec::new(),
            counts: vec![0],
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
        self.places.resize(self.places.len().max(ancestors.len() + 1), Place::default());
        (self.depth, self.is_complete) = (ancestors.len(), true);
        for (depth, ancestor) in ancestors.iter().enumerate() {
            let (tag, outer) = (StartTag::at_start_of(&ancestor.tag), self.places[depth]);
            let from = Place { scope: self.declare(outer.scope, tag), ..outer };
            let path = self.path(from, PathKind::Element, &ancestor.tag, 1..1 + tag.name().len());
            self.places[depth + 1] = Place { path, ..from };
        }
    }

    /// Counts these tokens of `chunk`, which follow what was added before.
    pub fn add(&mut self, chunk: &Chunk, range: Range<usize>) {
        let (text, tokens) = (chunk.text(), chunk.tokens());
        self.is_complete &= chunk.markup_references(0, text.len()).next().is_none();
        let (mut starts, mut attributed) =
            (std::mem::take(&mut self.starts), std::mem::take(&mut self.attributed));
        starts.resize(starts.len().max(range.len()), Default::default());
        // Whether a start or an end tag comes next cannot be predicted, so this loop has no branch.
        let (mut count, mut depth) = (0, self.depth as u32);
        for (index, token) in range.clone().zip(&tokens[range]) {
            starts[count] = (index as u32, depth);
            let is_end = token.kind == TokenKind::End;
            count += usize::from(!is_end);
            depth = depth + u32::from(token.kind == TokenKind::Start) - u32::from(is_end);
        }
        self.places.resize(self.places.len().max(self.depth + count + 1), Place::default());
        self.depth = depth as usize;
        attributed.resize(attributed.len().max(count), Default::default());
        let count = self.elements(chunk, &starts[..count], &mut attributed);
        for &(index, element) in &attributed[..count] {
            let tag = &tokens[index as usize];
            self.attributes(element, text, name_end(tag)..tag.end as usize);
            if self.dtd.has_attribute_rules() {
                self.defaults(element, StartTag::new(tag.source(text), tag.name_length.into()));
            }
        }
        (self.starts, self.attributed) = (starts, attributed);
    }

    /// Ends the stretch, and gives each path that has nodes in it with their number. `None` means that
    /// the table is full, or that entities bring in markup.
    pub fn finish(&mut self) -> Option<Vec<(u32, u64)>> {
        let counts = (0..).zip(&mut self.counts).filter(|(_, count)| **count > 0);
        Some(counts.map(|(path, count)| (path, std::mem::take(count))).collect())
            .filter(|_| self.is_complete)
    }

    /// Counts `starts`, lists those that may have attributes, and gives their number.
    #[inline(never)]
    fn elements(
        &mut self,
        chunk: &Chunk,
        starts: &[(u32, u32)],
        attributed: &mut [(u32, Place)],
    ) -> usize {
        let (text, tokens, has_rules) =
            (chunk.text(), chunk.tokens(), self.dtd.has_attribute_rules());
        let (mut places, mut count) = (std::mem::take(&mut self.places), 0);
        for &(index, depth) in starts {
            let token = &tokens[index as usize];
            let Some([outer, inner]) =
                places.get_mut(depth as usize..).and_then(<[_]>::first_chunk_mut)
            else {
                continue;
            };
            if !matches!(token.kind, TokenKind::Start | TokenKind::Empty) {
                self.leaf(*outer, token.kind);
                continue;
            }
            let (name, mut from) = (token.start as usize + 1..name_end(token), *outer);
            let has_attributes = has_rules | (token.end as usize > name.end + "/>".len());
            if (has_rules | token.qualified) & has_attributes {
                from.scope =
                    self.declare(from.scope, StartTag::new(token.source(text), name.len()));
            }
            *inner = Place { path: self.count(from, PathKind::Element, text, name), ..from };
            // Whether a tag has attributes cannot be predicted either.
            attributed[count] = (index, *inner);
            count += usize::from(has_attributes);
        }
        self.places = places;
        count
    }

    #[inline(always)]
    fn count(&mut self, from: Place, kind: PathKind, text: &str, name: Range<usize>) -> u32 {
        let path = self.path(from, kind, text, name);
        self.counts[path as usize] += 1;
        path
    }

    #[inline(never)]
    fn leaf(&mut self, from: Place, kind: TokenKind) {
        let kind = match kind {
            TokenKind::Comment => PathKind::Comment,
            TokenKind::Instruction => PathKind::Instruction,
            _ => return,
        };
        self.count(from, kind, "", 0..0);
    }

    /// Counts the attributes in `rest`, which runs from the end of an element's name to that of its tag.
    #[inline]
    fn attributes(&mut self, element: Place, text: &str, rest: Range<usize>) {
        let (bytes, mut at) = (text.as_bytes(), rest.start);
        let past_space =
            |from: usize| from + bytes[from..].iter().take_while(|&&byte| byte <= b' ').count();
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
                self.count(element, PathKind::Attribute, text, name);
            }
        }
    }

    #[inline(never)]
    fn defaults(&mut self, element: Place, tag: StartTag<'_>) {
        let dtd = Arc::clone(&self.dtd);
        tag.for_each_attribute(&dtd, |attribute| {
            if attribute.start == 0 && declared_prefix(attribute.name).is_none() {
                self.count(element, PathKind::Attribute, attribute.name, 0..attribute.name.len());
            }
        });
    }

    #[inline(never)]
    fn declare(&mut self, mut scope: u32, tag: StartTag<'_>) -> u32 {
        if !self.dtd.has_attribute_rules() && !tag.may_declare() {
            return scope;
        }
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
        let (bytes, length) = (text.as_bytes(), name.len());
        let context = u64::from(from.path)
            | (kind as u64 + 1) << 16
            | (length as u64) << 19
            | u64::from(from.scope) << 35;
        let head = match bytes.get(name.start..name.start + HEAD).and_then(<[u8]>::first_chunk) {
            Some(&bytes) => u128::from_le_bytes(bytes) & MASKS[length.min(HEAD)],
            None => {
                bytes[name.clone()].iter().rev().fold(0, |head, &byte| head << 8 | u128::from(byte))
            }
        };
        let mixed = head as u64 ^ ((head >> 64) as u64).rotate_left(29) ^ context.rotate_left(11);
        let index =
            (mixed.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (u64::BITS - SLOTS.ilog2())) as usize;
        let slot = &self.slots[index];
        if (slot.head == head) & (slot.context == context) & (length <= HEAD) {
            return slot.path;
        }
        self.probe(index, Slot { head, context, path: 0 }, from, kind, &text[name])
    }

    #[inline(never)]
    fn probe(
        &mut self,
        mut index: usize,
        wanted: Slot,
        from: Place,
        kind: PathKind,
        written: &str,
    ) -> u32 {
        loop {
            let slot = &self.slots[index];
            if slot.head == wanted.head
                && slot.context == wanted.context
                && (written.len() <= HEAD || self.long_names[index] == written)
            {
                return slot.path;
            }
            if slot.context == 0 {
                return self.learn(index, wanted, from, kind, written);
            }
            index = (index + 1) % SLOTS;
        }
    }

    #[cold]
    fn learn(
        &mut self,
        index: usize,
        slot: Slot,
        from: Place,
        kind: PathKind,
        written: &str,
    ) -> u32 {
        if !self.is_complete {
            return PathTable::DOCUMENT;
        }
        let (prefix, local) = split_name(written);
        let uri = match prefix {
            "xml" => XML_NAMESPACE,
            "" if kind != PathKind::Element => "",
            _ => self.uri(from.scope, prefix),
        };
        let name = QName::new(prefix, uri, local);
        let known =
            self.table.lock().unwrap_or_else(PoisonError::into_inner).enter(from.path, kind, name);
        let Some(path) = known else {
            self.is_complete = false;
            return PathTable::DOCUMENT;
        };
        self.counts.resize(self.counts.len().max(path as usize + 1), 0);
        self.slots[index] = Slot { path, ..slot };
        if written.len() > HEAD {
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

#[inline(always)]
fn name_end(tag: &Token) -> usize {
    tag.start as usize + 1 + usize::from(tag.name_length)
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
