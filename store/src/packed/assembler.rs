//! Builds a tree from the nodes of columns in document order.
//!
//! No ends are stored. A column tells how deep its nodes are, so each node closes whatever is open below its parent.

use xcleave_xml::{AttributeType, NameId, NodeKey, QName, Receiver, TreeBuilder};

use super::directory::ColumnKind;
use super::order::ColumnNode;
use super::order_keys::OrderKeys;
use super::selection::{ColumnSelector, ColumnUse};

/// A column that is being read.
pub(super) struct ColumnCursor<'a> {
    action: NodeAction<'a>,
    /// How many elements are open around its nodes.
    depth: usize,
    /// The values of the nodes that are still to come.
    values: &'a str,
}

#[derive(Clone, Copy)]
enum NodeAction<'a> {
    Ancestor(NameId),
    Element(NameId),
    MergedText,
    Text,
    Attribute(NameId, AttributeType),
    Namespace(&'a QName),
    Comment,
    Instruction(&'a QName),
}

impl<'a> ColumnCursor<'a> {
    /// Prepares the column with this index. `entered` remembers which names of the part the builder has.
    pub fn new(
        selector: &'a ColumnSelector,
        index: usize,
        values: &'a str,
        entered: &mut [Option<NameId>],
        builder: &mut TreeBuilder,
    ) -> Self {
        let ColumnSelector { directory, choices, .. } = selector;
        let column = directory.columns[index];
        let name = || selector.name(column.name);
        let mut id =
            || *entered[column.name as usize].get_or_insert_with(|| builder.enter(name().clone()));
        let action = match (column.kind, choices[directory.first_path() + index].usage) {
            (ColumnKind::Element, ColumnUse::Ancestor) => NodeAction::Ancestor(id()),
            (ColumnKind::Element, _) => NodeAction::Element(id()),
            (ColumnKind::Text, ColumnUse::Merged) => NodeAction::MergedText,
            (ColumnKind::Text, _) => NodeAction::Text,
            (ColumnKind::Attribute, _) => NodeAction::Attribute(id(), AttributeType::Plain),
            (ColumnKind::IdAttribute, _) => NodeAction::Attribute(id(), AttributeType::Id),
            (ColumnKind::IdRefsAttribute, _) => NodeAction::Attribute(id(), AttributeType::IdRefs),
            (ColumnKind::Namespace, _) => NodeAction::Namespace(name()),
            (ColumnKind::Comment, _) => NodeAction::Comment,
            (ColumnKind::Instruction, _) => NodeAction::Instruction(name()),
        };
        Self { action, depth: choices[column.parent as usize].depth as usize, values }
    }
}

struct TreeAssembler<'a> {
    builder: &'a mut TreeBuilder,
    order_keys: &'a OrderKeys,
    start: u64,
    /// How many of the open elements are built.
    built: usize,
    /// The others, with their order keys. They are built once something in them is.
    waiting: Vec<(NameId, u32)>,
    /// The order key and the node key of the newest element that is built, for as long as its tag goes on.
    tag: Option<(u32, NodeKey)>,
}

/// Adds the nodes of the selector's part, which starts at the offset `start`. `None` means that they make no tree.
pub(super) fn assemble(
    nodes: &[ColumnNode],
    cursors: &mut [ColumnCursor<'_>],
    selector: &ColumnSelector,
    start: u64,
    builder: &mut TreeBuilder,
) -> Option<()> {
    let directory = &selector.directory;
    let (order_keys, built) = (&directory.order_keys, directory.ancestors as usize);
    let mut assembler =
        TreeAssembler { builder, order_keys, start, built, waiting: Vec::new(), tag: None };
    for node in nodes {
        let cursor = &mut cursors[node.column as usize];
        let value;
        (value, cursor.values) = cursor.values.split_at_checked(node.length as usize)?;
        assembler.close_to(cursor.depth)?;
        assembler.add(cursor.action, node.order_key, value)?;
    }
    assembler.close_to(selector.choices[directory.open as usize].depth as usize)?;
    assembler.build_waiting();
    Some(())
}

impl TreeAssembler<'_> {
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
    fn add(&mut self, action: NodeAction<'_>, order_key: u32, value: &str) -> Option<()> {
        if !matches!(action, NodeAction::Ancestor(_) | NodeAction::MergedText) {
            self.build_waiting();
        }
        match action {
            NodeAction::Ancestor(name) => self.waiting.push((name, order_key)),
            NodeAction::Element(name) => self.start_element(name, order_key),
            NodeAction::MergedText => self.text(order_key, value),
            NodeAction::Text => {
                self.builder.break_text();
                self.text(order_key, value);
            }
            NodeAction::Attribute(name, kind) => {
                self.set_key_in_tag(order_key)?;
                self.builder.attribute_with(name, kind, |values| values.push_str(value));
            }
            NodeAction::Namespace(prefix) => {
                self.set_key_in_tag(order_key)?;
                self.builder.namespace(prefix.local(), value);
            }
            NodeAction::Comment => {
                self.builder.comment(value);
                self.set_key(order_key);
            }
            NodeAction::Instruction(target) => {
                self.builder.instruction(target.local(), value);
                self.set_key(order_key);
            }
        }
        Some(())
    }

    #[inline(always)]
    fn build_waiting(&mut self) {
        for index in 0..self.waiting.len() {
            let (name, order_key) = self.waiting[index];
            self.start_element(name, order_key);
        }
        self.waiting.clear();
    }

    #[inline(always)]
    fn start_element(&mut self, name: NameId, order_key: u32) {
        self.builder.start_named(name);
        (self.built, self.tag) = (self.built + 1, Some((order_key, self.set_key(order_key))));
    }

    #[inline(always)]
    fn text(&mut self, order_key: u32, value: &str) {
        if self.builder.text_with(|text| text.push_str(value)) {
            self.set_key(order_key);
        }
    }

    #[inline(always)]
    fn set_key(&mut self, order_key: u32) -> NodeKey {
        let key = NodeKey::starting_at(self.order_keys.position(order_key, self.start));
        self.builder.set_key(key);
        self.tag = None;
        key
    }

    #[inline(always)]
    fn set_key_in_tag(&mut self, order_key: u32) -> Option<()> {
        let (element, key) = self.tag?;
        self.builder.set_key(key.in_tag(order_key.checked_sub(element)?.checked_sub(1)?));
        Some(())
    }
}
