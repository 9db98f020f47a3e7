//! The output, and the seams in it.

use std::io::Write;
use std::ops::Range;

use xcleave_xml::input::{Inserted, Rewriter, as_fault};
use xcleave_xquery::{Error, Result};

use super::edits::Level;
use super::stretch::Stretch;

/// Stands for nothing, and changes no byte on either side of it.
const SEPARATOR: &str = "<![CDATA[]]>";

pub(super) struct Writer<W> {
    rewriter: Rewriter<W>,
    /// The last two bytes written.
    pub tail: [u8; 2],
    /// Whether the next bytes are content that did not follow the tail in the source.
    at_seam: bool,
}

impl<W: Write> Writer<W> {
    pub fn new(rewriter: Rewriter<W>) -> Self {
        Self { rewriter, tail: [0; 2], at_seam: false }
    }

    pub fn finish(self) -> Result<W> {
        self.rewriter.finish().map_err(Error::io)
    }

    /// Writes the stretch up to `end`.
    #[inline]
    pub fn keep(&mut self, stretch: &mut Stretch<'_>, end: usize) -> Result<()> {
        let text = &stretch.text[std::mem::replace(&mut stretch.done, end)..end];
        if stretch.is_expansion() {
            return self.insert(text, Inserted::Markup);
        }
        if text.is_empty() {
            return Ok(());
        }
        self.join(text)?;
        self.rewriter.copy(text.as_bytes()).map_err(Error::io)
    }

    /// Leaves out the stretch up to `end`.
    #[inline]
    pub fn skip(&mut self, stretch: &mut Stretch<'_>, end: usize) -> Result<()> {
        let text = &stretch.text[std::mem::replace(&mut stretch.done, end)..end];
        if stretch.is_expansion() {
            Ok(())
        } else {
            self.rewriter.skip(text.as_bytes()).map_err(Error::io)
        }
    }

    /// Writes the stretch up to `range`, and `text` in the place of that.
    #[inline]
    pub fn replace(
        &mut self,
        stretch: &mut Stretch<'_>,
        range: Range<usize>,
        text: &str,
        kind: Inserted,
    ) -> Result<()> {
        self.keep(stretch, range.start)?;
        self.insert(text, kind)?;
        self.skip(stretch, range.end)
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
    pub fn insert_nodes(&mut self, xml: &str, level: Level) -> Result<()> {
        self.seam(level);
        self.insert(xml, Inserted::Markup)?;
        self.seam(level);
        Ok(())
    }

    /// Notes that new neighbours meet here. Outside the root, white space means nothing.
    pub fn seam(&mut self, level: Level) {
        self.at_seam = level == Level::InElement;
    }

    /// Keeps `text`, which is not empty, from forming `]]>` or one line end with what came before.
    #[inline]
    fn join(&mut self, text: &str) -> Result<()> {
        let fuses = std::mem::take(&mut self.at_seam)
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
