//! Recognizes the copy of a header in a file of a split. A copy is dropped if it says what one of the header's versions
//! says, however it is written. Where header and data cannot be told apart, the file is refused.
//!
//! Each error reads on from the name of the file.

use foldhash::HashMap;
use xcleave_xml::lexer::Lexeme;

use super::header::name_of;
use super::header_meaning::{HeaderNode, NodeReader};
use super::header_versions::{KnownHeader, KnownLevel};

/// Goes through the copy in one file.
pub(super) struct HeaderCopy<'a> {
    header: &'a KnownHeader,
    /// The level that it is in, and how often each name and node of that has come.
    level: usize,
    names: HashMap<&'a str, usize>,
    nodes: HashMap<&'a HeaderNode, usize>,
    levels: &'a [KnownLevel],
    reader: NodeReader,
    last: Option<&'a HeaderNode>,
    /// What is known once the copy has ended.
    data: Option<AfterHeader<'a>>,
}

/// What follows a copy.
struct AfterHeader<'a> {
    is_before_record: bool,
    /// Whether no node has been found to be data yet. Once one has, those after it are no end of the header.
    is_at_start: bool,
    /// Whether the copy has fewer nodes than it might.
    is_short: bool,
    /// A name of which the copy has fewer elements than both versions.
    lacking: Option<&'a str>,
    /// The names of the elements that it might have had, by their content.
    absent: HashMap<&'a str, &'a str>,
}

impl<'a> HeaderCopy<'a> {
    /// The copy of the outermost `levels` of the header.
    pub fn new(header: &'a KnownHeader, levels: usize) -> Self {
        let levels = &header.levels[..levels.min(header.levels.len())];
        let (level, names, nodes, reader, last, data) = Default::default();
        Self { header, level, names, nodes, levels, reader, last, data }
    }

    /// Whether this lexeme, inside the repeated start tag of `level`, belongs to the copy.
    pub fn take(&mut self, level: usize, kind: Lexeme, lexeme: &str) -> Result<bool, String> {
        if std::mem::replace(&mut self.level, level) != level {
            (self.names, self.nodes, self.last) = Default::default();
        }
        let Some(known) = self.levels.get(level) else { return Ok(false) };
        if self.reader.is_between_nodes() {
            let is_known = |name: &&str| {
                !name.is_empty()
                    || HeaderNode::of(kind, lexeme).is_some_and(|node| self.may_come(known, &node))
            };
            let name =
                name_of(kind, lexeme).filter(|name| self.has_room(known, name)).filter(is_known);
            let Some((name, _)) = name.and_then(|name| known.names.get_key_value(name)) else {
                return Ok(false);
            };
            *self.names.entry(name).or_default() += 1;
        }
        let node = self.reader.take(kind, lexeme, |_| true);
        if self.reader.is_between_nodes() {
            let allowed = node.as_ref().filter(|node| self.may_come(known, node));
            let Some((node, _)) = allowed.and_then(|node| known.nodes.get_key_value(node)) else {
                let label = node.as_ref().map_or("an element".into(), HeaderNode::label);
                return Err(format!(
                    "has a change to {label} in the repeated header that the first part does not have"
                ));
            };
            *self.nodes.entry(node).or_default() += 1;
            self.last = Some(node);
        }
        Ok(true)
    }

    pub fn has_ended(&self) -> bool {
        self.data.is_some()
    }

    /// Ends the copy, and tells how many bytes at the start of the `text` after it are its own blanks.
    pub fn end(&mut self, text: &str) -> Result<usize, String> {
        let known = self.levels.get(self.level);
        if let Some(node) = self.last.filter(|node| known.is_some_and(|it| it.added.contains(node)))
        {
            return Err(undecided(node));
        }
        let lacks =
            |(name, count): &(&String, &usize)| !name.is_empty() && self.count(name) < **count;
        let shared = known.iter().flat_map(|known| &known.shared);
        let lacking = shared.filter(lacks).map(|(name, _)| &**name).min();
        let absent = known
            .iter()
            .flat_map(|known| known.nodes.keys().filter(|node| self.is_absent(known, node)));
        let absent: Vec<&'a HeaderNode> = absent.collect();
        let is_short = !absent.is_empty();
        let absent =
            absent.iter().filter_map(|node| Some((node.content()?, &*node.name))).collect();
        self.data = Some(AfterHeader {
            is_before_record: true,
            is_at_start: true,
            is_short,
            lacking,
            absent,
        });
        let last = self.last.map(|node| (node, self.count(&node.name)));
        let gap = known.map_or("", |known| known.gap_after(last));
        Ok(text.bytes().zip(gap.bytes()).take_while(|(a, b)| a == b).count())
    }

    /// Makes sure that a lexeme after the copy, in the same parent, is data. Tells whether the next must be checked too.
    pub fn check(&mut self, kind: Lexeme, lexeme: &str) -> Result<bool, String> {
        let Some((known, data)) = self.levels.get(self.level).zip(self.data.as_mut()) else {
            return Ok(false);
        };
        let is_record = |name: &str| self.header.record_names.contains(name);
        if self.reader.is_between_nodes() {
            data.is_before_record &= !name_of(kind, lexeme).is_some_and(is_record);
            let may_be_header = data.is_short
                || data.is_before_record && data.is_at_start && !known.doubtful.is_empty();
            if kind == Lexeme::EndTag || !may_be_header {
                return Ok(false);
            }
        }
        let is_wanted = |name: &str| data.is_before_record || known.names.contains_key(name);
        let node = self.reader.take(kind, lexeme, is_wanted);
        if let Some((node, data)) = node.zip(self.data.as_ref()) {
            self.check_node(known, data, &node)?;
            self.data.iter_mut().for_each(|data| data.is_at_start = false);
        }
        Ok(true)
    }

    fn check_node(
        &self,
        known: &KnownLevel,
        data: &AfterHeader<'_>,
        node: &HeaderNode,
    ) -> Result<(), String> {
        let (label, name) = (node.label(), &*node.name);
        let is_lacking = !name.is_empty()
            && known.shared.get(name).is_some_and(|count| self.count(name) < *count);
        let is_displaced = self.has_room(known, name) && self.header.displaced.contains(node);
        if is_lacking || is_displaced || self.is_absent(known, node) {
            return Err(format!(
                "has something before {label} of the repeated header, so that the end of the header cannot be told"
            ));
        }
        if !data.is_before_record {
            return Ok(());
        }
        let renamed = node.content().and_then(|content| data.absent.get(content).copied());
        if let Some(old) = renamed.or(data.lacking).filter(|_| !name.is_empty()) {
            return Err(format!(
                "has {label} where `<{old}>` of the repeated header should be, and it could be header or data"
            ));
        }
        let is_doubtful = data.is_at_start && known.doubtful.contains(node);
        if is_doubtful { Err(undecided(node)) } else { Ok(()) }
    }

    fn count(&self, name: &str) -> usize {
        self.names.get(name).copied().unwrap_or(0)
    }

    fn has_room(&self, known: &KnownLevel, name: &str) -> bool {
        known.names.get(name).is_some_and(|most| self.count(name) < *most)
    }

    fn may_come(&self, known: &KnownLevel, node: &HeaderNode) -> bool {
        known.nodes.get(node).is_some_and(|most| self.nodes.get(node).copied().unwrap_or(0) < *most)
    }

    /// Whether the copy might have had `node` from the start, and has nothing in its place.
    fn is_absent(&self, known: &KnownLevel, node: &HeaderNode) -> bool {
        self.has_room(known, &node.name)
            && self.may_come(known, node)
            && !known.added.contains(node)
    }
}

fn undecided(node: &HeaderNode) -> String {
    format!(
        "has {} between the repeated header and its records, and the first part has the same, so it could be header or data",
        node.label()
    )
}
