//! Random values, budgets and batches, and the evaluator as a model.

use std::sync::Arc;

use fastrand::Rng;
use xcleave_atomic::Collation;
use xcleave_combiner::{Budget, Codec, NodeEncoding, SpillFolder, Storage};
use xcleave_xquery::{
    Array, Atomic, CompileOptions, Context, Environment, Inputs, Item, Result, Sequence, compile,
};

/// From one that holds nothing to one that holds everything.
pub const BUDGETS: [usize; 5] = [0, 300, 5_000, 100_000, 1 << 30];

pub const CASE_BLIND: &str =
    "http://www.w3.org/2005/xpath-functions/collation/html-ascii-case-insensitive";

pub const STRINGS: &str = r#"'', 'a', 'A', 'ab', 'aB', 'b', 'é', '1', 'a&#9;', xs:token('a'), xs:anyURI('b'),
    'a key that is longer than a prefix', 'a key that is longer than a prefix too'"#;
pub const UNTYPED: &str =
    "('1', ' 1 ', '1.0', '2', '10', '-0', '0.1', 'NaN', 'INF') ! xs:untypedAtomic(.)";
pub const OTHER_UNTYPED: &str =
    "('a', ' b', 'true', '2020-01-01Z', 'P1D', 'P12M', '0A') ! xs:untypedAtomic(.)";
pub const SMALL_NUMBERS: &str =
    "-1, 0, 1, 2, 10, xs:byte(2), 1.0, 0.5, -0.5, 1e0, -0e0, 0.5e0, xs:float(2),
    xs:double('NaN'), xs:float('NaN'), xs:double('INF'), xs:float('-INF')";
/// Many of these are the same as floats or as doubles.
pub const EXACT_NUMBERS: &str = "0, 1, 1.0, 0.1, -0.1, 0.10000000001, 0.1000000000000000000001, -0.1000000000000000000001,
    0.99999999999999999999, 1.00000000000000000001, 16777216, 16777217, 16777217.0, 9007199254740992, 9007199254740993,
    9007199254740992.5, -9007199254740993, -9007199254740992, 9223372036854775807, 9223372036854775808, 9223372036854775807.5,
    9223372036854775809, 9223372036854776200, 9223372036854775400, -9223372036854775809, -9223372036854775808,
    1.000000000000000000000000000000000000000000001, -0.10000000000000000000000000000000000000000000001,
    xs:integer(string-join((1 to 320) ! '9')), xs:integer(string-join((1 to 321) ! '9'))";
pub const FLOATS: &str = "xs:float(0.1), xs:float(16777216)";
pub const DOUBLES: &str = "0.1e0, 9007199254740992e0";
pub const DATES: &str = "('2020-01-01Z', '2020-01-02+14:00', '2020-01-01-10:00', '1969-12-31Z', '-0044-03-15Z') ! xs:date(.)";
pub const DURATIONS: &str = "('P1D', 'PT24H', '-PT0.5S', 'PT0S') ! xs:dayTimeDuration(.)";
pub const OTHERS: &str = "true(), false(), xs:hexBinary('0A'), xs:hexBinary('0A00'), xs:hexBinary('0A01'), xs:hexBinary(''),
    xs:base64Binary('Cg=='), xs:yearMonthDuration('P1Y'), xs:yearMonthDuration('P0M'), xs:duration('P1D'), xs:gYear('2020Z'),
    xs:time('12:00:00.25+01:00'), xs:time('11:00:00.25Z'), xs:dateTime('2020-01-01T00:00:00Z'),
    xs:dateTimeStamp('2020-01-01T01:00:00+01:00'), QName('u', 'p:a'), QName('u', 'q:a'), QName('', 'a')";

pub fn storage(budget: usize) -> Storage {
    Storage::new(
        Arc::new(SpillFolder::new(None)),
        Budget::new(budget),
        Codec::new(NodeEncoding::Copied),
    )
}

pub fn case_blind() -> Collation {
    Collation::from_uri(CASE_BLIND).unwrap()
}

pub fn evaluate_on(query: &str, context_item: Option<Item>) -> Result<Sequence> {
    let program = Arc::new(compile(query, &CompileOptions::default()).expect(query));
    Context::new(&Environment::new(program, Inputs { context_item, ..Inputs::default() })).run()
}

pub fn evaluate(query: &str) -> Sequence {
    evaluate_on(query, None).expect(query)
}

/// The values of some of the lists above.
pub fn values(lists: &[&str]) -> Vec<Atomic> {
    evaluate(&lists.join(", ")).atomize().unwrap()
}

/// An array with an array for each row.
pub fn as_array(rows: impl Iterator<Item = Vec<Sequence>>) -> Option<Item> {
    Some(rows.map(|row| Sequence::from(Array::from(row))).collect::<Array>().into())
}

pub fn pick<'a, T>(rng: &mut Rng, choices: &'a [T]) -> &'a T {
    &choices[rng.usize(..choices.len())]
}

/// One of the values, or sometimes none.
pub fn optional(rng: &mut Rng, values: &[Atomic]) -> Option<Atomic> {
    (rng.u8(..8) > 0).then(|| pick(rng, values).clone())
}

/// Cuts rows into batches, some of them empty.
pub fn cut<'a, T>(rng: &mut Rng, mut rows: &'a [T]) -> Vec<&'a [T]> {
    let longest = *pick(rng, &[1, 4, 40, 1000]);
    std::iter::from_fn(|| {
        let len = rng.usize(..=longest).min(rows.len());
        (!rows.is_empty()).then(|| rows.split_off(..len).unwrap())
    })
    .collect()
}
