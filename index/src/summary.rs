//! What is known of all the nodes that one unit has in one context: flags, and the bounds of their values.

use xcleave_static_analyzer::pattern::{Constant, Fact, Numeral};
use xcleave_xml::chars::trim;
use xcleave_xml::wire::{put_bytes, take_array, take_bytes};

use crate::contexts::ContextId;
use crate::key::TermKey;

/// How many bytes of a text bound are kept.
const PREFIX: usize = 24;

bitflags::bitflags! {
    /// The reasons why the keys and bounds of a context may not decide a condition.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub(crate) struct SummaryFlags: u8 {
        /// An element started before the unit, so its value is not known.
        const OPEN = 1;
        /// A node is outside the scope of the index.
        const OUTSIDE = 1 << 1;
        /// An element holds more than one text node, or something else.
        const NESTED = 1 << 2;
        /// An element has, or may have, a sibling of its name.
        const SEVERAL = 1 << 3;
        /// A word of an element's value runs across markup.
        const JOINED = 1 << 4;
        const NOT_INTEGER = 1 << 5;
        const NOT_DECIMAL = 1 << 6;
        const NOT_DOUBLE = 1 << 7;
    }
}

impl SummaryFlags {
    /// A value does not have this form.
    pub const fn not(numeral: Numeral) -> Self {
        match numeral {
            Numeral::Integer => Self::NOT_INTEGER,
            Numeral::Decimal => Self::NOT_DECIMAL,
            Numeral::Double => Self::NOT_DOUBLE,
        }
    }
}

/// A field of a summary. Each is stored as a list of its own. The discriminant is part of the key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SummaryField {
    Flags,
    Numbers,
    Texts,
}

impl SummaryField {
    /// Those of one context lie side by side, so that one read brings them.
    pub fn key(self, context: ContextId) -> TermKey {
        TermKey(u32::from(context) << 2 | self as u32)
    }

    /// The same field of another context.
    pub fn moved(key: TermKey, context: ContextId) -> TermKey {
        TermKey(u32::from(context) << 2 | key.0 & 3)
    }

    /// The bounds that may rule out a fact.
    pub fn of(fact: &Fact) -> Self {
        match fact {
            Fact::AtLeast(Constant::Number(_)) | Fact::AtMost(Constant::Number(_)) => Self::Numbers,
            _ => Self::Texts,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct ContextSummary<'t> {
    pub flags: SummaryFlags,
    numbers: Option<(f64, f64)>,
    texts: Option<(&'t [u8], &'t [u8])>,
}

impl<'t> ContextSummary<'t> {
    /// Takes in a value, given the number that it reads as.
    #[inline]
    pub fn add_number(&mut self, text: &str, number: Option<f64>) {
        let Some(number) = number else {
            self.flags |=
                SummaryFlags::NOT_INTEGER | SummaryFlags::NOT_DECIMAL | SummaryFlags::NOT_DOUBLE;
            return;
        };
        for byte in trim(text).bytes().filter(|byte| !matches!(byte, b'0'..=b'9' | b'+' | b'-')) {
            self.flags |= SummaryFlags::NOT_INTEGER;
            if byte != b'.' {
                self.flags |= SummaryFlags::NOT_DECIMAL;
            }
        }
        if !number.is_nan() {
            let (least, most) = self.numbers.unwrap_or((number, number));
            self.numbers = Some((least.min(number), most.max(number)));
        }
    }

    #[inline]
    pub fn add_text(&mut self, text: &'t str) {
        let text = prefix(text);
        let (least, most) = self.texts.unwrap_or((text, text));
        self.texts = Some((least.min(text), most.max(text)));
    }

    /// Appends a field, if it has anything to say. An upper bound that equals the lower is left out.
    pub fn put(&self, field: SummaryField, out: &mut Vec<u8>) {
        match (field, self.numbers, self.texts) {
            (SummaryField::Flags, ..) => out.push(self.flags.bits()),
            (SummaryField::Numbers, Some((least, most)), _) => {
                out.extend(least.to_le_bytes());
                out.extend((most != least).then(|| most.to_le_bytes()).iter().flatten());
            }
            (SummaryField::Texts, _, Some((least, most))) => {
                put_bytes(out, least);
                if most != least {
                    put_bytes(out, most);
                }
            }
            _ => {}
        }
    }
}

/// Whether the stored bounds leave room for a fact. `None` if they are damaged.
pub(crate) fn admits(mut bounds: &[u8], fact: &Fact) -> Option<bool> {
    let input = &mut bounds;
    if SummaryField::of(fact) == SummaryField::Numbers {
        let least = f64::from_le_bytes(take_array(input)?);
        let most = take_array(input).map_or(least, f64::from_le_bytes);
        return Some(match *fact {
            Fact::AtLeast(Constant::Number(bound)) => most >= bound,
            Fact::AtMost(Constant::Number(bound)) => least <= bound,
            _ => true,
        });
    }
    let least = take_bytes(input)?;
    let most = take_bytes(input).unwrap_or(least);
    // Cutting strings short keeps their order, but may make them equal.
    Some(match fact {
        Fact::AtLeast(Constant::Text(bound)) => most >= prefix(bound),
        Fact::AtMost(Constant::Text(bound)) => least <= prefix(bound),
        Fact::StartsWith(start) => {
            most >= prefix(start) && least[..least.len().min(start.len())] <= *prefix(start)
        }
        _ => true,
    })
}

fn prefix(text: &str) -> &[u8] {
    &text.as_bytes()[..text.len().min(PREFIX)]
}
