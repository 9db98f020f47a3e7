//! Which elements are records.

use xcleave_dataguide::{DataGuide, RecordPath, Unprefixed};

use crate::Error;

/// The elements that [`Run::export`](crate::Run::export) and [`Run::split`](crate::Run::split) take as records. An
/// element inside a record is part of it, and is no record itself.
#[derive(Clone, Debug, Default)]
pub struct Records {
    path: Option<RecordPath>,
    namespaces: Vec<(String, String)>,
    unprefixed: Unprefixed,
}

impl Records {
    /// The elements that repeat nearest the root and hold the most bytes, or each of many documents. Notes of the run
    /// tell their path, and what they leave out.
    pub fn guessed() -> Records {
        Records::default()
    }

    /// The elements on a path of names, `*`, `/`, `//` and `|`. A name without a prefix matches in any namespace, and a
    /// prefix matches as each document writes it.
    pub fn at(path: &str) -> Result<Records, Error> {
        let refused = |why: String| {
            Error::usage(why)
                .advise("to choose records by a condition, use `xcleave query` with --format")
        };
        Ok(Records { path: Some(path.parse().map_err(refused)?), ..Records::default() })
    }

    /// Binds a prefix of the path, whatever the document does.
    pub fn namespace(mut self, prefix: impl Into<String>, uri: impl Into<String>) -> Records {
        self.namespaces.insert(0, (prefix.into(), uri.into()));
        self
    }

    /// Makes a name without a prefix match as each document writes it too: `title` then does not match `media:title`.
    pub fn names_as_written(self) -> Records {
        Records { unprefixed: Unprefixed::AsWritten, ..self }
    }

    pub(crate) fn is_guessed(&self) -> bool {
        self.path.is_none()
    }

    /// The path that was given, if what it selects does not depend on the documents' prefixes.
    pub(crate) fn settled(&self) -> Option<RecordPath> {
        self.bound().filter(|path| !path.has_open_prefix(self.unprefixed))
    }

    /// The path that was given, for a document of which only the prefixes that its root has `declared` are known.
    pub(crate) fn given_below_root(&self, declared: &[(String, String)]) -> Option<RecordPath> {
        let mut path = self.bound()?;
        path.match_below_root(&bindings(declared), self.unprefixed);
        Some(path)
    }

    /// The path that was given, for the documents of `guide`.
    pub(crate) fn given_for(&self, guide: &DataGuide) -> Result<Option<RecordPath>, Error> {
        let Some(mut path) = self.bound() else { return Ok(None) };
        path.match_in(guide, self.unprefixed);
        match path.undeclared_prefix() {
            Some(prefix) => {
                Err(Error::usage(format!("the prefix `{prefix}` of the record path is not bound"))
                    .advise(BIND_PREFIX))
            }
            None => Ok(Some(path)),
        }
    }

    /// That path, or else the guess.
    pub(crate) fn chosen_for(&self, guide: &DataGuide) -> Result<RecordPath, Error> {
        Ok(self.given_for(guide)?.unwrap_or_else(|| guide.likely_records()))
    }

    fn bound(&self) -> Option<RecordPath> {
        let mut path = self.path.clone()?;
        path.bind(&bindings(&self.namespaces), self.unprefixed);
        Some(path)
    }
}

/// The advice for a prefix that the input does not have.
pub(crate) const BIND_PREFIX: &str = "bind it with --ns, or leave it out";

fn bindings<T: for<'a> From<&'a str>>(pairs: &[(String, String)]) -> Vec<(T, T)> {
    pairs.iter().map(|(prefix, uri)| (prefix.as_str().into(), uri.as_str().into())).collect()
}
