//! The summary of whole documents as bytes.

use xcleave_xml::QName;
use xcleave_xml::wire::{put, put_bytes, take, take_amount, take_as, take_bytes, take_str};

use super::{DataGuide, PathId, PathKind};
use crate::{PathLimit, ValueType};

const KINDS: [PathKind; 3] = [PathKind::Element, PathKind::Attribute, PathKind::Text];

impl DataGuide {
    /// Appends the summary, which must end where a document ends.
    pub fn put(&self, out: &mut Vec<u8>) {
        put(out, self[PathId::DOCUMENT].count);
        put(out, self.namespaces.len() as u64);
        let bindings = self.namespaces.iter().flat_map(|(prefix, uri)| [prefix, uri]);
        bindings.for_each(|text| put_bytes(out, text.as_bytes()));
        for path in &self.paths[1..] {
            let kind = KINDS.iter().take_while(|&&kind| kind != path.kind).count() as u64;
            let numbers = [path.parent.0.into(), kind, path.count, path.parents, path.bytes];
            numbers.into_iter().for_each(|number| put(out, number));
            path.value_type.put(out);
            put(out, path.samples.len() as u64);
            let name = [path.name.prefix(), path.name.uri(), path.name.local()];
            name.into_iter()
                .chain(path.samples.iter().map(|sample| sample.as_str()))
                .for_each(|text| put_bytes(out, text.as_bytes()));
        }
    }

    /// The summary of any run of parts, which [`append`](Self::append) can take once it is read back.
    pub fn to_partial_bytes(&self) -> Vec<u8> {
        let (mut paths, mut out) = (Vec::new(), Vec::new());
        self.put(&mut paths);
        put_bytes(&mut out, &paths);
        for path in &self.paths {
            let (first, last) =
                path.parent_numbers.map_or((0, 0), |(first, last)| (first + 1, last));
            [first, last].into_iter().for_each(|number| put(&mut out, number));
        }
        out
    }

    /// Reads what [`to_partial_bytes`](Self::to_partial_bytes) wrote.
    pub fn from_partial_bytes(mut bytes: &[u8]) -> Option<Self> {
        // An element that is open at the end has made the bytes of its path wrap.
        let mut guide = Self::read(take_bytes(&mut bytes)?, take, PathLimit::NONE)?;
        for path in &mut guide.paths {
            path.parent_numbers = take(&mut bytes)?.checked_sub(1).zip(take(&mut bytes));
        }
        Some(guide)
    }

    /// Reads what [`put`](Self::put) wrote, unless that is past `limit`.
    pub fn from_bytes(bytes: &[u8], limit: PathLimit) -> Option<Self> {
        Self::read(bytes, take_amount, limit)
    }

    fn read(
        mut bytes: &[u8],
        take_size: fn(&mut &[u8]) -> Option<u64>,
        limit: PathLimit,
    ) -> Option<Self> {
        let (input, mut guide) = (&mut bytes, Self::default());
        let documents = take_amount(input)?;
        (guide.paths[0].count, guide.paths[0].parents) = (documents, documents);
        for _ in 0..take(input)? {
            guide.declare(take_str(input)?, take_str(input)?);
            guide.check(limit).ok()?;
        }
        while !input.is_empty() {
            let parent =
                take_as(input).map(PathId).filter(|parent| parent.index() < guide.paths.len())?;
            let kind = *KINDS.get(take_as::<usize>(input)?)?;
            let (count, parents, bytes) =
                (take_amount(input)?, take_amount(input)?, take_size(input)?);
            let (value_type, samples) = (ValueType::take(input)?, take(input)?);
            let name = QName::new(take_str(input)?, take_str(input)?, take_str(input)?);
            let id = guide.enter(parent, kind, &name);
            guide.check(limit).ok()?;
            let path = guide.path_mut(id);
            (path.count, path.parents, path.bytes, path.value_type) =
                (count, parents, bytes, value_type);
            path.samples =
                (0..samples).map(|_| take_str(input).map(Into::into)).collect::<Option<_>>()?;
        }
        Some(guide)
    }
}
