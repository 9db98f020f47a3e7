//! Opens an input as UTF-8, whatever its compression and encoding, and writes updates back.

mod archive_folder;
mod charset;
mod compression;
mod decode;
mod diagnosis;
mod documents;
mod encode;
mod members;
mod open;
pub mod piece;
mod position;
pub(crate) mod preamble;
mod repair;
mod repertoire;
mod rewrite;
mod sniff;
mod source;
mod text;
pub(crate) mod unclosed;
mod unpack;

use std::io;

pub use archive_folder::ArchiveFolder;
pub(crate) use archive_folder::member_name;
pub use charset::Charset;
#[cfg(feature = "compression")]
pub use compression::ArchiveUpdate;
pub use compression::{Compression, Compressor};
pub use decode::decode_all;
pub(crate) use diagnosis::name_cause;
pub use diagnosis::{Evidence, is_xml_1_1};
pub use documents::Documents;
pub use members::{Members, is_hidden};
pub use open::{Input, InputOptions};
pub use position::TextPosition;
pub use repair::{Repair, RepairKind};
pub use rewrite::{Inserted, Rewriter};
pub use sniff::Content;
pub use source::Stream;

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
