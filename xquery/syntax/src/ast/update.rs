//! The expressions of XQuery Update.

use super::{Expr, Name};

/// An expression that XQuery Update adds to the language.
#[derive(Clone, Debug, PartialEq)]
pub enum Update {
    /// `insert node A into B`, or at another position.
    Insert { source: Expr, position: InsertPosition, target: Expr },
    /// `delete node A`
    Delete { target: Expr },
    /// `replace node A with B`
    ReplaceNode { target: Expr, replacement: Expr },
    /// `replace value of node A with B`
    ReplaceValue { target: Expr, value: Expr },
    /// `rename node A as B`
    Rename { target: Expr, name: Expr },
    /// `copy $v := A modify B return C`
    CopyModify { copies: Vec<(Name, Expr)>, modify: Expr, result: Expr },
    /// `A transform with { B }`
    TransformWith { source: Expr, modify: Expr },
    /// `invoke updating $f(A, B)`
    Invoke { function: Expr, arguments: Vec<Expr> },
}

/// Where `insert` puts its nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InsertPosition {
    Into,
    First,
    Last,
    Before,
    After,
}

impl InsertPosition {
    /// Each at the index of its discriminant.
    pub const ALL: [Self; 5] = [Self::Into, Self::First, Self::Last, Self::Before, Self::After];

    /// Whether the new nodes become siblings of the target rather than its children.
    pub fn is_beside(self) -> bool {
        matches!(self, Self::Before | Self::After)
    }
}
