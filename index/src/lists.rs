//! Sorted entries as blocks of lists, and back.

use xcleave_store::{checksum, has_checksum};
use xcleave_xml::wire::{put, put_bytes, take, take_as, take_bytes};

use crate::contexts::ContextId;
use crate::key::{Posting, StructuralId, TermKey, UnitId};

/// A block ends with the first list that makes it this long.
const BLOCK: usize = 16 << 10;
/// The keys are sorted in this many slices, by their highest bits.
pub(crate) const SLICES: usize = 64;

/// A posting, and a number that stands for what is stored with it.
pub(crate) type PostingWithData = (Posting, u64);

/// What is sorted.
pub(crate) trait SortEntry: Copy + Default + Ord + Send + Sync {
    fn posting(self) -> Posting;

    #[inline]
    fn slice(self) -> usize {
        (self.posting().key().0 >> (u32::BITS - SLICES.ilog2())) as usize
    }
}

impl SortEntry for Posting {
    #[inline]
    fn posting(self) -> Posting {
        self
    }
}

impl SortEntry for PostingWithData {
    #[inline]
    fn posting(self) -> Posting {
        self.0
    }
}

/// The entries in the order of their slices.
pub(crate) fn by_slice<E: SortEntry>(entries: &[E]) -> Vec<E> {
    let mut next = [0; SLICES + 1];
    entries.iter().for_each(|entry| next[entry.slice() + 1] += 1);
    (0..SLICES).for_each(|slice| next[slice + 1] += next[slice]);
    let mut sorted = vec![E::default(); entries.len()];
    for &entry in entries {
        sorted[next[entry.slice()]] = entry;
        next[entry.slice()] += 1;
    }
    sorted
}

/// Some lists and their checksum.
pub(crate) struct PostingBlock {
    pub first: TermKey,
    pub bytes: Vec<u8>,
}

/// Sorts and encodes entries. `detail` appends what is stored with the entries of one posting.
pub(crate) fn encode<E: SortEntry>(
    mut entries: Vec<E>,
    mut detail: impl FnMut(&[E], &mut Vec<u8>),
) -> Vec<PostingBlock> {
    entries.sort_unstable();
    let (mut blocks, mut list, mut last) = (Vec::<PostingBlock>::new(), Vec::new(), TermKey(0));
    for entries in entries.chunk_by(|a, b| a.posting().key() == b.posting().key()) {
        let (key, mut before) = (entries[0].posting().key(), Posting(0));
        list.clear();
        for entries in entries.chunk_by(|a, b| a.posting() == b.posting()) {
            let posting = entries[0].posting();
            put_posting(before, posting, &mut list);
            detail(entries, &mut list);
            before = posting;
        }
        // A long list starts a block, so that its neighbours are read without it.
        if list.len() >= BLOCK || blocks.last().is_none_or(|block| block.bytes.len() >= BLOCK) {
            blocks.push(PostingBlock { first: key, bytes: Vec::new() });
            last = TermKey(0);
        }
        if let Some(PostingBlock { bytes, .. }) = blocks.last_mut() {
            put(bytes, (key.0 - std::mem::replace(&mut last, key).0).into());
            put_bytes(bytes, &list);
        }
    }
    blocks
        .iter_mut()
        .for_each(|PostingBlock { bytes, .. }| bytes.extend(checksum(bytes).to_le_bytes()));
    blocks
}

#[inline]
fn put_posting(before: Posting, posting: Posting, list: &mut Vec<u8>) {
    match posting.context() - before.context() {
        0 => put(list, u64::from(posting.unit() - before.unit()) << 1),
        step => {
            put(list, u64::from(posting.unit()) << 1 | 1);
            put(list, step.into());
        }
    }
}

/// The lists of a stored block, if it is sound and is the one that starts with `first`.
pub(crate) fn checked(block: &[u8], first: TermKey) -> Option<&[u8]> {
    let (lists, stored) = block.split_last_chunk::<8>()?;
    (has_checksum(lists, stored) && take_as(&mut &*lists) == Some(first.0)).then_some(lists)
}

/// The list of `wanted`, which is empty if it has none. `None` means damage.
pub(crate) fn find(mut lists: &[u8], wanted: TermKey) -> Option<&[u8]> {
    let mut key = 0_u32;
    while !lists.is_empty() && key <= wanted.0 {
        key = key.checked_add(take_as(&mut lists)?)?;
        let list = take_bytes(&mut lists)?;
        if key == wanted.0 {
            return Some(list);
        }
    }
    Some(&[])
}

/// Gives `each` the context, the unit and the detail of each posting.
pub(crate) fn decode(
    mut list: &[u8],
    has_detail: bool,
    mut each: impl FnMut(ContextId, UnitId, &[u8]) -> Option<()>,
) -> Option<()> {
    let (mut context, mut unit): (ContextId, UnitId) = (0, 0);
    while !list.is_empty() {
        let head = take(&mut list)?;
        if head & 1 == 1 {
            (context, unit) = (context.checked_add(take_as(&mut list)?)?, 0);
        }
        unit = unit.checked_add((head >> 1).try_into().ok()?)?;
        each(context, unit, if has_detail { take_bytes(&mut list)? } else { &[] })?;
    }
    Some(())
}

/// The block of `lists` with the postings to which `renumber` gives a unit, which must keep their order. It is empty
/// if none is left. `None` means damage.
pub(crate) fn filter(
    mut lists: &[u8],
    has_detail: bool,
    mut renumber: impl FnMut(ContextId, UnitId) -> Option<UnitId>,
) -> Option<PostingBlock> {
    let (mut block, mut list) = (PostingBlock { first: TermKey(0), bytes: Vec::new() }, Vec::new());
    let (mut key, mut last) = (0_u32, 0);
    while !lists.is_empty() {
        key = key.checked_add(take_as(&mut lists)?)?;
        let mut before = Posting(0);
        list.clear();
        decode(take_bytes(&mut lists)?, has_detail, |context, unit, detail| {
            let Some(unit) = renumber(context, unit) else { return Some(()) };
            let posting = Posting::new(TermKey(0), context, unit);
            (posting >= before).then(|| {
                put_posting(std::mem::replace(&mut before, posting), posting, &mut list)
            })?;
            has_detail.then(|| put_bytes(&mut list, detail));
            Some(())
        })?;
        if !list.is_empty() {
            block.first = if block.bytes.is_empty() { TermKey(key) } else { block.first };
            put(&mut block.bytes, (key - std::mem::replace(&mut last, key)).into());
            put_bytes(&mut block.bytes, &list);
        }
    }
    if !block.bytes.is_empty() {
        block.bytes.extend(checksum(&block.bytes).to_le_bytes());
    }
    Some(block)
}

/// Appends the identifiers of one posting.
pub(crate) fn put_ids(entries: &[PostingWithData], out: &mut Vec<u8>) {
    let mut start = 0;
    for &(posting, id) in entries.chunk_by(PartialEq::eq).map(|same| &same[0]) {
        let id = StructuralId::unpack(id);
        put(out, (id.start - std::mem::replace(&mut start, id.start)).into());
        if posting.key().is_of_elements() {
            put(out, id.size.into());
            put(out, id.depth.into());
        }
    }
}

/// Reads what [`put_ids`] wrote for `key`.
pub(crate) fn take_ids(
    mut input: &[u8],
    key: TermKey,
    mut each: impl FnMut(StructuralId),
) -> Option<()> {
    let mut id = StructuralId::default();
    while !input.is_empty() {
        id.start = id.start.checked_add(take_as(&mut input)?)?;
        if key.is_of_elements() {
            (id.size, id.depth) = (take_as(&mut input)?, take_as(&mut input)?);
        }
        each(id);
    }
    Some(())
}
