//! A query's maps, and its other values, as records. Their schema is what all of them have in common.

mod column_writer;
mod columns;
mod encode;
mod infer;
mod inferred;
mod json;
mod lists;
mod walk;

#[cfg(feature = "arrow")]
pub(crate) use columns::Cell;
pub(crate) use columns::RawColumn;
pub(crate) use encode::{BareValues, ValueEncoder};
use foldhash::HashMap;
pub use inferred::InferredItems;
pub(crate) use json::to_json_lines;
pub(crate) use lists::ListFields;
use serde::{Deserialize, Serialize};
use smol_str::SmolStr;
use xcleave_dataguide::ValueType;

use crate::RecordSchema;
use crate::raw::RawBatch;
use crate::schema::{FieldId, FieldType};
use crate::stack::with_stack;

/// The field of a record that is not a map.
pub(crate) const VALUE: &str = "value";

/// What the values have been in each field.
#[derive(Debug)]
pub struct ValueMapping {
    slots: Vec<ObservedField>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct ObservedField {
    /// The type of the scalars.
    scalars: ValueType,
    /// The slots of the members, if there were objects.
    members: Option<HashMap<SmolStr, usize>>,
    /// The slot of the items, if there were lists. All else that stood here counts as a list of one.
    items: Option<usize>,
    field: FieldId,
}

impl Default for ValueMapping {
    fn default() -> Self {
        Self { slots: vec![ObservedField::default()] }
    }
}

impl ValueMapping {
    /// Takes account of a batch.
    pub(super) fn learn(&mut self, batch: &RawBatch<'_>) -> Option<()> {
        let mut slots: Vec<usize> = Vec::new();
        for column in RawColumn::described(batch)? {
            let at = match (slots.get(column.parent), column.name) {
                (None, _) => 0,
                (Some(&objects), Some(name)) => self.member(self.innermost(objects), name),
                (Some(&lists), None) => self.items(lists),
            };
            slots.push(at);
            if column.has_singles() {
                let at = self.innermost(at);
                let slot = &mut self.slots[at];
                slot.scalars = slot.scalars.and(column.scalars);
                if column.has_objects {
                    slot.members.get_or_insert_default();
                }
            }
        }
        Some(())
    }

    /// The number of fields so far, with the items of lists.
    pub(super) fn path_count(&self) -> usize {
        self.slots.len() - 1
    }

    /// The slot in which a single value counts: that of the items of its innermost lists.
    fn innermost(&self, at: usize) -> usize {
        std::iter::successors(Some(at), |&at| self.slots[at].items).last().unwrap_or(at)
    }

    /// The slot of the items of a slot, which becomes a list of what it was if need be.
    fn items(&mut self, at: usize) -> usize {
        self.slots[at].items.unwrap_or_else(|| {
            let (new, earlier) = (self.slots.len(), std::mem::take(&mut self.slots[at]));
            self.slots.push(earlier);
            *self.slots[at].items.insert(new)
        })
    }

    /// The slot of each of the columns of a batch, if it has been learnt.
    fn slots_of(&self, columns: &[RawColumn<'_>]) -> Vec<Option<usize>> {
        let mut slots: Vec<Option<usize>> = Vec::new();
        for column in columns {
            slots.push(slots.get(column.parent).map_or(Some(0), |&parent| match column.name {
                Some(name) => {
                    self.slots[self.innermost(parent?)].members.as_ref()?.get(name).copied()
                }
                None => self.slots[parent?].items,
            }));
        }
        slots
    }

    /// The same as fields of its schema. What is inside a string of JSON has none of its own, and gets any.
    #[cfg(feature = "arrow")]
    pub(crate) fn fields_of(
        &self,
        columns: &[RawColumn<'_>],
    ) -> impl Iterator<Item = Option<FieldId>> + use<'_> {
        self.slots_of(columns).into_iter().map(|slot| Some(self.slots[slot?].field))
    }

    /// The slot of a member, which is added if need be.
    #[inline]
    fn member(&mut self, at: usize, name: &str) -> usize {
        let new = self.slots.len();
        let members = self.slots[at].members.get_or_insert_default();
        let member = members.get(name).copied().unwrap_or(new);
        if member == new {
            members.insert(name.into(), new);
            self.slots.push(ObservedField::default());
        }
        member
    }

    /// Fills in what the values have left open, once all have been learnt.
    pub(super) fn declare(&mut self, records: &InferredItems) {
        match records {
            InferredItems::Map(_) => self.declare_value(0, records),
            InferredItems::Constructed(record) => self.declare(record),
            InferredItems::Scalar(_) | InferredItems::Untyped | InferredItems::Array(_) => {
                self.declare_value(0, &InferredItems::Map(vec![(VALUE.into(), records.clone())]))
            }
            InferredItems::Nothing | InferredItems::Unknown | InferredItems::Elements(_) => {}
        }
    }

    fn declare_value(&mut self, at: usize, declared: &InferredItems) {
        let new = self.slots.len();
        let slot = &mut self.slots[at];
        let is_unused = slot.scalars == ValueType::Empty && slot.members.is_none();
        match (declared, slot.items) {
            (InferredItems::Array(items), Some(inner)) => {
                with_stack(|| self.declare_value(inner, items))
            }
            (_, Some(inner)) => with_stack(|| self.declare_value(inner, declared)),
            (InferredItems::Array(_), None) if is_unused => {
                slot.items = Some(new);
                self.slots.push(ObservedField::default());
                self.declare_value(at, declared);
            }
            (&InferredItems::Scalar(value_type), None) => {
                let is_number = |value_type| matches!(value_type, ValueType::Number(_));
                if is_unused || is_number(slot.scalars) && is_number(value_type) {
                    slot.scalars = slot.scalars.and(value_type);
                }
            }
            // Where maps have come, a key that none of them had is of a branch that the query never took.
            (InferredItems::Map(members), None) => {
                for (name, declared) in members {
                    let known = self.slots[at].members.as_ref().and_then(|known| known.get(name));
                    let member =
                        known.copied().or_else(|| is_unused.then(|| self.member(at, name)));
                    member
                        .into_iter()
                        .for_each(|at| with_stack(|| self.declare_value(at, declared)));
                }
            }
            _ => {}
        }
    }

    /// The fields, in order of first appearance. One that has had both maps and scalars, or only empty
    /// maps, is a string.
    pub(super) fn schema(&mut self) -> RecordSchema {
        let mut schema = RecordSchema::default();
        let mut waiting = vec![(None, SmolStr::default(), 0)];
        while let Some((parent, name, at)) = waiting.pop() {
            let (slot, field) = (&mut self.slots[at], schema.fields.len());
            let content = match (&slot.members, slot.items, slot.scalars) {
                (_, Some(inner), _) => {
                    waiting.push((Some(field), SmolStr::default(), inner));
                    FieldType::List(0)
                }
                (Some(members), None, ValueType::Empty) if !members.is_empty() => {
                    let start = waiting.len();
                    waiting.extend(
                        members.iter().map(|(name, &member)| (Some(field), name.clone(), member)),
                    );
                    waiting[start..]
                        .sort_unstable_by_key(|&(.., member)| std::cmp::Reverse(member));
                    FieldType::Object(Vec::new())
                }
                _ if parent.is_none() => FieldType::Object(Vec::new()),
                (Some(_), ..) | (.., ValueType::Empty) => FieldType::TEXT,
                (.., value_type) => FieldType::Scalar(value_type),
            };
            slot.field = schema.add(parent, &name, content);
        }
        schema
    }

    /// What it has learnt, for another process.
    pub fn to_bytes(&self) -> Vec<u8> {
        // Only a sequence of unknown length could fail.
        postcard::to_allocvec(&self.slots).unwrap_or_default()
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let slots: Vec<_> = postcard::from_bytes(bytes).ok()?;
        (!slots.is_empty()).then_some(Self { slots })
    }
}
