//! Writes results as a run does.

use std::num::NonZeroUsize;

use xcleave_dataguide::PathLimit;
use xcleave_tables::{
    Formulas, InferredItems, RecordFormat, RecordLayout, RecordShape, Spool, Spooled, StoredBlocks,
};
use xcleave_xml::ThreadPool;
use xcleave_xquery::output::Output;

pub const CSV: RecordFormat = RecordFormat::Csv(Formulas::Kept);

pub const FORMATS: &[RecordFormat] = &[
    RecordFormat::JsonLines,
    CSV,
    #[cfg(feature = "parquet")]
    RecordFormat::Parquet,
];

/// The result that `fill` writes, and its JSON Lines if those are the format and need no schema.
pub fn spooled(format: RecordFormat, fill: impl FnOnce(&mut Output<'_>)) -> (Spooled, Vec<u8>) {
    let mut lines = Vec::new();
    let mut spool =
        Spool::new((format == RecordFormat::JsonLines).then_some(&mut lines as _), PathLimit::NONE);
    let encoding = spool.format();
    let mut output = Output::bytes(&mut spool, &encoding).unwrap();
    fill(&mut output);
    output.finish().unwrap();
    (spool.finish(&InferredItems::Unknown).unwrap(), lines)
}

/// The file of that result, and after JSON Lines the fields that are lists in only some.
pub fn result(format: RecordFormat, jobs: usize, fill: impl FnOnce(&mut Output<'_>)) -> Vec<u8> {
    match spooled(format, fill) {
        (Spooled { is_written: true, uneven, .. }, lines) => {
            [lines, uneven.join(",").into()].concat()
        }
        (Spooled { shape, blocks, .. }, _) => table(shape.into(), blocks, format, jobs),
    }
}

pub fn table(
    shape: RecordShape,
    blocks: StoredBlocks,
    format: RecordFormat,
    jobs: usize,
) -> Vec<u8> {
    let (mut file, threads) = (Vec::new(), ThreadPool::new(NonZeroUsize::new(jobs).unwrap()));
    let mut writer =
        RecordLayout::new(shape, format).unwrap().writer(&mut file, &threads, u64::MAX).unwrap();
    writer.write_blocks(blocks).unwrap();
    writer.finish().unwrap();
    file
}

/// Has a worker write a segment, and joins that.
pub fn apart(output: &mut Output<'_>, fill: impl FnOnce(&mut Output<'_>)) {
    let mut worker = output.insertion_point().unwrap().output();
    fill(&mut worker);
    output.join(&worker.take_segment()).unwrap();
}
