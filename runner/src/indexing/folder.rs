//! The index over the small files of a folder.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use xcleave_index::{Definition, Extract, Index, Listing, Outcome, Premise, UnitKey};
use xcleave_partitioner::{Collection, Part, PartKey, Section, Stamp, canonical};
use xcleave_static_analyzer::pattern::Pattern;
use xcleave_xml::input::InputOptions;
use xcleave_xml::project::{Detail, Projection};
use xcleave_xml::storage::Url;
use xcleave_xml::wire::put_bytes;

use super::{Amount, Occasion, count_search, unwritable};
use crate::packing::means;
use crate::{Event, Pass, Recipe, RunError, Settings, Sharing, lock};

/// A larger file has an index of its own, over its parts.
const LARGEST_FILE: u64 = 512 << 10;
/// The same for a file that is not named `.xml`, and so may be compressed.
const LARGEST_OTHER: u64 = 64 << 10;
/// Part of the key of each file. It is raised when the same bytes are read as another document, since a file that
/// the index rules out is never opened.
const READING_VERSION: u32 = 2;

/// For each file of a collection, whether a pass for `recipe` can leave it unopened. Empty if none can.
pub(crate) fn ruled_out(
    collection: &Collection,
    recipe: &Recipe,
    settings: &Settings,
) -> Vec<bool> {
    let mut is_ruled_out = Vec::new();
    // An update in a workload writes a version of every file for the steps after it.
    if recipe.pattern.is_always()
        || (recipe.detail == Detail::Spans && settings.sharing.seat.is_some())
    {
        return is_ruled_out;
    }
    for section in collection.sections() {
        let Some(mut index) = open(&section, settings) else { continue };
        let files = Files::of(collection, &section);
        // An index serves the files that are named one by one, but it is kept current only as a whole.
        if section.is_whole {
            files.keep_current(&mut index, settings);
        }
        let (mut left, outcome) = files.search(&mut index, &recipe.pattern);
        // One file shows whether the query has got a name wrong.
        if left.is_empty() && section.files.start == 0 {
            left.extend(files.small.first());
        }
        let (before, after) = (files.amount(), amount(left.iter().copied()));
        count_search(&index, outcome, before, after, settings);
        let monitor = &settings.monitor;
        monitor.parts_skipped.fetch_add(before.parts - after.parts, Relaxed);
        monitor.expect_less(before.bytes - after.bytes);
        is_ruled_out.resize(collection.len(), false);
        files.indexes().for_each(|file| is_ruled_out[file] = true);
        left.iter().for_each(|file| is_ruled_out[file.index] = false);
    }
    is_ruled_out
}

/// The small files of each section of a collection, and the other inputs.
pub(crate) fn divide(collection: &Collection) -> (Vec<(Section, Files<'_>)>, Arc<Collection>) {
    let mut is_large = vec![true; collection.len()];
    let with_files = |section| {
        let files = Files::of(collection, &section);
        files.indexes().for_each(|file| is_large[file] = false);
        (section, files)
    };
    let sections = collection.sections().into_iter().map(with_files).collect();
    (sections, Arc::new(collection.subset((0..collection.len()).filter(|&file| is_large[file]))))
}

pub(crate) fn open(section: &Section, settings: &Settings) -> Option<Index> {
    let store =
        settings.store.as_ref().filter(|_| !settings.multi_doc && !settings.reading.recover)?;
    let index = Index::open(&store.entry(&section.folder)?)?;
    index.entry().touch();
    Some(index)
}

pub(crate) struct File {
    /// Its place in the collection.
    pub index: usize,
    pub stamp: Stamp,
    key: UnitKey,
}

/// The small files in a section of a collection.
pub(crate) struct Files<'c> {
    collection: &'c Collection,
    listing: Listing,
    pub small: Vec<File>,
}

pub(super) fn amount<'f>(files: impl Iterator<Item = &'f File>) -> Amount {
    Amount::of(files.map(|file| file.stamp.length()))
}

impl<'c> Files<'c> {
    pub fn of(collection: &'c Collection, section: &Section) -> Self {
        let InputOptions { encoding, dtd, external_entities, .. } = &collection.reading().input;
        let options = format!(
            "{READING_VERSION} {} {external_entities} {}",
            encoding.map(|encoding| encoding.to_string()).unwrap_or_default(),
            dtd.as_ref()
                .map(|dtd| canonical(dtd).unwrap_or_else(|| dtd.clone()))
                .unwrap_or_default()
                .display(),
        );
        let mut bytes = Vec::new();
        let file = |index| {
            let (path, stamp) = (collection.path(index)?, collection.stamp(index)?);
            let is_plain = path.extension().is_some_and(|extension| extension == "xml");
            (stamp.length() <= if is_plain { LARGEST_FILE } else { LARGEST_OTHER }).then_some(())?;
            bytes.clear();
            stamp.put(&mut bytes);
            put_bytes(
                &mut bytes,
                path.strip_prefix(&section.folder).unwrap_or(path).as_os_str().as_encoded_bytes(),
            );
            bytes.extend(options.as_bytes());
            let key = PartKey(u128::from_le_bytes(*blake3::hash(&bytes).as_bytes().first_chunk()?));
            Some(File { index, stamp, key })
        };
        let listing = if section.is_whole { Listing::Complete } else { Listing::Partial };
        Self { collection, listing, small: section.files.clone().filter_map(file).collect() }
    }

    /// Their places in the collection, in order.
    pub fn indexes(&self) -> impl Iterator<Item = usize> {
        self.small.iter().map(|file| file.index)
    }

    pub(super) fn amount(&self) -> Amount {
        amount(self.small.iter())
    }

    /// Those in which `pattern` may match.
    pub(super) fn search(&self, index: &mut Index, pattern: &Pattern) -> (Vec<&File>, Outcome) {
        let mut groups = (0..self.small.len()).map(|file| file..file + 1).collect();
        let outcome = index.search(pattern, &self.keys(), &mut groups);
        (groups.into_iter().map(|group| &self.small[group.start]).collect(), outcome)
    }

    /// What stays out of the index is read, which also brings out any fault of a file.
    pub(super) fn keep_current(&self, index: &mut Index, settings: &Settings) {
        _ = self.complete(index, Occasion::Upkeep, settings);
    }

    pub(super) fn complete(
        &self,
        index: &mut Index,
        occasion: Occasion,
        settings: &Settings,
    ) -> Result<(), RunError> {
        let backlog = index.backlog(&self.keys(), self.listing);
        // A file whose next change might leave its stamp as it is stays out, and so is always read.
        let missing = backlog
            .missing
            .iter()
            .map(|&file| &self.small[file])
            .filter(|file| file.stamp.settle());
        let (deferred, dtds) =
            self.add(index, &missing.collect::<Vec<_>>(), None, occasion, settings)?;
        // A DTD has to be stamped before it is read, so the files that have one are read again.
        let is_settled = |premise: &Premise| premise.stamp.is_none_or(|stamp| stamp.settle());
        let is_stampable = |path: &&PathBuf| path.is_absolute() && path.to_str().is_some();
        let premises =
            dtds.iter().filter(is_stampable).map(|path| Premise::of(path)).filter(is_settled);
        self.add(index, &deferred, Some(premises.collect()), occasion, settings)?;
        index.retire(&backlog);
        Ok(())
    }

    /// Without `premises`, it gives back the files that depend on others, and the paths of those others.
    fn add<'f>(
        &self,
        index: &mut Index,
        files: &[&'f File],
        premises: Option<Vec<Premise>>,
        occasion: Occasion,
        settings: &Settings,
    ) -> Result<(Vec<&'f File>, BTreeSet<PathBuf>), RunError> {
        let (mut deferred, mut dtds) = (Vec::new(), BTreeSet::new());
        if files.is_empty() {
            return Ok((deferred, dtds));
        }
        let (entry, definition) = (index.entry().clone(), index.definition().clone());
        let failed = |source| {
            if occasion == Occasion::Upkeep {
                entry.note_failure(&source);
            }
            RunError::from(unwritable(&entry, source))
        };
        let known: Option<BTreeSet<PathBuf>> = premises
            .as_ref()
            .map(|premises| premises.iter().map(|premise| premise.path.clone()).collect());
        let mut builder =
            index.builder(means(settings), premises.unwrap_or_default()).map_err(failed)?;
        let subset = self.collection.subset(files.iter().map(|file| file.index));
        let outcome = extract_files(subset, &definition, settings, |file, extract, needs| {
            let extract = match &known {
                None if !needs.is_empty() => {
                    deferred.push(files[file]);
                    dtds.extend(needs);
                    return Ok(());
                }
                Some(known) if !needs.iter().all(|path| known.contains(path)) => Extract::opaque(),
                _ => extract,
            };
            if occasion == Occasion::Asked {
                settings.monitor.bytes_read.fetch_add(files[file].stamp.length(), Relaxed);
            }
            lock(&settings.monitor.indexing).parts_indexed += 1;
            builder.add(files[file].key, extract).map_err(failed)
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
pub(crate) fn extract_files(
    files: Collection,
    definition: &Definition,
    settings: &Settings,
    mut take: impl FnMut(usize, Extract, Vec<PathBuf>) -> Result<(), RunError>,
) -> Result<(), RunError> {
    let (files, definition) = (Arc::new(files), definition.clone());
    let work = move |part: Part| (Extract::of(part.root().get(), 0, &definition), Some(part));
    let mut last = None;
    for event in whole_files(&files, settings, work) {
        match event? {
            Event::Begin(_) => {}
            Event::Part(extract) => last = Some(extract),
            // An archive is one file of any number of documents, of which the first stands for all.
            Event::End { document, .. } => {
                let Some((file, 0)) = files.place_of(document.id()) else { continue };
                let extract = last.take().filter(|_| document.input().member_name().is_none());
                let needs = document.dtd().files().iter().map(|path| absolute(path)).collect();
                take(file, extract.unwrap_or_else(Extract::opaque), needs)?;
            }
        }
    }
    Ok(())
}

/// A pass in which each document is one part with all its nodes, and which leaves no trace in the run.
pub(crate) fn whole_files<T: Send + 'static>(
    files: &Arc<Collection>,
    settings: &Settings,
    work: impl Fn(Part) -> (T, Option<Part>) + Send + Sync + 'static,
) -> Pass<T> {
    let recipe =
        Recipe { projection: Arc::new(Projection::everything()), ..Recipe::bare(Detail::Starts) };
    let aside = Settings {
        part_size: LARGEST_FILE,
        store: None,
        monitor: Arc::default(),
        sharing: Sharing::default(),
        ..settings.clone()
    };
    Pass::new(files, recipe, &aside, work)
}

/// A URL stays as it is.
fn absolute(path: &Path) -> PathBuf {
    std::path::absolute(path)
        .ok()
        .filter(|_| Url::of(path).is_none())
        .unwrap_or_else(|| path.into())
}
