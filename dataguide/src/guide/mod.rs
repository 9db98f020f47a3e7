//! The summary as plain data, and how two summaries are joined.

mod census;
mod stored;

use foldhash::{HashMap, HashSet};
use smol_str::SmolStr;
use xcleave_xml::QName;

use crate::ValueType;
use crate::limit::{PathLimit, TooManyPaths, size_of_name};
pub use census::{CensusMerger, ValueSampler};

/// How many distinct values a path remembers.
const SAMPLES: usize = 3;
/// The characters of a value that are remembered.
const SAMPLE_LENGTH: usize = 60;

/// A path of a [`DataGuide`]. Paths are numbered by first appearance, so each comes after its parent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PathId(u32);

impl PathId {
    /// The path of the document nodes.
    pub const DOCUMENT: Self = Self(0);

    /// The number of the path, from zero.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// What the last step of a path selects.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum PathKind {
    /// Documents.
    Document,
    /// Elements of one name.
    Element,
    /// Attributes of one name.
    Attribute,
    /// Text nodes that hold more than white space.
    Text,
}

/// What is known of the nodes on one path.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct GuidePath {
    /// The path without its last step.
    pub parent: PathId,
    /// What the last step selects.
    pub kind: PathKind,
    /// The name, with the prefix that it had first; empty for documents and text.
    pub name: QName,
    /// The number of steps.
    pub depth: u32,
    /// The number of nodes.
    pub count: u64,
    /// The number of nodes on the parent path that have one.
    pub parents: u64,
    /// For elements their source as UTF-8, and otherwise their values. An element that is still open
    /// has taken its start off, wrapping, and adds its end when that comes.
    pub bytes: u64,
    /// The narrowest type of all values of attributes or text.
    pub value_type: ValueType,
    /// The starts of the first few distinct values.
    pub samples: Vec<SmolStr>,
    /// The paths of attributes and child elements, by first appearance.
    pub children: Vec<PathId>,
    /// The path of the text.
    pub text: Option<PathId>,
    /// The number of the parent of the first and of the last node, among the nodes on the parent path.
    /// They count from one; zero is an ancestor that an earlier part owns.
    parent_numbers: Option<(u64, u64)>,
}

/// The paths of a part, or of the parts of some documents.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DataGuide {
    paths: Vec<GuidePath>,
    /// The children of each path by name: elements, and then attributes.
    by_name: [HashMap<ChildKey, PathId>; 2],
    namespaces: Vec<(SmolStr, SmolStr)>,
    declared: HashSet<(SmolStr, SmolStr)>,
    /// What counts towards a [`PathLimit`].
    size: usize,
}

type ChildKey = (PathId, QName);

impl Default for DataGuide {
    fn default() -> Self {
        let document =
            GuidePath::new(PathId::DOCUMENT, PathKind::Document, QName::unqualified(""), 0);
        let (by_name, declared) = Default::default();
        Self { paths: vec![document], by_name, namespaces: Vec::new(), declared, size: 0 }
    }
}

impl DataGuide {
    /// All paths, each after its parent.
    pub fn ids(&self) -> impl ExactSizeIterator<Item = PathId> + use<> {
        (0..self.paths.len() as u32).map(PathId)
    }

    /// All paths as an outline has them: each followed by its attributes, its text and its elements.
    pub fn outline(&self) -> impl Iterator<Item = PathId> {
        let mut waiting: Vec<_> = self.elements(PathId::DOCUMENT).rev().collect();
        std::iter::from_fn(move || {
            let id = waiting.pop()?;
            waiting.extend(self.elements(id).rev().chain(self[id].text));
            waiting.extend(self.attributes(id).rev());
            Some(id)
        })
    }

    /// The paths of the child elements of `id`.
    pub fn elements(&self, id: PathId) -> impl DoubleEndedIterator<Item = PathId> {
        self[id].children.iter().copied().filter(|&child| self[child].kind == PathKind::Element)
    }

    /// The paths of the attributes of `id`.
    pub fn attributes(&self, id: PathId) -> impl DoubleEndedIterator<Item = PathId> {
        self[id].children.iter().copied().filter(|&child| self[child].kind == PathKind::Attribute)
    }

    /// Whether some parent has no node on this path.
    pub fn is_optional(&self, id: PathId) -> bool {
        self[id].parents < self[self[id].parent].count
    }

    /// The type of the attributes on a path, or of the text that its elements have or its text nodes make up.
    pub fn value_type(&self, id: PathId) -> ValueType {
        let path = &self[self[id].text.unwrap_or(id)];
        // The pieces on both sides of a comment or an element make a value that was never looked at.
        let has_pieces = path.kind == PathKind::Text && path.repeats();
        if has_pieces { ValueType::String } else { path.value_type }
    }

    /// The prefixes and URIs that are declared anywhere, by first appearance.
    pub fn namespaces(&self) -> &[(SmolStr, SmolStr)] {
        &self.namespaces
    }

    /// Fails if it has more paths and namespaces than `limit` allows.
    pub fn check(&self, limit: PathLimit) -> Result<(), TooManyPaths> {
        limit.check(self.size)
    }

    /// The bytes of all root elements.
    pub fn bytes(&self) -> u64 {
        self.bytes_of(&Vec::from_iter(self.elements(PathId::DOCUMENT)))
    }

    /// The bytes of the nodes on `paths`. Where an element has been seen to start and not to end, they can be any number.
    pub fn bytes_of(&self, paths: &[PathId]) -> u64 {
        paths.iter().map(|&id| self[id].bytes).fold(0, u64::saturating_add)
    }

    /// Adds the summary of the part, or of the parts, that come next.
    pub fn append(&mut self, next: &Self) {
        // The path here, and the number of nodes that it had before.
        let mut places: Vec<(PathId, u64)> = Vec::with_capacity(next.paths.len());
        for added in &next.paths {
            let (parent, earlier_parents) =
                places.get(added.parent.index()).copied().unwrap_or_default();
            let id = self.enter(parent, added.kind, &added.name);
            places.push((id, self[id].count));
            self.path_mut(id).append(added, earlier_parents);
        }
        next.namespaces.iter().for_each(|(prefix, uri)| self.declare(prefix, uri));
    }

    /// Counts the bytes of the elements that are open in the first document as if they ended at `offset`.
    pub fn end_open_elements(&mut self, offset: u64) {
        let elements = self.paths.iter_mut().filter(|path| path.kind == PathKind::Element);
        for path in elements.filter(|path| path.bytes.cast_signed() <= 0) {
            path.bytes = path.bytes.wrapping_add(offset);
        }
    }

    /// Adds elements or attributes of which only the shape is known: whether some parent has several, and the type of
    /// their values or of their text. The counts of such a path tell nothing but whether it repeats.
    /// With the path comes whether any of that is new.
    pub fn add_shape(
        &mut self,
        (parent, kind, name): (PathId, PathKind, &QName),
        repeats: bool,
        value_type: ValueType,
    ) -> (PathId, bool) {
        let (id, count) = (self.enter(parent, kind, name), 1 + u64::from(repeats));
        let path = self.path_mut(id);
        let mut is_new = count > path.count;
        (path.count, path.parents) = (path.count.max(count), 1);
        if value_type != ValueType::Empty {
            let holder = if kind == PathKind::Element { self.enter_text(id) } else { id };
            let path = self.path_mut(holder);
            let before = path.value_type;
            path.value_type = before.and(value_type);
            is_new |= path.value_type != before;
        }
        (id, is_new)
    }

    #[inline]
    pub(crate) fn path_mut(&mut self, id: PathId) -> &mut GuidePath {
        &mut self.paths[id.index()]
    }

    /// The path of these nodes, which is added if need be.
    pub(crate) fn enter(&mut self, parent: PathId, kind: PathKind, name: &QName) -> PathId {
        let names = match kind {
            PathKind::Document => return PathId::DOCUMENT,
            PathKind::Text => return self.enter_text(parent),
            PathKind::Element => &mut self.by_name[0],
            PathKind::Attribute => &mut self.by_name[1],
        };
        let new = PathId(self.paths.len() as u32);
        let id = *names.entry((parent, name.clone())).or_insert(new);
        if id == new {
            self.paths.push(GuidePath::new(parent, kind, name.clone(), self[parent].depth + 1));
            self.path_mut(parent).children.push(id);
            self.size += size_of_name([name.lexical(), name.uri()]);
        }
        id
    }

    #[inline]
    pub(crate) fn enter_text(&mut self, parent: PathId) -> PathId {
        self[parent].text.unwrap_or_else(|| {
            let (id, no_name) = (PathId(self.paths.len() as u32), self.paths[0].name.clone());
            let depth = self[parent].depth + 1;
            self.paths.push(GuidePath::new(parent, PathKind::Text, no_name, depth));
            *self.path_mut(parent).text.insert(id)
        })
    }

    pub(crate) fn declare(&mut self, prefix: &str, uri: &str) {
        let binding = (SmolStr::new(prefix), SmolStr::new(uri));
        if !uri.is_empty() && self.declared.insert(binding.clone()) {
            self.namespaces.push(binding);
            self.size += size_of_name([prefix, uri]);
        }
    }
}

impl std::ops::Index<PathId> for DataGuide {
    type Output = GuidePath;

    #[inline]
    fn index(&self, id: PathId) -> &GuidePath {
        &self.paths[id.index()]
    }
}

impl GuidePath {
    fn new(parent: PathId, kind: PathKind, name: QName, depth: u32) -> Self {
        let (samples, children, value_type) = Default::default();
        Self {
            parent,
            kind,
            name,
            depth,
            count: 0,
            parents: 0,
            bytes: 0,
            value_type,
            samples,
            children,
            text: None,
            parent_numbers: None,
        }
    }

    /// Whether some parent has more than one node on this path.
    pub fn repeats(&self) -> bool {
        self.count > self.parents
    }

    /// Counts a node whose parent has the number `parent_number`.
    #[inline]
    pub(crate) fn add_node(&mut self, parent_number: u64) {
        self.count += 1;
        self.parents += 1;
        self.join_parent_numbers((parent_number, parent_number));
    }

    #[inline]
    pub(crate) fn add_value(&mut self, value: &str) {
        self.bytes += value.len() as u64;
        self.value_type = self.value_type.with(value);
        self.samples.extend(sample_of(value, &self.samples));
    }

    /// A parent that has nodes on both sides of the cut has been counted twice.
    #[inline]
    fn join_parent_numbers(&mut self, (first, last): (u64, u64)) {
        self.parents -= u64::from(self.parent_numbers.is_some_and(|(_, before)| before == first));
        self.parent_numbers = Some((self.parent_numbers.map_or(first, |(first, _)| first), last));
    }

    fn append(&mut self, next: &Self, earlier_parents: u64) {
        self.count += next.count;
        self.parents += next.parents;
        if let Some((first, last)) = next.parent_numbers {
            self.join_parent_numbers((earlier_parents + first, earlier_parents + last));
        }
        self.bytes = self.bytes.wrapping_add(next.bytes);
        self.value_type = self.value_type.and(next.value_type);
        for sample in &next.samples {
            if self.samples.len() < SAMPLES && !self.samples.contains(sample) {
                self.samples.push(sample.clone());
            }
        }
    }
}

/// The sample that `value` adds to those that a path has.
#[inline]
fn sample_of(value: &str, samples: &[SmolStr]) -> Option<SmolStr> {
    let value = xcleave_xml::chars::trim(Some(value).filter(|_| samples.len() < SAMPLES)?);
    let cut = Some(value)
        .filter(|value| value.len() > SAMPLE_LENGTH)
        .and_then(|value| value.char_indices().nth(SAMPLE_LENGTH));
    let sample = cut.map_or(value, |(end, _)| &value[..end]);
    (!sample.is_empty() && samples.iter().all(|known| known != sample)).then(|| sample.into())
}
