//! Builds a tree from the nodes of columns in document order.
//!
//! No ends are stored. A column tells how deep its nodes are, so each node closes whatever is open below its parent.

use xcleave_xml::{AttributeType, Key, NameId, QName, Receiver, TreeBuilder};

use super::directory::Kind;
use super::order::Entry;
use super::places::Places;
use super::selection::{Selector, Use};

/// A column that is being read.
pub(super) struct Strand<'a> {
    action: Action<'a>,
    /// How many elements are open around its nodes.
    depth: usize,
    /// The values of the nodes that are still to come.
    values: &'a str,
}

#[derive(Clone, Copy)]
enum Action<'a> {
    Passage(NameId),
    Element(NameId),
    MergedText,
    Text,
    Attribute(NameId, AttributeType),
    Namespace(&'a QName),
    Comment,
    Instruction(&'a QName),
}

impl<'a> Strand<'a> {
    /// Prepares the column with this index. `entered` remembers which names of the part the builder has.
    pub fn new(
        selector: &'a Selector,
        index: usize,
        values: &'a str,
        entered: &mut [Option<NameId>],
        builder: &mut TreeBuilder,
    ) -> Self {
        let Selector { directory, choices, .. } = selector;
        let column = directory.columns[index];
        let name = || selector.name(column.name);
        let mut id =
            || *entered[column.name as usize].get_or_insert_with(|| builder.enter(name().clone()));
        let action = match (column.kind, choices[directory.first_path() + index].usage) {
            (Kind::Element, Use::Passage) => Action::Passage(id()),
            (Kind::Element, _) => Action::Element(id()),
            (Kind::Text, Use::Merged) => Action::MergedText,
            (Kind::Text, _) => Action::Text,
            (Kind::Attribute, _) => Action::Attribute(id(), AttributeType::Plain),
            (Kind::IdAttribute, _) => Action::Attribute(id(), AttributeType::Id),
            (Kind::IdRefsAttribute, _) => Action::Attribute(id(), AttributeType::IdRefs),
            (Kind::Namespace, _) => Action::Namespace(name()),
            (Kind::Comment, _) => Action::Comment,
            (Kind::Instruction, _) => Action::Instruction(name()),
        };
        Self { action, depth: choices[column.parent as usize].depth as usize, values }
    }
}

struct Weaver<'a> {
    builder: &'a mut TreeBuilder,
    places: &'a Places,
    start: u64,
    /// How many of the open elements are built.
    built: usize,
    /// The others, with their places. They are built once something in them is.
    waiting: Vec<(NameId, u32)>,
    /// The place and the key of the newest element that is built, for as long as its tag goes on.
    tag: Option<(u32, Key)>,
}

/// Adds the nodes of the selector's part, which starts at the offset `start`. `None` means that they make no tree.
pub(super) fn weave(
    entries: &[Entry],
    strands: &mut [Strand<'_>],
    selector: &Selector,
    start: u64,
    builder: &mut TreeBuilder,
) -> Option<()> {
    let directory = &selector.directory;
    let built = directory.ancestors as usize;
    let mut weaver =
        Weaver { builder, places: &directory.places, start, built, waiting: Vec::new(), tag: None };
    for entry in entries {
        let strand = &mut strands[entry.column as usize];
        let value;
        (value, strand.values) = strand.values.split_at_checked(entry.length as usize)?;
        weaver.close_to(strand.depth)?;
        weaver.add(strand.action, entry.place, value)?;
    }
    weaver.close_to(selector.choices[directory.open as usize].depth as usize)?;
    weaver.build_waiting();
    Some(())
}

impl Weaver<'_> {
    #[inline(always)]
    fn close_to(&mut self, depth: usize) -> Option<()> {
        (depth <= self.built + self.waiting.len()).then_some(())?;
        self.waiting.truncate(depth.saturating_sub(self.built));
        while self.built > depth {
            self.builder.end();
            (self.built, self.tag) = (self.built - 1, None);
        }
        Some(())
    }

    #[inline(always)]
    fn add(&mut self, action: Action<'_>, place: u32, value: &str) -> Option<()> {
        if !matches!(action, Action::Passage(_) | Action::MergedText) {
            self.build_waiting();
        }
        match action {
            Action::Passage(name) => self.waiting.push((name, place)),
            Action::Element(name) => self.start_element(name, place),
            Action::MergedText => self.text(place, value),
            Action::Text => {
                self.builder.break_text();
                self.text(place, value);
            }
            Action::Attribute(name, kind) => {
                self.set_key_in_tag(place)?;
                self.builder.attribute_with(name, kind, |values| values.push_str(value));
            }
            Action::Namespace(prefix) => {
                self.set_key_in_tag(place)?;
                self.builder.namespace(prefix.local(), value);
            }
            Action::Comment => {
                self.builder.comment(value);
                self.set_key(place);
            }
            Action::Instruction(target) => {
                self.builder.instruction(target.local(), value);
                self.set_key(place);
            }
        }
        Some(())
    }

    #[inline(always)]
    fn build_waiting(&mut self) {
        for index in 0..self.waiting.len() {
            let (name, place) = self.waiting[index];
            self.start_element(name, place);
        }
        self.waiting.clear();
    }

    #[inline(always)]
    fn start_element(&mut self, name: NameId, place: u32) {
        self.builder.start_named(name);
        (self.built, self.tag) = (self.built + 1, Some((place, self.set_key(place))));
    }

    #[inline(always)]
    fn text(&mut self, place: u32, value: &str) {
        if self.builder.text_with(|text| text.push_str(value)) {
            self.set_key(place);
        }
    }

    #[inline(always)]
    fn set_key(&mut self, place: u32) -> Key {
        let key = Key::starting_at(self.places.position(place, self.start));
        self.builder.set_key(key);
        self.tag = None;
        key
    }

    #[inline(always)]
    fn set_key_in_tag(&mut self, place: u32) -> Option<()> {
        let (element, key) = self.tag?;
        self.builder.set_key(key.in_tag(place.checked_sub(element)?.checked_sub(1)?));
        Some(())
    }
}
