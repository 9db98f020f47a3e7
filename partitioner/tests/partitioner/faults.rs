//! Each rule of well-formedness, with the place that is reported.

use xcleave_xml::project::Projection;
use xcleave_xml::scan::MAX_DEPTH;

use crate::support::cut;

fn outcome(document: &[u8], part_size: u64) -> Result<(), String> {
    cut(document, &Projection::default(), part_size).1.map_err(|error| error.to_string())
}

#[test]
fn faults_are_named_and_placed() {
    let cases: &[(&[u8], &str)] = &[
        (b"<r>\n<a></b></r>", "2:4: the end tag `</b>` does not match the start tag `<a>`"),
        (b"<r/></r>", "1:5: the end tag `</r>` has no start tag"),
        (b"<r><a>", "1:7: the input is truncated: it ends before `<a>` is closed"),
        (b"<r><a x='1", "1:11: the input is truncated"),
        (b"<r><!-- <a ", "1:4: the input is truncated: it ends inside a comment"),
        (b"<r><!-- <a/> ", "1:4: a comment starts here and is never closed"),
        (b"<r/><r/>", "1:5: `<r>` is a second root element"),
        (b"<r/> x", "1:6: text is not allowed after the root element"),
        (b"<!-- c --><![CDATA[]]><r/>", "1:11: text is not allowed before the root element"),
        (b"<!-- c -->", "1:11: the document is empty"),
        (b"<r a='1' b='2' a='3'/>", "1:16: the attribute `a` stands twice"),
        (
            b"<r xmlns:p='u' xmlns:q='u'><a/><b p:x='' q:x=''/></r>",
            "1:42: the attribute `x` of the namespace u stands twice",
        ),
        (b"<r a='x<y'/>", "1:8: expected the closing quote of the attribute value, found `<`"),
        (b"<r a='1'b='2'/>", "1:9: expected white space"),
        (b"<r a=1/>", "1:6: expected a quoted attribute value"),
        (b"<r>a < b</r>", "1:7: expected an element name after `<`"),
        (b"<r><1a/></r>", "1:5: expected an element name"),
        (b"<r><a:b:c/></r>", "1:5: `a:b:c` is not a valid name"),
        (b"<r><a xmlns:p='u'/><p:b/></r>", "1:21: the prefix `p` is not declared"),
        (b"<r xmlns:p=''/>", "1:4: the prefix `p` is bound to an empty namespace"),
        (b"<r xmlns:xml='u'/>", "1:4: the prefix `xml`"),
        (b"<r>AT&T</r>", "1:6: `&` starts no reference"),
        (b"<r a='&' b></r>", "1:7: `&` starts no reference"),
        (b"<r>&nope;</r>", "1:4: the entity `&nope;` is not declared"),
        (b"<r>&#0;</r>", "1:4: this refers to the character U+0000"),
        (b"<r>&#xD800;</r>", "1:4: this refers to the character U+D800"),
        (b"<r>]]></r>", "1:4: `]]>` is not allowed in text"),
        (b"<r><!-- a -- b --></r>", "1:11: `--` is not allowed inside a comment"),
        (b"<r><![CDATA[\x02]]></r>", "1:13: the character U+0002 is not allowed"),
        (b"<r>\xC3\xA9\xEF\xBF\xBE</r>", "1:5: the character U+FFFE is not allowed"),
        (b"<r>\xC3\xA9\xC3</r>", "1:5: the byte 0xC3 is not valid in UTF-8"),
        (b"<r><?XML a?></r>", "1:6: `XML` is not allowed as the target"),
        (b"<r><!DOCTYPE r></r>", "1:4: a DOCTYPE may stand only once"),
    ];
    for (document, expected) in cases {
        for part_size in [1, 1 << 20] {
            let found = outcome(document, part_size).unwrap_err();
            assert!(
                found.starts_with(&format!("input:{expected}")),
                "{}: {found}",
                String::from_utf8_lossy(document)
            );
        }
    }
}

/// The scanner has a shorter way for names that it has met, and for tags that are far from the end.
#[test]
fn faults_are_found_among_familiar_names() {
    let known = "<a x='' y =''/><a x ='' y=''></a><p:a xmlns:p='u' xmlns:q='u'><p:a p:x=''/><p:a q:x=''/></p:a>";
    let cases = [
        ("<a x='' y='' x=''/>", 14, "the attribute `x` stands twice"),
        ("<a x='' x =''/>", 9, "the attribute `x` stands twice"),
        ("<a x ='' x=''/>", 10, "the attribute `x` stands twice"),
        ("<a x=''\r\tx='&lt;'/>", 2, "the attribute `x` stands twice"),
        ("<a x='<'/>", 7, "expected the closing quote"),
        ("<a x=''y=''/>", 8, "expected white space"),
        ("<a x=''></ab>", 9, "the end tag `</ab>` does not match"),
        ("<a x=''><a/></r>", 13, "the end tag `</r>` does not match"),
        ("<a x=''/ >", 9, "expected `>` after `/`"),
        ("<x=''/>", 3, "expected white space"),
        ("<a a/>", 5, "expected `=`"),
        ("<p:a x=''/>", 2, "the prefix `p` is not declared"),
        ("<a p:x=''/>", 4, "the prefix `p` is not declared"),
        (
            "<a xmlns:p='u' xmlns:q='u'><p:a p:x='' q:x=''/></a>",
            40,
            "the attribute `x` of the namespace u",
        ),
    ];
    for (tag, column, expected) in cases {
        let document = format!("<r>{known}{known}\n{tag}{:100}</r>", "");
        let line = 2 + tag.matches('\r').count();
        for part_size in [1, 150, 1 << 20] {
            let found = outcome(document.as_bytes(), part_size).unwrap_err();
            assert!(
                found.starts_with(&format!("input:{line}:{column}: {expected}")),
                "{tag}: {found}"
            );
        }
    }
}

#[test]
fn the_depth_limit_holds_from_both_sides() {
    let nested = |depth: usize| "<a>".repeat(depth) + &"</a>".repeat(depth);
    for part_size in [9000, 1 << 20] {
        assert_eq!(outcome(nested(MAX_DEPTH).as_bytes(), part_size), Ok(()));
        assert!(
            outcome(nested(MAX_DEPTH + 1).as_bytes(), part_size)
                .unwrap_err()
                .contains("1:30001: elements nest deeper")
        );
    }
}

#[test]
fn entity_expansion_is_limited_by_its_ratio_and_not_by_its_total() {
    let document = |length: usize, uses: usize| {
        format!(
            "<!DOCTYPE r [<!ENTITY e '{}'>]><r>{}</r>",
            "x".repeat(length),
            "<a>&e;</a>".repeat(uses)
        )
    };
    for part_size in [5000, 1 << 20] {
        assert_eq!(outcome(document(900, 30_000).as_bytes(), part_size), Ok(()));
        assert!(
            outcome(document(9000, 3000).as_bytes(), part_size)
                .unwrap_err()
                .contains("100 times the input")
        );
    }
}
