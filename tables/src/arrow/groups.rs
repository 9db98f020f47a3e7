//! Divides records into groups, and a group into record batches, by the weights of their rows. So both end at the same
//! records for every part size, and Parquet's bytes, which depend on that, are the same.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use arrow_array::RecordBatch;
use xcleave_xml::wire::take_as;

use super::ArrowLayout;
use super::builder::BatchBuilder;
use super::rows::RowFiller;
use crate::RawBlock;
use crate::elements::{ElementReader, RecordsInOrder};
use crate::raw::{BatchKind, RawBatch, damaged};
use crate::shape::Mapping;

/// The weight of a record batch, which the processor's cache should hold.
const BATCH: usize = 2 << 20;
/// Each array takes a while to start, so the batches of a very wide table have this weight for each column.
const LEAST_PER_COLUMN: usize = 1 << 10;
/// Each item of a list may need a null in every column of that list. The weight of a batch times the number of such
/// columns stays below this.
const MOST_PADDING: usize = 256 << 20;
/// What a row weighs for each column, whether or not it has a value there.
const COLUMN_WEIGHT: usize = 4;

/// Some rows of some blocks.
#[derive(Default)]
pub(crate) struct RowGroup(Vec<(Arc<RawBlock>, Range<usize>)>);

/// Ends a run of rows with the row that brings it to a weight.
struct Scale {
    limit: usize,
    per_row: usize,
    weight: usize,
}

impl Scale {
    fn new(layout: &ArrowLayout, limit: usize) -> Self {
        Self { limit, per_row: COLUMN_WEIGHT * layout.leaves, weight: 0 }
    }

    /// Takes some rows of this weight, unless a run would end among them.
    fn takes_all(&mut self, rows: usize, weight: usize) -> bool {
        let total = self.weight + weight + rows * self.per_row;
        self.weight = if total < self.limit { total } else { self.weight };
        total < self.limit
    }

    /// Takes some rows of a batch, and gives the index after each that ends a run.
    fn ends_in(&mut self, batch: &RawBatch<'_>, rows: Range<usize>) -> io::Result<Vec<usize>> {
        let (mut ends, mut weights) = (Vec::new(), batch.weights);
        if rows.len() < batch.rows || !self.takes_all(batch.rows, batch.weight) {
            for row in 0..rows.end {
                let weight = take_as(&mut weights).ok_or_else(damaged)?;
                if row >= rows.start && !self.takes_all(1, weight) {
                    self.weight = 0;
                    ends.push(row + 1);
                }
            }
        }
        Ok(ends)
    }
}

/// Takes blocks in order, and gives groups.
pub(crate) struct RowGrouper {
    scale: Scale,
    open: RowGroup,
    buffer: Vec<u8>,
}

impl RowGrouper {
    /// One for groups of this weight.
    pub fn new(layout: &ArrowLayout, weight: usize) -> Self {
        Self { scale: Scale::new(layout, weight), open: RowGroup::default(), buffer: Vec::new() }
    }

    /// Takes the next block, and gives the groups that end in it.
    pub fn push(&mut self, block: RawBlock) -> io::Result<Vec<RowGroup>> {
        let (block, mut groups, mut start) = (Arc::new(block), Vec::new(), 0);
        if !self.scale.takes_all(block.rows, block.weight) {
            let mut before = 0;
            for batch in RawBatch::all(block.read(&mut self.buffer)?) {
                let batch = batch?;
                for end in self.scale.ends_in(&batch, 0..batch.rows)? {
                    self.open.0.push((Arc::clone(&block), start..before + end));
                    groups.push(std::mem::take(&mut self.open));
                    start = before + end;
                }
                before += batch.rows;
            }
        }
        let rest = start..block.rows;
        self.open.0.extend((!rest.is_empty()).then_some((block, rest)));
        Ok(groups)
    }

    /// The last group, if any rows are left.
    pub fn finish(&mut self) -> Option<RowGroup> {
        (!self.open.0.is_empty()).then(|| std::mem::take(&mut self.open))
    }
}

impl RowGroup {
    /// Gives its rows to `take` as record batches.
    pub fn convert(
        self,
        layout: &ArrowLayout,
        mut take: impl FnMut(RecordBatch) -> io::Result<()>,
    ) -> io::Result<()> {
        let weight = BATCH.max(LEAST_PER_COLUMN * layout.leaves);
        let mut scale =
            Scale::new(layout, weight.min(MOST_PADDING / layout.leaves_in_lists.max(1)));
        let (mut builder, mut reader) = (BatchBuilder::new(layout), ElementReader::default());
        let mut buffer = Vec::new();
        for (block, mut wanted) in self.0 {
            for batch in RawBatch::all(block.read(&mut buffer)?) {
                let batch = batch?;
                let mut rows = wanted.start.min(batch.rows)..wanted.end.min(batch.rows);
                wanted = wanted.start - rows.start..wanted.end - rows.end;
                if rows.is_empty() {
                    continue;
                }
                let mut in_order = layout.in_order(&batch, &mut reader);
                for end in scale.ends_in(&batch, rows.clone())? {
                    builder.add((&batch, rows.start..end), &mut reader, in_order.as_mut())?;
                    take(builder.finish()?)?;
                    rows.start = end;
                }
                builder.add((&batch, rows), &mut reader, in_order.as_mut())?;
            }
        }
        if builder.is_empty() { Ok(()) } else { take(builder.finish()?) }
    }
}

impl ArrowLayout {
    /// The records of a batch, if they are elements whose nodes can go to the arrays one by one.
    fn in_order<'a>(
        &self,
        batch: &RawBatch<'a>,
        reader: &mut ElementReader,
    ) -> Option<RecordsInOrder<'a>> {
        match (&self.shape.mapping, batch.kind) {
            (Mapping::Elements(elements), BatchKind::Elements) if !self.has_json => {
                elements.in_order(batch, reader, &self.shape.schema)
            }
            _ => None,
        }
    }
}

impl BatchBuilder<'_> {
    fn add(
        &mut self,
        rows: (&RawBatch<'_>, Range<usize>),
        reader: &mut ElementReader,
        in_order: Option<&mut RecordsInOrder<'_>>,
    ) -> io::Result<()> {
        let shape = &self.layout.shape;
        let is_added = match &shape.mapping {
            _ if rows.1.is_empty() => true,
            Mapping::Values(values) => {
                self.add_columns(rows.clone(), values).ok_or_else(damaged)?
            }
            Mapping::Elements(elements) if let Some(records) = in_order => {
                return records.fill(rows.1, (elements, reader), self).ok_or_else(damaged);
            }
            Mapping::Elements(_) => false,
        };
        if is_added { Ok(()) } else { shape.visit(rows, reader, &mut RowFiller::new(self)) }
    }
}
