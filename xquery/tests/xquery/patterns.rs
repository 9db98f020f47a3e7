//! Regular expressions, and the functions that use them.

use crate::support::{check, error};

/// Checks `fn:matches` on rows of a text, a pattern, flags and the outcome.
#[track_caller]
fn check_matches(rows: &[(&str, &str, &str, &str)]) {
    let queries: Vec<_> = rows
        .iter()
        .map(|(text, pattern, flags, _)| format!("matches('{text}', '{pattern}', '{flags}')"))
        .collect();
    check(
        &queries.iter().zip(rows).map(|(query, row)| (query.as_str(), row.3)).collect::<Vec<_>>(),
    );
}

#[test]
fn classes_follow_xml_schema() {
    check_matches(&[
        ("k", "[a-z-[aeiou]]", "", "true"),
        ("e", "[a-z-[aeiou]]", "", "false"),
        ("e", "[a-z-[aeiou-[e]]]", "", "true"),
        ("5", "[^a-z-[0-9]]", "", "false"),
        ("a", "[a-[a]]", "", "false"),
        ("-", "[a-]", "", "true"),
        ("&amp;~", "^[a&amp;&amp;~~]+$", "", "true"),
        ("_", r"\w", "", "false"),
        ("+", r"\w", "", "true"),
        ("&#xA0;", r"\s", "", "false"),
        ("&#x665;", r"\d", "", "true"),
        ("x:y-1", r"^\i\c*$", "", "true"),
        ("1", r"\i", "", "false"),
        ("&#x2028;", r"\p{Zl}", "", "true"),
        ("$", r"\p{Sc}", "", "true"),
        ("λ", r"\p{IsGreek}", "", "true"),
        ("é", r"\P{IsLatin-1Supplement}", "", "false"),
        ("&#x1F600;", r"^\p{IsEmoticons}$", "", "true"),
    ]);
}

#[test]
fn flags_change_the_match() {
    check_matches(&[
        ("&#13;", ".", "", "false"),
        ("&#13;", ".", "s", "true"),
        ("a&#10;", "a$", "", "false"),
        ("a&#10;b", "^b", "m", "true"),
        ("a&#10;", "^$", "m", "false"),
        ("a&#10;", r"\n$", "m", "false"),
        ("a&#10;&#10;", "^$", "m", "true"),
        ("É", "é", "i", "true"),
        ("q", r"\p{Lu}", "i", "false"),
        ("q", "[^Q]", "i", "false"),
        ("o", "[A-Z-[IO]]", "i", "false"),
        ("a b", r"a \ s b", "x", "true"),
        ("a b", "a [ ] b", "x", "true"),
        ("a", "a # b", "x", "false"),
        ("A. (", "a. (", "qix", "true"),
        ("ab", "a.", "q", "false"),
        ("a", "a", "g", "FORX0001"),
    ]);
}

#[test]
fn back_references_and_counts() {
    check_matches(&[
        ("abab", r"^(ab)\1$", "", "true"),
        ("abAB", r"^(ab)\1$", "", "false"),
        ("abAB", r"^(ab)\1$", "i", "true"),
        ("aa0", r"^(a)\10$", "", "true"),
        ("b", r"^(a)?b\1$", "", "true"),
        ("aa", r"^*(a)()+(?:)*\1{1,2}$?", "", "true"),
        ("aaa", "a{3000000000}", "", "false"),
        ("abc", r"^\w{2,5000}$", "", "true"),
    ]);
}

/// A reference to an empty group changes no match, but moves the pattern to the other engine.
#[test]
fn both_engines_agree() {
    let query = r"
        for $atom in ('a', '[ab]', '(?:a|ab)', '(?:b?)', '^', '\n')
        for $count in ('', '?', '*', '+?', '{2}', '{1,2}?')
        for $end in ('b', '.$', '\n')
        let $pattern := $atom || $count || $end
        for $text in ('aabb', 'ab&#10;&#10;ba&#10;', 'cAbab')
        where replace($text, $pattern, '[$0]', 'mi') ne replace($text, $pattern || '()\1', '[$0]', 'mi')
        return $pattern";
    check(&[(query, "")]);
}

#[test]
fn invalid_patterns_are_refused() {
    let patterns = [
        "(",
        ")",
        "[]",
        "[^]",
        "[a",
        "]",
        "{",
        "a{,2}",
        "a{3,2}",
        "a**",
        "*",
        "(?i)a",
        "(?=a)",
        r"\b",
        r"\0",
        r"\",
        r"\1(a)",
        r"(a\1)",
        r"(a)[\1]",
        "[b-a]",
        r"[a-\d]",
        "[+--]",
        "[a[b]]",
        "[a-[b]c]",
        r"\p{Greek}",
        r"\p{IsNowhere}",
        r"\pL",
    ];
    check_matches(&patterns.map(|pattern| ("a", pattern, "", "FORX0002")));
    assert!(error(r"matches('', 'ab\y')").message().contains("at character 4"));
}

#[test]
fn nesting_has_a_limit() {
    let nested = |depth| {
        format!("matches('a', string-join(((1 to {depth}) ! '(', 'a', (1 to {depth}) ! ')+')))")
    };
    check(&[(&nested(100), "true"), (&nested(100_000), "XPDY0130")]);
}

#[test]
fn replace_expands_groups() {
    check(&[
        (r"replace('2031-07', '(\d+)-(\d+)', '$2/$1 [$0]')", "07/2031 [2031-07]"),
        ("replace('ab', '(a)', '$15$7$01')", "a5ab"),
        (r"replace('a', 'a', '\$\\')", r"$\"),
        (r"replace('a.b', '.', '$1\', 'q')", r"a$1\b"),
        (
            "replace('aaa', 'a+?', 'b'), replace('aaa', '^a', 'b'), replace('é', 'x', 'y')",
            "bbb baa é",
        ),
        (r"replace('aabcc', '(.)\1', '$1')", "abc"),
        (r"translate(replace('a&#10;b&#10;', '\n^', '+', 'm'), '&#10;', '/')", "a+b/"),
        ("replace('a', 'a', '$')", "FORX0004"),
        (r"replace('b', 'a', '\n')", "FORX0004"),
        ("replace('a', 'b*', '')", "FORX0003"),
    ]);
}

#[test]
fn tokenize_and_analyze_split_at_matches() {
    check(&[
        ("string-join(tokenize(',a,,b,', ','), '|')", "|a||b|"),
        ("string-join(tokenize(' a&#9; b '), '|')", "a|b"),
        ("count(tokenize('', ','))", "0"),
        ("tokenize('a', '^')", "FORX0003"),
        (
            r"analyze-string('x12y', '\d')/* ! (local-name() || '=' || .)",
            "non-match=x match=1 match=2 non-match=y",
        ),
        (
            "analyze-string('abc', '(a(b))(x)?(c)')//fn:group ! (../@nr || '/' || @nr || .)",
            "/1ab 1/2b /4c",
        ),
        ("string(analyze-string('abba', '((a)|(b))+'))", "abba"),
        ("count(analyze-string((), 'a')/node())", "0"),
    ]);
}
