//! Reads the rows of finished sorts and groupings.

use xcleave_combiner::{Decoder, Encoder, GroupRow};
use xcleave_static_analyzer::{Aggregate, Column};
use xcleave_xquery::output::Output;
use xcleave_xquery::{Array, Item, Result, Sequence};

use super::{Backend, OrderedRows};

/// The first byte of a sorted result.
#[repr(u8)]
pub enum RowTag {
    Items,
    Written,
    Error,
    /// It stands for many written results, as a [`Batch::External`](super::Batch::External) does.
    External,
}

pub(super) fn row(members: Vec<Sequence>) -> Item {
    Array::from(members).into()
}

/// The next sorted result. One that is written already goes to `output` instead, and is empty.
pub(super) fn next_sorted(
    rows: &mut dyn OrderedRows,
    decoder: &mut Decoder,
    output: Option<(&mut Output<'_>, &dyn Backend)>,
) -> Result<Option<Sequence>> {
    let Some((&tag, mut bytes)) = rows.next_row()?.and_then(<[u8]>::split_first) else {
        return Ok(None);
    };
    match output {
        Some((output, _)) if tag == RowTag::Written as u8 => {
            output.join_bytes(bytes).map(|()| Some(Sequence::empty()))
        }
        Some((output, backend)) if tag == RowTag::External as u8 => {
            backend.write_external(bytes, output).map(|()| Some(Sequence::empty()))
        }
        _ if tag == RowTag::Error as u8 => Err(decoder.error(&mut bytes)?),
        _ => decoder.sequence(&mut bytes).map(Some),
    }
}

/// The keys and the aggregates of a group, as the members of its row. An aggregate that failed must fail only if it is
/// read, so its error stands in the row, in an array, which no aggregate's value can be.
pub fn group_members(group: GroupRow, encoder: &mut Encoder) -> Result<Vec<Sequence>> {
    let mut members: Vec<Sequence> = group.keys.into_iter().map(Sequence::from).collect();
    for column in group.columns {
        members.push(match column {
            Ok(aggregate) => aggregate.into_sequence()?,
            Err(error) if error.code().is_none() => return Err(error),
            Err(error) => {
                let mut bytes = Vec::new();
                encoder.error(&error, &mut bytes);
                let numbers = bytes.into_iter().map(|byte| Item::from(i64::from(byte)));
                row(vec![numbers.collect()]).into()
            }
        });
    }
    Ok(members)
}

/// The value of an aggregate in a [row of a group](group_members).
pub(super) fn unwrap_column(column: Sequence, decoder: &mut Decoder) -> Result<Sequence> {
    let Some(Item::Array(wrapped)) = column.single() else { return Ok(column) };
    let numbers = wrapped.members().iter().flat_map(Sequence::iter);
    let bytes: Vec<u8> = numbers.filter_map(|it| Some(it.as_atomic()?.as_i64()? as u8)).collect();
    Err(decoder.error(&mut bytes.as_slice())?)
}

/// The row of an aggregate without keys over a collection without documents.
pub(super) fn row_of_nothing(columns: &[Column]) -> Item {
    let value = |column: &Column| match column.aggregate {
        Aggregate::Count | Aggregate::Sum => 0_i64.into(),
        _ => Sequence::empty(),
    };
    row(columns.iter().map(value).collect())
}
