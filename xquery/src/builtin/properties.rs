//! What a built-in function declares about itself. Each default is the answer that is safe for any function,
//! but for [`Effect`], [`Stability`] and [`FocusUse`], which a function must declare if it has them.

bitflags::bitflags! {
    /// What a function reads of the nodes in one argument.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct Reads: u16 {
        /// Only how many there are.
        const NOTHING = 0;
        /// The kind and the name.
        const NAME = 1;
        /// The string value, or the atomized value.
        const VALUE = 1 << 1;
        /// Everything at or below the node.
        const SUBTREE = 1 << 2;
        /// The names, attributes and namespaces of the node and its ancestors.
        const ANCESTORS = 1 << 3;
        /// Anything in the node's document.
        const ROOT = 1 << 4;
        /// Identity or document order.
        const IDENTITY = 1 << 5;
        /// The items may be items of the result.
        const PASSES = 1 << 6;
        /// The nodes are handed to a function item, or stored in a map or an array.
        const ESCAPES = 1 << 7;
        /// Anything at all, at any later time. It contains all the others.
        const UNKNOWN = u16::MAX;
    }
}

/// What an expression or a function reads of the focus.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FocusUse {
    pub item: bool,
    pub position: bool,
    pub size: bool,
}

impl FocusUse {
    pub const NONE: FocusUse = FocusUse { item: false, position: false, size: false };
    pub const ITEM: FocusUse = FocusUse { item: true, ..FocusUse::NONE };
    pub const POSITION: FocusUse = FocusUse { position: true, ..FocusUse::NONE };
    pub const SIZE: FocusUse = FocusUse { size: true, ..FocusUse::NONE };
    pub const ALL: FocusUse = FocusUse { item: true, position: true, size: true };

    pub const fn and(self, other: FocusUse) -> FocusUse {
        let (position, size) = (self.position | other.position, self.size | other.size);
        FocusUse { item: self.item | other.item, position, size }
    }
}

/// How a call depends on more than its arguments, or does more than return a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    Pure,
    /// Each call makes new nodes.
    Constructs,
    /// It reads a document, a file or the environment.
    ReadsResource,
    /// It must be called as often as the query says, and in that order.
    SideEffect,
    /// Two calls may differ, or it may reach any function of the query.
    Nondeterministic,
    /// It adds to the pending updates, so a call is an updating expression.
    Updates,
}

/// How far the same arguments give the same result, if the function has no [`Effect`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stability {
    /// In every run.
    Immutable,
    /// Within one run, in all its processes: the result follows from the current date and time.
    Run,
    /// Within one process: the result follows from the offsets of nodes, and from how the process numbers its trees.
    Process,
}

/// How the result follows from the first argument, where the signature cannot say so.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Returns {
    /// Only the signature tells.
    AsDeclared,
    /// Items of the argument, or for a map or an array, its entries or members.
    Input,
    /// Items of the argument, in their order and each at most once.
    InputInOrder,
    /// Atomized items of the argument.
    AtomizedInput,
    /// A number of the argument's numeric type.
    NumberLikeInput,
    /// Nothing: every call raises an error.
    Never,
}

bitflags::bitflags! {
    /// The properties that a function either has or lacks.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct Flags: u8 {
        /// It treats each item of its only argument alone: `f(($a, $b))` is `(f($a), f($b))`.
        const DISTRIBUTIVE = 1;
        /// It takes no longer than its arguments are long, so a call with constants may be evaluated early.
        const CHEAP = 1 << 1;
        /// It raises no error once its arguments have been converted to their types.
        const INFALLIBLE = 1 << 2;
    }
}
