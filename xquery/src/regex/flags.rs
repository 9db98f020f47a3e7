//! The flags of a regular expression.

use crate::{Error, Result};

/// A set of flags.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct RegexFlags(u8);

/// One flag. Its number is its place in [`LETTERS`].
#[derive(Clone, Copy)]
pub(super) enum Flag {
    DotAll,
    MultiLine,
    IgnoreCase,
    IgnoreSpace,
    Literal,
}

const LETTERS: [char; 5] = ['s', 'm', 'i', 'x', 'q'];

impl RegexFlags {
    pub fn parse(text: &str) -> Result<RegexFlags> {
        text.chars().try_fold(RegexFlags(0), |flags, letter| {
            let bit = LETTERS.iter().position(|known| *known == letter).ok_or_else(|| {
                Error::new(
                    "FORX0001",
                    format!("{letter:?} is not a flag of regular expressions; use s, m, i, x or q"),
                )
            })?;
            Ok(RegexFlags(flags.0 | 1 << bit))
        })
    }

    pub fn has(self, flag: Flag) -> bool {
        self.0 & 1 << flag as u8 != 0
    }
}
