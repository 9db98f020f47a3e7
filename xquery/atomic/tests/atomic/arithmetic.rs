use xcleave_atomic::ArithmeticOp::{Add, Divide, IntegerDivide, Modulo, Multiply, Subtract};
use xcleave_atomic::{Rounding, Timezone};

use crate::{check, typed, value};

#[test]
fn operators() {
    let table = "
        byte:100 | + | byte:100 | integer:200
        integer:9223372036854775807 | + | integer:1 | integer:9223372036854775808
        integer:-9223372036854775808 | idiv | integer:-1 | integer:9223372036854775808
        integer:-9223372036854775808 | mod | integer:-1 | integer:0
        integer:2 | div | integer:3 | decimal:0.666666666666666667
        integer:100000000000000000000 | div | integer:8 | decimal:12500000000000000000
        integer:100000000000000000000 | * | decimal:0.25 | decimal:25000000000000000000
        integer:1 | div | integer:0 | FOAR0001
        decimal:0.1 | + | decimal:0.2 | decimal:0.3
        decimal:-7.5 | mod | integer:2 | decimal:-1.5
        decimal:-7.5 | idiv | decimal:0.2 | integer:-37
        decimal:1.00000000000000000001 | * | decimal:1.00000000000000000001 | decimal:1.0000000000000000000200000000000000000001
        decimal:100000000000000000000 | - | decimal:0.00000000000000000001 | decimal:99999999999999999999.99999999999999999999
        integer:1 | div | integer:-4000000000000000000000 | decimal:-0.00000000000000000000025
        decimal:0.01 | div | integer:3 | decimal:0.00333333333333333333
        float:1.5 | * | decimal:2 | float:3
        untypedAtomic:1 | div | integer:0 | double:INF
        double:INF | idiv | integer:2 | FOAR0002
        string:1 | + | integer:1 | XPTY0004
        date:2024-01-31 | + | yearMonthDuration:P1M | date:2024-02-29
        date:2024-03-01 | - | dayTimeDuration:PT1S | date:2024-02-29
        date:0001-01-01 | - | date:-0001-01-01 | dayTimeDuration:P731D
        date:2147483647-12-31 | + | dayTimeDuration:P1D | FODT0001
        dayTimeDuration:PT2H | + | time:23:00:00Z | time:01:00:00Z
        dateTime:2024-01-01T00:00:00+02:00 | - | dateTime:2024-01-01T00:00:00 | dayTimeDuration:-PT2H
        double:0.1 | * | dayTimeDuration:P1000D | dayTimeDuration:P100D
        yearMonthDuration:P5M | div | integer:-2 | yearMonthDuration:-P2M
        dayTimeDuration:P1D | div | dayTimeDuration:PT16H | decimal:1.5
        dayTimeDuration:P1D | div | integer:0 | FODT0002
        dayTimeDuration:P1D | * | double:NaN | FOCA0005
        duration:P1D | + | duration:P1D | XPTY0004";
    check(table, |cells| {
        let operators = [Add, Subtract, Multiply, Divide, IntegerDivide, Modulo];
        let op = operators.into_iter().find(|op| op.to_string() == cells[1]).unwrap();
        typed(op.apply(&value(cells[0]), &value(cells[2]), Timezone::UTC))
    });
}

#[test]
fn endless_squaring_is_an_error() {
    let square = |number, _| Multiply.apply(&number, &number, Timezone::UTC);
    assert_eq!(
        typed((0..64).try_fold(value("decimal:0.1"), square).map(|_| true.into())),
        "FOAR0002"
    );
}

#[test]
fn rounding() {
    let table = "
        double:-2.5 | 0 | up | double:-2
        double:-0.3 | 0 | up | double:-0
        double:0.49999999999999994 | 0 | up | double:0
        double:2.5 | 0 | even | double:2
        double:1.005 | 2 | up | double:1
        double:0.125 | 2 | up | double:0.13
        double:19.996 | 2 | up | double:20
        float:0.125 | 2 | even | float:0.12
        decimal:-1.25 | 1 | up | decimal:-1.2
        decimal:950.5 | -2 | even | decimal:1000
        short:250 | -2 | even | integer:200
        integer:5 | -9223372036854775808 | up | integer:0
        decimal:-1.25 | 0 | floor | decimal:-2
        decimal:-1.25 | 0 | ceiling | decimal:-1
        decimal:0.000001 | 0 | ceiling | decimal:1
        double:1.5 | 9223372036854775807 | up | double:1.5";
    check(table, |cells| {
        let mode = match cells[2] {
            "up" => Rounding::HalfUp,
            "even" => Rounding::HalfEven,
            "floor" => Rounding::Floor,
            _ => Rounding::Ceiling,
        };
        typed(value(cells[0]).round(cells[1].parse().unwrap(), mode))
    });
}
