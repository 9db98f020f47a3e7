//! Runs an update: gets its changes, and has them spliced into the source of each part.

use std::io::{self, BufWriter, Write};
use std::sync::Arc;

use xcleave_combiner::splice::{ChangeSummary, Edits, Splicer, UpdateSorter};
use xcleave_partitioner::{Document, Part};
use xcleave_xquery::update::PendingUpdates;
use xcleave_xquery::{Error, Result};

use super::host::misplaced;
use super::{PartOutput, Remainder};
use crate::plan::{PassPlan, Sink};
use crate::scheduler::Event;
use crate::{Destination, InputInfo, RunError};

/// How many pending changes are moved to the backlog at a time. Each keeps its part's tree alive.
pub(super) const SET_ASIDE: usize = 16;
/// Stretches at least this long go to the destination without being copied.
const BUFFER: usize = 128 << 10;

impl Remainder {
    pub(crate) fn update(
        &self,
        destination: &mut dyn Destination,
    ) -> Result<Vec<(String, ChangeSummary)>, RunError> {
        let execution = &self.execution;
        let pass = execution.physical.passes_into(Sink::Splice).next();
        let pass = pass.ok_or_else(|| Error::new("XPDY0002", "an update needs an input"))?;
        if pass.read.collection.kept_inputs().any(|input| !input.charset().round_trips()) {
            pass.read.collection.make_rereadable()?;
        }
        let summaries = self.backend.update(self, pass, destination).and_then(|done| {
            match (done, pass.stages().next()) {
                (Some(summary), _) => Ok(vec![summary]),
                (None, Some(stage)) => {
                    self.prepare(stage)?;
                    self.splice(pass, destination, |_| Err(misplaced()))
                }
                (None, None) => self.update_collected(pass, destination),
            }
        });
        execution.note_unmatched_names();
        summaries
    }

    /// Evaluates the remainder to collect all changes, and then runs the pass that writes them.
    fn update_collected(
        &self,
        pass: &PassPlan,
        destination: &mut dyn Destination,
    ) -> Result<Vec<(String, ChangeSummary)>, RunError> {
        let (mut cx, storage) = (self.context(), &self.execution.storage);
        cx.run()?;
        let mut pending = cx.take_updates();
        let puts = if pending.puts.is_empty() { None } else { Some(pending.clone().check()?) };
        self.set_aside(&mut pending, 0)?;
        let backlog = self.backlog.take().unwrap_or_else(|| UpdateSorter::new(storage));
        let mut backlog = backlog.check()?;
        let summaries = self.splice(pass, destination, |part| {
            backlog.take_before(part.document().id(), part.end())
        })?;
        puts.iter().try_for_each(|puts| puts.store(self.execution.environment.resources()))?;
        Ok(summaries)
    }

    /// Moves the pending changes to the backlog, if there are at least `least`.
    pub(super) fn set_aside(&self, pending: &mut PendingUpdates, least: usize) -> Result<()> {
        if pending.primitives.len() < least {
            return Ok(());
        }
        self.execution.refuse_other_documents(pending)?;
        let mut backlog = self.backlog.borrow_mut();
        let backlog = backlog.get_or_insert_with(|| UpdateSorter::new(&self.execution.storage));
        backlog.push(std::mem::take(&mut pending.primitives))
    }

    /// Runs the pass and writes its parts. `collected` gives the edits of a part that brings none.
    fn splice(
        &self,
        planned: &PassPlan,
        destination: &mut dyn Destination,
        mut collected: impl FnMut(&Part) -> Result<Edits>,
    ) -> Result<Vec<(String, ChangeSummary)>, RunError> {
        let collection = &planned.read.collection;
        let mut pass = self.backend.start_pass(&self.execution, planned.clone());
        let mut summaries: Vec<(String, ChangeSummary)> = Vec::new();
        let (mut open, mut next_file): (Option<InputInfo>, _) = (None, 0);
        loop {
            let next = match pass.next().transpose()? {
                Some(Event::Begin(document)) => Some(document),
                _ => None,
            };
            let is_over = |info: &mut InputInfo| {
                next.as_ref().is_none_or(|document| !Arc::ptr_eq(document.input(), &info.input))
            };
            if let Some(info) = open.take_if(is_over) {
                let is_edited = summaries.last().is_some_and(|(_, summary)| summary.total() > 0);
                let has_changed = is_edited || !info.input.repairs().is_empty();
                destination.end(&info, has_changed).map_err(RunError::writing)?;
            }
            // The files that an index has ruled out are not opened, and have no changes.
            let file = next.as_ref().and_then(|document| collection.file_of(document.id()));
            let file = file.map_or(collection.len(), |(file, _)| file);
            let unopened = std::mem::replace(&mut next_file, file + 1)..file;
            let names =
                unopened.filter_map(|file| Some(collection.path(file)?.display().to_string()));
            summaries.extend(names.map(|name| (name, ChangeSummary::default())));
            let Some(document) = next else { return Ok(summaries) };
            let input = document.input();
            if open.is_none() {
                let info = open.insert(InputInfo::of(collection, &document));
                destination.begin(info).map_err(RunError::writing)?;
                summaries.push((input.name().into(), ChangeSummary::default()));
            } else if !input.charset().round_trips() {
                return Err(RunError::writing(io::Error::other(
                    "several documents in one file can be updated only in a Unicode or single-byte encoding",
                )));
            }
            let capacity = if destination.is_buffered() { 0 } else { BUFFER };
            let mut splicer =
                splicer_for(&document, BufWriter::with_capacity(capacity, &mut *destination))?;
            for event in pass.by_ref() {
                match event? {
                    Event::Part(PartOutput::Source(part, edits)) => {
                        let edits = edits.unwrap_or_else(|| collected(&part))?;
                        splice_part(&mut splicer, edits, &part)?;
                    }
                    Event::End(_) => break,
                    Event::Begin(_) | Event::Part(PartOutput::Stages(_)) => {}
                }
            }
            let (summary, mut writer) = splicer.finish()?;
            writer.flush().map_err(RunError::writing)?;
            summaries.last_mut().into_iter().for_each(|(_, total)| total.include(&summary));
        }
    }
}

/// A splicer that writes the new version of `document` to `out`, in the encoding of the old one.
pub fn splicer_for<W: Write>(document: &Document, out: W) -> Result<Splicer<W>, RunError> {
    let rewriter = document.input().rewriter(out).map_err(RunError::writing)?;
    Ok(Splicer::new(Arc::clone(document.dtd()), rewriter))
}

/// Writes the source of a part with its edits.
pub fn splice_part(
    splicer: &mut Splicer<impl Write>,
    edits: Edits,
    part: &Part,
) -> Result<(), RunError> {
    splicer.add(edits);
    splicer.closed(part.closed());
    part.source(|text| splicer.feed(text).map_err(RunError::from))
}
