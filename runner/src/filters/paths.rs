//! Leaves out the stored parts that have no node on the paths of the projection.

use std::ops::Range;
use std::sync::Arc;

use xcleave_static_analyzer::abbreviate;
use xcleave_store::StoredDocument;
use xcleave_xml::project::{Need, Projection};

use crate::plan::{FilterEffect, FilterMode, PartFilter, ReadPlan};

/// Goes by the paths that a partition knows of each part.
pub struct PathFilter;

impl PathFilter {
    /// The groups of parts in which `projection` may keep a node.
    pub fn select(stored: &StoredDocument, projection: &Arc<Projection>) -> Vec<Range<usize>> {
        let mut groups = stored.partition.groups(projection);
        retain(stored, &mut groups, projection);
        groups
    }
}

fn retain(stored: &StoredDocument, groups: &mut Vec<Range<usize>>, projection: &Arc<Projection>) {
    let has_paths = stored.partition.parts_with_paths(projection);
    groups.retain(|group| has_paths[group.clone()].contains(&true));
}

impl PartFilter for PathFilter {
    fn describe(&self, read: &ReadPlan) -> (&'static str, String) {
        let paths = &read.spec.projection;
        let is_kept = |&path: &_| {
            paths.need(path) >= if path == Projection::DOCUMENT { Need::Text } else { Need::Node }
        };
        let kept: Vec<_> = paths.ids().filter(is_kept).map(|path| paths.describe(path)).collect();
        ("paths", if kept.is_empty() { "none".into() } else { abbreviate(&kept.join(", ")) })
    }

    fn retain_parts(
        &self,
        stored: &StoredDocument,
        groups: &mut Vec<Range<usize>>,
        read: &ReadPlan,
        _: FilterMode,
    ) -> Option<FilterEffect> {
        Some(FilterEffect::of(&stored.partition, groups, |groups| {
            retain(stored, groups, &read.spec.projection)
        }))
    }
}
