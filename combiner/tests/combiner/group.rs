//! The grouping against the evaluator's `group by` and aggregate functions.

use fastrand::Rng;
use xcleave_atomic::{Collation, Timezone};
use xcleave_combiner::{Aggregate, GroupColumn, GroupRow, GroupSpec, Grouping, NodeExtent};
use xcleave_xquery::{Array, Atomic, Error, Item, Result, Sequence};

use crate::support::*;

/// Its keys, and its value in all columns.
type Row = (Vec<Option<Atomic>>, Result<Sequence>);

fn group(spec: &GroupSpec, rows: &[Row], rng: &mut Rng) -> impl Iterator<Item = GroupRow> + use<> {
    let mut group = Grouping::new(spec);
    for rows in cut(rng, rows) {
        let mut batch = spec.batch();
        rows.iter().for_each(|(keys, value)| batch.push(keys, std::iter::repeat(value.clone())));
        group.absorb(batch).unwrap();
    }
    let mut groups = group.finish().unwrap();
    std::iter::from_fn(move || groups.next().unwrap())
}

/// The groups as arrays of their keys and results, with the code of an error in place of a result.
fn shown(groups: impl Iterator<Item = GroupRow>) -> String {
    let result = |column: Result<Aggregate>| match column {
        Ok(aggregate) => aggregate.into_sequence().unwrap(),
        Err(error) => error.code().unwrap().clone().into(),
    };
    let array = |row: GroupRow| {
        row.keys
            .into_iter()
            .map(Sequence::from)
            .chain(row.columns.into_iter().map(result))
            .collect::<Array>()
    };
    format!("{:?}", groups.map(array).collect::<Sequence>())
}

#[test]
fn groups_are_those_of_the_evaluator() {
    let key_kinds = [
        values(&[STRINGS, UNTYPED]),
        values(&[SMALL_NUMBERS, "0.1, 0.1e0, 1 div 3, 1e0 div 3"]),
        values(&[EXACT_NUMBERS]),
        values(&[DATES, DURATIONS, OTHERS, "1, '1'"]),
    ];
    let operand_kinds = [
        "1e16, -1e16, 0.1e0, 1, 3, 0.3, xs:float(0.1), <a>0.7</a>, [1, xs:untypedAtomic('2')]",
        "1, 1.0, xs:byte(1), 9223372036854775807, 0.5",
        "1, 2, 3, 4, 5, 6, <a>x</a>, 'a', <!--1-->, map {}",
        SMALL_NUMBERS,
        STRINGS,
        DURATIONS,
    ]
    .map(|query| evaluate(query).into_vec().unwrap());
    let column_kinds = [
        (GroupColumn::Count, "count($v)".into()),
        (GroupColumn::Sum, "sum($v)".into()),
        (GroupColumn::Avg, "avg($v)".into()),
        (GroupColumn::Min(Collation::CODEPOINT), "min($v)".into()),
        (GroupColumn::Max(case_blind()), format!("max($v, '{CASE_BLIND}')")),
        (GroupColumn::Items(NodeExtent::Subtree), "$v".into()),
    ];
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let (kinds, operands) =
            ([pick(rng, &key_kinds), pick(rng, &key_kinds)], pick(rng, &operand_kinds));
        let rows: Vec<Row> = (0..*pick(rng, &[0, 5, 120]))
            .map(|_| {
                let keys = vec![optional(rng, kinds[0]), optional(rng, &kinds[1][..2])];
                (keys, Ok((0..rng.u8(..3)).map(|_| pick(rng, operands).clone()).collect()))
            })
            .collect();
        let (columns, calls): (Vec<_>, Vec<String>) =
            (0..rng.u8(..4)).map(|_| pick(rng, &column_kinds).clone()).unzip();

        let results: String = calls
            .iter()
            .map(|call| format!(", try {{ {call} }} catch * {{ $err:code }}"))
            .collect();
        let query = format!(
            "for $row in ?* let $v := $row(3) group by $a := $row(1) collation '{CASE_BLIND}', $b := $row(2) return [$a, $b{results}]"
        );
        let members = |(keys, value): &Row| {
            keys.iter().cloned().map(Sequence::from).chain(value.clone()).collect()
        };
        let expected = evaluate_on(&query, as_array(rows.iter().map(members))).unwrap();
        let collations = vec![case_blind(), Collation::CODEPOINT];
        let spec =
            GroupSpec::new(&storage(*pick(rng, &BUDGETS)), collations, columns, Timezone::UTC);
        assert_eq!(
            shown(group(&spec, &rows, rng)),
            format!("{expected:?}"),
            "seed {seed}: {query}"
        );
    }
}

#[test]
fn keys_whose_equality_is_intransitive_group_alike_for_all_batches_and_budgets() {
    let (rng, keys) = (&mut Rng::with_seed(0), values(&[EXACT_NUMBERS, FLOATS, DOUBLES]));
    for _ in 0..10 {
        let rows: Vec<Row> =
            (0..80_i64).map(|row| (vec![optional(rng, &keys)], Ok(row.into()))).collect();
        let results = BUDGETS.map(|budget| {
            let columns = vec![GroupColumn::Count, GroupColumn::Items(NodeExtent::Subtree)];
            let spec = GroupSpec::new(
                &storage(budget),
                vec![Collation::CODEPOINT],
                columns,
                Timezone::UTC,
            );
            shown(group(&spec, &rows, rng))
        });
        assert!(results.iter().all(|result| *result == results[0]));
    }
}

#[test]
fn the_first_error_of_a_column_is_its_result() {
    let failure = |message| Err(Error::new("FOER0000", message));
    let rows =
        [(1, Ok("a".into())), (2, Ok(5_i64.into())), (1, failure("first")), (1, failure("second"))];
    let rows = rows.map(|(key, value)| (vec![Some(Atomic::integer(key))], value));
    for budget in BUDGETS {
        let columns =
            vec![GroupColumn::Sum, GroupColumn::Count, GroupColumn::Items(NodeExtent::Subtree)];
        let spec =
            GroupSpec::new(&storage(budget), vec![Collation::CODEPOINT], columns, Timezone::UTC);
        let groups: Vec<_> = group(&spec, &rows, &mut Rng::with_seed(0)).collect();
        let errors: Vec<_> =
            groups[0].columns.iter().map(|column| column.as_ref().err().unwrap()).collect();
        assert!(
            errors[0].is("FORG0006")
                && errors[1].message() == "first"
                && errors[2].message() == "first"
        );
        assert!(groups.len() == 2 && groups[1].columns.iter().all(Result::is_ok));
    }
}

#[test]
fn many_groups_and_huge_groups_stay_within_the_budget() {
    const BUDGET: usize = 200_000;
    const ROWS: i64 = 10_000;
    let text = |row: i64| format!("{row:0100}");
    for group_count in [2, ROWS] {
        let storage = storage(BUDGET);
        let rows: Vec<Row> = (0..ROWS)
            .map(|row| (vec![Some((row % group_count).into())], Ok(text(row).into())))
            .collect();
        let spec = GroupSpec::new(
            &storage,
            vec![Collation::CODEPOINT],
            vec![GroupColumn::Items(NodeExtent::Subtree)],
            Timezone::UTC,
        );
        let mut firsts = 0..group_count;
        for group in group(&spec, &rows, &mut Rng::with_seed(0)) {
            let Ok(Aggregate::Items(items)) = &group.columns[0] else { panic!("expected items") };
            let found = items
                .iter()
                .map(|item: Result<Item>| item.unwrap().string_value().unwrap().into_owned());
            assert!(
                found.eq((firsts.next().unwrap()..ROWS).step_by(group_count as usize).map(text))
            );
            assert_eq!(items.len() as i64, ROWS / group_count);
        }
        assert!(firsts.is_empty() && storage.budget().peak() <= BUDGET + BUDGET / 4);
    }
}
