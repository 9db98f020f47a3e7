//! New text for ranges of the source. The splicer reads no tag for these.

use std::io::Write;
use std::ops::Range;

use xcleave_xml::input::Inserted;
use xcleave_xquery::Result;

use super::edits::NodeLevel;
use super::slice::{SourceSlice, mismatch};
use super::{ChangeKind, Splicer};

pub(super) struct Patch {
    pub source: Range<u64>,
    /// In [`Patches::text`].
    pub text: Range<usize>,
    /// What its text is. [`Inserted::Markup`] also tells that new neighbours meet here, even if it has no text.
    pub form: Inserted,
    /// What it counts as. A change that needs several patches counts once.
    pub change: Option<ChangeKind>,
    /// Whether it comes after the others at the same offset.
    pub is_last: bool,
}

/// The patches of one part, in order.
#[derive(Default)]
pub(super) struct Patches {
    pub list: Vec<Patch>,
    pub text: String,
    next: usize,
    /// The end of the source of the last one that was written, which may lie in a later slice.
    written_to: u64,
}

impl Patches {
    pub fn is_empty(&self) -> bool {
        self.next == self.list.len()
    }

    /// Passes those that start before an offset. They lie in a node that an earlier part has dropped.
    pub fn discard_before(&mut self, offset: u64) {
        self.next +=
            self.list[self.next..].iter().take_while(|patch| patch.source.start < offset).count();
    }
}

impl<W: Write> Splicer<W> {
    /// Passes the text up to `end`, and writes its patches.
    pub(super) fn patch(&mut self, slice: &mut SourceSlice<'_>, end: usize) -> Result<()> {
        let (Self { patches, out, summary, .. }, base) = (self, slice.offset(0));
        let index = |offset: u64| (offset - base).min(end as u64) as usize;
        patches.discard_before(slice.offset(slice.seen));
        if patches.written_to > slice.offset(slice.seen) {
            out.skip(slice, index(patches.written_to))?;
        }
        let limit = slice.offset(end);
        while let Some(Patch { source, text, form, change, .. }) = patches.list.get(patches.next)
            && (source.start < limit || source.end <= limit)
        {
            let (range, text) =
                (index(source.start)..index(source.end), &patches.text[text.clone()]);
            let old = slice.text.get(range.clone()).filter(|_| range.start >= slice.done);
            let old = old.ok_or_else(mismatch)?;
            change.iter().for_each(|&change| summary.note(change, 1, source.start, old, text));
            if *form == Inserted::Markup {
                out.keep(slice, range.start)?;
                out.insert_nodes(text, NodeLevel::InElement)?;
                out.skip(slice, range.end)?;
            } else {
                out.replace(slice, range, text, *form)?;
            }
            (patches.next, patches.written_to) = (patches.next + 1, source.end);
        }
        Ok(())
    }

    /// Whether [`patch`](Self::patch) has anything to do from an offset on.
    #[inline]
    pub(super) fn has_patches(&self, offset: u64) -> bool {
        !self.patches.is_empty() || self.patches.written_to > offset
    }
}
