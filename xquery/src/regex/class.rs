//! Character classes and escapes, by the grammar of XML Schema 1.1.

use std::ops::RangeInclusive;

use regex_syntax::hir::ClassUnicode;

use super::flags::RegexFlags;
use super::property::{self, set_of};
use super::reader::PatternReader;
use crate::Result;

/// What a character or an escape stands for.
enum ClassMember {
    Char(char),
    Set(ClassUnicode),
}

/// The characters that a range matches. Only ranges and single characters heed the flag `i`: `\p{Lu}` does not.
pub(super) fn range(range: RangeInclusive<char>, flags: RegexFlags) -> ClassUnicode {
    /// The dotless i shares its capital with i, which makes it a case variant here, unlike in Unicode's case folding.
    const FORMS_OF_I: [char; 3] = ['i', 'I', '\u{131}'];
    let mut set = set_of([range.clone()]);
    if flags.contains(RegexFlags::IGNORE_CASE) {
        set.case_fold_simple();
        if FORMS_OF_I.iter().any(|form| range.contains(form)) {
            set.union(&set_of(FORMS_OF_I.map(|form| form..=form)));
        }
    }
    set
}

/// Reads what follows a backslash, other than a back-reference.
pub(super) fn escape(reader: &mut PatternReader<'_>, flags: RegexFlags) -> Result<ClassUnicode> {
    Ok(match escaped_member(reader)? {
        ClassMember::Char(c) => range(c..=c, flags),
        ClassMember::Set(set) => set,
    })
}

/// Reads what follows `[`.
pub(super) fn bracketed(reader: &mut PatternReader<'_>, flags: RegexFlags) -> Result<ClassUnicode> {
    reader.open()?;
    let is_negated = reader.eat("^");
    let mut set = part(reader, flags)?;
    while !is_at_end_of_parts(reader.rest()) {
        set.union(&part(reader, flags)?);
    }
    if is_negated {
        set.negate();
    }
    if reader.eat("-[") {
        set.difference(&bracketed(reader, flags)?);
    }
    reader.close("]")?;
    Ok(set)
}

fn is_at_end_of_parts(rest: &str) -> bool {
    rest.starts_with(']') || rest.starts_with("-[")
}

/// Reads a character, a range or an escape.
fn part(reader: &mut PatternReader<'_>, flags: RegexFlags) -> Result<ClassUnicode> {
    let starts_with_hyphen = reader.peek() == Some('-');
    let first = match member(reader)? {
        ClassMember::Char(first) => first,
        ClassMember::Set(set) => return Ok(set),
    };
    let ends_range = |after: &str| !after.starts_with('[') && !is_at_end_of_parts(after);
    let is_range = reader.rest().strip_prefix('-').is_some_and(ends_range);
    if !is_range {
        return Ok(range(first..=first, flags));
    }
    reader.take();
    if starts_with_hyphen || reader.peek() == Some('-') {
        return Err(reader.fault(r"write \- for a hyphen at either end of a range"));
    }
    match member(reader)? {
        ClassMember::Char(last) if first <= last => Ok(range(first..=last, flags)),
        ClassMember::Char(_) => Err(reader.fault("the range ends before it starts")),
        ClassMember::Set(_) => Err(reader.fault("a range must end with a single character")),
    }
}

fn member(reader: &mut PatternReader<'_>) -> Result<ClassMember> {
    match reader.take() {
        None => Err(reader.fault("expected ]")),
        Some('\\') => escaped_member(reader),
        Some(c @ ('[' | ']')) => Err(reader.fault(format!(r"write \{c} for the character {c}"))),
        Some(c) => Ok(ClassMember::Char(c)),
    }
}

fn escaped_member(reader: &mut PatternReader<'_>) -> Result<ClassMember> {
    let letter = reader.take().ok_or_else(|| reader.fault(r"write \\ for a backslash"))?;
    let mut set = match letter {
        'n' => return Ok(ClassMember::Char('\n')),
        'r' => return Ok(ClassMember::Char('\r')),
        't' => return Ok(ClassMember::Char('\t')),
        _ if r"\|.?*+(){}-[]^$".contains(letter) => return Ok(ClassMember::Char(letter)),
        'p' | 'P' => {
            reader.expect("{")?;
            let name = reader.take_while(|c| c != '}');
            reader.expect("}")?;
            let unknown = || {
                reader.fault(format!("\"{name}\" is neither a category, such as Lu, nor a block, such as IsBasicLatin"))
            };
            property::named(name).ok_or_else(unknown)?
        }
        _ => property::abbreviation(letter.to_ascii_lowercase())
            .ok_or_else(|| reader.fault(format!(r"XQuery has no escape \{letter} here")))?,
    };
    if letter.is_ascii_uppercase() {
        set.negate();
    }
    Ok(ClassMember::Set(set))
}
