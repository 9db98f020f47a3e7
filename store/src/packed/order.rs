//! Brings the nodes of several columns into document order.

/// A node that has been read from a column.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ColumnNode {
    pub order_key: u32,
    /// Counts the columns that are read.
    pub column: u32,
    /// The length of its value.
    pub length: u32,
}

/// Below this many nodes, clearing the counters costs more than comparing.
const FEW: usize = 96;
const MOST_DIGIT_BITS: u32 = 11;

/// Sorts the columns, which follow each other, by order key, where all are below `order_keys`. A radix sort takes two
/// passes for a part of the usual size, however many columns there are, and has none of the branches of a merge, which
/// cannot be predicted. Two columns, which mostly are an element and its text, are merged: there the branches are
/// predictable.
pub(super) fn sort(nodes: &mut Vec<ColumnNode>, spare: &mut Vec<ColumnNode>, order_keys: u32) {
    let second = nodes.partition_point(|node| node.column == 0);
    if nodes.last().is_none_or(|last| last.column <= 1) {
        merge(nodes.split_at(second), spare);
        return std::mem::swap(nodes, spare);
    }
    if nodes.len() < FEW {
        return nodes.sort_unstable_by_key(|node| node.order_key);
    }
    let bits = order_keys.max(1).ilog2() + 1;
    let digit_bits = bits.div_ceil(bits.div_ceil(MOST_DIGIT_BITS));
    spare.resize(nodes.len(), ColumnNode::default());
    for shift in (0..bits).step_by(digit_bits as usize) {
        let mut starts = [0_u32; 1 << MOST_DIGIT_BITS];
        let digit = |node: &ColumnNode| {
            ((node.order_key >> shift) & ((1 << digit_bits) - 1)) as usize % (1 << MOST_DIGIT_BITS)
        };
        nodes.iter().for_each(|node| starts[digit(node)] += 1);
        let mut total = 0;
        for start in &mut starts[..1 << digit_bits] {
            total += std::mem::replace(start, total);
        }
        for node in nodes.iter() {
            let start = &mut starts[digit(node)];
            spare[*start as usize] = *node;
            *start += 1;
        }
        std::mem::swap(nodes, spare);
    }
}

fn merge((first, mut second): (&[ColumnNode], &[ColumnNode]), out: &mut Vec<ColumnNode>) {
    out.clear();
    for node in first {
        while let [earlier, rest @ ..] = second
            && earlier.order_key < node.order_key
        {
            out.push(*earlier);
            second = rest;
        }
        out.push(*node);
    }
    out.extend_from_slice(second);
}
