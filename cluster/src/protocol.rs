//! What the driver asks of an executor, and what it gets back.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::Share;

#[derive(Serialize, Deserialize)]
pub(crate) struct Task {
    pub outputs: PathBuf,
    /// Present if it has a job.
    pub snapshot: Option<JobSnapshot>,
    /// The identifier of the first tree that it constructs.
    pub first_tree: u64,
    pub share: Option<Share>,
    pub work: TaskKind,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum TaskKind {
    /// Summarize the tags of the document from `start`, where markup may be known to start, to each of `stops`.
    SummarizeTags { start: u64, is_known: bool, stops: Vec<u64> },
    /// Make the DataGuide of the share.
    DataGuide,
    /// Convert the records of the share as a file of the output store says, and perhaps for an assembler.
    Export { conversion: String, is_assembled: bool },
    /// Send some parts of the output.
    Upload(UploadParts),
    /// Do this for the job.
    Step(Step),
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Reply {
    /// Absent if the task gave up.
    pub outcome: Option<Vec<u8>>,
    /// The file with the parts that it has recorded.
    pub recorded: Option<String>,
    pub figures: TaskStats,
    pub bytes_shuffled: u64,
}

/// What a task adds to the figures and the notes of the run.
#[derive(Serialize, Deserialize)]
pub(crate) struct TaskStats {
    pub bytes_read: u64,
    pub bytes_spilled: u64,
    pub parts_evaluated: u64,
    pub parts_skipped: u64,
    pub is_reused: bool,
    pub traffic: [u64; 5],
    pub notes: Vec<String>,
}

/// What an executor must take over for its job to behave as the driver's.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct JobSnapshot {
    /// The hash of the plan.
    pub plan: [u8; 32],
    /// The current date and time, encoded.
    pub now: Vec<u8>,
    /// Where the identifiers of each source start.
    pub first_documents: Vec<u64>,
    /// The file of the output store that stands for the input.
    pub revision: Option<String>,
}

/// What a task does for a job.
#[derive(Serialize, Deserialize)]
pub(crate) enum Step {
    Scan(ScanStep),
    /// One side of the shuffle of the sort or the grouping with this number.
    Combine(usize, CombineStep),
    /// The same for an index.
    Join(usize, JoinStep),
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct ScanStep {
    /// Each stage, with its insertion point in the output if its items are to be written.
    pub stages: Vec<(usize, Option<Vec<u8>>)>,
    pub needs: BTreeMap<usize, HandedOver>,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum ScanOutcome {
    /// What each stage has made, and the names that bear on a note.
    Done(Vec<TaskOutput>, Vec<(bool, [String; 3])>),
    /// These indexes lacked rows: those whose hashes are in a file, or any.
    Wanting(Vec<(usize, Option<String>)>),
}

/// What one task has made for one stage.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct TaskOutput {
    pub file: String,
    pub bytes: u64,
    /// For a sort or an index, a batch without rows that has noted all keys. For an update, what the next
    /// splicer must know.
    pub digest: Vec<u8>,
    /// Some keys of a sort, each with the number of rows that it stands for.
    pub samples: Vec<(Vec<u8>, u64)>,
}

/// Where an executor finds the result of a stage.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct HandedOver {
    /// The files with all its batches, in order.
    pub files: Vec<String>,
    /// Present for an index of which a task gets only the rows that it asks for.
    pub portion: Option<PartialIndex>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct PartialIndex {
    /// A batch without rows that has noted the keys of the whole index.
    pub digest: Vec<u8>,
    /// The files with the hashes that the task has asked for.
    pub asked: Vec<String>,
    /// The file with the rows that have those.
    pub rows: Option<String>,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum CombineStep {
    /// Send the rows of the file with this number, each to the reducer of the range that its key is in.
    Ranges { file: String, number: u64, bounds: Vec<Vec<u8>> },
    /// The same by the hash of its key.
    Hashes { file: String, number: u64, reducers: u64 },
    /// Write the rows of the range with this number in order, for this insertion point if they are written results.
    Sort(u64, Option<Vec<u8>>),
    /// Fold the rows, and write the groups in order of first appearance.
    Fold,
}

/// The first three are the two sides of the first shuffle, and the others those of the second.
#[derive(Serialize, Deserialize)]
pub(crate) enum JoinStep {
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

/// Some parts of an upload, for one task to send.
#[derive(Serialize, Deserialize)]
pub(crate) struct UploadParts {
    pub url: String,
    pub upload: String,
    /// The index of each, and the ranges of files that it consists of.
    pub parts: Vec<(usize, FileRanges)>,
}

pub(crate) type FileRanges = Vec<(String, Range<u64>)>;
