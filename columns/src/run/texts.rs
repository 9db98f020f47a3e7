//! The strings that are not spans of the source.

use typed_arena::Arena;
use xcleave_atomic::{Atomic, AtomicType};
use xcleave_xquery::{Item, Values};

use super::Evaluator;

/// Keeps the strings that the kernels make for as long as a part is evaluated.
#[derive(Default)]
pub struct Texts(Arena<String>);

/// Gathers strings. Those that have to be made share one buffer.
pub(super) struct TextBuilder<'a> {
    values: Vec<&'a str>,
    buffer: String,
    /// The index of each value in the buffer, and where it ends there.
    made: Vec<(usize, usize)>,
    /// The bytes that the buffer may have.
    most: usize,
}

impl<'a> TextBuilder<'a> {
    #[inline]
    pub fn push(&mut self, text: &'a str) {
        self.values.push(text);
    }

    /// Adds what `append` writes.
    #[inline]
    pub fn write(&mut self, append: impl FnOnce(&mut String) -> Option<()>) -> Option<()> {
        append(&mut self.buffer)?;
        self.made.push((self.values.len(), self.buffer.len()));
        self.values.push("");
        (self.buffer.len() <= self.most).then_some(())
    }

    /// Adds the concatenation of `parts`.
    #[inline]
    pub fn join<'p>(&mut self, parts: impl IntoIterator<Item = &'p str>) -> Option<()> {
        let most = self.most;
        self.write(|out| {
            parts.into_iter().try_for_each(|part| (out.len() <= most).then(|| out.push_str(part)))
        })
    }
}

impl<'a> Evaluator<'_, 'a> {
    pub(super) fn text_builder(&self, capacity: usize) -> TextBuilder<'a> {
        let (values, most) = (Vec::with_capacity(capacity), self.text_left);
        TextBuilder { values, buffer: String::new(), made: Vec::new(), most }
    }

    pub(super) fn finish_texts(&mut self, builder: TextBuilder<'a>) -> Vec<&'a str> {
        let TextBuilder { mut values, buffer, made, .. } = builder;
        self.text_left = self.text_left.saturating_sub(buffer.len());
        let (buffer, mut start): (&'a str, _) = (self.texts.0.alloc(buffer), 0);
        for (index, end) in made {
            values[index] = &buffer[std::mem::replace(&mut start, end)..end];
        }
        values
    }

    /// Each of some atomic values, cast to a string.
    pub(super) fn cast_to_texts(&mut self, values: Values<'a>) -> Option<Vec<&'a str>> {
        if let Values::Strings(texts) | Values::Untyped(texts) = values {
            return Some(texts);
        }
        let mut texts = self.text_builder(values.len());
        for item in values.into_items() {
            texts.write(|out| item.as_atomic().map(|value| value.write_to(out)))?;
        }
        Some(self.finish_texts(texts))
    }

    /// Items as values of one type, if they all have it.
    pub(super) fn narrow(&mut self, items: Vec<Item>) -> Option<Values<'a>> {
        let type_of = |item: &Item| match item.as_atomic()? {
            Atomic::BigInteger(..) | Atomic::Untyped(_, Some(_)) => None,
            value => Some(value.atomic_type()),
        };
        let first = items.first().and_then(type_of);
        let atomics = items.iter().filter_map(Item::as_atomic);
        Some(match first.filter(|_| items.iter().all(|item| type_of(item) == first)) {
            Some(AtomicType::Integer) => {
                Values::Integers(atomics.filter_map(Atomic::as_i64).collect())
            }
            Some(AtomicType::Double) => {
                Values::Doubles(atomics.filter_map(Atomic::as_f64).collect())
            }
            Some(AtomicType::Boolean) => {
                Values::Booleans(atomics.filter_map(Atomic::effective_boolean).collect())
            }
            Some(AtomicType::String) => Values::Strings(self.cast_to_texts(Values::Items(items))?),
            Some(AtomicType::Untyped) => Values::Untyped(self.cast_to_texts(Values::Items(items))?),
            _ => Values::Items(items),
        })
    }
}
