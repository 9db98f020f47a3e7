//! A compiled pattern, and searches with it.

use std::cell::OnceCell;
use std::ops::Range;

use regex_automata::util::primitives::NonMaxUsize;
use regex_automata::util::syntax;
use regex_automata::{Input, meta};

use super::flags::RegexFlags;
use super::translate::{RegexDialect, translate};
use crate::{Error, Result};

/// How often one search may go back on a choice.
const MAX_BACKTRACKS: usize = 100_000_000;

/// A regular expression with its flags.
pub struct CompiledRegex {
    source: Box<str>,
    flags: RegexFlags,
    /// Absent if the pattern has back-references, or counts too large to unroll.
    automaton: Option<meta::Regex>,
    backtracker: OnceCell<fancy_regex::Regex>,
    parents: Vec<usize>,
    has_line_anchors: bool,
    matches_empty: OnceCell<bool>,
}

/// Where a match, which is group 0, and its capturing groups start and end.
pub(crate) struct MatchedGroups(Vec<Option<NonMaxUsize>>);

impl MatchedGroups {
    /// Room for the groups from 0 to `last`. The fewer there are, the faster the search.
    pub fn up_to(last: usize) -> MatchedGroups {
        MatchedGroups(vec![None; 2 * (last + 1)])
    }

    /// The bytes of a group, if it took part in the match.
    pub fn get(&self, group: usize) -> Option<Range<usize>> {
        let bound = |slot: usize| Some(self.0.get(slot).copied()??.get());
        Some(bound(2 * group)?..bound(2 * group + 1)?)
    }
}

impl CompiledRegex {
    pub(super) fn compile(source: &str, flags: RegexFlags) -> Result<CompiledRegex> {
        let translation = translate(source, flags, RegexDialect::Automaton)?;
        // The translator has a lower limit on nesting of its own.
        let syntax = syntax::Config::new().nest_limit(u32::MAX);
        let build = || meta::Builder::new().syntax(syntax).build(&translation.text).ok();
        let automaton =
            if translation.has_back_references { None } else { crate::stack::grow(build) };
        Ok(CompiledRegex {
            source: source.into(),
            flags,
            automaton,
            backtracker: OnceCell::new(),
            parents: translation.parents,
            has_line_anchors: translation.has_line_anchors,
            matches_empty: OnceCell::new(),
        })
    }

    /// The bytes of memory in use, near enough for a budget.
    pub(super) fn memory(&self) -> usize {
        const SCRATCH: usize = 8 << 10;
        const BACKTRACKER: usize = 256 << 10;
        let automaton = self.automaton.as_ref().map_or(BACKTRACKER, meta::Regex::memory_usage);
        self.source.len() + SCRATCH + automaton
    }

    /// Whether it has the flag `q`.
    pub(super) fn is_literal(&self) -> bool {
        self.flags.contains(RegexFlags::LITERAL)
    }

    /// The number of capturing groups.
    pub fn group_count(&self) -> usize {
        self.parents.len()
    }

    /// The groups that stand directly in `parent`, which is 0 for the whole pattern.
    pub fn groups_in(&self, parent: usize) -> impl Iterator<Item = usize> {
        (1..).zip(&self.parents).filter(move |(_, own)| **own == parent).map(|(group, _)| group)
    }

    /// Raises `FORX0003` if it matches the empty string. Otherwise every match has at least one character.
    pub fn require_progress(&self) -> Result<()> {
        let matches_empty = match self.matches_empty.get() {
            Some(known) => *known,
            None => self.is_match("").map(|found| *self.matches_empty.get_or_init(|| found))?,
        };
        if matches_empty {
            let message = format!(
                "the regular expression \"{}\" matches the empty string; make it need a character",
                self.source
            );
            return Err(Error::new("FORX0003", message));
        }
        Ok(())
    }

    pub fn is_match(&self, text: &str) -> Result<bool> {
        match &self.automaton {
            Some(automaton) if !self.has_false_last_line(text) => Ok(automaton.is_match(text)),
            _ => Ok(self.find(text, 0, &mut MatchedGroups::up_to(0))?.is_some()),
        }
    }

    /// Visits what stands between the matches, as `fn:tokenize` gives it.
    pub fn tokenize<'t>(&self, text: &'t str, mut visit: impl FnMut(&'t str)) -> Result<()> {
        self.require_progress()?;
        if text.is_empty() {
            return Ok(());
        }
        let (mut groups, mut done) = (MatchedGroups::up_to(0), 0);
        while let Some(found) = self.find(text, done, &mut groups)? {
            visit(&text[done..found.start]);
            done = found.end;
        }
        visit(&text[done..]);
        Ok(())
    }

    /// The first match at or after the byte `start`. Its groups are left in `groups`.
    pub(crate) fn find(
        &self,
        text: &str,
        start: usize,
        groups: &mut MatchedGroups,
    ) -> Result<Option<Range<usize>>> {
        let mut start = start;
        if let Some(automaton) = &self.automaton {
            let input = Input::new(text).range(start..);
            match automaton.search_slots(&input, &mut groups.0).and_then(|_| groups.get(0)) {
                Some(found) if found.end == text.len() && self.has_false_last_line(text) => {
                    start = found.start
                }
                found => return Ok(found),
            }
        }
        let found = self.backtracker()?.captures_from_pos(text, start);
        let found = found.map_err(|cause| self.too_hard(&cause))?;
        for (group, slots) in groups.0.chunks_exact_mut(2).enumerate() {
            let span = found.as_ref().and_then(|found| found.get(group));
            slots[0] = span.and_then(|span| NonMaxUsize::new(span.start()));
            slots[1] = span.and_then(|span| NonMaxUsize::new(span.end()));
        }
        Ok(groups.get(0))
    }

    /// Whether the automaton sees an empty line at the end of the text, where XPath sees none.
    fn has_false_last_line(&self, text: &str) -> bool {
        self.has_line_anchors && text.ends_with('\n')
    }

    fn backtracker(&self) -> Result<&fancy_regex::Regex> {
        if let Some(built) = self.backtracker.get() {
            return Ok(built);
        }
        let translation = translate(&self.source, self.flags, RegexDialect::Backtracking)?;
        let mut builder = fancy_regex::RegexBuilder::new(&translation.text);
        let built =
            builder.backtrack_limit(MAX_BACKTRACKS).build().map_err(|why| self.too_hard(&why))?;
        Ok(self.backtracker.get_or_init(|| built))
    }

    fn too_hard(&self, cause: &fancy_regex::Error) -> Error {
        let source = &self.source;
        let message =
            format!("the regular expression \"{source}\" is too costly ({cause}); simplify it");
        Error::limit(message)
    }
}
