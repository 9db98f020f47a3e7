//! Tests of types and record paths. Summaries of parts are tested through the command line.

use xcleave_dataguide::{RecordPath, ValueType, days_since_epoch, microseconds_since_epoch};

#[test]
fn a_value_has_a_type_only_if_nothing_is_lost() {
    use ValueType::*;
    for (values, expected) in [
        (&["", " \n"][..], Empty),
        (&["true", "false"], Boolean),
        (&["0", "-12", " 7 ", "999999999999999"], Integer),
        (&["9223372036854775807", "-9223372036854775808"], LongInteger),
        (&["0.5", "-1.50", "1.0E-7", "1.2e-3"], Decimal),
        (&["2024-02-29", "0001-01-01"], Date),
        (&["2014-01-21T20:26:05.383"], LocalDateTime),
        (&["2014-01-21T20:26:05Z", "2014-01-21T20:26:05-03:30"], ZonedDateTime),
        (
            &[
                "007",
                "-0",
                "+1",
                "1.",
                ".5",
                "12e34",
                "1.0e999",
                "9223372036854775808",
                "0.123456789012345678",
                "NaN",
                "True",
            ],
            String,
        ),
        (
            &[
                "2023-02-29",
                "2024-00-10",
                "2024-1-1",
                "2024-01-01Z",
                "2024-01-01T24:00:00",
                "2024-01-01T00:00:00.1234567",
                "2024-01-0é",
            ],
            String,
        ),
    ] {
        values.iter().for_each(|value| assert_eq!(ValueType::of(value), expected, "{value}"));
    }
}

#[test]
fn the_common_type_does_not_depend_on_the_order() {
    use ValueType::*;
    let all = ValueType::ALL;
    for (a, b) in all.iter().flat_map(|&a| all.map(|b| (a, b))) {
        assert_eq!(a.and(b), b.and(a));
        all.iter().for_each(|&c| assert_eq!(a.and(b).and(c), a.and(b.and(c))));
    }
    assert_eq!((Integer.and(Decimal), LongInteger.and(Decimal)), (Decimal, String));
}

#[test]
fn dates_count_from_1970() {
    assert_eq!(
        ["1970-01-01", "1969-12-31", "2000-03-01"].map(days_since_epoch),
        [Some(0), Some(-1), Some(11_017)]
    );
    assert_eq!(microseconds_since_epoch("1970-01-01T01:00:01.5+01:00"), Some(1_500_000));
}

#[test]
fn record_paths_are_read_and_written() {
    for (text, expected) in [
        ("/a/*//b", Some("/a/*//b")),
        (" a | p:b/*:c ", Some("//a | //p:b/c")),
        ("/Q{http://x/y|z}a", Some("/Q{http://x/y|z}a")),
        ("", None),
        ("/", None),
        ("a/", None),
        ("a|", None),
        ("///a", None),
        ("a/@b", None),
        ("a[1]", None),
    ] {
        assert_eq!(
            text.parse::<RecordPath>().ok().map(|path| path.to_string()).as_deref(),
            expected,
            "{text}"
        );
    }
}
