//! What a built-in function declares about itself. Each default is the answer that is safe for any function,
//! but for [`Effect`], [`Stability`] and [`FocusUse`], which a function must declare if it has them.

/// What a function reads of the nodes in one argument. A set: combine with [`Reads::and`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reads(u16);

impl Reads {
    /// Only how many there are.
    pub const NOTHING: Reads = Reads(0);
    /// The kind and the name.
    pub const NAME: Reads = Reads(1);
    /// The string value, or the atomized value.
    pub const VALUE: Reads = Reads(1 << 1);
    /// Everything at or below the node.
    pub const SUBTREE: Reads = Reads(1 << 2);
    /// The names, attributes and namespaces of the node and its ancestors.
    pub const ANCESTORS: Reads = Reads(1 << 3);
    /// Anything in the node's document.
    pub const ROOT: Reads = Reads(1 << 4);
    /// Identity or document order.
    pub const IDENTITY: Reads = Reads(1 << 5);
    /// The items may be items of the result.
    pub const PASSES: Reads = Reads(1 << 6);
    /// The nodes are handed to a function item, or stored in a map or an array.
    pub const ESCAPES: Reads = Reads(1 << 7);
    /// Anything at all, at any later time. It contains all the others.
    pub const UNKNOWN: Reads = Reads(u16::MAX);

    pub const fn and(self, other: Reads) -> Reads {
        Reads(self.0 | other.0)
    }

    pub const fn contains(self, other: Reads) -> bool {
        self.0 & other.0 == other.0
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
        FocusUse {
            item: self.item | other.item,
            position: self.position | other.position,
            size: self.size | other.size,
        }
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

/// The properties that a function either has or lacks. A set: combine with [`Flags::and`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Flags(u8);

impl Flags {
    pub const NONE: Flags = Flags(0);
    /// It treats each item of its only argument alone: `f(($a, $b))` is `(f($a), f($b))`.
    pub const DISTRIBUTIVE: Flags = Flags(1);
    /// It takes no longer than its arguments are long, so a call with constants may be evaluated early.
    pub const CHEAP: Flags = Flags(1 << 1);
    /// It raises no error once its arguments have been converted to their types.
    pub const INFALLIBLE: Flags = Flags(1 << 2);

    pub const fn and(self, other: Flags) -> Flags {
        Flags(self.0 | other.0)
    }

    pub const fn contains(self, other: Flags) -> bool {
        self.0 & other.0 == other.0
    }
}
