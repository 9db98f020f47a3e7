//! zlib-rs through zlib's own interface. Its safe one, like flate2, can neither tell at which bit a block of Deflate
//! ends nor start at one.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_int, c_uint};
use std::io;

use libz_rs_sys as zlib;

/// How far back Deflate copies from.
pub(super) const WINDOW_LENGTH: usize = 1 << WINDOW_BITS;
const WINDOW_BITS: c_int = 15;
/// Added to the window's bits, this asks for the header and the trailer of gzip.
const GZIP_WRAPPER: c_int = 16;

/// What `inflate` leaves in `data_type`.
const UNUSED_BITS: c_int = 63;
const IN_LAST_BLOCK: c_int = 64;
const BETWEEN_BLOCKS: c_int = 128;

/// The stream is initialized for as long as this exists. It is boxed because zlib does not allow it to move.
pub(super) struct Inflater(Box<zlib::z_stream>);

// SAFETY: The stream owns its state. Its pointers to the input and the output are set anew before each use.
unsafe impl Send for Inflater {}

/// What one call of [`Inflater::inflate`] has done.
pub(super) struct Inflated {
    pub read: usize,
    pub written: usize,
    /// How many of the last bits that it has read belong to what comes next.
    pub unused_bits: u64,
    pub stop: InflateStop,
}

/// Where it has stopped.
pub(super) enum InflateStop {
    /// Anywhere, for lack of input or of room.
    Inside,
    /// Before a block.
    Block,
    End,
    Damage(String),
}

impl Inflater {
    /// Decodes a member of gzip, and checks its checksum.
    pub fn gzip() -> io::Result<Self> {
        Self::new(WINDOW_BITS + GZIP_WRAPPER)
    }

    /// Decodes bare Deflate from a block on. `window` is the text before the block, whose first `bit_count` bits are
    /// the lowest of `bits`.
    pub fn resumed(window: &[u8], bit_count: u8, bits: u8) -> io::Result<Self> {
        let mut inflater = Self::new(-WINDOW_BITS)?;
        let window = &window[window.len().saturating_sub(WINDOW_LENGTH)..];
        let stream = &raw mut *inflater.0;
        // SAFETY: The stream is initialized.
        check(unsafe { zlib::inflatePrime(stream, bit_count.into(), bits.into()) })?;
        // SAFETY: So it is here, and the pointer and the length are those of one slice.
        check(unsafe { zlib::inflateSetDictionary(stream, window.as_ptr(), window.len() as _) })?;
        Ok(inflater)
    }

    fn new(window_bits: c_int) -> io::Result<Self> {
        let (mut stream, size) = (Box::<zlib::z_stream>::default(), size_of::<zlib::z_stream>());
        // SAFETY: A default stream has valid allocators, and the version is the library's own string.
        check(unsafe {
            zlib::inflateInit2_(&raw mut *stream, window_bits, zlib::zlibVersion(), size as c_int)
        })?;
        Ok(Self(stream))
    }

    /// Starts again, as [`gzip`](Self::gzip) does.
    pub fn reset_to_gzip(&mut self) -> io::Result<()> {
        // SAFETY: The stream is initialized.
        check(unsafe { zlib::inflateReset2(&raw mut *self.0, WINDOW_BITS + GZIP_WRAPPER) })
    }

    /// Decodes at most up to the next block.
    pub fn inflate(&mut self, input: &[u8], out: &mut [u8]) -> Inflated {
        let clamped = |length: usize| c_uint::try_from(length).unwrap_or(c_uint::MAX);
        let (stream, available, room) = (&mut *self.0, clamped(input.len()), clamped(out.len()));
        (stream.next_in, stream.avail_in) = (input.as_ptr(), available);
        (stream.next_out, stream.avail_out) = (out.as_mut_ptr(), room);
        // SAFETY: The stream is initialized, and its input and output lie within slices that outlive the call.
        let stop = match unsafe { zlib::inflate(stream, zlib::Z_BLOCK) } {
            zlib::Z_STREAM_END => InflateStop::End,
            zlib::Z_OK if stream.data_type & (BETWEEN_BLOCKS | IN_LAST_BLOCK) == BETWEEN_BLOCKS => {
                InflateStop::Block
            }
            zlib::Z_OK | zlib::Z_BUF_ERROR => InflateStop::Inside,
            code if stream.msg.is_null() => InflateStop::Damage(failure(code).to_string()),
            _ => {
                // SAFETY: A message is a static string that ends in a zero.
                let message = unsafe { CStr::from_ptr(stream.msg) };
                InflateStop::Damage(message.to_string_lossy().into())
            }
        };
        Inflated {
            read: (available - stream.avail_in) as usize,
            written: (room - stream.avail_out) as usize,
            unused_bits: (stream.data_type & UNUSED_BITS) as u64,
            stop,
        }
    }

    /// The last bytes that it has decoded, as far back as later blocks may copy from.
    pub fn window(&self) -> Vec<u8> {
        let (mut window, mut length) = (vec![0; WINDOW_LENGTH], 0);
        // SAFETY: The stream is initialized, and zlib documents that 32,768 bytes are always enough.
        unsafe { zlib::inflateGetDictionary(&raw const *self.0, window.as_mut_ptr(), &mut length) };
        window.truncate(length as usize);
        window
    }
}

impl Drop for Inflater {
    fn drop(&mut self) {
        // SAFETY: The stream is initialized, and is not used again.
        unsafe { zlib::inflateEnd(&raw mut *self.0) };
    }
}

fn check(code: c_int) -> io::Result<()> {
    if code == zlib::Z_OK { Ok(()) } else { Err(failure(code)) }
}

fn failure(code: c_int) -> io::Error {
    io::Error::other(format!("zlib fails with the code {code}"))
}
