//! Guesses which elements are the records: those that repeat nearest the root and hold the most bytes.

use std::cmp::Reverse;

use foldhash::{HashMap, HashSet};
use xcleave_xml::project::{NameTest, Reach};

use crate::records::Step;
use crate::{Guide, PathId, PathKind, RecordPath};

/// Elements that are larger than this on average are containers, if what repeats in them fills them.
const LARGEST_RECORD: u64 = 1 << 20;
/// The most alternatives in a guessed path.
const MOST_KINDS: usize = 32;

/// Paths of the same depth and local name, such as the items of each region.
type Kind = Vec<PathId>;

impl Guide {
    /// The elements that a user would most likely call the records.
    pub fn likely_records(&self) -> RecordPath {
        self.path_of(&self.likely_kinds())
    }

    /// The likely records, and the elements that repeat beside them: what a split should keep whole.
    pub fn likely_units(&self) -> RecordPath {
        let mut kinds = self.likely_kinds();
        let mut taken = HashSet::default();
        for &record in kinds.iter().flatten() {
            let mut id = record;
            while taken.insert(id) {
                id = self[id].parent;
            }
        }
        let roots: Kind = self.elements(PathId::DOCUMENT).collect();
        let others = self.repeating_below(&roots).into_iter();
        kinds.extend(
            others.filter(|kind| !kind.iter().any(|id| taken.contains(id))).take(MOST_KINDS),
        );
        self.path_of(&kinds)
    }

    fn likely_kinds(&self) -> Vec<Kind> {
        let roots: Kind = self.elements(PathId::DOCUMENT).collect();
        let mut best = roots.clone();
        while let Some(inner) = self.repeating_below(&best).into_iter().next() {
            let (bytes, count) =
                (self.bytes_of(&best), best.iter().map(|&id| self[id].count).sum::<u64>());
            let percent = self.bytes_of(&inner).saturating_mul(100) / bytes.max(1);
            let is_container = match (best == roots, bytes / count.max(1) > LARGEST_RECORD) {
                (true, true) => true,
                (true, false) => percent >= if count == 1 { 10 } else { 60 },
                (false, is_large) => is_large && percent >= 50,
            };
            if !is_container {
                break;
            }
            best = inner;
        }
        match best[..] {
            [root] if best == roots => vec![vec![self.only_record(root)]],
            [only] => self.alike(only).into_iter().map(|id| vec![id]).collect(),
            _ => vec![best],
        }
    }

    /// A root with nothing but one structured child is a list of one.
    fn only_record(&self, root: PathId) -> PathId {
        let mut children = self.elements(root);
        match (children.next(), children.next()) {
            (Some(child), None)
                if !self[child].children.is_empty() && self[root].text.is_none() =>
            {
                child
            }
            _ => root,
        }
    }

    /// The outermost kinds below `tops` that repeat, the largest first.
    fn repeating_below(&self, tops: &[PathId]) -> Vec<Kind> {
        let mut found = Vec::new();
        let mut level: Vec<PathId> = tops.iter().flat_map(|&top| self.elements(top)).collect();
        while !level.is_empty() {
            let mut kinds: HashMap<&str, Kind> = HashMap::default();
            level.drain(..).for_each(|id| kinds.entry(self[id].name.local()).or_default().push(id));
            for mut kind in kinds.into_values() {
                if kind.iter().any(|&id| self[id].repeats()) {
                    kind.sort_unstable();
                    found.push(kind);
                } else {
                    level.extend(kind.iter().flat_map(|&id| self.elements(id)));
                }
            }
        }
        found.sort_by_cached_key(|kind| (Reverse(self.bytes_of(kind)), kind[0]));
        found
    }

    /// `record` and the siblings that have much the same fields, as books have beside articles. One that
    /// does not repeat may be a header, and counts only where records are known to come in several kinds.
    fn alike(&self, record: PathId) -> Vec<PathId> {
        let fields = |id: PathId| {
            self[id]
                .children
                .iter()
                .map(|&child| (self[child].kind == PathKind::Attribute, &self[child].name))
        };
        let known: HashSet<_> = fields(record).collect();
        let is_alike = |id| {
            let shared = fields(id).filter(|field| known.contains(field)).count();
            id == record || shared > 0 && 2 * shared >= self[id].children.len()
        };
        let alike: Vec<_> = self.elements(self[record].parent).filter(|&id| is_alike(id)).collect();
        if alike.iter().filter(|&&id| self[id].repeats()).count() > 1 {
            alike
        } else {
            vec![record]
        }
    }

    fn path_of(&self, kinds: &[Kind]) -> RecordPath {
        let all = kinds.concat();
        let are_all_children = all
            .first()
            .is_some_and(|&first| self.elements(self[first].parent).eq(all.iter().copied()));
        if are_all_children || kinds.len() > 2 * MOST_KINDS {
            return RecordPath(vec![self.steps_of(all)]);
        }
        RecordPath(kinds.iter().map(|kind| self.steps_of(kind.clone())).collect())
    }

    /// The steps that lead to all of `kind`, with a star where their names differ.
    fn steps_of(&self, mut kind: Kind) -> Vec<Step> {
        let mut steps = Vec::new();
        while let Some(&first) = kind.first().filter(|&&first| first != PathId::DOCUMENT) {
            let local = self[first].name.local();
            let local = kind.iter().all(|&id| self[id].name.local() == local).then(|| local.into());
            steps.push(Step {
                reach: Reach::Child,
                prefix: None,
                test: NameTest { uri: None, local },
            });
            kind.iter_mut().for_each(|id| *id = self[*id].parent);
            kind.dedup();
        }
        steps.reverse();
        steps
    }
}
