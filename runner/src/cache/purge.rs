//! Brings the cache up to date after an update, and removes from it what the update has removed from its files.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use xcleave_index::Index;
use xcleave_partitioner::{Collection, InputSpec};
use xcleave_store::packed::PackedDocument;
use xcleave_store::{Store, StoredDocument};
use xcleave_xml::input::MemberFilter;
use xcleave_xml::storage::Url;
use xcleave_xquery::uri;

use super::folder_index::SmallFiles;
use super::partitions::obtain;
use super::{current_packed, document_index, documents};
use crate::Settings;

/// Stores the partition of `output`, which an update has made of `input`, and gives it. Only what has
/// changed is scanned. There is none of a file that is small, or that cannot be read by range.
pub fn derive(input: Option<&Path>, output: &Path, settings: &Settings) -> Option<StoredDocument> {
    let entry = input.and_then(|input| settings.entry(input));
    let was_stored = entry.is_some_and(|entry| !entry.names().is_empty());
    let file = output.metadata().ok().filter(|file| file.is_file() && settings.store.is_some())?;
    (was_stored || file.len() > settings.part_size).then_some(())?;
    let inputs = vec![InputSpec::Path(output.into())];
    let collection = Arc::new(Collection::new(inputs, settings.reading(), uri::from_path).ok()?);
    let document = documents(&collection).next()?.ok().filter(|document| !document.is_stream())?;
    // The figures of the run are about its input.
    let stored = obtain(&document, input, &settings.uncounted()).ok()??;
    current_packed(&stored, settings);
    let index = document_index::current(&stored, settings);
    stored.purge_data_guide();
    // Opened anew, it has the volumes that other processes have added too.
    let packed = PackedDocument::open(&stored.entry, &Arc::default());
    packed.into_iter().for_each(|packed| packed.purge(&stored.partition));
    index.into_iter().for_each(|(index, keys)| index.purge(&keys));
    Some(stored)
}

/// Removes all that is stored of some files, and of the members of some archives, which are named by their canonical
/// paths. What is to be packed or indexed of them stays known, so later runs build that again.
pub fn forget<'a>(
    store: &Arc<Store>,
    files: impl Iterator<Item = &'a PathBuf>,
    archives: &HashSet<PathBuf>,
) {
    let members = if archives.is_empty() { Vec::new() } else { store.entries_within(archives) };
    for entry in files.filter_map(|file| store.entry(file)).chain(members) {
        let is_content =
            |name: &String| !PackedDocument::is_request(name) && !Index::is_request(name);
        entry.names().into_iter().filter(is_content).for_each(|name| entry.erase(&name));
    }
}

/// Removes the old versions of some files from the index of each folder that they are in or below.
pub fn purge_folders<'a>(files: impl Iterator<Item = &'a PathBuf>, settings: &Settings) {
    let Some(store) = &settings.store else { return };
    let folders: BTreeSet<PathBuf> = files.flat_map(|file| folders_above(file)).collect();
    // The index is of all files, whichever of them this run reads.
    let mut reading = settings.reading();
    reading.input.members = MemberFilter::default();
    let mut seen = HashSet::new();
    for folder in folders {
        let entry = store.entry(&folder).filter(|entry| seen.insert(entry.source().to_owned()));
        let Some(index) = entry.and_then(|entry| Index::open(&entry)) else { continue };
        // Of a folder that cannot be listed, no file is known to be as it was.
        let listed =
            Collection::new(vec![InputSpec::Path(folder)], reading.clone(), uri::from_path);
        let keys = listed.iter().flat_map(|collection| {
            let groups = collection.folder_groups().into_iter();
            groups.flat_map(|group| SmallFiles::of(collection, &group).keys())
        });
        index.purge(&keys.collect::<Vec<_>>());
    }
}

fn folders_above(file: &Path) -> Vec<PathBuf> {
    let Some(Url { bucket, key }) = Url::of(file) else {
        let file = std::path::absolute(file).unwrap_or_default();
        return file.ancestors().skip(1).map(PathBuf::from).collect();
    };
    let ends = std::iter::once(0).chain(key.match_indices('/').map(|(at, _)| at + 1));
    ends.map(|end| Url { bucket: bucket.clone(), key: key[..end].into() }.path()).collect()
}
