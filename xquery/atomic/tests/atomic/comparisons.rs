use std::collections::HashSet;

use xcleave_atomic::CompareOp::{Eq, Lt, Ne};
use xcleave_atomic::MapKey;

use crate::{PLAIN, check, text, value};

#[test]
fn value_and_general_comparisons() {
    let table = "
        untypedAtomic:10 | lt | untypedAtomic:9 | true
        untypedAtomic:10 | < | integer:9 | false
        integer:9 | < | untypedAtomic:10 | true
        untypedAtomic:10 | eq | integer:10 | XPTY0004
        untypedAtomic:ten | = | integer:10 | FORG0001
        untypedAtomic:PT1H | < | dayTimeDuration:P1D | true
        double:NaN | ne | double:NaN | true
        decimal:0.1 | eq | float:0.1 | true
        double:0.1 | eq | float:0.1 | false
        decimal:0.5 | lt | integer:100000000000000000000000000000000 | true
        anyURI:a | eq | token:a | true
        duration:P1Y | eq | yearMonthDuration:P12M | true
        duration:P1Y | lt | duration:P2Y | XPTY0004
        time:12:00:00+01:00 | eq | time:11:00:00 | true
        gYear:2020 | lt | gYear:2021 | XPTY0004
        hexBinary:00FF | lt | hexBinary:01 | true";
    check(table, |cells| {
        let (left, right) = (value(cells[0]), value(cells[2]));
        text(match cells[1] {
            "eq" => PLAIN.value(Eq, &left, &right),
            "ne" => PLAIN.value(Ne, &left, &right),
            "lt" => PLAIN.value(Lt, &left, &right),
            "=" => PLAIN.general(Eq, &left, &right),
            _ => PLAIN.general(Lt, &left, &right),
        })
    });
}

#[test]
fn keys_of_maps_and_of_groups() {
    // The result is the number of map keys, then the number of groups.
    let table = "
        integer:3 | double:3 | 1 1
        double:-0 | decimal:0 | 1 1
        float:NaN | double:NaN | 1 1
        decimal:0.1 | double:0.1 | 2 1
        decimal:0.1 | float:0.1 | 2 1
        decimal:0.25 | float:0.25 | 1 1
        integer:9007199254740993 | double:9007199254740992 | 2 1
        integer:100000000000000000000 | float:1e20 | 2 1
        untypedAtomic:a | anyURI:a | 1 1
        integer:100000000000000000000 | double:1e20 | 1 1
        decimal:30.0 | integer:30 | 1 1
        float:INF | double:INF | double:-INF | 2 2
        string:true | boolean:true | 2 2
        date:2024-01-01Z | dateTime:2024-01-01T00:00:00Z | 2 2
        dateTimeStamp:2024-01-01T01:00:00+01:00 | dateTime:2024-01-01T00:00:00Z | 1 1
        string:1 | integer:1 | 2 2
        date:2024-01-01 | date:2024-01-01Z | 2 1
        time:12:00:00+01:00 | time:11:00:00Z | 1 1
        yearMonthDuration:P0M | dayTimeDuration:PT0S | 1 1
        hexBinary:6869 | base64Binary:aGk= | 2 2";
    check(table, |cells| {
        let keys: HashSet<_> = cells.iter().map(|cell| MapKey(value(cell))).collect();
        let texts: HashSet<_> = cells.iter().map(|cell| value(cell).key_text()).collect();
        assert_eq!(texts.len(), keys.len(), "{cells:?}");
        let groups: HashSet<_> = cells.iter().map(|cell| PLAIN.key(&value(cell))).collect();
        format!("{} {}", keys.len(), groups.len())
    });
}
