//! Guesses which elements are the records: those that repeat nearest the root and hold the most bytes.

mod surroundings;
mod vocabularies;

use std::cmp::Reverse;

use foldhash::{HashMap, HashSet};
use xcleave_xml::project::{NameTest, Reach};

use crate::records::RecordStep;
use crate::{DataGuide, PathId, PathKind, RecordPath};

/// Elements that are larger than this on average are containers, if what repeats in them fills them.
const LARGEST_RECORD: u64 = 1 << 20;
/// An article or a book of up to this size is one record.
const LARGEST_TEXT: u64 = 16 << 20;
/// A root that is filled by this many records on average is a list, although it has a header.
const LONG_LIST: u64 = 100;
/// The most alternatives in a guessed path.
const MOST_KINDS: usize = 32;

/// Paths of the same depth and local name, such as the items of each region.
type PathGroup = Vec<PathId>;

impl DataGuide {
    /// The elements that a user would most likely call the records.
    pub fn likely_records(&self) -> RecordPath {
        let roots: PathGroup = self.elements(PathId::DOCUMENT).collect();
        let inner = self.facts(&roots).or_else(|| self.properties(&roots));
        let inner = inner.unwrap_or_else(|| self.repeating_kinds());
        if !self.is_each_document_a_record(&roots, &inner.concat()) {
            return self.path_of(&inner);
        }
        self.path_of(&self.whole_documents(roots))
    }

    /// Whether the documents themselves make better records than `inner` do.
    fn is_each_document_a_record(&self, roots: &[PathId], inner: &[PathId]) -> bool {
        let (documents, bytes) = (self[PathId::DOCUMENT].count.max(1), self.bytes());
        if self.are_only_wrapped(inner) {
            return false;
        }
        let is_prose = |kind: &PathGroup| self.is_prose(kind) && self.bytes_of(kind) >= bytes / 10;
        let is_at_top = inner.iter().all(|&id| self[id].depth == 2);
        if !is_at_top && self.repeating_below(roots).iter().any(is_prose) {
            return bytes / documents <= LARGEST_TEXT;
        }
        let is_long_list = is_at_top
            && inner.iter().all(|&id| self[id].text.is_none())
            && self.beside(inner).iter().all(|&id| self[id].kind == PathKind::Element)
            && self.count_of(inner) / documents >= LONG_LIST
            && self.bytes_of(inner) >= bytes / 10 * 9;
        documents > 1 && bytes / documents <= LARGEST_RECORD && !is_long_list
    }

    fn count_of(&self, paths: &[PathId]) -> u64 {
        paths.iter().map(|&id| self[id].count).fold(0, u64::saturating_add)
    }

    /// The likely records, and the elements that repeat beside them: what a split should keep whole.
    pub fn likely_units(&self) -> RecordPath {
        let mut kinds = self.repeating_kinds();
        let mut taken = HashSet::default();
        for &record in kinds.iter().flatten() {
            let mut id = record;
            while taken.insert(id) {
                id = self[id].parent;
            }
        }
        let roots: PathGroup = self.elements(PathId::DOCUMENT).collect();
        let is_apart = |kind: &PathGroup| !kind.iter().any(|id| taken.contains(id));
        kinds.extend(self.repeating_below(&roots).into_iter().filter(is_apart).take(MOST_KINDS));
        self.path_of(&kinds)
    }

    /// What repeats nearest the root and holds the most bytes, or else the documents.
    fn repeating_kinds(&self) -> Vec<PathGroup> {
        let roots: PathGroup = self.elements(PathId::DOCUMENT).collect();
        let mut best = roots.clone();
        while let Some(inner) = self.repeating_below(&best).into_iter().next() {
            let (bytes, count) = (self.bytes_of(&best), self.count_of(&best));
            let percent = self.bytes_of(&inner).saturating_mul(100) / bytes.max(1);
            let is_container = match (best == roots, bytes / count.max(1) > LARGEST_RECORD) {
                (true, true) => true,
                (true, false) => percent >= 10,
                (false, is_large) => is_large && percent >= 50,
            };
            if !is_container {
                break;
            }
            best = inner;
        }
        match best[..] {
            _ if best == roots => self.whole_documents(roots),
            [only] => self.alike(only).into_iter().map(|id| vec![id]).collect(),
            _ => vec![best],
        }
    }

    /// A root with nothing but one structured child is a list of one.
    fn whole_documents(&self, roots: PathGroup) -> Vec<PathGroup> {
        let &[root] = &roots[..] else { return vec![roots] };
        let only = self.elements(root).next().filter(|&child| {
            let is_structured = !self[child].children.is_empty() && !self[child].repeats();
            is_structured && self.beside(&[child]).is_empty()
        });
        vec![vec![only.unwrap_or(root)]]
    }

    /// The outermost kinds below `tops` that repeat, the largest first.
    fn repeating_below(&self, tops: &[PathId]) -> Vec<PathGroup> {
        let mut found = Vec::new();
        let mut level: Vec<PathId> = tops.iter().flat_map(|&top| self.elements(top)).collect();
        while !level.is_empty() {
            let mut kinds: HashMap<&str, PathGroup> = HashMap::default();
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
        let field = |&id: &PathId| (self[id].kind == PathKind::Attribute, &self[id].name);
        let fields = |id: PathId| self[id].children.iter().map(field);
        let known: HashSet<_> = fields(record).collect();
        let is_alike = |id| {
            let shared = fields(id).filter(|field| known.contains(field)).count();
            id == record || shared > 0 && 2 * shared >= self[id].children.len()
        };
        let alike: Vec<_> = self.elements(self[record].parent).filter(|&id| is_alike(id)).collect();
        let repeating = alike.iter().filter(|&&id| self[id].repeats()).count();
        if repeating > 1 { alike } else { vec![record] }
    }

    fn path_of(&self, kinds: &[PathGroup]) -> RecordPath {
        let all = kinds.concat();
        let are_all_children = all
            .first()
            .is_some_and(|&first| self.elements(self[first].parent).eq(all.iter().copied()));
        if are_all_children {
            return RecordPath(vec![self.steps_of(all)]);
        }
        // Siblings that are all that their namespace has there need no list of names.
        let place = |id: PathId| (self[id].parent, self[id].name.uri());
        let (chosen, mut sizes) =
            (HashSet::from_iter(&all), HashMap::<_, Option<usize>>::default());
        for id in self.ids().filter(|&id| self[id].kind == PathKind::Element) {
            let size = sizes.entry(place(id)).or_insert(Some(0));
            *size = size.filter(|_| chosen.contains(&id)).map(|size| size + 1);
        }
        let (mut paths, mut taken) = (Vec::new(), HashSet::default());
        for kind in kinds {
            match kind[..] {
                [id] if sizes[&place(id)] > Some(1) && !self[id].name.uri().is_empty() => {
                    paths.extend(taken.insert(place(id)).then(|| self.steps_to_namespace(id)))
                }
                _ => paths.push(self.steps_of(kind.clone())),
            }
            if paths.len() > 2 * MOST_KINDS {
                return RecordPath(vec![self.steps_of(all)]);
            }
        }
        RecordPath(paths)
    }

    /// The steps that lead to `id` and to its siblings in the same namespace.
    fn steps_to_namespace(&self, id: PathId) -> Vec<RecordStep> {
        let name = &self[id].name;
        let bound = self.namespaces().iter().find(|(prefix, _)| prefix == name.prefix());
        let prefix = bound.filter(|(prefix, uri)| !prefix.is_empty() && uri == name.uri());
        let mut steps = self.steps_of(vec![self[id].parent]);
        let test = NameTest { uri: Some(name.uri().into()), local: None };
        steps.push(RecordStep::new(Reach::Child, prefix.map(|(prefix, _)| prefix.clone()), test));
        steps
    }

    /// The steps that lead to all of `kind`, with a star where their names differ.
    fn steps_of(&self, mut kind: PathGroup) -> Vec<RecordStep> {
        let mut steps = Vec::new();
        while let Some(&first) = kind.first().filter(|&&first| first != PathId::DOCUMENT) {
            let local = self[first].name.local();
            let local = kind.iter().all(|&id| self[id].name.local() == local).then(|| local.into());
            steps.push(RecordStep::new(Reach::Child, None, NameTest { uri: None, local }));
            kind.iter_mut().for_each(|id| *id = self[*id].parent);
            kind.dedup();
        }
        steps.reverse();
        steps
    }
}
