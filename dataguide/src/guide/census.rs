//! Makes the summary of a document from the censuses of its parts, which come in any order.

use std::ops::Range;

use foldhash::{HashMap, HashSet};
use smol_str::SmolStr;
use xcleave_xml::QName;
use xcleave_xml::project::{self, CounterId, NodeCounts, PartCensus, PathTable, ValueObserver};

use super::{DataGuide, PathId, PathKind, SAMPLES, sample_of};
use crate::ValueType;

/// The offset of a part or a node, and a number that grows in document order among those that have the same.
type DocumentOrder = (u64, usize);

/// What one thread has seen of the values of each counter, in parts that it took in document order.
#[derive(Debug, Default)]
pub struct ValueSampler {
    by_counter: Vec<(ValueType, Vec<SmolStr>)>,
    /// Each counter that has got a wider type or a sample in the present part.
    changed: Vec<(CounterId, Option<SmolStr>)>,
}

impl ValueObserver for ValueSampler {
    #[inline]
    fn observe(&mut self, id: CounterId, text: &str, value: Range<usize>) -> bool {
        if let Some((value_type, samples)) = self.by_counter.get(id.index()) {
            let is_known = |written: &[u8]| samples.iter().any(|known| known.as_bytes() == written);
            if (samples.len() == SAMPLES && value_type.surely_has(text.as_bytes(), value.clone()))
                || (samples.len() < SAMPLES
                    && *value_type == ValueType::String
                    && is_known(&text.as_bytes()[value.clone()]))
            {
                return true;
            }
        }
        self.take(id, &text[value])
    }
}

impl ValueSampler {
    #[inline(never)]
    fn take(&mut self, id: CounterId, value: &str) -> bool {
        self.by_counter.resize(self.by_counter.len().max(id.index() + 1), Default::default());
        let (value_type, samples) = &mut self.by_counter[id.index()];
        let before = *value_type;
        *value_type = before.with(value);
        let sample = sample_of(value, samples);
        samples.extend(sample.clone());
        if sample.is_some() || *value_type != before {
            self.changed.push((id, sample));
        }
        *value_type != ValueType::String || samples.len() < SAMPLES
    }
}

#[derive(Clone, Debug, Default)]
struct MergedCounter {
    sums: NodeCounts,
    /// Its first node, and the prefix of that.
    first: Option<(DocumentOrder, SmolStr)>,
    value_type: ValueType,
    /// In order.
    samples: Vec<(DocumentOrder, SmolStr)>,
}

/// The censuses so far.
#[derive(Debug, Default)]
pub struct CensusMerger {
    /// By the index of the counter.
    counters: Vec<MergedCounter>,
    spanning_parents: HashSet<(u64, CounterId)>,
    namespaces: HashMap<(SmolStr, SmolStr), DocumentOrder>,
    /// Whether a part is missing, so that there will be no summary.
    has_given_up: bool,
}

impl CensusMerger {
    /// Adds the part at `offset`, with what `sampler` has learnt from it.
    pub fn add(&mut self, offset: u64, census: PartCensus, sampler: &mut ValueSampler) {
        if self.has_given_up || self.namespaces.len() > PathTable::MOST_PATHS {
            sampler.changed.clear();
            return self.give_up();
        }
        for (order, (id, offset, prefix)) in census.first_nodes.into_iter().enumerate() {
            let first =
                self.counter(id).first.get_or_insert_with(|| ((offset, order), prefix.clone()));
            *first = ((offset, order), prefix).min(first.clone());
        }
        for (id, added) in census.counts {
            let sums = &mut self.counter(id).sums;
            sums.count += added.count;
            sums.parents += added.parents;
            sums.bytes = sums.bytes.wrapping_add(added.bytes);
        }
        for parent @ (_, id) in census.spanning_parents {
            if self.spanning_parents.insert(parent) {
                self.counters[id.index()].sums.parents += 1;
            }
        }
        for (order, (id, sample)) in sampler.changed.drain(..).enumerate() {
            let Some(MergedCounter { value_type, samples, .. }) = self.counters.get_mut(id.index())
            else {
                continue;
            };
            *value_type = value_type.and(sampler.by_counter[id.index()].0);
            samples.extend(sample.map(|sample| ((offset, order), sample)));
            samples.sort();
            let mut seen = HashSet::default();
            samples.retain(|(_, sample)| seen.len() < SAMPLES && seen.insert(sample.clone()));
        }
        for (order, binding) in census.namespaces.into_iter().enumerate() {
            let first = self.namespaces.entry(binding).or_insert((offset, order));
            *first = (offset, order).min(*first);
        }
    }

    /// Forgets all, since a part has no census.
    pub fn give_up(&mut self) {
        *self = Self { has_given_up: true, ..Self::default() };
    }

    fn counter(&mut self, id: CounterId) -> &mut MergedCounter {
        if self.counters.len() <= id.index() {
            self.counters.resize(id.index() + 1, MergedCounter::default());
        }
        &mut self.counters[id.index()]
    }

    /// The summary, once every part of the document has been added. It gives up at too many namespaces.
    pub fn finish(self, table: &PathTable) -> Option<DataGuide> {
        (!self.has_given_up).then_some(())?;
        let mut guide = DataGuide::default();
        (guide.paths[0].count, guide.paths[0].parents) = (1, 1);
        let by_counter = (0..)
            .flat_map(|path| [CounterId::nodes(path), CounterId::text(path)])
            .zip(self.counters);
        let mut by_counter: Vec<_> = by_counter
            .filter_map(|(id, mut counter)| Some((counter.first.take()?, id, counter)))
            .collect();
        by_counter.sort_by_key(|((order, _), ..)| *order);
        let mut ids = HashMap::from_iter([(PathTable::DOCUMENT, PathId::DOCUMENT)]);
        for ((_, prefix), counter_id, MergedCounter { sums, value_type, samples, .. }) in by_counter
        {
            let step = table.steps().get((counter_id.path() as usize).checked_sub(1)?)?;
            let kind = match step.kind {
                _ if counter_id.is_text() => PathKind::Text,
                project::StepKind::Element => PathKind::Element,
                project::StepKind::Attribute => PathKind::Attribute,
                project::StepKind::Comment | project::StepKind::Instruction => continue,
            };
            let id = if kind == PathKind::Text {
                guide.enter_text(*ids.get(&counter_id.path())?)
            } else {
                let name = QName::new(&prefix, step.name.uri(), step.name.local());
                let id = guide.enter(*ids.get(&step.parent)?, kind, &name);
                *ids.entry(counter_id.path()).or_insert(id)
            };
            let path = guide.path_mut(id);
            (path.count, path.parents, path.bytes) = (sums.count, sums.parents, sums.bytes);
            path.value_type = value_type;
            path.samples = samples.into_iter().map(|(_, sample)| sample).collect();
        }
        let mut namespaces: Vec<_> = self.namespaces.into_iter().collect();
        namespaces.sort_by_key(|(_, order)| *order);
        namespaces.iter().for_each(|((prefix, uri), _)| guide.declare(prefix, uri));
        Some(guide)
    }
}
