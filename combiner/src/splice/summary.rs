//! What an update changed.

use serde::{Deserialize, Serialize};

const MOST_SAMPLES: usize = 8;
const LONGEST_EXCERPT: usize = 80;

/// The five things that an update can do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::Display)]
#[strum(serialize_all = "lowercase")]
pub enum ChangeKind {
    Insert,
    Delete,
    Replace,
    #[strum(to_string = "replace value")]
    ReplaceValue,
    Rename,
}

impl ChangeKind {
    pub const ALL: [Self; 5] =
        [Self::Insert, Self::Delete, Self::Replace, Self::ReplaceValue, Self::Rename];
}

/// One change, with the first line of its old and its new source, cut short with `…`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sample {
    pub kind: ChangeKind,
    /// Bytes from the start of the document as UTF-8.
    pub offset: u64,
    pub old: String,
    pub new: String,
}

/// The changes that took effect. One inside a node that is deleted or replaced does not.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ChangeSummary {
    counts: [u64; ChangeKind::ALL.len()],
    samples: Vec<Sample>,
    /// Whether white space has been put outside the root element, where a reader will not see it as text.
    pub adds_outer_space: bool,
}

impl ChangeSummary {
    /// The number of changes of one kind.
    pub fn count(&self, kind: ChangeKind) -> u64 {
        self.counts[kind as usize]
    }

    /// The number of all changes. If it is zero, the output is the input.
    pub fn total(&self) -> u64 {
        self.counts.iter().sum()
    }

    /// The first few changes.
    pub fn samples(&self) -> &[Sample] {
        &self.samples
    }

    /// Adds the changes to a later document of the same input.
    pub fn include(&mut self, later: &Self) {
        self.adds_outer_space |= later.adds_outer_space;
        self.counts.iter_mut().zip(later.counts).for_each(|(count, more)| *count += more);
        self.samples.extend(later.samples.iter().take(MOST_SAMPLES - self.samples.len()).cloned());
    }

    /// Counts `count` changes at one place.
    #[inline]
    pub(super) fn note(&mut self, kind: ChangeKind, count: u32, offset: u64, old: &str, new: &str) {
        self.counts[kind as usize] += u64::from(count);
        if self.samples.len() < MOST_SAMPLES {
            self.samples.push(Sample { kind, offset, old: excerpt(old), new: excerpt(new) });
        }
    }
}

#[cold]
fn excerpt(text: &str) -> String {
    let line = text.chars().take(LONGEST_EXCERPT).take_while(|c| !matches!(c, '\r' | '\n'));
    let mut excerpt: String = line.collect();
    if excerpt.len() < text.len() {
        excerpt.push('…');
    }
    excerpt
}
