//! Which codes may be written under the label of an encoding.
//!
//! encoding_rs reads a label as the largest encoding that goes by it: ISO-8859-1 as windows-1252, GB2312 as GB18030.
//! Other parsers take the label at its word. The gaps here are the codes that the codecs of Python or Java refuse,
//! or read as another character.

use std::ops::RangeInclusive;

use encoding_rs::{
    BIG5, EUC_JP, EUC_KR, Encoding, GB18030, GBK, ISO_2022_JP, KOI8_U, SHIFT_JIS, WINDOWS_874,
    WINDOWS_1252, WINDOWS_1254, WINDOWS_1255, X_MAC_CYRILLIC,
};

/// The part of an encoding of encoding_rs that a label stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Repertoire {
    pub name: &'static str,
    /// Codes, as numbers with the first byte highest.
    gaps: &'static [RangeInclusive<u32>],
    /// Whether each byte of a code is from A1 on, as in EUC.
    is_euc: bool,
}

impl Repertoire {
    pub const ASCII: Self = Self::without("US-ASCII", &[0x80..=0xFF]);

    /// All that the encoding has.
    pub const fn whole(name: &'static str) -> Self {
        Self::without(name, &[])
    }

    const fn without(name: &'static str, gaps: &'static [RangeInclusive<u32>]) -> Self {
        Self { name, gaps, is_euc: false }
    }

    const fn euc(name: &'static str, gaps: &'static [RangeInclusive<u32>]) -> Self {
        Self { name, gaps, is_euc: true }
    }

    /// What a label of `encoding`, in lower case, stands for.
    #[rustfmt::skip]
    pub fn of(label: &str, encoding: &'static Encoding) -> Self {
        let says = |words: &[&str]| words.iter().any(|word| label.contains(word));
        let is = |other| encoding == other;
        match encoding.name() {
            _ if says(&["ascii", "ansi_x3"]) => Self::ASCII,
            _ if is(WINDOWS_1252) && !says(&["1252"]) => Self::without("ISO-8859-1", &[0x80..=0x9F]),
            _ if is(WINDOWS_1254) && !says(&["1254"]) => Self::without("ISO-8859-9", &[0x80..=0x9F]),
            _ if is(WINDOWS_874) && says(&["tis"]) => Self::without("TIS-620", &[0x80..=0xA0]),
            _ if is(WINDOWS_874) && !says(&["874"]) => Self::without("ISO-8859-11", &[0x80..=0x9F]),
            name if is(WINDOWS_1255) => Self::without(name, &[0xCA..=0xCA]),
            name if is(KOI8_U) => Self::without(name, &[0xAE..=0xAE, 0xBE..=0xBE]),
            name if is(X_MAC_CYRILLIC) => Self::without(name, &[0xA2..=0xA2, 0xB6..=0xB6, 0xFF..=0xFF]),
            _ if is(GBK) && !says(&["gbk", "936"]) => Self::euc("GB2312", &[
                0xA1A4..=0xA1A4, 0xA1AA..=0xA1AA, 0xA2A1..=0xA2B0, 0xA6D9..=0xA6FE, 0xA8BB..=0xA8C4,
            ]),
            name if is(GBK) => Self::without(name, &[
                0x80..=0x80, 0xA6D9..=0xA6DF, 0xA6EC..=0xA6ED, 0xA6F3..=0xA6F3, 0xA892..=0xA892, 0xA8BC..=0xA8BC,
                0xA8BF..=0xA8BF, 0xA989..=0xA995, 0xFE50..=0xFEFE,
            ]),
            name if is(GB18030) => Self::without(name, &[
                0xA6D9..=0xA6DF, 0xA6EC..=0xA6ED, 0xA6F3..=0xA6F3, 0xA8BC..=0xA8BC, 0xFE59..=0xFE59, 0xFE61..=0xFE61,
                0xFE66..=0xFE67, 0xFE6D..=0xFE6D, 0xFE7E..=0xFE7E, 0xFE90..=0xFE90, 0xFEA0..=0xFEA0,
            ]),
            _ if is(SHIFT_JIS) && says(&["932", "31j"]) => Self::whole("windows-31j"),
            name if is(SHIFT_JIS) => Self::without(name, &[
                0x815C..=0x815C, 0x8160..=0x8161, 0x817C..=0x817C, 0x8191..=0x8192, 0x81CA..=0x81CA, 0x8740..=0x879C,
                0xED40..=0xFCFC,
            ]),
            name if is(EUC_JP) => Self::without(name, &[
                0xA1BD..=0xA1BD, 0xA1C1..=0xA1C2, 0xA1DD..=0xA1DD, 0xA1F1..=0xA1F2, 0xA2CC..=0xA2CC, 0xADA1..=0xADFE,
                0xF9A1..=0xFCFE,
            ]),
            name if is(ISO_2022_JP) => Self::without(name, &[
                0x213D..=0x213D, 0x2141..=0x2142, 0x215D..=0x215D, 0x2171..=0x2172, 0x224C..=0x224C, 0x2D21..=0x2D7E,
                0x7921..=0x7C7E,
            ]),
            _ if is(EUC_KR) && says(&["949"]) => Self::whole("windows-949"),
            name if is(EUC_KR) => Self::euc(name, &[0xA4D4..=0xA4D4]),
            _ if is(BIG5) && says(&["hkscs"]) => Self::without("Big5-HKSCS", &[
                0xA145..=0xA145, 0xA14E..=0xA14E, 0xA15A..=0xA15A, 0xA1C2..=0xA1C3, 0xA1C5..=0xA1C5, 0xA1E3..=0xA1E3,
                0xA1F2..=0xA1F3, 0xA1FE..=0xA242, 0xA244..=0xA244, 0xA246..=0xA247, 0xA3C0..=0xA3FE, 0xC6CF..=0xC6CF,
                0xC6D3..=0xC6D3, 0xC6D5..=0xC6D5, 0xC6D7..=0xC6D7, 0xC6DF..=0xC6DF, 0xFB48..=0xFB48, 0xFBF9..=0xFBF9,
                0xFC6C..=0xFC6C, 0xFE52..=0xFE52,
            ]),
            name if is(BIG5) => Self::without(name, &[
                0xA145..=0xA145, 0xA14E..=0xA14E, 0xA15A..=0xA15A, 0xA1C2..=0xA1C3, 0xA1C5..=0xA1C5, 0xA1E3..=0xA1E3,
                0xA1F2..=0xA1F3, 0xA1FE..=0xA242, 0xA244..=0xA244, 0xA246..=0xA247, 0xA3C0..=0xA3FE, 0xC6A1..=0xC8FE,
                0xF9D6..=0xFEFE,
            ]),
            name => Self::whole(name),
        }
    }

    /// Whether it has `c`, which is not ASCII and which encoding_rs writes as `bytes`.
    pub fn has(&self, c: char, bytes: &[u8]) -> bool {
        let bytes = if let [0x1B, _, _, shifted @ ..] = bytes { shifted } else { bytes };
        let code = bytes.iter().fold(0, |code, &byte| code << 8 | u32::from(byte));
        let is_filler = match c {
            // encoding_rs fills unassigned codes with controls and private characters.
            '\u{80}'..='\u{9F}' => !self.name.starts_with("ISO-8859"),
            '\u{E000}'..='\u{F8FF}' => bytes.len() > 1,
            _ => false,
        };
        !is_filler
            && (!self.is_euc || bytes.iter().all(|&byte| byte >= 0xA1))
            && !self.gaps.iter().any(|gap| gap.contains(&code))
    }
}
