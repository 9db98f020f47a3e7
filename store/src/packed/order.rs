//! Brings the nodes of several columns into document order.

/// A node that has been read from a column.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Entry {
    pub place: u32,
    /// Counts the columns that are read.
    pub column: u32,
    /// The length of its value.
    pub length: u32,
}

/// Below this many entries, clearing the counters costs more than comparing.
const FEW: usize = 96;
const MOST_DIGIT_BITS: u32 = 11;

/// Sorts the columns, which follow each other, by place, where all are below `places`. A radix sort takes two passes
/// for a part of the usual size, however many columns there are, and has none of the branches of a merge, which cannot be
/// predicted. They can for two columns, which mostly are an element and its text.
pub(super) fn sort(entries: &mut Vec<Entry>, spare: &mut Vec<Entry>, places: u32) {
    let second = entries.partition_point(|entry| entry.column == 0);
    if entries.last().is_none_or(|last| last.column <= 1) {
        merge(entries.split_at(second), spare);
        return std::mem::swap(entries, spare);
    }
    if entries.len() < FEW {
        return entries.sort_unstable_by_key(|entry| entry.place);
    }
    let bits = places.max(1).ilog2() + 1;
    let digit_bits = bits.div_ceil(bits.div_ceil(MOST_DIGIT_BITS));
    spare.resize(entries.len(), Entry::default());
    for shift in (0..bits).step_by(digit_bits as usize) {
        let mut starts = [0_u32; 1 << MOST_DIGIT_BITS];
        let digit = |entry: &Entry| {
            ((entry.place >> shift) & ((1 << digit_bits) - 1)) as usize % (1 << MOST_DIGIT_BITS)
        };
        entries.iter().for_each(|entry| starts[digit(entry)] += 1);
        let mut total = 0;
        for start in &mut starts[..1 << digit_bits] {
            total += std::mem::replace(start, total);
        }
        for entry in entries.iter() {
            let start = &mut starts[digit(entry)];
            spare[*start as usize] = *entry;
            *start += 1;
        }
        std::mem::swap(entries, spare);
    }
}

fn merge((first, mut second): (&[Entry], &[Entry]), out: &mut Vec<Entry>) {
    out.clear();
    for entry in first {
        while let [earlier, rest @ ..] = second
            && earlier.place < entry.place
        {
            out.push(*earlier);
            second = rest;
        }
        out.push(*entry);
    }
    out.extend_from_slice(second);
}
