//! Bytes through a pipe to or from the Python package: each frame after its length, in 8 bytes, lowest first.

use std::io::{self, Read, Write};

pub fn write_number(out: &mut dyn Write, number: u64) -> io::Result<()> {
    out.write_all(&number.to_le_bytes())
}

pub fn write_frame(out: &mut dyn Write, frame: &[u8]) -> io::Result<()> {
    write_number(out, frame.len() as u64).and_then(|()| out.write_all(frame))
}

/// A message is a number of frames, and those frames.
pub fn write_message(out: &mut dyn Write, frames: &[&[u8]]) -> io::Result<()> {
    write_number(out, frames.len() as u64)?;
    frames.iter().try_for_each(|frame| write_frame(out, frame)).and_then(|()| out.flush())
}

fn read_number(input: &mut dyn Read) -> io::Result<u64> {
    let mut bytes = [0; 8];
    input.read_exact(&mut bytes).map(|()| u64::from_le_bytes(bytes))
}

pub fn read_frame(input: &mut dyn Read) -> io::Result<Vec<u8>> {
    let (length, mut frame) = (read_number(input)?, Vec::new());
    let count = input.take(length).read_to_end(&mut frame)?;
    if count as u64 == length { Ok(frame) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
}

pub fn read_message(input: &mut dyn Read) -> io::Result<Vec<Vec<u8>>> {
    (0..read_number(input)?).map(|_| read_frame(input)).collect()
}
