//! The two versions of a header that a copy may follow: as it was split, and as it is in the first file.
//!
//! The header ends where the records began, and an edit can blur that place: what is new after the last node of the
//! header may have been added to it, or may be data that stands before or for the first record.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};
use xcleave_xml::lexer::Lexeme;

use super::header::{Header, HeaderLevel, HeaderReader, depth_change, name_of, nodes};
use super::header_meaning::{HeaderNode, NodeReader};

/// Finds what edits have made of the header in the first file.
#[derive(Default)]
pub(super) struct FirstHeader {
    original: Header,
    /// The nodes of each of its levels.
    original_nodes: Vec<Vec<HeaderNode>>,
    /// How many records the file had.
    records: u64,
    /// Until the first record.
    reader: Option<HeaderReader>,
    present: Option<Vec<HeaderLevel>>,
    /// The names that are new in it, and have not come again between the records.
    new_names: HashSet<String>,
    /// The names that are gone from it, and the first few nodes between the records that have them.
    lost_names: HashSet<String>,
    displaced: HashSet<HeaderNode>,
    after_record: NodeReader,
    depth: isize,
}

impl FirstHeader {
    pub fn new(original: Header, records: u64) -> Self {
        let original_nodes = original.levels.iter().map(nodes_of).collect();
        let reader = Some(HeaderReader::default());
        Self { original, original_nodes, records, reader, ..Self::default() }
    }

    pub fn take(&mut self, kind: Lexeme, lexeme: &str) {
        let (depth, levels) = (self.depth, self.original.levels.len() as isize);
        self.depth += depth_change(kind);
        let name = name_of(kind, lexeme).filter(|_| depth == levels);
        if let Some(reader) = &mut self.reader {
            let is_record = name.is_some_and(|name| self.original.record_names.contains(name));
            // The file may have lost all its records.
            let is_end = depth == levels && kind == Lexeme::EndTag && self.present.is_none();
            // A parent may have been renamed, and is then none of the elements beside it.
            let mut parents =
                reader.parents().zip(&self.original.levels).skip(1).zip(&self.original_nodes);
            let is_at_records = (is_record || is_end)
                && !reader.is_too_long()
                && parents.all(|((parent, level), beside)| {
                    parent == level.parent
                        || is_record && beside.iter().all(|node| node.name != parent)
                });
            drop(parents);
            if is_at_records {
                self.present = Some(reader.levels());
            }
            if !(is_at_records && is_record) {
                return reader.take(kind, lexeme);
            }
            self.reader = None;
            let names = |nodes: &[HeaderNode]| {
                HashSet::from_iter(nodes.iter().map(|node| node.name.clone()))
            };
            let original = names(self.original_nodes.last().map_or(&[], Vec::as_slice));
            let present = self.present.iter().flatten().last().map(nodes_of).unwrap_or_default();
            let present: HashSet<String> = names(&present);
            (self.new_names, self.lost_names) = (&present - &original, &original - &present);
        }
        name.into_iter().for_each(|name| _ = self.new_names.remove(name));
        if !self.lost_names.is_empty() && depth.min(self.depth) >= levels {
            let has_room = self.displaced.len() < self.original_nodes.last().map_or(0, Vec::len);
            let is_wanted = |name: &str| has_room && self.lost_names.contains(name);
            self.displaced.extend(self.after_record.take(kind, lexeme, is_wanted));
        }
    }

    pub fn finish(self) -> KnownHeader {
        let levels = (0..self.original.levels.len()).map(|index| self.level(index)).collect();
        KnownHeader { levels, record_names: self.original.record_names, displaced: self.displaced }
    }

    fn level(&self, index: usize) -> KnownLevel {
        let (original, source) = (&self.original_nodes[index], &self.original.levels[index]);
        let mut level = KnownLevel::default();
        for (kind, source) in nodes(&source.source) {
            match HeaderNode::of(kind, source) {
                Some(node) => level.places.push((node, level.blanks.len())),
                None => level.blanks.push_str(source),
            }
        }
        level.allow(original);
        let Some(present) = self.present.as_ref().and_then(|levels| levels.get(index)) else {
            return level;
        };
        let (nodes, has_record) = (nodes_of(present), self.reader.is_none());
        let is_innermost = index + 1 == self.original.levels.len();
        let is_old = find_old(&nodes, original, has_record || !is_innermost);
        let end = is_old.iter().rposition(|is_old| *is_old).map_or(0, |last| last + 1);
        let (header, after) = nodes.split_at(if is_innermost { end } else { nodes.len() });
        level.allow(header);
        let new = header.iter().zip(&is_old).filter(|(_, is_old)| !**is_old).map(|(node, _)| node);
        level.added = new.filter(|node| !original.contains(node)).cloned().collect();
        let before = count_names(original);
        let shared =
            |(name, count): (&str, usize)| Some((name.into(), count.min(*before.get(name)?)));
        level.shared = count_names(header).into_iter().filter_map(shared).collect();
        let counts = count_names(after);
        let is_data = |name: &str| match has_record {
            true => !before.contains_key(name) && !self.new_names.contains(name),
            // All the records were renamed or replaced.
            false => {
                let (count, is_whole) = (counts[name] as u64, header.len() >= original.len());
                (count == self.records || count > self.records && is_whole)
                    && (self.records > 1 || counts.len() == 1)
            }
        };
        level.doubtful = after.iter().filter(|node| !is_data(&node.name)).cloned().collect();
        level
    }
}

/// What a node keeps through one kind of edit.
type MatchKey = fn(&HeaderNode) -> Option<&str>;

/// Tells for each of `nodes` whether it is one of the `original` ones: as it was, with other values, or renamed.
fn find_old(nodes: &[HeaderNode], original: &[HeaderNode], may_be_renamed: bool) -> Vec<bool> {
    let (mut is_old, mut left) = (vec![false; nodes.len()], Vec::from_iter(original));
    // By meaning, then by name, and then by content.
    let keys: [MatchKey; 3] =
        [|node| Some(node.meaning()), |node| Some(&node.name), HeaderNode::content];
    for key in &keys[..2 + usize::from(may_be_renamed)] {
        let mut waiting = HashMap::<_, Vec<&HeaderNode>>::default();
        left.drain(..).for_each(|node| waiting.entry(key(node)).or_default().push(node));
        for (node, is_old) in nodes.iter().zip(&mut is_old).filter(|(_, is_old)| !**is_old) {
            *is_old = key(node).and_then(|key| waiting.get_mut(&Some(key))?.pop()).is_some();
        }
        left.extend(waiting.into_values().flatten());
    }
    is_old
}

/// All that a copy of the header may hold.
pub(super) struct KnownHeader {
    pub levels: Vec<KnownLevel>,
    pub record_names: BTreeSet<String>,
    /// Nodes between the records of the first file that may have been in its header.
    pub displaced: HashSet<HeaderNode>,
}

#[derive(Default)]
pub(super) struct KnownLevel {
    /// The most nodes of each name in one version.
    pub names: HashMap<String, usize>,
    /// The most times that each node comes in one version.
    pub nodes: HashMap<HeaderNode, usize>,
    /// How many nodes of each name both versions have.
    pub shared: HashMap<String, usize>,
    /// The nodes that were added to the header of the first file.
    pub added: HashSet<HeaderNode>,
    /// The nodes after it that may have been.
    pub doubtful: HashSet<HeaderNode>,
    /// All the blanks of the original, and for each of its nodes how many of them come before it.
    blanks: String,
    places: Vec<(HeaderNode, usize)>,
}

impl KnownLevel {
    /// The blanks of a copy after its `last` node, which is number `count` of its name. Those around deleted nodes stay.
    pub fn gap_after(&self, last: Option<(&HeaderNode, usize)>) -> &str {
        let Some((last, count)) = last else { return &self.blanks };
        let namesakes =
            || self.places.iter().filter(|(node, _)| node.name == last.name).skip(count - 1);
        let same = namesakes().find(|(node, _)| node == last);
        let place = same.or(namesakes().next()).or(self.places.last());
        &self.blanks[place.map_or(0, |(_, before)| *before)..]
    }

    fn allow(&mut self, version: &[HeaderNode]) {
        for (name, count) in count_names(version) {
            let most = self.names.entry(name.into()).or_default();
            *most = count.max(*most);
        }
        let mut counts = HashMap::<&HeaderNode, usize>::default();
        version.iter().for_each(|node| *counts.entry(node).or_default() += 1);
        for (node, count) in counts {
            let most = self.nodes.entry(node.clone()).or_default();
            *most = count.max(*most);
        }
    }
}

fn count_names(nodes: &[HeaderNode]) -> HashMap<&str, usize> {
    let mut counts = HashMap::default();
    nodes.iter().for_each(|node| *counts.entry(&*node.name).or_default() += 1);
    counts
}

fn nodes_of(level: &HeaderLevel) -> Vec<HeaderNode> {
    nodes(&level.source).filter_map(|(kind, source)| HeaderNode::of(kind, source)).collect()
}
