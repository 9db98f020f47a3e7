//! Batches as bytes, to be absorbed again by an equal operator with the same codec.

use xcleave_atomic::AtomicType;
use xcleave_xml::wire::{self, put_all, take_all};

use crate::ExternalRefs;
use crate::sort_keys::KeyStatistics;

/// The little of a saved batch that stays in memory.
#[derive(Default)]
pub struct SavedBatch {
    /// What its bytes refer to.
    pub external_refs: ExternalRefs,
    pub(crate) statistics: Option<KeyStatistics>,
    /// The types of the keys of each condition of an index, and whether a row has several.
    pub(crate) classes: Vec<(Vec<AtomicType>, bool)>,
}

impl SavedBatch {
    /// Appends it for another process. `None` if it refers to something in this one.
    pub fn put(&self, out: &mut Vec<u8>) -> Option<()> {
        put_all(out, self.classes.iter(), |out, (types, has_several)| {
            put_all(out, types.iter(), |out, &class| out.push(class as u8));
            out.push(u8::from(*has_several));
        });
        out.push(self.statistics.is_some().into());
        self.statistics.iter().try_for_each(|statistics| statistics.put(out))?;
        (self.external_refs < ExternalRefs::Codec).then_some(())
    }

    /// Reads what [`put`](Self::put) wrote.
    pub fn take(input: &mut &[u8]) -> Option<Self> {
        let class =
            |input: &mut &[u8]| AtomicType::ALL.get(usize::from(wire::take_byte(input)?)).copied();
        let classes =
            take_all(input, |input| Some((take_all(input, class)?, wire::take_byte(input)? == 1)))?;
        let statistics =
            if wire::take_byte(input)? == 1 { Some(KeyStatistics::take(input)?) } else { None };
        Some(Self { external_refs: ExternalRefs::Query, statistics, classes })
    }
}

/// A batch that can be put away.
pub trait Save {
    /// Appends its rows to `out`.
    fn save(&self, out: &mut Vec<u8>) -> SavedBatch;

    /// Fills an empty batch with what was saved. `None` means that the bytes are damaged.
    fn load(&mut self, saved: &SavedBatch, input: &mut &[u8]) -> Option<()>;
}
