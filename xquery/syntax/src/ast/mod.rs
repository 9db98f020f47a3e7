//! The syntax tree.
//!
//! Strings in it are decoded: references are expanded and line ends are `\n`. Spans refer to the
//! text as it was given.

mod constructor;
mod expr;
mod flwor;
mod module;
mod name;
mod types;
mod update;

pub use constructor::*;
pub use expr::*;
pub use flwor::*;
pub use module::*;
pub use name::*;
pub use types::*;
pub use update::*;

/// A range of bytes in the text of a module.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// The parser refuses a text whose offsets would not fit.
    pub(crate) fn new(start: usize, end: usize) -> Span {
        Span { start: start as u32, end: end as u32 }
    }

    /// The span as an index into the text.
    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}
