//! What `--recover` repairs, and what it reports.

use xcleave_xml::input::RepairKind::{self, *};
use xcleave_xml::input::{TextPosition, as_fault};
use xcleave_xml::{FaultKind, ParseOptions, parse_document};

use crate::streams::{open, recovering, text_of};

fn repaired(document: &[u8]) -> (String, Vec<(RepairKind, u64, String)>) {
    let input = open(document, &recovering());
    let text = text_of(&input).unwrap();
    (text, input.repairs().iter().map(|it| (it.kind, it.count, it.first.to_string())).collect())
}

#[test]
fn each_kind_is_repaired_and_counted() {
    let cases: [(&[u8], &str, RepairKind, u64, &str); 23] = [
        (
            b"<a>\n\xC3\xA9\x01&#0;<!--\xEF\xBF\xBF--></a>",
            "<a>\né��<!--�--></a>",
            ForbiddenCharacter,
            3,
            "2:2",
        ),
        (b"<a b='\xE9'>\xE2\x82</a>", "<a b='�'>�</a>", BadBytes, 2, "1:7"),
        (
            b"<?xml version='1.0' encoding='greek'?>\n<a>\xFF</a>",
            "<?xml version='1.0' encoding='greek'?>\n<a>�</a>",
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
            "<?xml version='1.0' encoding='UTF-8'?><a/>",
            Label,
            1,
            "1:1",
        ),
        (b"<a><b/>\n<b", "<a><b/></a>", Truncation { dropped: 3 }, 1, "2:3"),
        (
            b"<a b='&#55357;&#56832;'>&#xd83d;&#56833;</a>",
            "<a b='&#128512;'>&#128513;</a>",
            SurrogatePair,
            2,
            "1:7",
        ),
        (b"<a>&#xDE00;&#xD83D; &#xDE00;</a>", "<a>�� �</a>", ForbiddenCharacter, 3, "1:4"),
        (b"<a/>\n\0\0\0", "<a/>\n", Padding, 1, "2:1"),
        (b"<a/>\0\x1A\n<a/>", "<a/>\n<a/>", Padding, 1, "1:5"),
        (b"\xFF\xFE<\0a\0/\0>\0\0\0\0", "\u{FEFF}<a/>", Padding, 1, "1:6"),
        (
            b"From: <a@b> & co\n\n<?xml version='1.0'?><a/>",
            "<?xml version='1.0'?>\n\n<a/>",
            Banner,
            1,
            "1:1",
        ),
        (
            b"<br /><b>Notice</b><?xml version='1.0'?><a/>",
            "<?xml version='1.0'?><a/>",
            Banner,
            1,
            "1:1",
        ),
        (
            b"<!--c-->\n<?xml version='1.0'?><a/>",
            "<?xml version='1.0'?><!--c-->\n<a/>",
            Banner,
            1,
            "1:1",
        ),
        (b"[1] ok\n<?xml version='1.0'?><a/>", "<?xml version='1.0'?>\n<a/>", Banner, 1, "1:1"),
        (
            b"<a><p:b><p:c/></p:b><d xmlns:p='u' p:e=''/><f p:g='x:y'/></a>",
            "<a><p:b xmlns:p=\"urn:undeclared:p\"><p:c/></p:b><d xmlns:p='u' p:e=''/><f p:g='x:y' xmlns:p=\"urn:undeclared:p\"/></a>",
            UnboundPrefix,
            2,
            "1:4",
        ),
        (
            b"<a xml:lang='en' xsi:nil='true'/>",
            "<a xml:lang='en' xsi:nil='true' xmlns:xsi=\"http://www.w3.org/2001/XMLSchema-instance\"/>",
            UnboundPrefix,
            1,
            "1:1",
        ),
        (
            b"<!DOCTYPE a [<!ATTLIST a xmlns:p CDATA 'u'>]><a><p:b q:c=''/></a>",
            "<!DOCTYPE a [<!ATTLIST a xmlns:p CDATA 'u'>]><a><p:b q:c='' xmlns:q=\"urn:undeclared:q\"/></a>",
            UnboundPrefix,
            1,
            "1:49",
        ),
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
        ("<a><b/><![CDATA[<c/>", "<a><b/></a>"),
        ("<a><b/><b/><b><![CDATA[<b>bold</b></i><b>", "<a><b/><b/></a>"),
        ("<a><b/><b/><b c='\0\0\0", "<a><b/><b/></a>"),
        ("<b>1</b>\n<b>2", "<b>1</b>"),
        ("<a", "<a"),
        ("<a><h/><h/><l><p/><p/><p/><p", "<a><h/><h/><l><p/><p/><p/></l></a>"),
        ("<a><w/><w/><t><n/><s><p/><p/><p/><p>", "<a><w/><w/><t><n/><s><p/><p/><p/></s></t></a>"),
        ("<h/><a><p/><p/><p/><p>", "<h/><a><p/><p/><p/></a>"),
        ("<a><b/><b/><c/><b/><c><p/><p/><p/>", "<a><b/><b/><c/><b/></a>"),
        ("<a><b><b/></b><b/><b><b/><b/><b/>", "<a><b><b/></b><b/></a>"),
        ("<a><t/><b><c><![CDATA[<p>1</p><p>2</p>", "<a><t/></a>"),
    ] {
        assert_eq!(repaired(document.as_bytes()).0, expected);
    }
}

#[test]
fn a_fault_with_records_after_it_is_not_taken_for_truncation() {
    for opener in ["<![CDATA[", "<!--", "<?p "] {
        for document in
            ["<a><b/><b>@</b><b/></a>", "<a><b/><b/>@<b/><b", "<a><b>@<b/></a>", "<b/>@<b/>"]
        {
            let document = document.replace('@', opener);
            let error = text_of(&open(document.as_bytes(), &recovering())).unwrap_err();
            assert!(error.to_string().contains("never closed"), "{document}: {error}");
        }
    }
    for document in
        ["<a><b/><b/><b><br><br></b><b/></a>", "<a><b/><b/><b c='<b/><b/><b>", "<html><p>403"]
    {
        assert_eq!(repaired(document.as_bytes()), (document.into(), Vec::new()));
    }
}

#[test]
fn a_later_element_is_a_container_if_it_holds_many_records() {
    let nodes = format!("<osm>{}", "<node/>".repeat(100));
    let cut = |count| repaired(format!("{nodes}<way>{}<nd", "<nd/>".repeat(count)).as_bytes()).0;
    assert_eq!(cut(16), format!("{nodes}</osm>"));
    assert_eq!(cut(17), format!("{nodes}<way>{}</way></osm>", "<nd/>".repeat(17)));
    assert_eq!(cut(90_000).matches("<nd/>").count(), 90_000);
}

#[test]
fn what_lacks_its_end_and_holds_whole_records_is_an_error() {
    for (document, start) in [
        ("<r><p>1</p><p>2</p><p><n>3</n><p>4</p><p>5</p>", "<p><n>3"),
        ("<r><p>1</p><p><n>2<p>3</p>", "<p><n>2"),
        ("<r><p/><p/><q/><p/><q>x<p/>", "<q>x"),
        ("<d>1</d>\n<d>2\n<d>3</d>", "<d>2"),
        ("<r><head/><!-- open <p>1</p>", "<!--"),
        ("<r><!-- open <p a='3'/><p a='4'/><p a='5", "<!--"),
        ("<r><l><?open <p/><p/>", "<?open"),
        ("<r><head/><![CDATA[ <p>1</p><p>2</p>", "<![CDATA["),
    ] {
        let error = text_of(&open(document.as_bytes(), &recovering())).unwrap_err();
        let fault = as_fault(&error).unwrap();
        let expected = (FaultKind::Unclosed, document.find(start).unwrap() as u64);
        assert_eq!((fault.kind, fault.offset), expected, "{document}");
    }
}

#[test]
fn the_sound_declarations_of_a_broken_dtd_are_kept() {
    for (broken, mended, kind) in [
        ("<!ENTITY f 'a & &g;'>", "<!ENTITY f 'a &amp; &g;'>", BareAmpersand),
        ("<!ATTLIST r a CDATA 'a&b'>", "<!ATTLIST r a CDATA 'a&amp;b'>", BareAmpersand),
        ("<!ENTITY f '&#55357;&#56832;'>", "<!ENTITY f '&#128512;'>", SurrogatePair),
        ("<!ENTITY f '5% off'>", "<!ENTITY f '5&#37; off'>", BarePercent),
        ("<!ENTITY f 'open>\n", "\n", BrokenDeclaration),
        ("<!ATTLIST r\ra CDATA #IMPLIED", "\n", BrokenDeclaration),
        ("<!ATTLIST r a CDATA '&none;'>", "", BrokenDeclaration),
        ("<![IGNORE[<!ENTITY g 'no'>]]>", "", BrokenDeclaration),
        ("<!-- -- <!ENTITY g 'no'> -->", "", BrokenDeclaration),
    ] {
        let document = |declaration| {
            format!(
                "<!DOCTYPE r [<!ENTITY e 'x'>{declaration}<!ENTITY g 'y'>]><!--c--><r>&e;&g;</r>"
            )
        };
        let (text, repairs) = repaired(document(broken).as_bytes());
        assert_eq!(text, document(mended));
        assert!(matches!(repairs[..], [(found, 1, _)] if found == kind), "{broken}: {repairs:?}");
    }
    let (text, _) = repaired(b"<!DOCTYPE r PUBLIC 'p' [<!ENTITY e 'x'>]><r>&e;</r>");
    assert_eq!(text, "<!DOCTYPE r[<!ENTITY e 'x'>]><r>&e;</r>");
}

#[test]
fn a_prefix_is_bound_just_as_far_as_its_element_reaches() {
    let start = "<r><a xmlns:p='u'><p:b xmlns:p='v' t='q:x'/><p:b p:c=\"'\"/></a>";
    let (text, _) = repaired(format!("{start}<c t=':' p:d=''/></r>").as_bytes());
    assert_eq!(text, format!("{start}<c t=':' p:d='' xmlns:p=\"urn:undeclared:p\"/></r>"));
}

#[test]
fn warnings_in_html_and_further_marks_are_left_out() {
    let document = "<?xml version='1.0'?><a/>";
    for banner in ["<b>Warning</b>: oops<br>", "<br><b>Warning</b>: oops<BR>", "oops<br/>"] {
        assert_eq!(repaired(format!("{banner}{document}").as_bytes()).0, document);
    }
    for document in [document, "<a/>"] {
        let (text, _) = repaired(format!("\u{FEFF}\u{FEFF}{document}").as_bytes());
        assert_eq!(text, format!("\u{FEFF}{document}"));
    }
}

#[test]
fn lines_are_counted_alike_wherever_the_bytes_are_divided() {
    let text = b"a\rb\r\nc\n\r\r\nde";
    for at in 0..=text.len() {
        assert_eq!(TextPosition::START.after(&text[..at]).after(&text[at..]).to_string(), "6:3");
    }
}

#[test]
fn no_document_is_taken_for_a_banner() {
    for start in ["<a/>", "<b>1</b>\n", "<br>1</br>", "<a><![CDATA[", "rest</a>\n", "{\"a\": \""] {
        let document = format!("{start}<?xml version='1.0'?><b/>");
        assert!(repaired(document.as_bytes()).1.iter().all(|repair| repair.0 != Banner), "{start}");
    }
}

#[test]
fn the_encoding_is_found_after_a_long_banner() {
    let document =
        [&[b'-'; 5000][..], b"<?xml version='1.0' encoding='latin1'?><a>\xE9</a>"].concat();
    assert!(repaired(&document).0.ends_with("?><a>é</a>"));
}

#[test]
fn pairs_and_padding_survive_every_buffer_boundary() {
    let pair = "&#55357;&#xDE00;";
    for shift in 0..pair.len() {
        let blanks = " ".repeat((128 << 10) - 4 * pair.len() + shift);
        let (text, _) = repaired(format!("<a>{blanks}{}</a>", pair.repeat(8)).as_bytes());
        assert!(text == format!("<a>{blanks}{}</a>", "&#128512;".repeat(8)), "{shift}");
    }
    let zeros = "\0".repeat(200_000);
    assert!(
        repaired(format!("<a>{zeros}</a>{zeros}").as_bytes()).0
            == format!("<a>{}</a>", "�".repeat(200_000))
    );
}

#[test]
fn a_record_too_long_to_take_back_is_reported_as_unfinished() {
    let child = format!("<c>{}</c>", "x".repeat(1 << 20));
    let (text, repairs) = repaired(format!("<a><b/><b/><b>{}<c>", child.repeat(18)).as_bytes());
    assert!(text.ends_with("x</c></b></a>"));
    assert_eq!(repairs[0].0, UnfinishedRecord { dropped: 3 });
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
        assert!(matches!(repairs[..], [(Truncation { .. }, 1, _)]), "{length}: {repairs:?}");
    }
}

#[test]
fn nothing_repairable_is_left_after_any_one_byte_is_damaged() {
    for at in SAMPLE.find("<!DOCTYPE").unwrap()..SAMPLE.len() {
        for byte in *b"\0&%'<>]\xC3" {
            let mut damaged = SAMPLE.as_bytes().to_vec();
            damaged[at] = byte;
            if let Err(error) = text_of(&open(&damaged, &recovering())) {
                assert!(error.to_string().contains("never closed"), "{error}");
                assert!(parse_document(&damaged, &ParseOptions::default()).is_err());
                continue;
            }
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
