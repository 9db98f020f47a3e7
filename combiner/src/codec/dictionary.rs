//! Numbers that stand for names and URIs.

use std::hash::{BuildHasher, Hash};
use std::marker::PhantomData;
use std::sync::{Arc, PoisonError, RwLock};

use foldhash::HashMap;
use foldhash::fast::FixedState;
use hashbrown::HashTable;
use smol_str::SmolStr;
use xcleave_xml::QName;
use xcleave_xml::wire::{put, put_bytes, take_as, take_str};

/// The memory of an entry besides its text.
const ENTRY_SIZE: usize = 96;
/// The number that precedes a symbol that is spelled out.
const SPELLED: u32 = 0;

/// A value that repeats often enough to be given a number.
pub(super) trait DictionaryEntry: Clone + Hash {
    fn write(&self, out: &mut Vec<u8>);
    fn read(input: &mut &[u8]) -> Option<Self>;
    fn is_identical(&self, other: &Self) -> bool;
}

impl DictionaryEntry for QName {
    fn write(&self, out: &mut Vec<u8>) {
        for part in [self.prefix(), self.uri(), self.local()] {
            put_bytes(out, part.as_bytes());
        }
    }

    fn read(input: &mut &[u8]) -> Option<Self> {
        Some(QName::new(take_str(input)?, take_str(input)?, take_str(input)?))
    }

    #[inline]
    fn is_identical(&self, other: &Self) -> bool {
        // Clones share their text, and the names in the trees of one thread are mostly clones.
        std::ptr::eq(self.lexical(), other.lexical())
            || (self.lexical() == other.lexical() && self.uri() == other.uri())
    }
}

impl DictionaryEntry for SmolStr {
    #[inline]
    fn write(&self, out: &mut Vec<u8>) {
        put_bytes(out, self.as_bytes());
    }

    fn read(input: &mut &[u8]) -> Option<Self> {
        take_str(input).map(Self::from)
    }

    fn is_identical(&self, other: &Self) -> bool {
        self == other
    }
}

/// The spellings of symbols, numbered from 1.
pub(super) struct Dictionary<T>(RwLock<Spellings>, PhantomData<T>);

#[derive(Default)]
struct Spellings {
    numbers: HashMap<Arc<[u8]>, u32>,
    list: Vec<Arc<[u8]>>,
    /// The bytes that are left for more.
    room: usize,
}

/// The symbols that one encoder has met.
pub(super) type EncoderCache<T> = HashTable<(T, u32)>;

/// One decoder's own copies of symbols, so that threads do not count references to the same ones.
pub(super) type DecoderCache<T> = Vec<Option<T>>;

impl<T: DictionaryEntry> Dictionary<T> {
    /// A dictionary that spells out all further symbols once it holds `room` bytes.
    pub fn new(room: usize) -> Self {
        Self(RwLock::new(Spellings { room, ..Spellings::default() }), PhantomData)
    }

    #[inline]
    pub fn write(&self, symbol: &T, known: &mut EncoderCache<T>, out: &mut Vec<u8>) {
        let hash = |symbol: &T| FixedState::default().hash_one(symbol);
        if let Some((_, number)) = known.find(hash(symbol), |(own, _)| own.is_identical(symbol)) {
            return put(out, (*number).into());
        }
        let mut spelling = Vec::new();
        symbol.write(&mut spelling);
        let number = self.enter(&spelling);
        put(out, number.into());
        if number == SPELLED {
            out.extend_from_slice(&spelling);
        } else {
            known.insert_unique(hash(symbol), (symbol.clone(), number), |(own, _)| hash(own));
        }
    }

    fn enter(&self, spelling: &[u8]) -> u32 {
        let mut spellings = self.0.write().unwrap_or_else(PoisonError::into_inner);
        if let Some(&number) = spellings.numbers.get(spelling) {
            return number;
        }
        if spellings.room == 0 {
            return SPELLED;
        }
        let spelling = Arc::<[u8]>::from(spelling);
        spellings.room = spellings.room.saturating_sub(ENTRY_SIZE + spelling.len());
        spellings.list.push(Arc::clone(&spelling));
        let number = spellings.list.len() as u32;
        spellings.numbers.insert(spelling, number);
        number
    }

    #[inline]
    pub fn read(&self, input: &mut &[u8], known: &mut DecoderCache<T>) -> Option<T> {
        let Some(index) = take_as::<usize>(input)?.checked_sub(1) else { return T::read(input) };
        if let Some(Some(symbol)) = known.get(index) {
            return Some(symbol.clone());
        }
        let spellings = self.0.read().unwrap_or_else(PoisonError::into_inner);
        let symbol = T::read(&mut &**spellings.list.get(index)?)?;
        known.resize(known.len().max(index + 1), None);
        Some(known[index].insert(symbol).clone())
    }
}
