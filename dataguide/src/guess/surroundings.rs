//! What lies around some records, and so is in none of them.

use foldhash::HashSet;

use crate::{Guide, PathId, PathKind};

const SCHEMA_INSTANCE: &str = "http://www.w3.org/2001/XMLSchema-instance";

impl Guide {
    /// The outermost paths outside `records`, by first appearance: their siblings, and those of their ancestors. An
    /// attribute of an ancestor counts if it tells one ancestor from another.
    pub fn beside(&self, records: &[PathId]) -> Vec<PathId> {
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
            let is_data = path.kind != PathKind::Attribute
                || path.samples.len() > 1 && path.name.uri() != SCHEMA_INSTANCE;
            is_data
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
