use xcleave_atomic::{Atomic, AtomicType, Moment, parse_double};

use crate::{check, kind, text, typed, value};

#[test]
fn text_reads_and_prints_canonically() {
    let table = "
        double | 12.50 | 12.5
        double | 999999 | 999999
        double | 1000000 | 1.0E6
        double | .000001 | 0.000001
        double | 0.00000025 | 2.5E-7
        double | -0 | -0
        double | +INF | INF
        double | inf | FORG0001
        double | 1e | FORG0001
        float | 0.1 | 0.1
        float | 1e39 | INF
        decimal | -0.0500 | -0.05
        decimal | -0.0 | 0
        decimal | . | FORG0001
        decimal | 1e2 | FORG0001
        decimal | -0.9999999999999999999999999999999999999999990 | -0.999999999999999999999999999999999999999999
        integer | +007 | 7
        integer | -9223372036854775809 | -9223372036854775809
        integer | 1_000 | FORG0001
        integer | - | FORG0001
        byte | 128 | FORG0001
        unsignedLong | 18446744073709551615 | 18446744073709551615
        unsignedLong | 18446744073709551616 | FORG0001
        duration | -P14MT36H0.50S | -P1Y2M1DT12H0.5S
        duration | P | FORG0001
        duration | P1DT | FORG0001
        yearMonthDuration | P0Y | P0M
        yearMonthDuration | P1D | FORG0001
        dayTimeDuration | P99999999999999999999D | FODT0002
        dateTime | 2023-12-31T24:00:00-00:00 | 2024-01-01T00:00:00Z
        dateTimeStamp | 2023-12-31T10:00:00 | FORG0001
        date | 1900-02-29 | FORG0001
        date | -0044-03-15+14:00 | -0044-03-15+14:00
        date | 02024-01-01 | FORG0001
        date | 99999999999-01-01 | FODT0001
        time | 07:08:09.1200 | 07:08:09.12
        time | 07:08:09+14:01 | FORG0001
        gMonthDay | --02-29 | --02-29
        gDay | ---31-05:00 | ---31-05:00
        gYear | 2024-05:00 | 2024-05:00
        hexBinary | 0aF1 | 0AF1
        hexBinary | 0aF | FORG0001
        base64Binary | aG k= | aGk=
        base64Binary | aGl= | FORG0001
        token | a   b | a b
        language | de-CH-1996 | de-CH-1996
        NCName | a:b | FORG0001
        QName | p:x | FONS0004";
    check(table, |cells| text(Atomic::parse(cells[1], kind(cells[0]))));
}

#[test]
fn values_cast_between_types() {
    let table = "
        double:-2.9 | integer | integer:-2
        double:1e19 | integer | integer:10000000000000000000
        double:NaN | integer | FOCA0002
        double:0.375 | decimal | decimal:0.375
        float:0.1 | decimal | decimal:0.100000001490116119384765625
        double:1e40 | decimal | decimal:10000000000000000303786028427003666890752
        double:INF | decimal | FOCA0002
        decimal:300.7 | unsignedByte | FORG0001
        boolean:true | float | float:1
        double:NaN | boolean | boolean:false
        short:4 | numeric | short:4
        integer:4 | NCName | FORG0001
        duration:P1Y2D | dayTimeDuration | dayTimeDuration:P2D
        dateTime:2024-05-06T07:08:09Z | gMonthDay | gMonthDay:--05-06Z
        date:2024-05-06 | time | XPTY0004
        hexBinary:6869 | base64Binary | base64Binary:aGk=
        anyURI:1 | integer | XPTY0004";
    check(table, |cells| typed(value(cells[0]).cast(kind(cells[1]))));
}

#[test]
fn doubles_read_back_as_printed() {
    let mut bits = 0x2545_f491_4f6c_dd1d_u64;
    for _ in 0..2000 {
        bits = bits.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        for number in [f64::from_bits(bits), (bits >> 30) as f64 / 1e7] {
            let read = parse_double(&Atomic::Double(number).to_text()).unwrap();
            let exact = Atomic::Double(number).as_decimal().map_or(number, |exact| exact.to_f64());
            assert!(exact == number || number.is_nan(), "{number:e}");
            assert!(read == number || number.is_nan(), "{number:e}");
        }
    }
}

#[test]
fn type_families_agree_with_derivation() {
    for &own in AtomicType::ALL.iter().filter(|own| **own != AtomicType::Error) {
        assert_eq!(own.is_integer(), own.is_subtype_of(AtomicType::Integer), "{own}");
        assert_eq!(own.is_string(), own.is_subtype_of(AtomicType::String), "{own}");
        assert_eq!(own.is_duration(), own.is_subtype_of(AtomicType::Duration), "{own}");
    }
}

#[test]
fn mail_dates_are_read() {
    let table = "
        Sun, 20 Dec 2026 06:30:15 GMT | 2026-12-20T06:30:15Z
        sunday 20-dec-26 6:30 est | 1926-12-20T06:30:00-05:00
        Dec 20 06:30:15.5 +0530 (UT) 2026 | 2026-12-20T06:30:15.5+05:30
        30 Feb 2026 06:30 | FORG0010
        20 Dec 2026 06:30 +15 | FORG0010";
    check(table, |cells| {
        text(
            Moment::parse_ietf(cells[0]).map(|moment| Atomic::Moment(moment, AtomicType::DateTime)),
        )
    });
}
