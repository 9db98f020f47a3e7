//! Tells by its name and its first bytes whether a member of a folder or an archive is a document.
//!
//! What may be a damaged document counts as one, so that its fault is reported and no sum comes out short.

use std::io::{self, Read};

use memchr::memmem;

use crate::chars::split_qname;
use crate::compression::{self, Compression};
use crate::declaration::HEAD_LENGTH;
use crate::encoding::Charset;
use crate::fault::as_fault;
use crate::stream::{Stream, peek};
use crate::{ParseOptions, parse_document, preamble};

/// A file with one of these extensions is a document, whatever it holds.
const XML: [&str; 12] =
    ["xml", "osm", "nxml", "rdf", "svg", "xhtml", "gpx", "kml", "rss", "atom", "xsd", "tei"];
/// Zip archives that are the files of other programs. Their XML is no data, and an update must not reach it.
const PACKAGES: [&str; 18] = [
    "docx", "docm", "dotx", "xlsx", "xlsm", "xltx", "pptx", "pptm", "vsdx", "odt", "ods", "odp",
    "odg", "epub", "jar", "war", "apk", "whl",
];
/// Texts that often start with a tag of HTML.
const WITH_HTML: [&str; 7] = ["html", "htm", "md", "markdown", "php", "vue", "svelte"];
const HTML_TAGS: &str = "a article b blockquote body br center details div em font form h1 h2 h3 h4 head header \
    hr i img li link main meta nav ol p picture pre script section span strong style table template title ul";
/// Plain texts, in which a word may stand in angle brackets.
const PLAIN: [&str; 9] = ["txt", "log", "conf", "cfg", "ini", "csv", "tsv", "rst", "md"];
/// How much of a member is read at the most. One that is still in doubt then counts as a document.
const LONGEST_LOOK: usize = 16 << 20;

/// What a member is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MemberKind {
    /// XML, compressed or not.
    Document,
    /// A zip archive.
    Archive,
    /// A DTD, an entity or the manifest of a split: what belongs with documents, and is none.
    Companion,
    /// Anything else.
    Other,
}

impl MemberKind {
    /// What the name alone settles.
    pub fn named(name: &str) -> Option<Self> {
        match &*extension(name) {
            extension if XML.contains(&extension) => Some(Self::Document),
            extension if PACKAGES.contains(&extension) => Some(Self::Other),
            // An external entity has tags too.
            "ent" => Some(Self::Companion),
            _ => None,
        }
    }

    /// What a member is that has these stored bytes. With `recovers`, a document may start with a banner.
    pub(super) fn of(name: &str, stored: Stream, recovers: bool) -> io::Result<Self> {
        let content = match Self::read(&extension(name), stored, recovers) {
            Err(error) if as_fault(&error).is_some() => Self::Document,
            content => content?,
        };
        let is_companion =
            is_dtd(&extension(name)) || name.rsplit('/').next() == Some("manifest.json");
        Ok(match content {
            Self::Other if is_companion => Self::Companion,
            // A download that failed.
            Self::Other if name.to_ascii_lowercase().ends_with(".zip") => Self::Document,
            content => content,
        })
    }

    fn read(extension: &str, stored: Stream, recovers: bool) -> io::Result<Self> {
        let (head, stored) = peek(stored, HEAD_LENGTH);
        let mut bytes = match Compression::detect(&head) {
            Ok(Compression::Zip) => return Ok(Self::Archive),
            Ok(compression) => compression::decompress(stored, compression)?,
            Err(_) => return Ok(Self::Other),
        };
        let (mut head, mut length) =
            (Vec::new(), if recovers { preamble::LONGEST_BANNER } else { HEAD_LENGTH });
        while length <= LONGEST_LOOK {
            bytes.by_ref().take((length - head.len()) as u64).read_to_end(&mut head)?;
            let (text, is_whole) = (as_ascii(&head), head.len() < length);
            // A text that is about XML quotes a declaration too.
            let may_have_banner =
                recovers && !PLAIN.contains(&extension) && !WITH_HTML.contains(&extension);
            let banner = may_have_banner.then(|| preamble::declaration(&text)).flatten();
            let text = &text[banner.map_or(0, |declaration| declaration.start)..];
            match classify_text(text, is_whole, extension) {
                Some(content) => return Ok(content),
                None if !is_whole => length *= 4,
                None if is_declared(text) && !is_dtd(extension) => break,
                None => return Ok(Self::Other),
            }
        }
        Ok(Self::Document)
    }
}

fn is_dtd(extension: &str) -> bool {
    matches!(extension, "dtd" | "mod")
}

/// The last extension that names no compression, in lower case.
fn extension(name: &str) -> String {
    let name = name.rsplit('/').next().unwrap_or(name).to_ascii_lowercase();
    let mut extensions = name.rsplit('.').take(name.matches('.').count());
    let is_own = |extension: &&str| {
        matches!(Compression::of_extension(extension), Compression::None | Compression::Zip)
    };
    extensions.find(is_own).unwrap_or_default().into()
}

/// The text with `x` for each character outside ASCII. That keeps its markup, in any encoding.
fn as_ascii(head: &[u8]) -> Vec<u8> {
    let (text, ..) = match Charset::ignoring_declaration(head) {
        Ok(charset) if charset.is_utf16() && matches!(head[0], 0 | 0xFE) => {
            encoding_rs::UTF_16BE.decode(head)
        }
        Ok(charset) if charset.is_utf16() => encoding_rs::UTF_16LE.decode(head),
        Ok(_) => encoding_rs::UTF_8.decode(head),
        // UTF-32 and EBCDIC cannot be read, so a document in them must reach the reader, which says so.
        Err(_) if head.starts_with(b"\x4C\x6F\xA7\x94") => return b"<?xml ?><x/>".into(),
        Err(_) => return head.iter().copied().filter(|byte| (1..0xFE).contains(byte)).collect(),
    };
    text.chars()
        .map(|character| if character.is_ascii() { character as u8 } else { b'x' })
        .collect()
}

fn is_declared(text: &[u8]) -> bool {
    text.trim_ascii_start().strip_prefix(b"<?xml").is_some_and(|rest| rest.first() <= Some(&b' '))
}

/// `None` if the text ends before it shows.
fn classify_text(text: &[u8], is_whole: bool, extension: &str) -> Option<MemberKind> {
    let (rest, is_declared) = (preamble::skip_comments(text), is_declared(text));
    if rest.starts_with(b"<!--") || rest.starts_with(b"<?") {
        return None;
    }
    if *rest.first()? != b'<' {
        return Some(match (is_declared, rest[0]) {
            (true, b'%') => MemberKind::Companion,
            (true, _) => MemberKind::Document,
            (false, _) => MemberKind::Other,
        });
    }
    let ends_word = |byte: &u8| byte.is_ascii_whitespace() || *byte == b'>';
    rest.iter().position(ends_word)?;
    let mut words = rest[1..].split(ends_word);
    let word = |word: Option<&[u8]>| String::from_utf8_lossy(word.unwrap_or_default()).into_owned();
    let (first, second) = (word(words.next()), word(words.find(|word| !word.is_empty())));
    let name = match &*first.to_ascii_lowercase() {
        "!doctype" => second.split('[').next().unwrap_or_default(),
        "!element" | "!entity" | "!attlist" | "!notation" => return Some(MemberKind::Companion),
        section if section.starts_with("![") => return Some(MemberKind::Companion),
        _ => first.strip_suffix('/').unwrap_or(&first),
    };
    if is_declared {
        return Some(MemberKind::Document);
    }
    // In `<one line about it>` or `<VirtualHost *:80>`, no attribute follows the name.
    let after_name = rest[1 + first.len()..].split(|byte| b">=".contains(byte)).next()?;
    let attribute = String::from_utf8_lossy(after_name.trim_ascii());
    let is_tag = first.starts_with('!')
        || matches!(&*attribute, "" | "/")
        || (split_qname(&attribute).is_some()
            && rest.get(1 + first.len() + after_name.len()) != Some(&b'>'));
    if split_qname(name).is_none() || !is_tag {
        return Some(MemberKind::Other);
    }
    let name = name.to_ascii_lowercase();
    let is_html = preamble::page(rest).is_some()
        || (WITH_HTML.contains(&extension) && HTML_TAGS.split(' ').any(|tag| tag == name));
    let is_xml = if is_html {
        // Web pages name that namespace without being well-formed.
        memmem::find(text, b"http://www.w3.org/1999/xhtml").is_some()
            && (!WITH_HTML.contains(&extension)
                || parse_document(is_whole.then_some(text)?, &ParseOptions::default()).is_ok())
    } else {
        !PLAIN.contains(&extension) || is_whole.then_some(text)?.trim_ascii_end().ends_with(b">")
    };
    Some(if is_xml { MemberKind::Document } else { MemberKind::Other })
}

#[cfg(test)]
mod tests {
    use super::MemberKind::{self, *};

    #[test]
    fn the_first_tag_tells_what_a_member_is() {
        let comment = format!("<!--{}-->", "a licence ".repeat(2000));
        let (document, dtd) = (format!("{comment}<r/>"), format!("{comment}<!ELEMENT r ANY>"));
        let utf16: Vec<u8> = "\u{feff} <é/>".encode_utf16().flat_map(u16::to_le_bytes).collect();
        for (name, bytes, expected) in [
            ("a.tcx", &b"<?xml version='1.0'?>\n<r/>"[..], Document),
            ("a", b"\xEF\xBB\xBF\r\n<p:r xmlns:p='u'>", Document),
            ("a.plist", b"<!DOCTYPE plist[]><plist/>", Document),
            ("a.txt", &utf16, Document),
            ("a.gml", document.as_bytes(), Document),
            ("cut.gml", b"<?xml version='1.0'?><r", Document),
            ("cut.gml", b"<r a='", Document),
            ("a.html", b"<?xml version='1.0'?><html/>", Document),
            ("a.html", b"<order/>", Document),
            ("a.html", b"<html xmlns='http://www.w3.org/1999/xhtml'><br/></html>", Document),
            ("a.html", b"<html xmlns='http://www.w3.org/1999/xhtml'><br></html>", Other),
            ("a.log", b"<e n = '1'/>\n<e/>\n", Document),
            ("a.log", b"<INFO> started\n<INFO> done", Other),
            ("httpd", b"<VirtualHost *:80>\n</VirtualHost>", Other),
            ("LICENSE", b"<one line about the program>", Other),
            ("LICENSE", b"<your name>", Other),
            ("a.dtd", b"<?xml encoding='UTF-8'?><!-- nothing yet -->", Companion),
            ("a.dtd", b"<r/>", Document),
            ("grammar", dtd.as_bytes(), Companion),
            ("a.dtd", b"<?xml encoding='UTF-8'?><![%all;[ ]]>", Companion),
            ("a.mod", b"%more;", Companion),
            ("parts/manifest.json", b"{}", Companion),
            ("a.bin", b"PK\x05\x06", Archive),
            ("a.txt", b"", Other),
            ("a.txt", b"<", Other),
            ("a.txt", b"<3 you >", Other),
            ("a.nt", b"<http://a> <http://b> <http://c> .", Other),
            ("a.php", b"<?php echo 1;", Other),
            ("README.md", b"<p align=center>", Other),
            ("index", b"<!doctype HTML><p>", Other),
            ("a.jpg", b"\xFF\xD8\xFF", Other),
        ] {
            let found = MemberKind::of(name, Box::new(std::io::Cursor::new(bytes.to_vec())), false);
            assert_eq!(found.unwrap(), expected, "{name}: {}", bytes.escape_ascii());
        }
    }

    #[test]
    fn a_document_may_follow_a_banner_where_that_is_repaired() {
        let content = |name, recovers| {
            MemberKind::of(
                name,
                Box::new(&b"Sent on Monday\n<?xml version='1.0'?><r/>"[..]),
                recovers,
            )
        };
        let found = [content("a.tcx", true), content("a.tcx", false), content("README.md", true)];
        assert_eq!(found.map(Result::unwrap), [Document, Other, Other]);
    }
}
