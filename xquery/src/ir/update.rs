//! The expressions of XQuery Update.

use std::sync::Arc;

use super::{Expr, InsertPosition, Slot};
use crate::StaticContext;

/// An expression that adds to the pending updates, or that applies some to a copy.
#[derive(Clone, Debug)]
pub enum Update {
    /// `insert node source into target`, or at another position.
    Insert { source: Expr, position: InsertPosition, target: Expr, statics: Arc<StaticContext> },
    /// `delete node target`
    Delete { target: Expr },
    /// `replace node target with replacement`
    Replace { target: Expr, replacement: Expr, statics: Arc<StaticContext> },
    /// `replace value of node target with value`
    ReplaceValue { target: Expr, value: Expr },
    /// `rename node target as name`
    Rename { target: Expr, name: Expr, statics: Arc<StaticContext> },
    /// `copy … modify … return`. `transform with` is compiled to it.
    Copy { copies: Vec<CopyBinding>, modify: Expr, result: Expr, statics: Arc<StaticContext> },
    /// `invoke updating function(args)`
    Invoke { function: Expr, args: Vec<Expr> },
}

#[derive(Clone, Debug)]
pub struct CopyBinding {
    pub slot: Slot,
    pub source: Expr,
}
