//! The expressions of XQuery Update.

use std::sync::Arc;

use super::{Expr, InsertPosition, Slot};
use crate::StaticContext;

/// An expression that adds to the pending updates, or that applies some to a copy.
#[derive(Clone, Debug)]
pub enum Update {
    Insert {
        source: Expr,
        position: InsertPosition,
        target: Expr,
        statics: Arc<StaticContext>,
    },
    Delete {
        target: Expr,
    },
    Replace {
        target: Expr,
        replacement: Expr,
        statics: Arc<StaticContext>,
    },
    ReplaceValue {
        target: Expr,
        value: Expr,
    },
    Rename {
        target: Expr,
        name: Expr,
        statics: Arc<StaticContext>,
    },
    /// `copy … modify … return`. `transform with` is compiled to it.
    Copy {
        copies: Vec<CopyBinding>,
        modify: Expr,
        result: Expr,
        statics: Arc<StaticContext>,
    },
    /// `invoke updating function(args)`
    Invoke {
        function: Expr,
        args: Vec<Expr>,
    },
}

#[derive(Clone, Debug)]
pub struct CopyBinding {
    pub slot: Slot,
    pub source: Expr,
}
