//! A query's maps, and its other values, as records. Their schema is what all of them have in common.

mod infer;
mod inferred;
mod lists;
mod wire;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use smol_str::SmolStr;
use xcleave_dataguide::ValueType;
use xcleave_xquery::output::ItemEncoder;
use xcleave_xquery::{Item, Result};

use crate::RecordSchema;
use crate::schema::{FieldId, FieldType, RecordVisitor};
use crate::stack::with_stack;
pub use inferred::InferredItems;
pub(super) use lists::ListFields;
use wire::{EncodedValue, EncodedValues};

/// All that a [`Spool`](crate::Spool) may ask a query to encode its items with.
pub const ENCODERS: [ItemEncoder; 2] = [encode, encode_json];

/// The field of a record that is not a map.
const VALUE: &str = "value";
/// The first byte of an item that is not an element. XML never has it.
pub(super) const MARK: u8 = 0;
/// The mark, and the length of what follows up to the line feed.
pub(super) const HEADER: usize = 1 + size_of::<usize>();

/// Appends a mark and the item in the form that [`ValueMapping`] reads.
pub(super) fn encode(item: &Item, out: &mut Vec<u8>) -> Result<()> {
    wire::framed(out, MARK, |out| wire::encode(item, out))
}

/// Appends a mark, the item as JSON, another mark, and what [`ListFields`] learns from.
pub(super) fn encode_json(item: &Item, out: &mut Vec<u8>) -> Result<()> {
    let mut encoded = Vec::with_capacity(256);
    wire::encode(item, &mut encoded)?;
    wire::framed(out, MARK, |out| {
        EncodedValues(&encoded).for_each(|value| value.write_json(out));
        out.push(MARK);
        encoded.clear();
        lists::describe(item, &mut encoded, out);
        Ok(())
    })
}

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
    /// Takes account of an encoded record.
    pub(super) fn learn(&mut self, record: &[u8]) {
        for record in EncodedValues(record) {
            match record {
                EncodedValue::Object(_) => self.learn_value(0, record),
                _ => self.learn_member(0, VALUE, record),
            }
        }
    }

    fn learn_value(&mut self, at: usize, value: EncodedValue<'_>) {
        let new = self.slots.len();
        let slot = &mut self.slots[at];
        match (value, slot.items) {
            (EncodedValue::Null, _) => {}
            (EncodedValue::List(items), Some(inner)) => {
                items.for_each(|item| with_stack(|| self.learn_value(inner, item)))
            }
            (EncodedValue::List(_), None) => {
                let earlier = std::mem::take(slot);
                slot.items = Some(new);
                self.slots.push(earlier);
                self.learn_value(at, value);
            }
            (_, Some(inner)) => with_stack(|| self.learn_value(inner, value)),
            (EncodedValue::Scalar(value_type, _), None) => {
                slot.scalars = slot.scalars.and(value_type)
            }
            (EncodedValue::Object(members), None) => {
                slot.members.get_or_insert_default();
                members
                    .members()
                    .for_each(|(name, value)| with_stack(|| self.learn_member(at, name, value)));
            }
        }
    }

    fn learn_member(&mut self, at: usize, name: &str, value: EncodedValue<'_>) {
        let member = self.member(at, name);
        self.learn_value(member, value);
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

    /// Reads what [`to_bytes`](Self::to_bytes) wrote, and gives its schema too.
    pub fn from_bytes(bytes: &[u8]) -> Option<(Self, RecordSchema)> {
        let mut values = Self { slots: postcard::from_bytes(bytes).ok()? };
        let schema = (!values.slots.is_empty()).then(|| values.schema())?;
        Some((values, schema))
    }

    pub(crate) fn visit_records(
        &self,
        records: &[u8],
        schema: &RecordSchema,
        visitor: &mut impl RecordVisitor,
    ) {
        let mut walk = ValueWalk { slots: &self.slots, schema, visitor };
        for record in EncodedValues(records) {
            match record {
                EncodedValue::Object(members) => walk.object(0, members.members()),
                _ => walk.object(0, [(VALUE, record)].into_iter()),
            }
        }
    }
}

struct ValueWalk<'w, V> {
    slots: &'w [ObservedField],
    schema: &'w RecordSchema,
    visitor: &'w mut V,
}

impl<V: RecordVisitor> ValueWalk<'_, V> {
    fn value(&mut self, at: usize, value: EncodedValue<'_>) {
        let ObservedField { field, items, .. } = self.slots[at];
        match (&self.schema.fields[field].content, value, items) {
            (_, EncodedValue::Null, _) => self.visitor.null(field),
            (_, _, Some(inner)) => {
                self.visitor.start_list(field);
                with_stack(|| match value {
                    EncodedValue::List(items) => items.for_each(|item| self.value(inner, item)),
                    _ => self.value(inner, value),
                });
                self.visitor.end_list(field);
            }
            (&FieldType::Scalar(value_type), EncodedValue::Scalar(_, text), _) => {
                self.visitor.scalar(field, value_type, text)
            }
            (FieldType::Object(_), EncodedValue::Object(members), _) => {
                self.object(at, members.members())
            }
            _ => {
                let mut json = Vec::new();
                value.write_json(&mut json);
                self.visitor.scalar(field, ValueType::String, &String::from_utf8_lossy(&json));
            }
        }
    }

    fn object<'a>(
        &mut self,
        at: usize,
        members: impl Iterator<Item = (&'a str, EncodedValue<'a>)>,
    ) {
        let slot = &self.slots[at];
        self.visitor.start_object(slot.field);
        for (name, value) in members {
            if let Some(&member) = slot.members.as_ref().and_then(|members| members.get(name)) {
                with_stack(|| self.value(member, value));
            }
        }
        self.visitor.end_object(slot.field);
    }
}
