//! A query's values, as items and as columns.

use fastrand::Rng;
use xcleave_dataguide::{Numbers, ValueType};
use xcleave_tables::{RecordShape, Spooled, SpooledShape, ValueMapping};
use xcleave_xquery::output::Output;
use xcleave_xquery::{Atomic, Column, Item, Sequence, Values};

use crate::support::{CSV, FORMATS, apart, result, spooled, table};

const TEXTS: [&str; 5] = ["", "a", "7", "\"é\",\n", "a longer text than most are"];
const INTEGERS: [i64; 5] = [0, -7, 42, 9_007_199_254_740_993, i64::MIN];
const DOUBLES: [f64; 9] = [0.0, -0.0, 1.5, -0.125, 1e-7, 1e21, 0.1 + 0.2, f64::NAN, f64::INFINITY];

/// So many values. `form` chooses their type and `rng` their content, so that one seed gives values that are alike.
fn values(form: &mut Rng, rng: &mut Rng, count: usize, depth: usize) -> Values<'static> {
    fn some<T: Copy>(all: &[T], form: &mut Rng, rng: &mut Rng, count: usize) -> Vec<T> {
        let all = &all[..form.usize(1..=all.len())];
        (0..count).map(|_| all[rng.usize(..all.len())]).collect()
    }
    match form.usize(if depth == 0 { 3..9 } else { 0..4 + 5 * usize::from(depth < 3) }) {
        0 => Values::Strings(some(&TEXTS, form, rng, count)),
        1 => Values::Booleans(some(&[true, false], form, rng, count)),
        2 => Values::Integers(some(&INTEGERS, form, rng, count)),
        3 => Values::Doubles(some(&DOUBLES, form, rng, count)),
        4 => Values::Arrays(Box::new(column(form, rng, count, depth))),
        5 => {
            let mut item = || values(&mut rng.fork(), rng, 1, depth + 1).item(0);
            Values::Items((0..count).map(|_| item()).collect())
        }
        _ => {
            let mut keys = ["a", "b", "value", "A"];
            form.shuffle(&mut keys);
            let keys = keys[..form.usize(1..=4)].iter();
            Values::Maps(keys.map(|&key| (key.into(), column(form, rng, count, depth))).collect())
        }
    }
}

fn column(form: &mut Rng, rng: &mut Rng, rows: usize, depth: usize) -> Column<'static> {
    let most = form.choice([None, None, Some(1), Some(3)]).unwrap();
    let offsets = most.map(|most| {
        let offsets = std::iter::successors(Some(0), |end| Some(end + rng.u32(..=most)));
        Vec::from_iter(offsets.take(rows + 1))
    });
    let count = offsets.as_ref().map_or(rows, |offsets| offsets[rows] as usize);
    Column { offsets, values: values(form, rng, count, depth + 1) }
}

fn add_items(output: &mut Output<'_>, values: &Values<'_>) {
    (0..values.len()).for_each(|index| output.item(&values.item(index)).unwrap());
}

/// A segment for each row is what a sort gives, and is converted a record at a time.
fn add_rows(output: &mut Output<'_>, values: &Values<'_>) {
    for index in 0..values.len() {
        apart(output, |worker| worker.item(&values.item(index)).unwrap());
    }
}

#[test]
fn columns_and_items_give_the_same_bytes_wherever_batches_end() {
    for seed in 0..400 {
        let rng = &mut Rng::with_seed(seed);
        let run = |_| {
            let (mut form, count) = (Rng::with_seed(seed + rng.u64(..8) / 7), rng.usize(..12));
            values(&mut form, rng, count, 0)
        };
        let runs: Vec<_> = (0..4).map(run).collect();
        for &format in FORMATS {
            let by_rows = result(format, 1, |out| runs.iter().for_each(|run| add_rows(out, run)));
            let mixed = result(format, 1, |out| {
                for run in &runs {
                    match rng.usize(..4) {
                        0 => add_items(out, run),
                        1 => apart(out, |worker| worker.values(run).unwrap()),
                        _ => out.values(run).unwrap(),
                    }
                }
            });
            assert!(mixed == by_rows, "{format:?}, seed {seed}: {runs:?}");
        }
    }
}

/// Only some doubles are written out to count their digits. Those decide the scale if the column becomes a decimal.
#[test]
fn a_double_beside_a_long_integer_keeps_all_its_digits() {
    for seed in 0..300 {
        let mut rng = Rng::with_seed(seed);
        let mut double = || format!("{}e{}", rng.u64(..) >> rng.u32(8..64), rng.i32(-12..4));
        let doubles: Vec<f64> = (0..6).map(|_| double().parse().unwrap()).collect();
        let (Spooled { shape: SpooledShape::Values(mapping), .. }, _) =
            spooled(CSV, |out| out.values(&Values::Doubles(doubles.clone())).unwrap())
        else {
            panic!("the records are not values");
        };
        let measure = |&double: &f64| Numbers::DOUBLE.with_value(&Atomic::from(double).to_text());
        let expected = ValueType::Number(doubles.iter().map(measure).reduce(Numbers::and).unwrap());
        assert!(format!("{mapping:?}").contains(&format!("{expected:?}")), "{doubles:?}");
    }
}

#[test]
#[cfg(feature = "parquet")]
fn row_groups_end_at_the_same_records_for_all_batches_and_threads() {
    use parquet::file::reader::{FileReader, SerializedFileReader};
    use parquet::record::RowAccessor;
    use xcleave_tables::RecordFormat::Parquet;

    const ROWS: i64 = 4000;
    let long = "0123456789".repeat(2000);
    let text = |row: i64| &long[..(row * 37 % 20_000) as usize];
    let file = |rows: usize, jobs| {
        let maps = |numbers: &[i64]| {
            let texts = Values::Strings(numbers.iter().map(|&row| text(row)).collect());
            let columns = [("n", Values::Integers(numbers.into())), ("text", texts)];
            let entry = |(key, values): (&str, _)| (key.into(), Column { offsets: None, values });
            Values::Maps(columns.map(entry).into())
        };
        result(Parquet, jobs, |out| {
            for numbers in Vec::from_iter(0..ROWS).chunks(rows) {
                apart(out, |worker| worker.values(&maps(numbers)).unwrap());
            }
        })
    };
    let whole = file(ROWS as usize, 1);
    assert!(file(7, 3) == whole);
    let mut copy = tempfile::tempfile().unwrap();
    std::io::Write::write_all(&mut copy, &whole).unwrap();
    let reader = SerializedFileReader::new(copy).unwrap();
    assert_eq!(reader.num_row_groups(), 2);
    let rows = reader.get_row_iter(None).unwrap().map(Result::unwrap);
    let rows = rows.map(|row| (row.get_long(0).unwrap(), row.get_string(1).unwrap().clone()));
    assert!(rows.eq((0..ROWS).map(|row| (row, text(row).into()))));
}

#[test]
fn a_mapping_that_is_read_back_gives_the_same_table() {
    let map = |key, value| Item::Map([(Atomic::untyped(key), value)].into_iter().collect());
    let inner = map("b", Atomic::integer(7).into());
    let records = [map("a", inner.into()), map("list", Sequence::range(1, 2))];
    let (Spooled { shape: SpooledShape::Values(mapping), blocks, .. }, _) =
        spooled(CSV, |out| records.iter().for_each(|record| out.item(record).unwrap()))
    else {
        panic!("the records are not values");
    };

    let bytes = mapping.to_bytes();
    assert!(ValueMapping::from_bytes(&bytes[..bytes.len() - 1]).is_none());
    let shape = RecordShape::of_values(ValueMapping::from_bytes(&bytes).unwrap());
    assert_eq!(table(shape, blocks, CSV, 1), b"a.b,list\n7,\n,\"[1,2]\"\n");
}
