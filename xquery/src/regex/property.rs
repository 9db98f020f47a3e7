//! The sets of characters that escapes name.

use std::ops::RangeInclusive;
use std::sync::LazyLock;

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, HirKind};
use xcleave_xml::chars::{is_name_char, is_name_start};

const CATEGORIES: &str = "L Lu Ll Lt Lm Lo M Mn Mc Me N Nd Nl No P Pc Pd Ps Pe Pi Pf Po Z Zs Zl Zp S Sm Sc Sk So C Cc Cf Co Cn";

pub(super) fn set_of(ranges: impl IntoIterator<Item = RangeInclusive<char>>) -> ClassUnicode {
    ClassUnicode::new(ranges.into_iter().map(|it| ClassUnicodeRange::new(*it.start(), *it.end())))
}

/// The set of `\s`, `\i`, `\c`, `\d` or `\w`.
pub(super) fn abbreviation(letter: char) -> Option<ClassUnicode> {
    static NAME_START: LazyLock<ClassUnicode> = LazyLock::new(|| name_set(is_name_start));
    static NAME: LazyLock<ClassUnicode> = LazyLock::new(|| name_set(is_name_char));
    match letter {
        's' => Some(set_of([' '..=' ', '\t'..='\n', '\r'..='\r'])),
        'i' => Some(NAME_START.clone()),
        'c' => Some(NAME.clone()),
        'd' => named("Nd"),
        'w' => from_tables(r"[^\p{P}\p{Z}\p{C}]"),
        _ => None,
    }
}

/// The set of `\p{name}`: a general category, or `Is` and a block.
pub(super) fn named(name: &str) -> Option<ClassUnicode> {
    match name.strip_prefix("Is") {
        Some(name) => block(name),
        None if CATEGORIES.split(' ').any(|known| known == name) => {
            from_tables(&format!(r"\p{{gc={name}}}"))
        }
        None => None,
    }
}

fn from_tables(class: &str) -> Option<ClassUnicode> {
    match regex_syntax::parse(class).ok()?.into_kind() {
        HirKind::Class(Class::Unicode(set)) => Some(set),
        HirKind::Literal(only) => {
            Some(set_of(str::from_utf8(&only.0).ok()?.chars().map(|c| c..=c)))
        }
        _ => None,
    }
}

fn name_set(belongs: fn(char) -> bool) -> ClassUnicode {
    // Beyond the basic plane names take one range, which spares a million tests.
    let mut ranges = vec!['\u{10000}'..='\u{EFFFF}'];
    for c in ('\0'..='\u{FFFF}').filter(|&c| belongs(c)) {
        match ranges.last_mut() {
            Some(last) if *last.end() as u32 + 1 == c as u32 => *last = *last.start()..=c,
            _ => ranges.push(c..=c),
        }
    }
    set_of(ranges)
}

fn block(name: &str) -> Option<ClassUnicode> {
    let name = match name {
        "HighSurrogates" | "HighPrivateUseSurrogates" | "LowSurrogates" => {
            return Some(ClassUnicode::empty());
        }
        // XML Schema keeps these three names of Unicode 3.1.
        "PrivateUse" => {
            return Some(set_of([
                '\u{E000}'..='\u{F8FF}',
                '\u{F0000}'..='\u{FFFFD}',
                '\u{100000}'..='\u{10FFFD}',
            ]));
        }
        "Greek" => "GreekandCoptic",
        "CombiningMarksforSymbols" => "CombiningDiacriticalMarksforSymbols",
        _ => name,
    };
    // Every block starts at a multiple of 16.
    let mut blocks = ('\0'..=char::MAX).step_by(16).filter_map(unicode_blocks::find_unicode_block);
    let found =
        blocks.find(|block| block.name().bytes().filter(|&byte| byte != b' ').eq(name.bytes()))?;
    Some(set_of([char::from_u32(found.start())?..=char::from_u32(found.end())?]))
}
