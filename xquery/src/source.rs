//! The text of a query, and positions in it.

/// The text of a module.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ModuleSource {
    pub text: String,
    /// The URI that a library module was read from, which is its base URI.
    pub location: Option<String>,
}

/// A range of bytes in the text of one module.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    /// An index into [`Program::modules`](crate::Program::modules).
    pub module: u32,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// The span that covers both, or this one if they lie in different modules.
    pub fn to(self, other: Span) -> Span {
        if self.module != other.module {
            return self;
        }
        Span { start: self.start.min(other.start), end: self.end.max(other.end), ..self }
    }

    /// The line and the column, from 1, at which the span starts in the text of its module.
    pub fn line_and_column(self, text: &str) -> (usize, usize) {
        let before = text.get(..self.start as usize).unwrap_or(text);
        let line = before.rsplit('\n').next().unwrap_or(before);
        (before.matches('\n').count() + 1, line.chars().count() + 1)
    }
}
