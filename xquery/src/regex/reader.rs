//! Reads the characters of a pattern, and words its faults.

use xcleave_xml::chars::is_space;

use crate::{Error, Result};

/// How deep groups and subtractions may nest.
const MAX_DEPTH: usize = 100;

pub(super) struct PatternReader<'s> {
    source: &'s str,
    rest: &'s str,
    depth: usize,
}

impl<'s> PatternReader<'s> {
    pub fn new(source: &'s str) -> Self {
        PatternReader { source, rest: source, depth: 0 }
    }

    /// What has not been read.
    pub fn rest(&self) -> &'s str {
        self.rest
    }

    pub fn peek(&self) -> Option<char> {
        self.rest.chars().next()
    }

    pub fn take(&mut self) -> Option<char> {
        let c = self.peek()?;
        self.rest = &self.rest[c.len_utf8()..];
        Some(c)
    }

    /// Reads `text` if it comes next.
    pub fn eat(&mut self, text: &str) -> bool {
        self.rest.strip_prefix(text).inspect(|rest| self.rest = rest).is_some()
    }

    pub fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text) { Ok(()) } else { Err(self.fault(format!("expected {text}"))) }
    }

    pub fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'s str {
        let (taken, rest) =
            self.rest.split_at(self.rest.find(|c| !wanted(c)).unwrap_or(self.rest.len()));
        self.rest = rest;
        taken
    }

    /// Notes that an opening bracket has been read.
    pub fn open(&mut self) -> Result<()> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            let message = format!("a regular expression may nest {MAX_DEPTH} levels deep at most");
            return Err(Error::limit(message));
        }
        Ok(())
    }

    /// Reads the bracket that matches the last [`PatternReader::open`].
    pub fn close(&mut self, bracket: &str) -> Result<()> {
        self.depth -= 1;
        self.expect(bracket)
    }

    /// The error for a fault at the character that was read last.
    pub fn fault(&self, reason: impl std::fmt::Display) -> Error {
        let source = self.source;
        let place = source[..source.len() - self.rest.len()].chars().count();
        let message = format!(
            "the regular expression \"{source}\" is not valid at character {place}: {reason}"
        );
        Error::new("FORX0002", message)
    }
}

/// The pattern without the white space outside its character classes, as the flag `x` asks.
pub(super) fn without_space(source: &str) -> String {
    let (mut depth, mut escaped) = (0_usize, false);
    let is_kept = |&c: &char| {
        if depth == 0 && is_space(c) {
            return false;
        }
        match c {
            '[' if !escaped => depth += 1,
            ']' if !escaped => depth = depth.saturating_sub(1),
            _ => {}
        }
        escaped = !escaped && c == '\\';
        true
    };
    source.chars().filter(is_kept).collect()
}
