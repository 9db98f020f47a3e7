//! Makes the summary of a document from the censuses of its parts, which come in any order.

use std::ops::Range;

use foldhash::{HashMap, HashSet};
use smol_str::SmolStr;
use xcleave_xml::QName;
use xcleave_xml::project::{self, Counted, Inspector, Line, PathTable, Sums};

use super::{Guide, PathId, PathKind, SAMPLES, sample_of};
use crate::ValueType;

/// The offset of a part or a node, and a number that grows in document order among those that have the same.
type Moment = (u64, usize);

/// What one thread has seen of the values of each line, in parts that it took in document order.
#[derive(Debug, Default)]
pub struct Sampler {
    lines: Vec<(ValueType, Vec<SmolStr>)>,
    /// Each line that has got a wider type or a sample in the present part.
    news: Vec<(Line, Option<SmolStr>)>,
}

impl Inspector for Sampler {
    #[inline]
    fn inspect(&mut self, line: Line, text: &str, value: Range<usize>) -> bool {
        if let Some((value_type, samples)) = self.lines.get(line.index()) {
            let is_known = |written: &[u8]| samples.iter().any(|known| known.as_bytes() == written);
            if (samples.len() == SAMPLES && value_type.surely_has(text.as_bytes(), value.clone()))
                || (samples.len() < SAMPLES
                    && *value_type == ValueType::String
                    && is_known(&text.as_bytes()[value.clone()]))
            {
                return true;
            }
        }
        self.take(line, &text[value])
    }
}

impl Sampler {
    #[inline(never)]
    fn take(&mut self, line: Line, value: &str) -> bool {
        self.lines.resize(self.lines.len().max(line.index() + 1), Default::default());
        let (value_type, samples) = &mut self.lines[line.index()];
        let before = *value_type;
        *value_type = before.with(value);
        let sample = sample_of(value, samples);
        samples.extend(sample.clone());
        if sample.is_some() || *value_type != before {
            self.news.push((line, sample));
        }
        *value_type != ValueType::String || samples.len() < SAMPLES
    }
}

#[derive(Clone, Debug, Default)]
struct Account {
    sums: Sums,
    /// Its first node, and the prefix of that.
    first: Option<(Moment, SmolStr)>,
    value_type: ValueType,
    /// In order.
    samples: Vec<(Moment, SmolStr)>,
}

/// The censuses so far.
#[derive(Debug, Default)]
pub struct Ledger {
    /// By the index of the line.
    accounts: Vec<Account>,
    seams: HashSet<(u64, Line)>,
    namespaces: HashMap<(SmolStr, SmolStr), Moment>,
}

impl Ledger {
    /// Adds the part at `offset`, with what `sampler` has learnt from it.
    pub fn add(&mut self, offset: u64, counted: Counted, sampler: &mut Sampler) {
        for (order, (line, offset, prefix)) in counted.news.into_iter().enumerate() {
            let first =
                self.account(line).first.get_or_insert_with(|| ((offset, order), prefix.clone()));
            *first = ((offset, order), prefix).min(first.clone());
        }
        for (line, added) in counted.lines {
            let sums = &mut self.account(line).sums;
            sums.count += added.count;
            sums.parents += added.parents;
            sums.bytes = sums.bytes.wrapping_add(added.bytes);
        }
        for (_, line) in counted.seams.into_iter().filter(|&seam| self.seams.insert(seam)) {
            self.accounts[line.index()].sums.parents += 1;
        }
        for (order, (line, sample)) in sampler.news.drain(..).enumerate() {
            let Some(Account { value_type, samples, .. }) = self.accounts.get_mut(line.index())
            else {
                continue;
            };
            *value_type = value_type.and(sampler.lines[line.index()].0);
            samples.extend(sample.map(|sample| ((offset, order), sample)));
            samples.sort();
            let mut seen = HashSet::default();
            samples.retain(|(_, sample)| seen.len() < SAMPLES && seen.insert(sample.clone()));
        }
        for (order, binding) in counted.namespaces.into_iter().enumerate() {
            let first = self.namespaces.entry(binding).or_insert((offset, order));
            *first = (offset, order).min(*first);
        }
    }

    fn account(&mut self, line: Line) -> &mut Account {
        if self.accounts.len() <= line.index() {
            self.accounts.resize(line.index() + 1, Account::default());
        }
        &mut self.accounts[line.index()]
    }

    /// The summary, once every part of the document has been added.
    pub fn finish(self, table: &PathTable) -> Option<Guide> {
        let mut guide = Guide::default();
        (guide.paths[0].count, guide.paths[0].parents) = (1, 1);
        let lines = (0..).flat_map(|path| [Line::nodes(path), Line::text(path)]).zip(self.accounts);
        let mut lines: Vec<_> = lines
            .filter_map(|(line, mut account)| Some((account.first.take()?, line, account)))
            .collect();
        lines.sort_by_key(|((moment, _), ..)| *moment);
        let mut ids = HashMap::from_iter([(PathTable::DOCUMENT, PathId::DOCUMENT)]);
        for ((_, prefix), line, Account { sums, value_type, samples, .. }) in lines {
            let step = table.steps().get((line.path() as usize).checked_sub(1)?)?;
            let kind = match step.kind {
                _ if line.is_text() => PathKind::Text,
                project::PathKind::Element => PathKind::Element,
                project::PathKind::Attribute => PathKind::Attribute,
                project::PathKind::Comment | project::PathKind::Instruction => continue,
            };
            let id = if kind == PathKind::Text {
                guide.enter_text(*ids.get(&line.path())?)
            } else {
                let name = QName::new(&prefix, step.name.uri(), step.name.local());
                let id = guide.enter(*ids.get(&step.parent)?, kind, &name);
                *ids.entry(line.path()).or_insert(id)
            };
            let path = guide.path_mut(id);
            (path.count, path.parents, path.bytes) = (sums.count, sums.parents, sums.bytes);
            path.value_type = value_type;
            path.samples = samples.into_iter().map(|(_, sample)| sample).collect();
        }
        let mut namespaces: Vec<_> = self.namespaces.into_iter().collect();
        namespaces.sort_by_key(|(_, moment)| *moment);
        namespaces.iter().for_each(|((prefix, uri), _)| guide.declare(prefix, uri));
        Some(guide)
    }
}
