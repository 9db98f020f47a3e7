//! Runs the command in a folder of its own.

use std::fs;
use std::io::Write;
use std::path::PathBuf;
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_xcleave");

/// What every sandbox has as `shop.xml`.
pub const SHOP: &str = "<shop>\n  <item id='a' price=\"4\"><name>pen</name></item>\n  <item id='b' price=\"90\"><name>lamp &amp; shade</name></item>\n</shop>\n";

/// Ways to cut an input, none of which may show in a result.
pub const CUTS: [&[&str]; 3] =
    [&[], &["--part-size", "1B", "-j", "3"], &["--part-size", "40B", "-j", "1"]];

/// A working folder, and one for the cache.
pub struct Sandbox(TempDir, TempDir);

impl Sandbox {
    pub fn new() -> Sandbox {
        let sandbox = Sandbox(tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
        sandbox.write("shop.xml", SHOP);
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn cache(&self) -> PathBuf {
        self.1.path().join("cache")
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The names in a folder, hidden ones included.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Temporary files go into the sandbox too, so that [`list`](Self::list) shows any that are left.
    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).env("TMPDIR", self.0.path());
        command.env("XCLEAVE_CACHE_DIR", self.cache()).env_remove("XCLEAVE_CACHE_LIMIT");
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Outcome {
        self.command(BINARY).args(arguments).output().unwrap().into()
    }

    /// Starts the command with an open pipe as its standard input.
    pub fn spawn(&self, arguments: &[&str]) -> Child {
        self.command(BINARY).args(arguments).stdin(Stdio::piped()).spawn().unwrap()
    }

    pub fn pipe(&self, arguments: &[&str], input: &str) -> Outcome {
        let mut child = self.spawn(arguments);
        // A command that refuses its arguments closes the pipe unread.
        _ = child.stdin.take().unwrap().write_all(input.as_bytes());
        child.into()
    }

    /// Runs a line of the shell, which finds `xcleave` on its path.
    #[cfg(unix)]
    pub fn shell(&self, line: &str) -> Outcome {
        let folder = std::path::Path::new(BINARY).parent().unwrap().display();
        let path = format!("{folder}:{}", std::env::var("PATH").unwrap());
        self.command("sh").args(["-ec", line]).env("PATH", path).output().unwrap().into()
    }
}

#[derive(Debug)]
pub struct Outcome {
    pub status: std::process::ExitStatus,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Outcome {
    fn from(output: Output) -> Outcome {
        let text = |bytes: Vec<u8>| String::from_utf8_lossy(&bytes).into_owned();
        Outcome { status: output.status, stdout: text(output.stdout), stderr: text(output.stderr) }
    }
}

impl From<Child> for Outcome {
    fn from(child: Child) -> Outcome {
        child.wait_with_output().unwrap().into()
    }
}

impl Outcome {
    /// Asserts success, and gives standard output.
    #[track_caller]
    pub fn ok(self) -> String {
        assert!(self.status.success(), "{self:#?}");
        self.stdout
    }

    /// Asserts the exit status, and that standard error holds each of the fragments.
    #[track_caller]
    pub fn ends(self, status: i32, fragments: &[&str]) -> Outcome {
        assert_eq!(self.status.code(), Some(status), "{self:#?}");
        for fragment in fragments {
            assert!(self.stderr.contains(fragment), "{fragment:?} is not in:\n{}", self.stderr);
        }
        self
    }
}

#[track_caller]
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < Duration::from_secs(60), "waited in vain");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// A document of `count` numbered records, one a line.
pub fn records(count: usize) -> String {
    let lines: String = (0..count).map(|n| format!("<r n='{n}'><v>value {n}</v></r>\n")).collect();
    format!("<all>\n{lines}</all>\n")
}
