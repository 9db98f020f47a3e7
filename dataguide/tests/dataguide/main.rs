//! Tests of types and record paths. Summaries of parts are tested through the command line.

use xcleave_dataguide::{
    NumberType, Numbers, RecordPath, ValueType, days_since_epoch, microseconds_since_epoch,
    unscaled,
};

#[test]
fn a_value_has_a_type_only_if_nothing_is_lost() {
    use ValueType::*;
    for (values, expected) in [
        (&["", " \n"][..], Empty),
        (&["true", "false"], Boolean),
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
                "123456789012345678901234567890123456789",
                "1.2345678901234567891e-30",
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
fn numbers_get_the_narrowest_type_that_rounds_none() {
    use NumberType::*;
    for (values, expected, are_json_numbers) in [
        (&["0", "-12", " 7 ", "999999999999999"][..], Some(Integer), true),
        (&["9223372036854775807", "-9223372036854775808"], Some(Integer), true),
        (&["0.5", "-1.50", "1.0E-7", "1.2e99", "3"], Some(Double), true),
        (&["0.30000000000000004", "1.500000000000000000000"], Some(Double), true),
        (&["99999999999999.99", "1"], Some(Decimal { scale: 2 }), true),
        (&["0.10000000000000001"], Some(Decimal { scale: 17 }), true),
        (&["0.123456789012345678", "2.5e-20"], Some(Decimal { scale: 21 }), false),
        (&["9007199254740993", "0.5"], Some(Decimal { scale: 1 }), false),
        (&["9223372036854775808", "1"], Some(Decimal { scale: 0 }), false),
        (&["-99999999999999999999999999999999999999"], Some(Decimal { scale: 0 }), false),
        (&["99999999999999999999999999999999999999", "0.5"], None, false),
        (&["99999999999999.99", "1.0e40"], None, true),
    ] {
        let common = values.iter().map(|value| ValueType::of(value)).reduce(ValueType::and);
        let Some(ValueType::Number(numbers)) = common else { panic!("{values:?}") };
        assert_eq!(
            (numbers.number_type(), numbers.are_json_numbers()),
            (expected, are_json_numbers),
            "{values:?}"
        );
    }
    let long = Numbers::INTEGER.with_value("9007199254740993");
    assert_eq!(
        long.and(Numbers::DOUBLE.with_value("1.5E-7")).number_type(),
        Some(Decimal { scale: 8 })
    );
    assert_eq!(long.and(Numbers::DOUBLE.with_value("NaN")).number_type(), None);
    assert_eq!(Numbers::DECIMAL.with_value("0.1").number_type(), Numbers::DECIMAL.number_type());
}

#[test]
fn a_decimal_is_scaled_exactly_or_not_at_all() {
    for (text, scale, expected) in [
        ("-1.50", 3, Some(-1500)),
        ("1.5e-3", 4, Some(15)),
        ("1.5E3", 1, Some(15_000)),
        ("0", 38, Some(0)),
        ("1.25", 1, None),
        ("1.0e60", 0, None),
    ] {
        assert_eq!(unscaled(text, scale), expected, "{text}");
    }
}

#[test]
fn the_common_type_does_not_depend_on_the_order() {
    let all = [
        "",
        "true",
        "1",
        "0.5",
        "9007199254740993",
        "99999999999999.99",
        "1.0e60",
        "2024-02-29",
        "2024-02-29T00:00:00",
        "2024-02-29T00:00:00Z",
        "x",
    ]
    .map(ValueType::of);
    for (a, b) in all.iter().flat_map(|&a| all.map(|b| (a, b))) {
        assert_eq!(a.and(b), b.and(a));
        all.iter().for_each(|&c| assert_eq!(a.and(b).and(c), a.and(b.and(c))));
        let mut bytes = Vec::new();
        a.and(b).put(&mut bytes);
        assert_eq!(ValueType::take(&mut &bytes[..]), Some(a.and(b)));
    }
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
