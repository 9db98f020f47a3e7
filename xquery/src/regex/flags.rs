//! The flags of a regular expression.

use crate::{Error, Result};

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
    pub(super) struct RegexFlags: u8 {
        const DOT_ALL = 1;
        const MULTI_LINE = 1 << 1;
        const IGNORE_CASE = 1 << 2;
        const IGNORE_SPACE = 1 << 3;
        const LITERAL = 1 << 4;
    }
}

impl RegexFlags {
    pub fn parse(text: &str) -> Result<RegexFlags> {
        let flag = |letter| match letter {
            's' => Ok(Self::DOT_ALL),
            'm' => Ok(Self::MULTI_LINE),
            'i' => Ok(Self::IGNORE_CASE),
            'x' => Ok(Self::IGNORE_SPACE),
            'q' => Ok(Self::LITERAL),
            _ => {
                Err(format!("{letter:?} is not a flag of regular expressions; use s, m, i, x or q"))
            }
        };
        text.chars().map(|letter| flag(letter).map_err(|why| Error::new("FORX0001", why))).collect()
    }
}
