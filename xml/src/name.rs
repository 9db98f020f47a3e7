//! Qualified names.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

use smol_str::{SmolStr, format_smolstr};

/// The namespace that the prefix `xml` always has.
pub const XML_NAMESPACE: &str = "http://www.w3.org/XML/1998/namespace";
/// The namespace of namespace declarations, to which nothing may be bound.
pub const XMLNS_NAMESPACE: &str = "http://www.w3.org/2000/xmlns/";

/// A name with its namespace and prefix. Comparison and hashing ignore the prefix.
///
/// The empty string stands for no prefix and for no namespace.
#[derive(Clone)]
pub struct QName(Arc<NameParts>);

struct NameParts {
    fingerprint: u64,
    /// The local name itself if it is short and in no namespace, and otherwise zero.
    packed: u128,
    local_start: usize,
    lexical: SmolStr,
    uri: SmolStr,
}

impl NameParts {
    fn has_same_text(&self, other: &Self) -> bool {
        let is_same_uri =
            self.uri.len() == other.uri.len() && (self.uri.is_empty() || self.uri == other.uri);
        is_same_uri
            && self.lexical.as_bytes()[self.local_start..]
                == other.lexical.as_bytes()[other.local_start..]
    }
}

impl QName {
    /// A name from its parts, which are not checked.
    pub fn new(prefix: &str, uri: &str, local: &str) -> Self {
        let lexical =
            if prefix.is_empty() { local.into() } else { format_smolstr!("{prefix}:{local}") };
        Self(Arc::new(NameParts {
            fingerprint: foldhash::fast::FixedState::default().hash_one((uri, local)),
            packed: match uri.is_empty() && local.len() < size_of::<u128>() {
                true => local.bytes().fold(1, |packed, byte| packed << 8 | u128::from(byte)),
                false => 0,
            },
            local_start: lexical.len() - local.len(),
            lexical,
            uri: uri.into(),
        }))
    }

    /// A name in no namespace.
    pub fn unqualified(local: &str) -> Self {
        Self::new("", "", local)
    }

    /// The part before the colon.
    #[inline]
    pub fn prefix(&self) -> &str {
        &self.0.lexical[..self.0.local_start.saturating_sub(1)]
    }

    /// The namespace.
    #[inline]
    pub fn uri(&self) -> &str {
        &self.0.uri
    }

    /// The part after the colon.
    #[inline]
    pub fn local(&self) -> &str {
        &self.0.lexical[self.0.local_start..]
    }

    /// The name as a tag has it: `prefix:local` or `local`.
    #[inline]
    pub fn lexical(&self) -> &str {
        &self.0.lexical
    }

    /// Whether this is the name `local` in the namespace `uri`.
    pub fn is(&self, uri: &str, local: &str) -> bool {
        self.local() == local && self.uri() == uri
    }

    /// Whether one was cloned from the other, or both from a third. Then they have the same prefix too.
    #[inline(always)]
    pub fn is_clone_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// The name as `Q{uri}local`.
    pub fn expanded(&self) -> String {
        format!("Q{{{}}}{}", self.uri(), self.local())
    }
}

impl PartialEq for QName {
    /// Unequal names, the usual case in a step, are told apart by one integer.
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        let (own, other) = (&*self.0, &*other.0);
        own.fingerprint == other.fingerprint
            && own.packed == other.packed
            && (own.packed != 0 || own.has_same_text(other))
    }
}

impl Eq for QName {}

impl Hash for QName {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.0.fingerprint);
    }
}

impl Ord for QName {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.uri(), self.local()).cmp(&(other.uri(), other.local()))
    }
}

impl PartialOrd for QName {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for QName {
    /// The lexical form, or the expanded one where the lexical form would hide the namespace.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.prefix().is_empty() && !self.uri().is_empty() {
            f.write_str(&self.expanded())
        } else {
            f.write_str(self.lexical())
        }
    }
}

impl fmt::Debug for QName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if f.alternate() {
            return write!(f, "{:?} in {:?}", self.lexical(), self.uri());
        }
        fmt::Display::fmt(self, f)
    }
}
