//! The functions in the `array` namespace, apart from `array:sort`.

use super::higher_order::{CALLS, callback};
use super::prelude::*;

const PASSES: &[Reads] = &[Reads::PASSES];
const STORES: &[Reads] = &[Reads::PASSES, Reads::ESCAPES, Reads::ESCAPES];
const UNWRAPS: &[Reads] = &[Reads::ESCAPES];

#[rustfmt::skip]
pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("array:size($array as array(*)) as xs:integer", |_, args| Ok(args.array(0)?.len().into())).reads(&[Reads::NOTHING]),
    Builtin::new("array:get($array as array(*), $position as xs:integer) as item()*", get).reads(UNWRAPS),
    Builtin::new("array:put($array as array(*), $position as xs:integer, $member as item()*) as array(*)", put).reads(STORES),
    Builtin::fold("array:append($array as array(*), $appendage as item()*) as array(*)", append).reads(STORES),
    Builtin::new("array:subarray($array as array(*), $start as xs:integer, $length as xs:integer) as array(*)", subarray).reads(PASSES)
        .returns(Returns::Input).optional(1),
    Builtin::new("array:remove($array as array(*), $positions as xs:integer*) as array(*)", remove).reads(PASSES),
    Builtin::new("array:insert-before($array as array(*), $position as xs:integer, $member as item()*) as array(*)", insert_before)
        .reads(STORES),
    Builtin::new("array:head($array as array(*)) as item()*", head).reads(UNWRAPS),
    Builtin::new("array:tail($array as array(*)) as array(*)", tail).reads(PASSES),
    Builtin::new("array:reverse($array as array(*)) as array(*)", reverse).reads(PASSES).returns(Returns::Input),
    Builtin::fold("array:join($arrays as array(*)*) as array(*)", join).reads(PASSES).returns(Returns::Input),
    Builtin::new("array:for-each($array as array(*), $action as function(item()*) as item()*) as array(*)", for_each).reads(CALLS),
    Builtin::new("array:filter($array as array(*), $function as function(item()*) as xs:boolean) as array(*)", filter).reads(CALLS)
        .returns(Returns::Input),
    Builtin::new("array:fold-left($array as array(*), $zero as item()*, $function as function(item()*, item()*) as item()*) as item()*", fold_left)
        .reads(CALLS),
    Builtin::new("array:fold-right($array as array(*), $zero as item()*, $function as function(item()*, item()*) as item()*) as item()*", fold_right)
        .reads(CALLS),
    Builtin::new("array:for-each-pair($array1 as array(*), $array2 as array(*), $function as function(item()*, item()*) as item()*) as array(*)", for_each_pair)
        .reads(CALLS),
    Builtin::stream("array:flatten($input as item()*) as item()*", flatten).reads(UNWRAPS),
];

fn joined(runs: &[&[Sequence]]) -> Result<Sequence> {
    Ok(Array::from(runs.concat()).into())
}

/// The index from 0 of a position that must lie between 1 and `last`.
fn index_of(position: &Atomic, last: usize, array: &Array) -> Result<usize> {
    let index =
        position.as_i64().and_then(|position| usize::try_from(position).ok()?.checked_sub(1));
    index.filter(|index| *index < last).ok_or_else(|| {
        let message =
            format!("the position {position} lies outside an array of size {}", array.len());
        Error::new("FOAY0001", message)
    })
}

/// The members before the position in argument 2, which may be one past the end, and those from it on.
fn split_at_position<'c>(args: &Args<'c>) -> Result<(&'c [Sequence], &'c [Sequence])> {
    let array = args.array(0)?;
    Ok(array.members().split_at(index_of(args.atomic(1)?, array.len() + 1, array)?))
}

fn empty_array() -> Error {
    Error::new("FOAY0001", "an empty array has no head and no tail")
}

fn head(_: &mut Context, args: &Args) -> Result<Sequence> {
    args.array(0)?.members().first().cloned().ok_or_else(empty_array)
}

fn tail(_: &mut Context, args: &Args) -> Result<Sequence> {
    args.array(0)?.tail().map(Sequence::from).ok_or_else(empty_array)
}

fn get(_: &mut Context, args: &Args) -> Result<Sequence> {
    args.array(0)?.get(args.atomic(1)?).cloned()
}

fn put(_: &mut Context, args: &Args) -> Result<Sequence> {
    let array = args.array(0)?;
    let index = index_of(args.atomic(1)?, array.len(), array)?;
    joined(&[&array.members()[..index], &args.values[2..], &array.members()[index + 1..]])
}

/// The cursor hands the array over, so one that nothing else shares is extended in place.
fn append<'a>(cx: &mut Context<'a>, mut array: Cursor<'a>, args: &Args) -> Result<Sequence> {
    let array = match array.next(cx)? {
        Some(Item::Array(array)) => array,
        _ => Array::default(),
    };
    Ok(array.append(args[1].clone()).into())
}

fn subarray(_: &mut Context, args: &Args) -> Result<Sequence> {
    let (_, rest) = split_at_position(args)?;
    let Some(given) = args.opt_atomic(2) else { return joined(&[rest]) };
    let length = args.integer(2)?;
    if length < 0 {
        let message = format!("the length {given} of a subarray is negative");
        return Err(Error::new("FOAY0002", message));
    }
    let Some(kept) = usize::try_from(length).ok().and_then(|length| rest.get(..length)) else {
        let message =
            format!("a subarray from there has {} members at most, not {given}", rest.len());
        return Err(Error::new("FOAY0001", message));
    };
    joined(&[kept])
}

fn remove(_: &mut Context, args: &Args) -> Result<Sequence> {
    let array = args.array(0)?;
    let mut kept: Vec<_> = array.members().iter().map(Some).collect();
    for item in &args[1] {
        if let Item::Atomic(position) = item {
            kept[index_of(&position, array.len(), array)?] = None;
        }
    }
    Ok(Array::from_iter(kept.into_iter().flatten().cloned()).into())
}

fn insert_before(_: &mut Context, args: &Args) -> Result<Sequence> {
    let (before, after) = split_at_position(args)?;
    joined(&[before, &args.values[2..], after])
}

fn reverse(_: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(Array::from_iter(args.array(0)?.members().iter().rev().cloned()).into())
}

fn join<'a>(cx: &mut Context<'a>, mut input: Cursor<'a>, _: &Args) -> Result<Sequence> {
    let mut members = Vec::new();
    while let Some(Item::Array(array)) = input.next(cx)? {
        members.extend_from_slice(array.members());
    }
    Ok(Array::from(members).into())
}

fn for_each(cx: &mut Context, args: &Args) -> Result<Sequence> {
    let action = callback(args, 1)?;
    let results =
        args.array(0)?.members().iter().map(|member| cx.call(action, vec![member.clone()]));
    results.collect::<Result<Array>>().map(Sequence::from)
}

fn filter(cx: &mut Context, args: &Args) -> Result<Sequence> {
    let (test, mut kept) = (callback(args, 1)?, Vec::new());
    for member in args.array(0)?.members() {
        if cx.call(test, vec![member.clone()])?.effective_boolean()? {
            kept.push(member.clone());
        }
    }
    Ok(Array::from(kept).into())
}

fn fold_left(cx: &mut Context, args: &Args) -> Result<Sequence> {
    let (step, mut members) = (callback(args, 2)?, args.array(0)?.members().iter());
    members.try_fold(args[1].clone(), |total, member| cx.call(step, vec![total, member.clone()]))
}

fn fold_right(cx: &mut Context, args: &Args) -> Result<Sequence> {
    let (step, mut members) = (callback(args, 2)?, args.array(0)?.members().iter());
    members.try_rfold(args[1].clone(), |total, member| cx.call(step, vec![member.clone(), total]))
}

fn for_each_pair(cx: &mut Context, args: &Args) -> Result<Sequence> {
    let pairs = args.array(0)?.members().iter().zip(args.array(1)?.members());
    let action = callback(args, 2)?;
    let results = pairs.map(|(left, right)| cx.call(action, vec![left.clone(), right.clone()]));
    results.collect::<Result<Array>>().map(Sequence::from)
}

fn flatten<'a>(_: &mut Context<'a>, input: Cursor<'a>, _: &Args) -> Result<Cursor<'a>> {
    // What is still to be read, the nearest last.
    let mut pending = vec![input];
    Ok(Cursor::from_fn(move |cx| {
        while let Some(nearest) = pending.last_mut() {
            match nearest.next(cx)? {
                Some(Item::Array(array)) => {
                    pending.extend(array.members().iter().rev().cloned().map(Cursor::from))
                }
                Some(item) => return Ok(Some(item)),
                None => drop(pending.pop()),
            }
        }
        Ok(None)
    }))
}
