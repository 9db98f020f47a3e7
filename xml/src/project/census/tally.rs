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
    /// The length of values, or the places at which elements end less those at which they start, wrapping.
    pub bytes: u64,
}

/// What a census found in one stretch.
#[derive(Debug, Default)]
pub struct Counted {
    /// Each line that has nodes, or elements that end.
    pub lines: Vec<(Line, Sums)>,
    /// The lines that the census had not met before, with the offset of a first node and the prefix of its name.
    pub news: Vec<(Line, u64, SmolStr)>,
    /// The parents that reach beyond the stretch, by an identifier, with each line on which they have a node.
    pub seams: Vec<(u64, Line)>,
    /// The prefixes and URIs that are declared, by first appearance.
    pub namespaces: Vec<(SmolStr, SmolStr)>,
}

/// The sums of one line so far.
#[derive(Clone, Copy, Debug, Default)]
// With the two counters side by side, the optimizer adds them as a vector, which is slower.
#[repr(C)]
pub(super) struct Running {
    bytes: u64,
    count: u32,
    /// The parent of the last node that may have had a sibling on the line.
    holder: u32,
    /// The nodes that have the parent of the one before them.
    repeats: u32,
    /// Whether no more of its values are wanted.
    pub is_saturated: bool,
    is_met: bool,
}

impl Running {
    /// Counts a node in the parent `holder`.
    #[inline(always)]
    pub fn add(&mut self, holder: u32, bytes: u64) {
        self.repeats += u32::from(std::mem::replace(&mut self.holder, holder) == holder);
        self.add_only(bytes);
    }

    /// Counts a node that is the only one of its line in its parent.
    #[inline(always)]
    pub fn add_only(&mut self, bytes: u64) {
        self.extend(bytes);
        self.count += 1;
    }

    #[inline(always)]
    pub fn extend(&mut self, bytes: u64) {
        self.bytes = self.bytes.wrapping_add(bytes);
    }
}

/// The two lines of a path.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub(super) struct Tally {
    pub nodes: Running,
    pub text: Running,
}

#[derive(Debug)]
pub(super) struct Tallies {
    pub by_path: Vec<Tally>,
    /// By path, the paths of its child elements.
    children: Vec<Vec<u32>>,
    news: Vec<(Line, u64, SmolStr)>,
    seams: Vec<(u64, Line)>,
}

impl Default for Tallies {
    fn default() -> Self {
        Self {
            by_path: vec![Tally::default()],
            children: vec![Vec::new()],
            news: Vec::new(),
            seams: Vec::new(),
        }
    }
}

impl Tallies {
    #[inline(always)]
    pub fn of(&mut self, line: Line) -> &mut Running {
        let tally = &mut self.by_path[line.path() as usize];
        if line.is_text() { &mut tally.text } else { &mut tally.nodes }
    }

    /// Makes room for a path that has a node at `offset`. That of elements comes with its parent, which is entered.
    pub fn enter(&mut self, path: u32, parent: Option<u32>, offset: u64, prefix: &str) {
        self.children.resize(self.children.len().max(path as usize + 1), Vec::new());
        self.by_path.resize(self.children.len(), Tally::default());
        if self.meet(Line::nodes(path), offset, prefix) {
            parent.into_iter().for_each(|parent| self.children[parent as usize].push(path));
        }
    }

    /// Notes a node on a line, and tells whether it is the first.
    #[inline]
    pub fn meet(&mut self, line: Line, offset: u64, prefix: &str) -> bool {
        let is_first = !self.of(line).is_met;
        if is_first {
            self.of(line).is_met = true;
            self.news.push((line, offset, prefix.into()));
        }
        is_first
    }

    /// Moves a parent on `path` that reaches beyond the stretch from the sums to the seams, as other stretches
    /// may count it too.
    pub fn unpick(&mut self, path: u32, holder: u32, id: u64) {
        let children = std::mem::take(&mut self.children[path as usize]);
        for line in children.iter().copied().map(Line::nodes).chain([Line::text(path)]) {
            let running = self.of(line);
            if running.holder == holder {
                (running.holder, running.repeats) = (0, running.repeats + 1);
                self.seams.push((id, line));
            }
        }
        self.children[path as usize] = children;
    }

    pub fn take(&mut self, namespaces: Vec<(SmolStr, SmolStr)>) -> Counted {
        let mut lines = Vec::with_capacity(2 * self.by_path.len().min(128));
        for (path, Tally { nodes, text }) in (0..).zip(&mut self.by_path) {
            for (line, running) in [(Line::nodes(path), nodes), (Line::text(path), text)] {
                let Running { bytes, count, repeats, .. } = *running;
                if u64::from(count) | bytes != 0 {
                    *running = Running { bytes: 0, holder: 0, count: 0, repeats: 0, ..*running };
                    lines.push((
                        line,
                        Sums { count: count.into(), parents: (count - repeats).into(), bytes },
                    ));
                }
            }
        }
        Counted {
            lines,
            news: std::mem::take(&mut self.news),
            seams: std::mem::take(&mut self.seams),
            namespaces,
        }
    }
}
