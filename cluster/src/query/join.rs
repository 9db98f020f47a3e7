//! Equi-joins through the shuffle.
//!
//! A look-up may stand anywhere in a scan, so the scan itself tells which keys it needs: it runs with an index that
//! lacks them, and its results are thrown away. One shuffle brings those keys together with the rows that have
//! them, a second brings the rows to the tasks that asked, and these run again. A task whose probes hashes cannot
//! answer gets the whole index.

use std::collections::{BTreeSet, HashSet};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use xcleave_combiner::{IndexSpec, KeyFamilies};
use xcleave_runner::RunError;
use xcleave_runner::execute::{Batch, Execution, LookupObserver, MergeSpec, SavedBatches};
use xcleave_static_analyzer::{ConditionTree, HostOp, StageId};
use xcleave_xml::lock;
use xcleave_xml::wire::take_array;
use xcleave_xquery::Atomic;

use super::driver::Driver;
use super::executor::Executor;
use super::for_each_batch;
use crate::dispatch::Dispatcher;
use crate::output_store::FrameReader;
use crate::protocol::{JoinStep, ScanOutcome, ScanStep, Step};
use crate::shuffle::ShuffleWriter;
use crate::task_context::TaskContext;
use crate::{Shuffle, damaged};

/// The rows, or the hashes, in one frame.
const ROWS: usize = 4096;
/// What follows the hash in a key. The tasks that ask for a hash come before its rows.
const ASKS: u8 = 0;
const HAS: u8 = 1;

/// Watches the look-ups in an index that has only the rows with some hashes.
pub(super) struct MissedKeys {
    spec: IndexSpec,
    families: KeyFamilies,
    covered: HashSet<u64>,
    missed: Mutex<HashSet<u64>>,
    wants_all: AtomicBool,
}

impl MissedKeys {
    /// `None` unless hashes can answer the look-ups in an index with this digest.
    pub(super) fn new(execution: &Execution, id: StageId, digest: &Batch) -> Option<Self> {
        fn is_conjunction(shape: &ConditionTree) -> bool {
            match shape {
                ConditionTree::Condition(_) => true,
                ConditionTree::And(operands) => operands.iter().all(is_conjunction),
                ConditionTree::Or(_) => false,
            }
        }
        let (MergeSpec::Index(spec), Batch::Index(digest)) = (&execution.stages[id.0].spec, digest)
        else {
            return None;
        };
        let is_wide = |operator: &HostOp| match operator {
            HostOp::Lookup { stage, shape, .. } => *stage == id && !is_conjunction(shape),
            _ => false,
        };
        let families =
            spec.families(digest).filter(|_| !execution.plan.operators.iter().any(is_wide))?;
        let (covered, missed, wants_all) = Default::default();
        Some(Self { spec: spec.clone(), families, covered, missed, wants_all })
    }

    /// Learns that the index has the rows for the hashes in a file.
    pub(super) fn cover(&mut self, file: FrameReader) -> Result<(), RunError> {
        for_each_hash(file, |hash| Ok(_ = self.covered.insert(hash)))
    }

    fn is_wanting(&self) -> bool {
        self.wants_all.load(Relaxed) || !lock(&self.missed).is_empty()
    }
}

impl LookupObserver for MissedKeys {
    fn observe(&self, condition: usize, values: Option<&[Atomic]>) {
        match values.filter(|values| self.spec.is_hashable(&self.families, condition, values)) {
            None => self.wants_all.store(true, Relaxed),
            Some(values) if condition == 0 => {
                let hashes = values.iter().map(|value| self.spec.hash(value));
                lock(&self.missed).extend(hashes.filter(|hash| !self.covered.contains(hash)));
            }
            Some(_) => {}
        }
    }
}

impl Executor<'_> {
    /// Whether a look-up may have missed a row.
    pub(super) fn is_wanting(&self) -> bool {
        self.probes.iter().any(|(_, probes)| probes.is_wanting())
    }

    /// Each index in which one may have, with the file of the hashes that it lacks unless all rows are needed.
    pub(super) fn wants(&self) -> Result<Vec<(usize, Option<String>)>, RunError> {
        let (mut wants, task) = (Vec::new(), self.task);
        for (stage, probes) in self.probes.iter().filter(|(_, probes)| probes.is_wanting()) {
            let write = || {
                let (mut writer, missed) = (task.outputs.create()?, lock(&probes.missed));
                let hashes: Vec<_> = missed.iter().map(|hash| hash.to_be_bytes()).collect();
                hashes.chunks(ROWS).try_for_each(|hashes| writer.push(hashes.as_flattened()))?;
                writer.finish()
            };
            wants.push((stage.0, (!probes.wants_all.load(Relaxed)).then(write).transpose()?));
        }
        Ok(wants)
    }
}

impl Driver<'_> {
    /// Gives the step of each share the rows that it was wanting. Gives the shares that must run again.
    pub(super) fn supply(
        &self,
        steps: &mut [ScanStep],
        outcomes: &[Option<ScanOutcome>],
        round: usize,
    ) -> Result<Vec<usize>, RunError> {
        let (mut again, mut asks) = (Vec::new(), BTreeSet::new());
        for (share, (step, outcome)) in steps.iter_mut().zip(outcomes).enumerate() {
            let Some(ScanOutcome::Wanting(wants)) = outcome else { continue };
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
            let rows =
                shuffle(&self.dispatcher, stage, &steps[asks[0].1].needs[&stage].files, asked)?;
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
    dispatcher: &Dispatcher<'_>,
    stage: usize,
    files: &[String],
    asked: Vec<Vec<String>>,
) -> Result<Vec<String>, RunError> {
    let (reducers, askers) = (dispatcher.slots()? as u64, asked.len() as u64);
    let run = |label, senders: Vec<JoinStep>, count: u64, reducer: fn() -> JoinStep| {
        let senders = senders.into_iter().map(|step| Step::Join(stage, step));
        let reducers = (0..count).map(|_| Step::Join(stage, reducer()));
        dispatcher.shuffle(label, senders, reducers)?.ok_or_else(damaged)
    };
    let rows = |(file, number)| JoinStep::Rows { file, number, reducers };
    let asks = |(files, number)| JoinStep::Asks { files, number, reducers };
    let senders =
        files.iter().cloned().zip(0..).map(rows).chain(asked.into_iter().zip(0..).map(asks));
    let matched = run("join", senders.collect(), reducers, || JoinStep::Match)?;
    let senders = matched.into_iter().map(JoinStep::Deliver).collect();
    run("deliver joined rows", senders, askers, || JoinStep::Assemble)
}

/// Performs a step on an executor. A reducer gives the name of its file.
pub(super) fn perform(
    execution: &Execution,
    id: StageId,
    step: JoinStep,
    task: &TaskContext,
    shuffle: &mut dyn Shuffle,
) -> Result<Option<String>, RunError> {
    let MergeSpec::Index(spec) = &execution.stages[id.0].spec else { return Err(damaged()) };
    let key = |hash: u64, kind: u8| [&hash.to_be_bytes()[..], &[kind]].concat();
    let mut sender = ShuffleWriter::new(shuffle);
    match step {
        JoinStep::Match => return find_matches(execution, task, shuffle).map(Some),
        JoinStep::Assemble => return assemble(execution, spec, task, shuffle).map(Some),
        JoinStep::Rows { file, number, reducers } => {
            let mut ordinals = 0_u64..;
            for_each_batch(execution, id, task.outputs.open(&file)?, |batch| {
                let Batch::Index(batch) = batch else { return Err(damaged()) };
                spec.hashed_rows(&batch).zip(&mut ordinals).try_for_each(|(dealt, ordinal)| {
                    let (row, hashes) = dealt?;
                    let placed = [&number.to_be_bytes()[..], &ordinal.to_be_bytes(), &row].concat();
                    let send = |hash| sender.push(hash % reducers, &key(hash, HAS), &placed);
                    hashes.into_iter().try_for_each(send)
                })
            })?;
        }
        JoinStep::Asks { files, number, reducers } => {
            let mut ask =
                |hash| sender.push(hash % reducers, &key(hash, ASKS), &number.to_be_bytes());
            files.iter().try_for_each(|file| for_each_hash(task.outputs.open(file)?, &mut ask))?;
        }
        JoinStep::Deliver(file) => {
            for frame in task.outputs.open(&file)? {
                let rest = &mut &frame?[..];
                let (asker, place) =
                    take_array(rest).zip(take_array::<16>(rest)).ok_or_else(damaged)?;
                sender.push(u64::from_be_bytes(asker), &place, rest)?;
            }
        }
    }
    sender.finish(task).map(|()| None)
}

fn find_matches(
    execution: &Execution,
    task: &TaskContext,
    shuffle: &mut dyn Shuffle,
) -> Result<String, RunError> {
    let (mut records, mut writer) =
        (task.gather(shuffle, &execution.storage)?, task.outputs.create()?);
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
    execution: &Execution,
    spec: &IndexSpec,
    task: &TaskContext,
    shuffle: &mut dyn Shuffle,
) -> Result<String, RunError> {
    let (mut records, mut writer) =
        (task.gather(shuffle, &execution.storage)?, task.outputs.create()?);
    let mut last = Vec::new();
    while records.peek()?.is_some() {
        let mut batch = spec.batch();
        for _ in 0..ROWS {
            // A row comes once for each of its keys that was asked for.
            if let Some(record) = records.next()?.filter(|record| record.key != last) {
                last = record.key.to_vec();
                batch.push_hashed_row(record.payload)?;
            }
        }
        writer
            .push(&SavedBatches::export(execution, &[Batch::Index(batch)]).ok_or_else(damaged)?)?;
    }
    writer.finish()
}

fn for_each_hash(
    mut file: FrameReader,
    mut each: impl FnMut(u64) -> Result<(), RunError>,
) -> Result<(), RunError> {
    file.try_for_each(|frame| {
        frame?.as_chunks().0.iter().try_for_each(|&hash| each(u64::from_be_bytes(hash)))
    })
}
