//! The sums of one stretch.

use smol_str::SmolStr;

/// The nodes on a path of a [`PathTable`](crate::project::PathTable), or their text nodes that hold more than white space.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Line(u32);

impl Line {
    /// That of the nodes on `path`.
    #[inline(always)]
    pub fn nodes(path: u32) -> Self {
        Self(2 * path)
    }

    /// That of their text.
    #[inline(always)]
    pub fn text(path: u32) -> Self {
        Self(2 * path + 1)
    }

    /// The number of its path.
    pub fn path(self) -> u32 {
        self.0 / 2
    }

    /// Whether it is that of text.
    pub fn is_text(self) -> bool {
        self.0 % 2 == 1
    }

    /// Its number, from zero.
    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// What can be added up over stretches.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sums {
    /// The nodes that start in the stretch.
    pub count: u64,
    /// The parents that have such a node, and lie wholly in the stretch.
    pub parents: u64,
    /// The length of values, or the offsets at which elements end less those at which they start, wrapping.
    pub bytes: u64,
}

/// What a census found in one stretch.
#[derive(Debug, Default)]
pub struct Counted {
    /// Each line that has nodes, or elements that end.
    pub lines: Vec<(Line, Sums)>,
    /// The lines that the census had not met before, by first appearance, with the prefixes of their names.
    pub news: Vec<(Line, SmolStr)>,
    /// The parents that reach beyond the stretch, by an identifier, with each line on which they have a node.
    pub seams: Vec<(u64, Line)>,
    /// The prefixes and URIs that are declared, by first appearance.
    pub namespaces: Vec<(SmolStr, SmolStr)>,
}

#[derive(Clone, Copy, Debug)]
#[repr(align(32))]
struct Tally {
    bytes: u64,
    /// The parent of the last node.
    holder: u64,
    count: u64,
    /// The nodes that have the parent of the one before them, and in the top bit whether the line is saturated.
    repeats: u64,
}

const SATURATED: u64 = 1 << 63;

impl Tally {
    const EMPTY: Self = Self { bytes: 0, holder: u64::MAX, count: 0, repeats: 0 };
}

#[derive(Debug)]
pub(super) struct Tallies {
    /// By line.
    tallies: Vec<Tally>,
    /// By path, whether it is entered, and the paths of its child elements.
    children: Vec<(bool, Vec<u32>)>,
    /// By line.
    is_met: Vec<bool>,
    news: Vec<(Line, SmolStr)>,
    seams: Vec<(u64, Line)>,
}

impl Default for Tallies {
    fn default() -> Self {
        let (children, is_met, news, seams) = Default::default();
        let mut tallies = Self { tallies: Vec::new(), children, is_met, news, seams };
        tallies.enter(0, None);
        tallies
    }
}

impl Tallies {
    /// Makes room for a path. That of elements comes with its parent, which is entered.
    pub fn enter(&mut self, path: u32, parent: Option<u32>) {
        self.children.resize(self.children.len().max(path as usize + 1), Default::default());
        self.tallies.resize(2 * self.children.len(), Tally::EMPTY);
        self.is_met.resize(self.tallies.len(), false);
        if !std::mem::replace(&mut self.children[path as usize].0, true) {
            parent.into_iter().for_each(|parent| self.children[parent as usize].1.push(path));
        }
    }

    /// Notes a node on a line, if it is the first.
    #[inline]
    pub fn meet(&mut self, line: Line, prefix: &str) {
        if !std::mem::replace(&mut self.is_met[line.index()], true) {
            self.news.push((line, prefix.into()));
        }
    }

    /// Counts a node in the parent `holder`, and tells whether the values of its line are still wanted.
    #[inline(always)]
    pub fn add(&mut self, line: Line, holder: u64, bytes: u64) -> bool {
        let tally = &mut self.tallies[line.index()];
        tally.repeats += u64::from(std::mem::replace(&mut tally.holder, holder) == holder);
        self.add_only(line, bytes)
    }

    /// The same for a node that is the only one of its line in its parent.
    #[inline(always)]
    pub fn add_only(&mut self, line: Line, bytes: u64) -> bool {
        let tally = &mut self.tallies[line.index()];
        tally.count += 1;
        tally.bytes = tally.bytes.wrapping_add(bytes);
        tally.repeats < SATURATED
    }

    /// Adds the offset at which an element on `path` ends.
    #[inline(always)]
    pub fn extend(&mut self, path: u32, end: u64) {
        let tally = &mut self.tallies[Line::nodes(path).index()];
        tally.bytes = tally.bytes.wrapping_add(end);
    }

    /// Notes that no more values of the line are wanted.
    #[inline]
    pub fn saturate(&mut self, line: Line) {
        self.tallies[line.index()].repeats |= SATURATED;
    }

    pub fn is_saturated(&self, line: Line) -> bool {
        self.tallies[line.index()].repeats >= SATURATED
    }

    /// Moves a parent on `path` that reaches beyond the stretch from the sums to the seams, as other stretches
    /// may count it too.
    #[inline(never)]
    pub fn unpick(&mut self, path: u32, holder: u64) {
        let elements = self.children[path as usize].1.iter().copied().map(Line::nodes);
        for line in elements.chain([Line::text(path)]) {
            let tally = &mut self.tallies[line.index()];
            if tally.holder == holder {
                (tally.holder, tally.repeats) = (Tally::EMPTY.holder, tally.repeats + 1);
                self.seams.push((holder, line));
            }
        }
    }

    pub fn take(&mut self, namespaces: Vec<(SmolStr, SmolStr)>) -> Counted {
        let take = |(line, tally): (u32, &mut Tally)| {
            let fresh = Tally { repeats: tally.repeats & SATURATED, ..Tally::EMPTY };
            let Tally { bytes, count, repeats, .. } = std::mem::replace(tally, fresh);
            (Line(line), Sums { count, parents: count - repeats % SATURATED, bytes })
        };
        let lines = (0..)
            .zip(&mut self.tallies)
            .filter(|(_, tally)| tally.count | tally.bytes != 0)
            .map(take)
            .collect();
        Counted {
            lines,
            news: std::mem::take(&mut self.news),
            seams: std::mem::take(&mut self.seams),
            namespaces,
        }
    }
}
