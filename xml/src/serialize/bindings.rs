//! A stack of namespace bindings.

use foldhash::HashMap;
use smol_str::SmolStr;

/// Up to this many bindings, comparing with each beats hashing.
const FEW: usize = 16;

/// Prefixes bound to namespace URIs, later ones hiding earlier ones. An empty URI undoes a binding.
///
/// All strings share one buffer, so a stack that is reused stops allocating.
#[derive(Clone, Debug, Default)]
pub struct Bindings {
    text: String,
    /// Where each prefix starts, where its URI starts, and where that ends.
    spans: Vec<[usize; 3]>,
    /// The indexes of the bindings of each prefix, other than the first [`FEW`]. Made when there are more.
    later: Option<HashMap<SmolStr, Vec<usize>>>,
}

impl PartialEq for Bindings {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text && self.spans == other.spans
    }
}

impl Eq for Bindings {}

impl Bindings {
    /// The number of bindings, hidden ones included.
    #[inline]
    pub fn len(&self) -> usize {
        self.spans.len()
    }

    /// Whether nothing is bound.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.spans.is_empty()
    }

    /// Adds a binding on top.
    pub fn push(&mut self, prefix: &str, uri: &str) {
        if self.len() >= FEW {
            let later = self.later.get_or_insert_default();
            later.entry(prefix.into()).or_default().push(self.spans.len());
        }
        let start = self.text.len();
        self.text.push_str(prefix);
        self.text.push_str(uri);
        self.spans.push([start, start + prefix.len(), self.text.len()]);
    }

    /// Adds a binding unless it is in force already. Returns whether it was added.
    #[inline]
    pub fn change(&mut self, prefix: &str, uri: &str) -> bool {
        let changes = prefix != "xml" && self.uri(prefix) != uri;
        if changes {
            self.push(prefix, uri);
        }
        changes
    }

    /// Keeps the first `len` bindings.
    #[inline]
    pub fn truncate(&mut self, len: usize) {
        if let Some(&[start, ..]) = self.spans.get(len) {
            if self.len() > FEW {
                self.unindex_from(len.max(FEW));
            }
            self.text.truncate(start);
            self.spans.truncate(len);
        }
    }

    #[cold]
    fn unindex_from(&mut self, first: usize) {
        let Some(later) = &mut self.later else { return };
        for &[start, uri, _] in &self.spans[first..] {
            let prefix = &self.text[start..uri];
            if later.get_mut(prefix).is_some_and(|own| own.pop().is_some() && own.is_empty()) {
                later.remove(prefix);
            }
        }
    }

    /// The prefixes and URIs, bottom first.
    #[inline]
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (&str, &str)> + ExactSizeIterator {
        self.iter_from(0)
    }

    /// The same without the first `count`.
    #[inline]
    pub fn iter_from(
        &self,
        count: usize,
    ) -> impl DoubleEndedIterator<Item = (&str, &str)> + ExactSizeIterator {
        self.spans[count.min(self.len())..].iter().map(|span| self.binding(span))
    }

    #[inline]
    fn binding(&self, &[start, uri, end]: &[usize; 3]) -> (&str, &str) {
        (&self.text[start..uri], &self.text[uri..end])
    }

    /// The topmost entry for `prefix`.
    #[inline]
    pub fn get(&self, prefix: &str) -> Option<&str> {
        self.get_below(self.len(), prefix)
    }

    /// The topmost entry for `prefix` among the first `count`.
    #[inline]
    pub fn get_below(&self, count: usize, prefix: &str) -> Option<&str> {
        if count > FEW
            && let Some(index) = self.later_index(count, prefix)
        {
            return Some(self.binding(&self.spans[index]).1);
        }
        let first = self.spans[..count.min(self.len()).min(FEW)].iter();
        first.map(|span| self.binding(span)).rfind(|it| it.0 == prefix).map(|it| it.1)
    }

    #[cold]
    fn later_index(&self, count: usize, prefix: &str) -> Option<usize> {
        let own = self.later.as_ref()?.get(prefix)?;
        own[..own.partition_point(|&index| index < count)].last().copied()
    }

    /// The URI that `prefix` stands for, which is empty if it is not bound.
    #[inline]
    pub fn uri(&self, prefix: &str) -> &str {
        self.get(prefix).unwrap_or_default()
    }
}

impl<'a> FromIterator<(&'a str, &'a str)> for Bindings {
    fn from_iter<I: IntoIterator<Item = (&'a str, &'a str)>>(pairs: I) -> Self {
        let mut bindings = Self::default();
        pairs.into_iter().for_each(|(prefix, uri)| bindings.push(prefix, uri));
        bindings
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_bindings_are_found_as_a_search_finds_them() {
        let mut bindings = Bindings::default();
        for step in 0..600 {
            bindings.push(&format!("p{}", step * 7 % 23), &format!("u{step}"));
            if step % 41 == 40 {
                bindings.truncate(step % bindings.len());
            }
            let (prefix, count) = (format!("p{}", step % 25), step % (bindings.len() + 2));
            let searched = bindings.iter().take(count).rfind(|binding| binding.0 == prefix);
            assert_eq!(bindings.get_below(count, &prefix), searched.map(|binding| binding.1));
        }
    }
}
