//! Numbers the names of elements and attributes, so that each is checked once and compared as an integer.

use std::sync::{LazyLock, PoisonError, RwLock};

use foldhash::HashMap;
use smol_str::SmolStr;

use super::kernel::{Lanes, NAME_STOPS, WINDOW};
use super::signature::NameHash;
use super::syntax::{ScanResult, qualified_name};
use super::tag::declared_prefix;
use super::tape::Qualified;

/// A name as it is written. It means the same on every thread and in every document of the process,
/// as a tape may be read by another thread, or pass into another version of its document.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Symbol(u16);

impl Symbol {
    /// How many there can be. Documents with data in their names have names without end.
    pub const COUNT: usize = 1 << 14;
    /// Any name that is too long or came too late to get a number. Its text has to be looked at.
    pub const UNLISTED: Self = Self(0);
    /// What markup other than a start tag has.
    pub const NONE: Self = Self(1);

    #[inline(always)]
    pub fn number(self) -> u16 {
        self.0
    }

    /// Its number, in a form that the compiler knows to be below [`Self::COUNT`].
    #[inline(always)]
    pub fn index(self) -> usize {
        usize::from(self.0) % Self::COUNT
    }

    fn of(name: &str) -> Self {
        static ALL: LazyLock<RwLock<HashMap<SmolStr, Symbol>>> = LazyLock::new(RwLock::default);
        let next = |all: &HashMap<_, _>| Some(all.len() + 2).filter(|&next| next < Self::COUNT);
        let all = ALL.read().unwrap_or_else(PoisonError::into_inner);
        if let Some(settled) = all.get(name).or(next(&all).is_none().then_some(&Self::UNLISTED)) {
            return *settled;
        }
        drop(all);
        let mut all = ALL.write().unwrap_or_else(PoisonError::into_inner);
        next(&all)
            .map_or(Self::UNLISTED, |next| *all.entry(name.into()).or_insert(Self(next as u16)))
    }
}

/// A checked name in a tag.
#[derive(Clone, Copy)]
pub(super) struct CheckedName {
    pub end: usize,
    pub symbol: Symbol,
    pub hash: NameHash,
    /// What it would make of a tag as the name of an attribute.
    pub qualified: Qualified,
}

/// A name that has been met.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(super) struct CachedName {
    /// The name and the byte that ended it.
    written: [u8; WINDOW],
    pub hash: NameHash,
    pub symbol: Symbol,
    /// What it would make of a tag as the name of an attribute.
    pub qualified: Qualified,
}

impl CachedName {
    const FREE: Self = Self {
        written: [0; WINDOW],
        hash: NameHash::ZERO,
        symbol: Symbol::UNLISTED,
        qualified: Qualified::No,
    };
}

const SLOTS: usize = 1 << 10;
/// How many slots in a row may hold a name.
const PROBES: usize = 4;

/// The names that one scanner has met lately.
pub(super) struct NameCache(Box<[CachedName; SLOTS]>);

impl Default for NameCache {
    fn default() -> Self {
        Self(Box::new([CachedName::FREE; SLOTS]))
    }
}

impl NameCache {
    /// The name with which `window` starts and its length, if it is in one of the two slots that are tried first.
    #[inline(always)]
    pub fn get(&self, lanes: impl Lanes, window: &[u8; WINDOW]) -> Option<(usize, &CachedName)> {
        let length = lanes.length_before(window, &NAME_STOPS).min(WINDOW);
        let mut slot = first_slot(window, length);
        if lanes.common_length(window, &self.0[slot].written) <= length {
            std::hint::cold_path();
            slot ^= 1;
            if lanes.common_length(window, &self.0[slot].written) <= length {
                return None;
            }
        }
        Some((length % WINDOW, &self.0[slot]))
    }

    /// Checks the name at `at`. `role` says what a fault should call for.
    #[inline(always)]
    pub fn read(
        &mut self,
        lanes: impl Lanes,
        text: &str,
        at: usize,
        role: &str,
    ) -> ScanResult<CheckedName> {
        let rest = text.as_bytes().get(at..).unwrap_or_default();
        let window = rest.first_chunk().copied().unwrap_or_else(|| {
            let mut padded = [0; WINDOW];
            padded[..rest.len()].copy_from_slice(rest);
            padded
        });
        let length = lanes.length_before(&window, &NAME_STOPS).min(WINDOW);
        let slots: [_; PROBES] = std::array::from_fn(|probe| first_slot(&window, length) ^ probe);
        for slot in slots {
            let known = &self.0[slot];
            if lanes.common_length(&window, &known.written) > length {
                return Ok(CheckedName {
                    end: at + length,
                    symbol: known.symbol,
                    hash: known.hash,
                    qualified: known.qualified,
                });
            }
        }
        let written = qualified_name(text, at, role)?;
        let qualified = match declared_prefix(written) {
            Some(_) => Qualified::Declaring,
            None if written.contains(':') => Qualified::Prefixed,
            None => Qualified::No,
        };
        let (mut symbol, hash) = (Symbol::UNLISTED, NameHash::of(written));
        if written.len() == length && length < WINDOW {
            symbol = Symbol::of(written);
            let free = slots.into_iter().find(|&slot| self.0[slot].written[0] == 0);
            self.0[free.unwrap_or(slots[0])] =
                CachedName { written: window, hash, symbol, qualified };
        }
        Ok(CheckedName { end: at + written.len(), symbol, hash, qualified })
    }
}

/// For each length, a factor for each of the first two words of a window. Its low zero bits multiply
/// away the bytes that come after the name and the byte that ends it.
const FACTORS: [[u64; 2]; WINDOW + 1] = {
    let (mut factors, mut index, mut odd) = ([[0; 2]; WINDOW + 1], 0, 1_u64);
    while index < 2 * factors.len() {
        let (length, word) = (index / 2, index % 2);
        odd = odd.wrapping_mul(0x9E37_79B9_7F4A_7C15);
        factors[length][word] = odd.unbounded_shl(8 * (8 * word + 7).saturating_sub(length) as u32);
        index += 1;
    }
    factors
};

/// The first slot for the name of `length` bytes with which `window` starts.
#[inline(always)]
fn first_slot(window: &[u8; WINDOW], length: usize) -> usize {
    let word =
        |at: usize| u64::from_le_bytes(window.as_chunks().0[at]).wrapping_mul(FACTORS[length][at]);
    ((word(0) ^ word(1)) >> (u64::BITS - SLOTS.ilog2())) as usize
}
