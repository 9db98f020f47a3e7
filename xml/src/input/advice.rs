//! Keeps only the advice that helps with a fault in this input.

use std::io::{self, Read};

use super::Input;
use crate::diagnosis::{FaultContext, name_cause};
use crate::preamble::{self, Page};
use crate::repair::{RepairLog, RepairingReader};
use crate::{Fault, FaultKind, ParseOptions, parse_document};

impl Input {
    /// The fault as it is reported. It stays in its place.
    pub fn diagnose(&self, fault: Fault, context: FaultContext<'_>) -> Fault {
        let fault = name_cause(fault, context);
        let kind = match fault.kind {
            // The DOCTYPE of HTML 2 to 4 is not that of XML, though the rest of an error page may be.
            FaultKind::Repairable
                if preamble::page(context.head) == Some(Page::Html)
                    && preamble::is_in_doctype(context.head, fault.offset) =>
            {
                FaultKind::Html
            }
            FaultKind::Repairable | FaultKind::Truncated | FaultKind::Encoding
                if self.is_repairable(context) =>
            {
                fault.kind
            }
            FaultKind::Limit | FaultKind::UnreadDtd => fault.kind,
            _ if preamble::page(context.head).is_some() => FaultKind::Html,
            FaultKind::Repairable | FaultKind::Truncated => FaultKind::IllFormed,
            FaultKind::Encoding => FaultKind::WrongEncoding,
            kind => kind,
        };
        Fault { kind, ..fault }
    }

    /// A short document is repaired on trial. Of a long one, only the first fault is known.
    fn is_repairable(&self, FaultContext { head, is_whole, .. }: FaultContext<'_>) -> bool {
        if self.recovers() || !is_whole {
            return !self.recovers() && preamble::page(head) != Some(Page::Html);
        }
        let options = ParseOptions { dtd: self.dtd_options().clone(), ..ParseOptions::default() };
        let (stream, mut repaired) = (Box::new(io::Cursor::new(head.to_vec())), Vec::new());
        let mut repairer =
            RepairingReader::new(stream, options.dtd.clone(), None, RepairLog::default());
        repairer.read_to_end(&mut repaired).is_ok()
            && parse_document(&repaired, &options)
                .err()
                .is_none_or(|it| it.kind == FaultKind::SecondRoot)
    }
}
