//! Names the real cause of a fault. It is work for after a fault, so a sound input pays nothing for it.

use crate::declaration::BYTE_ORDER_MARK;
use crate::{Declaration, Fault, FaultKind, preamble};

/// What is at hand of a document with a fault, as UTF-8.
#[derive(Clone, Copy, Debug)]
pub struct FaultContext<'a> {
    /// Its first bytes.
    pub head: &'a [u8],
    /// Whether those are all of it.
    pub is_whole: bool,
    /// Some bytes from the fault on.
    pub found: &'a [u8],
}

/// Says so if the document is in another format, or is XML with something before it.
pub(crate) fn name_cause(
    fault: Fault,
    FaultContext { head, found, .. }: FaultContext<'_>,
) -> Fault {
    let Fault { offset, message, .. } = &fault;
    let mark = if head.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len() } else { 0 };
    if head[mark..].starts_with(BYTE_ORDER_MARK) {
        return Fault::new(FaultKind::Repairable, *offset, "there is a second byte-order mark");
    }
    if let Some(declaration) = preamble::declaration(head)
        && !head[mark..declaration.start].trim_ascii().is_empty()
    {
        let message = "there is text before the XML declaration";
        return Fault::new(FaultKind::Repairable, *offset, message);
    }
    if let Some(format) = preamble::json(head) {
        return Fault::new(FaultKind::Json, *offset, format!("the input is {format}, not XML"));
    }
    // XML 1.1 allows references to control characters, taking a prefix back, and two more line ends.
    let differences = ["&#", "xmlns:", "\u{85}", "\u{2028}"];
    let message =
        if is_xml_1_1(head) && differences.iter().any(|it| found.starts_with(it.as_bytes())) {
            format!("the input is XML 1.1, which is read by the rules of XML 1.0: {message}")
        } else if preamble::page(head).is_some() && fault.kind != FaultKind::UnreadDtd {
            format!("the input is an HTML page, and not well-formed XML: {message}")
        } else {
            return fault;
        };
    Fault { message, ..fault }
}

/// Whether the document that starts with `head` declares XML 1.1.
pub fn is_xml_1_1(head: &[u8]) -> bool {
    let declaration =
        Declaration::of_document(head.strip_prefix(BYTE_ORDER_MARK).unwrap_or(head), 0);
    declaration.ok().flatten().is_some_and(|declaration| declaration.version == Some("1.1"))
}
