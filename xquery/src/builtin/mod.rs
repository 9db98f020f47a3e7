//! What is known of a built-in function without its code: its signature, its identifier and its properties.
//!
//! All three are declared beside the code, in `functions`. A rewrite that holds for a class of functions asks for a
//! property. One that means a single function asks for its [`BuiltinId`]. None compares names.

mod declaration;
mod properties;

pub use declaration::BuiltinRef;
pub(crate) use declaration::{ContextDefault, Declaration, ParsedDeclaration};
pub use properties::{Effect, Flags, FocusUse, Reads, Returns, Stability};

/// Identifies a function, in all its arities, that some code treats in a way of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BuiltinId {
    Avg,
    Boolean,
    Collection,
    Concat,
    Contains,
    Count,
    Data,
    DistinctValues,
    Doc,
    Empty,
    EndsWith,
    ExactlyOne,
    Exists,
    False,
    Filter,
    ForEach,
    GenerateId,
    HasChildren,
    HasWord,
    Head,
    InsertBefore,
    Last,
    LocalName,
    LowerCase,
    MapContains,
    MapEntry,
    MapGet,
    MapMerge,
    MapPut,
    Matches,
    Max,
    Min,
    Name,
    NodeName,
    NormalizeSpace,
    Not,
    Number,
    Path,
    Position,
    Reverse,
    Root,
    Sort,
    StartsWith,
    String,
    StringJoin,
    StringLength,
    Subsequence,
    Substring,
    SubstringAfter,
    SubstringBefore,
    Sum,
    Tokenize,
    Translate,
    True,
    Unordered,
    UpperCase,
    UriCollection,
    ZeroOrOne,
}
