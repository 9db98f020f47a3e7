//! What string functions do with one text, be it an item or a value in a column.

use std::borrow::Cow;
use std::ops::Range;

use foldhash::HashMap;
use xcleave_xml::chars;

/// The indexes from 0 that the start and the length of `fn:substring` or `fn:subsequence` select.
pub fn selected_indexes(start: f64, length: Option<f64>) -> Range<usize> {
    let round =
        |value: f64| if value - value.floor() >= 0.5 { value.ceil() } else { value.floor() };
    let start = round(start);
    let end = length.map_or(f64::INFINITY, |length| start + round(length));
    // The casts saturate, and a NaN fails the comparison.
    let index = |position: f64| (position as usize).saturating_sub(1);
    if start < end { index(start)..index(end) } else { 0..0 }
}

/// The characters of a text that have these indexes.
#[inline]
pub fn characters(text: &str, wanted: Range<usize>) -> &str {
    let rest = &text[offset_of_char(text, wanted.start)..];
    &rest[..offset_of_char(rest, wanted.len())]
}

/// `fn:translate`. A character that is mapped to nothing is removed, and the first mapping of each counts.
pub fn translate(text: &str, from: &str, to: &str) -> String {
    let mut ascii = [None; 128];
    let mut others = HashMap::default();
    let mut replacements = to.chars();
    for from in from.chars() {
        let to = replacements.next();
        match ascii.get_mut(from as usize) {
            Some(entry) => entry.get_or_insert(to),
            None => others.entry(from).or_insert(to),
        };
    }
    let mapping =
        |c: char| ascii.get(c as usize).copied().unwrap_or_else(|| others.get(&c).copied());
    let mut translated = String::with_capacity(text.len());
    translated.extend(text.chars().filter_map(|c| mapping(c).unwrap_or(Some(c))));
    translated
}

/// The byte at which the character with this index starts, or the end.
fn offset_of_char(text: &str, index: usize) -> usize {
    match text.as_bytes().get(..index) {
        None => text.len(),
        Some(before) if before.is_ascii() => index,
        Some(_) => text.char_indices().nth(index).map_or(text.len(), |(offset, _)| offset),
    }
}

/// `fn:normalize-space`
pub fn normalize_space(text: &str) -> Cow<'_, str> {
    let trimmed = chars::trim(text);
    let has_breaks = memchr::memchr3(b'\n', b'\t', b'\r', trimmed.as_bytes()).is_some();
    if has_breaks || trimmed.contains("  ") {
        chars::collapse(trimmed).into()
    } else {
        trimmed.into()
    }
}

/// `fn:tokenize` without a pattern.
pub fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(chars::is_space).filter(|word| !word.is_empty())
}
