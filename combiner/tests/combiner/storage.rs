//! The spill folder and the budget.

use std::path::Path;
use std::sync::Arc;

use xcleave_combiner::{Budget, Codec, Nodes, Sorter, SpillError, SpillFolder, Storage};
use xcleave_xquery::Result;

fn storage_in(parent: &Path, budget: usize) -> Storage {
    Storage::new(
        Arc::new(SpillFolder::new(Some(parent.into()))),
        Budget::new(budget),
        Codec::new(Nodes::Copied),
    )
}

fn fill(storage: &Storage) -> Result<Sorter> {
    let mut sorter = Sorter::new(storage);
    (0..100).try_for_each(|key| sorter.push(&[key], &[0; 100]))?;
    Ok(sorter)
}

fn entries(folder: &Path) -> Vec<std::fs::DirEntry> {
    folder.read_dir().unwrap().map(Result::unwrap).collect()
}

#[test]
fn the_folder_is_made_only_for_a_spill_and_goes_with_its_last_user() {
    let parent = tempfile::tempdir().unwrap();
    let roomy = storage_in(parent.path(), 1 << 20);
    let _kept = fill(&roomy).unwrap();
    assert_eq!((entries(parent.path()).len(), roomy.folder().spilled()), (0, 0));

    let tight = storage_in(parent.path(), 1000);
    let sorter = fill(&tight).unwrap();
    assert!(tight.folder().spilled() > 9000);
    let [folder] = &entries(parent.path())[..] else { panic!("expected one folder") };
    #[cfg(unix)]
    assert_eq!(std::os::unix::fs::MetadataExt::mode(&folder.metadata().unwrap()) & 0o777, 0o700);
    drop((sorter, tight));
    assert!(!folder.path().exists());
}

#[test]
fn a_removed_folder_stays_removed() {
    let parent = tempfile::tempdir().unwrap();
    let storage = storage_in(parent.path(), 1000);
    let _at_work = fill(&storage).unwrap();
    storage.folder().remove();
    assert!(fill(&storage).is_err());
    assert!(entries(parent.path()).is_empty());
}

#[test]
fn a_failure_to_spill_names_the_folder() {
    let parent = tempfile::tempdir().unwrap();
    let missing = parent.path().join("missing");
    let error = fill(&storage_in(&missing, 1000)).err().unwrap();
    assert_eq!(error.host_cause::<SpillError>().unwrap().folder, missing);
    assert!(error.message().contains(missing.to_str().unwrap()));
}
