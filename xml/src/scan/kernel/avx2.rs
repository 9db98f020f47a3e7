//! The kernel for x86-64 processors with AVX2.

use std::arch::x86_64::*;

use super::{BLOCK, BlockMarks, ByteSet, EXCEPTIONS, KernelJob, Lanes, RUN, WINDOW};

/// Proof that the processor has the features that this kernel needs.
#[derive(Clone, Copy, Debug)]
pub(super) struct Avx2(());

impl Avx2 {
    pub(super) fn detect() -> Option<Self> {
        let present = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("popcnt");
        present.then_some(Self(()))
    }

    #[inline(always)]
    fn load(self, bytes: &[u8]) -> __m256i {
        // SAFETY: `self` proves AVX2, and the slice has the 32 bytes that are read.
        unsafe { _mm256_loadu_si256(bytes[..32].as_ptr().cast()) }
    }

    /// Sets the lanes whose bytes are in `set`.
    #[inline(always)]
    fn among(self, set: &ByteSet, bytes: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2, and the table has the 16 bytes that are read.
        unsafe {
            let table = _mm256_broadcastsi128_si256(_mm_loadu_si128(set.0.as_ptr().cast()));
            _mm256_cmpeq_epi8(_mm256_shuffle_epi8(table, bytes), bytes)
        }
    }

    #[inline(always)]
    fn half_positions(self, half: &[u8], set: &ByteSet) -> u64 {
        // SAFETY: `self` proves AVX2, and nothing here touches memory.
        let bits = unsafe { _mm256_movemask_epi8(self.among(set, self.load(half))) };
        opaque((bits as u32).into())
    }

    /// The bits of the markup and of the ampersands.
    #[inline(always)]
    fn half_marks(self, half: &[u8]) -> [u64; 2] {
        let (bytes, next) = (self.load(half), self.load(&half[1..]));
        // SAFETY: `self` proves AVX2, and nothing here touches memory.
        unsafe {
            let low = _mm256_cmpeq_epi8(_mm256_min_epu8(bytes, _mm256_set1_epi8(0x1F)), bytes);
            let closing = _mm256_and_si256(
                _mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(b']' as i8)),
                _mm256_cmpeq_epi8(next, _mm256_set1_epi8(b'>' as i8)),
            );
            let marks =
                _mm256_or_si256(_mm256_xor_si256(self.among(&EXCEPTIONS, bytes), low), closing);
            let ampersands = _mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(b'&' as i8));
            [
                opaque((_mm256_movemask_epi8(marks) as u32).into()),
                opaque((_mm256_movemask_epi8(ampersands) as u32).into()),
            ]
        }
    }
}

/// Hides from the optimizer that `bits` came from a vector. Left to itself it joins two masks as a
/// vector of 64 booleans, one lane at a time, which makes the whole scan three times slower.
#[inline(always)]
fn opaque(mut bits: u64) -> u64 {
    // SAFETY: the assembly is a comment, and does nothing.
    unsafe {
        std::arch::asm!("/* {0} */", inout(reg) bits, options(pure, nomem, nostack, preserves_flags))
    };
    bits
}

impl Lanes for Avx2 {
    #[inline(always)]
    fn run<J: KernelJob>(self, job: J) -> J::Output {
        #[inline(never)]
        #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
        fn with_features<J: KernelJob>(lanes: Avx2, job: J) -> J::Output {
            job.run(lanes)
        }
        // SAFETY: `self` exists only if `detect` found these features.
        unsafe { with_features(self, job) }
    }

    #[inline(always)]
    fn marks(self, block: &[u8; BLOCK + 1]) -> BlockMarks {
        let (low, high) = (self.half_marks(block), self.half_marks(&block[32..]));
        BlockMarks { markup: low[0] | high[0] << 32, ampersands: low[1] | high[1] << 32 }
    }

    #[inline(always)]
    fn length_before(self, window: &[u8; WINDOW], stops: &ByteSet) -> usize {
        // SAFETY: `self` proves AVX2, and nothing here touches memory.
        unsafe { _mm256_movemask_epi8(self.among(stops, self.load(window))) }.trailing_zeros()
            as usize
    }

    #[inline(always)]
    fn positions(self, block: &[u8; BLOCK], set: &ByteSet) -> u64 {
        self.half_positions(block, set) | self.half_positions(&block[32..], set) << 32
    }

    #[inline(always)]
    fn blanks(self, window: &[u8; WINDOW]) -> usize {
        // SAFETY: `self` proves AVX2, and nothing here touches memory.
        unsafe {
            let to_top_bit = _mm256_set1_epi8(0x7F - b' ' as i8);
            _mm256_movemask_epi8(_mm256_adds_epu8(self.load(window), to_top_bit))
        }
        .trailing_zeros() as usize
    }

    #[inline(always)]
    fn is_plain(self, run: &[u8; RUN]) -> bool {
        // SAFETY: `self` proves AVX2, and nothing here touches memory.
        unsafe {
            let mut seen = _mm256_setzero_si256();
            for window in run.as_chunks::<WINDOW>().0 {
                let bytes = self.load(window);
                let returns = _mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(b'\r' as i8));
                seen = _mm256_or_si256(seen, _mm256_or_si256(bytes, returns));
            }
            _mm256_movemask_epi8(seen) == 0
        }
    }

    #[inline(always)]
    fn common_length(self, a: &[u8; WINDOW], b: &[u8; WINDOW]) -> usize {
        // SAFETY: `self` proves AVX2, and nothing here touches memory.
        let equal = unsafe { _mm256_movemask_epi8(_mm256_cmpeq_epi8(self.load(a), self.load(b))) };
        equal.trailing_ones() as usize
    }
}
