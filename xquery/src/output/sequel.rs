//! Pieces that can go to their place as plain bytes, without passing through the output that they are for.
//!
//! Once a piece has written a child, the start tag around it is closed. From there on, a piece adds only its
//! body and perhaps a separator, and whoever has the pieces can tell which.

use super::content::Edge;
use super::destination::Destination;
use super::piece::{Draft, Parsed, Piece};
use super::tag::TagState;
use super::{Fork, Output};
use crate::Result;

/// The pieces that follow one that has written a child.
pub struct Sequel {
    output: Output<'static>,
    fork: Fork,
    /// Whether any piece has told the edge at its end.
    has_edge: bool,
}

impl Sequel {
    /// What follows `head`, a piece of `fork`. `None` if that is not enough to settle the bytes after it.
    pub fn after(fork: &Fork, head: &[u8]) -> Option<Self> {
        let head =
            Parsed::new(head).ok().filter(|head| head.has_children && !head.body.is_empty())?;
        let mut output = fork.output();
        output.content.tag.state = TagState::Closed;
        output.content.last = head.edges.map(|(_, last)| last).unwrap_or_default();
        Some(Self { output, fork: fork.clone(), has_edge: head.edges.is_some() })
    }

    /// Adds the next piece to the [bytes](Self::bytes). False means that only the output itself can join it.
    pub fn push(&mut self, piece: &[u8]) -> Result<bool> {
        let mut piece = Parsed::new(piece)?;
        let needs_edge = matches!(piece.edges, Some((Edge::Loose, _)));
        if piece.next_tag_node()?.is_some() || (needs_edge && !self.has_edge) {
            return Ok(false);
        }
        if let Some((first, last)) = piece.edges {
            self.output.meet(first)?;
            (self.output.content.last, self.has_edge) = (last, true);
        }
        self.output.add_roots(piece.roots);
        self.output.append(piece.body).map(|()| true)
    }

    /// What the pieces add to the output. The caller may take it away at any time.
    pub fn bytes(&mut self) -> &mut Vec<u8> {
        match &mut self.output.destination {
            Destination::Plain(plain) => plain.writer.buffer(),
            _ => unreachable!("only a plain output has forks"),
        }
    }

    /// A piece without a body, which leaves an output as all the pieces would. Any bytes that were taken away at one
    /// time make a piece if they are appended to it.
    pub fn end(self) -> Piece {
        let (mut draft, mut header) = (Draft::new(self.fork), Vec::new());
        draft.first = self.has_edge.then_some(Edge::Tight);
        draft.take_header(self.output.content.last, true, self.output.roots, &mut header);
        Piece::from_bytes(header)
    }
}

impl Output<'_> {
    /// Whether the bytes of the sequel with this [end](Sequel::end) would be written here just as they are.
    pub fn takes_verbatim(&self, end: &[u8]) -> Result<bool> {
        Ok(self.stale_fork(&Parsed::new(end)?)?.is_none())
    }
}
