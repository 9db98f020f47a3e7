//! The spill folder and the budget.

use std::path::Path;
use std::sync::Arc;

use xcleave_combiner::{Budget, Codec, NodeEncoding, Sorter, SpillError, SpillFolder, Storage};
use xcleave_xquery::Result;

fn storage_in(parent: &Path, budget: usize) -> Storage {
    Storage::new(
        Arc::new(SpillFolder::new(Some(parent.into()))),
        Budget::new(budget),
        Codec::new(NodeEncoding::Copied),
    )
}

fn fill(storage: &Storage) -> Result<Sorter> {
    let mut sorter = Sorter::new(storage);
    (0..100).try_for_each(|key| sorter.push(&[key], &[0; 100]))?;
    Ok(sorter)
}

#[test]
fn only_a_tight_budget_spills_and_its_files_have_no_names() {
    let folder = tempfile::tempdir().unwrap();
    let (roomy, tight) = (storage_in(folder.path(), 1 << 20), storage_in(folder.path(), 1000));
    let _at_work = (fill(&roomy).unwrap(), fill(&tight).unwrap());
    assert_eq!(roomy.folder().spilled(), 0);
    assert!(tight.folder().spilled() > 9000);
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn a_failure_to_spill_names_the_folder() {
    let parent = tempfile::tempdir().unwrap();
    let missing = parent.path().join("missing");
    let error = fill(&storage_in(&missing, 1000)).err().unwrap();
    assert_eq!(error.host_cause::<SpillError>().unwrap().folder, missing);
    assert!(error.message().contains(missing.to_str().unwrap()));
}
