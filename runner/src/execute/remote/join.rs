//! Equi-joins through the shuffle.
//!
//! A look-up may stand anywhere in a scan, so the scan itself tells which keys it needs: it runs with an index that
//! lacks them, and its results are thrown away. One shuffle brings those keys together with the rows that have
//! them, a second brings the rows to the tasks that asked, and these run again. A task whose probes hashes cannot
//! answer gets the whole index.

use std::collections::{BTreeSet, HashSet};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use serde::{Deserialize, Serialize};
use xcleave_combiner::{Families, IndexSpec};
use xcleave_static_analyzer::{Operator, Shape, StageId};
use xcleave_xml::wire::take_array;
use xcleave_xquery::Atomic;

use super::scan::{ScanStep, Scanned};
use super::{Remainder, for_each_batch};
use crate::cluster::{Dispatch, Post, Reader, Router, Shuffle, Work, damaged};
use crate::execute::feed::Batch;
use crate::execute::kept::Kept;
use crate::execute::run::{Run, Spec};
use crate::{RunError, lock};

/// The rows, or the hashes, in one frame.
const ROWS: usize = 4096;
/// What follows the hash in a key. The tasks that ask for a hash come before its rows.
const ASKS: u8 = 0;
const HAS: u8 = 1;

/// Watches the look-ups in an index that has only the rows with some hashes.
pub(in crate::execute) struct Probes {
    spec: IndexSpec,
    families: Families,
    covered: HashSet<u64>,
    missed: Mutex<HashSet<u64>>,
    wants_all: AtomicBool,
}

/// The first three are the two sides of the first shuffle, and the others those of the second.
#[derive(Serialize, Deserialize)]
pub(crate) enum Step {
    /// Send the rows in the file with this number.
    Rows { file: String, number: u64, reducers: u64 },
    /// Send the hashes that the task with this number asks for.
    Asks { files: Vec<String>, number: u64, reducers: u64 },
    /// Write each row once for each task that asks for it.
    Match,
    /// Send the rows in this file to their tasks.
    Deliver(String),
    /// Write the rows of one task as batches, in their first order.
    Assemble,
}

impl Probes {
    /// `None` unless hashes can answer the look-ups in an index with this digest.
    pub(super) fn new(run: &Run, id: StageId, digest: &Batch) -> Option<Self> {
        fn is_conjunction(shape: &Shape) -> bool {
            match shape {
                Shape::Condition(_) => true,
                Shape::And(operands) => operands.iter().all(is_conjunction),
                Shape::Or(_) => false,
            }
        }
        let (Spec::Index(spec), Batch::Index(digest)) = (&run.stages[id.0].spec, digest) else {
            return None;
        };
        let is_wide = |operator: &Operator| matches!(operator, Operator::Lookup { stage, shape, .. } if *stage == id && !is_conjunction(shape));
        let families = spec.families(digest).filter(|_| !run.plan.operators.iter().any(is_wide))?;
        let (covered, missed, wants_all) = Default::default();
        Some(Self { spec: spec.clone(), families, covered, missed, wants_all })
    }

    /// Learns that the index has the rows for the hashes in a file.
    pub(super) fn cover(&mut self, file: Reader) -> Result<(), RunError> {
        for_each_hash(file, |hash| Ok(_ = self.covered.insert(hash)))
    }

    /// Takes note of a probe for a condition. `None` is one that failed.
    pub fn note(&self, condition: usize, values: Option<&[Atomic]>) {
        match values.filter(|values| self.spec.is_hashable(&self.families, condition, values)) {
            None => self.wants_all.store(true, Relaxed),
            Some(values) if condition == 0 => {
                let hashes = values.iter().map(|value| self.spec.hash(value));
                lock(&self.missed).extend(hashes.filter(|hash| !self.covered.contains(hash)));
            }
            Some(_) => {}
        }
    }

    fn is_wanting(&self) -> bool {
        self.wants_all.load(Relaxed) || !lock(&self.missed).is_empty()
    }
}

impl Remainder {
    /// Whether a look-up on this executor may have missed a row.
    pub(super) fn is_wanting(&self) -> bool {
        self.run.stages.iter().filter_map(|stage| stage.probes.get()).any(Probes::is_wanting)
    }

    /// Each index in which one may have, with the file of the hashes that it lacks unless all rows are needed.
    pub(super) fn wants(&self, post: &Post) -> Result<Vec<(usize, Option<String>)>, RunError> {
        let mut wants = Vec::new();
        for (index, stage) in self.run.stages.iter().enumerate() {
            let Some(probes) = stage.probes.get().filter(|probes| probes.is_wanting()) else {
                continue;
            };
            let write = || {
                let (mut writer, missed) = (post.depot.create()?, lock(&probes.missed));
                let hashes: Vec<_> = missed.iter().map(|hash| hash.to_be_bytes()).collect();
                hashes.chunks(ROWS).try_for_each(|hashes| writer.push(hashes.as_flattened()))?;
                writer.finish()
            };
            wants.push((index, (!probes.wants_all.load(Relaxed)).then(write).transpose()?));
        }
        Ok(wants)
    }

    /// Gives the step of each share the rows that it was wanting. Gives the shares that must run again.
    pub(super) fn supply(
        &self,
        dispatch: &Dispatch<'_>,
        steps: &mut [ScanStep],
        outcomes: &[Option<Scanned>],
        round: usize,
    ) -> Result<Vec<usize>, RunError> {
        let (mut again, mut asks) = (Vec::new(), BTreeSet::new());
        for (share, (step, outcome)) in steps.iter_mut().zip(outcomes).enumerate() {
            let Some(Scanned::Wanting(wants)) = outcome else { continue };
            again.push(share);
            // A chain of joins takes a round for each. Longer goes only a scan that stops at each missing row.
            let is_hopeless = round >= step.needs.len();
            for (stage, file) in wants {
                let need = step.needs.get_mut(stage).ok_or_else(damaged)?;
                match (&mut need.portion, file) {
                    (Some(portion), Some(file)) if !is_hopeless => {
                        portion.asked.push(file.clone());
                        asks.insert((*stage, share));
                    }
                    (portion, _) => *portion = None,
                }
            }
        }
        let asks: Vec<_> = asks.into_iter().collect();
        for asks in asks.chunk_by(|left, right| left.0 == right.0) {
            let (stage, shares) = (asks[0].0, asks.iter().map(|&(_, share)| share));
            let asked = shares.clone().flat_map(|share| &steps[share].needs[&stage].portion);
            let asked = asked.map(|portion| portion.asked.clone()).collect();
            let rows = shuffle(dispatch, stage, &steps[asks[0].1].needs[&stage].files, asked)?;
            for (share, rows) in shares.zip(rows) {
                let need = steps[share].needs.get_mut(&stage).ok_or_else(damaged)?;
                need.portion.iter_mut().for_each(|portion| portion.rows = Some(rows.clone()));
            }
        }
        Ok(again)
    }
}

/// For each list of files of hashes, a file with those rows of `files` that have one.
fn shuffle(
    dispatch: &Dispatch<'_>,
    stage: usize,
    files: &[String],
    asked: Vec<Vec<String>>,
) -> Result<Vec<String>, RunError> {
    let (reducers, askers) = (dispatch.slots()? as u64, asked.len() as u64);
    let run = |label, tasks: Vec<Step>, count: u64, reducer: fn() -> Step| {
        let work = |step| Work::Step(super::Step::Join(stage, step));
        let tasks = tasks.into_iter().map(|step| (None, work(step))).collect();
        let files = dispatch.run(label, tasks, (0..count).map(|_| work(reducer())).collect())?;
        files.into_iter().collect::<Option<Vec<String>>>().ok_or_else(damaged)
    };
    let rows =
        files.iter().cloned().zip(0..).map(|(file, number)| Step::Rows { file, number, reducers });
    let asks =
        asked.into_iter().zip(0..).map(|(files, number)| Step::Asks { files, number, reducers });
    let matched = run("join", rows.chain(asks).collect(), reducers, || Step::Match)?;
    run("deliver joined rows", matched.into_iter().map(Step::Deliver).collect(), askers, || {
        Step::Assemble
    })
}

/// Performs a step on an executor. A reducer gives the name of its file.
pub(super) fn perform(
    run: &Run,
    id: StageId,
    step: Step,
    post: &Post,
    shuffle: &mut dyn Shuffle,
) -> Result<Option<String>, RunError> {
    let Spec::Index(spec) = &run.stages[id.0].spec else { return Err(damaged()) };
    let key = |hash: u64, kind: u8| [&hash.to_be_bytes()[..], &[kind]].concat();
    let mut router = match step {
        Step::Match => return find_matches(run, post, shuffle).map(Some),
        Step::Assemble => return assemble(run, spec, post, shuffle).map(Some),
        _ => Router::new(shuffle),
    };
    match step {
        Step::Rows { file, number, reducers } => {
            let mut ordinals = 0_u64..;
            for_each_batch(run, id, post.depot.open(&file)?, |batch| {
                let Batch::Index(batch) = batch else { return Err(damaged()) };
                spec.deal(&batch).zip(&mut ordinals).try_for_each(|(dealt, ordinal)| {
                    let (row, hashes) = dealt?;
                    let placed = [&number.to_be_bytes()[..], &ordinal.to_be_bytes(), &row].concat();
                    hashes
                        .into_iter()
                        .try_for_each(|hash| router.push(hash % reducers, &key(hash, HAS), &placed))
                })
            })?;
        }
        Step::Asks { files, number, reducers } => {
            let mut ask =
                |hash| router.push(hash % reducers, &key(hash, ASKS), &number.to_be_bytes());
            files.iter().try_for_each(|file| for_each_hash(post.depot.open(file)?, &mut ask))?;
        }
        Step::Deliver(file) => {
            for frame in post.depot.open(&file)? {
                let rest = &mut &frame?[..];
                let (asker, place) =
                    take_array(rest).zip(take_array::<16>(rest)).ok_or_else(damaged)?;
                router.push(u64::from_be_bytes(asker), &place, rest)?;
            }
        }
        Step::Match | Step::Assemble => {}
    }
    router.finish(post).map(|()| None)
}

fn find_matches(run: &Run, post: &Post, shuffle: &mut dyn Shuffle) -> Result<String, RunError> {
    let (mut records, mut writer) = (post.gather(shuffle, &run.storage)?, post.depot.create()?);
    let (mut current, mut askers) = (Vec::new(), Vec::new());
    while let Some(record) = records.next()? {
        let (&kind, hash) = record.key.split_last().ok_or_else(damaged)?;
        if hash != current {
            (current, askers) = (hash.to_vec(), Vec::new());
        }
        if kind == ASKS {
            askers.push(record.payload.to_vec());
        } else {
            askers.iter().try_for_each(|asker| writer.push(&[asker, record.payload].concat()))?;
        }
    }
    writer.finish()
}

fn assemble(
    run: &Run,
    spec: &IndexSpec,
    post: &Post,
    shuffle: &mut dyn Shuffle,
) -> Result<String, RunError> {
    let (mut records, mut writer) = (post.gather(shuffle, &run.storage)?, post.depot.create()?);
    let mut last = Vec::new();
    while records.peek()?.is_some() {
        let mut batch = spec.batch();
        for _ in 0..ROWS {
            // A row comes once for each of its keys that was asked for.
            if let Some(record) = records.next()?.filter(|record| record.key != last) {
                last = record.key.to_vec();
                batch.push_dealt(record.payload)?;
            }
        }
        writer.push(&Kept::export(run, &[Batch::Index(batch)]).ok_or_else(damaged)?)?;
    }
    writer.finish()
}

fn for_each_hash(
    mut file: Reader,
    mut each: impl FnMut(u64) -> Result<(), RunError>,
) -> Result<(), RunError> {
    file.try_for_each(|frame| {
        frame?.as_chunks().0.iter().try_for_each(|&hash| each(u64::from_be_bytes(hash)))
    })
}
