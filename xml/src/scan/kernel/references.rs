//! The references that escaped text is full of. One look-up without a branch tells them apart.

/// Each is at most eight bytes long, and stands for an ASCII character.
const COMMON: [(&str, u8); 14] = [
    ("&lt;", b'<'),
    ("&gt;", b'>'),
    ("&amp;", b'&'),
    ("&quot;", b'"'),
    ("&apos;", b'\''),
    ("&#xA;", b'\n'),
    ("&#xD;", b'\r'),
    ("&#x9;", b'\t'),
    ("&#10;", b'\n'),
    ("&#13;", b'\r'),
    ("&#9;", b'\t'),
    ("&#34;", b'"'),
    ("&#39;", b'\''),
    ("&#039;", b'\''),
];

const SLOTS: usize = 32;

/// A factor that gives each of them a slot of its own, and the slots.
const PERFECT_HASH: (u32, [CommonReference; SLOTS]) = {
    let mut factor = 1_u32;
    'search: loop {
        factor = factor.wrapping_mul(0x9E37_79B9);
        let (mut table, mut rest) = ([CommonReference::NONE; SLOTS], COMMON.as_slice());
        while let [(written, byte), others @ ..] = rest {
            let mut bytes = [0; 8];
            bytes.split_at_mut(written.len()).0.copy_from_slice(written.as_bytes());
            let (word, length) = (u64::from_le_bytes(bytes), written.len() as u8);
            if table[slot(word, factor)].length != 0 {
                continue 'search;
            }
            assert!(byte.is_ascii() && written.is_ascii());
            let shift = 64 - 8 * length;
            table[slot(word, factor)] =
                CommonReference { shifted: word << shift, shift, length, byte: *byte };
            rest = others;
        }
        break (factor, table);
    }
};

/// A reference in ASCII to an ASCII character.
#[derive(Clone, Copy)]
pub(in crate::scan) struct CommonReference {
    /// Its bytes as the high end of a word, and how far they are shifted for that.
    shifted: u64,
    shift: u8,
    pub(super) length: u8,
    pub(super) byte: u8,
}

impl CommonReference {
    /// It matches nothing, since a shifted word is even.
    const NONE: Self = Self { shifted: 1, shift: 8, length: 0, byte: 0 };

    #[inline(always)]
    pub fn at_start_of(bytes: &[u8; 8]) -> Option<&'static Self> {
        let word = u64::from_le_bytes(*bytes);
        static TABLE: [CommonReference; SLOTS] = PERFECT_HASH.1;
        let reference = &TABLE[slot(word, PERFECT_HASH.0)];
        (word.wrapping_shl(reference.shift.into()) == reference.shifted).then_some(reference)
    }
}

/// It depends on the first four bytes alone.
#[inline(always)]
const fn slot(word: u64, factor: u32) -> usize {
    ((word as u32).wrapping_mul(factor) >> (u32::BITS - SLOTS.ilog2())) as usize
}
