//! Runs an update: gets its changes, and has them spliced into the source of each part.

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::sync::Arc;

use xcleave_combiner::splice::{Backlog, Edits, Splicer, Summary};
use xcleave_partitioner::{Collection, Part};
use xcleave_static_analyzer::{Sink, StageId, Updating};
use xcleave_xml::input::Input;
use xcleave_xml::project::Detail;
use xcleave_xquery::update::PendingUpdates;
use xcleave_xquery::{Context, Error, Result};

use super::operators::PartHost;
use super::remainder::Remainder;
use super::run::Run;
use crate::cluster::Bare;
use crate::{Event, Pass, Recipe, RunError, Settings};

/// How many pending changes are moved to the backlog at a time. Each keeps its part's tree alive.
pub(super) const SET_ASIDE: usize = 16;
/// Stretches at least this long go to the destination without being copied.
const BUFFER: usize = 128 << 10;

/// An input whose new version is being written.
#[derive(Clone, Debug)]
pub struct InputInfo {
    /// The file that it was opened by.
    pub path: Option<PathBuf>,
    /// The open input.
    pub input: Arc<Input>,
}

/// Takes the new version of each input, in the input's encoding but not compressed.
pub trait Destination: Write + Send {
    /// What is written from here on is the new version of this input.
    fn begin(&mut self, info: &InputInfo) -> io::Result<()>;

    /// All of it is written.
    fn end(&mut self, info: &InputInfo, changed: bool) -> io::Result<()>;

    /// What it stores the present input in, if bytes may go there directly.
    fn bare(&mut self) -> Option<Bare<'_>> {
        None
    }

    /// Whether it gathers small writes itself.
    fn is_buffered(&self) -> bool {
        false
    }
}

impl Remainder {
    pub fn update(
        &self,
        destination: &mut dyn Destination,
    ) -> Result<Vec<(String, Summary)>, RunError> {
        let run = &self.run;
        let input =
            run.plan.input.ok_or_else(|| Error::new("XPDY0002", "an update needs an input"))?;
        let collection = run.collection(input)?;
        if collection.kept_inputs().any(|input| !input.charset().round_trips()) {
            collection.make_rereadable()?;
        }
        let summaries = match run.plan.updating {
            Some(Updating::PartByPart(stage)) => {
                self.update_part_by_part(stage, collection, destination)
            }
            _ => self.update_collected(collection, destination),
        };
        run.note_unmatched_names();
        summaries
    }

    fn update_part_by_part(
        &self,
        stage: StageId,
        collection: &Arc<Collection>,
        destination: &mut dyn Destination,
    ) -> Result<Vec<(String, Summary)>, RunError> {
        if let Some(summary) = self.update_remotely(stage, collection, destination)? {
            return Ok(vec![summary]);
        }
        self.prepare(stage)?;
        let pass = self.edit(stage, collection, &self.run.settings);
        self.splice(collection, pass, destination, |edits, _| edits)
    }

    /// What the parts for the changes of `stage` are made of.
    pub(super) fn recipe_of_changes(&self, stage: StageId) -> Recipe {
        self.run.plan[stage].scan.as_ref().map_or_else(
            || Recipe::bare(Detail::Spans),
            |scan| Recipe {
                projection: Arc::new(scan.projection.clone()),
                whole_for: scan.whole_for,
                pattern: self.run.pattern(&[stage]),
                ..Recipe::bare(Detail::Spans)
            },
        )
    }

    /// The pass that gives each part with its edits.
    pub(super) fn edit(
        &self,
        stage: StageId,
        collection: &Arc<Collection>,
        settings: &Settings,
    ) -> Pass<(Result<Edits>, Part)> {
        let run = Arc::clone(&self.run);
        Pass::new(collection, self.recipe_of_changes(stage), settings, move |mut part| {
            let (edits, spent) = (edits_of(&run, stage, &part), part.shed_tree());
            ((edits, part), Some(spent))
        })
    }

    fn update_collected(
        &self,
        collection: &Arc<Collection>,
        destination: &mut dyn Destination,
    ) -> Result<Vec<(String, Summary)>, RunError> {
        let mut cx = self.context();
        cx.run()?;
        let mut pending = cx.take_updates();
        let puts = if pending.puts.is_empty() { None } else { Some(pending.clone().check()?) };
        self.set_aside(&mut pending, 0)?;
        let mut backlog =
            self.backlog.take().unwrap_or_else(|| Backlog::new(&self.run.storage)).check()?;
        let pass = Pass::new(collection, Recipe::bare(Detail::Spans), &self.run.settings, |part| {
            (((), part), None)
        });
        let summaries = self.splice(collection, pass, destination, |(), part| {
            backlog.take_before(part.document().id(), part.end())
        })?;
        puts.iter().try_for_each(|puts| puts.store(self.run.environment.resources()))?;
        Ok(summaries)
    }

    /// Moves the pending changes to the backlog, if there are at least `least`.
    pub(super) fn set_aside(&self, pending: &mut PendingUpdates, least: usize) -> Result<()> {
        if pending.primitives.len() < least {
            return Ok(());
        }
        refuse_other_documents(&self.run, pending)?;
        self.backlog
            .borrow_mut()
            .get_or_insert_with(|| Backlog::new(&self.run.storage))
            .push(std::mem::take(&mut pending.primitives))
    }

    fn splice<T: Send + 'static>(
        &self,
        collection: &Collection,
        mut pass: Pass<(T, Part)>,
        destination: &mut dyn Destination,
        mut edits: impl FnMut(T, &Part) -> Result<Edits>,
    ) -> Result<Vec<(String, Summary)>, RunError> {
        let mut summaries: Vec<(String, Summary)> = Vec::new();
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
            let file = next.as_ref().and_then(|document| collection.place_of(document.id()));
            let file = file.map_or(collection.len(), |(file, _)| file);
            let unopened = (std::mem::replace(&mut next_file, file + 1)..file)
                .filter_map(|file| collection.path(file));
            summaries.extend(unopened.map(|path| (path.display().to_string(), Summary::default())));
            let Some(document) = next else { return Ok(summaries) };
            let input = document.input();
            if open.is_none() {
                let info = open.insert(InputInfo {
                    path: collection.path_of(document.id()).map(PathBuf::from),
                    input: Arc::clone(input),
                });
                destination.begin(info).map_err(RunError::writing)?;
                summaries.push((input.name().into(), Summary::default()));
            } else if !input.charset().round_trips() {
                return Err(RunError::writing(io::Error::other(
                    "several documents in one file can be updated only in a Unicode or single-byte encoding",
                )));
            }
            let capacity = if destination.is_buffered() { 0 } else { BUFFER };
            let rewriter = input
                .rewriter(BufWriter::with_capacity(capacity, &mut *destination))
                .map_err(RunError::writing)?;
            let mut splicer = Splicer::new(Arc::clone(document.dtd()), rewriter);
            for event in pass.by_ref() {
                match event? {
                    Event::Part((given, part)) => {
                        splice_part(&mut splicer, edits(given, &part)?, &part)?
                    }
                    Event::End { .. } => break,
                    Event::Begin(_) => {}
                }
            }
            let (summary, mut writer) = splicer.finish()?;
            writer.flush().map_err(RunError::writing)?;
            summaries.last_mut().into_iter().for_each(|(_, total)| total.include(&summary));
        }
    }
}

pub(super) fn splice_part(
    splicer: &mut Splicer<impl Write>,
    edits: Edits,
    part: &Part,
) -> Result<(), RunError> {
    splicer.add(edits);
    splicer.closed(part.closed());
    part.source(|text| splicer.feed(text).map_err(RunError::from))
}

fn edits_of(run: &Run, stage: StageId, part: &Part) -> Result<Edits> {
    let host = PartHost::new(run, part);
    let mut cx = Context::new(&run.environment).with_host(&host);
    if let Sink::Changes(changes) = &run.plan[stage].sink {
        cx.eval(changes).map_err(|error| run.pipes.notice(error))?;
    }
    let pending = cx.take_updates();
    refuse_other_documents(run, &pending)?;
    Edits::new(part.document().id(), pending.primitives)
}

/// A change to a file that is not written would be lost without a word.
fn refuse_other_documents(run: &Run, pending: &PendingUpdates) -> Result<()> {
    let input = run.plan.input.and_then(|input| run.collections[input.0].as_ref());
    for primitive in &pending.primitives {
        let tree = primitive.target.get().tree();
        if let Some(uri) =
            tree.document_uri().filter(|_| input.is_none_or(|input| !input.holds(tree.document())))
        {
            let message = format!(
                "this changes {uri}, which is not an input of the command, and so would not be written"
            );
            return Err(Error::new("XUDY0027", message).at(primitive.span));
        }
    }
    Ok(())
}
