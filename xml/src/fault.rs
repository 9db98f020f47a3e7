//! What is wrong with an input, and where.

use std::io;

/// The class of a [`Fault`], which decides what advice goes with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FaultKind {
    /// The input breaks a rule of XML or of its namespaces, and has no sensible repair.
    IllFormed,
    /// The input breaks a rule in a way that `--recover` repairs.
    Repairable,
    /// The input ends too early.
    Truncated,
    /// An element or other markup lacks its end, and the document goes on inside it.
    Unclosed,
    /// An entity is not declared, and a part of the DTD was not read.
    UnreadDtd,
    /// The bytes are not text in the encoding that was assumed.
    Encoding,
    /// The same, where replacing them is not enough.
    WrongEncoding,
    /// The input is JSON.
    Json,
    /// The input is a web page.
    Html,
    /// A second document follows the first.
    SecondRoot,
    /// The input is past a stated limit.
    Limit,
    /// It has more distinct paths than the memory budget has room for.
    ManyPaths,
}

/// A reason why an input is not readable XML.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Fault {
    /// Bytes from the start of the document as UTF-8.
    pub offset: u64,
    /// The class of the fault.
    pub kind: FaultKind,
    /// The cause, in words.
    pub message: String,
}

impl Fault {
    /// A fault of any class.
    #[cold]
    pub fn new(kind: FaultKind, offset: u64, message: impl Into<String>) -> Self {
        Self { offset, kind, message: message.into() }
    }

    /// A fault that has no sensible repair.
    #[cold]
    pub fn ill_formed(offset: u64, message: impl Into<String>) -> Self {
        Self::new(FaultKind::IllFormed, offset, message)
    }

    /// What the user can do about it, where an option helps.
    pub fn advice(&self) -> Option<&'static str> {
        Some(match self.kind {
            FaultKind::IllFormed | FaultKind::Unclosed | FaultKind::Limit => return None,
            FaultKind::UnreadDtd => {
                "--dtd FILE reads a local copy of the DTD, and --external-entities allows files in other folders"
            }
            FaultKind::Repairable => "--recover repairs this while reading",
            FaultKind::Truncated => "--recover ends a truncated file after its last whole record",
            FaultKind::Encoding => {
                "name the real encoding with --encoding (often windows-1252), or replace bad bytes with --recover"
            }
            FaultKind::WrongEncoding => {
                "name the real encoding with --encoding (often windows-1252)"
            }
            FaultKind::ManyPaths => {
                "raise --memory; `export` and `split` hold only the paths of the records if --records names them"
            }
            FaultKind::Json => "a query can read JSON with json-doc() or parse-json()",
            FaultKind::Html => {
                "if it was downloaded, the server may have sent an error page in place of the file"
            }
            FaultKind::SecondRoot => {
                "--multi-doc reads concatenated documents, or records with no root"
            }
        })
    }
}

/// The fault in the input that an error stands for. `None` means that the system failed.
pub fn as_fault(error: &io::Error) -> Option<&Fault> {
    error.get_ref()?.downcast_ref()
}

pub(crate) fn into_io(fault: Fault) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, fault)
}
