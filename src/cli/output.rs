//! Where a command writes its result, and in which format.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use xcleave::{Format, Target};

/// The parser of a `--format` that takes one of `formats`.
pub fn format_parser(
    formats: impl Iterator<Item = Format>,
) -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(formats.map(Format::name)).try_map(|name| name.parse::<Format>())
}

/// The file that `-o` names, or else standard output.
pub fn target(output: Option<PathBuf>, stdout: &mut (dyn Write + Send)) -> Target<'_> {
    output.filter(|path| !is_dash(path)).map_or(Target::writer(stdout), Target::file)
}

pub fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// A number with the form of its noun.
pub fn counted(count: u64, one: &str, several: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { several })
}

/// Whether results are being written to the terminal, where a progress bar would garble them.
#[derive(Clone, Copy, PartialEq)]
pub enum Terminal {
    Free,
    ShowsResult,
}

impl Terminal {
    pub fn of(output: &Option<PathBuf>) -> Terminal {
        if output.as_deref().is_none_or(is_dash) && io::stdout().is_terminal() {
            Terminal::ShowsResult
        } else {
            Terminal::Free
        }
    }
}

/// A writer that tells whether anything was written to it.
pub struct TrackedWriter<W> {
    pub inner: W,
    pub is_untouched: bool,
}

impl<W: Write> Write for TrackedWriter<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.is_untouched &= bytes.is_empty();
        self.inner.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}
