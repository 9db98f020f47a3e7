//! Which elements are records.

use xcleave_dataguide::{Guide, RecordPath};

use crate::Error;

/// The elements that [`Run::export`](crate::Run::export) and [`Run::split`](crate::Run::split) take as records. An
/// element inside a record is part of it, and is no record itself.
#[derive(Clone, Debug, Default)]
pub struct Records {
    path: Option<RecordPath>,
    namespaces: Vec<(String, String)>,
}

impl Records {
    /// The elements that repeat nearest the root and hold the most bytes, or each of many documents. Notes of the run
    /// tell their path, and what they leave out.
    pub fn guessed() -> Records {
        Records::default()
    }

    /// The elements on a path of names, `*`, `/`, `//` and `|`. A name without a prefix matches in any namespace, and a
    /// prefix means what it does in the document.
    pub fn at(path: &str) -> Result<Records, Error> {
        let refused = |why: String| {
            Error::usage(why)
                .advise("to choose records by a condition, use `xcleave query` with --format")
        };
        Ok(Records { path: Some(path.parse().map_err(refused)?), namespaces: Vec::new() })
    }

    /// Binds a prefix of the path, whatever the document does.
    pub fn namespace(mut self, prefix: impl Into<String>, uri: impl Into<String>) -> Records {
        self.namespaces.insert(0, (prefix.into(), uri.into()));
        self
    }

    pub(crate) fn is_guessed(&self) -> bool {
        self.path.is_none()
    }

    /// The path that was given, with the prefixes that the document has `declared`.
    pub(crate) fn given(
        &self,
        declared: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<str>)>,
    ) -> Result<Option<RecordPath>, Error> {
        let Some(mut path) = self.path.clone() else { return Ok(None) };
        let own = self.namespaces.iter().map(|(prefix, uri)| (prefix.into(), uri.into()));
        let bindings: Vec<_> = own
            .chain(
                declared
                    .into_iter()
                    .map(|(prefix, uri)| (prefix.as_ref().into(), uri.as_ref().into())),
            )
            .collect();
        let unbound = |prefix| {
            Error::usage(format!("the prefix `{prefix}` of the record path is not bound"))
                .advise("bind it with --ns, or leave it out")
        };
        path.bind(&bindings).map(|()| Some(path)).map_err(unbound)
    }

    pub(crate) fn given_for(&self, guide: &Guide) -> Result<Option<RecordPath>, Error> {
        self.given(guide.namespaces().iter().cloned())
    }
}
