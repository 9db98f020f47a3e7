//! Numbers in English words.

const SMALL: [&str; 20] = [
    "Zero",
    "One",
    "Two",
    "Three",
    "Four",
    "Five",
    "Six",
    "Seven",
    "Eight",
    "Nine",
    "Ten",
    "Eleven",
    "Twelve",
    "Thirteen",
    "Fourteen",
    "Fifteen",
    "Sixteen",
    "Seventeen",
    "Eighteen",
    "Nineteen",
];
const TENS: [&str; 8] =
    ["Twenty", "Thirty", "Forty", "Fifty", "Sixty", "Seventy", "Eighty", "Ninety"];
const SCALES: [(u32, &str); 7] = [
    (18, "Quintillion"),
    (15, "Quadrillion"),
    (12, "Trillion"),
    (9, "Billion"),
    (6, "Million"),
    (3, "Thousand"),
    (2, "Hundred"),
];
/// The endings of cardinals whose ordinals are not made by adding `th`.
const IRREGULAR: [(&str, &str); 8] = [
    ("One", "First"),
    ("Two", "Second"),
    ("Three", "Third"),
    ("Five", "Fifth"),
    ("Eight", "Eighth"),
    ("Nine", "Ninth"),
    ("Twelve", "Twelfth"),
    ("ty", "tieth"),
];

/// The number in title case: `One Hundred and Twenty-One`.
pub(super) fn cardinal(number: u64) -> String {
    if let Some((power, name)) = SCALES.iter().find(|scale| number >= 10_u64.pow(scale.0)) {
        let unit = 10_u64.pow(*power);
        let head = format!("{} {name}", cardinal(number / unit));
        return match number % unit {
            0 => head,
            rest @ ..100 => format!("{head} and {}", cardinal(rest)),
            rest => format!("{head} {}", cardinal(rest)),
        };
    }
    match (number as usize / 10, number as usize % 10) {
        (0 | 1, _) => SMALL[number as usize].to_owned(),
        (tens, 0) => TENS[tens - 2].to_owned(),
        (tens, ones) => format!("{}-{}", TENS[tens - 2], SMALL[ones]),
    }
}

/// The ordinal in title case: `Twenty-First`.
pub(super) fn ordinal(number: u64) -> String {
    let words = cardinal(number);
    let irregular =
        IRREGULAR.iter().find_map(|(old, new)| Some([words.strip_suffix(old)?, new].concat()));
    irregular.unwrap_or_else(|| words + "th")
}

/// The letters that make ASCII digits an ordinal.
pub(super) fn ordinal_suffix(digits: &str) -> &'static str {
    match digits.as_bytes() {
        [.., b'1', _] => "th",
        [.., b'1'] => "st",
        [.., b'2'] => "nd",
        [.., b'3'] => "rd",
        _ => "th",
    }
}
