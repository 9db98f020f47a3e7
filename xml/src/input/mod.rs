//! Opens an input as UTF-8, whatever its compression and encoding, and writes updates back.

mod advice;
mod documents;
mod members;
mod open;
mod rewrite;
mod skipping;
mod sniff;
mod unpack;

pub use documents::DocumentSplitter;
pub use members::{MemberFilter, is_hidden};
pub use open::{Input, InputOptions};
pub use rewrite::{Inserted, Rewriter};
pub use skipping::SkippingReader;
pub use sniff::MemberKind;

#[cfg(feature = "compression")]
pub use crate::compression::ArchiveUpdate;
pub use crate::compression::{ArchiveFolder, Compression, Compressor};
pub use crate::diagnosis::{FaultContext, is_xml_1_1};
pub use crate::encoding::{Charset, decode_all};
pub use crate::fault::as_fault;
pub use crate::repair::{Repair, RepairKind};
pub use crate::restart::{RestartLog, RestartPoint, RestartPoints};
pub use crate::stream::Stream;
pub use crate::text_position::TextPosition;
