//! The fields of records, and the events by which a record is told to a writer.

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;
use xcleave_atomic::Atomic;
use xcleave_dataguide::ValueType;

/// Every row has every column, so the output of a wider table would be nearly all separators.
pub const MOST_COLUMNS: usize = 10_000;

/// The number of columns of records that have more than [`MOST_COLUMNS`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TooWide(pub usize);

/// The index of a field in its [`RecordSchema`].
pub type FieldId = usize;

/// The fields of all records, each after the object or list that it is in.
#[derive(Debug, Default)]
pub(crate) struct RecordSchema {
    pub(super) fields: Vec<Field>,
}

#[derive(Debug)]
pub(super) struct Field {
    /// Distinct within an object; empty for the record and for the items of a list.
    pub name: SmolStr,
    pub content: FieldType,
}

#[derive(Debug, PartialEq)]
pub(super) enum FieldType {
    Scalar(ValueType),
    Object(Vec<FieldId>),
    List(FieldId),
}

impl FieldType {
    pub const TEXT: Self = Self::Scalar(ValueType::String);
}

/// Which types the values of records get.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Typing {
    /// The narrowest that loses nothing.
    Inferred,
    /// Each is a string of its source text, for a reader that has a schema of its own.
    Text,
}

impl RecordSchema {
    /// The record, which is an object.
    pub(super) const ROOT: FieldId = 0;

    /// Adds a field, as a member of `parent` if that is an object.
    pub(super) fn add(
        &mut self,
        parent: Option<FieldId>,
        name: &str,
        content: FieldType,
    ) -> FieldId {
        let id = self.fields.len();
        self.fields.push(Field { name: name.into(), content });
        match parent.map(|parent| &mut self.fields[parent].content) {
            Some(FieldType::Object(members)) => members.push(id),
            Some(FieldType::List(item)) => *item = id,
            _ => {}
        }
        id
    }

    /// Gives the fields the types that `typing` asks for.
    pub fn set_typing(&mut self, typing: Typing) {
        for field in &mut self.fields {
            if let (FieldType::Scalar(value_type), Typing::Text) = (&mut field.content, typing) {
                *value_type = ValueType::String;
            }
        }
    }

    /// Whether every format writes a record as it would with `other`. Numbers may have gained digits in between.
    pub(super) fn writes_as(&self, other: &Self) -> bool {
        use {FieldType::Scalar, ValueType::Number};

        let is_alike = |own: &FieldType, other: &FieldType| match (own, other) {
            (Scalar(Number(own)), Scalar(Number(other))) => {
                own.number_type() == other.number_type()
                    && own.are_json_numbers() == other.are_json_numbers()
            }
            _ => own == other,
        };
        self.fields.len() == other.fields.len()
            && self.fields.iter().zip(&other.fields).all(|(own, other)| {
                own.name == other.name && is_alike(&own.content, &other.content)
            })
    }

    pub(super) fn members(&self, id: FieldId) -> &[FieldId] {
        match &self.fields[id].content {
            FieldType::Object(members) => members,
            _ => &[],
        }
    }
}

/// Takes records. The members of an object come in any order, each at most once.
pub trait RecordVisitor {
    /// Starts an object.
    fn start_object(&mut self, field: FieldId);
    /// Ends it.
    fn end_object(&mut self, field: FieldId);
    /// Starts a list.
    fn start_list(&mut self, field: FieldId);
    /// Ends it.
    fn end_list(&mut self, field: FieldId);
    /// Takes a value, which unless it is a string is trimmed and not empty.
    fn scalar(&mut self, field: FieldId, value_type: ValueType, text: &str);
    /// Takes an `xs:integer` for a field of the type `value_type`.
    fn integer(&mut self, field: FieldId, value_type: ValueType, value: i64) {
        self.scalar(field, value_type, &Atomic::from(value).to_text());
    }
    /// Takes an `xs:double` for a field of the type `value_type`.
    fn double(&mut self, field: FieldId, value_type: ValueType, value: f64) {
        self.scalar(field, value_type, &Atomic::from(value).to_text());
    }
    /// Takes a field that is there, but has no value.
    fn null(&mut self, field: FieldId);
}
