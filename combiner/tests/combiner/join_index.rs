//! The index against a comparison of every row.

use fastrand::Rng;
use xcleave_atomic::{Collation, CompareOp, Comparer, Timezone};
use xcleave_combiner::{ComparisonKind, IndexSpec, JoinCondition, JoinIndex, Matches, NodeExtent};
use xcleave_xquery::Atomic;

use crate::support::*;

/// The key for each condition.
type Row = Vec<Option<Vec<Atomic>>>;

/// The value of a predicate, or `None` if some way to evaluate it raises an error.
type Truth = Option<bool>;

fn build(budget: usize, conditions: &[JoinCondition], rows: &[Row], rng: &mut Rng) -> JoinIndex {
    let spec = IndexSpec::new(&storage(budget), conditions.to_vec(), Timezone::UTC);
    let (mut index, mut numbers) = (JoinIndex::new(&spec), 0_i64..);
    for rows in cut(rng, rows) {
        let mut batch = spec.batch();
        for (row, number) in rows.iter().zip(&mut numbers) {
            batch.push(row.iter().map(Option::as_ref), |payload| {
                payload.sequence(&number.into(), NodeExtent::Subtree)
            });
        }
        index.absorb(batch).unwrap();
    }
    index
}

fn compare(condition: &JoinCondition, key: Option<&[Atomic]>, probe: &[Atomic]) -> Truth {
    let (key, comparer) =
        (key?, Comparer { collation: &condition.collation, timezone: Timezone::UTC });
    let mut pairs = key.iter().flat_map(|left| probe.iter().map(move |right| (left, right)));
    match condition.kind {
        ComparisonKind::Value if key.len() > 1 || probe.len() > 1 => None,
        ComparisonKind::Value => {
            pairs.try_fold(false, |_, (left, right)| comparer.value(condition.op, left, right).ok())
        }
        ComparisonKind::General => pairs.try_fold(false, |any, (left, right)| {
            Some(comparer.general(condition.op, left, right).ok()? || any)
        }),
    }
}

fn some(rng: &mut Rng, values: &[Atomic], most: usize) -> Vec<Atomic> {
    (0..rng.usize(1..=most)).filter_map(|_| optional(rng, values)).collect()
}

struct Case<'a> {
    index: &'a JoinIndex,
    conditions: &'a [JoinCondition],
    rows: &'a [Row],
    /// The values to probe each condition with.
    probes: Vec<&'a [Atomic]>,
}

impl<'a> Case<'a> {
    /// The matches of a random predicate, and its truth for each row.
    fn predicate(&self, rng: &mut Rng, depth: u32) -> (Matches<'a>, Vec<Truth>) {
        if rng.u8(..20) == 0 {
            return (self.index.all_in_doubt(), vec![None; self.rows.len()]);
        }
        if depth == 0 || rng.bool() {
            let number = rng.usize(..self.conditions.len());
            let most = *pick(rng, &[1, 1, 3]);
            let probe = some(rng, self.probes[number], most);
            let truth =
                |row: &Row| compare(&self.conditions[number], row[number].as_deref(), &probe);
            return (
                self.index.probe(number, &probe).unwrap(),
                self.rows.iter().map(truth).collect(),
            );
        }
        let ((left, lefts), (right, rights)) =
            (self.predicate(rng, depth - 1), self.predicate(rng, depth - 1));
        let pairs = lefts.into_iter().zip(rights);
        if rng.bool() {
            (left.and(right), pairs.map(|(left, right)| if left? { right } else { left }).collect())
        } else {
            (left.or(right), pairs.map(|(left, right)| Some(left? | right?)).collect())
        }
    }
}

#[test]
fn matches_are_the_rows_that_hold_or_may_fail() {
    use CompareOp::{Eq, Ge, Gt, Le, Lt};
    let numbers = values(&[SMALL_NUMBERS, EXACT_NUMBERS, FLOATS, DOUBLES, UNTYPED]);
    let mut mixed =
        values(&[STRINGS, UNTYPED, OTHER_UNTYPED, SMALL_NUMBERS, DATES, DURATIONS, OTHERS]);
    let with_names = values(&[OTHERS, DURATIONS]);
    mixed.retain(|value| value.as_qname().is_none());
    let (dates, texts) =
        (values(&[DATES, "xs:untypedAtomic('2020-01-01Z')"]), values(&[STRINGS, OTHER_UNTYPED]));
    let kinds =
        [numbers, values(&[EXACT_NUMBERS]), values(&["1, 2"]), texts, dates, mixed, with_names];
    let mut exact_count = 0;
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let conditions = [(); 2].map(|()| JoinCondition {
            op: *pick(rng, &[Eq, Eq, Eq, Lt, Le, Gt, Ge]),
            kind: *pick(
                rng,
                &[ComparisonKind::General, ComparisonKind::General, ComparisonKind::Value],
            ),
            collation: pick(rng, &[Collation::CODEPOINT, case_blind()]).clone(),
        });
        let probes = vec![pick(rng, &kinds).as_slice(), pick(rng, &kinds).as_slice()];
        let (most, failures) = (*pick(rng, &[1, 1, 3]), *pick(rng, &[0, 0, 0, 5]));
        let rows: Vec<Row> = (0..*pick(rng, &[0, 3, 30, 200]))
            .map(|_| {
                probes
                    .iter()
                    .map(|values| (rng.u8(..100) >= failures).then(|| some(rng, values, most)))
                    .collect()
            })
            .collect();
        let index = build(*pick(rng, &BUDGETS), &conditions, &rows, rng);
        let case = Case { index: &index, conditions: &conditions, rows: &rows, probes };
        for _ in 0..12 {
            let (matches, truths) = case.predicate(rng, 2);
            let expected: Vec<_> = (0..)
                .zip(&truths)
                .filter(|(_, truth)| **truth != Some(false))
                .map(|(row, _)| row)
                .collect();
            assert_eq!(Vec::from_iter(matches.rows().unwrap()), expected, "seed {seed}");
            assert_eq!(
                (matches.count().unwrap(), matches.is_empty().unwrap()),
                (expected.len() as u64, expected.is_empty())
            );
            assert!(!matches.is_exact() || !truths.contains(&None), "seed {seed}");
            exact_count += usize::from(matches.is_exact() && !expected.is_empty());
            let mut cursor = matches.into_cursor();
            let read = std::iter::from_fn(|| cursor.next_row().unwrap());
            assert_eq!(Vec::from_iter(read), expected, "seed {seed}");
        }
    }
    assert!(exact_count > 300);
}

fn general(op: CompareOp) -> JoinCondition {
    JoinCondition { op, kind: ComparisonKind::General, collation: Collation::CODEPOINT }
}

#[test]
fn what_the_index_cannot_decide_is_in_doubt() {
    let rows = [Atomic::untyped("a"), Atomic::untyped("b")].map(|key| vec![Some(vec![key]); 2]);
    let index =
        build(0, &[general(CompareOp::Eq), general(CompareOp::Ne)], &rows, &mut Rng::with_seed(0));
    for (condition, probe) in [(0, "QName('u', 'a')"), (1, "'a'")] {
        let matches = index.probe(condition, &values(&[probe])).unwrap();
        assert_eq!((matches.is_exact(), matches.count().unwrap()), (false, 2));
    }
}

#[test]
fn threads_probe_one_index_in_several_domains() {
    const ROWS: u64 = 3000;
    let rows: Vec<Row> =
        (0..ROWS).map(|row| vec![Some(vec![Atomic::untyped(row.to_string())]); 2]).collect();
    for budget in [20_000, 1 << 30] {
        let index = build(
            budget,
            &[general(CompareOp::Eq), general(CompareOp::Lt)],
            &rows,
            &mut Rng::with_seed(0),
        );
        let probe = || {
            for row in (0..ROWS).step_by(37) {
                let equal = index.probe(0, &[row.to_string().into()]).unwrap();
                let less = |bound: u64| index.probe(1, &[(bound as f64).into()]).unwrap();
                assert_eq!((less(row).is_exact(), less(row).count().unwrap()), (true, row));
                assert_eq!(Vec::from_iter(less(row + 1).and(equal).rows().unwrap()), [row]);
                let stored = index.table().get(row, &mut storage(0).decoder()).unwrap();
                assert_eq!(stored.atomize().unwrap(), [Atomic::integer(row as i64)]);
            }
        };
        std::thread::scope(|scope| drop([scope.spawn(probe), scope.spawn(probe)]));
    }
}
