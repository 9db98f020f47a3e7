//! A stack of namespace bindings.

/// Prefixes bound to namespace URIs, later ones hiding earlier ones. An empty URI undoes a binding.
///
/// All strings share one buffer, so a stack that is reused stops allocating.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Bindings {
    text: String,
    /// Where each prefix starts, where its URI starts, and where that ends.
    spans: Vec<[usize; 3]>,
}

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
            self.text.truncate(start);
            self.spans.truncate(len);
        }
    }

    /// The prefixes and URIs, bottom first.
    #[inline]
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (&str, &str)> + ExactSizeIterator {
        self.spans.iter().map(|&[start, uri, end]| (&self.text[start..uri], &self.text[uri..end]))
    }

    /// The topmost entry for `prefix`.
    #[inline]
    pub fn get(&self, prefix: &str) -> Option<&str> {
        self.iter().rfind(|binding| binding.0 == prefix).map(|binding| binding.1)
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
