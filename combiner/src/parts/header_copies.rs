//! Recognizes the copies of a header in the files of a split. A copy is dropped if it says what the header said when it
//! was split, or what it says in the first file, however it is written.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::{HashMap, HashSet};
use xcleave_xml::chars::{is_space, trim};
use xcleave_xml::dtd::append_lines;
use xcleave_xml::input::piece::Piece;
use xcleave_xml::scan::StartTag;

use super::header::{Header, HeaderLevel, HeaderReader, depth_change, name_of, nodes};
use super::{pieces, text_of, value_of};

/// Finds what edits have made of the header in the first file.
pub(super) struct FirstHeader {
    original: Header,
    /// Until the first record.
    reader: Option<HeaderReader>,
    present: Option<Vec<HeaderLevel>>,
    /// The names that are new in it. One that comes again between the records goes with them, and is no header.
    new_names: HashSet<String>,
    depth: isize,
}

impl FirstHeader {
    pub fn new(original: Header) -> Self {
        let (reader, new_names) = (Some(HeaderReader::default()), HashSet::default());
        Self { original, reader, present: None, new_names, depth: 0 }
    }

    pub fn take(&mut self, kind: Piece, piece: &str) {
        let is_among_records = self.depth == self.original.levels.len() as isize;
        self.depth += depth_change(kind);
        let name = name_of(kind, piece).filter(|_| is_among_records);
        let Some(reader) = &mut self.reader else {
            name.into_iter().for_each(|name| _ = self.new_names.remove(name));
            return;
        };
        let parents = self.original.levels.iter().map(|level| level.parent.as_str());
        if is_among_records && !reader.is_too_long() && reader.parents().eq(parents) {
            if name.is_some_and(|name| self.original.record_names.contains(name)) {
                let present = self.present.insert(reader.levels());
                self.new_names =
                    present.iter().flat_map(named_nodes).map(|(name, _)| name.into()).collect();
                self.reader = None;
                return;
            }
            // The file may have lost all its records.
            if kind == Piece::EndTag {
                self.present.get_or_insert_with(|| reader.levels());
            }
        }
        reader.take(kind, piece);
    }

    pub fn finish(self) -> KnownHeader {
        let Self { original: Header { levels, record_names }, present, new_names, .. } = self;
        let level = |(index, original): (usize, &HeaderLevel)| {
            let mut level = KnownLevel::default();
            level.learn(original, |_| true);
            if let Some(present) = present.as_ref().and_then(|levels| levels.get(index)) {
                let names: HashSet<String> = level.counts.keys().cloned().collect();
                level.learn(present, |name| names.contains(name) || new_names.contains(name));
            }
            level
        };
        KnownHeader { levels: levels.iter().enumerate().map(level).collect(), record_names }
    }
}

/// All that a copy of the header may hold.
pub(super) struct KnownHeader {
    levels: Vec<KnownLevel>,
    record_names: BTreeSet<String>,
}

#[derive(Default)]
struct KnownLevel {
    /// The most nodes of each name.
    counts: HashMap<String, usize>,
    meanings: HashSet<String>,
    /// The blanks after the last node.
    gap: String,
    /// The nodes of the version that has the fewest. Deleting one leaves the blanks before it in the gap.
    fewest: Option<usize>,
}

impl KnownLevel {
    fn learn(&mut self, version: &HeaderLevel, belongs: impl Fn(&str) -> bool) {
        let mut counts = HashMap::<&str, usize>::default();
        for (name, source) in named_nodes(version).filter(|(name, _)| belongs(name)) {
            *counts.entry(name).or_default() += 1;
            self.meanings.insert(meaning(source));
        }
        let total = counts.values().sum();
        if self.fewest.is_none_or(|fewest| total < fewest) {
            let end = version.source.trim_end_matches(is_space).len();
            (self.gap, self.fewest) = (version.source[end..].into(), Some(total));
        }
        for (name, count) in counts {
            let most = self.counts.entry(name.into()).or_default();
            *most = count.max(*most);
        }
    }
}

/// Goes through the copy in one file.
pub(super) struct HeaderCopy<'a> {
    levels: &'a [KnownLevel],
    record_names: &'a BTreeSet<String>,
    /// For each level, how many nodes of each name may still come.
    left: Vec<HashMap<String, usize>>,
    /// The element that is being read, and how many of its tags are open.
    element: (String, isize),
    /// Whether the blanks that come next may be the end of the copy.
    may_have_gap: bool,
}

impl<'a> HeaderCopy<'a> {
    /// The copy of the outermost `levels` of the header.
    pub fn new(header: &'a KnownHeader, levels: usize) -> Self {
        let levels = &header.levels[..levels.min(header.levels.len())];
        let left = levels.iter().map(|level| level.counts.clone()).collect();
        Self {
            levels,
            record_names: &header.record_names,
            left,
            element: Default::default(),
            may_have_gap: true,
        }
    }

    /// Whether this piece, inside the repeated start tag of `level`, belongs to the copy. The error reads on from
    /// the name of the file.
    pub fn take(&mut self, level: usize, kind: Piece, piece: &str) -> Result<bool, String> {
        let Some(known) = self.levels.get(level) else { return Ok(false) };
        let (source, depth) = &mut self.element;
        if *depth == 0 {
            let is_foreign =
                |name: &&str| name.is_empty() && !known.meanings.contains(&meaning(piece));
            let name = name_of(kind, piece).filter(|name| !is_foreign(name));
            match name.and_then(|name| self.left[level].get_mut(name)) {
                Some(left @ 1..) => *left -= 1,
                _ => return Ok(false),
            }
            source.clear();
        }
        source.push_str(piece);
        *depth += depth_change(kind);
        self.may_have_gap = true;
        if *depth == 0 && !known.meanings.contains(&meaning(source)) {
            let name = StartTag::at_start_of(source).name();
            return Err(format!(
                "has a change to `<{name}>` in the repeated header that the first part does not have"
            ));
        }
        Ok(true)
    }

    /// Divides the blanks before something that is kept into those of the copy, and the rest.
    pub fn split_gap<'b>(&mut self, level: usize, blanks: &'b str) -> (&'b str, &'b str) {
        let may_have_gap = std::mem::take(&mut self.may_have_gap);
        let gap = self.levels.get(level).filter(|_| may_have_gap).map_or("", |known| &known.gap);
        let shared = blanks.bytes().zip(gap.bytes()).take_while(|(a, b)| a == b).count();
        blanks.split_at(shared)
    }

    /// Whether nothing after this piece belongs to the copy.
    pub fn ends_at(&self, kind: Piece, piece: &str) -> bool {
        kind == Piece::EndTag
            || name_of(kind, piece).is_some_and(|name| self.record_names.contains(name))
    }
}

fn named_nodes(level: &HeaderLevel) -> impl Iterator<Item = (&str, &str)> {
    nodes(&level.source).filter_map(|(kind, source)| Some((name_of(kind, source)?, source)))
}

/// A node without what XML tools change when they write it anew: quotes, escapes, the order of attributes, the place of
/// namespace declarations, indentation, and the comments inside it.
fn meaning(source: &str) -> String {
    let (mut meaning, mut text, mut depth) = (String::new(), String::new(), 0);
    for (kind, piece) in pieces(source) {
        match kind {
            Piece::Text | Piece::Cdata => text += &text_of(kind, piece),
            Piece::StartTag | Piece::EmptyTag | Piece::EndTag => {
                if !trim(&text).is_empty() {
                    meaning += &format!("{text:?}");
                }
                text.clear();
                if kind != Piece::EndTag {
                    let tag = StartTag::at_start_of(piece);
                    let attributes =
                        tag.attributes().filter(|it| it.name.split(':').next() != Some("xmlns"));
                    let attributes: BTreeMap<_, _> =
                        attributes.map(|it| (it.name, value_of(it.value))).collect();
                    meaning += &format!("({} {attributes:?}", tag.name());
                }
                meaning.extend((kind != Piece::StartTag).then_some(')'));
            }
            _ if depth == 0 => append_lines(piece, &mut meaning),
            _ => {}
        }
        depth += depth_change(kind);
    }
    meaning
}
