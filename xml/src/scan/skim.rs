//! Passes over whole elements by counting brackets, and checks nothing. That is several times as fast as a scan.

use super::kernel::{BLOCK, ByteSet, Kernel, KernelJob, Lanes};

/// What some bytes do to the elements that are open, if they are part of a well-formed document.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Skimmed {
    /// How many bytes those are. They leave no element of their own open, and a start tag follows them.
    pub length: usize,
    /// How many elements end in them that were open before.
    pub closed: usize,
}

/// Takes as much as it can of `bytes`, which start outside all markup. It stops before a comment, a CDATA section or an
/// instruction, and before a `>` that ends no tag, since brackets say nothing there.
pub fn skim(kernel: Kernel, bytes: &[u8]) -> Skimmed {
    kernel.run(Skim(bytes))
}

struct Skim<'a>(&'a [u8]);

impl KernelJob for Skim<'_> {
    type Output = Skimmed;

    #[inline(always)]
    fn run(self, lanes: impl Lanes) -> Skimmed {
        let (mut skimmed, mut closed, mut depth) = (Skimmed::default(), 0, 0);
        // The number of `<` less that of `>`, and the top bits of the block before.
        let (mut balance, mut carries) = (0_i64, [0; 2]);
        for (index, block) in self.0.as_chunks::<BLOCK>().0.iter().enumerate() {
            let left = lanes.positions(block, const { &ByteSet::of(b"<") });
            let right = lanes.positions(block, const { &ByteSet::of(b">") });
            let slash = lanes.positions(block, const { &ByteSet::of(b"/") });
            let (after_left, after_slash) = (left << 1 | carries[0], slash << 1 | carries[1]);
            if after_left & lanes.positions(block, const { &ByteSet::of(b"!?") }) != 0 {
                break;
            }
            let (opens, closes) = (after_left & !slash, after_left & slash | after_slash & right);
            let mut events = opens | closes;
            // An end that comes next after a start leads no further out. The carry of the sum finds those.
            let outward = closes & !(!events).wrapping_add(opens << 1);
            if outward.count_ones() < depth {
                (depth, events) = (depth + opens.count_ones() - closes.count_ones(), 0);
            }
            while events != 0 {
                let (at, before) = (events.trailing_zeros() as usize, !events & (events - 1));
                events &= events - 1;
                match (opens >> at & 1 == 1, depth) {
                    (true, 0) if balance + excess(left & before, right & before) != 1 => {
                        return skimmed;
                    }
                    (true, 0) => {
                        (skimmed, depth) = (Skimmed { length: index * BLOCK + at - 1, closed }, 1)
                    }
                    (true, _) => depth += 1,
                    (false, 0) => closed += 1,
                    (false, _) => depth -= 1,
                }
            }
            balance += excess(left, right);
            carries = [left >> 63, slash >> 63];
        }
        skimmed
    }
}

#[inline(always)]
fn excess(bits: u64, others: u64) -> i64 {
    i64::from(bits.count_ones()) - i64::from(others.count_ones())
}
