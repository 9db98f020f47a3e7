//! The Unicode Collation Algorithm, and substring matching under it.

use std::cmp::Ordering;
use std::ops::Range;

use icu_collator::preferences::CollationNumericOrdering;
use icu_collator::{Collator, CollatorBorrowed};
use icu_properties::CodePointMapData;
use icu_properties::props::CanonicalCombiningClass;

use crate::{Error, Result};

/// The most letters that one letter of a needle can match, as `ﬃ` matches `ffi`.
const LONGEST_EXPANSION: usize = 4;

#[derive(Debug)]
pub(super) struct Uca(CollatorBorrowed<'static>);

impl Uca {
    /// The collation for the query part of its URI, or why there is none.
    pub fn new(query: &str) -> std::result::Result<Self, String> {
        let (preferences, options) = super::parameters::settings(query)?;
        Collator::try_new(preferences, options).map(Self).map_err(|error| error.to_string())
    }

    pub fn compare(&self, left: &str, right: &str) -> Ordering {
        self.0.compare(left, right)
    }

    pub fn sort_key(&self, text: &str) -> Vec<u8> {
        let mut key = Vec::new();
        let Ok(()) = self.0.write_sort_key_to(text, &mut key);
        key
    }

    /// Fails for a numeric collation, under which a part of a number matches nothing in particular.
    pub fn searchable(&self) -> Result<&Self> {
        if self.0.resolved_options().numeric == CollationNumericOrdering::True {
            let message = "a collation with numeric=yes cannot match substrings";
            return Err(Error::new("FOCH0004", message));
        }
        Ok(self)
    }

    pub fn find(&self, text: &str, needle: &str) -> Option<Range<usize>> {
        let Some(reach) = self.reach(needle) else { return Some(0..0) };
        let letters = self.letters(text);
        letters.iter().enumerate().find_map(|(index, first)| {
            let mut candidates =
                letters[index..].iter().take(reach).map(|last| first.start..last.end);
            candidates.find(|range| self.compare(&text[range.clone()], needle).is_eq())
        })
    }

    pub fn starts_with(&self, text: &str, prefix: &str) -> bool {
        let Some(reach) = self.reach(prefix) else { return true };
        let is_match = |last: &Range<usize>| self.compare(&text[..last.end], prefix).is_eq();
        self.letters(text).iter().take(reach).any(is_match)
    }

    pub fn ends_with(&self, text: &str, suffix: &str) -> bool {
        let Some(reach) = self.reach(suffix) else { return true };
        let is_match = |first: &Range<usize>| self.compare(&text[first.start..], suffix).is_eq();
        self.letters(text).iter().rev().take(reach).any(is_match)
    }

    /// The most letters that a match of `needle` spans; `None` if all of it is ignorable.
    fn reach(&self, needle: &str) -> Option<usize> {
        Some(self.letters(needle).len() * LONGEST_EXPANSION).filter(|reach| *reach > 0)
    }

    /// Each character with its combining marks, leaving out what the collation ignores.
    fn letters(&self, text: &str) -> Vec<Range<usize>> {
        let classes = CodePointMapData::<CanonicalCombiningClass>::new();
        let mut letters: Vec<Range<usize>> = Vec::new();
        for (start, character) in text.char_indices() {
            let end = start + character.len_utf8();
            match letters.last_mut() {
                Some(last) if classes.get(character) != CanonicalCombiningClass::NotReordered => {
                    last.end = end
                }
                _ => letters.push(start..end),
            }
        }
        letters.retain(|letter| self.compare(&text[letter.clone()], "").is_ne());
        letters
    }
}
