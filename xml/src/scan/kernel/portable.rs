//! The kernel for any processor. Its loops have no branches, so the compiler can use what vectors there are.

use super::{BLOCK, BlockMarks, ByteSet, Lanes, RUN, WINDOW};

#[derive(Clone, Copy)]
pub(super) struct Portable;

/// A bit for each of `N` lanes that passes `test`.
#[inline(always)]
fn bits<const N: usize>(test: impl Fn(usize) -> bool) -> u64 {
    /// Moves the lowest bit of each byte of a word into its highest byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let mut flags = [0; N];
    for (lane, flag) in flags.iter_mut().enumerate() {
        *flag = u8::from(test(lane));
    }
    let mut bits = 0;
    for (index, word) in flags.as_chunks().0.iter().enumerate() {
        bits |= u64::from_le_bytes(*word).wrapping_mul(GATHER) >> 56 << (8 * index);
    }
    bits
}

/// Compares with each member, which for a constant set leaves only a few comparisons.
#[inline(always)]
fn is_among(set: &ByteSet, byte: u8) -> bool {
    let mut is_found = false;
    for (index, &member) in (0..).zip(&set.0) {
        is_found |= (member & 15 == index) & (member == byte);
    }
    is_found
}

impl Lanes for Portable {
    #[inline(always)]
    fn marks(self, block: &[u8; BLOCK + 1]) -> BlockMarks {
        let markup = bits::<BLOCK>(|lane| {
            let byte = block[lane];
            let control = (byte < b' ') & (byte != b'\t') & (byte != b'\n') & (byte != b'\r');
            (byte == b'<') | ((byte == b']') & (block[lane + 1] == b'>')) | control
        });
        BlockMarks { markup, ampersands: bits::<BLOCK>(|lane| block[lane] == b'&') }
    }

    #[inline(always)]
    fn length_before(self, window: &[u8; WINDOW], stops: &ByteSet) -> usize {
        (bits::<WINDOW>(|lane| is_among(stops, window[lane])) as u32).trailing_zeros() as usize
    }

    #[inline(always)]
    fn positions(self, block: &[u8; BLOCK], set: &ByteSet) -> u64 {
        bits::<BLOCK>(|lane| is_among(set, block[lane]))
    }

    #[inline(always)]
    fn blanks(self, window: &[u8; WINDOW]) -> usize {
        window.iter().take_while(|&&byte| byte <= b' ').count()
    }

    #[inline(always)]
    fn is_plain(self, run: &[u8; RUN]) -> bool {
        const ONES: u64 = u64::MAX / 255;
        let mut seen = 0;
        for word in run.as_chunks().0 {
            // Among ASCII bytes, only one that is zero after the `^` borrows.
            let word = u64::from_le_bytes(*word);
            seen |= word | (word ^ (ONES * u64::from(b'\r'))).wrapping_sub(ONES);
        }
        seen & (ONES << 7) == 0
    }

    #[inline(always)]
    fn common_length(self, a: &[u8; WINDOW], b: &[u8; WINDOW]) -> usize {
        for (index, (a, b)) in a.as_chunks().0.iter().zip(b.as_chunks().0).enumerate() {
            let difference = u64::from_le_bytes(*a) ^ u64::from_le_bytes(*b);
            if difference != 0 {
                return 8 * index + difference.trailing_zeros() as usize / 8;
            }
        }
        WINDOW
    }
}
