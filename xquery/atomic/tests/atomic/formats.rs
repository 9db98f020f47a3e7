use xcleave_atomic::{Atomic, DateStyle, DecimalFormat, format_integer};

use crate::{check, text, value};

#[test]
fn integers() {
    let table = "
        -42 | 0000 | -0042
        9876543 | #,##0 | 9,876,543
        9876543 | #,##,##0 | 98,76,543
        112 | 1;o | 112th
        703 | A | AAA
        1949 | I | MCMXLIX
        0 | i | 0
        2040 | Ww;o | Two Thousand and Fortieth
        305 | ٠ | ٣٠٥
        215 | 一 | 二百十五
        7 | ? | 7
        7 | 0# | FODF1310
        7 | ,0 | FODF1310
        7 | 0;x | FODF1310";
    check(table, |cells| text(format_integer(&value(&format!("integer:{}", cells[0])), cells[1])));
}

#[test]
fn numbers() {
    let table = "
        decimal:1234567.125 | #,##0.00 | 1,234,567.12
        double:-0.5 | #.#;(#) | (0)
        double:-0.25 | 0% | -25%
        decimal:0.5 | #.## | .5
        integer:0 | #.## | .0
        integer:98765 | 00.0e00 | 98.8e03
        decimal:0.00314 | 0.0e0 m | 3.1e-3 m
        double:1e21 | 0 | 1000000000000000000000
        double:-INF | 0 kg | -Infinity kg
        integer:1 | 0.0.0 | FODF1310
        integer:1 | 0;0;0 | FODF1310
        integer:1 | 0 0 | FODF1310
        integer:1 | none | FODF1310";
    check(table, |cells| text(DecimalFormat::default().format(&value(cells[0]), cells[1])));
}

#[test]
fn declared_decimal_formats() {
    let table = "
        decimal-separator | , | grouping-separator | . | 1.234,50
        decimal-separator | , | XQST0098
        percent | pc | XQST0097
        zero-digit | 1 | XQST0097
        NaN | a | NaN | b | XQST0114";
    check(table, |cells| {
        let format = DecimalFormat::from_properties(cells.chunks(2).map(|pair| (pair[0], pair[1])));
        text(format.and_then(|format| format.format(&value("decimal:1234.5"), "#.##0,00")))
    });
}

#[test]
fn dates() {
    let table = "
        date:2027-01-03 | [FNn], [D1o] [MNn,3-3] '[Y01] | Sunday, 3rd Jan '27
        date:2027-01-03 | [[[W]/[d001]]] | [53/003]
        time:00:05:09.678-03:30 | [h]:[m]:[s].[f01] [PN] [Z] | 12:05:09.67 AM -03:30
        time:12:00:00+02:00 | [Z0] [Z0000] [z] [ZZ] | +2 +0200 GMT+02:00 B
        time:12:00:00Z | [Z00:00t] | Z
        date:2027-09-01 | [FNn,*-5] [MN,4-4] | Wed SEPT
        date:2027-01-03 | [H] | FOFD1350
        date:2027-01-03 | [D | FOFD1340
        date:2027-01-03 | [D,3-2] | FOFD1340
        date:2027-01-03 | [D,99999999999] | FOFD1340";
    check(table, |cells| {
        let Atomic::Moment(moment, kind) = value(cells[0]) else { panic!("not a date") };
        let style =
            DateStyle { language: None, calendar: None, place: None, namespaces: &|_| None };
        text(style.format(moment, kind, cells[1]))
    });
}
