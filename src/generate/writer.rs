//! Writes markup and random values. Nothing that it is given needs escaping.

use std::io::{self, Write};

use super::random::Random;
use super::words::Vocabulary;

const FLUSH_AT: usize = 256 * 1024;

pub struct RandomWriter<'w> {
    pub random: Random,
    vocabulary: Vocabulary,
    buffer: Vec<u8>,
    out: &'w mut dyn Write,
}

impl<'w> RandomWriter<'w> {
    pub fn new(seed: u64, out: &'w mut dyn Write) -> RandomWriter<'w> {
        let (random, vocabulary) = (Random::new(seed), Vocabulary::new());
        RandomWriter { random, vocabulary, buffer: Vec::new(), out }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.out.write_all(&self.buffer)?;
        self.buffer.clear();
        Ok(())
    }

    /// A container of `count` records.
    pub fn records(
        &mut self,
        name: &str,
        count: u64,
        mut record: impl FnMut(&mut Self, u64),
    ) -> io::Result<()> {
        self.open(name);
        for index in 0..count {
            record(self, index);
            if self.buffer.len() >= FLUSH_AT {
                self.flush()?;
            }
        }
        self.close(name);
        Ok(())
    }

    #[inline]
    pub fn put(&mut self, text: &str) -> &mut Self {
        self.buffer.extend_from_slice(text.as_bytes());
        self
    }

    /// A start tag on a line of its own.
    #[inline]
    pub fn open(&mut self, name: &str) {
        self.put("<").put(name).put(">\n");
    }

    /// An end tag and the end of the line.
    #[inline]
    pub fn close(&mut self, name: &str) {
        self.put("</").put(name).put(">\n");
    }

    /// An element on one line.
    #[inline]
    pub fn field(&mut self, name: &str, content: impl FnOnce(&mut Self) -> &mut Self) {
        content(self.put("<").put(name).put(">")).close(name);
    }

    /// An element that half of the records have.
    #[inline]
    pub fn optional_field(&mut self, name: &str, content: impl FnOnce(&mut Self) -> &mut Self) {
        if self.random.percent(50) {
            self.field(name, content);
        }
    }

    /// An attribute that holds an identifier, such as `id="item7"`.
    pub fn identifier(&mut self, attribute: &str, kind: &str, id: u64) -> &mut Self {
        self.put(" ").put(attribute).put("=\"").put(kind).number(id).put("\"")
    }

    /// An empty element that points to a record, such as `<seller person="person7"/>`.
    pub fn reference(&mut self, name: &str, kind: &str, id: u64) {
        self.put("<").put(name).identifier(kind, kind, id).put("/>\n");
    }

    /// The same, to any one of `count` records.
    pub fn any_reference(&mut self, name: &str, kind: &str, count: u64) {
        let id = self.random.below(count);
        self.reference(name, kind, id);
    }

    pub fn number(&mut self, value: u64) -> &mut Self {
        self.padded(value, 1)
    }

    fn padded(&mut self, mut value: u64, width: usize) -> &mut Self {
        let mut digits = [b'0'; 20];
        let mut start = digits.len();
        while value > 0 {
            start -= 1;
            digits[start] += (value % 10) as u8;
            value /= 10;
        }
        self.buffer.extend_from_slice(&digits[start.min(digits.len() - width)..]);
        self
    }

    /// A number in `least..=most`, of at least `width` digits.
    pub fn any_number(&mut self, least: u64, most: u64, width: usize) -> &mut Self {
        let value = self.random.between(least, most);
        self.padded(value, width)
    }

    pub fn money(&mut self, cents: u64) -> &mut Self {
        self.number(cents / 100).put(".").padded(cents % 100, 2)
    }

    pub fn any_of(&mut self, choices: &[&str]) -> &mut Self {
        let choice = self.random.pick(choices);
        self.put(choice)
    }

    /// Each choice or not, at even odds, with commas between.
    pub fn some_of(&mut self, choices: &[&str]) -> &mut Self {
        let mut separator = "";
        for choice in choices {
            if self.random.percent(50) {
                self.put(separator).put(choice);
                separator = ", ";
            }
        }
        self
    }

    pub fn date(&mut self) -> &mut Self {
        self.any_number(1, 12, 2).put("/").any_number(1, 28, 2).put("/").any_number(1998, 2001, 4)
    }

    pub fn time(&mut self) -> &mut Self {
        self.any_number(0, 23, 2).put(":").any_number(0, 59, 2).put(":").any_number(0, 59, 2)
    }

    /// Mostly 1.
    pub fn quantity(&mut self) -> &mut Self {
        let more = self.random.exponential(0.4);
        self.number(1 + more)
    }

    /// Words, each followed by a space.
    pub fn words(&mut self, count: u64) -> &mut Self {
        for _ in 0..count {
            self.vocabulary.append_any(&mut self.random, &mut self.buffer);
        }
        self
    }
}
