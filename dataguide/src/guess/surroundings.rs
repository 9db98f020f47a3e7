//! What lies around some records, and so is in none of them.

use foldhash::HashSet;

use crate::guide::GuidePath;
use crate::{DataGuide, PathId, PathKind};

const SCHEMA_INSTANCE: &str = "http://www.w3.org/2001/XMLSchema-instance";

impl DataGuide {
    /// The outermost paths outside `records`, by first appearance: their siblings, those of their ancestors, and the
    /// attributes of those. What a root says of its schema is no data.
    pub fn outside(&self, records: &[PathId]) -> Vec<PathId> {
        let is_boilerplate = |path: &GuidePath| {
            let is_version = matches!(path.name.lexical(), "version" | "schemaVersion")
                && path.samples.len() <= 1;
            self[path.parent].depth == 1 && (is_version || path.name.uri() == SCHEMA_INSTANCE)
        };
        self.around(records, |attribute| !is_boilerplate(attribute))
    }

    /// The same with only the attributes that tell one ancestor from another.
    pub(super) fn beside(&self, records: &[PathId]) -> Vec<PathId> {
        self.around(records, |attribute| {
            attribute.samples.len() > 1 && attribute.name.uri() != SCHEMA_INSTANCE
        })
    }

    fn around(&self, records: &[PathId], counts: impl Fn(&GuidePath) -> bool) -> Vec<PathId> {
        let mut ancestors = HashSet::default();
        for &record in records {
            let mut id = self[record].parent;
            while ancestors.insert(id) {
                id = self[id].parent;
            }
        }
        let records: HashSet<_> = records.iter().collect();
        let is_beside = |id: &PathId| {
            let path = &self[*id];
            (path.kind != PathKind::Attribute || counts(path))
                && ancestors.contains(&path.parent)
                && !ancestors.contains(id)
                && !records.contains(id)
        };
        self.ids().filter(is_beside).collect()
    }

    /// Whether the elements around `records` only wrap them: most have nothing else, and that is little.
    pub(super) fn are_only_wrapped(&self, records: &[PathId]) -> bool {
        let others = self.beside(records);
        let is_rare = |&id: &PathId| self[id].parents <= self[self[id].parent].count / 2;
        others.iter().all(is_rare) && self.bytes_of(&others) <= self.bytes_of(records) / 4
    }
}
