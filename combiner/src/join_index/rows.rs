//! Puts row numbers in order, in no more memory than about a bit for each row of the index.

use std::ops::Range;
use std::vec;

const WORD: u64 = u64::BITS as u64;

pub(super) struct RowSet {
    total: u64,
    /// The rows, until a bit for every row takes less memory.
    few: Vec<u64>,
    bits: Vec<u64>,
}

impl RowSet {
    /// An empty set of numbers below `total`.
    pub fn new(total: u64) -> Self {
        Self { total, few: Vec::new(), bits: Vec::new() }
    }

    #[inline]
    pub fn insert(&mut self, row: u64) {
        if let Some(word) = self.bits.get_mut((row / WORD) as usize) {
            *word |= 1 << (row % WORD);
            return;
        }
        self.few.push(row);
        let words = self.total.div_ceil(WORD) as usize;
        if self.few.len() > words && self.bits.is_empty() {
            self.bits = vec![0; words];
            std::mem::take(&mut self.few).into_iter().for_each(|row| self.insert(row));
        }
    }

    pub fn finish(mut self) -> RowNumbers {
        if self.bits.is_empty() {
            self.few.sort_unstable();
            self.few.dedup();
            return RowNumbers(RowIterator::Few(self.few.into_iter()));
        }
        let left = self.bits.iter().map(|word| word.count_ones() as usize).sum();
        RowNumbers(RowIterator::Bits { bits: self.bits, word: 0, left })
    }
}

/// Row numbers in ascending order.
pub struct RowNumbers(RowIterator);

enum RowIterator {
    All(Range<u64>),
    Few(vec::IntoIter<u64>),
    /// The bits of the rows that are left, of which none lies before `word`.
    Bits {
        bits: Vec<u64>,
        word: usize,
        left: usize,
    },
}

impl RowNumbers {
    pub(super) fn below(total: u64) -> Self {
        Self(RowIterator::All(0..total))
    }
}

impl Iterator for RowNumbers {
    type Item = u64;

    #[inline]
    fn next(&mut self) -> Option<u64> {
        match &mut self.0 {
            RowIterator::All(rows) => rows.next(),
            RowIterator::Few(rows) => rows.next(),
            RowIterator::Bits { bits, word, left } => {
                *left = left.checked_sub(1)?;
                *word += bits[*word..].iter().position(|&bits| bits != 0)?;
                let lowest = bits[*word].trailing_zeros();
                bits[*word] ^= 1 << lowest;
                Some(*word as u64 * WORD + u64::from(lowest))
            }
        }
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        match &self.0 {
            RowIterator::All(rows) => rows.size_hint(),
            RowIterator::Few(rows) => rows.size_hint(),
            RowIterator::Bits { left, .. } => (*left, Some(*left)),
        }
    }
}

impl ExactSizeIterator for RowNumbers {}
