//! The limit on nesting.

use xcleave_syntax::{MAX_DEPTH, parse};

#[test]
fn nesting_is_an_error_only_beyond_the_limit() {
    for (head, open, middle, close) in [
        ("", "(", "1", ")"),
        ("", "f(", "1", ")"),
        ("", "a[", "1", "]"),
        ("", "<a>", "", "</a>"),
        ("", "<a b='{", "1", "}'/>"),
        ("", "function() {", "1", "}"),
        ("", "if (1) then 1 else ", "1", ""),
        ("", "", "1", " + 1"),
        ("", "", "a", "/a"),
        ("", "", "a", " ! a"),
        ("", "", "$a", "[1]"),
        ("", "", "1", " => f()"),
        ("1 instance of ", "array(", "*", ")"),
    ] {
        let query =
            |levels| format!("{head}{}{middle}{}", open.repeat(levels), close.repeat(levels));
        assert!(parse(&query(MAX_DEPTH - 5)).is_ok(), "{}", query(2));
        for levels in [MAX_DEPTH + 1, 20_000] {
            assert_eq!(parse(&query(levels)).unwrap_err().code, "XPDY0130", "{}", query(2));
        }
    }
}

#[test]
fn chains_inside_chains_add_up() {
    let chain = " + 1".repeat(MAX_DEPTH / 2);
    assert_eq!(parse(&format!("((1{chain}){chain}){chain}")).unwrap_err().code, "XPDY0130");
    assert!(parse(&format!("1{chain}, 1{chain}, 1{chain}")).is_ok());
}

#[test]
fn lists_have_no_limit() {
    for operator in [",", "or", "and", "||"] {
        assert!(parse(&format!("a/b{}", format!(" {operator} a/b").repeat(5_000))).is_ok());
    }
}
