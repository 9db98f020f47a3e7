//! What counts as a word, for whole-word search and for the indexes that serve it.

use std::ops::RangeInclusive;

/// The punctuation, symbols and spaces beyond ASCII. Stored indexes depend on this list, so it does not
/// follow the version of Unicode.
const SEPARATORS: &[RangeInclusive<char>] = &[
    '\u{80}'..='\u{A9}',
    '\u{AB}'..='\u{B4}',
    '\u{B6}'..='\u{B9}',
    '\u{BB}'..='\u{BF}',
    '\u{D7}'..='\u{D7}',
    '\u{F7}'..='\u{F7}',
    '\u{37E}'..='\u{37E}',
    '\u{387}'..='\u{387}',
    '\u{589}'..='\u{58A}',
    '\u{5BE}'..='\u{5BE}',
    '\u{60C}'..='\u{60D}',
    '\u{61B}'..='\u{61F}',
    '\u{6D4}'..='\u{6D4}',
    '\u{964}'..='\u{965}',
    '\u{1360}'..='\u{1368}',
    '\u{1680}'..='\u{1680}',
    '\u{2000}'..='\u{200B}',
    '\u{200E}'..='\u{2BFF}',
    '\u{2E00}'..='\u{2E7F}',
    '\u{3000}'..='\u{3004}',
    '\u{3008}'..='\u{3020}',
    '\u{30FB}'..='\u{30FB}',
    '\u{FE00}'..='\u{FE1F}',
    '\u{FE30}'..='\u{FE6F}',
    '\u{FEFF}'..='\u{FF0F}',
    '\u{FF1A}'..='\u{FF20}',
    '\u{FF3B}'..='\u{FF40}',
    '\u{FF5B}'..='\u{FF65}',
    '\u{FFE0}'..='\u{FFFF}',
    '\u{1F000}'..='\u{1FAFF}',
];

/// Whether a character belongs to a word: a letter, a digit or a mark.
#[inline]
pub fn is_word_char(c: char) -> bool {
    if c.is_ascii() {
        return c.is_ascii_alphanumeric();
    }
    let next = SEPARATORS.partition_point(|range| *range.end() < c);
    !SEPARATORS.get(next).is_some_and(|range| range.contains(&c))
}

/// The longest runs of word characters.
#[inline]
pub fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c| !is_word_char(c)).filter(|word| !word.is_empty())
}

/// Whether `wanted` occurs with no word character just before or after it. All its [`words`] are then
/// words of `text`.
pub fn has_word(text: &str, wanted: &str) -> bool {
    let Some(first) = wanted.chars().next() else { return false };
    let mut from = 0;
    // Occurrences may overlap, so the search goes on from the second character of each.
    while let Some(start) = text[from..].find(wanted).map(|found| from + found) {
        let (before, after) = (&text[..start], &text[start + wanted.len()..]);
        if !before.ends_with(is_word_char) && !after.starts_with(is_word_char) {
            return true;
        }
        from = start + first.len_utf8();
    }
    false
}
