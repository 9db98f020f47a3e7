//! A query's values as JSON, each with its own type and its own keys.

use xcleave_atomic::Atomic;

use super::columns::{Cell, RawColumn};
use crate::json::{push_number, push_string};
use crate::raw::{BatchKind, BatchSections, RawBatch};
use crate::stack::with_stack;

/// Appends the batch of the JSON Lines of a batch of values. It has the same paths, for [`ListFields`](super::ListFields).
pub(crate) fn to_json_lines(batch: &RawBatch<'_>, out: &mut Vec<u8>) -> Option<()> {
    let (mut columns, start) = (RawColumn::from_row(batch, 0)?, BatchSections::start(out));
    let mut json = ValueJson::new(&columns);
    for _ in 0..batch.rows {
        json.next(&mut columns, 0, out)?;
        out.push(b'\n');
    }
    let mut sections = BatchSections::default();
    sections.paths.extend(batch.paths);
    sections.types.extend(batch.types);
    sections.finish(BatchKind::JsonLines, start, out);
    Some(())
}

pub(super) struct ValueJson {
    /// The quoted key of each column, and a colon.
    keys: Vec<Vec<u8>>,
    number: String,
}

impl ValueJson {
    pub fn new(columns: &[RawColumn<'_>]) -> Self {
        let key = |column: &RawColumn<'_>| {
            let mut key = Vec::new();
            if let Some(name) = column.name {
                push_string(&mut key, name);
                key.push(b':');
            }
            key
        };
        Self { keys: columns.iter().map(key).collect(), number: String::new() }
    }

    /// Appends the next value of a column.
    #[inline]
    fn next(
        &mut self,
        columns: &mut [RawColumn<'_>],
        column: usize,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        let cell = columns.get_mut(column)?.next()?;
        self.write(columns, (column, cell), out)
    }

    /// Appends the value that a column has just given.
    pub fn write(
        &mut self,
        columns: &mut [RawColumn<'_>],
        (column, cell): (usize, Cell<'_>),
        out: &mut Vec<u8>,
    ) -> Option<()> {
        match cell {
            Cell::Null => out.extend_from_slice(b"null"),
            Cell::String(text) => push_string(out, text),
            Cell::Boolean(text) => out.extend_from_slice(text.as_bytes()),
            Cell::Numeral(text) => push_number(out, text),
            Cell::Integer(value) => self.number(value.into(), out),
            Cell::Double(value) => self.number(value.into(), out),
            Cell::List(count) | Cell::Object(count) => with_stack(|| {
                let is_list = matches!(cell, Cell::List(_));
                out.push(if is_list { b'[' } else { b'{' });
                for index in 0..count {
                    let own = &mut columns[column];
                    let inner = if is_list { own.items? } else { own.next_member()? };
                    out.extend((index > 0).then_some(b','));
                    out.extend_from_slice(self.keys.get(inner)?);
                    self.next(columns, inner, out)?;
                }
                out.push(if is_list { b']' } else { b'}' });
                Some(())
            })?,
        }
        Some(())
    }

    fn number(&mut self, value: Atomic, out: &mut Vec<u8>) {
        self.number.clear();
        value.write_to(&mut self.number);
        push_number(out, &self.number);
    }
}
