//! An Arrow array under way for each field. A field gets its nulls only when a later value comes, or at the end.

use std::io;
use std::sync::Arc;

use arrow_array::builder::{
    BooleanBuilder, Date32Builder, Decimal128Builder, Float64Builder, Int64Builder, StringBuilder,
    TimestampMicrosecondBuilder,
};
use arrow_array::cast::AsArray;
use arrow_array::{ArrayRef, ListArray, RecordBatch, StringArray, StructArray};
use arrow_buffer::{NullBufferBuilder, OffsetBuffer};
use arrow_schema::{ArrowError, DataType};
use xcleave_atomic::{Atomic, parse_double};
use xcleave_dataguide::{days_since_epoch, microseconds_since_epoch, unscaled};

use super::ArrowLayout;
use crate::RecordSchema;
use crate::elements::FieldArrays;
use crate::schema::{FieldId, FieldType};

/// The most that the offsets of an array reach.
const LONGEST: usize = i32::MAX as usize;

pub(super) struct BatchBuilder<'a> {
    pub layout: &'a ArrowLayout,
    pub fields: Vec<FieldBuilder>,
}

pub(super) struct FieldBuilder {
    /// The object that it is a member of.
    pub object: Option<FieldId>,
    /// Its values and nulls so far.
    pub length: usize,
    is_too_long: bool,
    array: ArrayBuilder,
}

enum ArrayBuilder {
    /// The field is inside a string of JSON.
    Absent,
    Text(StringBuilder),
    Boolean(BooleanBuilder),
    Integer(Int64Builder),
    Double(Float64Builder),
    Decimal(Decimal128Builder, u8),
    Date(Date32Builder),
    Timestamp(TimestampMicrosecondBuilder),
    Object(NullBufferBuilder),
    /// With the offsets of its items.
    List(NullBufferBuilder, Vec<i32>),
}

impl<'a> BatchBuilder<'a> {
    pub fn new(layout: &'a ArrowLayout) -> Self {
        let field = |data_type| FieldBuilder {
            object: None,
            length: 0,
            is_too_long: false,
            array: ArrayBuilder::new(data_type, 0, 0),
        };
        let mut fields: Vec<_> = layout.types.iter().map(field).collect();
        for object in 0..fields.len() {
            let members = layout.shape.schema.members(object);
            members.iter().for_each(|&member| fields[member].object = Some(object));
        }
        Self { layout, fields }
    }

    pub fn is_empty(&self) -> bool {
        self.fields[RecordSchema::ROOT].length == 0
    }

    /// The records so far. It starts the next batch.
    pub fn finish(&mut self) -> io::Result<RecordBatch> {
        if self.fields.iter().any(|field| field.is_too_long) {
            return Err(io::Error::other("a column of one record has more than 2 GiB"));
        }
        let rows = self.fields[RecordSchema::ROOT].length;
        let records = self.finish_field(RecordSchema::ROOT, rows).map_err(io::Error::other)?;
        let columns = match records.as_struct().columns() {
            [] => vec![Arc::new(StringArray::new_null(rows)) as ArrayRef],
            columns => columns.to_vec(),
        };
        RecordBatch::try_new(Arc::clone(&self.layout.schema), columns).map_err(io::Error::other)
    }

    fn finish_field(&mut self, id: FieldId, length: usize) -> Result<ArrayRef, ArrowError> {
        let (schema, data_type) = (&self.layout.shape.schema, &self.layout.types[id]);
        let field = self.fields[id].at(length);
        // The next batch is likely to be as large.
        let bytes = match &field.array {
            ArrayBuilder::Text(texts) => texts.values_slice().len(),
            _ => 0,
        };
        let next = ArrayBuilder::new(data_type, length + length / 8, bytes + bytes / 8);
        field.length = 0;
        let array = std::mem::replace(&mut field.array, next);
        Ok(match (array, data_type, &schema.fields[id].content) {
            (ArrayBuilder::Text(mut values), ..) => Arc::new(values.finish()),
            (ArrayBuilder::Boolean(mut values), ..) => Arc::new(values.finish()),
            (ArrayBuilder::Integer(mut values), ..) => Arc::new(values.finish()),
            (ArrayBuilder::Double(mut values), ..) => Arc::new(values.finish()),
            (ArrayBuilder::Decimal(mut values, _), ..) => Arc::new(values.finish()),
            (ArrayBuilder::Date(mut values), ..) => Arc::new(values.finish()),
            (ArrayBuilder::Timestamp(mut values), ..) => Arc::new(values.finish()),
            (ArrayBuilder::Object(mut nulls), DataType::Struct(fields), _) => {
                let members = schema.members(id).iter();
                let members = members.map(|&member| self.finish_field(member, length));
                let (members, nulls) = (members.collect::<Result<_, _>>()?, nulls.finish());
                Arc::new(StructArray::try_new_with_length(fields.clone(), members, nulls, length)?)
            }
            (
                ArrayBuilder::List(mut nulls, ends),
                DataType::List(field),
                &FieldType::List(item),
            ) => {
                let items = self.finish_field(item, ends[length] as usize)?;
                let offsets = OffsetBuffer::new(ends.into());
                Arc::new(ListArray::try_new(Arc::clone(field), offsets, items, nulls.finish())?)
            }
            _ => arrow_array::new_null_array(data_type, length),
        })
    }
}

impl FieldArrays for BatchBuilder<'_> {
    #[inline(always)]
    fn length(&self, field: FieldId) -> usize {
        self.fields[field].length
    }

    #[inline(always)]
    fn extend_list(&mut self, list: FieldId, index: usize, end: usize) {
        let field = self.fields[list].at(index);
        match &mut field.array {
            ArrayBuilder::List(_, ends) if field.length > index => {
                ends[field.length] = end as i32;
                field.is_too_long |= end > LONGEST;
            }
            _ => field.list(end),
        }
    }

    #[inline(always)]
    fn object(&mut self, field: FieldId, index: usize) {
        if let Some(field) = self.fields[field].vacant(index) {
            field.object();
        }
    }

    #[inline(always)]
    fn scalar(&mut self, field: FieldId, index: usize, text: &str) {
        if let Some(field) = self.fields[field].vacant(index) {
            field.text(text);
        }
    }

    fn null(&mut self, field: FieldId, index: usize) {
        self.fields[field].at(index + 1);
    }
}

impl ArrayBuilder {
    fn new(data_type: &DataType, values: usize, bytes: usize) -> Self {
        match data_type {
            DataType::Utf8 => Self::Text(StringBuilder::with_capacity(values, bytes)),
            DataType::Boolean => Self::Boolean(BooleanBuilder::with_capacity(values)),
            DataType::Int64 => Self::Integer(Int64Builder::with_capacity(values)),
            DataType::Float64 => Self::Double(Float64Builder::with_capacity(values)),
            &DataType::Decimal128(_, scale) => Self::Decimal(
                Decimal128Builder::with_capacity(values).with_data_type(data_type.clone()),
                scale as u8,
            ),
            DataType::Date32 => Self::Date(Date32Builder::with_capacity(values)),
            DataType::Timestamp(_, zone) => Self::Timestamp(
                TimestampMicrosecondBuilder::with_capacity(values).with_timezone_opt(zone.clone()),
            ),
            DataType::Struct(_) => Self::Object(NullBufferBuilder::new(values)),
            DataType::List(_) => Self::List(NullBufferBuilder::new(values), vec![0]),
            _ => Self::Absent,
        }
    }
}

impl FieldBuilder {
    /// Whether it is a struct or a list. An object or a list in any other field is a string of JSON.
    #[inline]
    pub fn is_nested(&self) -> bool {
        matches!(self.array, ArrayBuilder::Object(_) | ArrayBuilder::List(..))
    }

    /// Adds nulls, so that its next value has the index `row`.
    #[inline]
    pub fn at(&mut self, row: usize) -> &mut Self {
        if row > self.length {
            self.nulls(row - self.length);
        }
        self
    }

    /// The same, unless it has a value there, as when a file has changed since its shape was learnt.
    #[inline(always)]
    fn vacant(&mut self, row: usize) -> Option<&mut Self> {
        (row >= self.length).then(|| self.at(row))
    }

    pub fn nulls(&mut self, count: usize) {
        self.length += count;
        match &mut self.array {
            ArrayBuilder::Absent => {}
            ArrayBuilder::Text(values) => values.append_nulls(count),
            ArrayBuilder::Boolean(values) => values.append_nulls(count),
            ArrayBuilder::Integer(values) => values.append_nulls(count),
            ArrayBuilder::Double(values) => values.append_nulls(count),
            ArrayBuilder::Decimal(values, _) => values.append_nulls(count),
            ArrayBuilder::Date(values) => values.append_nulls(count),
            ArrayBuilder::Timestamp(values) => values.append_nulls(count),
            ArrayBuilder::Object(nulls) => nulls.append_n_nulls(count),
            ArrayBuilder::List(nulls, ends) => {
                nulls.append_n_nulls(count);
                ends.resize(ends.len() + count, ends[ends.len() - 1]);
            }
        }
    }

    /// Adds the value that `text` stands for in a field of its type.
    #[inline]
    pub fn text(&mut self, text: &str) {
        match &mut self.array {
            ArrayBuilder::Text(values) if values.values_slice().len() + text.len() <= LONGEST => {
                values.append_value(text);
                self.length += 1;
            }
            _ => self.parse(text),
        }
    }

    fn parse(&mut self, text: &str) {
        match &mut self.array {
            ArrayBuilder::Text(_) => self.is_too_long = true,
            ArrayBuilder::Boolean(values) => values.append_value(text == "true"),
            ArrayBuilder::Integer(values) => values.append_option(text.parse().ok()),
            ArrayBuilder::Double(values) => values.append_option(parse_double(text)),
            ArrayBuilder::Decimal(values, scale) => values.append_option(unscaled(text, *scale)),
            ArrayBuilder::Date(values) => values.append_option(days_since_epoch(text)),
            ArrayBuilder::Timestamp(values) => values.append_option(microseconds_since_epoch(text)),
            _ => return self.nulls(1),
        }
        self.length += 1;
    }

    #[inline]
    pub fn integer(&mut self, value: i64) {
        match &mut self.array {
            ArrayBuilder::Integer(values) => values.append_value(value),
            ArrayBuilder::Double(values) => values.append_value(value as f64),
            _ => return self.text(&Atomic::from(value).to_text()),
        }
        self.length += 1;
    }

    #[inline]
    pub fn double(&mut self, value: f64) {
        match &mut self.array {
            ArrayBuilder::Double(values) => values.append_value(value),
            _ => return self.text(&Atomic::from(value).to_text()),
        }
        self.length += 1;
    }

    /// Adds an object, whose members get their values at the same index.
    #[inline]
    pub fn object(&mut self) {
        let ArrayBuilder::Object(nulls) = &mut self.array else { return self.nulls(1) };
        nulls.append_non_null();
        self.length += 1;
    }

    /// Adds a list, whose last item comes before the index `end`.
    #[inline]
    pub fn list(&mut self, end: usize) {
        let ArrayBuilder::List(nulls, ends) = &mut self.array else { return self.nulls(1) };
        nulls.append_non_null();
        ends.push(end as i32);
        self.is_too_long |= end > LONGEST;
        self.length += 1;
    }
}
