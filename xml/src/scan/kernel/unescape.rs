//! Copies text a block at a time, and replaces the common references on the way.

use super::{BLOCK, ByteSet, CommonReference, KernelJob, Lanes};

/// A block, and what a copy that starts at its end, or after a reference that starts in it, may read.
const VIEW: usize = 2 * BLOCK + 8;

/// What must be replaced in some text.
pub(in crate::scan) trait Escaping {
    /// The bytes that start an escape.
    const STARTS: &ByteSet;

    /// Appends what the escape at the start of `raw` stands for, and gives its length.
    fn append_escape(&self, raw: &str, out: &mut String) -> usize;
}

/// Appends what `raw` stands for.
pub(in crate::scan) struct Unescape<'a, E> {
    pub raw: &'a str,
    pub escaping: E,
    pub out: &'a mut String,
}

impl<E: Escaping> KernelJob for Unescape<'_, E> {
    type Output = ();

    #[inline(always)]
    fn run(self, lanes: impl Lanes) {
        let Self { raw, escaping, out } = self;
        // The last blocks are read from a copy, after which there is room to read on.
        let (tail_start, mut tail) = (raw.len().saturating_sub(VIEW), [b' '; 2 * VIEW]);
        tail[..raw.len() - tail_start].copy_from_slice(&raw.as_bytes()[tail_start..]);
        let mut done = 0;
        while done < raw.len() {
            done = append_common::<E>(lanes, raw, done, &tail, out);
            if done < raw.len() {
                done += escaping.append_escape(&raw[done..], out);
            }
        }
    }
}

/// Appends `raw` from `start` up to the first escape that is not a common reference, and gives the offset of that.
/// `tail` starts with the last [`VIEW`] bytes of `raw`, or with all of them, and goes on with blanks.
#[inline(always)]
fn append_common<E: Escaping>(
    lanes: impl Lanes,
    raw: &str,
    start: usize,
    tail: &[u8; 2 * VIEW],
    out: &mut String,
) -> usize {
    let (length, tail_start) = (raw[start..].len(), raw.len().saturating_sub(VIEW));
    out.reserve(length + VIEW);
    // SAFETY: the bytes of `out` change only where its length is set, below.
    let out = unsafe { out.as_mut_vec() };
    let room = out.spare_capacity_mut();
    // `from` is the offset in the block of the first byte that is not written yet.
    let (mut block, mut from, mut written) = (start, 0, 0);
    let stop = 'blocks: loop {
        let view = match block.checked_sub(tail_start) {
            None => &raw.as_bytes()[block..][..VIEW],
            Some(in_tail) => &tail[in_tail..][..VIEW],
        };
        let mut escapes = view.first_chunk().map_or(0, |first| lanes.positions(first, E::STARTS));
        loop {
            // Too much is copied, and then overwritten or cut off.
            room[written..][..BLOCK].write_copy_of_slice(&view[from..][..BLOCK]);
            if escapes == 0 {
                break;
            }
            let at = escapes.trailing_zeros() as usize;
            written += at - from;
            let Some(reference) = view[at..].first_chunk().and_then(CommonReference::at_start_of)
            else {
                break 'blocks block + at;
            };
            room[written].write(reference.byte);
            (written, from) = (written + 1, at + usize::from(reference.length));
            escapes &= escapes - 1;
        }
        if raw.len() - block <= BLOCK.max(from) {
            written += raw.len() - block - from;
            break raw.len();
        }
        written += BLOCK.saturating_sub(from);
        (block, from) = (block + BLOCK, from.saturating_sub(BLOCK));
    };
    // SAFETY: the first `written` bytes of the spare room are `raw[start..stop]`, with ASCII bytes in place of ASCII
    // references. That is UTF-8: slicing has checked `start`, and `stop` is the end or the offset of an ASCII byte.
    unsafe { out.set_len(out.len() + written) };
    stop
}
