//! The steps through the records of a raw batch of elements. Each is a path and a length of text: for the start or the
//! end of an element that of the text before it, and for an attribute that of its value.

use xcleave_xml::wire::{put, take_array, take_as};

/// The path of an end. It is that of the document, which is in no record.
pub(super) const END: u32 = 0;

/// Nearly every step has two bytes for each number. In the others, these come first.
const LONG: [u8; 4] = [u8::MAX; 4];

#[inline(always)]
pub(super) fn put_step(out: &mut Vec<u8>, path: u32, length: usize) {
    if (path as usize | length) < usize::from(u16::MAX) {
        out.extend_from_slice(&(path | (length as u32) << 16).to_le_bytes());
    } else {
        out.extend(LONG);
        [path.into(), length as u64].into_iter().for_each(|number| put(out, number));
    }
}

#[inline(always)]
pub(super) fn take_step(input: &mut &[u8]) -> Option<(u32, usize)> {
    match take_array(input)? {
        LONG => take_long(input),
        short => {
            let both = u32::from_le_bytes(short);
            Some((both & 0xFFFF, (both >> 16) as usize))
        }
    }
}

#[cold]
fn take_long(input: &mut &[u8]) -> Option<(u32, usize)> {
    take_as(input).zip(take_as(input))
}
