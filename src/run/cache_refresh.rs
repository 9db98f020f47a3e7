//! What an update does to the cache once its files have their names.

use std::collections::HashSet;
use std::path::PathBuf;

use xcleave_partitioner::canonical;
use xcleave_runner::Sources;
use xcleave_runner::cache::{derive, forget, purge_folders, refresh_folders};
use xcleave_xml::storage::ReadLog;

use super::Run;
use super::destination::Written;
use crate::Cache;

impl Run {
    /// Names a cache that the run neither reads nor adds to. An update still removes from it what is stored of the
    /// files that it replaces, since that holds what it has deleted.
    pub fn bypass_cache(mut self, cache: &Cache) -> Run {
        (self.settings.store, self.bypassed_cache) = (None, Some(cache.clone()));
        self
    }

    /// Brings what is stored up to date with the documents that were written, and leaves nothing of their old content.
    pub(super) fn refresh_cache(&self, sources: &Sources, written: &[Written]) {
        let bypassed = self.bypassed_cache.as_ref().map(|cache| cache.store(self.remote()).into());
        let Some(store) = self.settings.store.clone().or(bypassed) else { return };
        // What is read for the cache is no input of the run.
        let mut settings = self.settings.clone();
        settings.reading.remote.reads = ReadLog::default();
        // What `fn:put` has written is among these.
        let committed: Vec<PathBuf> =
            self.handle.files.committed().into_iter().map(|(path, _)| path).collect();
        // This machine would read all that a cluster has written. The next run catches up.
        let refreshes = self.cluster.is_none() && !written.is_empty();
        let (archives, documents): (Vec<_>, Vec<_>) =
            written.iter().partition(|file| file.is_archive);
        let refresh = |Written { input, output, .. }: &Written| {
            derive(input.as_deref(), output, &settings).and_then(|_| canonical(output))
        };
        let refreshed: HashSet<_> =
            documents.into_iter().filter(|_| refreshes).filter_map(refresh).collect();
        let archives = archives.iter().filter_map(|file| canonical(&file.output)).collect();
        if let Some(inputs) = sources.collection().filter(|_| refreshes) {
            refresh_folders(inputs, &settings);
        }
        forget(&store, committed.iter().filter(|path| !refreshed.contains(*path)), &archives);
        let named = written.iter().map(|file| &file.output);
        settings.store = Some(store);
        purge_folders(committed.iter().chain(named), &settings);
        let notes = settings.store.iter().flat_map(|store| store.take_notes());
        notes.for_each(|note| self.note(note));
    }
}
