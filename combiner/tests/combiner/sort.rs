//! The sort against the evaluator's `order by`.

use fastrand::Rng;
use xcleave_atomic::{Collation, Timezone};
use xcleave_combiner::{NodeExtent, Sort, SortKey, SortSpec};
use xcleave_xquery::ir::{Direction, EmptyOrder, Span};
use xcleave_xquery::{Atomic, Error, Result, Sequence};

use crate::support::*;

/// The numbers of the rows in sorted order.
fn sort(spec: &SortSpec, rows: &[Vec<Option<Atomic>>], rng: &mut Rng) -> Result<Vec<Atomic>> {
    let (mut sort, mut numbers) = (Sort::new(spec), 1_i64..);
    for rows in cut(rng, rows) {
        let mut batch = spec.batch();
        for (keys, number) in rows.iter().zip(&mut numbers) {
            batch.push(keys, |payload| {
                payload.sequence(&number.into(), NodeExtent::Subtree);
                Ok(())
            })?;
        }
        if rng.bool() {
            batch.seal();
        }
        sort.absorb(batch)?;
    }
    let mut sorted = sort.finish()?;
    Ok(std::iter::from_fn(|| sorted.next_row().unwrap())
        .flat_map(|row| row[0].atomize().unwrap())
        .collect())
}

fn ascending() -> SortKey {
    let (direction, empty) = (Direction::Ascending, EmptyOrder::Least);
    SortKey { direction, empty, collation: Collation::CODEPOINT, span: Span::default() }
}

fn random_key(rng: &mut Rng, column: usize) -> (SortKey, String) {
    let (direction, way) =
        *pick(rng, &[(Direction::Ascending, "ascending"), (Direction::Descending, "descending")]);
    let (empty, place) =
        *pick(rng, &[(EmptyOrder::Least, "least"), (EmptyOrder::Greatest, "greatest")]);
    let uri = pick(
        rng,
        &[
            Collation::CODEPOINT_URI,
            CASE_BLIND,
            "http://www.w3.org/2013/collation/UCA?strength=primary",
        ],
    );
    let key =
        SortKey { direction, empty, collation: Collation::from_uri(uri).unwrap(), ..ascending() };
    (key, format!("$row({}) {way} empty {place} collation '{uri}'", column + 1))
}

#[test]
fn rows_come_as_the_evaluator_orders_them() {
    let (exact, others) = (values(&[EXACT_NUMBERS]), values(&[OTHERS]));
    // The usual values of a column, and those of which it has one, which changes how all compare.
    let kinds = [
        (values(&[STRINGS, UNTYPED]), vec![]),
        (values(&[SMALL_NUMBERS]), vec![]),
        (values(&[DATES]), vec![]),
        (values(&[DURATIONS]), vec![]),
        (others[2..6].to_vec(), vec![]),
        (others[..2].to_vec(), others.clone()),
        (others[15..].to_vec(), vec![]),
        (exact.clone(), vec![]),
        (exact.clone(), values(&[FLOATS])),
        (exact.clone(), values(&[DOUBLES])),
        (exact[1..8].to_vec(), values(&[FLOATS, DOUBLES])),
    ];
    for seed in 0..400 {
        let rng = &mut Rng::with_seed(seed);
        let columns: Vec<_> = (0..rng.usize(1..=3)).map(|_| pick(rng, &kinds)).collect();
        let mut rows: Vec<Vec<_>> = (0..*pick(rng, &[1, 5, 60, 150]))
            .map(|_| columns.iter().map(|(usual, _)| optional(rng, usual)).collect())
            .collect();
        for (column, (_, rare)) in
            columns.iter().enumerate().filter(|(_, (_, rare))| !rare.is_empty())
        {
            let row = rng.usize(..rows.len());
            rows[row][column] = optional(rng, rare);
        }
        let (keys, clauses): (Vec<_>, Vec<_>) =
            (0..columns.len()).map(|column| random_key(rng, column)).unzip();
        let limit =
            *pick(rng, &[None, None, Some(0), Some(1), Some(4), Some(25), Some(usize::MAX)]);

        let query =
            format!("for $row at $n in ?* stable order by {} return $n", clauses.join(", "));
        let array =
            as_array(rows.iter().map(|row| row.iter().cloned().map(Sequence::from).collect()));
        let expected = evaluate_on(&query, array)
            .and_then(|all| all.slice(..limit.unwrap_or(usize::MAX)).atomize());
        let spec = SortSpec::new(&storage(*pick(rng, &BUDGETS)), keys, Timezone::UTC, limit);
        let shown = |error: Error| error.to_string();
        assert_eq!(sort(&spec, &rows, rng).map_err(shown), expected.map_err(shown), "seed {seed}");
    }
}

#[test]
fn a_short_head_spills_nothing_whatever_the_order_of_the_rows() {
    let orders: [fn(i64) -> Atomic; 3] =
        [Atomic::integer, |n| (-n).into(), |_| (1_i64 << 60).into()];
    for order in orders {
        let storage = storage(100_000);
        let rows: Vec<_> = (0..5000).map(|n| vec![Some(order(n))]).collect();
        let spec = SortSpec::new(&storage, vec![ascending()], Timezone::UTC, Some(3));
        assert_eq!(sort(&spec, &rows, &mut Rng::with_seed(0)).unwrap().len(), 3);
        assert_eq!(storage.folder().spilled(), 0);
    }
}

#[test]
fn payloads_beyond_the_head_are_not_written_and_failed_ones_are_left_out() {
    let spec = SortSpec::new(&storage(1 << 20), vec![ascending()], Timezone::UTC, Some(2));
    let (mut sort, mut batch, mut written) = (Sort::new(&spec), spec.batch(), 0);
    for number in 0..200_u8 {
        let outcome = batch.push(&[Some(i64::from(number).into())], |payload| {
            written += 1;
            payload.bytes().push(number);
            if number == 1 { Err(Error::new("FOER0000", "")) } else { Ok(()) }
        });
        assert_eq!(outcome.is_err(), number == 1);
    }
    assert!(written < 30);
    sort.absorb(batch).unwrap();
    let mut sorted = sort.finish().unwrap();
    assert_eq!(
        Vec::from_iter(std::iter::from_fn(|| sorted.next_bytes().unwrap().map(<[u8]>::to_vec))),
        [[0], [2]]
    );
}
