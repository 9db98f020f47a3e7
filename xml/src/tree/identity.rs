//! What makes a node the same node, and orders it, in every tree that holds a copy of it.

use std::sync::atomic::{AtomicU64, Ordering};

/// Names a document or a constructed tree. Those made later come later in document order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DocumentId(pub u64);

impl DocumentId {
    /// An identifier that nothing else in this process has.
    pub fn fresh() -> Self {
        Self::fresh_run(1)
    }

    /// The first of `count` consecutive fresh identifiers.
    pub fn fresh_run(count: u64) -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        Self(NEXT.fetch_add(count, Ordering::Relaxed))
    }
}

/// A place in a document's source, or inside what an entity reference there stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Position {
    /// Bytes from the start of the document as UTF-8.
    pub offset: u64,
    /// Zero in the source itself. Otherwise a reference to an entity with markup stands at
    /// `offset`, and this is one more than the offset into its expansion.
    pub inner: u32,
}

impl Position {
    /// A place in the source itself.
    pub const fn at(offset: u64) -> Self {
        Self { offset, inner: 0 }
    }
}

/// A node's place in document order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeKey {
    /// [`Position::offset`] of the node's first byte; for an attribute, of its element's.
    pub offset: u64,
    /// [`Position::inner`] likewise.
    pub inner: u32,
    /// Orders the nodes that share a position: 0 for the document, 1 for the node that starts
    /// there, and from 2 on for the namespaces and attributes of that element.
    pub ordinal: u32,
}

impl NodeKey {
    /// The key of the document node.
    pub const DOCUMENT: Self = Self { offset: 0, inner: 0, ordinal: 0 };

    /// The key of the node that starts at `position`.
    #[inline]
    pub const fn starting_at(position: Position) -> Self {
        Self { offset: position.offset, inner: position.inner, ordinal: 1 }
    }

    /// The key of the namespace or attribute with this index in the tag of the element `self`.
    #[inline]
    pub const fn in_tag(self, index: u32) -> Self {
        Self { ordinal: index.saturating_add(2), ..self }
    }

    /// Where the node, or the element of an attribute, starts.
    #[inline]
    pub const fn position(self) -> Position {
        Position { offset: self.offset, inner: self.inner }
    }
}
