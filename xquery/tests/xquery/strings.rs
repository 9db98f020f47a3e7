//! The functions on strings and URIs.

use crate::support::check;

#[test]
fn strings_are_measured_and_cut_in_characters() {
    check(&[
        ("string-length('a&#x1F600;é'), 1234 ! string-length()", "3 4"),
        (
            "substring('añejo', 2, 3), substring('abcdef', 1.5, 2.5), substring('abc', -1, 4)",
            "ñej bcd ab",
        ),
        ("substring('abc', 2, 1e300), substring(<a>xyz</a>, 3)", "bc z"),
        (
            "substring('abc', xs:double('-INF'), xs:double('INF')) || substring('abc', number('x')) || substring('é', 2)",
            "",
        ),
        ("string-to-codepoints('a€'), codepoints-to-string((104, 233))", "97 8364 hé"),
        ("codepoints-to-string(55296)", "FOCH0001"),
        ("codepoints-to-string(4294967393)", "FOCH0001"),
    ]);
}

#[test]
fn strings_are_built_and_changed() {
    check(&[
        ("concat('a', (), 1.50, <b>c</b>), string-join(('', 1, [2, 3]), '-')", "a1.5c -1-2-3"),
        ("concat((1, 2), 3)", "XPTY0004"),
        (
            "normalize-space(' a  b ') || normalize-space(' c d') || normalize-space('e&#9;f')",
            "a bc de f",
        ),
        ("upper-case('straße'), lower-case('ÀB')", "STRASSE àb"),
        ("translate('déjà-vu', 'éàé-', 'eax')", "dejavu"),
        (
            "string-length(normalize-unicode('e&#x301;')), normalize-unicode('&#xFB01;', ' nfkd ')",
            "1 fi",
        ),
        (
            "('&#x301;', '&#x1161;', 'é') ! string-length(normalize-unicode(., 'fully-normalized'))",
            "2 2 1",
        ),
        ("normalize-unicode('a', 'NFX')", "FOCH0003"),
    ]);
}

#[test]
fn searches_heed_the_collation() {
    let blind = "'http://www.w3.org/2005/xpath-functions/collation/html-ascii-case-insensitive'";
    check(&[
        ("contains('abc', ()), starts-with('abc', 'b'), ends-with('abc', 'bc')", "true false true"),
        (
            "substring-before('k=v=w', '='), substring-after('k=v=w', '='), substring-after('ab', '')",
            "k v=w ab",
        ),
        ("compare('a', 'B'), compare((), 'a'), codepoint-equal('a', 'a')", "1 true"),
        (
            "contains-token(('a b', 'c  d'), ' d '), contains-token('a  b', ''), contains-token('ab', 'a')",
            "true false false",
        ),
        (&format!("compare('a', 'B', {blind}), substring-after('aXb', 'x', {blind})"), "-1 b"),
        (
            &format!(
                "collation-key('a', {blind}) eq collation-key('A', {blind}), collation-key('a') lt collation-key('b')"
            ),
            "true true",
        ),
        ("contains('a', 'a', 'urn:none')", "FOCH0002"),
    ]);
}

#[test]
fn uris_are_resolved_and_escaped() {
    check(&[
        (
            "resolve-uri('../c?q', 'file:///x/y/z'), resolve-uri('urn:a', 'b'), resolve-uri((), 'b')",
            "file:///x/c?q urn:a",
        ),
        (
            "declare base-uri 'file:///d/'; resolve-uri('e'), static-base-uri()",
            "file:///d/e file:///d/",
        ),
        ("resolve-uri('a', 'b/c')", "FORG0002"),
        ("resolve-uri('a', 'urn:b')", "FORG0002"),
        ("resolve-uri('%', 'file:///')", "FORG0002"),
        (
            "encode-for-uri('a/é %~'), iri-to-uri('a/é %|'), escape-html-uri('a/é %|')",
            "a%2F%C3%A9%20%25~ a/%C3%A9%20%%7C a/%C3%A9 %|",
        ),
    ]);
}
