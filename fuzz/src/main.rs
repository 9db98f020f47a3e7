//! One libFuzzer binary for all targets. `fuzz/run` builds it, and names the target in `XCLEAVE_FUZZ_TARGET`.

#![no_main]

mod findings;
mod manifest;
#[path = "../../tests/cli/forged/edits.rs"]
mod stored;
mod xml;
mod xquery;

use std::num::NonZeroUsize;
use std::sync::LazyLock;

use xcleave::{IndexStrategy, Indexing, Run};

/// Takes one input, and panics if it finds a fault.
type Target = Box<dyn Fn(&[u8]) + Send + Sync>;

static TARGET: LazyLock<Target> = LazyLock::new(|| {
    let name = std::env::var("XCLEAVE_FUZZ_TARGET").expect("XCLEAVE_FUZZ_TARGET names the target");
    let target: Target = match name.as_str() {
        "xml" => xml::target(),
        "xquery" => xquery::target(),
        "manifest" => manifest::target(),
        "partition" => {
            Box::new(stored::target(|file| matches!(file, "source" | "partition"), Run::index))
        }
        "dataguide" => Box::new(stored::target(|file| file == "dataguide", Run::index)),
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

/// A run on one thread, so that its coverage depends on the input alone.
fn run() -> Run {
    Run::new().jobs(NonZeroUsize::MIN).memory(256 << 20)
}
