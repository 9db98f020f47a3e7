//! The operators that read a *large* node: a document or an element that has been cut for its size, so that no tree has
//! all of it. Each gives the right answer for any other node too.

use std::sync::Arc;

use xcleave_xml::project::Projection;
use xcleave_xquery::ir::{Axis, Expr, Slot};

use super::{LogicalPlan, StageId};

/// An operator for large nodes.
#[derive(Clone, Debug)]
pub enum LargeOp {
    /// Whether any item of its argument is a large node.
    IsLarge,
    /// Its argument, with each large node read into one tree, or copied to the output part by part.
    Whole,
    /// What `fold` makes of the nodes that `path` selects from those of its argument.
    Below {
        /// It goes down from the focus, and gives the nodes of each part by that part alone.
        path: Expr,
        /// What becomes of them.
        fold: Fold,
    },
    /// A short value in the place of the string value of its first argument, if that is one large node. Its test gives the
    /// same for both. Otherwise its second argument, which is that string value. The others have the strings of the test.
    Text(TextFold),
    /// The nodes on an axis of the context node, nearest first.
    Sideways {
        /// One of the four that go to the left or to the right.
        axis: Axis,
        /// The candidates, from the parent or from the document.
        path: Expr,
    },
    /// Its argument, a call of `fn:path`.
    Path,
    /// A copy of its first argument, the document or its root, with the changes of this update. Unless that is large
    /// and the copy can be written as a file, its second argument, which makes the copy in memory.
    Changed(Box<LogicalPlan>),
}

/// What is made of the nodes below a large one. A projection has what that needs, with the node as its document.
#[derive(Clone, Debug)]
pub enum Fold {
    /// They are the result.
    Nodes,
    /// Whether there is one.
    Exists(Option<Arc<Projection>>),
    /// How many there are.
    Count(Option<Arc<Projection>>),
    /// The value of `body` for each, which any thread may write once `needs` are finished.
    Each {
        /// The variable for the node.
        slot: Slot,
        /// It has no focus.
        body: Expr,
        /// The shared values and indexes that it reads.
        needs: Vec<StageId>,
    },
}

/// What a test needs of a long string.
#[derive(Clone, Debug)]
pub struct TextFold {
    /// What is kept of it.
    pub keeps: TextPart,
    /// The arguments of the `fn:translate` that it goes through first.
    pub translation: Option<Arc<[String; 2]>>,
    /// Whether it then goes through `fn:normalize-space`.
    pub collapses: bool,
    /// The case that it is then put in.
    pub case: Option<Case>,
}

/// What is kept of a long string.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TextPart {
    /// Its start, with more characters than this number and than any string of the test.
    Start(usize),
    /// Its end, at least as long as the string of the test.
    End,
    /// A stretch that has the string of the test, if there is one.
    Match,
    /// All of it while it may be a number, a boolean, a date or a duration.
    Literal,
    /// Its length, in the place of a call of `fn:string-length`.
    Length,
    /// Whether it matches the pattern with the flags, in the place of a call of `fn:matches`.
    Pattern,
}

/// `fn:lower-case` or `fn:upper-case`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Case {
    Lower,
    Upper,
}
