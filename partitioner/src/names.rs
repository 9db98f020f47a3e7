//! The names that a run has come across in its inputs, from which it can tell why a name of the query matches nothing.

use std::sync::Mutex;

use foldhash::HashSet;
use smol_str::SmolStr;
use xcleave_xml::QName;
use xcleave_xml::project::StepKind;

use crate::lock;

/// Documents that have data in their names have names without end.
const MOST_NAMES: usize = 1 << 15;

/// The names of the elements and attributes at the places where a query has looked, and all those of a stored
/// partition. Both are known anyway, so this reads nothing.
#[derive(Debug, Default)]
pub struct SeenNames(Mutex<HashSet<(StepKind, QName, SmolStr)>>);

impl SeenNames {
    /// Adds some.
    pub fn add(&self, names: impl IntoIterator<Item = (StepKind, QName)>) {
        let mut names = names.into_iter().peekable();
        if names.peek().is_some() {
            let mut seen = lock(&self.0);
            for (kind, name) in names {
                if seen.len() < MOST_NAMES
                    && matches!(kind, StepKind::Element | StepKind::Attribute)
                {
                    let prefix = name.prefix().into();
                    seen.insert((kind, name, prefix));
                }
            }
        }
    }

    /// All of them, in any order. `None` if there were too many to keep.
    pub fn all(&self) -> Option<Vec<(StepKind, QName)>> {
        let seen = lock(&self.0);
        let names = seen.iter().map(|(kind, name, _)| (*kind, name.clone()));
        (seen.len() < MOST_NAMES).then(|| names.collect())
    }
}
