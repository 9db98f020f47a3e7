//! Records as Parquet: the schema here, then records to columns, and columns to a file.

mod file;
mod shred;

use std::io;
use std::ops::Range;
use std::sync::Arc;

use parquet::basic::{LogicalType, Repetition, TimeUnit, Type as Physical};
use parquet::errors::Result;
use parquet::schema::types::{Type, TypePtr};
use xcleave_dataguide::{DECIMAL_DIGITS, NumberType, ValueType};

use super::names::{Renamed, make_distinct};
use super::{EncodedRecords, FormatEncoder, FormatOutput, RecordLayout, RecordWriter, TooWide};
use crate::schema::{FieldId, FieldType, MOST_COLUMNS};
use crate::{RecordSchema, RecordSource};
use file::FileWriter;
pub(super) use shred::ShreddedRows;

/// An object or a list at this depth is a string of JSON. Readers refuse much deeper schemas.
const MOST_NESTING: usize = 24;

/// The columns of a schema. Every field is optional, and lists have the standard three levels.
#[derive(Debug)]
pub(super) struct ParquetSchema {
    /// By field; the fields inside a string of JSON have no columns.
    fields: Vec<FieldColumns>,
    columns: Vec<ValueType>,
    renamed: Vec<Renamed>,
}

#[derive(Clone, Debug, Default)]
struct FieldColumns {
    name: String,
    /// The columns in and below the field.
    columns: Range<usize>,
    form: FieldForm,
    /// The definition level at which the field has a value.
    defined: i16,
    /// The number of lists around it.
    lists: i16,
}

#[derive(Clone, Debug, Default)]
enum FieldForm {
    #[default]
    Column,
    Object(Vec<FieldId>),
    List(FieldId),
}

impl ParquetSchema {
    pub fn new(schema: &RecordSchema) -> Result<Self, TooWide> {
        let fields = vec![FieldColumns::default(); schema.fields.len()];
        let mut parquet = Self { fields, columns: Vec::new(), renamed: Vec::new() };
        parquet.add_field(schema, RecordSchema::ROOT, (0, 0), 0);
        let width = parquet.columns.len();
        if width > MOST_COLUMNS { Err(TooWide(width)) } else { Ok(parquet) }
    }

    fn add_field(
        &mut self,
        schema: &RecordSchema,
        id: FieldId,
        (defined, lists): (i16, i16),
        depth: usize,
    ) {
        let start = self.columns.len();
        let form = match &schema.fields[id].content {
            FieldType::Object(members) if depth < MOST_NESTING => {
                members.iter().for_each(|&member| {
                    self.add_field(schema, member, (defined + 1, lists), depth + 1)
                });
                let mut names: Vec<_> =
                    members.iter().map(|&member| schema.fields[member].name.to_string()).collect();
                self.renamed.extend(make_distinct(&mut names));
                for (&member, name) in members.iter().zip(names) {
                    self.fields[member].name = name;
                }
                FieldForm::Object(members.clone())
            }
            &FieldType::List(item) if depth < MOST_NESTING => {
                self.add_field(schema, item, (defined + 2, lists + 1), depth + 1);
                FieldForm::List(item)
            }
            content => {
                self.columns.push(match content {
                    FieldType::Scalar(value_type) => *value_type,
                    _ => ValueType::String,
                });
                FieldForm::Column
            }
        };
        let columns = start..self.columns.len();
        self.fields[id] = FieldColumns { name: String::new(), columns, form, defined, lists };
    }

    /// Readers refuse a file with no columns, so records without fields give one that is empty.
    fn message(&self) -> Result<TypePtr> {
        let fields = match &self.fields[RecordSchema::ROOT].form {
            FieldForm::Object(members) if !members.is_empty() => self.members(members)?,
            _ => vec![column("value", ValueType::String)?],
        };
        Type::group_type_builder("record").with_fields(fields).build().map(Arc::new)
    }

    fn members(&self, members: &[FieldId]) -> Result<Vec<TypePtr>> {
        members.iter().map(|&member| self.field(member, &self.fields[member].name)).collect()
    }

    fn field(&self, id: FieldId, name: &str) -> Result<TypePtr> {
        let group = Type::group_type_builder(name).with_repetition(Repetition::OPTIONAL);
        let group = match &self.fields[id].form {
            FieldForm::Column => return column(name, self.columns[self.fields[id].columns.start]),
            FieldForm::Object(members) => group.with_fields(self.members(members)?),
            &FieldForm::List(item) => {
                let items = Type::group_type_builder("list").with_repetition(Repetition::REPEATED);
                let items = items.with_fields(vec![self.field(item, "element")?]).build()?;
                group.with_logical_type(Some(LogicalType::List)).with_fields(vec![Arc::new(items)])
            }
        };
        group.build().map(Arc::new)
    }
}

impl FormatEncoder for ParquetSchema {
    fn encode(&self, layout: &RecordLayout, records: RecordSource<'_>) -> EncodedRecords {
        let mut batch = EncodedRecords::default();
        records.visit(&layout.schema, &mut self.shredder(layout.json(), &mut batch.rows));
        batch
    }

    fn writer<'w>(&self, out: FormatOutput<'w>) -> io::Result<RecordWriter<'w>> {
        FileWriter::new(self, out).map(RecordWriter::new)
    }

    fn renamed(&self) -> &[Renamed] {
        &self.renamed
    }
}

fn column(name: &str, value_type: ValueType) -> Result<TypePtr> {
    let text = (Physical::BYTE_ARRAY, Some(LogicalType::String));
    let (physical, logical) = match value_type {
        ValueType::Boolean => (Physical::BOOLEAN, None),
        ValueType::Number(numbers) => match numbers.number_type() {
            Some(NumberType::Integer) => (Physical::INT64, None),
            Some(NumberType::Double) => (Physical::DOUBLE, None),
            Some(NumberType::Decimal { scale }) => return decimal_column(name, scale.into()),
            None => text,
        },
        ValueType::Date => (Physical::INT32, Some(LogicalType::Date)),
        ValueType::LocalDateTime => {
            (Physical::INT64, Some(LogicalType::timestamp(false, TimeUnit::MICROS)))
        }
        ValueType::ZonedDateTime => {
            (Physical::INT64, Some(LogicalType::timestamp(true, TimeUnit::MICROS)))
        }
        ValueType::Empty | ValueType::String => text,
    };
    let column = Type::primitive_type_builder(name, physical).with_repetition(Repetition::OPTIONAL);
    column.with_logical_type(logical).build().map(Arc::new)
}

fn decimal_column(name: &str, scale: i32) -> Result<TypePtr> {
    Type::primitive_type_builder(name, Physical::FIXED_LEN_BYTE_ARRAY)
        .with_repetition(Repetition::OPTIONAL)
        .with_length(size_of::<i128>() as i32)
        .with_logical_type(Some(LogicalType::decimal(scale, DECIMAL_DIGITS.into())))
        .with_precision(DECIMAL_DIGITS.into())
        .with_scale(scale)
        .build()
        .map(Arc::new)
}
