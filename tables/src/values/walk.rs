//! Tells the records of a raw batch of values to a visitor.

use std::ops::Range;

use xcleave_dataguide::ValueType;

use super::columns::{Cell, RawColumn};
use super::json::ValueJson;
use super::{ObservedField, ValueMapping};
use crate::RecordSchema;
use crate::raw::RawBatch;
use crate::schema::{FieldType, RecordVisitor};
use crate::stack::with_stack;

impl ValueMapping {
    /// `None` if the batch is damaged, or has not been learnt.
    pub(crate) fn visit(
        &self,
        (batch, rows): (&RawBatch<'_>, Range<usize>),
        schema: &RecordSchema,
        visitor: &mut impl RecordVisitor,
    ) -> Option<()> {
        let columns = RawColumn::from_row(batch, rows.start)?;
        let (slots, fields) = (self.slots_of(&columns), &self.slots[..]);
        let mut walk = ValueWalk { fields, schema, visitor, columns, slots, json: None };
        rows.into_iter().try_for_each(|_| walk.next(0, 0))
    }
}

struct ValueWalk<'a, V> {
    fields: &'a [ObservedField],
    schema: &'a RecordSchema,
    visitor: &'a mut V,
    columns: Vec<RawColumn<'a>>,
    /// The slot of each column.
    slots: Vec<Option<usize>>,
    json: Option<ValueJson>,
}

impl<'a, V: RecordVisitor> ValueWalk<'a, V> {
    /// Gives the next value of a column to the field of a slot.
    #[inline]
    fn next(&mut self, column: usize, slot: usize) -> Option<()> {
        let cell = self.columns[column].next()?;
        self.value((column, cell), slot)
    }

    fn value(&mut self, (column, cell): (usize, Cell<'a>), slot: usize) -> Option<()> {
        let ObservedField { field, items, .. } = self.fields[slot];
        match (&self.schema.fields[field].content, cell, items) {
            (_, Cell::Null, _) => self.visitor.null(field),
            (_, _, Some(inner)) => {
                self.visitor.start_list(field);
                with_stack(|| match cell {
                    Cell::List(count) => {
                        let items = self.columns[column].items?;
                        (0..count).try_for_each(|_| self.next(items, inner))
                    }
                    _ => self.value((column, cell), inner),
                })?;
                self.visitor.end_list(field);
            }
            (FieldType::Object(_), Cell::Object(count), _) => {
                self.visitor.start_object(field);
                with_stack(|| {
                    (0..count).try_for_each(|_| {
                        let member = self.columns[column].next_member()?;
                        self.slots.get(member)?.map_or(Some(()), |slot| self.next(member, slot))
                    })
                })?;
                self.visitor.end_object(field);
            }
            (&FieldType::Scalar(value_type), _, _) => match cell {
                Cell::String(text) | Cell::Numeral(text) | Cell::Boolean(text) => {
                    self.visitor.scalar(field, value_type, text)
                }
                Cell::Integer(value) => self.visitor.integer(field, value_type, value),
                Cell::Double(value) => self.visitor.double(field, value_type, value),
                _ => {
                    let json = self.json.get_or_insert_with(|| ValueJson::new(&self.columns));
                    let mut text = Vec::new();
                    json.write(&mut self.columns, (column, cell), &mut text)?;
                    self.visitor.scalar(field, ValueType::String, str::from_utf8(&text).ok()?);
                }
            },
            _ => return None,
        }
        Some(())
    }
}
