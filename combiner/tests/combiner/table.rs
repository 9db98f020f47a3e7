//! Tables and queues against vectors.

use std::collections::VecDeque;

use fastrand::Rng;
use xcleave_combiner::{Fifo, NodeExtent, RowTable, Storage, TableBatch};
use xcleave_xquery::Sequence;

use crate::support::*;

fn texts(rng: &mut Rng) -> Vec<String> {
    (0..300).map(|row| row.to_string().repeat(*pick(rng, &[0, 1, 3, 50, 700]))).collect()
}

fn batch(storage: &Storage, rows: &[String]) -> TableBatch {
    let mut batch = TableBatch::new(storage);
    rows.iter().for_each(|row| batch.push(&row.as_str().into(), NodeExtent::Subtree));
    batch
}

fn text(row: Sequence) -> String {
    row.single().unwrap().string_value().unwrap().into()
}

#[test]
fn a_table_is_read_while_it_grows_and_then_from_many_threads() {
    for (seed, budget) in (0..15).zip(BUDGETS.into_iter().cycle()) {
        let (rng, storage) = (&mut Rng::with_seed(seed), storage(budget));
        let (rows, mut table) = (texts(rng), RowTable::new(&storage));
        let (mut cursor, mut seen) = (table.cursor(0).unwrap(), Vec::new());
        for rows in cut(rng, &rows) {
            table.absorb(batch(&storage, rows)).unwrap();
            seen.extend(
                std::iter::from_fn(|| cursor.next(&table).unwrap()).map(text).take(rng.usize(..9)),
            );
        }
        seen.extend(std::iter::from_fn(|| cursor.next(&table).unwrap()).map(text));
        assert_eq!((&seen, table.len()), (&rows, 300));
        assert_eq!(storage.folder().spilled() > 0, budget < 1 << 30);

        let read = || {
            let decoder = &mut storage.decoder();
            for (number, row) in rows.iter().enumerate().rev() {
                assert_eq!(text(table.get(number as u64, decoder).unwrap()), *row);
                assert_eq!(
                    text(table.cursor(number as u64).unwrap().next(&table).unwrap().unwrap()),
                    *row
                );
            }
        };
        std::thread::scope(|scope| drop([scope.spawn(read), scope.spawn(read)]));
        drop(table);
        assert_eq!(storage.budget().used(), 0);
    }
}

#[test]
fn a_queue_gives_its_rows_in_order() {
    for (seed, budget) in (0..30).zip(BUDGETS.into_iter().cycle()) {
        let (rng, storage) = (&mut Rng::with_seed(seed), storage(budget));
        let (rows, mut fifo, mut model) = (texts(rng), Fifo::new(&storage), VecDeque::new());
        for rows in cut(rng, &rows) {
            fifo.absorb(batch(&storage, rows)).unwrap();
            model.extend(rows.iter().cloned());
            for _ in 0..rng.usize(..=3 * rows.len()) {
                assert_eq!(fifo.pop().unwrap().map(text), model.pop_front());
            }
            assert_eq!(fifo.is_empty(), model.is_empty());
        }
    }
}
