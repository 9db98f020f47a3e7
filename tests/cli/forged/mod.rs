//! A stored file with right checksums and wrong content makes no run panic.

mod edits;

use std::panic::{AssertUnwindSafe, catch_unwind};

use xcleave::Run;

/// Tries inputs that once failed, and then seeded single edits. `XCLEAVE_TEST_CASES` gives more of those.
fn survives(target: impl Fn(&[u8]), findings: &[&[u8]]) {
    let count = std::env::var("XCLEAVE_TEST_CASES").map_or(100, |cases| cases.parse().unwrap());
    let mut random = fastrand::Rng::with_seed(9);
    let seeded = (0..count).map(|_| [(); 5].map(|()| random.u8(..)).to_vec());
    let inputs = findings.iter().map(|input| input.to_vec()).chain(seeded);
    let failed: Vec<_> =
        inputs.filter(|input| catch_unwind(AssertUnwindSafe(|| target(input))).is_err()).collect();
    assert!(failed.is_empty(), "{failed:?}");
}

#[test]
fn a_forged_partition_is_survived() {
    let findings: [&[u8]; 5] = [
        // A part lists one path twice.
        &[185, 83, 105, 198, 1],
        &[193, 106, 109, 54, 71],
        // Numbers add up to more than 64 bits.
        b"E(TNTITY ty",
        b"\xf7{{.{{{\x97{{",
        // A size asks for gigabytes.
        &[85, 102, 2, 255, 223, 255, 45],
    ];
    survives(edits::target(|file| matches!(file, "source" | "partition"), Run::index), &findings);
}

#[test]
fn a_forged_dataguide_is_survived() {
    survives(edits::target(|file| file == "dataguide", Run::index), &[]);
}

#[test]
fn forged_restart_points_are_survived() {
    let target = edits::restarts_target();
    survives(|input| target(&[&input[4..], input].concat()), &[]);
}
