//! Folds the groups that did not fit in memory.

use xcleave_atomic::Atomic;
use xcleave_xml::wire;
use xcleave_xquery::{Error, Result};

use super::GroupSettings;
use super::accumulator::{Accumulator, Aggregator, OutputKey};
use crate::codec::{damaged, read_optional, write_optional};
use crate::{Decoder, Encoder, Sorted};

const VALUE: u8 = 0;
const ERROR: u8 = 1;

/// A group whose rows are being read.
struct OverflowGroup {
    number: u64,
    values: Vec<u8>,
    accumulators: Vec<Accumulator>,
}

/// Folds `rows`, which come by the hash of their keys, and gives `aggregator` the head of each group:
/// its keys and results. A group's number is `base` more than that of its first row.
pub(super) fn fold(
    mut rows: Sorted,
    base: u64,
    spec: &GroupSettings,
    aggregator: &mut Aggregator,
) -> Result<()> {
    let mut encoder = spec.storage.encoder();
    let (mut hash, mut open, mut head) = (Vec::new(), Vec::<OverflowGroup>::new(), Vec::new());
    loop {
        let row = rows.next()?;
        if row.is_none_or(|row| row.key != hash) {
            for group in open.drain(..) {
                let slot = OutputKey { group: group.number, part: 0 };
                write_head(group, &mut encoder, &mut head);
                aggregator.emit(slot, &head)?;
            }
        }
        let Some(mut row) = row else { return Ok(()) };
        row.key.clone_into(&mut hash);
        let values = wire::take_bytes(&mut row.payload).ok_or_else(damaged)?;
        let known = open.iter().position(|group| spec.keys.are_equal(&group.values, values));
        let index = known.unwrap_or_else(|| {
            let accumulators = spec.columns.iter().map(Accumulator::new).collect();
            let number = base + row.ordinal;
            open.push(OverflowGroup { number, values: values.to_vec(), accumulators });
            open.len() - 1
        });
        let group = &mut open[index];
        aggregator.apply(group.number, &mut group.accumulators, row.payload)?;
    }
}

fn write_head(mut group: OverflowGroup, encoder: &mut Encoder, head: &mut Vec<u8>) {
    head.clear();
    wire::put_bytes(head, &group.values);
    for fold in &mut group.accumulators {
        match fold.take() {
            Ok(value) => {
                head.push(VALUE);
                write_optional(value.as_ref(), head);
            }
            Err(error) => {
                head.push(ERROR);
                encoder.error(&error, head);
            }
        }
    }
}

/// Reads the result of one column from a head, after its keys.
pub(super) fn read_result(
    head: &mut &[u8],
    decoder: &mut Decoder,
) -> Result<Result<Option<Atomic>, Error>> {
    match wire::take_byte(head) {
        Some(VALUE) => read_optional(head).map(Ok).ok_or_else(damaged),
        _ => decoder.error(head).map(Err),
    }
}
