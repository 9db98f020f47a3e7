//! The kernel for any processor, and the definition that tests hold the others against.

use super::{BLOCK, Lanes, WINDOW};
use crate::chars::is_space_byte;

#[derive(Clone, Copy)]
pub(super) struct Portable;

pub(super) const fn is_plain_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-' | b'.')
}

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
    fn name_length(self, window: &[u8; WINDOW]) -> usize {
        window.iter().take_while(|&&byte| is_plain_name_byte(byte)).count()
    }

    #[inline]
    fn value_length(self, window: &[u8; WINDOW], quote: u8) -> usize {
        window.iter().take_while(|&&byte| byte != quote && byte != b'<').count()
    }

    #[inline]
    fn common_length(self, a: &[u8; WINDOW], b: &[u8; WINDOW]) -> usize {
        a.iter().zip(b).take_while(|(a, b)| a == b).count()
    }
}
