//! The PySpark data source. `spark/src/xcleave_spark/_source.py` is the other end.
//!
//! Spark plans a source where no job can run, so the shape of the records is learnt on the driver's machine, or
//! taken from the cache. Each task then writes one share of them, in that shape, as Parquet. Where the user has given
//! a schema, every value stays text, and the package applies the schema to that.

use std::io::{Read, Write};
use std::num::NonZeroUsize;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use xcleave_cluster::{Conversion, Share, damaged, decode, divide_stored, encode};
use xcleave_runner::{convert, planner};
use xcleave_tables::{RecordLayout, RecordShape, SpooledShape, StoredBlocks, Typing, ValueMapping};

use super::TaskSetup;
use super::task::read_task;
use crate::error::unwritable_result;
use crate::format::parquet;
use crate::query::SerializedQuery;
use crate::run::actions::no_input;
use crate::run::convert::too_wide;
use crate::run::result::spool_table;
use crate::spark_driver::frames::{read_message, write_message};
use crate::{Cache, Error, Query, Records, Run};

/// A large input gets a task for so many bytes.
const SHARE: u64 = 256 << 20;

/// What the rows of a source are.
pub enum RowSource {
    /// Elements of the input.
    Records(Records),
    /// The items of a result.
    Query(Query),
}

/// The columns that all tasks write.
#[derive(Serialize, Deserialize)]
enum Columns {
    Elements(Conversion),
    Values(Vec<u8>, Typing),
}

/// The query whose text is the only frame of a message.
pub fn read_query(input: &mut dyn Read) -> Result<Query, Error> {
    let message =
        read_message(input).map_err(|error| Error::system("cannot read the query", error))?;
    Ok(Query::new(String::from_utf8_lossy(&message.concat())))
}

/// Writes a message: the notes, a Parquet file without rows, the two frames that every task starts with, and the last
/// of each. With [`Typing::Text`], every value of a row is its source text.
pub fn plan(
    mut run: Run,
    rows: &RowSource,
    typing: Typing,
    output: &mut dyn Write,
) -> Result<(), Error> {
    let setup = TaskSetup::of(&run).ok_or_else(|| Error::usage("executors cannot read a pipe"))?;
    // The shares come from a stored partition.
    let scratch = tempfile::tempdir()
        .map_err(|error| Error::system("cannot make a temporary folder", error))?;
    if run.settings.store.is_none() {
        run = run.cache(&Cache::new(scratch.path()));
    }
    let (sources, format) = (run.open()?, parquet()?);
    let (collection, mut schema) = (sources.collection().ok_or_else(no_input)?, Vec::new());
    let (description, shape, read) = run.handle.transact(|_| match rows {
        RowSource::Records(records) => {
            let guide = convert::data_guide(collection, &run.settings)?;
            let path = run.record_path(records, &guide)?;
            let read = convert::plan_export(collection, &path, &run.settings);
            Ok((None, SpooledShape::Elements(guide, path), Some(read)))
        }
        RowSource::Query(query) => {
            let (job, errors) = run.job(query, &sources)?;
            errors.expect_query(job.program(), None)?;
            let read = job.divisible().map(|spec| planner::read(collection, spec, &run.settings));
            let declared = job.declared();
            let (shape, _) =
                run.table(spool_table(job, &errors, &run.settings)?.1, &declared, Some(collection));
            Ok((Some(query.serialized()), shape, read))
        }
    })?;
    let columns = match &shape {
        SpooledShape::Elements(guide, path) => {
            Columns::Elements(Conversion::new(guide, path, format).typed(typing))
        }
        SpooledShape::Values(values) => Columns::Values(values.to_bytes(), typing),
    };
    run.write_blocks(shape.into(), StoredBlocks::default(), format, &mut schema)?;
    let count = |bytes: u64| (bytes.div_ceil(SHARE) as usize).max(run.settings.threads().jobs());
    let shares = divide_stored(collection, read.as_ref(), count)?;
    let notes = run.settings.monitor.notes().join("\n").into_bytes();
    let head = [Ok(notes), Ok(schema), encode(&setup), encode(&(description, columns))];
    let frames = head.into_iter().chain(shares.iter().map(|share| encode(&**share)));
    let frames = frames.collect::<Result<Vec<_>, _>>()?;
    write_message(output, &frames.iter().map(Vec::as_slice).collect::<Vec<_>>())
        .map_err(unwritable_result)
}

/// Performs a task of the plan, which `input` holds. One without rows may write nothing.
pub fn read(
    cores: NonZeroUsize,
    input: &mut dyn Read,
    output: &mut (dyn Write + Send),
) -> Result<(), Error> {
    let Some([setup, rows, share]) = read_task(input)? else { return Ok(()) };
    let (description, columns): (Option<SerializedQuery>, Columns) = decode(&rows)?;
    let share = Arc::new(decode::<Share>(&share)?);
    let mut run = TaskSetup::into_run(&setup, cores)?;
    let sources = run.open()?;
    let collection = sources.collection().ok_or_else(no_input)?;
    share.verify(collection)?;
    run.handle.transact(|_| {
        let job =
            description.map(|query| run.job(&Query::deserialized(query), &sources)).transpose()?;
        let evaluate_share = |(mut job, errors)| {
            share.attach(&mut job);
            spool_table(job, &errors, &run.settings).map(|(_, spooled)| spooled)
        };
        let result = job.map(evaluate_share).transpose()?;
        let (path, layout) = match (result.as_ref().map(|result| &result.shape), columns) {
            _ if result.as_ref().is_some_and(|result| result.blocks.is_empty()) => return Ok(()),
            (None | Some(SpooledShape::Elements(..)), Columns::Elements(conversion)) => {
                conversion.converter().ok_or_else(damaged)?
            }
            (Some(SpooledShape::Values(_)), Columns::Values(values, typing)) => {
                let values = ValueMapping::from_bytes(&values).ok_or_else(damaged)?;
                let shape = RecordShape::of_values(values).typed(typing);
                (Default::default(), RecordLayout::new(shape, parquet()?).map_err(too_wide)?)
            }
            _ => {
                let why = "the query gives items of another kind than when the schema was made";
                return Err(Error::usage(why));
            }
        };
        let mut writer = run.record_writer(&layout, output)?;
        match result {
            Some(result) => writer.write_blocks(result.blocks).map_err(unwritable_result)?,
            None => {
                let read = share.restrict(&convert::plan_export(collection, &path, &run.settings));
                convert::export(&read, &path, &layout, &mut writer)?;
            }
        }
        run.finish_records(writer)
    })?;
    share.verify(collection).map_err(Error::from)
}
