//! Untyped numbers that are sorted as text.

use xcleave_atomic::{Atomic, Collation, TextSortCheck, parse_double};

const NUMBERS: &[&str] = &[
    "0", "1", "1.0", "1.5", "3", "9", "10", "10.25", "70", "100", "01", "05", "007", "0.5", ".3",
    "-1", "-5", "-10", "+4", " 8", "8 ", "1e2", "5e-1",
];

fn observed(values: impl IntoIterator<Item = Atomic>) -> TextSortCheck {
    let mut numerals = TextSortCheck::default();
    values.into_iter().for_each(|value| numerals.observe(&value));
    numerals
}

#[test]
fn the_ends_of_each_layout_show_what_sorting_all_values_would() {
    let count = NUMBERS.len();
    for choice in 0..count.pow(3) {
        let mut texts = [1, count, count * count].map(|unit| NUMBERS[choice / unit % count]);
        let samples = observed(texts[..2].iter().copied().map(Atomic::untyped)).samples();
        let numerals = observed(samples.into_iter().chain([Atomic::untyped(texts[2])]));
        texts.sort_unstable();
        let is_numeric_order = texts.is_sorted_by_key(|text| parse_double(text));
        assert_eq!(
            numerals.are_out_of_order(&Collation::CODEPOINT),
            !is_numeric_order,
            "{texts:?}"
        );
    }
}

#[test]
fn one_value_that_is_no_untyped_number_makes_them_text() {
    for other in [Atomic::untyped("n/a"), Atomic::untyped("INF"), Atomic::string("5")] {
        let numerals = observed([Atomic::untyped("9"), other, Atomic::untyped("10")]);
        assert!(!numerals.are_out_of_order(&Collation::CODEPOINT));
        let merged =
            observed(numerals.samples().into_iter().chain(["9", "10"].map(Atomic::untyped)));
        assert!(!merged.are_out_of_order(&Collation::CODEPOINT));
    }
}
