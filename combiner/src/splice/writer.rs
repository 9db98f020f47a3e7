//! The output, and the junctions at which new neighbours meet in it.

use std::io::Write;
use std::ops::Range;

use xcleave_xml::input::{Inserted, Rewriter, as_fault};
use xcleave_xquery::{Error, Result};

use super::edits::NodeLevel;
use super::slice::SourceSlice;

/// Stands for nothing, and changes no byte on either side of it.
const SEPARATOR: &str = "<![CDATA[]]>";

pub(super) struct SpliceWriter<W> {
    rewriter: Rewriter<W>,
    /// The last two bytes written.
    pub tail: [u8; 2],
    /// Whether the next bytes are content that did not follow the tail in the source.
    at_junction: bool,
}

impl<W: Write> SpliceWriter<W> {
    pub fn new(rewriter: Rewriter<W>) -> Self {
        Self { rewriter, tail: [0; 2], at_junction: false }
    }

    pub fn finish(self) -> Result<W> {
        self.rewriter.finish().map_err(Error::io)
    }

    /// Writes the slice up to `end`.
    #[inline]
    pub fn keep(&mut self, slice: &mut SourceSlice<'_>, end: usize) -> Result<()> {
        let text = &slice.text[std::mem::replace(&mut slice.done, end)..end];
        if slice.is_expansion() {
            return self.insert(text, Inserted::Markup);
        }
        if text.is_empty() {
            return Ok(());
        }
        self.join(text)?;
        self.rewriter.copy(text.as_bytes()).map_err(Error::io)
    }

    /// Leaves out the slice up to `end`.
    #[inline]
    pub fn skip(&mut self, slice: &mut SourceSlice<'_>, end: usize) -> Result<()> {
        let text = &slice.text[std::mem::replace(&mut slice.done, end)..end];
        if slice.is_expansion() {
            return Ok(());
        }
        self.rewriter.skip(text.as_bytes()).map_err(Error::io)
    }

    /// Writes the slice up to `range`, and `text` in the place of that.
    #[inline]
    pub fn replace(
        &mut self,
        slice: &mut SourceSlice<'_>,
        range: Range<usize>,
        text: &str,
        kind: Inserted,
    ) -> Result<()> {
        self.keep(slice, range.start)?;
        self.insert(text, kind)?;
        self.skip(slice, range.end)
    }

    #[inline]
    pub fn insert(&mut self, text: &str, kind: Inserted) -> Result<()> {
        if text.is_empty() {
            return Ok(());
        }
        self.join(text)?;
        self.rewriter.insert(text, kind).map_err(|error| match as_fault(&error) {
            Some(unwritable) => Error::new("SERE0008", unwritable.to_string()),
            None => Error::io(error),
        })
    }

    /// Whether nothing that comes next can fuse with what has been written.
    pub fn has_inert_tail(&self) -> bool {
        !matches!(self.tail[1], b']' | b'\r')
    }

    /// Writes whole nodes. Even if there are none, what comes next is a new neighbour.
    pub fn insert_nodes(&mut self, xml: &str, level: NodeLevel) -> Result<()> {
        self.mark_junction(level);
        self.insert(xml, Inserted::Markup)?;
        self.mark_junction(level);
        Ok(())
    }

    /// Notes that new neighbours meet here. Outside the root, white space means nothing.
    pub fn mark_junction(&mut self, level: NodeLevel) {
        self.at_junction = level == NodeLevel::InElement;
    }

    /// Keeps `text`, which is not empty, from forming `]]>` or one line end with what came before.
    #[inline]
    fn join(&mut self, text: &str) -> Result<()> {
        let fuses = std::mem::take(&mut self.at_junction)
            && matches!(
                (self.tail, text.as_bytes()),
                ([b']', b']'], [b'>', ..])
                    | ([_, b']'], [b']', b'>', ..])
                    | ([_, b'\r'], [b'\n', ..])
            );
        if fuses {
            self.insert(SEPARATOR, Inserted::Markup)?;
        }
        self.tail = match *text.as_bytes() {
            [.., before, last] => [before, last],
            [only] => [self.tail[1], only],
            [] => self.tail,
        };
        Ok(())
    }
}
