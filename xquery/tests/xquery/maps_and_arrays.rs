//! The functions on maps and arrays.

use crate::support::check;

#[test]
fn maps_are_read_and_changed() {
    check(&[
        (
            "map { 'b': 1, 'a': () } ! (map:size(.), map:keys(.), map:contains(., 'a'), map:get(., 'b'))",
            "2 b a true 1",
        ),
        (
            "map:entry(1, 'x') => map:put(2, 'y') => map:put(1e0, 'z') => map:for-each(concat#2)",
            "1z 2y",
        ),
        ("map:keys(map:remove(map:merge((1 to 40) ! map:entry(., .)), 2 to 39))", "1 40"),
        ("map:find(([map { 1: 'a', 2: map { 1: 'b' } }], 7), 1)?*", "a b"),
    ]);
}

#[test]
fn merge_settles_duplicates() {
    let merge = |how: &str| {
        format!("map:merge((1 to 3) ! map {{ 'k': . }}, map {{ 'duplicates': '{how}' }})?k")
    };
    check(&[
        ("map:merge((map { 1: 2 }, map { 1: 3 }))?1, map:size(map:merge(()))", "2 0"),
        (&merge("use-last"), "3"),
        (&merge("combine"), "1 2 3"),
        (&merge("reject"), "FOJS0003"),
        (&merge("other"), "FOJS0005"),
    ]);
}

#[test]
fn arrays_are_read_and_changed() {
    check(&[
        (
            "[4, (5, 6), 7] ! (array:size(.), array:get(., 2), array:head(.), array:tail(.)?2)",
            "3 5 6 4 7",
        ),
        (
            "([1, 2] => array:put(2, 'p') => array:append('a') => array:insert-before(1, 'i') => array:reverse())?*",
            "a p 1 i",
        ),
        (
            "array:subarray([1, 2, 3], 2, 1)?*, array:subarray([1], 2)?*, array:remove([1, 2, 3], (3, 1, 3))?*",
            "2 2",
        ),
        (
            "array:join(([1], [], [2, 3]))?*, array:flatten((4, [[5, (6, [7])], 8]))",
            "1 2 3 4 5 6 7 8",
        ),
        (
            "array:filter([1, (), 2], exists#1)?2, array:for-each-pair([1, 2], [3], concat#2)?*",
            "2 13",
        ),
        ("array:fold-left([1, 2], 0, concat#2), array:fold-right([1, 2], 0, concat#2)", "012 120"),
    ]);
}

#[test]
fn positions_must_lie_in_the_array() {
    check(&[
        ("array:put([1], 2, 0)", "FOAY0001"),
        ("array:insert-before([1], 3, 0)", "FOAY0001"),
        ("array:remove([1], 0)", "FOAY0001"),
        ("array:head([])", "FOAY0001"),
        ("array:subarray([1], 1, 99999999999999999999)", "FOAY0001"),
        ("array:subarray([1], 1, -1)", "FOAY0002"),
    ]);
}
