//! The external sort against a stable sort in memory.

use fastrand::Rng;
use xcleave_combiner::{Sorter, SorterBatch};

use crate::support::*;

#[test]
fn records_come_by_key_and_then_in_order_of_arrival() {
    for (seed, budget) in (0..60).zip(BUDGETS.into_iter().cycle()) {
        let (rng, storage) = (&mut Rng::with_seed(seed), storage(budget));
        let stem = vec![*pick(rng, &[0, 0xff]); *pick(rng, &[0, 13, 20])];
        let mut records: Vec<_> = (0..rng.u64(..500))
            .map(|ordinal| {
                let tail: Vec<u8> =
                    (0..rng.u8(..5)).map(|_| *pick(rng, &[0, 1, 16, 0xff])).collect();
                (
                    [&stem[..], &tail].concat(),
                    ordinal,
                    vec![ordinal as u8; *pick(rng, &[0, 3, 3, 900])],
                )
            })
            .collect();
        let mut sorter = Sorter::new(&storage);
        for records in cut(rng, &records) {
            let (mut batch, is_direct) = (SorterBatch::default(), rng.u8(..4) == 0);
            for (key, _, payload) in records {
                if is_direct {
                    sorter.push(key, payload).unwrap()
                } else {
                    batch.push(key, payload)
                }
                if rng.u8(..50) == 0 {
                    batch.seal();
                }
            }
            sorter.absorb(batch).unwrap();
        }
        let mut sorted = sorter.finish().unwrap();
        let next = || {
            sorted
                .next()
                .unwrap()
                .map(|record| (record.key.to_vec(), record.ordinal, record.payload.to_vec()))
        };
        records.sort();
        assert!(std::iter::from_fn(next).eq(records), "seed {seed}");
    }
}

#[test]
fn a_sort_of_many_budgets_stays_in_one_and_spills_each_record_once() {
    const BUDGET: usize = 4 << 20;
    let (rng, storage) = (&mut Rng::with_seed(0), storage(BUDGET));
    let mut sorter = Sorter::new(&storage);
    (0..20_000).for_each(|_| sorter.push(&rng.u32(..).to_be_bytes(), &[0; 2000]).unwrap());
    let mut sorted = sorter.finish().unwrap();
    assert_eq!(std::iter::from_fn(|| sorted.next().unwrap().map(drop)).count(), 20_000);
    assert!(storage.budget().peak() <= BUDGET + BUDGET / 8);
    assert!((30_000_000..41_000_000).contains(&storage.folder().spilled()));
}
