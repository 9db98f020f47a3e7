//! Sequences that are computed as they are read.

use super::Context;
use crate::output::Output;
use crate::{Error, Item, Items, Result, Sequence, SequenceBuilder, stack};

/// Computes items one at a time. Each call sees the frame and the focus with which the stream was opened.
pub trait Stream<'a> {
    /// The next item. It is not called again after the end.
    fn next(&mut self, cx: &mut Context<'a>) -> Result<Option<Item>>;

    /// The number of items that are left, which uses them up.
    fn count(&mut self, cx: &mut Context<'a>) -> Result<usize> {
        let mut count = 0;
        while self.next(cx)?.is_some() {
            count += 1;
        }
        Ok(count)
    }
}

struct FromFn<F>(F);

impl<'a, F: FnMut(&mut Context<'a>) -> Result<Option<Item>>> Stream<'a> for FromFn<F> {
    fn next(&mut self, cx: &mut Context<'a>) -> Result<Option<Item>> {
        self.0(cx)
    }
}

/// Reads a sequence that is in memory or that a [`Stream`] computes.
///
/// It must be read with the frame and the focus that the context had when it was opened.
pub struct Cursor<'a>(CursorKind<'a>);

enum CursorKind<'a> {
    Items(Items),
    Stream(Box<dyn Stream<'a> + 'a>),
}

impl<'a> Cursor<'a> {
    #[inline]
    pub fn empty() -> Cursor<'a> {
        Cursor(CursorKind::Items(Items::default()))
    }

    pub fn new(stream: impl Stream<'a> + 'a) -> Cursor<'a> {
        Cursor(CursorKind::Stream(Box::new(stream)))
    }

    /// A cursor that calls `next` until it gives no item.
    pub fn from_fn(next: impl FnMut(&mut Context<'a>) -> Result<Option<Item>> + 'a) -> Cursor<'a> {
        Cursor::new(FromFn(next))
    }

    /// The next item. After the end it stays at the end.
    #[inline]
    pub fn next(&mut self, cx: &mut Context<'a>) -> Result<Option<Item>> {
        match &mut self.0 {
            CursorKind::Items(items) => Ok(items.next()),
            CursorKind::Stream(stream) => {
                let item = stack::grow(|| stream.next(cx))?;
                if item.is_none() {
                    *self = Cursor::empty();
                }
                Ok(item)
            }
        }
    }

    /// The items that are left, if they are in memory.
    pub fn as_sequence(&self) -> Option<Sequence> {
        match &self.0 {
            CursorKind::Items(items) => Some(items.rest()),
            CursorKind::Stream(_) => None,
        }
    }

    /// The items that are left if they are in memory, and otherwise the cursor back.
    #[inline]
    pub(super) fn into_memory(self) -> Result<Sequence, Cursor<'a>> {
        match self.0 {
            CursorKind::Items(items) => Ok(items.into_rest()),
            CursorKind::Stream(_) => Err(self),
        }
    }

    /// The number of items that are left.
    pub fn count(self, cx: &mut Context<'a>) -> Result<usize> {
        match self.0 {
            CursorKind::Items(items) => Ok(items.len()),
            CursorKind::Stream(mut stream) => stack::grow(|| stream.count(cx)),
        }
    }

    /// Passes over `count` items, or all if there are fewer.
    pub fn skip(&mut self, count: usize, cx: &mut Context<'a>) -> Result<()> {
        if let (CursorKind::Items(items), Some(last)) = (&mut self.0, count.checked_sub(1)) {
            items.nth(last);
            return Ok(());
        }
        for _ in 0..count {
            if self.next(cx)?.is_none() {
                break;
            }
        }
        Ok(())
    }

    /// Reads all items that are left.
    #[inline]
    pub fn into_sequence(self, cx: &mut Context<'a>) -> Result<Sequence> {
        self.into_memory().or_else(|mut cursor| {
            let mut items = SequenceBuilder::new();
            while let Some(item) = cursor.next(cx)? {
                items.push(item);
            }
            Ok(items.finish())
        })
    }

    /// What `fn:boolean` gives. It reads two items at most.
    #[inline]
    pub fn effective_boolean(self, cx: &mut Context<'a>) -> Result<bool> {
        let mut cursor = match self.into_memory() {
            Ok(sequence) => return sequence.effective_boolean(),
            Err(cursor) => cursor,
        };
        match cursor.next(cx)? {
            None => Ok(false),
            Some(Item::Node(_)) => Ok(true),
            Some(item) if cursor.next(cx)?.is_none() => item.effective_boolean(),
            Some(item) => {
                let message = format!(
                    "a sequence of several items that starts with {} is neither true nor false",
                    item.describe()
                );
                Err(Error::new("FORG0006", message))
            }
        }
    }

    /// Writes all items that are left.
    pub fn write(mut self, cx: &mut Context<'a>, output: &mut Output<'_>) -> Result<()> {
        while let Some(item) = self.next(cx)? {
            output.item(&item)?;
        }
        Ok(())
    }

    /// The items of the cursors that `open` gives, until it gives none.
    pub fn flatten(
        mut open: impl FnMut(&mut Context<'a>) -> Result<Option<Cursor<'a>>> + 'a,
    ) -> Cursor<'a> {
        let mut current = Cursor::empty();
        Cursor::from_fn(move |cx| {
            loop {
                if let Some(item) = current.next(cx)? {
                    return Ok(Some(item));
                }
                match open(cx)? {
                    Some(next) => current = next,
                    None => return Ok(None),
                }
            }
        })
    }
}

impl Default for Cursor<'_> {
    fn default() -> Self {
        Cursor::empty()
    }
}

impl From<Sequence> for Cursor<'_> {
    #[inline]
    fn from(sequence: Sequence) -> Self {
        Cursor(CursorKind::Items(sequence.into_iter()))
    }
}
