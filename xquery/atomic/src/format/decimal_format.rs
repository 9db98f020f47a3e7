//! Decimal formats: the characters that `fn:format-number` reads in a picture and writes.

use smol_str::SmolStr;

use super::family::DigitFamily;
use crate::{Error, Result};

/// The properties of a decimal format.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DecimalFormat {
    pub(super) decimal_separator: char,
    pub(super) grouping_separator: char,
    pub(super) exponent_separator: char,
    pub(super) minus_sign: char,
    pub(super) percent: char,
    pub(super) per_mille: char,
    pub(super) family: DigitFamily,
    pub(super) optional_digit: char,
    pub(super) pattern_separator: char,
    pub(super) infinity: SmolStr,
    pub(super) nan: SmolStr,
}

impl Default for DecimalFormat {
    fn default() -> Self {
        Self {
            decimal_separator: '.',
            grouping_separator: ',',
            exponent_separator: 'e',
            minus_sign: '-',
            percent: '%',
            per_mille: '‰',
            family: DigitFamily::ASCII,
            optional_digit: '#',
            pattern_separator: ';',
            infinity: "Infinity".into(),
            nan: "NaN".into(),
        }
    }
}

impl DecimalFormat {
    /// The format of a declaration, from pairs such as `("decimal-separator", ",")`.
    pub fn from_properties<'a>(
        properties: impl IntoIterator<Item = (&'a str, &'a str)>,
    ) -> Result<Self> {
        let mut format = Self::default();
        let mut seen = Vec::new();
        for (name, value) in properties {
            if seen.contains(&name) {
                let message = format!("the decimal format sets {name} twice");
                return Err(Error::new("XQST0114", message));
            }
            seen.push(name);
            format.set(name, value)?;
        }
        format.check_distinct()?;
        Ok(format)
    }

    fn set(&mut self, name: &str, value: &str) -> Result<()> {
        let invalid = |expected: &str| {
            Error::new("XQST0097", format!("{name} must be {expected}, not {value:?}"))
        };
        let character = || value.parse::<char>().map_err(|_| invalid("one character"));
        match name {
            "decimal-separator" => self.decimal_separator = character()?,
            "grouping-separator" => self.grouping_separator = character()?,
            "exponent-separator" => self.exponent_separator = character()?,
            "minus-sign" => self.minus_sign = character()?,
            "percent" => self.percent = character()?,
            "per-mille" => self.per_mille = character()?,
            "digit" => self.optional_digit = character()?,
            "pattern-separator" => self.pattern_separator = character()?,
            "infinity" => self.infinity = value.into(),
            "NaN" => self.nan = value.into(),
            "zero-digit" => {
                let zero = character()?;
                let family = DigitFamily::of(zero).filter(|family| family.digit(0) == zero);
                self.family = family.ok_or_else(|| invalid("a digit with the value zero"))?;
            }
            _ => {
                let message = format!("a decimal format has no property {name}");
                return Err(Error::new("XPST0003", message));
            }
        }
        Ok(())
    }

    fn check_distinct(&self) -> Result<()> {
        let signs = [
            self.decimal_separator,
            self.grouping_separator,
            self.exponent_separator,
            self.percent,
            self.per_mille,
            self.optional_digit,
            self.pattern_separator,
        ];
        for (index, sign) in signs.iter().enumerate() {
            if signs[..index].contains(sign) || self.family.has(*sign) {
                let message = format!("the decimal format gives {sign:?} two meanings");
                return Err(Error::new("XQST0098", message));
            }
        }
        Ok(())
    }
}
