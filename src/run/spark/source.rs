//! The PySpark data source. `spark/src/xcleave_spark/_source.py` is the other end.
//!
//! Spark plans a source where no job can run, so the shape of the records is learnt on the driver's machine, or
//! taken from the cache. Each task then writes one share of them, in that shape, as Parquet. Where the user has given
//! a schema, every value stays text, and the package applies the schema to that.

use std::io::{self, Read, Write};
use std::num::NonZeroUsize;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use xcleave_cluster::{Conversion, Share, damaged, decode, divide_stored, encode};
use xcleave_dataguide::{DataGuide, RecordPath};
use xcleave_partitioner::Collection;
use xcleave_runner::convert;
use xcleave_runner::{Job, Settings, planner};
use xcleave_tables::{ElementMapping, Spooled, Typing, ValueMapping};

use super::TaskSetup;
use super::task::read_task;
use crate::error::unwritable_result;
use crate::format::parquet;
use crate::query::SerializedQuery;
use crate::run::actions::no_input;
use crate::run::errors::ErrorContext;
use crate::run::result::spool;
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
    let mut of_elements = |guide: DataGuide, path: &RecordPath| {
        let layout =
            run.record_layout(ElementMapping::new(&guide, &path.find(&guide)).1, format)?;
        run.finish_records(layout.writer(&mut schema).map_err(unwritable_result)?)?;
        Ok::<_, Error>(Columns::Elements(Conversion::new(&guide, path, format).typed(typing)))
    };
    let (description, columns, read) = run.handle.transact(|_| match rows {
        RowSource::Records(records) => {
            let guide = convert::data_guide(collection, &run.settings)?;
            let path = run.record_path(records, &guide)?;
            let columns = of_elements(guide, &path)?;
            Ok((None, Some(columns), Some(convert::plan_export(collection, &path, &run.settings))))
        }
        RowSource::Query(query) => {
            let (job, errors) = run.job(query, &sources)?;
            errors.expect_query(job.program(), None)?;
            let read = job.divisible().map(|spec| planner::read(collection, spec, &run.settings));
            let declared = job.declared();
            let columns = match evaluate(job, &errors)? {
                Spooled::Elements(file) => {
                    let (guide, path) = run.guide_of_result(&file)?;
                    Some(of_elements(guide, &path)?)
                }
                Spooled::Values(_, _, stored)
                    if stored.is_empty()
                        && let Some((guide, path)) = run.guide_of_input(&declared, collection) =>
                {
                    Some(of_elements(guide, &path)?)
                }
                Spooled::Values(values, ..) => Some(Columns::Values(values.to_bytes(), typing)),
                Spooled::Written(_) => None,
            };
            Ok((Some(query.serialized()), columns, read))
        }
    })?;
    if let Some(Columns::Values(values, _)) = &columns {
        let mapping = ValueMapping::from_bytes(values).ok_or_else(damaged)?;
        run.write_values(mapping, [], format, &mut schema)?;
    }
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
    let (description, columns): (Option<SerializedQuery>, Option<Columns>) = decode(&rows)?;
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
            evaluate(job, &errors)
        };
        match (job.map(evaluate_share).transpose()?, columns) {
            (None, Some(Columns::Elements(conversion))) => {
                run.convert(&conversion, (collection, &run.settings), Some(&share), output)
            }
            (Some(Spooled::Elements(file)), Some(Columns::Elements(conversion))) => {
                let (result, settings) = run.open_result(&file)?;
                run.convert(&conversion, (&result, &settings), None, output)
            }
            (Some(Spooled::Values(_, _, stored)), Some(Columns::Values(values, typing))) => {
                let (values, shape) = ValueMapping::from_bytes(&values).ok_or_else(damaged)?;
                run.write_values((values, shape.typed(typing)), stored, parquet()?, output)
            }
            // A result without items is spooled as values.
            (Some(Spooled::Values(_, _, stored)), _) if stored.is_empty() => Ok(()),
            _ => Err(Error::usage(
                "the query gives items of another kind than when the schema was made",
            )),
        }
    })?;
    share.verify(collection).map_err(Error::from)
}

impl Run {
    fn convert(
        &self,
        conversion: &Conversion,
        (collection, settings): (&Arc<Collection>, &Settings),
        share: Option<&Arc<Share>>,
        output: &mut (dyn Write + Send),
    ) -> Result<(), Error> {
        let (path, converter) = conversion.converter().ok_or_else(damaged)?;
        let mut writer = converter.1.writer(output).map_err(unwritable_result)?;
        let whole = convert::plan_export(collection, &path, settings);
        let read = share.map_or_else(|| whole.clone(), |share| share.restrict(&whole));
        convert::export(&read, &path, converter, &mut writer)?;
        self.finish_records(writer)
    }
}

fn evaluate(job: Job, errors: &ErrorContext) -> Result<Spooled, Error> {
    let (_, spooled) = spool(parquet()?, &job.declared(), &mut io::sink(), |mut output| {
        let stats = job.query(&mut output).and_then(|stats| Ok(output.finish().map(|()| stats)?));
        stats.map_err(|error| errors.run_error(error))
    })?;
    Ok(spooled)
}
