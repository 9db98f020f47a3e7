//! Patterns of digits and grouping separators, such as `#,##0`.

use super::family::{DigitFamily, is_alphanumeric};

/// How to write a run of digits.
#[derive(Clone, Debug)]
pub(super) struct DigitPattern {
    pub family: DigitFamily,
    pub mandatory: usize,
    pub optional: usize,
    /// Each separator, with the number of digits between it and the decimal point.
    pub separators: Vec<(usize, char)>,
    /// Whether the first separator repeats at its distance without end.
    regular: bool,
}

impl DigitPattern {
    /// Reads the signs of a pattern, starting at the decimal point. Any other sign is a separator.
    pub fn read(
        signs: impl Iterator<Item = char>,
        family: DigitFamily,
        optional: char,
    ) -> Result<Self, &'static str> {
        let mut pattern = Self { family, ..Self::minimum(0) };
        for sign in signs {
            if sign == optional {
                pattern.optional += 1;
            } else if family.has(sign) && pattern.optional > 0 {
                return Err("an optional digit stands nearer to the point than a mandatory one");
            } else if family.has(sign) {
                pattern.mandatory += 1;
            } else if pattern.separators.last().map_or(0, |last| last.0) == pattern.width() {
                return Err("a grouping separator must stand between digits");
            } else {
                pattern.separators.push((pattern.width(), sign));
            }
        }
        pattern.regular = pattern.separators.first().is_some_and(|&(size, separator)| {
            pattern.separators.iter().zip(1..).all(|(found, nth)| *found == (nth * size, separator))
                && pattern.width() <= (pattern.separators.len() + 1) * size
        });
        Ok(pattern)
    }

    /// Reads a format token of `fn:format-integer` from its last sign; `None` if it has no digit.
    pub fn read_token(
        signs: impl Iterator<Item = char> + Clone,
    ) -> Option<Result<Self, &'static str>> {
        let family = signs.clone().find_map(DigitFamily::of)?;
        if signs.clone().any(|sign| is_alphanumeric(sign) && !family.has(sign)) {
            return Some(Err("digits are mixed with letters or with digits of another script"));
        }
        Some(Self::read(signs, family, '#').and_then(|pattern| match pattern.separators.last() {
            Some(last) if last.0 == pattern.width() => {
                Err("a grouping separator must stand between digits")
            }
            _ => Ok(pattern),
        }))
    }

    /// So many ASCII digits or more, without separators.
    pub fn minimum(mandatory: usize) -> Self {
        let family = DigitFamily::ASCII;
        Self { family, mandatory, optional: 0, separators: Vec::new(), regular: false }
    }

    /// The number of digit signs.
    pub fn width(&self) -> usize {
        self.mandatory + self.optional
    }

    fn separator_at(&self, distance: usize) -> Option<char> {
        self.separators.iter().find(|found| found.0 == distance).map(|found| found.1)
    }

    /// Writes ASCII digits as the part before the point.
    pub fn write_whole(&self, digits: &str, out: &mut String) {
        let padded = "0".repeat(self.mandatory.saturating_sub(digits.len())) + digits;
        let before = |index: usize| match self.separators.first() {
            Some(&(size, separator)) if self.regular => {
                (padded.len() - index).is_multiple_of(size).then_some(separator)
            }
            _ => self.separator_at(padded.len() - index),
        };
        self.family.write(&padded, before, out);
    }

    /// Writes ASCII digits as the part after the point.
    pub fn write_fraction(&self, digits: &str, out: &mut String) {
        let padded = digits.to_owned() + &"0".repeat(self.mandatory.saturating_sub(digits.len()));
        self.family.write(&padded, |index| self.separator_at(index), out);
    }
}
