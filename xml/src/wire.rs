//! Numbers and strings as compact bytes. Readers advance a slice, and give `None` if it ends early.

/// The most bytes that [`put`] writes.
pub const LONGEST_NUMBER: usize = 10;

/// Appends a number in seven bits a byte.
#[inline]
pub fn put(out: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

/// The number of bytes that [`put`] writes.
#[inline]
pub fn width(number: u64) -> usize {
    (number | 1).ilog2() as usize / 7 + 1
}

/// Reads what [`put`] wrote.
#[inline]
pub fn take(input: &mut &[u8]) -> Option<u64> {
    let mut number = 0;
    for shift in (0..u64::BITS).step_by(7) {
        let byte = take_byte(input)?;
        number |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some(number);
        }
    }
    None
}

/// Reads what [`put`] wrote, as a narrower type.
#[inline]
pub fn take_as<T: TryFrom<u64>>(input: &mut &[u8]) -> Option<T> {
    take(input)?.try_into().ok()
}

/// Appends a number that is short if it is near zero.
#[inline]
pub fn put_signed(out: &mut Vec<u8>, number: i64) {
    put(out, ((number << 1) ^ (number >> 63)) as u64);
}

/// Reads what [`put_signed`] wrote.
#[inline]
pub fn take_signed(input: &mut &[u8]) -> Option<i64> {
    take(input).map(|number| (number >> 1) as i64 ^ -((number & 1) as i64))
}

/// Appends bytes after their length.
#[inline]
pub fn put_bytes(out: &mut Vec<u8>, bytes: &[u8]) {
    put(out, bytes.len() as u64);
    out.extend_from_slice(bytes);
}

/// Reads what [`put_bytes`] wrote.
#[inline]
pub fn take_bytes<'a>(input: &mut &'a [u8]) -> Option<&'a [u8]> {
    let len: usize = take_as(input)?;
    input.split_off(..len)
}

/// Reads text that [`put_bytes`] wrote.
#[inline]
pub fn take_str<'a>(input: &mut &'a [u8]) -> Option<&'a str> {
    str::from_utf8(take_bytes(input)?).ok()
}

/// Reads one byte.
#[inline]
pub fn take_byte(input: &mut &[u8]) -> Option<u8> {
    input.split_off_first().copied()
}

/// Reads a fixed number of bytes.
#[inline]
pub fn take_array<const N: usize>(input: &mut &[u8]) -> Option<[u8; N]> {
    input.split_off(..N)?.try_into().ok()
}

/// Reads a count or an offset in a document. It is far beyond any real one, yet many such can be added up.
pub fn take_amount(input: &mut &[u8]) -> Option<u64> {
    take(input).filter(|&amount| amount < 1 << 48)
}

/// Appends the number of some values, and each with `put_one`.
pub fn put_all<T>(
    out: &mut Vec<u8>,
    all: impl ExactSizeIterator<Item = T>,
    mut put_one: impl FnMut(&mut Vec<u8>, T),
) {
    put(out, all.len() as u64);
    all.for_each(|one| put_one(out, one));
}

/// Reads what [`put_all`] wrote.
pub fn take_all<T>(
    input: &mut &[u8],
    mut take_one: impl FnMut(&mut &[u8]) -> Option<T>,
) -> Option<Vec<T>> {
    (0..take(input)?).map(|_| take_one(input)).collect()
}
