//! Records as Parquet. Each row group is a task that fills Arrow arrays, and encodes and compresses them.

use std::io;
use std::ops::RangeInclusive;
use std::sync::Arc;

use arrow_array::RecordBatch;
use parquet::arrow::ArrowSchemaConverter;
use parquet::arrow::arrow_writer::{
    ArrowColumnChunk, ArrowColumnWriter, ArrowRowGroupWriterFactory, compute_leaves,
};
use parquet::basic::{Compression, Type};
use parquet::errors::{ParquetError, Result};
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::SerializedFileWriter;
use xcleave_xml::{BlockQueue, ThreadPool};

use super::{BlockWriter, EncodedRecords, FormatOutput};
use crate::RawBlock;
use crate::arrow::{ArrowLayout, RowGroup, RowGrouper};

/// A row group ends with the record that brings it to its weight: an eighth of the memory budget, within these bounds.
/// The description of each stays in memory until the file ends, so smaller ones would save nothing.
const ROW_GROUP: RangeInclusive<u64> = 4 << 20..=32 << 20;
/// The memory that the writer of one column takes before it has any values.
const COLUMN_MEMORY: u64 = 10 << 10;
/// The most row groups under way. More threads than that share the columns of each.
const MOST_GROUPS: usize = 6;
/// The same where their records wait in memory, and not in a spool.
const MOST_HELD_GROUPS: usize = 4;
/// A column whose distinct values in a row group take more than this stops looking them up, which seldom pays then.
const DICTIONARY: usize = 256 << 10;
/// The same for a column of numbers or times, whose values are hardly longer than their indexes would be.
const NUMBER_DICTIONARY: usize = 16 << 10;
/// A page of this size is compressed while the processor's cache still holds it.
const PAGE: usize = 256 << 10;
/// The writer encodes up to this many short values between its checks of the limits above.
const VALUES_AT_ONCE: usize = 8192;

pub(super) struct ParquetWriter<'w> {
    file: SerializedFileWriter<FormatOutput<'w>>,
    encoder: Arc<GroupEncoder>,
    grouper: RowGrouper,
    /// The most row groups under way, if their records wait in a spool and if they wait in memory.
    most_groups: [usize; 2],
    tasks: BlockQueue<(Arc<GroupEncoder>, RowGroup), io::Result<Vec<ArrowColumnChunk>>>,
}

struct GroupEncoder {
    layout: Arc<ArrowLayout>,
    writers: ArrowRowGroupWriterFactory,
    threads: ThreadPool,
}

impl<'w> ParquetWriter<'w> {
    pub fn new(
        layout: &Arc<ArrowLayout>,
        out: FormatOutput<'w>,
        threads: &ThreadPool,
        memory: u64,
    ) -> io::Result<Self> {
        let converter = ArrowSchemaConverter::new().schema_root("record");
        let schema = converter.convert(layout.schema()).map_err(into_io)?;
        // An index of the pages would stay in memory until the file ends.
        let mut properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_dictionary_page_size_limit(DICTIONARY)
            .set_data_page_size_limit(PAGE)
            .set_write_batch_size(VALUES_AT_ONCE)
            .set_statistics_enabled(EnabledStatistics::Chunk)
            .set_offset_index_disabled(true);
        for column in schema.columns() {
            let path = || column.path().clone();
            if column.physical_type() != Type::BYTE_ARRAY {
                properties =
                    properties.set_column_dictionary_page_size_limit(path(), NUMBER_DICTIONARY);
            }
            // Readers skip no row group for the least and the greatest item of its lists.
            if column.max_rep_level() > 0 {
                properties =
                    properties.set_column_statistics_enabled(path(), EnabledStatistics::None);
            }
        }
        let weight = (memory / 8).clamp(*ROW_GROUP.start(), *ROW_GROUP.end());
        let most_groups = most_groups(weight, schema.num_columns(), threads.jobs(), memory);
        let (schema, properties) = (schema.root_schema_ptr(), Arc::new(properties.build()));
        let file = SerializedFileWriter::new(out, schema, properties);
        let file = file.map_err(into_io)?;
        let writers = ArrowRowGroupWriterFactory::try_new(&file, Arc::clone(layout.schema()));
        let (writers, grouper) =
            (writers.map_err(into_io)?, RowGrouper::new(layout, weight as usize));
        let encoder =
            GroupEncoder { layout: Arc::clone(layout), writers, threads: threads.clone() };
        let encode = |(encoder, group): (Arc<GroupEncoder>, _)| encoder.encode(group);
        let tasks = BlockQueue::new(threads, encode);
        Ok(Self { file, encoder: Arc::new(encoder), grouper, most_groups, tasks })
    }

    /// Writes the oldest row group. False means that there is none.
    fn write_group(&mut self) -> io::Result<bool> {
        let Some(columns) = self.tasks.pop()?.transpose()? else { return Ok(false) };
        let mut group = self.file.next_row_group().map_err(into_io)?;
        for column in columns {
            column.append_to_row_group(&mut group).map_err(into_io)?;
        }
        group.close().map(|_| true).map_err(into_io)
    }
}

impl BlockWriter for ParquetWriter<'_> {
    fn write_block(&mut self, block: RawBlock) -> io::Result<()> {
        let most = self.most_groups[usize::from(block.is_held())];
        for group in self.grouper.push(block)? {
            self.tasks.push((Arc::clone(&self.encoder), group));
            while self.tasks.queued() >= most {
                self.write_group()?;
            }
        }
        Ok(())
    }

    fn write_encoded(&mut self, records: EncodedRecords) -> io::Result<()> {
        self.write_block(RawBlock::new(records.bytes)?)
    }

    fn finish(mut self: Box<Self>) -> io::Result<u64> {
        if let Some(group) = self.grouper.finish() {
            self.tasks.push((Arc::clone(&self.encoder), group));
        }
        while self.write_group()? {}
        self.file.close().map(|_| 0).map_err(into_io)
    }
}

impl GroupEncoder {
    fn encode(&self, group: RowGroup) -> io::Result<Vec<ArrowColumnChunk>> {
        // Only encryption needs the number of the group.
        let mut writers = self.writers.create_column_writers(0).map_err(into_io)?;
        group.convert(&self.layout, |batch| self.add(&batch, &mut writers).map_err(into_io))?;
        let columns = self.threads.map(writers, ArrowColumnWriter::close);
        columns.into_iter().collect::<Result<_>>().map_err(into_io)
    }

    fn add(&self, batch: &RecordBatch, writers: &mut [ArrowColumnWriter]) -> Result<()> {
        let mut leaves = Vec::new();
        for (field, column) in batch.schema_ref().fields().iter().zip(batch.columns()) {
            leaves.extend(compute_leaves(field, column)?);
        }
        let columns = writers.iter_mut().zip(leaves).collect();
        self.threads.map(columns, |(writer, leaf)| writer.write(&leaf)).into_iter().collect()
    }
}

/// How many row groups the threads can use and three quarters of `memory` can hold: from a spool, and from memory.
fn most_groups(weight: u64, columns: usize, jobs: usize, memory: u64) -> [usize; 2] {
    // The arrays and the pages of a group take up to one and a half times its weight, and its records that weight again.
    let encoding = weight * 3 / 2 + columns as u64 * COLUMN_MEMORY;
    [(encoding, MOST_GROUPS.min(jobs + 1)), (encoding + weight, MOST_HELD_GROUPS.min(jobs))]
        .map(|(each, useful)| (memory / 4 * 3 / each).clamp(1, useful as u64) as usize)
}

fn into_io(error: ParquetError) -> io::Error {
    match error {
        ParquetError::External(cause) => {
            cause.downcast().map_or_else(io::Error::other, |cause| *cause)
        }
        other => io::Error::other(other),
    }
}
