//! Checks a pattern, and rewrites it in the syntax of the engines.
//!
//! Every set of characters is spelled out, so that nothing depends on what the engines mean by a flag or an escape.

use regex_syntax::hir::ClassUnicode;

use super::class;
use super::flags::RegexFlags;
use super::property::set_of;
use super::reader::{PatternReader, without_space};
use crate::Result;

/// The engine that a translation is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RegexDialect {
    /// It has no back-references, and its line anchors also match after a newline that ends the text.
    Automaton,
    /// Exact, but a search may take exponential time.
    Backtracking,
}

#[derive(Default)]
pub(super) struct Translation {
    pub text: String,
    /// For each capturing group, the number of the one around it, or 0.
    pub parents: Vec<usize>,
    pub has_back_references: bool,
    pub has_line_anchors: bool,
}

pub(super) fn translate(
    source: &str,
    flags: RegexFlags,
    dialect: RegexDialect,
) -> Result<Translation> {
    let is_literal = flags.contains(RegexFlags::LITERAL);
    let stripped =
        (flags.contains(RegexFlags::IGNORE_SPACE) && !is_literal).then(|| without_space(source));
    let reader = PatternReader::new(stripped.as_deref().unwrap_or(source));
    let (open_groups, output) = Default::default();
    let mut translator = Translator { reader, flags, dialect, open_groups, output };
    if is_literal {
        source.chars().for_each(|c| translator.write_set(&class::range(c..=c, flags)));
    } else {
        translator.branches()?;
        if translator.reader.take().is_some() {
            return Err(translator.reader.fault(r"no group is open; write \) for the character )"));
        }
    }
    Ok(translator.output)
}

struct Translator<'s> {
    reader: PatternReader<'s>,
    flags: RegexFlags,
    dialect: RegexDialect,
    open_groups: Vec<usize>,
    output: Translation,
}

impl Translator<'_> {
    fn write(&mut self, text: &str) {
        self.output.text.push_str(text);
    }

    fn write_set(&mut self, set: &ClassUnicode) {
        let code = |c: char| format!(r"\x{{{:X}}}", c as u32);
        match set.ranges() {
            [] => self.write(r"[^\x{0}-\x{10FFFF}]"),
            [only] if only.start() == only.end() => self.write(&code(only.start())),
            ranges => {
                let spelled =
                    ranges.iter().map(|it| format!("{}-{}", code(it.start()), code(it.end())));
                self.write(&format!("[{}]", String::from_iter(spelled)));
            }
        }
    }

    /// Reads up to a closing parenthesis or the end.
    fn branches(&mut self) -> Result<()> {
        while let Some(c) = self.reader.peek().filter(|&c| c != ')') {
            self.reader.take();
            if c == '|' {
                self.write("|");
            } else {
                let start = self.output.text.len();
                self.atom(c)?;
                self.quantifier(start)?;
            }
        }
        Ok(())
    }

    fn atom(&mut self, first: char) -> Result<()> {
        let set = match first {
            '(' => return self.group(),
            '^' | '$' => {
                self.anchor(first);
                return Ok(());
            }
            '\\' if matches!(self.reader.peek(), Some('1'..='9')) => return self.back_reference(),
            '\\' => class::escape(&mut self.reader, self.flags)?,
            '[' => class::bracketed(&mut self.reader, self.flags)?,
            '.' if self.flags.contains(RegexFlags::DOT_ALL) => set_of(['\0'..=char::MAX]),
            '.' => set_of(['\0'..='\t', '\u{B}'..='\u{C}', '\u{E}'..=char::MAX]),
            '?' | '*' | '+' | '{' | '}' | ']' => {
                return Err(self.reader.fault(format!(
                    r"{first} cannot stand here; write \{first} for the character"
                )));
            }
            _ => class::range(first..=first, self.flags),
        };
        self.write_set(&set);
        Ok(())
    }

    fn group(&mut self) -> Result<()> {
        self.reader.open()?;
        let outer_groups = self.open_groups.len();
        if self.reader.eat("?:") {
            self.write("(?:");
        } else {
            self.write("(");
            self.output.parents.push(self.open_groups.last().copied().unwrap_or(0));
            self.open_groups.push(self.output.parents.len());
        }
        self.branches()?;
        self.open_groups.truncate(outer_groups);
        self.write(")");
        self.reader.close(")")
    }

    fn anchor(&mut self, sign: char) {
        let by_line = self.flags.contains(RegexFlags::MULTI_LINE);
        self.output.has_line_anchors |= by_line;
        self.write(match (sign, by_line.then_some(self.dialect)) {
            ('^', None) => r"\A",
            ('^', Some(RegexDialect::Automaton)) => "(?m:^)",
            ('^', Some(RegexDialect::Backtracking)) => r"(?:\A|(?<=\n)(?!\z))",
            (_, None) => r"\z",
            (_, Some(RegexDialect::Automaton)) => "(?m:$)",
            (_, Some(RegexDialect::Backtracking)) => r"(?:(?=\n)|(?<!\n)\z)",
        });
    }

    fn back_reference(&mut self) -> Result<()> {
        let opened = self.output.parents.len();
        let mut group = 0;
        while let Some(digit) = self.reader.peek().and_then(|c| c.to_digit(10)) {
            let longer = group * 10 + digit as usize;
            if group > 0 && longer > opened {
                break;
            }
            group = longer;
            self.reader.take();
        }
        if group > opened || self.open_groups.contains(&group) {
            let message = format!("no group {group} ends before this back-reference");
            return Err(self.reader.fault(message));
        }
        self.output.has_back_references = true;
        // A reference to a group that took no part in the match matches the empty string.
        let case = if self.flags.contains(RegexFlags::IGNORE_CASE) { "i" } else { "" };
        self.write(&format!(r"(?({group})(?{case}:\k<{group}>)|)"));
        Ok(())
    }

    /// Reads the quantifier, if any, of the atom whose translation begins at `start`.
    fn quantifier(&mut self, start: usize) -> Result<()> {
        let (least, most) = match self.reader.peek() {
            Some('?') => (0, Some(1)),
            Some('*') => (0, None),
            Some('+') => (1, None),
            Some('{') => self.bounds()?,
            _ => return Ok(()),
        };
        self.reader.take();
        let is_plain = most.unwrap_or(least) <= 1 && self.output.text[start..].starts_with('[');
        if self.dialect == RegexDialect::Backtracking && !is_plain {
            // Between two tests the engine counts repetitions rather than unroll them into an
            // automaton of any size, and agrees to repeat an anchor or an empty group.
            const ALWAYS: &str = r"(?!\z\n)";
            self.output.text.insert_str(start, ALWAYS);
            self.write(ALWAYS);
        }
        self.output.text.insert_str(start, "(?:");
        let most = most.map(|most| most.to_string()).unwrap_or_default();
        let reluctance = if self.reader.eat("?") { "?" } else { "" };
        self.write(&format!("){{{least},{most}}}{reluctance}"));
        Ok(())
    }

    /// Reads from `{` to just before `}`.
    fn bounds(&mut self) -> Result<(u32, Option<u32>)> {
        self.reader.take();
        let least = self.count().ok_or_else(|| self.reader.fault("expected a number"))?;
        let most = if self.reader.eat(",") { self.count() } else { Some(least) };
        if self.reader.peek() != Some('}') {
            return Err(self.reader.fault("expected }"));
        }
        if most.is_some_and(|most| most < least) {
            return Err(self.reader.fault("the greatest count is below the least"));
        }
        Ok((least, most))
    }

    fn count(&mut self) -> Option<u32> {
        let digits = self.reader.take_while(|c| c.is_ascii_digit());
        (!digits.is_empty()).then(|| digits.parse().unwrap_or(u32::MAX))
    }
}
