//! `fn:count`, `fn:sum`, `fn:avg`, `fn:min` and `fn:max`. None of them keeps its input.

use xcleave_atomic::{Comparer, Extreme, Sum};

use super::prelude::*;

#[rustfmt::skip]
pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::fold("fn:count($arg as item()*) as xs:integer", count).reads(&[Reads::NOTHING]).id(Id::Count).flags(Flags::INFALLIBLE),
    Builtin::fold("fn:sum($arg as xs:anyAtomicType*) as xs:anyAtomicType", sum).atomizes_input().id(Id::Sum),
    Builtin::fold("fn:sum($arg as xs:anyAtomicType*, $zero as xs:anyAtomicType?) as xs:anyAtomicType?", sum).atomizes_input()
        .id(Id::Sum),
    Builtin::fold("fn:avg($arg as xs:anyAtomicType*) as xs:anyAtomicType?", avg).atomizes_input().id(Id::Avg),
    Builtin::fold("fn:min($arg as xs:anyAtomicType*, $collation as xs:string) as xs:anyAtomicType?", min).atomizes_input().id(Id::Min)
        .optional(1),
    Builtin::fold("fn:max($arg as xs:anyAtomicType*, $collation as xs:string) as xs:anyAtomicType?", max).atomizes_input().id(Id::Max)
        .optional(1),
];

fn count<'a>(cx: &mut Context<'a>, input: Cursor<'a>, _: &Args) -> Result<Sequence> {
    Ok(input.count(cx)?.into())
}

fn sum<'a>(cx: &mut Context<'a>, input: Cursor<'a>, args: &Args) -> Result<Sequence> {
    Ok(match total(cx, input)?.finish() {
        Some(total) => total.into(),
        None if args.len() > 1 => args[1].clone(),
        None => Atomic::integer(0).into(),
    })
}

fn avg<'a>(cx: &mut Context<'a>, input: Cursor<'a>, _: &Args) -> Result<Sequence> {
    Ok(total(cx, input)?.average()?.into())
}

fn min<'a>(cx: &mut Context<'a>, input: Cursor<'a>, args: &Args) -> Result<Sequence> {
    extreme(Extreme::min(), cx, input, args)
}

fn max<'a>(cx: &mut Context<'a>, input: Cursor<'a>, args: &Args) -> Result<Sequence> {
    extreme(Extreme::max(), cx, input, args)
}

fn total<'a>(cx: &mut Context<'a>, mut input: Cursor<'a>) -> Result<Sum> {
    let mut sum = Sum::default();
    while let Some(item) = input.next(cx)? {
        item.each_operand(&mut |value| Ok(sum.push(&value)?))?;
    }
    Ok(sum)
}

fn extreme<'a>(
    mut fold: Extreme,
    cx: &mut Context<'a>,
    mut input: Cursor<'a>,
    args: &Args,
) -> Result<Sequence> {
    let comparer = Comparer { collation: &args.collation(1)?, timezone: cx.implicit_timezone() };
    while let Some(item) = input.next(cx)? {
        item.each_operand(&mut |value| Ok(fold.push(&value, comparer)?))?;
    }
    Ok(fold.finish().into())
}
