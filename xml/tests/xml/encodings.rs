//! Reading every encoding, and writing it back.

use std::io::{self, Read};

use xcleave_xml::FaultKind;
use xcleave_xml::input::{Charset, InputOptions, Inserted};

use crate::streams::{failure, open, text_of};

fn declared(label: &str, body: &[u8]) -> Vec<u8> {
    [format!("<?xml version='1.0' encoding='{label}'?>").as_bytes(), body].concat()
}

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

/// Replaces the first `old` in the document, handing the rest over in pieces of `step` bytes.
fn replace(document: &[u8], old: &str, new: (&str, Inserted), step: usize) -> io::Result<Vec<u8>> {
    let input = open(document, &InputOptions::default());
    let mut rewriter = input.rewriter(Vec::new())?;
    let text = text_of(&input)?;
    let (before, after) = text.split_once(old).unwrap();
    before.as_bytes().chunks(step).try_for_each(|chunk| rewriter.copy(chunk))?;
    old.as_bytes().chunks(step).try_for_each(|chunk| rewriter.skip(chunk))?;
    rewriter.insert(new.0, new.1)?;
    after.as_bytes().chunks(step).try_for_each(|chunk| rewriter.copy(chunk))?;
    rewriter.finish()
}

#[test]
fn encodings_are_found_and_copied_unchanged() {
    for (document, ending) in [
        (utf16("\u{FEFF}<a>é😀</a>", u16::to_le_bytes), "\u{FEFF}<a>é😀</a>"),
        (utf16("<?xml version='1.0' encoding='UTF-16'?><a>é</a>", u16::to_be_bytes), "<a>é</a>"),
        (declared("UTF-16", "<a>é</a>".as_bytes()), "<a>é</a>"),
        (declared("ISO-8859-1", b"<a>\x80\x81\x93\xFF</a>"), "<a>€\u{81}“ÿ</a>"),
        (declared("US-ASCII", b"<a>\xE9\x94</a>"), "<a>é”</a>"),
        (declared("ISO-8859-9", b"<a>\x96\xF0</a>"), "<a>–ğ</a>"),
        (declared("TIS-620", b"<a>\x85\xA1</a>"), "<a>…ก</a>"),
        (declared("GB2312", b"<a>\xE9\x46</a>"), "<a>镕</a>"),
        (declared("cp1252", b"<a>\x80\x81</a>"), "<a>€\u{81}</a>"),
        (declared("KOI8-R", b"<a>\xC4\xC1</a>"), "<a>да</a>"),
        // The same character twice, by its two codes.
        (declared("Shift_JIS", b"<a>\x81\xE0\x87\x90</a>"), "<a>≒≒</a>"),
        (declared("gb18030", b"<a>\x80\xA2\xE3\x94\x39\xFC\x36</a>"), "<a>€€😀</a>"),
        (declared("ISO-2022-JP", b"<a>\x1B$@$\"\x1B(J</a>\x1B(B"), "<a>あ</a>"),
    ] {
        let text = text_of(&open(&document, &InputOptions::default())).unwrap();
        assert!(text.ends_with(ending), "{text}");
        let reader = open(&document, &InputOptions::default()).reader().unwrap();
        let bytewise = io::BufReader::with_capacity(1, reader).bytes();
        assert_eq!(bytewise.collect::<io::Result<Vec<_>>>().unwrap(), text.as_bytes());
        for step in [1, 2, 1000] {
            assert_eq!(
                replace(&document, "<", ("<", Inserted::Name), step).unwrap(),
                document,
                "{text}"
            );
        }
    }
}

#[test]
fn long_inputs_survive_every_buffer_boundary() {
    for (label, unit) in
        [("latin1", &b"ab\xE9"[..]), ("Shift_JIS", b"a\x87\x90"), ("EUC-KR", b"\xB0\xA1 ")]
    {
        let document = |middle: &[u8]| {
            declared(label, &[&unit.repeat(70_000), middle, &unit.repeat(70_000)].concat())
        };
        let edited =
            replace(&document(b"old"), "old", ("new", Inserted::Text), usize::MAX).unwrap();
        assert!(edited == document(b"new"), "{label}");
    }
}

#[test]
fn insertions_use_references_only_where_they_must() {
    type Case =
        (&'static str, &'static [u8], &'static str, (&'static str, Inserted), &'static [u8]);
    let cases: [Case; 6] = [
        ("latin1", b"<a>@</a>", "@", ("é€", Inserted::Text), b"<a>\xE9&#x20AC;</a>"),
        (
            "us-ascii",
            b"<a>@</a>",
            "@",
            ("<b c='é'>é</b>", Inserted::Markup),
            b"<a><b c='&#xE9;'>&#xE9;</b></a>",
        ),
        ("latin1", b"<a@/>", "@", (" é=\"'€\"", Inserted::Attributes), b"<a \xE9=\"'&#x20AC;\"/>"),
        (
            "Shift_JIS",
            b"\x87\x90@\x87\x90",
            "@",
            ("¥あ", Inserted::Text),
            b"\x87\x90&#xA5;\x82\xA0\x87\x90",
        ),
        ("ISO-2022-JP", b"<a>\x1B$B$\"\x1B(B</a>", "あ", ("x", Inserted::Text), b"<a>x\x1B(B</a>"),
        (
            "ISO-2022-JP",
            b"<a>@</a>",
            "@",
            ("ああ", Inserted::Text),
            b"<a>\x1B$B$\"\x1B$B$\"\x1B(B</a>",
        ),
    ];
    for (label, body, old, new, expected) in cases {
        let edited = replace(&declared(label, body), old, new, 3).unwrap();
        assert_eq!(
            edited.escape_ascii().to_string(),
            declared(label, expected).escape_ascii().to_string()
        );
        text_of(&open(&edited, &InputOptions::default())).unwrap();
    }
    for new in [("€", Inserted::Name), ("<€/>", Inserted::Markup), ("<!--€-->", Inserted::Markup)]
    {
        let error = replace(&declared("latin1", b"<a>@</a>"), "@", new, 3).unwrap_err();
        assert!(error.to_string().contains("ISO-8859-1"), "{error}");
    }
}

#[test]
fn new_characters_are_references_unless_the_label_has_them() {
    for (label, has, lacks) in [
        ("ISO-8859-1", "é\u{A0}", "“€\u{93}\u{81}"),
        ("windows-1252", "“€é", "\u{81}ğ"),
        ("US-ASCII", "~", "é“"),
        ("ISO-8859-9", "ğ", "“ð"),
        ("ISO-8859-11", "ก\u{A0}", "€"),
        ("TIS-620", "ก", "\u{A0}…"),
        ("KOI8-U", "ї", "ў"),
        ("GB2312", "中Ａ", "镕€—ⅰ\u{E000}"),
        ("GBK", "中镕—", "€😀䶮\u{E000}"),
        ("GB18030", "镕€😀", "︐"),
        ("Shift_JIS", "あ漢ｱ", "①髙～〜¥"),
        ("windows-31j", "①髙～", "〜\u{80}"),
        ("EUC-JP", "あ漢", "①髙－"),
        ("ISO-2022-JP", "あ漢", "①ｱ"),
        ("EUC-KR", "한漢", "똠\u{3164}"),
        ("ks_c_5601-1987", "한", "똠"),
        ("cp949", "똠", "é"),
        ("Big5", "中龜", "€碁あ"),
        ("Big5-HKSCS", "碁あ", "€"),
    ] {
        let charset: Charset = label.parse().unwrap();
        assert_eq!(charset.name().parse(), Ok(charset));
        assert!(
            has.chars().all(|c| charset.has(c)) && !lacks.chars().any(|c| charset.has(c)),
            "{label}"
        );
        let new = format!("{has}{lacks}");
        let edited =
            replace(&declared(label, b"<a>@</a>"), "@", (&new, Inserted::Text), 3).unwrap();
        let references: String = lacks.chars().map(|c| format!("&#x{:X};", c as u32)).collect();
        let text = text_of(&open(&edited, &InputOptions::default())).unwrap();
        assert!(text.ends_with(&format!("<a>{has}{references}</a>")), "{text}");
    }
}

#[test]
fn what_the_input_had_is_written_again_whatever_the_label() {
    for (label, bytes) in [
        ("ISO-8859-1", &b"\x93"[..]),
        ("GB2312", b"\xE9\x46\x94\x39\xFC\x36"),
        ("EUC-JP", b"\xAD\xA1\x8F\xB0\xA1"),
        ("Big5", b"\x87\x40"),
    ] {
        let text = label.parse::<Charset>().unwrap().decode(bytes).unwrap();
        let edited = replace(&declared(label, b"@"), "@", (&text, Inserted::Repeated), 3).unwrap();
        assert_eq!(edited, declared(label, bytes), "{label}");
    }
}

#[test]
fn the_named_encoding_wins() {
    let named =
        |label: &str| InputOptions { encoding: label.parse().ok(), ..InputOptions::default() };
    assert!(
        text_of(&open(&declared("UTF-8", b"\x80"), &named("windows-1252"))).unwrap().ends_with('€')
    );
    assert_eq!(text_of(&open(&utf16("<a/>", u16::to_be_bytes), &named("utf-16"))).unwrap(), "<a/>");
    // Other readers still go by the label.
    assert!(!open(&declared("latin1", b"<a/>"), &named("windows-1252")).charset().has('€'));
}

#[test]
fn bad_bytes_are_faults_at_their_place() {
    for (document, kind, cause) in [
        (declared("ISO-8859-7", b"<a>\xFF</a>"), FaultKind::Encoding, "ISO-8859-7"),
        (declared("Shift_JIS", b"<a>\x82\xA0\x82</a>"), FaultKind::Encoding, "Shift_JIS"),
        (b"\xFF\xFE<\0a".to_vec(), FaultKind::Truncated, "inside a character"),
        (declared("klingon", b"<a/>"), FaultKind::Encoding, "klingon"),
        (
            [b"\xEF\xBB\xBF", &declared("latin1", b"<a/>")[..]].concat(),
            FaultKind::Encoding,
            "declares",
        ),
        (b"<\0\0\0a\0\0\0".to_vec(), FaultKind::IllFormed, "UTF-32"),
        (b"7z\xBC\xAF\x27\x1C".to_vec(), FaultKind::IllFormed, "7z"),
    ] {
        let (fault, delivered) = failure(&document);
        assert_eq!((fault.kind, fault.offset), (kind, delivered.len() as u64), "{fault}");
        assert!(fault.message.contains(cause), "{fault}");
    }
}
