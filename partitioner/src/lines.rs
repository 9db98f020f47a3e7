//! The line on which a node starts, counted when an error needs it.

use std::sync::Arc;

use xcleave_xml::DocumentId;
use xcleave_xml::input::TextPosition;
use xcleave_xml::lexer::{Lexeme, next_lexeme};
use xcleave_xml::scan::StartTag;

use crate::{Collection, Document};

/// An attribute in a longer tag gets the place of its element.
const LONGEST_TAG: usize = 256 << 10;
/// A stream is passed over in steps of this size.
const STEP: usize = 1 << 20;

impl Collection {
    /// Opens one of its documents once more, unless it came from a pipe or has changed.
    pub fn reopen(self: &Arc<Self>, id: DocumentId) -> Option<Document> {
        let mut opener = self.opener(self.file_of(id)?.0)?;
        loop {
            let (document, next) = opener.open().ok()??;
            if document.id() == id {
                return Some(document);
            }
            opener = next?;
        }
    }
}

impl Document {
    /// Passes over a stream that nothing else reads, up to the end of the tag at `offset`.
    pub fn skip_to(&self, offset: u64) {
        let steps = (0..offset).step_by(STEP).chain([offset + LONGEST_TAG as u64]);
        for reached in steps.filter(|_| self.is_stream()) {
            self.release(reached.min(offset));
            _ = self.read_at(reached, &mut [0]);
        }
    }

    /// The place of the node that starts at `offset`, or of its attribute with this name. `None` if those bytes
    /// cannot be read any more.
    pub fn position_of(&self, offset: u64, attribute: Option<&str>) -> Option<TextPosition> {
        let mut bytes = vec![0; attribute.map_or(1, |_| LONGEST_TAG)];
        let count = self.read_held(offset, &mut bytes).ok().filter(|&count| count > 0)?;
        let position = self.position(offset).ok()?;
        // Another thread may have moved the window of a pipe on meanwhile.
        self.read_held(offset, &mut [0]).ok().filter(|&count| count > 0)?;
        let before = attribute.and_then(|name| start_of(&bytes[..count], name)).unwrap_or(0);
        Some(position.after(&bytes[..before]))
    }
}

/// Where an attribute starts in the tag at the front of `bytes`. One that an entity or a default gives is not there.
fn start_of(bytes: &[u8], name: &str) -> Option<usize> {
    let (Lexeme::StartTag | Lexeme::EmptyTag, length) = next_lexeme(bytes)? else { return None };
    let tag = StartTag::at_start_of(str::from_utf8(&bytes[..length]).ok()?);
    tag.attributes().find(|attribute| attribute.name == name).map(|attribute| attribute.start)
}
