use xcleave_atomic::{Extreme, Sum};

use crate::{PLAIN, check, typed, value};

#[test]
fn folds() {
    let table = "
        sum | integer:1 | decimal:0.5 | untypedAtomic:2 | double:3.5
        sum | byte:7 | byte:7
        sum | double:1e16 | double:1 | double:-1e16 | double:0
        sum | string:1 | FORG0006
        sum | dayTimeDuration:P1D | yearMonthDuration:P1M | FORG0006
        avg | integer:1 | integer:2 | decimal:1.5
        avg | dayTimeDuration:P1D | dayTimeDuration:P2D | dayTimeDuration:P1DT12H
        max | integer:5 | float:2 | float:5
        max | double:1 | double:NaN | integer:3 | double:NaN
        min | short:1 | decimal:2 | short:1
        min | anyURI:a | string:b | string:a
        min | gYear:2020 | FORG0006
        max | untypedAtomic:1 | string:a | FORG0006";
    check(table, |cells| {
        let mut values = cells[1..].iter().map(|cell| value(cell));
        let mut sum = Sum::default();
        let mut extreme = if cells[0] == "min" { Extreme::min() } else { Extreme::max() };
        let result = match cells[0] {
            "sum" => values.try_for_each(|value| sum.push(&value)).map(|()| sum.finish()),
            "avg" => values.try_for_each(|value| sum.push(&value)).and_then(|()| sum.average()),
            _ => {
                values.try_for_each(|value| extreme.push(&value, PLAIN)).map(|()| extreme.finish())
            }
        };
        typed(result.map(Option::unwrap))
    });
}
