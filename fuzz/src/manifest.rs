//! Any bytes as the manifest of a split, which is then merged.

use std::num::NonZeroU64;
use std::{fs, io};

use xcleave::{Portion, Records, Target};

use crate::harness::{self, FuzzTarget};

/// `seeds/manifest/` has its manifest.
const DOCUMENT: &[u8] = b"<a xmlns:p='u'><p:g n='1'><r/><r>x</r></p:g><g><r/></g></a>";

pub fn target() -> FuzzTarget {
    let folder = tempfile::tempdir().unwrap();
    let (records, each) = (Records::at("//r").unwrap(), Portion::Records(NonZeroU64::MIN));
    harness::run().reader("input.xml", DOCUMENT).split(&records, each, &folder).unwrap();
    Box::new(move |input| {
        fs::write(folder.path().join("manifest.json"), input).unwrap();
        _ = harness::run().merge(&folder, Target::writer(&mut io::sink()));
    })
}
