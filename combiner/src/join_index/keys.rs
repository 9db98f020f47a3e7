//! The keys that all rows have for one condition, and the lists made from them.

use std::sync::OnceLock;

use xcleave_atomic::{Atomic, AtomicType, CompareOp, Comparer, Timezone};
use xcleave_xquery::Result;

use super::domain::{Domain, KeyClass, KeyConversion};
use super::list::{KeyListBuilder, SortedKeyList};
use super::{ComparisonKind, JoinCondition};
use crate::codec::{damaged, read_atomic, write_atomic};
use crate::{RowTable, Storage, TableBatch};

/// The bytes of a key of [`KeyClass::FAILED`]. No value starts like this.
const FAILED: &[u8] = &[AtomicType::Error as u8];

type LazyList = OnceLock<Result<Box<SortedKeyList>>>;

pub(super) struct KeysBatch {
    kind: ComparisonKind,
    pub keys: TableBatch,
    pub classes: Vec<KeyClass>,
    pub has_several: bool,
}

impl KeysBatch {
    pub fn new(storage: &Storage, kind: ComparisonKind) -> Self {
        Self { kind, keys: TableBatch::new(storage), classes: Vec::new(), has_several: false }
    }

    pub fn push(&mut self, values: Option<&[Atomic]>) {
        let values =
            values.filter(|values| values.len() <= 1 || self.kind == ComparisonKind::General);
        let mut note = |class| {
            if !self.classes.contains(&class) {
                self.classes.push(class);
            }
        };
        self.keys.push_with(|payload| match values {
            Some(values) => values.iter().for_each(|value| {
                note(KeyClass::of(value));
                write_atomic(value, payload.bytes());
            }),
            None => {
                note(KeyClass::FAILED);
                payload.bytes().extend_from_slice(FAILED);
            }
        });
        self.has_several |= values.is_some_and(|values| values.len() > 1);
    }
}

pub(super) struct ConditionKeys {
    storage: Storage,
    pub condition: JoinCondition,
    timezone: Timezone,
    keys: RowTable,
    /// Each class that occurs, with a place for its list in each domain.
    classes: Vec<(KeyClass, Vec<LazyList>)>,
    /// Whether any row has several values.
    pub has_several: bool,
}

impl ConditionKeys {
    pub fn new(storage: &Storage, condition: JoinCondition, timezone: Timezone) -> Self {
        let (keys, storage) = (RowTable::new(storage), storage.clone());
        Self { storage, condition, timezone, keys, classes: Vec::new(), has_several: false }
    }

    pub fn absorb(&mut self, batch: KeysBatch) -> Result<()> {
        self.classes.iter_mut().flat_map(|(_, lists)| lists).for_each(|list| drop(list.take()));
        for class in batch.classes {
            if !self.classes().any(|known| known == class) {
                self.classes
                    .push((class, AtomicType::ALL.iter().map(|_| OnceLock::new()).collect()));
            }
        }
        self.has_several |= batch.has_several;
        self.keys.absorb(batch.keys)
    }

    pub fn len(&self) -> u64 {
        self.keys.len()
    }

    pub fn comparer(&self) -> Comparer<'_> {
        Comparer { collation: &self.condition.collation, timezone: self.timezone }
    }

    pub fn classes(&self) -> impl Iterator<Item = KeyClass> {
        self.classes.iter().map(|(class, _)| *class)
    }

    /// The values of a row's key, or `None` if it failed.
    pub fn of_row(&self, row: u64) -> Result<Option<Vec<Atomic>>> {
        self.keys
            .with_bytes(row, |bytes| (bytes != FAILED).then(|| values(bytes).collect()).transpose())
    }

    /// The list of the class with this number among [`Self::classes`].
    #[inline]
    pub fn list(&self, number: usize, domain: Domain) -> Result<&SortedKeyList> {
        let (class, lists) = &self.classes[number];
        let list =
            lists[domain.0 as usize].get_or_init(|| self.build(*class, domain).map(Box::new));
        list.as_deref().map_err(Clone::clone)
    }

    fn build(&self, class: KeyClass, domain: Domain) -> Result<SortedKeyList> {
        let (mut builder, mut cursor) = (KeyListBuilder::new(&self.storage), self.keys.cursor(0)?);
        let (mut bytes, mut keys) = (Vec::new(), Vec::new());
        for row in 0..self.len() {
            let stored = cursor.next_bytes(&self.keys)?.ok_or_else(damaged)?;
            let mut is_in_doubt = stored == FAILED && class == KeyClass::FAILED;
            bytes.clear();
            keys.clear();
            for value in values(if stored == FAILED { &[] } else { stored }) {
                let (value, start) = (value?, bytes.len());
                if KeyClass::of(&value) == class {
                    match domain.convert(&value, self.comparer(), &mut bytes) {
                        KeyConversion::Key => keys.push(start..bytes.len()),
                        KeyConversion::Nothing => {}
                        KeyConversion::Doubt => is_in_doubt = true,
                    }
                }
            }
            // An inequality holds for some value if it holds for the extreme one. So a row is never
            // twice in the range of the list that one value matches.
            keys.sort_unstable_by_key(|key| &bytes[key.clone()]);
            keys.dedup_by_key(|key| &bytes[key.clone()]);
            let needed = match self.condition.op {
                CompareOp::Lt | CompareOp::Le => &keys[..keys.len().min(1)],
                CompareOp::Gt | CompareOp::Ge => &keys[keys.len().saturating_sub(1)..],
                CompareOp::Eq | CompareOp::Ne => &keys,
            };
            needed.iter().try_for_each(|key| builder.add(&bytes[key.clone()], row))?;
            if is_in_doubt {
                builder.add_doubt(row)?;
            }
        }
        builder.finish()
    }
}

pub(super) fn values(mut bytes: &[u8]) -> impl Iterator<Item = Result<Atomic>> {
    std::iter::from_fn(move || {
        (!bytes.is_empty()).then(|| read_atomic(&mut bytes).ok_or_else(damaged))
    })
}
