//! Nodes that are the target of so many primitives that those do not fit in memory together, as
//! when every record is moved into one container.

use std::collections::BTreeMap;
use std::mem::discriminant;
use std::sync::Arc;

use foldhash::HashMap;
use xcleave_xml::{DocumentId, NodeKind, NodeRef, Position};
use xcleave_xquery::Result;
use xcleave_xquery::update::{Change, Content, Inheritance, InsertPosition, Primitive};

use super::Edits;
use super::edits::{ContentEdit, Insertion, NamespacesInScope, NodeAction};
use super::prepare::EditsBuilder;
use crate::codec::damaged;
use crate::{RowTable, Storage, TableBatch};

/// A run of insertions at one place, as a row of XML.
#[derive(Clone, Debug)]
struct InsertionRun {
    position: InsertPosition,
    row: u64,
    scope: NamespacesInScope,
    count: u32,
}

type InsertionRuns = BTreeMap<(DocumentId, Position), Vec<InsertionRun>>;

/// Moves the insertions into a node from memory to a table that spills.
pub(super) struct InsertionSpiller {
    storage: Storage,
    table: RowTable,
    runs: InsertionRuns,
}

/// The insertions that were taken away.
pub(super) struct SpilledInsertions {
    table: Arc<RowTable>,
    runs: InsertionRuns,
}

/// Insertions that are read only as they are written.
pub(super) struct StoredInsertion {
    table: Arc<RowTable>,
    runs: Vec<InsertionRun>,
}

impl InsertionSpiller {
    pub fn new(storage: &Storage) -> Self {
        Self { storage: storage.clone(), table: RowTable::new(storage), runs: InsertionRuns::new() }
    }

    /// Stores what `primitives`, which have one owner, insert, and drops those that change nothing.
    pub fn spill_insertions(&mut self, primitives: &mut Vec<Primitive>) -> Result<()> {
        let mut builder = EditsBuilder::with_capacity(0);
        for position in InsertPosition::ALL {
            let at_position = |primitive| storable(primitive).filter(|(at, ..)| *at == position);
            let mut insertions = primitives.iter().filter_map(at_position).peekable();
            let Some(&(_, parent, _)) = insertions.peek() else { continue };
            let Insertion { xml, scope, count, .. } =
                builder.insertion(parent, insertions.map(|(.., content)| content));
            let owner = primitives[0].owner();
            let runs =
                self.runs.entry((owner.tree().document(), owner.key().position())).or_default();
            runs.push(InsertionRun { position, row: self.table.len(), scope, count });
            let mut batch = TableBatch::new(&self.storage);
            batch.push_with(|payload| payload.bytes().extend_from_slice(xml.as_bytes()));
            self.table.absorb(batch)?;
        }
        let mut seen = HashMap::default();
        primitives.retain_mut(|primitive| {
            if storable(primitive).is_some() {
                // An empty insertion stays, so that the node has an edit to give the content back to.
                primitive.change = Change::Insert(InsertPosition::Before, Content::default());
            }
            let is_needed = match &primitive.change {
                Change::Insert(_, content) => !content.is_empty(),
                change => matches!(change, Change::InsertAttributes(_)),
            };
            // Two of any other kind are enough to show a conflict.
            is_needed || {
                let kind = discriminant(&primitive.change);
                let times = seen.entry((primitive.target.clone(), kind)).or_insert(0);
                *times += 1;
                *times <= 2
            }
        });
        Ok(())
    }

    pub fn finish(self) -> SpilledInsertions {
        SpilledInsertions { table: Arc::new(self.table), runs: self.runs }
    }
}

/// The position, the new parent and the content of an insertion into an element. Those outside the
/// root have to be looked at, and so are not stored.
fn storable(
    primitive: &Primitive,
) -> Option<(InsertPosition, NodeRef<'_>, (&Content, Inheritance))> {
    let Change::Insert(position, content) = &primitive.change else { return None };
    let target = primitive.target.get();
    let parent = if position.is_beside() { target.parent()? } else { target };
    let is_storable = parent.kind() == NodeKind::Element && !content.is_empty();
    is_storable.then_some((*position, parent, (content, primitive.inheritance)))
}

impl SpilledInsertions {
    /// Gives the nodes among `edits` their insertions back.
    pub fn restore(&mut self, document: DocumentId, edits: &mut Edits) {
        for node in &mut edits.nodes {
            let Some(runs) = self.runs.remove(&(document, node.start)) else { continue };
            let fill = |insertion: &mut Insertion, positions: &[InsertPosition]| {
                let at =
                    |position| runs.iter().filter(move |run| run.position == position).cloned();
                let runs: Vec<_> = positions.iter().copied().flat_map(at).collect();
                if !runs.is_empty() {
                    insertion.stored =
                        Some(StoredInsertion { table: Arc::clone(&self.table), runs }.into());
                }
            };
            fill(&mut node.before, &[InsertPosition::Before]);
            fill(&mut node.after, &[InsertPosition::After]);
            if let NodeAction::Element(element) = &mut node.action
                && let ContentEdit::Keep = element.content
            {
                let (mut first, mut last) = Default::default();
                fill(&mut first, &[InsertPosition::First]);
                fill(&mut last, &[InsertPosition::Into, InsertPosition::Last]);
                element.content = ContentEdit::extend(first, last);
            }
        }
    }
}

impl StoredInsertion {
    /// Calls `write` with each run of XML, its scope, and the number of primitives that it stands for.
    pub fn for_each(
        &self,
        mut write: impl FnMut(&str, &NamespacesInScope, u32) -> Result<()>,
    ) -> Result<()> {
        self.runs.iter().try_for_each(|run| {
            self.table.with_bytes(run.row, |xml| {
                write(str::from_utf8(xml).map_err(|_| damaged())?, &run.scope, run.count)
            })
        })
    }
}
