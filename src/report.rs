//! What a run tells about itself.

use std::fmt;
use std::time::Duration;

use serde::{Serialize, Serializer};
use xcleave_combiner::splice;

use crate::{IndexStrategy, S3Usage};

/// What a run that succeeded has to tell.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// Figures of the run.
    pub stats: Stats,
    /// What the user should know: repairs that were made, and likely mistakes.
    pub notes: Vec<String>,
    /// For an update, what it changed in each input.
    pub changes: Vec<Changes>,
    /// For a workload, what came of each step.
    pub steps: Vec<StepReport>,
}

/// What came of a step of a workload.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StepReport {
    /// The time that all threads spent on it, without the reading that it shares with other steps.
    pub time: Duration,
    /// For an update, what it changed in each input.
    pub changes: Vec<Changes>,
}

/// Figures of a run. They serialize with the keys of `--stats`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// `partitioned`, or `projected` if the document had to be held as one tree.
    pub strategy: String,
    /// How often the input was read.
    pub passes: u64,
    /// The parts that the input was cut into.
    pub parts: u64,
    /// The parts that were evaluated.
    pub parts_evaluated: u64,
    /// The parts that did not have to be read.
    pub parts_skipped: u64,
    /// The parts that were read from packed columns instead of XML.
    pub parts_unpacked: u64,
    /// The parts that the run packed.
    pub parts_packed: u64,
    /// The strategy of the content index that was searched or built.
    pub index: Option<IndexStrategy>,
    /// Those of the skipped parts that nothing but the index has ruled out. A small file of a folder is one part.
    pub index_parts_skipped: u64,
    /// The bytes of input in those parts.
    pub index_bytes_saved: u64,
    /// The bytes of the index that were read.
    pub index_bytes_read: u64,
    /// The records that the twig join of a `lui` or `2lupi` index has found.
    pub index_records: u64,
    /// The parts that the run indexed.
    pub parts_indexed: u64,
    /// Whether a stored partition was used.
    pub partition_reused: bool,
    /// The bytes of input that were read.
    pub bytes_read: u64,
    /// The bytes that sorts, groups and joins wrote to temporary files.
    pub bytes_spilled: u64,
    /// The time that the run took.
    #[serde(rename = "seconds", serialize_with = "as_seconds")]
    pub elapsed: Duration,
    /// Its requests to S3 and their cost, if it made any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub s3: Option<S3Usage>,
}

fn as_seconds<S: Serializer>(time: &Duration, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_f64(time.as_secs_f64())
}

impl Stats {
    pub(crate) fn new(stats: xcleave_runner::Stats, elapsed: Duration) -> Stats {
        Stats {
            strategy: stats.strategy.to_string(),
            passes: stats.passes,
            parts: stats.parts,
            parts_evaluated: stats.parts_evaluated,
            parts_skipped: stats.parts_skipped,
            parts_unpacked: stats.parts_unpacked,
            parts_packed: stats.parts_packed,
            index: stats.index.strategy,
            index_parts_skipped: stats.index.parts_skipped,
            index_bytes_saved: stats.index.bytes_saved,
            index_bytes_read: stats.index.bytes_read,
            index_records: stats.index.records,
            parts_indexed: stats.index.parts_indexed,
            partition_reused: stats.partition_reused,
            bytes_read: stats.bytes_read,
            bytes_spilled: stats.bytes_spilled,
            elapsed,
            s3: None,
        }
    }
}

/// What an update changed in one input. A change inside a node that is deleted or replaced does not count.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Changes {
    /// The name of the input.
    pub input: String,
    /// The number of changes of each kind that occurred.
    pub counts: Vec<(ChangeKind, u64)>,
    /// The first few changes.
    pub first: Vec<Change>,
}

/// One change of an update.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Change {
    /// What was done.
    pub kind: ChangeKind,
    /// Where, in bytes from the start of the document as UTF-8.
    pub offset: u64,
    /// The start of the source that went.
    pub old: String,
    /// The start of the source that came.
    pub new: String,
}

/// The things that an update can do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ChangeKind {
    /// `insert node`
    Insert,
    /// `delete node`
    Delete,
    /// `replace node`
    Replace,
    /// `replace value of node`
    ReplaceValue,
    /// `rename node`
    Rename,
}

impl ChangeKind {
    fn of(kind: splice::ChangeKind) -> ChangeKind {
        match kind {
            splice::ChangeKind::Insert => ChangeKind::Insert,
            splice::ChangeKind::Delete => ChangeKind::Delete,
            splice::ChangeKind::Replace => ChangeKind::Replace,
            splice::ChangeKind::ReplaceValue => ChangeKind::ReplaceValue,
            splice::ChangeKind::Rename => ChangeKind::Rename,
        }
    }
}

impl fmt::Display for ChangeKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            ChangeKind::Insert => "insert",
            ChangeKind::Delete => "delete",
            ChangeKind::Replace => "replace",
            ChangeKind::ReplaceValue => "replace value",
            ChangeKind::Rename => "rename",
        })
    }
}

impl Changes {
    pub(crate) fn of_inputs(summaries: Vec<(String, splice::ChangeSummary)>) -> Vec<Changes> {
        summaries.into_iter().map(|(input, summary)| Changes::new(input, &summary)).collect()
    }

    fn new(input: String, summary: &splice::ChangeSummary) -> Changes {
        let counts =
            splice::ChangeKind::ALL.map(|kind| (ChangeKind::of(kind), summary.count(kind)));
        let change = |sample: &splice::Sample| Change {
            kind: ChangeKind::of(sample.kind),
            offset: sample.offset,
            old: sample.old.clone(),
            new: sample.new.clone(),
        };
        Changes {
            input,
            counts: counts.into_iter().filter(|(_, count)| *count > 0).collect(),
            first: summary.samples().iter().map(change).collect(),
        }
    }
}

/// How a query would run, and why. It displays as text for people.
#[derive(Clone, Debug)]
pub struct Plan {
    pub(crate) text: String,
    pub(crate) json: serde_json::Value,
}

impl Plan {
    pub(crate) fn new(explanation: &xcleave_runner::Explanation) -> Plan {
        Plan { text: explanation.to_string(), json: explanation.to_json() }
    }

    /// The plan as a JSON object, which has at least `strategy`.
    pub fn to_json(&self) -> String {
        format!("{:#}", self.json)
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
