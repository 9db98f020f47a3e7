//! A command with its files, run with a fault at a chosen point.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use crate::sandbox::{BINARY, Outcome, Sandbox};

/// The content of each file below a folder, by its relative path. A folder has none.
pub type Files = BTreeMap<PathBuf, Option<Vec<u8>>>;

static SHIM: LazyLock<PathBuf> = LazyLock::new(|| {
    let library = Path::new(env!("CARGO_TARGET_TMPDIR")).join("shim.so");
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/faults/shim.c");
    let built =
        Command::new("cc").args(["-shared", "-fPIC", source, "-ldl", "-o"]).arg(&library).output();
    Outcome::from(built.unwrap()).ok();
    library
});

pub struct Scenario {
    pub command: &'static str,
    /// The files before the command, and after it when nothing goes wrong.
    pub old: Files,
    pub new: Files,
}

impl Scenario {
    /// `prepare` makes the files on which `command` works.
    pub fn new(command: &'static str, prepare: impl FnOnce(&Sandbox)) -> Scenario {
        let sandbox = Sandbox::new();
        prepare(&sandbox);
        let mut scenario = Scenario { command, old: files(&sandbox.path("")), new: Files::new() };
        scenario.run(&sandbox, &[]).ok();
        scenario.new = files(&sandbox.path(""));
        scenario
    }

    /// A sandbox with the old files, and an empty cache.
    pub fn sandbox_with_old_files(&self) -> Sandbox {
        let sandbox = Sandbox::new();
        for (path, content) in &self.old {
            content.iter().for_each(|content| sandbox.write(path.to_str().unwrap(), content));
        }
        sandbox
    }

    /// Runs the command, whose arguments are separated by `|`. On one thread, it makes its calls in one order.
    pub fn run(&self, sandbox: &Sandbox, variables: &[(&str, &str)]) -> Outcome {
        let mut command = sandbox.command(BINARY);
        command.args(self.command.split('|')).args(["--jobs=1", "--part-size=1KB"]);
        command.env("LD_PRELOAD", &*SHIM).envs(variables.iter().copied()).output().unwrap().into()
    }

    /// Seeded points at which a fault can happen in `sandbox`: `most` of them, or all if there are fewer.
    /// `XCLEAVE_TEST_CASES` takes the place of `most`.
    pub fn points(&self, sandbox: &Sandbox, fault: &str, most: usize) -> Vec<String> {
        let count = sandbox.path("count");
        self.run(
            sandbox,
            &[("FAULT", fault), ("FAULT_AT", "0"), ("FAULT_COUNT", count.to_str().unwrap())],
        )
        .ok();
        let mut points: Vec<_> = (1..=count.metadata().unwrap().len()).collect();
        fastrand::Rng::with_seed(9).shuffle(&mut points);
        points.truncate(
            std::env::var("XCLEAVE_TEST_CASES").map_or(most, |cases| cases.parse().unwrap()),
        );
        points.iter().map(u64::to_string).collect()
    }
}

pub fn files(folder: &Path) -> Files {
    let (mut files, mut folders) = (Files::new(), vec![folder.to_path_buf()]);
    while let Some(next) = folders.pop() {
        for entry in fs::read_dir(next).into_iter().flatten() {
            let path = entry.unwrap().path();
            files.insert(path.strip_prefix(folder).unwrap().into(), fs::read(&path).ok());
            folders.extend(path.is_dir().then_some(path));
        }
    }
    files
}

pub fn is_hidden(path: &Path) -> bool {
    path.iter().any(|name| name.as_encoded_bytes().starts_with(b"."))
}

/// The paths at which two sets of files differ.
pub fn differences(a: &Files, b: &Files) -> Vec<PathBuf> {
    a.keys().chain(b.keys()).filter(|path| a.get(*path) != b.get(*path)).cloned().collect()
}

/// The unfinished files in the cache.
pub fn unfinished(sandbox: &Sandbox) -> Vec<PathBuf> {
    files(&sandbox.cache()).into_keys().filter(|path| is_hidden(path)).collect()
}
