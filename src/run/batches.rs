//! Gives records to a program as Arrow record batches.

use std::sync::Arc;
use std::time::Instant;
use std::{fmt, io};

use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_schema::{ArrowError, SchemaRef};
use xcleave_runner::convert;
use xcleave_tables::{ArrowBatches, ArrowLayout, RawBlock, RecordShape};

use super::Run;
use super::convert::too_wide;
use super::result::spool_table;
use crate::{Error, Query, Records, Report};

type Blocks = Box<dyn Iterator<Item = io::Result<RawBlock>> + Send>;

/// The rows of a table, in order, as Arrow record batches of a few megabytes at most, unless one row is larger. It has
/// the columns and types that Parquet would have. The threads of the run work a little ahead of the reader, so the
/// memory does not grow with the table.
///
/// An error is an [`ArrowError::ExternalError`] that holds an [`Error`], and nothing follows it.
pub struct RecordBatches {
    schema: SchemaRef,
    batches: ArrowBatches<Blocks>,
    report: Report,
}

impl Run {
    /// Gives the records that [`export`](Self::export) would write. It returns once their schema is known, which takes
    /// one reading of the input. It needs the cargo feature `arrow`.
    ///
    /// ```
    /// use xcleave::arrow_array::{cast::AsArray, types::Int64Type};
    /// use xcleave::{Records, Run};
    ///
    /// let shop: &[u8] = b"<shop><item size='4'/><item size='9'/></shop>";
    /// for batch in Run::new().reader("shop.xml", shop).export_batches(&Records::at("item")?)? {
    ///     assert_eq!(batch?["@size"].as_primitive::<Int64Type>().values(), &[4, 9]);
    /// }
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn export_batches(mut self, records: &Records) -> Result<RecordBatches, Error> {
        let (start, collection) = (Instant::now(), self.collection(1)?);
        let survey = self.handle.transact(|_| self.survey(&collection, records, None))?;
        let layout = self.arrow_layout(survey.shape())?;
        let blocks: Blocks = match survey.kept {
            Some(blocks) => Box::new(blocks),
            None => {
                let read = convert::plan_export(&collection, &survey.path, &self.settings);
                let blocks = convert::start_export(&read, &survey.path, RawBlock::new).results();
                Box::new(blocks.map(|block| block.map_err(|it| io::Error::other(Error::from(it)))?))
            }
        };
        Ok(self.batches(layout, blocks, self.report_passes(start)))
    }

    /// Evaluates a query, and gives its maps, elements or values as the rows of a table. It returns once their schema
    /// is known, which is when the query has ended. It needs the cargo feature `arrow`.
    ///
    /// ```
    /// use xcleave::arrow_array::cast::AsArray;
    /// use xcleave::{Query, Run};
    ///
    /// let shop: &[u8] = b"<shop><item price='4'>pen</item><item price='90'>lamp</item></shop>";
    /// let query = Query::new("//item[@price > 10] ! map { 'name': string() }");
    /// for batch in Run::new().reader("shop.xml", shop).query_batches(&query)? {
    ///     assert_eq!(batch?["name"].as_string::<i32>().value(0), "lamp");
    /// }
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn query_batches(mut self, query: &Query) -> Result<RecordBatches, Error> {
        let start = Instant::now();
        let (stats, (shape, blocks)) = self.handle().transact(|_| {
            let (mut job, errors) = self.query_job(query)?;
            let (declared, input) = (job.declared(), job.input().cloned());
            self.on_cluster(query).into_iter().for_each(|cluster| cluster.attach(&mut job, None));
            let (stats, spooled) = spool_table(job, &errors, &self.settings)?;
            Ok((stats, self.table(spooled, &declared, input.as_ref())))
        })?;
        let layout = self.arrow_layout(shape.into())?;
        Ok(self.batches(layout, Box::new(blocks), self.report(stats, start)))
    }

    fn arrow_layout(&self, shape: RecordShape) -> Result<ArrowLayout, Error> {
        let layout = ArrowLayout::new(Arc::new(shape)).map_err(too_wide)?;
        self.note_renamed(layout.renamed());
        Ok(layout)
    }

    fn batches(&self, layout: ArrowLayout, blocks: Blocks, report: Report) -> RecordBatches {
        let schema = Arc::clone(layout.schema());
        let batches = ArrowBatches::new(layout, blocks, self.settings.threads());
        RecordBatches { schema, batches, report }
    }
}

impl RecordBatches {
    /// The notes, and the figures of the run up to when the schema was known.
    pub fn report(&self) -> &Report {
        &self.report
    }
}

impl Iterator for RecordBatches {
    type Item = Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        let explain = |error: io::Error| {
            let error = error.downcast::<Error>();
            let error = error.unwrap_or_else(|it| Error::system("cannot convert the records", it));
            ArrowError::ExternalError(Box::new(error))
        };
        Some(self.batches.next()?.map_err(explain))
    }
}

impl RecordBatchReader for RecordBatches {
    fn schema(&self) -> SchemaRef {
        Arc::clone(&self.schema)
    }
}

impl fmt::Debug for RecordBatches {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RecordBatches").field("schema", &self.schema).finish_non_exhaustive()
    }
}
