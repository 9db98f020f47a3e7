//! Decodes gzip. It can restart before any block of Deflate, whose state is the 32 KiB of text before it. At the start
//! of a member there is no such text, so the files of bgzip need no state.

use std::io::{self, BufRead, Read};

use super::inflate::{InflateStop, Inflater, WINDOW_LENGTH};
use crate::restart::{DecoderStart, RestartLog, RestartPoint};

/// The checksum and the length at the end of a member.
const TRAILER_LENGTH: u64 = 8;

/// Reads member after member, and passes over the zeros with which tapes and some servers pad them.
pub(super) struct GzipMembers<R> {
    source: R,
    inflater: Inflater,
    position: GzipPosition,
    log: RestartLog,
    /// How many bytes it has read and written, and how many it had written when the member started.
    read: u64,
    written: u64,
    member_start: u64,
}

enum GzipPosition {
    InMember,
    /// In the member in which it has restarted. The checksum of that cannot be compared.
    InRestartedMember,
    /// This many bytes before the end of a member.
    AfterMember(u64),
    Damage(String),
}

impl<R: BufRead> GzipMembers<R> {
    /// `source` has the bytes from `start` on.
    pub fn new(mut source: R, start: &DecoderStart) -> io::Result<Self> {
        let (inflater, position) = match start {
            DecoderStart::Beginning(_) => (Inflater::gzip()?, GzipPosition::InMember),
            DecoderStart::Point(bit, window) => {
                let (mut first, used) = ([0], (bit % 8) as u8);
                source.read_exact(&mut first[..usize::from(used > 0)])?;
                let inflater = Inflater::resumed(window, (8 - used) % 8, first[0] >> used)?;
                (inflater, GzipPosition::InRestartedMember)
            }
        };
        let log = start.log();
        Ok(Self { source, inflater, position, log, read: 0, written: 0, member_start: 0 })
    }

    fn inflate(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let input = self.source.fill_buf()?;
        let (is_exhausted, step) = (input.is_empty(), self.inflater.inflate(input, out));
        self.consume(step.read);
        self.written += step.written as u64;
        match step.stop {
            InflateStop::Inside if is_exhausted && step.written == 0 => {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            InflateStop::Inside => {}
            InflateStop::Block => {
                let bit = (8 * self.read).saturating_sub(step.unused_bits);
                let length = (self.written - self.member_start).min(WINDOW_LENGTH as u64);
                let point = RestartPoint { offset: self.written, bit };
                self.log.offer(point, length as usize, || self.inflater.window());
            }
            InflateStop::End => {
                self.position = GzipPosition::AfterMember(match self.position {
                    GzipPosition::InRestartedMember => TRAILER_LENGTH - step.unused_bits / 8,
                    _ => 0,
                });
            }
            // The text before the damage is given out first.
            InflateStop::Damage(message) => self.position = GzipPosition::Damage(message),
        }
        Ok(step.written)
    }

    /// Tells whether there is another member.
    fn start_member(&mut self, trailer_left: u64) -> io::Result<bool> {
        self.read += io::copy(&mut self.source.by_ref().take(trailer_left), &mut io::sink())?;
        self.position = GzipPosition::AfterMember(0);
        loop {
            match self.source.fill_buf()?.first() {
                None => return Ok(false),
                Some(0) => self.consume(1),
                Some(0x1F) => break,
                Some(_) => return Err(io::Error::other("other data follows its end")),
            }
        }
        (self.position, self.member_start) = (GzipPosition::InMember, self.written);
        self.inflater.reset_to_gzip().map(|()| true)
    }

    fn consume(&mut self, length: usize) {
        self.source.consume(length);
        self.read += length as u64;
    }
}

impl<R: BufRead> Read for GzipMembers<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let mut written = 0;
        while written == 0 && !out.is_empty() {
            match self.position {
                GzipPosition::InMember | GzipPosition::InRestartedMember => {
                    written = self.inflate(out)?;
                }
                GzipPosition::AfterMember(left) => {
                    if !self.start_member(left)? {
                        break;
                    }
                }
                GzipPosition::Damage(ref message) => return Err(io::Error::other(message.clone())),
            }
        }
        Ok(written)
    }
}
