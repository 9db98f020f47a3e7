//! Names as they are written.

use std::fmt;

use super::Span;

/// An unresolved `EQName`.
#[derive(Clone, Debug, PartialEq)]
pub struct Name {
    pub qualifier: Qualifier,
    pub local: String,
    pub span: Span,
}

/// What stands before the local part of a name.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Qualifier {
    /// `local`
    None,
    /// `prefix:local`
    Prefix(String),
    /// `Q{uri}local`, with the whitespace of the URI collapsed.
    Uri(String),
}

/// A name, or a pattern of names.
#[derive(Clone, Debug, PartialEq)]
pub enum NameTest {
    Name(Name),
    /// `*`
    Any,
    /// `prefix:*`
    Prefix(String, Span),
    /// `Q{uri}*`
    Uri(String),
    /// `*:local`
    Local(String),
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.qualifier {
            Qualifier::None => f.write_str(&self.local),
            Qualifier::Prefix(prefix) => write!(f, "{prefix}:{}", self.local),
            Qualifier::Uri(uri) => write!(f, "Q{{{uri}}}{}", self.local),
        }
    }
}
