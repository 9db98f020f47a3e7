//! A document as well-formed files, and those files as the document again.
//!
//! A file is a range of the source, between copies of the tags that are open at its ends. All but the
//! first also repeat the XML declaration and the DOCTYPE, and may repeat a [`Header`].

mod doctype;
mod header;
mod header_copies;
mod header_meaning;
mod header_versions;
mod join;
mod split;

pub use header::{Header, HeaderLevel};
pub use join::{JoinError, JoinState, Joiner, RepeatedTags};
pub use split::{PartFiles, RecordTag, SplitBy, Splitter};
use xcleave_xml::dtd::Dtd;
use xcleave_xml::lexer::Lexeme;

fn end_tag(start_tag: &str) -> String {
    format!("</{}>", xcleave_xml::scan::StartTag::at_start_of(start_tag).name())
}

/// The value of an attribute without its character references. Entities stay as they are written.
fn value_of(written: &str) -> String {
    if has_entities(written) {
        return written.into();
    }
    let mut value = String::new();
    Dtd::default().append_attribute(written, &mut value);
    value
}

/// The same for text or a CDATA section.
fn text_of(kind: Lexeme, written: &str) -> String {
    if kind == Lexeme::Text && has_entities(written) {
        return written.into();
    }
    let mut text = String::new();
    Dtd::default().append_text(written, &mut text);
    text
}

fn has_entities(written: &str) -> bool {
    let builtins = ["#", "amp;", "lt;", "gt;", "quot;", "apos;"];
    !written.split('&').skip(1).all(|after| builtins.iter().any(|name| after.starts_with(name)))
}
