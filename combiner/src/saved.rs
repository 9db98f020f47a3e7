//! Batches as bytes, to be absorbed again by an equal operator with the same codec.

use xcleave_atomic::AtomicType;
use xcleave_xml::wire;

use crate::sort::Survey;

/// What encoded values refer to outside their bytes. Each includes those before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Ties {
    /// Nothing.
    #[default]
    None,
    /// The identifier of an input document, and offsets in it.
    Positions,
    /// Places in the text of the query.
    Query,
    /// Values that the codec holds in memory.
    Codec,
}

/// The little of a saved batch that stays in memory.
#[derive(Default)]
pub struct Saved {
    /// What its bytes refer to.
    pub ties: Ties,
    pub(crate) survey: Option<Survey>,
    /// The types of the keys of each condition of an index, and whether a row has several.
    pub(crate) classes: Vec<(Vec<AtomicType>, bool)>,
}

/// A batch that can be put away.
pub trait Save {
    /// Appends its rows to `out`.
    fn save(&self, out: &mut Vec<u8>) -> Saved;

    /// Fills an empty batch with what was saved. `None` means that the bytes are damaged.
    fn load(&mut self, saved: &Saved, input: &mut &[u8]) -> Option<()>;
}

pub(crate) fn put_all<T>(
    out: &mut Vec<u8>,
    all: impl ExactSizeIterator<Item = T>,
    mut put: impl FnMut(&mut Vec<u8>, T),
) {
    wire::put(out, all.len() as u64);
    all.for_each(|one| put(out, one));
}

pub(crate) fn take_all<T>(
    input: &mut &[u8],
    mut take: impl FnMut(&mut &[u8]) -> Option<T>,
) -> Option<Vec<T>> {
    (0..wire::take(input)?).map(|_| take(input)).collect()
}
