//! One task on an executor. `spark/src/xcleave_spark/_task.py` is the other end.

use std::io::{self, BufWriter, Read, Write};
use std::num::NonZeroUsize;

use xcleave_cluster::{self as cluster, Shuffle, decode};
use xcleave_runner::{Job, Sources};

use super::TaskSetup;
use crate::error::unwritable_result;
use crate::run::actions::CompiledQuery;
use crate::run::errors::ErrorContext;
use crate::spark_driver::frames::{read_frame, read_message, write_frame, write_number};
use crate::{Error, Query, Run};

/// Stands before the reply, where a block has the index of its reducer.
const REPLY: u64 = u64::MAX;

/// Blocks come as frames, up to an empty one. They go as a number and a frame.
struct Pipes<'a> {
    input: &'a mut dyn Read,
    output: BufWriter<&'a mut dyn Write>,
}

impl Shuffle for Pipes<'_> {
    fn send(&mut self, reducer: u64, block: &[u8]) -> io::Result<()> {
        write_number(&mut self.output, reducer).and_then(|()| write_frame(&mut self.output, block))
    }

    fn receive(&mut self) -> io::Result<Option<Vec<u8>>> {
        Ok(Some(read_frame(self.input)?).filter(|block| !block.is_empty()))
    }
}

/// Performs the task that `input` starts with. An empty one shows only that this program runs.
pub fn serve(
    cores: NonZeroUsize,
    input: &mut dyn Read,
    output: &mut dyn Write,
) -> Result<(), Error> {
    let Some([setup, description, task]) = read_task(input)? else { return Ok(()) };
    let mut run = TaskSetup::into_run(&setup, cores)?;
    run.settings.is_on_cluster = true;
    let sources = run.open()?;
    let query = (!description.is_empty()).then(|| decode(&description).map(Query::deserialized));
    let job = query.map(|query| run.job(&query?, &sources)).transpose()?;
    let mut pipes = Pipes { input, output: BufWriter::new(output) };
    run.handle.transact(|_| {
        let job = job.map(|(job, _)| job);
        let reply = cluster::perform(&task, job, (&sources, &run.settings), &mut pipes)?;
        pipes.send(REPLY, &reply).and_then(|()| pipes.output.flush()).map_err(unwritable_result)
    })
}

/// The setup, and two more frames.
pub(super) fn read_task(input: &mut dyn Read) -> Result<Option<[Vec<u8>; 3]>, Error> {
    let message = read_message(input).map_err(|error| Error::system("cannot read the task", error));
    Ok(message?.try_into().ok())
}

impl Run {
    pub(super) fn job(
        &self,
        query: &Query,
        sources: &Sources,
    ) -> Result<(Job, ErrorContext), Error> {
        CompiledQuery::on(sources, query, self.resources())?.into_job(&self.settings)
    }
}
