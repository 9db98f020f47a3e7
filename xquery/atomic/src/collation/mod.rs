//! Collations: ordering, equality and substring matching of strings.

mod parameters;
mod uca;

use std::borrow::Cow;
use std::cmp::Ordering;
use std::ops::Range;
use std::sync::Arc;

use crate::{Error, Result};
use uca::Uca;

const HTML_URI: &str =
    "http://www.w3.org/2005/xpath-functions/collation/html-ascii-case-insensitive";
const UCA_URI: &str = "http://www.w3.org/2013/collation/UCA";

/// A rule for comparing strings. Cheap to clone; the default compares code points.
#[derive(Clone, Debug, Default)]
pub struct Collation(CollationKind);

#[derive(Clone, Debug, Default)]
enum CollationKind {
    #[default]
    Codepoint,
    AsciiCaseInsensitive,
    Uca(Arc<Uca>),
}

impl Collation {
    /// The Unicode codepoint collation.
    pub const CODEPOINT: Self = Self(CollationKind::Codepoint);
    /// The URI of [`Self::CODEPOINT`].
    pub const CODEPOINT_URI: &str = "http://www.w3.org/2005/xpath-functions/collation/codepoint";

    /// The collation that an absolute URI names.
    pub fn from_uri(uri: &str) -> Result<Self> {
        let unsupported = |reason: &str| {
            Error::new("FOCH0002", format!("unsupported collation {uri:?}: {reason}"))
        };
        let kind = match uri.split_once('?').unwrap_or((uri, "")) {
            _ if uri == Self::CODEPOINT_URI => CollationKind::Codepoint,
            _ if uri == HTML_URI => CollationKind::AsciiCaseInsensitive,
            (UCA_URI, query) => CollationKind::Uca(Arc::new(
                Uca::new(query).map_err(|reason| unsupported(&reason))?,
            )),
            _ => return Err(unsupported(&format!("try {UCA_URI}?lang=en;strength=secondary"))),
        };
        Ok(Self(kind))
    }

    /// A collation that tells accents apart but not case.
    pub fn case_blind() -> Self {
        Uca::new("strength=secondary").map_or(Self(CollationKind::AsciiCaseInsensitive), |uca| {
            Self(CollationKind::Uca(Arc::new(uca)))
        })
    }

    /// Whether strings compare as their bytes do.
    #[inline]
    pub fn is_codepoint(&self) -> bool {
        matches!(self.0, CollationKind::Codepoint)
    }

    /// The order of two strings.
    #[inline]
    pub fn compare(&self, left: &str, right: &str) -> Ordering {
        match &self.0 {
            CollationKind::Codepoint => left.cmp(right),
            CollationKind::AsciiCaseInsensitive => folded(left).cmp(folded(right)),
            CollationKind::Uca(uca) => uca.compare(left, right),
        }
    }

    /// Whether two strings are equal.
    #[inline]
    pub fn equals(&self, left: &str, right: &str) -> bool {
        left == right || !self.is_codepoint() && self.compare(left, right).is_eq()
    }

    /// Bytes that compare as the string does under this collation.
    #[inline]
    pub fn sort_key<'a>(&self, text: &'a str) -> Cow<'a, [u8]> {
        match &self.0 {
            CollationKind::Codepoint => text.as_bytes().into(),
            CollationKind::AsciiCaseInsensitive => folded(text).collect(),
            CollationKind::Uca(uca) => uca.sort_key(text).into(),
        }
    }

    /// The bytes of the first, minimal match of `needle` in `text`.
    #[inline]
    pub fn find(&self, text: &str, needle: &str) -> Result<Option<Range<usize>>> {
        let start = match &self.0 {
            CollationKind::Codepoint => memchr::memmem::find(text.as_bytes(), needle.as_bytes()),
            CollationKind::AsciiCaseInsensitive => {
                text.to_ascii_lowercase().find(&needle.to_ascii_lowercase())
            }
            CollationKind::Uca(uca) => return Ok(uca.searchable()?.find(text, needle)),
        };
        Ok(start.map(|start| start..start + needle.len()))
    }

    /// Whether `text` starts with a match of `prefix`.
    #[inline]
    pub fn starts_with(&self, text: &str, prefix: &str) -> Result<bool> {
        match &self.0 {
            CollationKind::Uca(uca) => Ok(uca.searchable()?.starts_with(text, prefix)),
            _ => Ok(text.get(..prefix.len()).is_some_and(|start| self.equals(start, prefix))),
        }
    }

    /// Whether `text` ends with a match of `suffix`.
    #[inline]
    pub fn ends_with(&self, text: &str, suffix: &str) -> Result<bool> {
        match &self.0 {
            CollationKind::Uca(uca) => Ok(uca.searchable()?.ends_with(text, suffix)),
            _ => Ok(text
                .get(text.len().saturating_sub(suffix.len())..)
                .is_some_and(|end| self.equals(end, suffix))),
        }
    }
}

fn folded(text: &str) -> impl Iterator<Item = u8> {
    text.bytes().map(|byte| byte.to_ascii_lowercase())
}
