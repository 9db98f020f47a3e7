//! The path that says which elements are records.

use std::fmt;
use std::sync::Arc;

use smol_str::SmolStr;
use xcleave_xml::chars::is_ncname;
use xcleave_xml::project::{Automaton, NameTest, Need, Projection, Reach, StateId, Test};
use xcleave_xml::{NodeKind, NodeRef};

use crate::{Guide, PathId, PathKind};

/// Paths of element names, such as `/site/regions/*/item | //person`. An element inside a record is
/// part of that record, and is not one itself.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct RecordPath(pub(crate) Vec<Vec<Step>>);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Step {
    pub reach: Reach,
    /// As it is written; the namespace of the test is absent until it is [bound](RecordPath::bind).
    pub prefix: Option<SmolStr>,
    pub test: NameTest,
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
            let step = Step::new(reach, uri.map(|(uri, _)| uri), name.trim());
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

impl Step {
    fn new(reach: Reach, uri: Option<&str>, name: &str) -> Option<Self> {
        let (prefix, local) = name.split_once(':').filter(|_| uri.is_none()).unwrap_or(("*", name));
        let part = |name: &str| {
            if name == "*" { Some(None) } else { is_ncname(name).then(|| Some(name.into())) }
        };
        Some(Self {
            reach,
            prefix: part(prefix)?,
            test: NameTest { uri: uri.map(SmolStr::new), local: part(local)? },
        })
    }
}

impl RecordPath {
    /// Gives each prefix the first URI that `bindings` have for it. A name without a prefix is in any
    /// namespace. The error is a prefix that has no binding.
    pub fn bind(&mut self, bindings: &[(SmolStr, SmolStr)]) -> Result<(), SmolStr> {
        for Step { prefix, test, .. } in self.0.iter_mut().flatten() {
            if let (Some(prefix), None) = (prefix, &test.uri) {
                let (_, uri) =
                    bindings.iter().find(|(bound, _)| bound == prefix).ok_or(prefix.clone())?;
                test.uri = Some(uri.clone());
            }
        }
        Ok(())
    }

    /// The path as text that needs no bindings.
    pub fn expanded(&self) -> String {
        let mut path = self.clone();
        path.0.iter_mut().flatten().for_each(|step| step.prefix = None);
        path.to_string()
    }

    /// What finds the records, keeps them whole, and keeps `need` of them.
    pub fn matcher(&self, need: Need) -> Matcher {
        let mut projection = Projection::default();
        for steps in &self.0 {
            let path = steps.iter().fold(Projection::DOCUMENT, |from, step| {
                projection.step(from, step.reach, Test::Named(step.test.clone()))
            });
            projection.require(path, need);
            projection.keep_whole(path);
        }
        Matcher(Arc::new(projection))
    }

    /// The paths of the records in `guide`.
    pub fn find(&self, guide: &Guide) -> Vec<PathId> {
        let mut automaton = Automaton::new(self.matcher(Need::Node).0);
        // The state of each path that is an element outside all records.
        let mut states = vec![Some(Automaton::DOCUMENT)];
        let mut found = Vec::new();
        for id in guide.ids().skip(1) {
            let path = &guide[id];
            let parent = states[path.parent.index()].filter(|_| path.kind == PathKind::Element);
            let state = parent.map(|parent| automaton.child(parent, &path.name));
            found.extend(state.filter(|&state| automaton.is_whole(state)).map(|_| id));
            states.push(state.filter(|&state| !automaton.is_whole(state)));
        }
        found
    }
}

impl fmt::Display for RecordPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, steps) in self.0.iter().enumerate() {
            f.write_str(if index == 0 { "" } else { " | " })?;
            for Step { reach, prefix, test } in steps {
                f.write_str(if *reach == Reach::Child { "/" } else { "//" })?;
                match (prefix, &test.uri) {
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

/// Finds the records in the trees of parts.
#[derive(Clone, Debug)]
pub struct Matcher(Arc<Projection>);

impl Matcher {
    /// What the trees must be built by.
    pub fn projection(&self) -> Arc<Projection> {
        Arc::clone(&self.0)
    }

    /// The records in the tree of `document`.
    pub fn records<'a>(
        &self,
        document: NodeRef<'a>,
    ) -> impl Iterator<Item = NodeRef<'a>> + use<'a> {
        let mut automaton = Automaton::new(self.projection());
        let mut open: Vec<(u32, StateId)> = Vec::new();
        let mut index = document.first_child_index();
        std::iter::from_fn(move || {
            while index < document.subtree_end() {
                let node = document.at(index);
                index = node.first_child_index();
                let Some(name) = node.name().filter(|_| node.kind() == NodeKind::Element) else {
                    continue;
                };
                while open.pop_if(|(end, _)| *end <= node.index()).is_some() {}
                let state = automaton
                    .child(open.last().map_or(Automaton::DOCUMENT, |&(_, state)| state), name);
                if automaton.is_whole(state) {
                    index = node.subtree_end();
                    return Some(node);
                }
                open.push((node.subtree_end(), state));
            }
            None
        })
    }
}
