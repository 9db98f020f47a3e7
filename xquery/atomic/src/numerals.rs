//! Tells whether untyped sort keys are all numbers, and come out of numeric order when they are sorted as text.
//!
//! Among numbers of one layout, such as three digits without a sign, the two orders agree or are opposite. Numbers of
//! two layouts lie apart in one of the orders. So the first and the last text of each layout show any disagreement,
//! however many values there are, and whichever way they are divided up.

use smol_str::SmolStr;
use xcleave_xml::chars::is_space_byte;

use crate::{Atomic, Collation, parse_double};

/// Reads a number that is written in digits, which `NaN` and `INF` are not.
fn parse_numeral(text: &str) -> Option<f64> {
    parse_double(text).filter(|number| number.is_finite())
}

/// The lengths of what comes before the fraction of a number, and its exponent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct NumeralLayout {
    spaces: u8,
    sign: Option<u8>,
    zeros: u8,
    digits: u8,
    exponent: Option<i8>,
}

impl NumeralLayout {
    /// Longer runs are not told apart, which bounds the number of layouts.
    const LONGEST: usize = 32;

    fn of(text: &str) -> Self {
        let mut rest = text.as_bytes();
        let run = |rest: &mut &[u8], is_in: fn(u8) -> bool| {
            let length = rest.iter().take_while(|&&byte| is_in(byte)).count();
            *rest = &rest[length..];
            length.min(Self::LONGEST) as u8
        };
        let spaces = run(&mut rest, is_space_byte);
        let sign = rest.first().copied().filter(|byte| matches!(byte, b'+' | b'-'));
        rest = &rest[usize::from(sign.is_some())..];
        let zeros = run(&mut rest, |byte| byte == b'0');
        let digits = run(&mut rest, |byte| byte.is_ascii_digit());
        let exponent = text[text.len() - rest.len()..].split_once(['e', 'E']);
        let exponent = exponent.map(|(_, exponent)| exponent.trim_end().parse().unwrap_or(i8::MAX));
        Self { spaces, sign, zeros, digits, exponent }
    }
}

/// What the values of one sort key have been like.
#[derive(Clone, Debug)]
pub struct TextSortCheck {
    /// The first and the last text of each layout, sorted by layout. `None` once a value is no untyped number.
    ends: Option<Vec<(NumeralLayout, [SmolStr; 2])>>,
}

impl Default for TextSortCheck {
    fn default() -> Self {
        Self { ends: Some(Vec::new()) }
    }
}

impl TextSortCheck {
    /// Takes account of a value.
    #[inline]
    pub fn observe(&mut self, value: &Atomic) {
        match (&mut self.ends, value) {
            (Some(ends), Atomic::Untyped(text, _)) if parse_numeral(text).is_some() => {
                let layout = NumeralLayout::of(text);
                match ends.binary_search_by_key(&layout, |(own, _)| *own) {
                    Ok(index) => match &mut ends[index].1 {
                        [first, _] if text < first => first.clone_from(text),
                        [_, last] if text > last => last.clone_from(text),
                        _ => {}
                    },
                    Err(index) => ends.insert(index, (layout, [text.clone(), text.clone()])),
                }
            }
            (ends, _) => *ends = None,
        }
    }

    /// Values that stand for all so far: observing these comes to the same.
    pub fn samples(&self) -> Vec<Atomic> {
        match &self.ends {
            Some(ends) => {
                ends.iter().flat_map(|(_, ends)| ends.clone()).map(Atomic::untyped).collect()
            }
            None => vec![false.into()],
        }
    }

    /// Whether all values are untyped numbers, and `collation` puts a greater one before a smaller one.
    pub fn are_out_of_order(&self, collation: &Collation) -> bool {
        let mut texts: Vec<_> = self.ends.iter().flatten().flat_map(|(_, ends)| ends).collect();
        texts.sort_by(|left, right| collation.compare(left, right));
        !texts.is_sorted_by_key(|text| parse_double(text))
    }
}
