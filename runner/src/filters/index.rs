//! Leaves out the stored parts and the small files in which a content index finds no match of the tree pattern.

use std::ops::Range;

use xcleave_index::{Index, SearchStats};
use xcleave_static_analyzer::abbreviate;
use xcleave_store::StoredDocument;
use xcleave_xml::lock;

use crate::cache::folder_index::{SmallFile, SmallFiles};
use crate::cache::{document_index, folder_index};
use crate::plan::{FilterEffect, FilterMode, PartFilter, PartTotals, ReadPlan};

/// Goes by the index of each document and of each folder. A pass first indexes what has changed.
pub struct IndexFilter;

impl PartFilter for IndexFilter {
    fn describe(&self, read: &ReadPlan) -> (&'static str, String) {
        ("index", abbreviate(&read.spec.pattern.to_string()))
    }

    fn retain_files(
        &self,
        files: &mut Vec<usize>,
        read: &ReadPlan,
        mode: FilterMode,
    ) -> Option<FilterEffect> {
        let ReadPlan { collection, spec, settings, .. } = read;
        if spec.pattern.is_always() {
            return None;
        }
        let (mut is_ruled_out, mut effects) = (vec![false; collection.len()], Vec::new());
        for group in collection.folder_groups() {
            let Some(mut index) = folder_index::open(&group, settings) else { continue };
            let small = SmallFiles::of(collection, &group);
            // An index serves the files that are named one by one, but it is kept current only as a whole.
            if group.is_whole && mode == FilterMode::Run {
                small.keep_current(&mut index, settings);
            }
            let (mut left, outcome) = small.search(&mut index, &spec.pattern);
            // One file shows whether the query has got a name wrong.
            if left.is_empty() && group.files.start == 0 && mode == FilterMode::Run {
                left.extend(small.small.first());
            }
            let length = |file: &SmallFile| file.stamp.length();
            let all = PartTotals::of(small.small.iter().map(length));
            let after = PartTotals::of(left.iter().copied().map(length));
            settings.monitor.count_parts(0, all.parts - after.parts, false);
            settings.monitor.expect_less(all.bytes - after.bytes);
            effects.push(counted(FilterEffect { all, before: all, after }, &index, outcome, read));
            small.indexes().for_each(|file| is_ruled_out[file] = true);
            left.iter().for_each(|file| is_ruled_out[file.index] = false);
        }
        files.retain(|&file| !is_ruled_out[file]);
        effects.into_iter().reduce(FilterEffect::and)
    }

    fn retain_parts(
        &self,
        stored: &StoredDocument,
        groups: &mut Vec<Range<usize>>,
        read: &ReadPlan,
        mode: FilterMode,
    ) -> Option<FilterEffect> {
        let (mut index, keys) = match mode {
            FilterMode::Run => document_index::current(stored, &read.settings)?,
            FilterMode::Preview => {
                (Index::open(&stored.entry)?, document_index::keys(&stored.partition))
            }
        };
        let mut outcome = SearchStats::default();
        let search = |groups: &mut _| outcome = index.search(&read.spec.pattern, &keys, groups);
        let effect = FilterEffect::of(&stored.partition, groups, search);
        Some(counted(effect, &index, outcome, read))
    }
}

/// Adds a search to the figures of the run.
fn counted(
    effect: FilterEffect,
    index: &Index,
    outcome: SearchStats,
    read: &ReadPlan,
) -> FilterEffect {
    let mut stats = lock(&read.settings.monitor.indexing);
    stats.strategy = Some(index.definition().strategy);
    stats.parts_skipped += effect.before.parts - effect.after.parts;
    stats.bytes_saved += effect.before.bytes - effect.after.bytes;
    stats.bytes_read += outcome.bytes_read;
    stats.records += outcome.records;
    effect
}
