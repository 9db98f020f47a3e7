//! Opens an input as UTF-8, whatever its compression and encoding, and writes updates back.

mod charset;
mod decode;
pub(crate) mod piece;

use std::io;

pub use charset::Charset;
pub use decode::decode_all;

use crate::Fault;

/// The bytes that are searched for the XML declaration.
const HEAD_LENGTH: usize = 1024;

/// The fault in the input that an error stands for. `None` means that the system failed.
pub fn as_fault(error: &io::Error) -> Option<&Fault> {
    error.get_ref()?.downcast_ref()
}

fn into_io(fault: Fault) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, fault)
}
