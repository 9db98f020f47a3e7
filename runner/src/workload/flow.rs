//! A pass over a document that an update is writing at the same time.
//!
//! It goes a batch of passages at a time: the workers scan those that have changed, one thread cuts
//! them, and the workers build and evaluate the parts. The other levels fill the gaps between.
//! Where those keep the cores busy anyway, one thread takes each passage through all of that, while
//! it is in that core's cache.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Mutex};

use rayon::prelude::*;
use xcleave_partitioner::{ChunkPool, Collection, Cut, Flow, Part, Passage, Stretch, Workbench};

use super::hub::{batch_size, stopped};
use crate::{Event, Recipe, RunError, Settings, lock};

/// A reader calls on the workers only after so many batches in a row have ended with a core to spare.
const CALM: usize = 4;

/// The reader's end of a flow.
pub(super) struct Inflow {
    receiver: Receiver<Vec<Passage>>,
    /// How many readers of the workload's flows are at work on a batch.
    busy: Arc<AtomicUsize>,
}

/// Makes a flow, and gives the writer's end too.
pub(super) fn channel(busy: &Arc<AtomicUsize>) -> (SyncSender<Vec<Passage>>, Inflow) {
    let (sender, receiver) = sync_channel(0);
    (sender, Inflow { receiver, busy: Arc::clone(busy) })
}

impl Inflow {
    /// Gives what [`Pass`](crate::Pass) would on the new version of the one document of `collection`.
    pub fn pass<T: Send>(
        self,
        collection: &Arc<Collection>,
        recipe: Recipe,
        settings: &Settings,
        work: impl Fn(Part) -> (T, Option<Part>) + Sync,
    ) -> impl Iterator<Item = Result<Event<T>, RunError>> {
        let crew = Crew {
            pool: settings.chunks(),
            benches: Mutex::default(),
            recipe,
            settings,
            calm: CALM,
        };
        let mut reader = Reader {
            passages: self.receiver.into_iter().flatten(),
            crew,
            events: VecDeque::new(),
            is_over: false,
        };
        let mut flow = None;
        std::iter::from_fn(move || {
            while reader.events.is_empty() && !reader.is_over {
                let outcome = match &mut flow {
                    None => reader.open(collection, &work).map(|opened| flow = Some(opened)),
                    Some(flow) => {
                        let passages =
                            reader.passages.by_ref().take(batch_size(settings)).collect();
                        self.busy.fetch_add(1, Relaxed);
                        let outcome = reader.batch(flow, passages, &work);
                        let had_room = self.busy.fetch_sub(1, Relaxed) < settings.jobs.get();
                        reader.crew.calm = if had_room { reader.crew.calm + 1 } else { 0 };
                        outcome
                    }
                };
                if let Err(error) = outcome {
                    reader.events.push_back(Err(error));
                    reader.is_over = true;
                }
            }
            reader.events.pop_front()
        })
    }
}

struct Reader<'a, P, T> {
    passages: P,
    crew: Crew<'a>,
    events: VecDeque<Result<Event<T>, RunError>>,
    is_over: bool,
}

impl<P: Iterator<Item = Passage>, T: Send> Reader<'_, P, T> {
    fn open(
        &mut self,
        collection: &Arc<Collection>,
        work: &(impl Fn(Part) -> (T, Option<Part>) + Sync),
    ) -> Result<Flow, RunError> {
        let (original, _) =
            collection.opener(0).ok_or_else(stopped)?.open()?.ok_or_else(stopped)?;
        let Crew { recipe, settings, .. } = &self.crew;
        let (mut flow, first) = Flow::open(
            &original,
            &mut self.passages,
            Arc::clone(&recipe.projection),
            settings.part_size,
        )?
        .ok_or_else(stopped)?;
        self.events.push_back(Ok(Event::Begin(Arc::clone(flow.cutter().document()))));
        self.advance(&mut flow, vec![first], work).map(|()| flow)
    }

    fn batch(
        &mut self,
        flow: &mut Flow,
        passages: Vec<Passage>,
        work: &(impl Fn(Part) -> (T, Option<Part>) + Sync),
    ) -> Result<(), RunError> {
        if passages.is_empty() {
            Err(stopped())
        } else if self.crew.calm < CALM {
            passages.into_iter().try_for_each(|passage| self.advance(flow, vec![passage], work))
        } else {
            self.advance(flow, passages, work)
        }
    }

    fn advance(
        &mut self,
        flow: &mut Flow,
        mut passages: Vec<Passage>,
        work: &(impl Fn(Part) -> (T, Option<Part>) + Sync),
    ) -> Result<(), RunError> {
        let document = Arc::clone(flow.cutter().document());
        passages.iter_mut().for_each(|passage| flow.place(passage));
        let changed = passages.iter_mut().filter(|passage| !passage.is_scanned()).collect();
        self.crew
            .each(changed, |passage: &mut Passage, bench| passage.scan(&document, bench))
            .into_iter()
            .collect::<Result<(), _>>()?;
        let (mut cuts, mut stretches) = (Vec::new(), Vec::new());
        passages.into_iter().for_each(|passage| flow.accept(passage, &mut cuts));
        for cut in cuts {
            match cut {
                Cut::Stretch(stretch) => stretches.push(stretch),
                Cut::End(outcome) => self.is_over = outcome.map(|()| true)?,
                Cut::Again(_) | Cut::Piece(_) => {}
            }
        }
        let build = |stretch: Stretch, bench: &mut Workbench| {
            let Some(part) = stretch.build(bench)? else { return Ok(None) };
            let (result, spent) = work(part);
            spent.into_iter().for_each(|part| bench.recycle(part.into_root()));
            Ok(Some(result))
        };
        self.crew.settings.monitor.parts_evaluated.fetch_add(stretches.len() as u64, Relaxed);
        for built in self.crew.each(stretches, build) {
            let result =
                built.map_err(|error| RunError::of_pass(error, self.crew.recipe.whole_for))?;
            self.events.extend(result.map(|result| Ok(Event::Part(result))));
        }
        if self.is_over {
            self.events.push_back(Ok(Event::End { document }));
        }
        Ok(())
    }
}

/// The worker threads, and a workbench for each.
struct Crew<'a> {
    recipe: Recipe,
    settings: &'a Settings,
    pool: ChunkPool,
    benches: Mutex<Vec<Workbench>>,
    /// How many batches in a row have ended with a core to spare.
    calm: usize,
}

impl Crew<'_> {
    fn each<I: Send, O: Send>(
        &self,
        tasks: Vec<I>,
        action: impl Fn(I, &mut Workbench) -> O + Sync,
    ) -> Vec<O> {
        let perform = |task| {
            let spare = lock(&self.benches).pop();
            let mut bench = spare.unwrap_or_else(|| {
                Workbench::new(
                    Arc::clone(&self.recipe.projection),
                    self.recipe.detail,
                    self.pool.clone(),
                    self.settings.memory,
                )
            });
            let result = action(task, &mut bench);
            lock(&self.benches).push(bench);
            result
        };
        match self.settings.pool().filter(|_| tasks.len() > 1 && self.calm >= CALM) {
            Some(pool) => pool.install(|| tasks.into_par_iter().map(perform).collect()),
            None => tasks.into_iter().map(perform).collect(),
        }
    }
}
