//! What was repaired.

use std::fmt;
use std::sync::{Arc, Mutex};

use crate::lock;
use crate::text_position::TextPosition;

/// A kind of fault that has one sensible repair.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RepairKind {
    /// A character that XML forbids, or a reference to one, became U+FFFD.
    ForbiddenCharacter,
    /// References to the two halves of a UTF-16 surrogate pair became one reference.
    SurrogatePair,
    /// Bytes that are not text in the encoding became U+FFFD.
    BadBytes,
    /// An `&` that starts no reference became text.
    BareAmpersand,
    /// A `%` in the value of an entity became text.
    BarePercent,
    /// An undeclared entity got its meaning in HTML.
    HtmlEntity,
    /// A reference to an entity that neither the DTD nor HTML knows became text.
    UnknownEntity,
    /// A broken DTD was passed over.
    BrokenDtd,
    /// A broken part of a DTD was passed over, and the rest was kept.
    BrokenDeclaration,
    /// Blanks before the XML declaration were ignored.
    LeadingBlanks,
    /// Other text before the XML declaration was ignored.
    Banner,
    /// NULs or other filler outside the root element were ignored.
    Padding,
    /// A prefix that was not declared got a namespace.
    UnboundPrefix,
    /// A declared encoding that is unknown, or that the first bytes contradict, was ignored.
    Label,
    /// A truncated input was ended after its last whole record.
    Truncation {
        /// The bytes after that, as UTF-8.
        dropped: u64,
    },
    /// A truncated input was ended inside a record that was too long to be held back.
    UnfinishedRecord {
        /// The bytes after that, as UTF-8.
        dropped: u64,
    },
}

/// All the repairs of one kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Repair {
    /// What was done.
    pub kind: RepairKind,
    /// How often.
    pub count: u64,
    /// Where it was first done.
    pub first: TextPosition,
}

impl fmt::Display for Repair {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let action = match self.kind {
            RepairKind::ForbiddenCharacter => "replaced a forbidden character with U+FFFD",
            RepairKind::SurrogatePair => "joined the two halves of a surrogate pair",
            RepairKind::BadBytes => "replaced bad bytes with U+FFFD",
            RepairKind::BareAmpersand => "read a bare `&` as text",
            RepairKind::BarePercent => "read a bare `%` in the DTD as text",
            RepairKind::BrokenDeclaration => "passed over a broken part of the DTD",
            RepairKind::HtmlEntity => "gave an undeclared entity its HTML meaning",
            RepairKind::UnknownEntity => "read a reference to an unknown entity as text",
            RepairKind::BrokenDtd => "passed over a broken DTD",
            RepairKind::LeadingBlanks => "ignored blanks before the XML declaration",
            RepairKind::Banner => "ignored the text before the XML declaration",
            RepairKind::Padding => "ignored padding, such as NUL bytes",
            RepairKind::UnboundPrefix => "gave an undeclared prefix a namespace",
            RepairKind::Label => "ignored the declared encoding",
            RepairKind::Truncation { dropped } => &format!(
                "ended the truncated input after its last whole record, leaving out {dropped} bytes"
            ),
            RepairKind::UnfinishedRecord { dropped } => &format!(
                "ended the truncated input inside a record of more than 16 MiB, which stays unfinished, leaving out {dropped} bytes"
            ),
        };
        match self.count {
            1 => write!(f, "{action} (1 time, at {})", self.first),
            count => write!(f, "{action} ({count} times, first at {})", self.first),
        }
    }
}

/// The repairs of one pass over an input. Clones share them.
#[derive(Clone, Default)]
pub(crate) struct RepairLog(Arc<Mutex<Vec<Repair>>>);

impl RepairLog {
    /// Counts a repair. Its place is worked out only if it is the first of its kind.
    pub fn note(&self, kind: RepairKind, place: impl FnOnce() -> TextPosition) {
        let mut repairs = lock(&self.0);
        match repairs.iter_mut().find(|repair| repair.kind == kind) {
            Some(repair) => repair.count += 1,
            None => repairs.push(Repair { kind, count: 1, first: place() }),
        }
    }

    pub fn repairs(&self) -> Vec<Repair> {
        lock(&self.0).clone()
    }
}
