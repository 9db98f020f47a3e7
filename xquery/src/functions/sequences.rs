//! The functions that test, cut and rearrange sequences. Most read no more of their input than they need.

use std::ops::Range;

use foldhash::HashSet;

use super::prelude::*;

const PASSES: &[Reads] = &[Reads::PASSES];

#[rustfmt::skip]
pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::fold("fn:empty($arg as item()*) as xs:boolean", |cx, mut input, _| Ok(input.next(cx)?.is_none().into()))
        .reads(&[Reads::NOTHING]).id(Id::Empty).input_limit(1),
    Builtin::fold("fn:exists($arg as item()*) as xs:boolean", |cx, mut input, _| Ok(input.next(cx)?.is_some().into()))
        .reads(&[Reads::NOTHING]).id(Id::Exists).input_limit(1),
    Builtin::fold("fn:head($arg as item()*) as item()?", |cx, mut input, _| Ok(input.next(cx)?.into())).reads(PASSES)
        .id(Id::Head).input_limit(1).returns(Returns::Input),
    Builtin::stream("fn:tail($arg as item()*) as item()*", tail).reads(PASSES).returns(Returns::InputInOrder),
    Builtin::stream("fn:insert-before($target as item()*, $position as xs:integer, $inserts as item()*) as item()*", insert_before)
        .reads(&[Reads::PASSES, Reads::VALUE, Reads::PASSES]).id(Id::InsertBefore),
    Builtin::stream("fn:remove($target as item()*, $position as xs:integer) as item()*", remove).reads(PASSES)
        .returns(Returns::InputInOrder),
    Builtin::new("fn:reverse($arg as item()*) as item()*", reverse).reads(PASSES).id(Id::Reverse).returns(Returns::Input),
    Builtin::stream("fn:subsequence($sourceSeq as item()*, $startingLoc as xs:double, $length as xs:double) as item()*", subsequence)
        .reads(PASSES).id(Id::Subsequence).returns(Returns::InputInOrder).optional(1),
    Builtin::stream("fn:unordered($sourceSeq as item()*) as item()*", |_, input, _| Ok(input)).reads(PASSES)
        .id(Id::Unordered).returns(Returns::Input).flags(Flags::DISTRIBUTIVE),
    Builtin::stream("fn:distinct-values($arg as xs:anyAtomicType*, $collation as xs:string) as xs:anyAtomicType*", distinct_values)
        .id(Id::DistinctValues).returns(Returns::AtomizedInput).optional(1),
    Builtin::stream("fn:index-of($seq as xs:anyAtomicType*, $search as xs:anyAtomicType, $collation as xs:string) as xs:integer*", index_of)
        .optional(1),
    Builtin::fold("fn:zero-or-one($arg as item()*) as item()?", zero_or_one).reads(PASSES).id(Id::ZeroOrOne).returns(Returns::Input),
    Builtin::stream("fn:one-or-more($arg as item()*) as item()+", one_or_more).reads(PASSES).returns(Returns::Input),
    Builtin::fold("fn:exactly-one($arg as item()*) as item()", exactly_one).reads(PASSES).id(Id::ExactlyOne).returns(Returns::Input),
    Builtin::new("fn:true() as xs:boolean", |_, _| Ok(true.into())).id(Id::True),
    Builtin::new("fn:false() as xs:boolean", |_, _| Ok(false.into())).id(Id::False),
    Builtin::fold("fn:boolean($arg as item()*) as xs:boolean", |cx, input, _| Ok(input.effective_boolean(cx)?.into()))
        .reads(&[Reads::NOTHING]).id(Id::Boolean).input_limit(2),
    Builtin::fold("fn:not($arg as item()*) as xs:boolean", |cx, input, _| Ok((!input.effective_boolean(cx)?).into()))
        .reads(&[Reads::NOTHING]).id(Id::Not).input_limit(2),
];

/// The indexes from 0 that the start and the optional length of `fn:subsequence` or `fn:substring` select.
pub(super) fn selected_indexes(args: &Args) -> Result<Range<usize>> {
    let length = (args.len() > 2).then(|| args.double(2)).transpose()?;
    Ok(crate::text::selected_indexes(args.double(1)?, length))
}

fn subsequence<'a>(cx: &mut Context<'a>, mut input: Cursor<'a>, args: &Args) -> Result<Cursor<'a>> {
    let mut indexes = selected_indexes(args)?;
    if indexes.is_empty() {
        return Ok(Cursor::empty());
    }
    if let Some(items) = input.as_sequence() {
        return Ok(items.slice(indexes).into());
    }
    input.skip(indexes.start, cx)?;
    Ok(Cursor::from_fn(move |cx| indexes.next().map_or(Ok(None), |_| input.next(cx))))
}

fn tail<'a>(cx: &mut Context<'a>, mut input: Cursor<'a>, _: &Args) -> Result<Cursor<'a>> {
    input.skip(1, cx)?;
    Ok(input)
}

fn insert_before<'a>(
    _: &mut Context<'a>,
    mut input: Cursor<'a>,
    args: &Args,
) -> Result<Cursor<'a>> {
    let (mut before, mut inserts) = (1..args.integer(1)?, args[2].iter());
    Ok(Cursor::from_fn(move |cx| {
        let early = before.next().map_or(Ok(None), |_| input.next(cx))?;
        early.or_else(|| inserts.next()).map_or_else(|| input.next(cx), |item| Ok(Some(item)))
    }))
}

fn remove<'a>(cx: &mut Context<'a>, mut input: Cursor<'a>, args: &Args) -> Result<Cursor<'a>> {
    let (removed, mut position) = (args.integer(1)?, 0);
    if removed == 1 {
        return tail(cx, input, args);
    }
    Ok(Cursor::from_fn(move |cx| {
        position += 1;
        if position == removed {
            input.next(cx)?;
        }
        input.next(cx)
    }))
}

fn reverse(_: &mut Context, args: &Args) -> Result<Sequence> {
    let mut items = args[0].clone().into_vec()?;
    items.reverse();
    Ok(items.into())
}

fn distinct_values<'a>(
    _: &mut Context<'a>,
    mut input: Cursor<'a>,
    args: &Args,
) -> Result<Cursor<'a>> {
    let (collation, mut seen) = (args.collation(1)?, HashSet::default());
    Ok(Cursor::from_fn(move |cx| {
        while let Some(Item::Atomic(value)) = input.next(cx)? {
            if seen.insert(cx.comparer(&collation).key(&value)) {
                return Ok(Some(value.into()));
            }
        }
        Ok(None)
    }))
}

fn index_of<'a>(_: &mut Context<'a>, mut input: Cursor<'a>, args: &Args) -> Result<Cursor<'a>> {
    let (collation, wanted, mut position) = (args.collation(2)?, args.atomic(1)?.clone(), 0_usize);
    Ok(Cursor::from_fn(move |cx| {
        while let Some(Item::Atomic(value)) = input.next(cx)? {
            position += 1;
            if !value.is_nan() && cx.comparer(&collation).deep_equal(&value, &wanted) {
                return Ok(Some(position.into()));
            }
        }
        Ok(None)
    }))
}

fn zero_or_one<'a>(cx: &mut Context<'a>, mut input: Cursor<'a>, _: &Args) -> Result<Sequence> {
    match (input.next(cx)?, input.next(cx)?) {
        (first, None) => Ok(first.into()),
        _ => Err(Error::new("FORG0003", "fn:zero-or-one was given more than one item")),
    }
}

fn one_or_more<'a>(cx: &mut Context<'a>, mut input: Cursor<'a>, _: &Args) -> Result<Cursor<'a>> {
    if input.as_sequence().is_some_and(|items| !items.is_empty()) {
        return Ok(input);
    }
    let mut first = input.next(cx)?;
    if first.is_none() {
        return Err(Error::new("FORG0004", "fn:one-or-more was given an empty sequence"));
    }
    Ok(Cursor::from_fn(move |cx| if first.is_some() { Ok(first.take()) } else { input.next(cx) }))
}

fn exactly_one<'a>(cx: &mut Context<'a>, mut input: Cursor<'a>, _: &Args) -> Result<Sequence> {
    match (input.next(cx)?, input.next(cx)?) {
        (Some(only), None) => Ok(only.into()),
        (None, _) => Err(Error::new("FORG0005", "fn:exactly-one was given an empty sequence")),
        _ => Err(Error::new("FORG0005", "fn:exactly-one was given more than one item")),
    }
}
