//! Records as Arrow arrays: the columns of a schema here, then their builders, and the ways to fill them.

mod batches;
mod builder;
mod columns;
mod groups;
mod rows;

use std::sync::Arc;

use arrow_schema::{DataType, Field, Fields, Schema, SchemaRef, TimeUnit};
pub use batches::ArrowBatches;
pub(crate) use groups::{RowGroup, RowGrouper};
use xcleave_dataguide::{DECIMAL_DIGITS, NumberType, ValueType};

use crate::names::make_distinct;
use crate::schema::{FieldId, FieldType, MOST_COLUMNS};
use crate::values::VALUE;
use crate::{RecordSchema, RecordShape, Renamed, TooWide};

/// An object or a list at this depth is a string of JSON. Readers of Parquet refuse much deeper schemas.
const MOST_NESTING: usize = 24;

/// The Arrow types of the fields of some records. Every field is nullable.
#[derive(Debug)]
pub struct ArrowLayout {
    shape: Arc<RecordShape>,
    schema: SchemaRef,
    /// By field. The fields inside a string of JSON have the type `Null`.
    types: Vec<DataType>,
    /// The number of columns that are neither structs nor lists, and how many of them are in lists.
    leaves: usize,
    leaves_in_lists: usize,
    /// Whether any is a string of JSON.
    has_json: bool,
    renamed: Vec<Renamed>,
}

impl ArrowLayout {
    /// Lays out the columns.
    pub fn new(shape: Arc<RecordShape>) -> Result<Self, TooWide> {
        let mut layout = Self {
            shape: Arc::clone(&shape),
            schema: Arc::new(Schema::empty()),
            types: vec![DataType::Null; shape.schema.fields.len()],
            leaves: 0,
            leaves_in_lists: 0,
            has_json: false,
            renamed: Vec::new(),
        };
        let fields = match layout.add_field(&shape.schema, RecordSchema::ROOT, 0, false) {
            DataType::Struct(fields) if !fields.is_empty() => fields,
            // Readers refuse a file with no columns, so records without fields give one that is empty.
            _ => Fields::from(vec![Field::new(VALUE, DataType::Utf8, true)]),
        };
        layout.schema = Arc::new(Schema::new(fields));
        if layout.leaves > MOST_COLUMNS { Err(TooWide(layout.leaves)) } else { Ok(layout) }
    }

    /// The schema of its record batches.
    pub fn schema(&self) -> &SchemaRef {
        &self.schema
    }

    /// The columns that do not have the names of their fields.
    pub fn renamed(&self) -> &[Renamed] {
        &self.renamed
    }

    fn add_field(
        &mut self,
        schema: &RecordSchema,
        id: FieldId,
        depth: usize,
        is_in_list: bool,
    ) -> DataType {
        let data_type = match &schema.fields[id].content {
            FieldType::Object(members) if depth < MOST_NESTING => {
                let add = |&member| self.add_field(schema, member, depth + 1, is_in_list);
                let types: Vec<_> = members.iter().map(add).collect();
                let mut names: Vec<_> =
                    members.iter().map(|&member| schema.fields[member].name.to_string()).collect();
                self.renamed.extend(make_distinct(&mut names));
                let field = |(name, data_type): (String, _)| Field::new(name, data_type, true);
                DataType::Struct(names.into_iter().zip(types).map(field).collect())
            }
            &FieldType::List(item) if depth < MOST_NESTING => {
                let item = self.add_field(schema, item, depth + 1, true);
                DataType::List(Arc::new(Field::new("element", item, true)))
            }
            content => {
                self.leaves += 1;
                self.leaves_in_lists += usize::from(is_in_list);
                match content {
                    FieldType::Scalar(value_type) => scalar_type(*value_type),
                    _ => {
                        self.has_json = true;
                        DataType::Utf8
                    }
                }
            }
        };
        self.types[id] = data_type.clone();
        data_type
    }
}

fn scalar_type(value_type: ValueType) -> DataType {
    match value_type {
        ValueType::Boolean => DataType::Boolean,
        ValueType::Number(numbers) => match numbers.number_type() {
            Some(NumberType::Integer) => DataType::Int64,
            Some(NumberType::Double) => DataType::Float64,
            Some(NumberType::Decimal { scale }) => {
                DataType::Decimal128(DECIMAL_DIGITS, scale as i8)
            }
            None => DataType::Utf8,
        },
        ValueType::Date => DataType::Date32,
        ValueType::LocalDateTime => DataType::Timestamp(TimeUnit::Microsecond, None),
        ValueType::ZonedDateTime => DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into())),
        ValueType::Empty | ValueType::String => DataType::Utf8,
    }
}
