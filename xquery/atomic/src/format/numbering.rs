//! `fn:format-integer`, and the numbering sequences that a format token selects: digits, letters, numerals and words.

use super::english;
use super::pattern::DigitPattern;
use crate::error::excerpt;
use crate::{Atomic, Error, Result};

const LATIN: &str = "abcdefghijklmnopqrstuvwxyz";
const GREEK: &str = "αβγδεζηθικλμνξοπρστυφχψω";
const CIRCLED: &str =
    "①②③④⑤⑥⑦⑧⑨⑩⑪⑫⑬⑭⑮⑯⑰⑱⑲⑳㉑㉒㉓㉔㉕㉖㉗㉘㉙㉚㉛㉜㉝㉞㉟㊱㊲㊳㊴㊵㊶㊷㊸㊹㊺㊻㊼㊽㊾㊿";
const PARENTHESIZED: &str = "⑴⑵⑶⑷⑸⑹⑺⑻⑼⑽⑾⑿⒀⒁⒂⒃⒄⒅⒆⒇";
const DOTTED: &str = "⒈⒉⒊⒋⒌⒍⒎⒏⒐⒑⒒⒓⒔⒕⒖⒗⒘⒙⒚⒛";
const KANJI: [char; 10] = ['〇', '一', '二', '三', '四', '五', '六', '七', '八', '九'];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Case {
    Lower,
    Upper,
    Title,
}

impl Case {
    /// Converts text that is in title case or, for `Lower` and `Upper`, in any case.
    pub fn apply(self, text: &str) -> String {
        match self {
            Self::Lower => text.to_lowercase(),
            Self::Upper => text.to_uppercase(),
            Self::Title => text.to_owned(),
        }
    }
}

/// Whether a number counts or ranks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum NumberForm {
    Cardinal,
    Ordinal,
}

#[derive(Clone, Debug)]
pub(super) enum Numbering {
    Digits(DigitPattern),
    Alphabet(&'static str, Case),
    /// One character for each number from one.
    Symbols(&'static str),
    Roman(Case),
    Kanji,
    Words(Case),
}

impl Numbering {
    /// The sequence for a format token; `None` if the token is not known.
    pub fn from_token(token: &str) -> Option<std::result::Result<Self, &'static str>> {
        Some(Ok(match token {
            "a" => Self::Alphabet(LATIN, Case::Lower),
            "A" => Self::Alphabet(LATIN, Case::Upper),
            "α" => Self::Alphabet(GREEK, Case::Lower),
            "Α" => Self::Alphabet(GREEK, Case::Upper),
            "①" => Self::Symbols(CIRCLED),
            "⑴" => Self::Symbols(PARENTHESIZED),
            "⒈" => Self::Symbols(DOTTED),
            "i" => Self::Roman(Case::Lower),
            "I" => Self::Roman(Case::Upper),
            "一" => Self::Kanji,
            "w" => Self::Words(Case::Lower),
            "W" => Self::Words(Case::Upper),
            "Ww" => Self::Words(Case::Title),
            _ => {
                return DigitPattern::read_token(token.chars().rev())
                    .map(|pattern| pattern.map(Self::Digits));
            }
        }))
    }

    pub fn plain() -> Self {
        Self::Digits(DigitPattern::minimum(1))
    }

    /// Writes the number that has these ASCII digits; in digits, if the sequence does not reach it.
    pub fn write(&self, digits: &str, form: NumberForm, out: &mut String) {
        if let Self::Digits(pattern) = self {
            pattern.write_whole(digits, out);
            if form == NumberForm::Ordinal {
                out.push_str(english::ordinal_suffix(digits));
            }
        } else if let Some(text) = digits.parse().ok().and_then(|number| self.spell(number, form)) {
            out.push_str(&text);
        } else {
            Self::plain().write(digits, form, out);
        }
    }

    fn spell(&self, number: u64, form: NumberForm) -> Option<String> {
        match self {
            Self::Words(case) if form == NumberForm::Ordinal => {
                Some(case.apply(&english::ordinal(number)))
            }
            Self::Words(case) => Some(case.apply(&english::cardinal(number))),
            Self::Kanji => (number < 10_u64.pow(16)).then(|| kanji(number)),
            Self::Alphabet(letters, case) if number > 0 => {
                Some(case.apply(&alphabetic(number, letters)))
            }
            Self::Symbols(symbols) => {
                symbols.chars().nth(number.checked_sub(1)?.try_into().ok()?).map(String::from)
            }
            Self::Roman(case) if (1..5000).contains(&number) => {
                Some(case.apply(&roman(number as usize)))
            }
            _ => None,
        }
    }
}

/// `a` to `z`, then `aa`, `ab` and so on.
fn alphabetic(mut number: u64, letters: &str) -> String {
    let base = letters.chars().count() as u64;
    let mut reversed = Vec::new();
    while number > 0 {
        reversed.extend(letters.chars().nth(((number - 1) % base) as usize));
        number = (number - 1) / base;
    }
    reversed.iter().rev().collect()
}

fn roman(number: usize) -> String {
    let mut numeral = "m".repeat(number / 1000);
    let places = [(100, ["c", "d", "m"]), (10, ["x", "l", "c"]), (1, ["i", "v", "x"])];
    for (unit, [one, five, ten]) in places {
        numeral += &match number / unit % 10 {
            4 => [one, five].concat(),
            9 => [one, ten].concat(),
            digit => five.repeat(digit / 5) + &one.repeat(digit % 5),
        };
    }
    numeral
}

fn kanji(number: u64) -> String {
    let units = [(12, '兆'), (8, '億'), (4, '万'), (3, '千'), (2, '百'), (1, '十')];
    let Some((power, sign)) = units.into_iter().find(|unit| number >= 10_u64.pow(unit.0)) else {
        return KANJI[number as usize].into();
    };
    let (count, rest) = (number / 10_u64.pow(power), number % 10_u64.pow(power));
    let head = if count == 1 && power < 4 { String::new() } else { kanji(count) };
    format!("{head}{sign}{}", if rest == 0 { String::new() } else { kanji(rest) })
}

/// Formats an integer as `picture` shows, in English.
pub fn format_integer(integer: &Atomic, picture: &str) -> Result<String> {
    let invalid =
        |reason| Error::new("FODF1310", format!("in the picture {}, {reason}", excerpt(picture)));
    let (token, modifier) = picture.rsplit_once(';').unwrap_or((picture, ""));
    if token.is_empty() {
        return Err(invalid("there is no format token such as 1, a, I or w"));
    }
    let form = form(modifier)
        .ok_or_else(|| invalid("the modifier after the semicolon must be c, o, a or t"))?;
    let numbering =
        Numbering::from_token(token).transpose().map_err(invalid)?.unwrap_or_else(Numbering::plain);
    let text = integer.to_text();
    let digits = text.trim_start_matches('-');
    let mut out = text[..text.len() - digits.len()].to_owned();
    numbering.write(digits, form, &mut out);
    Ok(out)
}

/// Reads a modifier: `c` or `o` with an optional variant in parentheses, then `a` or `t`.
fn form(modifier: &str) -> Option<NumberForm> {
    let modifier = modifier.strip_suffix(['a', 't']).unwrap_or(modifier);
    let Some(variant) = modifier.strip_prefix(['c', 'o']) else {
        return modifier.is_empty().then_some(NumberForm::Cardinal);
    };
    let well_formed = variant.is_empty()
        || variant.len() > 2 && variant.starts_with('(') && variant.ends_with(')');
    let form = if modifier.starts_with('o') { NumberForm::Ordinal } else { NumberForm::Cardinal };
    well_formed.then_some(form)
}
