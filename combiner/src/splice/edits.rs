//! Updates in terms of source positions and XML text.

use std::sync::Arc;

use smol_str::SmolStr;
use xcleave_xml::serialize::Bindings;
use xcleave_xml::{DocumentId, Position};
use xcleave_xquery::Result;
use xcleave_xquery::update::{PendingUpdates, Primitive};

use super::ChangeKind;
use super::patches::Patches;
use super::prepare::EditsBuilder;
use super::spilled_insertions::StoredInsertion;
use super::top::TopLevel;

/// Checked updates to one document, ready for a [`Splicer`](super::Splicer).
#[derive(Default)]
pub struct Edits {
    /// In document order.
    pub(super) nodes: Vec<NodeEdit>,
    pub(super) top: TopLevel,
    /// A part has either these or `nodes`.
    pub(super) patches: Patches,
}

impl Edits {
    /// Checks `primitives` for conflicts, and keeps those whose targets are in `document`.
    ///
    /// They are in the order of their creation, and include all that there are for each of their
    /// [owners](Primitive::owner). The trees of the document must record the spans of their nodes.
    pub fn new(document: DocumentId, primitives: Vec<Primitive>) -> Result<Self> {
        let mut builder = EditsBuilder::with_capacity(primitives.len());
        let checked = PendingUpdates { primitives, puts: Vec::new() }.check()?;
        let mut edits = checked.edits().filter(|edit| edit.node().tree().document() == document);
        edits.try_for_each(|edit| builder.add(edit))?;
        Ok(builder.finish())
    }
}

/// The namespaces that are in scope at some place, if there are any.
pub(super) type NamespacesInScope = Option<Arc<Bindings>>;

/// Whole nodes to insert, as XML.
#[derive(Default)]
pub(super) struct Insertion {
    pub xml: SmolStr,
    /// That of their new parent.
    pub scope: NamespacesInScope,
    /// The number of primitives that it stands for.
    pub count: u32,
    /// The nodes, in place of `xml`, if they were too many to hold.
    pub stored: Option<Box<StoredInsertion>>,
}

impl Insertion {
    pub fn is_empty(&self) -> bool {
        self.xml.is_empty() && self.stored.is_none()
    }
}

/// Where a node stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum NodeLevel {
    /// It is a child of the document node.
    Top,
    InElement,
}

/// All that happens to, in and around a node that is a child.
pub(super) struct NodeEdit {
    pub start: Position,
    /// Unknown for an element that was open at the end of its part.
    pub end: Option<Position>,
    pub level: NodeLevel,
    pub before: Insertion,
    pub action: NodeAction,
    pub after: Insertion,
}

pub(super) enum NodeAction {
    /// A node other than an element stays as it is.
    Keep,
    /// The whole node gives way to this XML.
    Substitute(ChangeKind, SmolStr, NamespacesInScope),
    Element(ElementEdit),
    Instruction {
        target: Option<SmolStr>,
        data: Option<SmolStr>,
    },
}

/// What happens to an element that stays.
#[derive(Default)]
pub(super) struct ElementEdit {
    pub name: Option<SmolStr>,
    /// Its own, if it gets a new name.
    pub scope: NamespacesInScope,
    pub tag: Option<Box<TagEdit>>,
    pub content: ContentEdit,
}

#[derive(Default)]
pub(super) enum ContentEdit {
    #[default]
    Keep,
    Extend {
        first: Insertion,
        last: Insertion,
    },
    /// Escaped text in place of all the children.
    Replace(SmolStr),
}

/// What happens in a start tag after the name.
#[derive(Default)]
pub(super) struct TagEdit {
    /// The default namespace that the element's new name brings.
    pub default_namespace: Option<SmolStr>,
    /// The prefixes that new names bring, with their URIs.
    pub prefixes: Vec<(SmolStr, SmolStr)>,
    /// By their old names, in the order of the tag.
    pub changed: Vec<(SmolStr, AttributeEdit)>,
    pub inserted: Vec<NewAttribute>,
}

pub(super) enum AttributeEdit {
    Substitute(ChangeKind, Vec<NewAttribute>),
    Change { name: Option<SmolStr>, value: Option<SmolStr> },
}

/// A name as it is written, and a value that is not yet escaped.
pub(super) struct NewAttribute {
    pub name: SmolStr,
    pub value: SmolStr,
}

impl ContentEdit {
    pub fn extend(first: Insertion, last: Insertion) -> Self {
        if first.is_empty() && last.is_empty() { Self::Keep } else { Self::Extend { first, last } }
    }
}

impl NodeEdit {
    /// Whether the source from after the edit's start to its end is left out.
    pub fn drops_content(&self) -> bool {
        matches!(
            self.action,
            NodeAction::Substitute(..)
                | NodeAction::Element(ElementEdit { content: ContentEdit::Replace(_), .. })
        )
    }
}
