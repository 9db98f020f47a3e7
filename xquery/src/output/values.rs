//! Adds columns of values to an output, without an item for each where the format needs none.

use xcleave_atomic::Atomic;

use super::destination::{Destination, Plain};
use super::{Format, Output};
use crate::{Result, Values};

impl Output<'_> {
    /// Adds each of `values`.
    pub fn values(&mut self, values: &Values<'_>) -> Result<()> {
        if self.is_at_top()
            && let Some(records) = self.destination.records()
        {
            records.values(values)?;
            return self.drain_if_full();
        }
        match values {
            Values::Strings(texts) | Values::Untyped(texts) if !self.takes_items() => {
                self.texts(texts)
            }
            Values::Integers(numbers) => {
                numbers.iter().try_for_each(|&number| self.atomic(&Atomic::from(number)))
            }
            Values::Items(items) => items.iter().try_for_each(|item| self.item(item)),
            _ => (0..values.len()).try_for_each(|index| self.item(&values.item(index))),
        }
    }

    /// Whether it would write just the string value of an attribute, a text node, and any node in a map or an array.
    pub fn takes_string_values(&mut self) -> bool {
        self.is_at_top()
            && match &mut self.destination {
                Destination::Members(open) => open.writer.takes_string_values(),
                other => other.is_lines() || other.records().is_some(),
            }
    }

    fn texts(&mut self, texts: &[&str]) -> Result<()> {
        let is_at_top = self.is_at_top();
        match &mut self.destination {
            Destination::Plain(Plain { writer, format: Format::Lines, .. }) if is_at_top => {
                let lines = writer.buffer();
                for text in texts {
                    lines.extend_from_slice(text.as_bytes());
                    lines.push(b'\n');
                }
                self.drain_if_full()
            }
            _ => texts.iter().try_for_each(|text| self.atomic_text(text)),
        }
    }
}
