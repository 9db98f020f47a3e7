//! Divides a pass into shares: by files, by a stored partition, or by chaining the executors' tag summaries.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use xcleave_partitioner::{
    Collection, Document, Extent, Partition, Recording, ResumePoint, TagSummary,
};
use xcleave_runner::cache::{AccessPath, stored_documents};
use xcleave_runner::plan::ReadPlan;
use xcleave_runner::{RunError, Settings};
use xcleave_store::StoredDocument;
use xcleave_xml::lock;
use xcleave_xml::project::PositionDetail;

use crate::dispatch::{Dispatcher, outcomes};
use crate::protocol::TaskKind;
use crate::{Share, TaskOutputStore, damaged};

/// A task costs the engine tenths of a second, so there are few. This bounds what a lost one costs.
const LARGEST_SHARE: u64 = 4 << 30;

/// The shares of one pass, in document order.
pub(crate) struct DividedPass {
    pub shares: Vec<Arc<Share>>,
    recording: Option<Arc<Recording>>,
}

/// Why executors cannot read `collection`, if they cannot.
pub(crate) fn obstacle(collection: &Arc<Collection>, settings: &Settings) -> Option<&'static str> {
    if collection.kept_inputs().any(|input| input.blob().is_none()) {
        return Some("the input is a pipe");
    }
    let mut inputs = collection.kept_inputs().filter(|_| collection.is_single());
    if !inputs.find(|input| input.plain_blob().is_none())?.can_restart() {
        return Some("the input cannot be read by range: it is repaired, or in a zip archive");
    }
    let stored = stored_documents(collection, settings).and_then(|mut all| all.next()?);
    match stored.and_then(|stored| stored.restart_points()) {
        None => Some(
            "the input cannot be read by range until the cache has its restart points, which `xcleave index` stores",
        ),
        Some(points) if points.all().is_empty() => {
            Some("the input cannot be read by range: it can be decoded only from its start")
        }
        Some(_) => None,
    }
}

/// Whether executors can read each new version that the updates of a workload make of `input`.
pub fn can_share_versions(input: &Collection) -> bool {
    input.is_single() && input.kept_inputs().all(|input| input.plain_blob().is_some())
}

/// The first document of a collection that [is single](Collection::is_single).
pub(crate) fn only_document(collection: &Arc<Collection>) -> Result<Arc<Document>, RunError> {
    let opened = collection.opener(0).map(|opener| opener.open()).transpose()?.flatten();
    opened.map(|(document, _)| Arc::new(document)).ok_or_else(damaged)
}

impl Dispatcher<'_> {
    /// Does `work` on each share of `division`, and stores the partition that the tasks have recorded.
    pub fn run_all<R: DeserializeOwned>(
        &self,
        label: &str,
        division: &DividedPass,
        work: impl Fn() -> TaskKind,
    ) -> Result<Vec<Option<R>>, RunError> {
        let tasks = division.shares.iter().map(|share| (Some(Arc::clone(share)), work()));
        let replies = self.submit(label, tasks.collect(), Vec::new())?;
        division.store(replies.iter().map(|reply| reply.recorded.as_deref()), self.outputs()?);
        outcomes(replies)
    }

    /// Divides a pass over the source with this index. For an update, the shares cover all of it.
    pub fn divide(&self, source: usize, read: &ReadPlan) -> Result<DividedPass, RunError> {
        let (collection, spec) = (&read.collection, &read.spec);
        self.settings.monitor.count_pass();
        let id = collection.opener(0).map(|opener| opener.id()).unwrap_or_default();
        let versions = Arc::clone(
            lock(&self.cluster.versions).entry(id).or_insert_with(|| versions(collection)),
        );
        let division = |shares, recording| DividedPass { shares, recording };
        let slots = self.slots()?;
        if !collection.is_single() {
            return Ok(division(by_files(source, &versions, &read.select_files(), slots), None));
        }
        let (whole, document) =
            (Share::new(source, vec![0], &versions), only_document(collection)?);
        let (mut length, mut restart_points) = (document.length().unwrap_or(0), None);
        let (points, recording) = match AccessPath::choose(&document, &read.settings) {
            AccessPath::Stored(stored) => {
                let (groups, partition) = (read.select_parts(&stored), &stored.partition);
                if spec.detail != PositionDetail::Spans {
                    let shares = by_groups(&whole, &stored, groups, |bytes| tasks(bytes, slots));
                    return Ok(division(shares, None));
                }
                length = partition.text_length();
                restart_points = stored.restart_points();
                (stored_resume_points(partition, tasks(length, slots)), None)
            }
            AccessPath::Cut { .. } if document.is_stream() => {
                let cause =
                    io::Error::other("its restart points have left the cache during the run");
                return Err(RunError::system(format!("cannot divide {}", document.name()), cause));
            }
            AccessPath::Cut { recording, .. } => {
                let known = lock(&self.cluster.resume_points).get(&id).cloned();
                let points =
                    known.map_or_else(|| self.find_resume_points(&whole, &document, slots), Ok)?;
                lock(&self.cluster.resume_points).insert(id, points.clone());
                (points, recording)
            }
        };
        let (mut starts, part_size) =
            (vec![ResumePoint::first(&document)], self.settings.part_size);
        for cut in points.iter().filter_map(|it| it.cut(&document, &spec.projection, part_size)) {
            if starts.last().is_some_and(|last| last.offset < cut.offset) {
                starts.push(cut);
            }
        }
        let ends: Vec<_> =
            starts.iter().skip(1).map(|start| start.offset).chain([length]).collect();
        let header = recording.as_ref().map(|recording| recording.header());
        let share = |(start, end)| {
            let mut share = whole.clone();
            share.extents = vec![Extent { start, end }];
            share.recording = header.as_ref().map(|header| (header.seed, header.part_size));
            share.with_restarts(restart_points.as_ref())
        };
        Ok(division(starts.into_iter().zip(ends).map(share).collect(), recording.clone()))
    }

    /// Has all slots summarize the tags of the document, up to the start of the last share: nobody needs to know its
    /// end.
    fn find_resume_points(
        &self,
        whole: &Share,
        document: &Document,
        slots: usize,
    ) -> Result<Vec<ResumePoint>, RunError> {
        let (length, mut at) = (document.length().unwrap_or(0), ResumePoint::first(document));
        let count = tasks(length, slots);
        let stops = |end: u64| {
            let stop = |index| document.range_end(end / count * index, self.settings.part_size);
            let mut stops: Vec<_> =
                (1..count).map(stop).filter(|&stop| at.offset < stop && stop < end).collect();
            stops.dedup();
            stops
        };
        let wanted = stops(length);
        let Some(&last) = wanted.last() else { return Ok(Vec::new()) };
        let bounds: Vec<_> = [at.offset].into_iter().chain(stops(last)).chain([last]).collect();
        let stops_of = |span: &[u64]| {
            let inner = wanted.iter().copied().filter(|&stop| span[0] < stop && stop < span[1]);
            inner.chain([span[1]]).collect::<Vec<_>>()
        };
        let task = |span: &[u64], known: Option<u64>| {
            let (start, is_known) = (known.unwrap_or(span[0]), known.is_some());
            let work = TaskKind::SummarizeTags { start, is_known, stops: stops_of(span) };
            (Some(Arc::new(whole.clone())), work)
        };
        let guesses = bounds
            .windows(2)
            .map(|span| task(span, Some(at.offset).filter(|&first| first == span[0])));
        let summaries = self.run::<TagSummary>("cut", guesses.collect())?;
        let mut points = Vec::new();
        for (span, mut summary) in bounds.windows(2).zip(summaries) {
            if summary.as_ref().is_none_or(|summary| summary.start != Some(at.offset)) {
                summary = self.run("cut again", vec![task(span, Some(at.offset))])?.pop().flatten();
            }
            let (stops, found): (_, Vec<_>) =
                (stops_of(span), summary.unwrap_or_default().resume_points(&at).collect());
            let reached = stops.iter().zip(&found).filter(|(stop, _)| wanted.contains(stop));
            points.extend(reached.map(|(_, point)| point.clone()));
            // After a fault, all the rest is one share.
            let Some(end) = found.into_iter().nth(stops.len() - 1) else { break };
            at = end;
        }
        Ok(points)
    }
}

impl DividedPass {
    /// Stores the partition, given the file in which each task has recorded its share.
    fn store<'a>(
        &self,
        mut files: impl Iterator<Item = Option<&'a str>>,
        outputs: &TaskOutputStore,
    ) -> Option<()> {
        let recording = self.recording.as_ref()?;
        files.try_for_each(|file| recording.import(&outputs.read(file?).ok()?))?;
        recording.store();
        Some(())
    }
}

/// Shares of the input that need no tag summary, up to the `count` for its length as text. Without a pass to divide, or
/// for a document without a stored partition, there is one.
pub fn divide_stored(
    collection: &Arc<Collection>,
    read: Option<&ReadPlan>,
    count: impl FnOnce(u64) -> usize,
) -> Result<Vec<Arc<Share>>, RunError> {
    let versions = versions(collection);
    let whole = Share::new(0, (0..collection.len()).collect(), &versions);
    Ok(match read.filter(|read| obstacle(collection, &read.settings).is_none()) {
        Some(read) if !collection.is_single() => {
            let count = count(collection.plain_length().unwrap_or(0));
            by_files(0, &versions, &read.select_files(), count)
        }
        Some(read) => match AccessPath::choose(&only_document(collection)?, &read.settings) {
            AccessPath::Stored(stored) => {
                let count = count(stored.partition.text_length());
                by_groups(&whole, &stored, read.select_parts(&stored), |_| count as u64)
            }
            AccessPath::Cut { .. } => vec![Arc::new(whole)],
        },
        None => vec![Arc::new(whole)],
    })
}

fn versions(collection: &Collection) -> Arc<[Vec<u8>]> {
    (0..collection.len()).map(|index| collection.version_of(index).unwrap_or_default()).collect()
}

/// The number of tasks for so many bytes. It fills every slot equally often.
fn tasks(bytes: u64, slots: usize) -> u64 {
    bytes.div_ceil(LARGEST_SHARE).max(1).next_multiple_of(slots as u64)
}

fn by_files(source: usize, versions: &[Vec<u8>], files: &[usize], count: usize) -> Vec<Arc<Share>> {
    let shares = files.chunks(files.len().div_ceil(count).max(1));
    shares.map(|files| Arc::new(Share::new(source, files.into(), versions))).collect()
}

/// Deals out the groups of parts that must be evaluated, about equally by their bytes.
fn by_groups(
    whole: &Share,
    stored: &StoredDocument,
    groups: Vec<Range<usize>>,
    count: impl FnOnce(u64) -> u64,
) -> Vec<Arc<Share>> {
    let (partition, restart_points) = (&stored.partition, stored.restart_points());
    let length = |bytes: Range<u64>| bytes.end - bytes.start;
    let total: u64 = groups.iter().map(|group| length(partition.range(group.clone()))).sum();
    let each = total.div_ceil(count(total).max(1)).max(1);
    let (mut shares, mut dealt) = (Vec::<Share>::new(), 0);
    for group in groups {
        if dealt >= each * shares.len() as u64 {
            shares.push(whole.clone());
        }
        let (bytes, last) = (partition.range(group.clone()), shares.len() - 1);
        let extents = &mut shares[last].extents;
        match extents.last_mut().filter(|extent| extent.end == bytes.start) {
            Some(extent) => extent.end = bytes.end,
            None => {
                let start = ResumePoint::stored(partition, group.start);
                extents.push(Extent { start, end: bytes.end });
            }
        }
        dealt += length(bytes);
    }
    shares.into_iter().map(|share| share.with_restarts(restart_points.as_ref())).collect()
}

/// The stored cuts that divide a document into `count` shares.
fn stored_resume_points(partition: &Partition, count: u64) -> Vec<ResumePoint> {
    let each = partition.text_length().div_ceil(count).max(1);
    let crosses = |&index: &usize| {
        let before = partition.range(index - 1..index);
        before.start / each < before.end / each
    };
    (1..partition.len())
        .filter(crosses)
        .map(|index| ResumePoint::stored(partition, index))
        .collect()
}
