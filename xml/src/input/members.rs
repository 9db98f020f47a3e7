//! Which members of a folder, a prefix or an archive are read, and the account of those that are not.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use globset::{GlobBuilder, GlobMatcher};

use crate::lock;

/// How many of the members that were passed over a note names.
const NAMED: usize = 3;

/// The choice of members for one run. Its clones keep one account.
#[derive(Clone, Debug, Default)]
pub struct MemberFilter {
    globs: Vec<Glob>,
    /// The path, within the input, of the archive whose members are meant.
    archive: String,
    passed_over: Arc<Mutex<BTreeSet<String>>>,
}

#[derive(Clone, Debug)]
struct Glob {
    pattern: String,
    matcher: GlobMatcher,
    excludes: bool,
}

impl MemberFilter {
    /// Narrows them to those that match this or another pattern, or with `!` before it, to those that do not.
    pub fn add_glob(&mut self, pattern: &str) -> Result<(), String> {
        let path = pattern.strip_prefix('!').unwrap_or(pattern).trim_end_matches('/');
        let below = if pattern.ends_with('/') { "/**" } else { "" };
        let depth = if path.contains('/') { "" } else { "**/" };
        let path = path.trim_start_matches("./").trim_start_matches('/');
        let glob = GlobBuilder::new(&format!("{depth}{path}{below}"))
            .literal_separator(true)
            .build()
            .map_err(|error| format!("\"{pattern}\" is not a glob: {}", error.kind()))?;
        let (matcher, excludes) = (glob.compile_matcher(), pattern.starts_with('!'));
        self.globs.push(Glob { pattern: pattern.into(), matcher, excludes });
        Ok(())
    }

    /// The patterns that were added.
    pub fn globs(&self) -> impl Iterator<Item = &str> {
        self.globs.iter().map(|glob| &*glob.pattern)
    }

    /// Whether there are any.
    pub fn is_narrowed(&self) -> bool {
        !self.globs.is_empty()
    }

    /// All members, in the same account.
    pub fn without_globs(&self) -> Self {
        Self { passed_over: Arc::clone(&self.passed_over), ..Self::default() }
    }

    /// The choice in the member at `path`, should that be an archive. One that matches gives all that it holds.
    pub fn within(&self, path: &str) -> Self {
        let mut inner = Self { archive: self.full_path(path), ..self.clone() };
        if self.matches(&inner.archive, false) {
            inner.globs.retain(|glob| glob.excludes);
        }
        inner
    }

    /// Whether the member at `path`, which has `/` between its names, is to be looked at.
    pub fn selects(&self, path: &str) -> bool {
        if path.split(['/', '\\']).any(is_hidden) {
            return false;
        }
        if self.globs.is_empty() {
            return true;
        }
        let path = self.full_path(path);
        let folders = path.match_indices('/').map(|(at, _)| &path[..at]);
        !folders.chain([&*path]).any(|path| self.matches(path, true))
            && (self.globs.iter().all(|glob| glob.excludes)
                || self.matches(&path, false)
                || path.to_ascii_lowercase().ends_with(".zip"))
    }

    /// Whether the member at `path` is wanted for itself, and not only for what it may hold.
    pub fn wants(&self, path: &str) -> bool {
        self.within(path).globs.iter().all(|glob| glob.excludes)
    }

    fn matches(&self, path: &str, excludes: bool) -> bool {
        self.globs.iter().any(|glob| glob.excludes == excludes && glob.matcher.is_match(path))
    }

    fn full_path(&self, path: &str) -> String {
        let path = path.trim_start_matches("./");
        if self.archive.is_empty() { path.into() } else { format!("{}/{path}", self.archive) }
    }

    /// Counts a member that is not XML.
    pub fn pass_over(&self, name: String) {
        lock(&self.passed_over).insert(name);
    }

    /// What the user should be told of those.
    pub fn note(&self) -> Option<String> {
        let names = lock(&self.passed_over);
        let files = match names.len() {
            0 => return None,
            1 => "1 file that is".into(),
            count => format!("{count} files that are"),
        };
        // Control characters in a name must not reach a terminal.
        let shown = |name: &String| name.replace(char::is_control, "\u{fffd}");
        let first: Vec<String> = names.iter().take(NAMED).map(shown).collect();
        let more = if names.len() > NAMED { ", …" } else { "" };
        Some(format!("passed over {files} not XML: {}{more}", first.join(", ")))
    }

    /// The message for a folder, a prefix or an archive that has given no document.
    pub fn none_in(&self, what: &str) -> String {
        let narrowed = if self.is_narrowed() { " that --glob selects" } else { "" };
        let note = self.note().map(|note| format!("; {note}")).unwrap_or_default();
        format!("{what} holds no XML file{narrowed}{note}")
    }
}

/// Whether a file or a folder of this name is hidden.
pub fn is_hidden(name: &str) -> bool {
    name.starts_with('.') && name != "." && name != ".."
}
