//! What `--recover` repairs, and what it reports.

use xcleave_xml::input::RepairKind::{self, *};
use xcleave_xml::{FaultKind, ParseOptions, parse_document};

use crate::streams::{open, recovering, text_of};

fn repaired(document: &[u8]) -> (String, Vec<(RepairKind, u64, String)>) {
    let input = open(document, &recovering());
    let text = text_of(&input).unwrap();
    (text, input.repairs().iter().map(|it| (it.kind, it.count, it.first.to_string())).collect())
}

#[test]
fn each_kind_is_repaired_and_counted() {
    let cases: [(&[u8], &str, RepairKind, u64, &str); 11] = [
        (
            b"<a>\n\xC3\xA9\x01&#0;<!--\xEF\xBF\xBF--></a>",
            "<a>\né��<!--�--></a>",
            ForbiddenCharacter,
            3,
            "2:2",
        ),
        (b"<a b='\xE9'>\xE2\x82</a>", "<a b='�'>�</a>", BadBytes, 2, "1:7"),
        (
            b"<?xml version='1.0' encoding='ascii'?>\n<a>\xE9</a>",
            "<?xml version='1.0' encoding='ascii'?>\n<a>�</a>",
            BadBytes,
            1,
            "2:4",
        ),
        (
            b"<a b='?x&y=1'>& <![CDATA[&]]></a>",
            "<a b='?x&amp;y=1'>&amp; <![CDATA[&]]></a>",
            BareAmpersand,
            2,
            "1:9",
        ),
        (
            b"<!DOCTYPE a [<!ENTITY pi 'x'>]><a>&pi;&nbsp;</a>",
            "<!DOCTYPE a [<!ENTITY pi 'x'>]><a>&pi;&#160;</a>",
            HtmlEntity,
            1,
            "1:39",
        ),
        (b"<a>&whatever;</a>", "<a>&amp;whatever;</a>", UnknownEntity, 1, "1:4"),
        (
            b"<!DOCTYPE a [\n<!ENTITY e 'open>\n]>\n<a>it's</a>",
            "\n\n\n<a>it's</a>",
            BrokenDtd,
            1,
            "1:1",
        ),
        (b"<!DOCTYPE other [<!ELEMENT>]><a/>", "<a/>", BrokenDtd, 1, "1:1"),
        (b"\n <?xml version='1.0'?><a/>", "<?xml version='1.0'?>\n <a/>", LeadingBlanks, 1, "1:1"),
        (
            b"<?xml version='1.0' encoding='none'?><a/>",
            "<?xml version='1.0' encoding='none'?><a/>",
            Label,
            1,
            "1:1",
        ),
        (b"<a><b/>\n<b", "<a><b/></a>", Truncation, 1, "2:3"),
    ];
    for (document, expected, kind, count, first) in cases {
        assert_eq!(repaired(document), (expected.into(), vec![(kind, count, first.into())]));
    }
}

#[test]
fn a_truncated_input_ends_after_its_last_whole_record() {
    for (document, expected) in [
        ("<a><b>1</b><b><c/><c/><c>", "<a><b>1</b></a>"),
        ("<a><head/><list><b>1</b><b>2</b><b><c/>", "<a><head/><list><b>1</b><b>2</b></list></a>"),
        ("<a><b/><b/><other><c/><c/>", "<a><b/><b/></a>"),
        ("<a><b>unfinished", "<a></a>"),
        ("<a><b/><![CDATA[<b/>", "<a><b/></a>"),
        ("<b>1</b>\n<b>2", "<b>1</b>"),
        ("<a", "<a"),
    ] {
        assert_eq!(repaired(document.as_bytes()).0, expected);
    }
}

#[test]
fn sound_documents_pass_unchanged_across_buffers() {
    let record = "<b c='>&amp;'>é😀&#x41;&e;<![CDATA[&]]><!--&--></b>";
    let long_text = "日本&lt;".repeat(60_000);
    let document =
        format!("<!DOCTYPE a [<!ENTITY e ''>]><a>{}{long_text}</a>", record.repeat(9000));
    assert!(repaired(document.as_bytes()) == (document, Vec::new()));
}

const SAMPLE: &str = "<?xml version='1.0'?><!DOCTYPE a [<!ENTITY % p '<!ENTITY e \"é<c/>\">'>%p;\
    <!ELEMENT a (b|(c,d?))*><!ATTLIST b k (x|y) 'x' l CDATA '&#233;'><!NOTATION n PUBLIC 'p'><?p é?>]>\
    <a><b k='y'>日&e;&amp;</b><!--é--><b><![CDATA[<😀>]]><c/></b><?p é?></a>";

#[test]
fn every_truncation_inside_the_root_becomes_well_formed() {
    for length in SAMPLE.find("<b k").unwrap()..SAMPLE.len() {
        let (text, repairs) = repaired(&SAMPLE.as_bytes()[..length]);
        let outcome = parse_document(text.as_bytes(), &ParseOptions::default());
        assert!(outcome.is_ok(), "{text}: {outcome:?}");
        assert_eq!(
            repairs.iter().map(|repair| repair.0).collect::<Vec<_>>(),
            [Truncation],
            "{length}"
        );
    }
}

#[test]
fn nothing_repairable_is_left_after_any_one_byte_is_damaged() {
    for at in SAMPLE.find("<!DOCTYPE").unwrap()..SAMPLE.len() {
        for byte in *b"\0&%'<>]\xC3" {
            let mut damaged = SAMPLE.as_bytes().to_vec();
            damaged[at] = byte;
            let (text, repairs) = repaired(&damaged);
            if parse_document(&damaged, &ParseOptions::default()).is_ok() {
                assert_eq!((text.as_bytes(), repairs.len()), (&damaged[..], 0));
            } else if let Err(fault) = parse_document(text.as_bytes(), &ParseOptions::default()) {
                assert!(
                    !matches!(fault.kind, FaultKind::Repairable | FaultKind::Encoding),
                    "{text}: {fault}"
                );
            }
        }
    }
}
