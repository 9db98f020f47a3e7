//! Fills Arrow arrays from a raw batch of values, a column at a time.

use std::ops::Range;

use super::builder::BatchBuilder;
use crate::raw::RawBatch;
use crate::schema::{FieldId, FieldType};
use crate::values::{Cell, RawColumn, ValueMapping};

/// With fewer rows, such as the one in each batch of a sort, the columns cost more to set up than to fill.
const LEAST_ROWS: usize = 4;

impl BatchBuilder<'_> {
    /// Adds some rows if each column of the batch has just the form of its field, and tells whether it has. That fails
    /// where a single value must become a list, or an object a string of JSON. `None` if the batch is damaged.
    pub fn add_columns(
        &mut self,
        (batch, rows): (&RawBatch<'_>, Range<usize>),
        mapping: &ValueMapping,
    ) -> Option<bool> {
        if rows.len() < LEAST_ROWS {
            return Some(false);
        }
        let mut columns = RawColumn::from_row(batch, rows.start)?;
        let fields = mapping.fields_of(&columns).zip(&columns);
        let fields = fields.map(|(field, column)| field.filter(|&it| self.fits(column, it)));
        let Some(fields) = fields.collect::<Option<Vec<_>>>() else { return Some(false) };
        // The index that each value of each column has in its array. Those of a parent give those of its children.
        let mut places = vec![Vec::new(); columns.len()];
        let first = self.fields[fields[0]].length;
        places[0].extend(first..first + rows.len());
        for (index, column) in columns.iter_mut().enumerate() {
            let mut end = column.items.map_or(0, |items| self.fields[fields[items]].length);
            let field = &mut self.fields[fields[index]];
            for row in std::mem::take(&mut places[index]) {
                let field = field.at(row);
                match column.next()? {
                    Cell::Null => field.nulls(1),
                    Cell::String(text) | Cell::Numeral(text) | Cell::Boolean(text) => {
                        field.text(text)
                    }
                    Cell::Integer(value) => field.integer(value),
                    Cell::Double(value) => field.double(value),
                    Cell::List(count) => {
                        places[column.items?].extend(end..end + count);
                        end += count;
                        field.list(end);
                    }
                    Cell::Object(count) => {
                        field.object();
                        for _ in 0..count {
                            places.get_mut(column.next_member()?)?.push(row);
                        }
                    }
                }
            }
        }
        Some(true)
    }

    fn fits(&self, column: &RawColumn<'_>, field: FieldId) -> bool {
        match self.layout.shape.schema.fields[field].content {
            FieldType::Scalar(_) => !column.has_objects && column.items.is_none(),
            FieldType::Object(_) => self.fields[field].is_nested() && column.items.is_none(),
            FieldType::List(_) => self.fields[field].is_nested() && !column.has_singles(),
        }
    }
}
