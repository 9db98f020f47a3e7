//! The namespace bindings in scope at a place.

use foldhash::HashMap;
use smol_str::SmolStr;

/// Bindings, each with the level of the element that made it. Levels grow inwards.
#[derive(Debug, Default)]
pub(crate) struct PrefixScope {
    made: Vec<(usize, SmolStr)>,
    by_prefix: HashMap<SmolStr, Vec<(usize, SmolStr)>>,
}

impl PrefixScope {
    pub fn bind(&mut self, level: usize, prefix: &str, uri: &str) {
        self.made.push((level, prefix.into()));
        self.by_prefix.entry(prefix.into()).or_default().push((level, uri.into()));
    }

    /// How many bindings there are.
    pub fn count(&self) -> usize {
        self.made.len()
    }

    /// Takes back the bindings of `level` and all inside it.
    pub fn leave(&mut self, level: usize) {
        while let Some((_, prefix)) = self.made.pop_if(|(made, _)| *made >= level) {
            let Some(uris) = self.by_prefix.get_mut(&prefix) else { continue };
            if uris.pop().is_some() && uris.is_empty() {
                self.by_prefix.remove(&prefix);
            }
        }
    }

    /// The URI of `prefix`, by the bindings outside `level`.
    #[inline]
    pub fn uri_outside(&self, level: usize, prefix: &str) -> Option<&SmolStr> {
        self.by_prefix.get(prefix)?.iter().rev().find(|(made, _)| *made < level).map(|(_, uri)| uri)
    }

    /// The URI of `prefix`.
    #[inline]
    pub fn uri(&self, prefix: &str) -> Option<&SmolStr> {
        self.uri_outside(usize::MAX, prefix)
    }
}
