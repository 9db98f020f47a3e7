//! The keys of posting lists, and postings as integers that sort into the stored order.

use xcleave_atomic::parse_double;
use xcleave_store::checksum;
use xcleave_xml::QName;

use crate::contexts::ContextId;

/// The longest value that has a key although it runs across markup.
pub(crate) const SHORT_VALUE: usize = 256;
/// Numerals up to this length have no key but that of their number. Longer ones may share it with many others.
const SHORT_NUMERAL: usize = 15;

/// The number of a unit in its volume.
pub(crate) type UnitId = u16;

/// The three sections of a volume, in their order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PostingTable {
    /// What each unit has in each context.
    Summaries,
    /// The units of each value and word.
    Units,
    /// The nodes of each name, value and word.
    Ids,
}

/// Names a list. Most keys are hashes; two that collide only make a search find too much.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct TermKey(pub u32);

/// A key, a context and a unit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Posting(pub u64);

/// The place of an element in the tree of its unit. An attribute or a text node has that of its element.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct StructuralId {
    /// Its number in document order.
    pub start: u32,
    /// The nodes of its subtree.
    pub size: u32,
    pub depth: u32,
}

impl TermKey {
    pub fn word(word: &str) -> Self {
        Self::hashed(1, word.as_bytes())
    }

    /// Of a value that equals `text` as a string.
    pub fn value(text: &str) -> Self {
        Self::of_value(text, parse_double(text))
    }

    /// The same, given the number that the text reads as.
    pub fn of_value(text: &str, number: Option<f64>) -> Self {
        match number {
            Some(number) if text.len() <= SHORT_NUMERAL => Self::number(number),
            _ => Self::hashed(2, text.as_bytes()),
        }
    }

    /// Of a value that equals `number` as an `xs:double`.
    pub fn number(number: f64) -> Self {
        // Adding zero makes the two zeros one.
        let bits = if number.is_nan() { u64::MAX } else { (number + 0.0).to_bits() };
        Self::hashed(3, &bits.to_le_bytes())
    }

    /// Of the elements that have an attribute with this local name.
    pub fn attributes(name: &QName) -> Self {
        Self::hashed(4, name.local().as_bytes())
    }

    /// Of the elements with this local name, or without one of the document.
    pub fn elements(name: Option<&QName>) -> Self {
        Self(name.map_or(0, |name| Self::attributes(name).0) | 1)
    }

    /// Whether its list has whole identifiers, and not just their starts.
    pub fn is_of_elements(self) -> bool {
        self.0 & 1 == 1
    }

    #[inline]
    fn hashed(kind: u32, bytes: &[u8]) -> Self {
        Self((checksum(bytes) as u32).wrapping_add(kind << 1) & !1)
    }
}

impl Posting {
    #[inline]
    pub fn new(key: TermKey, context: ContextId, unit: UnitId) -> Self {
        Self(u64::from(key.0) << 32 | u64::from(context) << 16 | u64::from(unit))
    }

    #[inline]
    pub fn key(self) -> TermKey {
        TermKey((self.0 >> 32) as u32)
    }

    #[inline]
    pub fn context(self) -> ContextId {
        (self.0 >> 16) as ContextId
    }

    #[inline]
    pub fn unit(self) -> UnitId {
        self.0 as UnitId
    }
}

impl StructuralId {
    /// The most nodes, and the greatest depth, that fit [`Self::pack`].
    pub const MOST_NODES: usize = (1 << 24) - 1;
    pub const DEEPEST: usize = (1 << 16) - 1;

    pub fn pack(self) -> u64 {
        u64::from(self.start) << 40 | u64::from(self.size) << 16 | u64::from(self.depth)
    }

    pub fn unpack(bits: u64) -> Self {
        Self {
            start: (bits >> 40) as u32,
            size: (bits >> 16) as u32 & 0xFF_FFFF,
            depth: bits as u32 & 0xFFFF,
        }
    }
}
