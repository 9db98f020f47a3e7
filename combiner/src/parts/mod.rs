//! A document as well-formed files, and those files as the document again.
//!
//! A file is a stretch of the source, between copies of the tags that are open at its ends. All but the
//! first also repeat the XML declaration and the DOCTYPE.

mod join;
mod split;

pub use join::{JoinError, Joiner, Seams};
pub use split::{Landmark, PartFiles, SplitBy, Splitter};
use xcleave_xml::input::piece::{Piece, next_piece};

/// The pieces of some well-formed source.
fn pieces(mut text: &str) -> impl Iterator<Item = (Piece, &str)> {
    std::iter::from_fn(move || {
        let (kind, length) = next_piece(text.as_bytes()).unwrap_or((Piece::Broken, text.len()));
        let piece;
        (piece, text) = text.split_at(length);
        (length > 0).then_some((kind, piece))
    })
}

fn end_tag(start_tag: &str) -> String {
    format!("</{}>", xcleave_xml::scan::StartTag::at_start_of(start_tag).name())
}
