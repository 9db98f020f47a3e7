//! The index over the small files of a folder.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use xcleave_index::{
    FileDependency, Index, IndexDefinition, SearchStats, UnitCoverage, UnitKey, UnitPostings,
};
use xcleave_partitioner::{Collection, FolderGroup, Part, PartKey, Stamp, canonical};
use xcleave_static_analyzer::pattern::Pattern;
use xcleave_xml::input::InputOptions;
use xcleave_xml::lock;
use xcleave_xml::project::{PositionDetail, Projection};
use xcleave_xml::storage::Url;
use xcleave_xml::wire::put_bytes;

use super::{BuildReason, unwritable_index};
use crate::scheduler::{Event, PartOperator, PartSpec, Pass, Scheduler};
use crate::{RunError, Settings};

/// A larger file has an index of its own, over its parts.
const LARGEST_FILE: u64 = 512 << 10;
/// The same for a file that is not named `.xml`, and so may be compressed.
const LARGEST_OTHER: u64 = 64 << 10;
/// Part of the key of each file. It is raised when the same bytes are read as another document, since a file that
/// the index rules out is never opened.
const READING_VERSION: u32 = 2;

/// The small files of each folder group of a collection, and the other inputs.
pub fn divide(collection: &Collection) -> (Vec<(FolderGroup, SmallFiles<'_>)>, Arc<Collection>) {
    let mut is_large = vec![true; collection.len()];
    let with_files = |group| {
        let files = SmallFiles::of(collection, &group);
        files.indexes().for_each(|file| is_large[file] = false);
        (group, files)
    };
    let groups = collection.folder_groups().into_iter().map(with_files).collect();
    (groups, Arc::new(collection.subset((0..collection.len()).filter(|&file| is_large[file]))))
}

/// The index of a folder, if it has one.
pub fn open(group: &FolderGroup, settings: &Settings) -> Option<Index> {
    let store =
        settings.store.as_ref().filter(|_| !settings.multi_doc && !settings.reading.recover)?;
    let index = Index::open(&store.entry(&group.folder)?)?;
    index.entry().touch();
    Some(index)
}

/// A small file.
pub struct SmallFile {
    /// Its place in the collection.
    pub index: usize,
    /// What it is like.
    pub stamp: Stamp,
    key: UnitKey,
}

/// The small files in a folder group of a collection.
pub struct SmallFiles<'c> {
    collection: &'c Collection,
    listing: UnitCoverage,
    /// In order.
    pub small: Vec<SmallFile>,
}

impl<'c> SmallFiles<'c> {
    pub(crate) fn of(collection: &'c Collection, group: &FolderGroup) -> Self {
        let InputOptions { encoding, dtd, external_entities, .. } = &collection.reading().input;
        let encoding = encoding.map(|encoding| encoding.to_string()).unwrap_or_default();
        let dtd = dtd.clone().map(|dtd| canonical(&dtd).unwrap_or(dtd)).unwrap_or_default();
        let options = format!("{READING_VERSION} {encoding} {external_entities} {}", dtd.display());
        let mut bytes = Vec::new();
        let file = |index| {
            let (path, stamp) = (collection.path(index)?, collection.stamp(index)?);
            let is_plain = path.extension().is_some_and(|extension| extension == "xml");
            (stamp.length() <= if is_plain { LARGEST_FILE } else { LARGEST_OTHER }).then_some(())?;
            bytes.clear();
            stamp.put(&mut bytes);
            let name = path.strip_prefix(&group.folder).unwrap_or(path);
            put_bytes(&mut bytes, name.as_os_str().as_encoded_bytes());
            bytes.extend(options.as_bytes());
            let key = PartKey(u128::from_le_bytes(*blake3::hash(&bytes).as_bytes().first_chunk()?));
            Some(SmallFile { index, stamp, key })
        };
        let listing = if group.is_whole { UnitCoverage::Complete } else { UnitCoverage::Partial };
        Self { collection, listing, small: group.files.clone().filter_map(file).collect() }
    }

    /// Their places in the collection, in order.
    pub fn indexes(&self) -> impl Iterator<Item = usize> {
        self.small.iter().map(|file| file.index)
    }

    /// Those in which `pattern` may match.
    pub(crate) fn search(
        &self,
        index: &mut Index,
        pattern: &Pattern,
    ) -> (Vec<&SmallFile>, SearchStats) {
        let mut groups = (0..self.small.len()).map(|file| file..file + 1).collect();
        let outcome = index.search(pattern, &self.keys(), &mut groups);
        (groups.into_iter().map(|group| &self.small[group.start]).collect(), outcome)
    }

    /// What stays out of the index is read, which also brings out any fault of a file.
    pub(crate) fn keep_current(&self, index: &mut Index, settings: &Settings) {
        _ = self.complete(index, BuildReason::Upkeep, settings);
    }

    pub(super) fn complete(
        &self,
        index: &mut Index,
        reason: BuildReason,
        settings: &Settings,
    ) -> Result<(), RunError> {
        let pending = index.pending_units(&self.keys(), self.listing);
        // A file whose next change might leave its stamp as it is stays out, and so is always read.
        let missing = pending.missing.iter().map(|&file| &self.small[file]);
        let settled: Vec<_> = missing.filter(|file| file.stamp.settle()).collect();
        let (deferred, dtds) = self.add(index, &settled, None, reason, settings)?;
        // A DTD has to be stamped before it is read, so the files that have one are read again.
        let stampable = dtds.iter().filter(|path| path.is_absolute() && path.to_str().is_some());
        let mut dependencies: Vec<_> = stampable.map(|path| FileDependency::of(path)).collect();
        dependencies.retain(|dependency| dependency.stamp.is_none_or(|stamp| stamp.settle()));
        self.add(index, &deferred, Some(dependencies), reason, settings)?;
        index.retire(&pending);
        Ok(())
    }

    /// Without `dependencies`, it gives back the files that depend on others, and the paths of those others.
    fn add<'f>(
        &self,
        index: &mut Index,
        files: &[&'f SmallFile],
        dependencies: Option<Vec<FileDependency>>,
        reason: BuildReason,
        settings: &Settings,
    ) -> Result<(Vec<&'f SmallFile>, BTreeSet<PathBuf>), RunError> {
        let (mut deferred, mut dtds) = (Vec::new(), BTreeSet::new());
        if files.is_empty() {
            return Ok((deferred, dtds));
        }
        let (entry, definition) = (index.entry().clone(), index.definition().clone());
        let failed = |source| {
            if reason == BuildReason::Upkeep {
                entry.note_failure(&source);
            }
            unwritable_index(&entry, source)
        };
        let known: Option<BTreeSet<PathBuf>> = dependencies.as_ref().map(|dependencies| {
            dependencies.iter().map(|dependency| dependency.path.clone()).collect()
        });
        let mut builder = index
            .builder(settings.threads(), settings.memory, dependencies.unwrap_or_default())
            .map_err(failed)?;
        let subset = self.collection.subset(files.iter().map(|file| file.index));
        let outcome = extract_files(subset, &definition, settings, |file, postings, needs| {
            let postings = match &known {
                None if !needs.is_empty() => {
                    deferred.push(files[file]);
                    dtds.extend(needs);
                    return Ok(());
                }
                Some(known) if !needs.iter().all(|path| known.contains(path)) => {
                    UnitPostings::opaque()
                }
                _ => postings,
            };
            if reason == BuildReason::Asked {
                settings.monitor.count_bytes(files[file].stamp.length());
            }
            lock(&settings.monitor.indexing).parts_indexed += 1;
            builder.add(files[file].key, postings).map_err(failed)
        });
        // The files before a fault need not be read again.
        builder.finish().map_err(failed)?;
        outcome.map(|()| (deferred, dtds))
    }

    pub(crate) fn keys(&self) -> Vec<UnitKey> {
        self.small.iter().map(|file| file.key).collect()
    }
}

/// Gives `take` the place of each file, its extract, and the files that its DTD has read or looked for.
pub fn extract_files(
    files: Collection,
    definition: &IndexDefinition,
    settings: &Settings,
    mut take: impl FnMut(usize, UnitPostings, Vec<PathBuf>) -> Result<(), RunError>,
) -> Result<(), RunError> {
    let (files, definition) = (Arc::new(files), definition.clone());
    let work = move |part: Part| (UnitPostings::of(part.root().get(), 0, &definition), Some(part));
    let mut last = None;
    for event in whole_files(&files, settings, work) {
        match event? {
            Event::Begin(_) => {}
            Event::Part(postings) => last = Some(postings),
            // An archive is one file of any number of documents, of which the first stands for all.
            Event::End(document) => {
                let Some((file, 0)) = files.file_of(document.id()) else { continue };
                let postings = last.take().filter(|_| document.input().member_name().is_none());
                let needs = document.dtd().files().iter().map(|path| absolute(path)).collect();
                take(file, postings.unwrap_or_else(UnitPostings::opaque), needs)?;
            }
        }
    }
    Ok(())
}

/// A pass in which each document is one part with all its nodes, and which leaves no trace in the run.
pub fn whole_files<T: Send + 'static>(
    files: &Arc<Collection>,
    settings: &Settings,
    operator: impl PartOperator<T>,
) -> Pass<T> {
    let settings = Settings { part_size: LARGEST_FILE, chunks: None, ..settings.uncounted() };
    Scheduler::new(PartSpec::new(Projection::everything(), PositionDetail::Starts), &settings)
        .cutting(files, operator)
}

/// A URL stays as it is.
fn absolute(path: &Path) -> PathBuf {
    let absolute = std::path::absolute(path).ok().filter(|_| Url::of(path).is_none());
    absolute.unwrap_or_else(|| path.into())
}
