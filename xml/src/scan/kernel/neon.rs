//! The kernel for 64-bit ARM processors.

use std::arch::aarch64::*;

use super::{BLOCK, BlockMarks, ByteSet, EXCEPTIONS, Lanes, RUN, WINDOW};

/// Proof that the processor has NEON, with its lanes in the order that this kernel assumes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Neon(());

impl Neon {
    pub(super) fn detect() -> Option<Self> {
        (cfg!(target_endian = "little") && std::arch::is_aarch64_feature_detected!("neon"))
            .then_some(Self(()))
    }

    #[inline(always)]
    fn load(self, bytes: &[u8]) -> uint8x16_t {
        // SAFETY: `self` proves NEON, and the slice has the 16 bytes that are read.
        unsafe { vld1q_u8(bytes[..16].as_ptr()) }
    }

    /// Sets the lanes whose bytes are in `set`.
    #[inline(always)]
    fn among(self, set: &ByteSet, bytes: uint8x16_t) -> uint8x16_t {
        // SAFETY: `self` proves NEON, and nothing here touches memory.
        unsafe { vceqq_u8(vqtbl1q_u8(self.load(&set.0), vandq_u8(bytes, vdupq_n_u8(15))), bytes) }
    }

    /// Sets the lanes of the marks among 16 bytes.
    #[inline(always)]
    fn quarter_marks(self, quarter: &[u8]) -> uint8x16_t {
        let (bytes, next) = (self.load(quarter), self.load(&quarter[1..]));
        // SAFETY: `self` proves NEON, and nothing here touches memory.
        unsafe {
            let single =
                veorq_u8(self.among(&EXCEPTIONS, bytes), vcltq_u8(bytes, vdupq_n_u8(b' ')));
            let closing =
                vandq_u8(vceqq_u8(bytes, vdupq_n_u8(b']')), vceqq_u8(next, vdupq_n_u8(b'>')));
            vorrq_u8(single, closing)
        }
    }

    /// A bit for each lane that `quarter` sets in the four quarters of a block.
    #[inline(always)]
    fn bits(self, quarter: impl Fn(usize) -> uint8x16_t) -> u64 {
        let weights = self.load(&[1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128]);
        // SAFETY: `self` proves NEON, and nothing here touches memory.
        unsafe {
            let [a, b, c, d] = [0, 16, 32, 48].map(|at| vandq_u8(quarter(at), weights));
            let sums = vpaddq_u8(vpaddq_u8(a, b), vpaddq_u8(c, d));
            vgetq_lane_u64::<0>(vreinterpretq_u64_u8(vpaddq_u8(sums, sums)))
        }
    }

    /// How many lanes of the two halves of a window come before the first that `stops` sets.
    #[inline(always)]
    fn run_length(self, stops: impl Fn(usize) -> uint8x16_t) -> usize {
        // SAFETY: `self` proves NEON, and nothing here touches memory.
        let nibbles = |lanes| unsafe {
            vget_lane_u64::<0>(vreinterpret_u64_u8(vshrn_n_u16::<4>(vreinterpretq_u16_u8(lanes))))
        };
        match nibbles(stops(0)) {
            0 => 16 + nibbles(stops(16)).trailing_zeros() as usize / 4,
            first => first.trailing_zeros() as usize / 4,
        }
    }
}

impl Lanes for Neon {
    #[inline(always)]
    fn marks(self, block: &[u8; BLOCK + 1]) -> BlockMarks {
        BlockMarks {
            markup: self.bits(|at| self.quarter_marks(&block[at..])),
            // SAFETY: `self` proves NEON, and nothing here touches memory.
            ampersands: self
                .bits(|at| unsafe { vceqq_u8(self.load(&block[at..]), vdupq_n_u8(b'&')) }),
        }
    }

    #[inline(always)]
    fn positions(self, block: &[u8; BLOCK], set: &ByteSet) -> u64 {
        self.bits(|at| self.among(set, self.load(&block[at..])))
    }

    #[inline(always)]
    fn length_before(self, window: &[u8; WINDOW], stops: &ByteSet) -> usize {
        self.run_length(|at| self.among(stops, self.load(&window[at..])))
    }

    #[inline(always)]
    fn blanks(self, window: &[u8; WINDOW]) -> usize {
        // SAFETY: `self` proves NEON, and nothing here touches memory.
        self.run_length(|at| unsafe { vcgtq_u8(self.load(&window[at..]), vdupq_n_u8(b' ')) })
    }

    #[inline(always)]
    fn is_plain(self, run: &[u8; RUN]) -> bool {
        // SAFETY: `self` proves NEON, and nothing here touches memory.
        unsafe {
            let mut seen = vdupq_n_u8(0);
            for quarter in run.as_chunks::<16>().0 {
                let bytes = self.load(quarter);
                seen = vorrq_u8(seen, vorrq_u8(bytes, vceqq_u8(bytes, vdupq_n_u8(b'\r'))));
            }
            vmaxvq_u8(seen).is_ascii()
        }
    }

    #[inline(always)]
    fn common_length(self, a: &[u8; WINDOW], b: &[u8; WINDOW]) -> usize {
        // SAFETY: `self` proves NEON, and nothing here touches memory.
        self.run_length(|at| unsafe {
            vmvnq_u8(vceqq_u8(self.load(&a[at..]), self.load(&b[at..])))
        })
    }
}
