//! `fn:sort` and `array:sort`.

use std::cmp::Ordering;
use std::mem;

use xcleave_atomic::Comparer;

use super::higher_order::{CALLS, callback};
use super::prelude::*;

const BY_VALUE: &[Reads] = &[Reads::PASSES.union(Reads::VALUE)];

#[rustfmt::skip]
pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("fn:sort($input as item()*, $collation as xs:string?) as item()*", sort_items).reads(BY_VALUE)
        .id(Id::Sort).returns(Returns::Input).optional(1),
    Builtin::new("fn:sort($input as item()*, $collation as xs:string?, $key as function(item()) as xs:anyAtomicType*) as item()*", sort_items)
        .reads(CALLS).id(Id::Sort).returns(Returns::Input),
    Builtin::new("array:sort($array as array(*), $collation as xs:string?) as array(*)", sort_members).reads(BY_VALUE)
        .returns(Returns::Input).optional(1),
    Builtin::new("array:sort($array as array(*), $collation as xs:string?, $key as function(item()*) as xs:anyAtomicType*) as array(*)", sort_members)
        .reads(CALLS).returns(Returns::Input),
];

fn sort_items(cx: &mut Context, args: &Args) -> Result<Sequence> {
    let items = args[0].items()?;
    let order = sorted_indexes(cx, args, items.iter().cloned().map(Sequence::from))?;
    Ok(order.into_iter().map(|index| items[index].clone()).collect())
}

fn sort_members(cx: &mut Context, args: &Args) -> Result<Sequence> {
    let members = args.array(0)?.members();
    let order = sorted_indexes(cx, args, members.iter().cloned())?;
    Ok(Array::from_iter(order.into_iter().map(|index| members[index].clone())).into())
}

fn sorted_indexes(
    cx: &mut Context,
    args: &Args,
    values: impl Iterator<Item = Sequence>,
) -> Result<Vec<usize>> {
    let collation = args.collation(1)?;
    let key_function = (args.len() > 2).then(|| callback(args, 2)).transpose()?;
    let keys = values.map(|value| match key_function {
        Some(function) => cx.call(function, vec![value])?.atomize(),
        None => value.atomize(),
    });
    let keys = keys.collect::<Result<Vec<_>>>()?;
    let comparer = cx.comparer(&collation);
    merge_sort(keys.len(), |left, right| compare_keys(&keys[left], &keys[right], comparer))
}

/// The first values that differ decide, and NaN comes before all others.
fn compare_keys(left: &[Atomic], right: &[Atomic], comparer: Comparer) -> Result<Ordering> {
    for (left, right) in left.iter().zip(right) {
        let order = match comparer.order(left, right) {
            Ok(order) => order.unwrap_or_else(|| right.is_nan().cmp(&left.is_nan())),
            // Values such as QNames have no order, but need none where they are equal.
            Err(_) if comparer.deep_equal(left, right) => Ordering::Equal,
            Err(error) => return Err(error.into()),
        };
        if order.is_ne() {
            return Ok(order);
        }
    }
    Ok(left.len().cmp(&right.len()))
}

/// The indexes below `count` in a stable order.
///
/// The standard library's sorts cannot fail, and may panic on an order that is not total, as that of mixed numbers is.
fn merge_sort(
    count: usize,
    compare: impl Fn(usize, usize) -> Result<Ordering>,
) -> Result<Vec<usize>> {
    let (mut sorted, mut merged) = (Vec::from_iter(0..count), Vec::with_capacity(count));
    let mut run = 1;
    while run < count {
        for pair in sorted.chunks(2 * run) {
            let (mut left, mut right) = pair.split_at(run.min(pair.len()));
            while let (Some(&first), Some(&second)) = (left.first(), right.first()) {
                let lesser = if compare(first, second)?.is_gt() { &mut right } else { &mut left };
                merged.extend(lesser.split_off_first());
            }
            merged.extend(left.iter().chain(right));
        }
        mem::swap(&mut sorted, &mut merged);
        merged.clear();
        run *= 2;
    }
    Ok(sorted)
}
