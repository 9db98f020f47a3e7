//! The families of decimal digits in Unicode.

use icu_properties::CodePointMapData;
use icu_properties::props::{GeneralCategory, GeneralCategoryGroup};

fn category(character: char) -> GeneralCategory {
    CodePointMapData::<GeneralCategory>::new().get(character)
}

/// Whether a character is a letter or a number, and so cannot separate groups of digits.
pub(super) fn is_alphanumeric(character: char) -> bool {
    GeneralCategoryGroup::Letter.union(GeneralCategoryGroup::Number).contains(category(character))
}

/// Ten consecutive digits, known by their zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct DigitFamily(u32);

impl DigitFamily {
    pub const ASCII: Self = Self('0' as u32);

    /// The family of a decimal digit.
    pub fn of(digit: char) -> Option<Self> {
        // Families may adjoin, but a run of digits always starts with a zero.
        let is_digit = |c: &char| category(*c) == GeneralCategory::DecimalNumber;
        let run = ('\0'..=digit).rev().take_while(is_digit).count() as u32;
        Some(Self(u32::from(digit) - run.checked_sub(1)? % 10))
    }

    pub fn has(self, character: char) -> bool {
        (self.0..self.0 + 10).contains(&character.into())
    }

    pub fn digit(self, value: u8) -> char {
        char::from_u32(self.0 + u32::from(value)).unwrap_or(char::REPLACEMENT_CHARACTER)
    }

    /// Writes ASCII digits in this family, with the separator that `before` gives for each index.
    pub fn write(self, digits: &str, before: impl Fn(usize) -> Option<char>, out: &mut String) {
        for (index, digit) in digits.bytes().enumerate() {
            out.extend(before(index).filter(|_| index > 0));
            out.push(self.digit(digit - b'0'));
        }
    }
}
