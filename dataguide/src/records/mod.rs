//! The path that says which elements are records.

mod matcher;

use std::fmt;

pub use matcher::{MatchState, RecordMatcher};
use smol_str::SmolStr;
use xcleave_xml::QName;
use xcleave_xml::chars::is_ncname;
use xcleave_xml::project::{NameTest, Reach};

use crate::{DataGuide, PathId, PathKind};

/// Paths of element names, such as `/site/regions/*/item | //person`. An element inside a record is
/// part of that record, and is not one itself.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct RecordPath(pub(crate) Vec<Vec<RecordStep>>);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct RecordStep {
    pub reach: Reach,
    /// As it is written: empty for a name that has none, and absent for `*`, `*:name` and `Q{uri}name`.
    pub prefix: Option<SmolStr>,
    /// It has no namespace for a prefix that is not [bound](RecordPath::bind).
    pub test: NameTest,
    /// Present if an element must be written with the prefix.
    written: Option<WrittenPrefix>,
}

/// What is known of a prefix that matches as the documents write it.
#[derive(Clone, Debug, PartialEq, Eq)]
struct WrittenPrefix {
    /// The namespace that it has first. A name in that matches under any prefix, as in a query.
    first: Option<SmolStr>,
    /// All the namespaces that it has, if the input has been read.
    all: Option<Vec<SmolStr>>,
}

/// Which elements a name without a prefix matches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Unprefixed {
    /// All that have this local name.
    #[default]
    InAnyNamespace,
    /// Those that are written without a prefix too.
    AsWritten,
}

impl std::str::FromStr for RecordPath {
    type Err = String;

    /// A path that starts with a name looks for it at any depth.
    fn from_str(text: &str) -> Result<Self, String> {
        let (mut paths, mut steps, mut rest) = (Vec::new(), Vec::new(), text.trim());
        loop {
            let reach = match rest.strip_prefix('/') {
                Some(after) if !after.starts_with('/') => Reach::Child,
                _ => Reach::Descendant,
            };
            rest = rest.strip_prefix("//").or(rest.strip_prefix('/')).unwrap_or(rest);
            let uri = rest.strip_prefix("Q{").and_then(|after| after.split_once('}'));
            rest = uri.map_or(rest, |(_, after)| after);
            let name;
            (name, rest) = rest.split_at(rest.find(['/', '|']).unwrap_or(rest.len()));
            let step = RecordStep::parse(reach, uri.map(|(uri, _)| uri), name.trim());
            steps.push(step.ok_or_else(|| {
                format!("`{text}` is not a path of element names, such as /site/people/person")
            })?);
            if !rest.starts_with('/') {
                paths.push(std::mem::take(&mut steps));
                let Some(after) = rest.strip_prefix('|') else { return Ok(Self(paths)) };
                rest = after.trim_start();
            }
        }
    }
}

impl RecordStep {
    pub fn new(reach: Reach, prefix: Option<SmolStr>, test: NameTest) -> Self {
        Self { reach, prefix, test, written: None }
    }

    fn parse(reach: Reach, uri: Option<&str>, name: &str) -> Option<Self> {
        let part = |name: &str| {
            if name == "*" { Some(None) } else { is_ncname(name).then(|| Some(name.into())) }
        };
        let (prefix, local) = match name.split_once(':').filter(|_| uri.is_none()) {
            Some((prefix, local)) => (part(prefix)?, local),
            None => ((uri.is_none() && name != "*").then(SmolStr::default), name),
        };
        Some(Self::new(reach, prefix, NameTest { uri: uri.map(SmolStr::new), local: part(local)? }))
    }

    /// Whether it takes `name`, where `has_prefix` tells if that is written with a prefix.
    fn takes(&self, name: &QName, has_prefix: impl Fn(&str) -> bool) -> bool {
        self.test.matches(name)
            && self.written.as_ref().zip(self.prefix.as_ref()).is_none_or(|(written, prefix)| {
                written.first.as_deref() == Some(name.uri()) || has_prefix(prefix)
            })
    }

    /// Whether it asks for another local name than `other` does.
    fn has_other_name(&self, other: &Self) -> bool {
        self.test.local.as_ref().zip(other.test.local.as_ref()).is_some_and(|(own, its)| own != its)
    }

    /// Its prefix, if that is to be bound or matched and is not bound yet.
    fn open_prefix(&self, unprefixed: Unprefixed) -> Option<SmolStr> {
        let counts = |prefix: &SmolStr| !prefix.is_empty() || unprefixed == Unprefixed::AsWritten;
        self.prefix.clone().filter(|prefix| self.test.uri.is_none() && counts(prefix))
    }
}

impl RecordPath {
    /// Gives each prefix the first URI that `bindings` have for it, if any.
    pub fn bind(&mut self, bindings: &[(SmolStr, SmolStr)], unprefixed: Unprefixed) {
        for step in self.0.iter_mut().flatten() {
            if let Some(prefix) = step.open_prefix(unprefixed) {
                step.test.uri = uris_of(&prefix, bindings).next();
            }
        }
    }

    /// Lets the prefixes that are not bound match as they are written in a document whose root has `declared` these.
    pub fn match_below_root(&mut self, declared: &[(SmolStr, SmolStr)], unprefixed: Unprefixed) {
        self.match_as_written(unprefixed, |prefix| WrittenPrefix {
            first: uris_of(prefix, declared).next(),
            all: None,
        });
    }

    /// The same for the documents of `guide`.
    pub fn match_in(&mut self, guide: &DataGuide, unprefixed: Unprefixed) {
        self.match_as_written(unprefixed, |prefix| {
            let declared = || uris_of(prefix, guide.namespaces());
            let used = |id: PathId| {
                let path = &guide[id];
                (path.kind == PathKind::Element && path.name.prefix() == prefix)
                    .then(|| SmolStr::new(path.name.uri()))
            };
            let mut all: Vec<_> = declared().chain(guide.ids().filter_map(used)).collect();
            all.sort_unstable();
            all.dedup();
            let first = match prefix {
                "" => guide.elements(PathId::DOCUMENT).next().and_then(used),
                _ => declared().next(),
            };
            WrittenPrefix { first, all: Some(all) }
        });
    }

    fn match_as_written(&mut self, unprefixed: Unprefixed, learn: impl Fn(&str) -> WrittenPrefix) {
        for step in self.0.iter_mut().flatten() {
            step.written = step.open_prefix(unprefixed).map(|prefix| learn(&prefix));
        }
    }

    /// Whether its elements are known only once the documents have shown how they write names.
    pub fn has_open_prefix(&self, unprefixed: Unprefixed) -> bool {
        self.0.iter().flatten().any(|step| step.open_prefix(unprefixed).is_some())
    }

    /// A prefix that is to match as it is written, and of which no declaration is known.
    pub fn undeclared_prefix(&self) -> Option<&str> {
        let is_undeclared =
            |step: &&RecordStep| step.written.as_ref().is_some_and(|it| it.first.is_none());
        let steps = self.0.iter().flatten().filter(is_undeclared);
        steps.filter_map(|step| step.prefix.as_deref()).find(|prefix| !prefix.is_empty())
    }

    /// The path as text that needs no bindings. Only the names that match as they are written are left so.
    pub fn expanded(&self) -> String {
        let mut path = self.clone();
        for step in path.0.iter_mut().flatten().filter(|step| step.written.is_none()) {
            step.prefix = step.test.uri.is_none().then(|| "*".into());
        }
        path.to_string()
    }

    /// The path whose [`expanded`](Self::expanded) form is `text`, for the documents of `guide`.
    pub fn from_expanded(text: &str, guide: &DataGuide) -> Option<Self> {
        let mut path: Self = text.parse().ok()?;
        path.match_in(guide, Unprefixed::AsWritten);
        Some(path)
    }
}

fn uris_of(prefix: &str, bindings: &[(SmolStr, SmolStr)]) -> impl Iterator<Item = SmolStr> {
    bindings.iter().filter(move |(bound, _)| bound == prefix).map(|(_, uri)| uri.clone())
}

impl fmt::Display for RecordPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, steps) in self.0.iter().enumerate() {
            f.write_str(if index == 0 { "" } else { " | " })?;
            for RecordStep { reach, prefix, test, .. } in steps {
                f.write_str(if *reach == Reach::Child { "/" } else { "//" })?;
                match (prefix.as_ref().filter(|prefix| !prefix.is_empty()), &test.uri) {
                    (Some(prefix), _) => write!(f, "{prefix}:")?,
                    (None, Some(uri)) => write!(f, "Q{{{uri}}}")?,
                    (None, None) => {}
                }
                f.write_str(test.local.as_deref().unwrap_or("*"))?;
            }
        }
        Ok(())
    }
}
