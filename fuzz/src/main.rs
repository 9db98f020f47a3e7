//! One libFuzzer binary for all targets. `fuzz/run` builds it, and names the target in `XCLEAVE_FUZZ_TARGET`.

#![no_main]

mod findings;
mod harness;
mod manifest;
#[path = "../../tests/cli/forged/edits.rs"]
mod stored;
mod xml;
mod xquery;

use std::sync::LazyLock;

use harness::FuzzTarget;
use xcleave::{IndexStrategy, Indexing, Run};

static TARGET: LazyLock<FuzzTarget> = LazyLock::new(|| {
    let name = std::env::var("XCLEAVE_FUZZ_TARGET").expect("XCLEAVE_FUZZ_TARGET names the target");
    let target: FuzzTarget = match name.as_str() {
        "xml" => xml::target(),
        "xquery" => xquery::target(),
        "manifest" => manifest::target(),
        "partition" => {
            Box::new(stored::target(|file| matches!(file, "source" | "partition"), Run::index))
        }
        "dataguide" => Box::new(stored::target(|file| file == "dataguide", Run::index)),
        "restarts" => Box::new(stored::restarts_target()),
        "packed" => Box::new(stored::target(|file| file.contains("pack"), |run| run.pack(&[]))),
        "index" => Box::new(stored::target(
            |file| file.ends_with("index"),
            |run| run.index_content(&Indexing::new(IndexStrategy::TwoLupi)),
        )),
        _ => panic!("there is no target {name}"),
    };
    findings::collect();
    target
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let target = &*TARGET;
    findings::attempt(input, || target(input));
});
