//! What a kernel gives: a sequence for each row.

use std::ops::Range;

use xcleave_xml::view::TapeNode;
use xcleave_xquery::{Column, Values};

/// Row `i` has the items from `offsets[i]` to `offsets[i + 1]`. Without offsets, each row has exactly one.
pub(crate) type Offsets = Option<Vec<u32>>;

/// Like a [`Column`], but its items may be nodes on the tape.
#[derive(Clone, Debug)]
pub(crate) struct Vector<'a> {
    pub offsets: Offsets,
    pub cells: Cells<'a>,
}

#[derive(Clone, Debug)]
pub(crate) enum Cells<'a> {
    Nodes(Vec<TapeNode>),
    Values(Values<'a>),
}

#[inline]
pub(crate) fn row_of(offsets: &Offsets, row: usize) -> Range<usize> {
    offsets.as_ref().map_or(row..row + 1, |all| all[row] as usize..all[row + 1] as usize)
}

/// The offsets of rows that have these numbers of items.
pub(crate) fn offsets_of(counts: impl Iterator<Item = usize>) -> Offsets {
    let mut offsets = Vec::with_capacity(counts.size_hint().0 + 1);
    let mut end = 0_u32;
    offsets.push(0);
    offsets.extend(counts.map(|count| {
        end = end.saturating_add(count as u32);
        end
    }));
    simplified(offsets)
}

/// Offsets, unless each row has exactly one item.
pub(crate) fn simplified(offsets: Vec<u32>) -> Offsets {
    let has_one_each = offsets.last() == Some(&(offsets.len() as u32 - 1))
        && offsets.iter().zip(0..).all(|(&offset, index)| offset == index);
    (!has_one_each).then_some(offsets)
}

/// The offsets of the rows of `outer`, whose items are the rows of `inner`.
pub(crate) fn compose(outer: Offsets, inner: Offsets) -> Offsets {
    match (outer, inner) {
        (Some(outer), Some(inner)) => {
            simplified(outer.iter().map(|&at| inner[at as usize]).collect())
        }
        (outer, inner) => outer.or(inner),
    }
}

/// The offsets and the items of some rows.
fn select(offsets: &Offsets, rows: &[u32]) -> (Offsets, Vec<u32>) {
    if offsets.is_none() {
        return (None, rows.to_vec());
    }
    let ranges = rows.iter().map(|&row| row_of(offsets, row as usize));
    (
        offsets_of(ranges.clone().map(|row| row.len())),
        ranges.flatten().map(|at| at as u32).collect(),
    )
}

fn pick<T: Clone>(all: &[T], indexes: &[u32]) -> Vec<T> {
    indexes.iter().map(|&index| all[index as usize].clone()).collect()
}

fn pick_values<'a>(values: &Values<'a>, indexes: &[u32]) -> Values<'a> {
    let rows = |column: &Column<'a>| {
        let (offsets, items) = select(&column.offsets, indexes);
        Column { offsets, values: pick_values(&column.values, &items) }
    };
    match values {
        Values::Strings(all) => Values::Strings(pick(all, indexes)),
        Values::Untyped(all) => Values::Untyped(pick(all, indexes)),
        Values::Integers(all) => Values::Integers(pick(all, indexes)),
        Values::Doubles(all) => Values::Doubles(pick(all, indexes)),
        Values::Booleans(all) => Values::Booleans(pick(all, indexes)),
        Values::Maps(entries) => {
            Values::Maps(entries.iter().map(|(key, column)| (key.clone(), rows(column))).collect())
        }
        Values::Arrays(members) => Values::Arrays(Box::new(rows(members))),
        Values::Items(all) => Values::Items(pick(all, indexes)),
    }
}

impl<'a> Cells<'a> {
    pub fn len(&self) -> usize {
        match self {
            Self::Nodes(nodes) => nodes.len(),
            Self::Values(values) => values.len(),
        }
    }

    /// The items at these indexes.
    pub fn pick(&self, indexes: &[u32]) -> Self {
        match self {
            Self::Nodes(nodes) => Self::Nodes(pick(nodes, indexes)),
            Self::Values(values) => Self::Values(pick_values(values, indexes)),
        }
    }

    pub fn into_nodes(self) -> Option<Vec<TapeNode>> {
        match self {
            Self::Nodes(nodes) => Some(nodes),
            Self::Values(values) => values.is_empty().then(Vec::new),
        }
    }

    pub fn into_values(self) -> Option<Values<'a>> {
        match self {
            Self::Nodes(nodes) => nodes.is_empty().then(|| Values::Items(Vec::new())),
            Self::Values(values) => Some(values),
        }
    }

    /// These items and then `later`.
    fn chain(self, later: Self) -> Option<Self> {
        use Values as V;
        let (earlier, later) = match (self, later) {
            (earlier, later) if later.len() == 0 => return Some(earlier),
            (earlier, later) if earlier.len() == 0 => return Some(later),
            (Self::Nodes(earlier), later) => {
                return Some(Self::Nodes([earlier, later.into_nodes()?].concat()));
            }
            (Self::Values(earlier), later) => (earlier, later.into_values()?),
        };
        Some(Self::Values(match (earlier, later) {
            (V::Strings(earlier), V::Strings(later)) => V::Strings([earlier, later].concat()),
            (V::Untyped(earlier), V::Untyped(later)) => V::Untyped([earlier, later].concat()),
            (V::Integers(earlier), V::Integers(later)) => V::Integers([earlier, later].concat()),
            (V::Doubles(earlier), V::Doubles(later)) => V::Doubles([earlier, later].concat()),
            (V::Booleans(earlier), V::Booleans(later)) => V::Booleans([earlier, later].concat()),
            (earlier, later) => V::Items(earlier.into_items().chain(later.into_items()).collect()),
        }))
    }
}

impl<'a> From<Values<'a>> for Vector<'a> {
    /// A row for each value.
    fn from(values: Values<'a>) -> Self {
        Self { offsets: None, cells: Cells::Values(values) }
    }
}

impl<'a> From<Column<'a>> for Vector<'a> {
    fn from(Column { offsets, values }: Column<'a>) -> Self {
        Self { offsets, cells: Cells::Values(values) }
    }
}

impl<'a> Vector<'a> {
    /// The empty sequence for each of so many rows.
    pub fn empty(rows: usize) -> Self {
        Self { offsets: Some(vec![0; rows + 1]), cells: Cells::Nodes(Vec::new()) }
    }

    pub fn rows(&self) -> usize {
        self.offsets.as_ref().map_or_else(|| self.cells.len(), |offsets| offsets.len() - 1)
    }

    #[inline]
    pub fn row(&self, row: usize) -> Range<usize> {
        row_of(&self.offsets, row)
    }

    /// The number of items in each row.
    pub fn counts(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.rows()).map(|row| self.row(row).len())
    }

    pub fn into_column(self) -> Option<Column<'a>> {
        Some(Column { offsets: self.offsets, values: self.cells.into_values()? })
    }

    /// These of its rows, unless they have more than `most` items.
    pub fn take(&self, rows: &[u32], most: usize) -> Option<Self> {
        if self.offsets.is_some() {
            (rows.iter().map(|&row| self.row(row as usize).len()).sum::<usize>() <= most)
                .then_some(())?;
        }
        let (offsets, items) = select(&self.offsets, rows);
        Some(Self { offsets, cells: self.cells.pick(&items) })
    }

    /// Just the items for which `is_kept` is true.
    pub fn retain(self, is_kept: &[bool]) -> Self {
        let (each, kept) = kept_rows(is_kept);
        Self { cells: self.cells.pick(&kept), offsets: compose(self.offsets, each) }
    }

    /// For each row, its items in each of `parts` in turn.
    pub fn concatenate(mut parts: Vec<Self>, rows: usize) -> Option<Self> {
        parts.retain(|part| part.cells.len() > 0);
        if parts.len() < 2 {
            return parts.pop().or_else(|| Some(Self::empty(rows)));
        }
        let mut order = Vec::with_capacity(parts.iter().map(|part| part.cells.len()).sum());
        let offsets = offsets_of((0..rows).map(|row| {
            let (before, mut start) = (order.len(), 0);
            for part in &parts {
                order.extend(part.row(row).map(|index| (start + index) as u32));
                start += part.cells.len();
            }
            order.len() - before
        }));
        let all =
            parts.into_iter().try_fold(Cells::Nodes(Vec::new()), |all, it| all.chain(it.cells))?;
        Some(Self { offsets, cells: all.pick(&order) })
    }
}

/// For rows of one item each: their offsets if only the kept items stay, and the indexes of those.
pub(crate) fn kept_rows(is_kept: &[bool]) -> (Offsets, Vec<u32>) {
    let (mut kept, mut count) = (vec![0; is_kept.len() + 1], 0);
    // Each index is written, and stays if it is kept. That needs no branch.
    for (index, &is_kept) in (0..).zip(is_kept) {
        kept[count] = index;
        count += usize::from(is_kept);
    }
    kept.truncate(count);
    (offsets_of(is_kept.iter().map(|&is_kept| is_kept.into())), kept)
}
