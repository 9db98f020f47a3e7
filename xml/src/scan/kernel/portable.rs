//! The kernel for any processor, and the definition that tests hold the others against.

use super::{BLOCK, ByteSet, Lanes, WINDOW};
use crate::chars::is_space_byte;

#[derive(Clone, Copy)]
pub(super) struct Portable;

impl Lanes for Portable {
    #[inline]
    fn marks(self, block: &[u8; BLOCK + 1]) -> u64 {
        (0..BLOCK).fold(0, |bits, lane| {
            let byte = block[lane];
            let control = (byte < b' ') & !is_space_byte(byte);
            let mark = (byte == b'<')
                | (byte == b'&')
                | ((byte == b']') & (block[lane + 1] == b'>'))
                | control;
            bits | u64::from(mark) << lane
        })
    }

    #[inline]
    fn length_before(self, window: &[u8; WINDOW], stops: &ByteSet) -> usize {
        window.iter().take_while(|&&byte| !stops.has(byte)).count()
    }

    #[inline]
    fn positions(self, block: &[u8; BLOCK], set: &ByteSet) -> u64 {
        (0..BLOCK).fold(0, |bits, lane| bits | u64::from(set.has(block[lane])) << lane)
    }

    #[inline]
    fn first_two(self, block: &[u8; BLOCK], stops: &ByteSet) -> [usize; 2] {
        let mut found = (0..BLOCK).filter(|&lane| stops.has(block[lane]));
        [(); 2].map(|()| found.next().unwrap_or(BLOCK))
    }

    #[inline]
    fn blanks(self, window: &[u8; WINDOW]) -> usize {
        window.iter().take_while(|&&byte| byte <= b' ').count()
    }

    #[inline]
    fn common_length(self, a: &[u8; WINDOW], b: &[u8; WINDOW]) -> usize {
        a.iter().zip(b).take_while(|(a, b)| a == b).count()
    }
}
