//! The vector kernels: the only code of xcleave that may be `unsafe`.
#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;
mod references;
mod unescape;
mod utf8;

use std::sync::OnceLock;

pub(super) use references::CommonReference;
pub(super) use unescape::{Escaping, Unescape};
pub(super) use utf8::Utf8Buffer;

/// The bytes that one name or value test looks at.
pub(crate) const WINDOW: usize = 32;
/// The bytes that [`Lanes::marks`] answers for. It looks at one more.
pub(super) const BLOCK: usize = 64;
/// The bytes that [`Lanes::is_plain`] answers for.
const RUN: usize = 256;

/// A bit for some bytes of a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct BlockMarks {
    /// Each `<`, `]` before `>`, and forbidden control character.
    pub markup: u64,
    /// Each `&`.
    pub ampersands: u64,
}

/// What a kernel computes. Every kernel gives the same answers.
pub(crate) trait Lanes: Copy {
    /// What the scanner has to look at among the first 64 bytes.
    fn marks(self, block: &[u8; BLOCK + 1]) -> BlockMarks;
    /// How many leading bytes are not among `stops`.
    fn length_before(self, window: &[u8; WINDOW], stops: &ByteSet) -> usize;
    /// A bit for each byte that is in `set`.
    fn positions(self, block: &[u8; BLOCK], set: &ByteSet) -> u64;
    /// How many leading bytes are blanks or control characters, which in checked text are white space.
    fn blanks(self, window: &[u8; WINDOW]) -> usize;
    /// Whether all bytes are ASCII, and none is a carriage return.
    fn is_plain(self, run: &[u8; RUN]) -> bool;
    /// How many leading bytes are equal.
    fn common_length(self, a: &[u8; WINDOW], b: &[u8; WINDOW]) -> usize;

    /// Does `job` in a function of its own, which leaves the registers of a tight loop alone.
    #[inline(never)]
    fn run<J: KernelJob>(self, job: J) -> J::Output {
        job.run(self)
    }
}

/// The `N` bytes from `at` on. The offset cannot overflow, so that this is one comparison.
#[inline(always)]
pub(crate) fn window<const N: usize>(bytes: &[u8], at: u32) -> Option<&[u8; N]> {
    bytes.get(at as usize..(at as usize).checked_add(N)?)?.first_chunk()
}

/// Work that is compiled once for each kernel, so that the kernel's code is inlined into it.
pub(crate) trait KernelJob {
    type Output;
    fn run(self, lanes: impl Lanes) -> Self::Output;
}

/// A kernel that this processor can run.
#[derive(Clone, Copy, Debug)]
pub struct Kernel(KernelKind);

#[derive(Clone, Copy, Debug)]
enum KernelKind {
    #[cfg(target_arch = "x86_64")]
    Avx2(avx2::Avx2),
    #[cfg(target_arch = "aarch64")]
    Neon(neon::Neon),
    Portable,
}

impl Kernel {
    /// All that this processor can run, fastest first.
    pub fn available() -> Vec<Self> {
        let choices = [
            #[cfg(target_arch = "x86_64")]
            avx2::Avx2::detect().map(KernelKind::Avx2),
            #[cfg(target_arch = "aarch64")]
            neon::Neon::detect().map(KernelKind::Neon),
            Some(KernelKind::Portable),
        ];
        choices.into_iter().flatten().map(Self).collect()
    }

    /// The one that `XCLEAVE_KERNEL` names if the processor can run it, or else the fastest.
    #[inline]
    pub fn chosen() -> Self {
        static CHOSEN: OnceLock<Kernel> = OnceLock::new();
        *CHOSEN.get_or_init(|| {
            let (available, wanted) =
                (Self::available(), std::env::var("XCLEAVE_KERNEL").unwrap_or_default());
            available.iter().copied().find(|kernel| kernel.name() == wanted).unwrap_or(available[0])
        })
    }

    /// `avx2`, `neon` or `portable`.
    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            KernelKind::Avx2(_) => "avx2",
            #[cfg(target_arch = "aarch64")]
            KernelKind::Neon(_) => "neon",
            KernelKind::Portable => "portable",
        }
    }

    pub(crate) fn run<J: KernelJob>(self, job: J) -> J::Output {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            KernelKind::Avx2(lanes) => lanes.run(job),
            #[cfg(target_arch = "aarch64")]
            KernelKind::Neon(lanes) => lanes.run(job),
            KernelKind::Portable => portable::Portable.run(job),
        }
    }
}

/// Some ASCII bytes that differ in their low four bits, as a table over those in which just they find themselves.
pub(crate) struct ByteSet([u8; 16]);

/// What usually follows a name in a start tag.
pub(super) const NAME_STOPS: ByteSet = ByteSet::of(b" \t\n/=>");
/// The marks that are no control characters, and the control characters that are no marks.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
const EXCEPTIONS: ByteSet = ByteSet::of(b"<\t\n\r");
/// What may end an attribute value, or make it read other than it is written.
pub(super) const VALUE_STOPS: ByteSet = ByteSet::of(b"\"'<&\t\n\r");

impl ByteSet {
    pub(super) const fn of(mut bytes: &[u8]) -> Self {
        let mut table = [0; 16];
        table[0] = 1;
        while let [byte, rest @ ..] = bytes {
            assert!(byte.is_ascii() && table[(*byte & 15) as usize] <= 1);
            table[(*byte & 15) as usize] = *byte;
            bytes = rest;
        }
        Self(table)
    }
}

#[cfg(test)]
mod tests;
