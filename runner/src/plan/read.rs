//! The first half of a pass: where its parts come from, and which of them are left out unread.

use std::ops::Range;
use std::sync::Arc;

use xcleave_partitioner::{Collection, Document, Error, PartSource, Partition, RangeSource};
use xcleave_store::StoredDocument;

use crate::scheduler::{PartOperator, PartSpec, Pass, Scheduler};
use crate::{IndexStats, Settings};

/// A source of parts in a plan. `sources/` has one to a file, and [`planner::read`](crate::planner::read) picks one.
pub trait PlannedSource: Send + Sync {
    /// The parts of one document, which has just been opened on any thread. A source that reads a stored partition
    /// gets the parts that the filters leave from [`ReadPlan::select_parts`].
    fn open(&self, document: Arc<Document>, read: &ReadPlan) -> Result<Box<dyn PartSource>, Error>;

    /// What it would do with the input called `name`, given the present cache. This reads no document.
    fn preview(&self, name: &str, read: &ReadPlan) -> SourcePreview;
}

/// Leaves out files and stored parts that cannot give a pass anything, before they are read. `filters/` has one to a
/// file, and [`planner::read`](crate::planner::read) lists them.
///
/// Each method gives its effect, or `None` if the filter has nothing to go by.
pub trait PartFilter: Send + Sync {
    /// Its name, and what it looks for.
    fn describe(&self, read: &ReadPlan) -> (&'static str, String);

    /// Retains the indexes of the files that must be opened.
    fn retain_files(
        &self,
        _files: &mut Vec<usize>,
        _read: &ReadPlan,
        _mode: FilterMode,
    ) -> Option<FilterEffect> {
        None
    }

    /// Retains the groups that must be read. Each is a run of stored parts that make one part.
    fn retain_parts(
        &self,
        stored: &StoredDocument,
        groups: &mut Vec<Range<usize>>,
        read: &ReadPlan,
        mode: FilterMode,
    ) -> Option<FilterEffect>;
}

/// Why a filter is applied.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FilterMode {
    /// For a pass. The filter may first bring what it goes by up to date.
    Run,
    /// For `explain`. It must read no document, and store nothing.
    Preview,
}

/// What a pass reads.
#[derive(Clone)]
pub struct ReadPlan {
    /// The documents.
    pub collection: Arc<Collection>,
    /// Present if the files to open are settled, so that no filter has a say in that.
    pub files: Option<Vec<usize>>,
    /// What the parts are made of.
    pub spec: PartSpec,
    /// Where they come from.
    pub source: Arc<dyn PlannedSource>,
    /// In the order in which they are applied.
    pub filters: Vec<Arc<dyn PartFilter>>,
    /// Whether it counts as a reading of the input. A share of another pass does not.
    pub counts_as_pass: bool,
    /// The threads, the budget and the cache.
    pub settings: Settings,
}

/// A number of parts or small files, and their size.
#[derive(Clone, Copy, Debug, Default)]
pub struct PartTotals {
    /// The number.
    pub parts: u64,
    /// The size.
    pub bytes: u64,
}

/// What a filter has done.
#[derive(Clone, Copy, Debug, Default)]
pub struct FilterEffect {
    /// All that it knows about.
    pub all: PartTotals,
    /// What of that was left before it.
    pub before: PartTotals,
    /// What is left after it.
    pub after: PartTotals,
}

/// What a source would do.
pub struct SourcePreview {
    /// In words.
    pub text: String,
    /// The documents that it would read by their stored partitions.
    pub stored: Vec<StoredDocument>,
}

/// What a filter would do.
pub struct FilterPreview {
    /// Its name, and what it looks for.
    pub description: (&'static str, String),
    /// On all documents.
    pub effect: FilterEffect,
    /// What it has found in content indexes.
    pub index: IndexStats,
}

impl ReadPlan {
    /// Starts the pass, with `operator` on each part.
    pub fn start<T: Send + 'static>(&self, operator: impl PartOperator<T>) -> Pass<T> {
        self.start_on(Scheduler::new(self.spec.clone(), &self.settings), operator)
    }

    /// The same on a scheduler with other than the usual options.
    pub fn start_on<T: Send + 'static>(
        &self,
        scheduler: Scheduler,
        operator: impl PartOperator<T>,
    ) -> Pass<T> {
        if self.counts_as_pass {
            self.settings.monitor.count_pass();
        }
        let read = self.clone();
        let open = move |document| read.source.open(document, &read);
        scheduler.over_files(&self.collection, self.select_files(), open, operator)
    }

    /// The indexes of the files that the filters leave.
    pub fn select_files(&self) -> Vec<usize> {
        self.files.clone().unwrap_or_else(|| {
            let mut files = (0..self.collection.len()).collect();
            for filter in &self.filters {
                filter.retain_files(&mut files, self, FilterMode::Run);
            }
            files
        })
    }

    /// Cuts a document into parts of this size.
    pub(crate) fn cut(&self, document: Arc<Document>, part_size: u64) -> RangeSource {
        let PartSpec { projection, division, .. } = self.spec.clone();
        RangeSource::new(document, projection, part_size).dividing(division)
    }

    /// The runs of stored parts that make one part each.
    fn groups(&self, stored: &StoredDocument) -> Vec<Range<usize>> {
        match &self.spec.division {
            Some(division) => stored.partition.groups_by_size(&stored.document, division),
            None => stored.partition.groups(&self.spec.projection),
        }
    }

    /// The groups of stored parts that the filters leave. The others are counted as skipped.
    pub fn select_parts(&self, stored: &StoredDocument) -> Vec<Range<usize>> {
        let mut groups = self.groups(stored);
        for filter in &self.filters {
            filter.retain_parts(stored, &mut groups, self, FilterMode::Run);
        }
        stored.partition.record_seen_names(&stored.document);
        self.settings.monitor.count_skipped(stored, &groups);
        groups
    }

    /// What the source would do with the present cache, and what each filter that has anything to go by would leave.
    pub fn preview(&self, name: &str) -> (String, Vec<FilterPreview>) {
        let SourcePreview { text, stored } = self.source.preview(name, self);
        let mut files = (0..self.collection.len()).collect();
        let mut groups: Vec<_> = stored.iter().map(|stored| self.groups(stored)).collect();
        let preview = |filter: &Arc<dyn PartFilter>| {
            let read = &Self { settings: self.settings.uncounted(), ..self.clone() };
            let of_files = filter.retain_files(&mut files, read, FilterMode::Preview);
            let of_parts = stored.iter().zip(&mut groups).filter_map(|(stored, groups)| {
                filter.retain_parts(stored, groups, read, FilterMode::Preview)
            });
            let effect = of_parts.chain(of_files).reduce(FilterEffect::and)?;
            let index = *xcleave_xml::lock(&read.settings.monitor.indexing);
            Some(FilterPreview { description: filter.describe(read), effect, index })
        };
        (text, self.filters.iter().filter_map(preview).collect())
    }
}

impl SourcePreview {
    /// That of a source which uses no stored partition.
    pub fn text(text: String) -> Self {
        Self { text, stored: Vec::new() }
    }
}

impl PartTotals {
    /// That of things with these lengths.
    pub fn of(lengths: impl Iterator<Item = u64>) -> Self {
        lengths.fold(Self::default(), |sum, bytes| sum.and(Self { parts: 1, bytes }))
    }

    fn of_groups(partition: &Partition, groups: &[Range<usize>]) -> Self {
        let amount = |group: &Range<usize>| {
            let bytes = partition.range(group.clone());
            Self { parts: group.len() as u64, bytes: bytes.end - bytes.start }
        };
        groups.iter().map(amount).fold(Self::default(), Self::and)
    }

    fn and(self, other: Self) -> Self {
        Self { parts: self.parts + other.parts, bytes: self.bytes + other.bytes }
    }
}

impl FilterEffect {
    /// That of `retain` on some groups of the parts of a partition.
    pub fn of(
        partition: &Partition,
        groups: &mut Vec<Range<usize>>,
        retain: impl FnOnce(&mut Vec<Range<usize>>),
    ) -> Self {
        let all = PartTotals::of_groups(partition, std::slice::from_ref(&(0..partition.len())));
        let before = PartTotals::of_groups(partition, groups);
        retain(groups);
        Self { all, before, after: PartTotals::of_groups(partition, groups) }
    }

    /// Both together.
    pub fn and(self, other: Self) -> Self {
        let (before, after) = (self.before.and(other.before), self.after.and(other.after));
        Self { all: self.all.and(other.all), before, after }
    }
}
