//! Knows, at every point of a stream, where its last whole record ended.
//!
//! The records are the children of the outermost open element in which two neighbours have had the
//! same name. Until there is one, they are the children of the outermost that has a whole child.

use crate::input::unclosed;

/// Follows the tags of the repaired stream, by their offsets in it.
#[derive(Default)]
pub(super) struct Records {
    /// The first `depth` are open. The others are kept for their memory, and the one after the last
    /// open element has the name of that element's latest child.
    levels: Vec<Level>,
    depth: usize,
    /// The end of the latest root element.
    root_end: Option<u64>,
    is_ill_formed: bool,
}

#[derive(Default)]
struct Level {
    name: Vec<u8>,
    /// The end of its latest whole child, or of its start tag.
    cut: u64,
    children: Children,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Children {
    #[default]
    None,
    Some,
    Repeated,
}

/// A place at which the stream can be ended.
pub(super) struct Cut {
    pub offset: u64,
    /// The elements that are open there.
    pub depth: usize,
}

impl Records {
    pub fn depth(&self) -> usize {
        self.depth
    }

    /// Notes a fault that has no repair. Elements may then be open for another reason than truncation, and a cut
    /// would drop the fault along with every record after it.
    pub fn give_up(&mut self) {
        self.is_ill_formed = true;
    }

    pub fn is_ill_formed(&self) -> bool {
        self.is_ill_formed
    }

    /// Whether the document goes on in `rest`, which is markup that is never closed: it holds the end tag of an open
    /// element, or a neighbour of the element before it.
    pub fn go_on_in(&self, rest: &[u8]) -> bool {
        let (open, closed) = self.levels.split_at(self.depth);
        let has_neighbour = open.last().is_none_or(|parent| parent.children > Children::None);
        let neighbour = closed.first().filter(|_| has_neighbour);
        let names: foldhash::HashSet<&[u8]> = open.iter().map(|level| &level.name[..]).collect();
        unclosed::stray_end_tags(rest).any(|name| names.contains(name))
            || neighbour.is_some_and(|level| unclosed::has_element(rest, &level.name))
    }

    /// A start tag that ends at `offset`.
    pub fn start(&mut self, name: &[u8], offset: u64) {
        if self.levels.len() == self.depth {
            self.levels.push(Level::default());
        }
        let (open, rest) = self.levels.split_at_mut(self.depth);
        let level = &mut rest[0];
        if level.name != name {
            name.clone_into(&mut level.name);
        } else if let Some(parent) = open.last_mut().filter(|it| it.children == Children::Some) {
            parent.children = Children::Repeated;
        }
        (level.cut, level.children) = (offset, Children::None);
        self.depth += 1;
    }

    /// An end tag that ends at `offset`.
    pub fn end(&mut self, name: &[u8], offset: u64) {
        self.is_ill_formed |=
            self.levels[..self.depth].last().is_none_or(|level| level.name != name);
        self.depth = self.depth.saturating_sub(1);
        match self.levels[..self.depth].last_mut() {
            Some(parent) => {
                (parent.cut, parent.children) = (offset, parent.children.max(Children::Some))
            }
            None => self.root_end = Some(offset),
        }
    }

    /// Where to end the stream if it stops here, given that nothing before `earliest` can be taken back.
    pub fn cut(&self, earliest: u64) -> Option<Cut> {
        if self.is_ill_formed {
            return None;
        }
        // After a whole document, the records are documents.
        if let Some(offset) = self.root_end.filter(|&offset| offset >= earliest) {
            return Some(Cut { offset, depth: 0 });
        }
        let open = self.levels[..self.depth].iter().enumerate();
        let possible = open.filter(|(_, level)| level.cut >= earliest);
        let (index, level) = possible.rev().max_by_key(|(_, level)| level.children)?;
        Some(Cut { offset: level.cut, depth: index + 1 })
    }

    /// Appends the end tags of the outermost `depth` open elements.
    pub fn close(&self, depth: usize, out: &mut Vec<u8>) {
        for level in self.levels[..depth].iter().rev() {
            out.extend([b"</", &level.name[..], b">"].concat());
        }
    }
}
