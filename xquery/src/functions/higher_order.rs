//! The functions that inspect function items or apply them to sequences.

use super::prelude::*;

/// A function item may do anything with the nodes that it is given or has captured.
pub(super) const CALLS: &[Reads] = &[Reads::ESCAPES; 3];

#[rustfmt::skip]
pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("fn:function-name($func as function(*)) as xs:QName?", function_name).reads(&[Reads::NOTHING]),
    Builtin::new("fn:function-arity($func as function(*)) as xs:integer", |_, args| Ok(args.item(0)?.arity().into())).reads(&[Reads::NOTHING]),
    Builtin::stream("fn:for-each($seq as item()*, $action as function(item()) as item()*) as item()*", for_each).reads(CALLS)
        .id(Id::ForEach),
    Builtin::stream("fn:filter($seq as item()*, $f as function(item()) as xs:boolean) as item()*", filter).reads(CALLS)
        .id(Id::Filter).returns(Returns::Input),
    Builtin::fold("fn:fold-left($seq as item()*, $zero as item()*, $f as function(item()*, item()) as item()*) as item()*", fold_left)
        .reads(CALLS),
    Builtin::new("fn:fold-right($seq as item()*, $zero as item()*, $f as function(item(), item()*) as item()*) as item()*", fold_right)
        .reads(CALLS),
    Builtin::stream("fn:for-each-pair($seq1 as item()*, $seq2 as item()*, $action as function(item(), item()) as item()*) as item()*", for_each_pair)
        .reads(CALLS),
    Builtin::new("fn:apply($function as function(*), $array as array(*)) as item()*", apply).reads(CALLS),
];

/// An argument that is to be called. No built-in function takes an updating one.
pub(super) fn callback<'c>(args: &Args<'c>, index: usize) -> Result<&'c Item> {
    args.item(index).and_then(|item| item.check_not_updating().map(|()| item))
}

fn function_name(_: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(match args.item(0)? {
        Item::Function(function) => function.name().cloned().into(),
        _ => Sequence::empty(),
    })
}

fn for_each<'a>(_: &mut Context<'a>, mut input: Cursor<'a>, args: &Args) -> Result<Cursor<'a>> {
    let action = callback(args, 1)?.clone();
    Ok(Cursor::flatten(move |cx| {
        let Some(item) = input.next(cx)? else { return Ok(None) };
        Ok(Some(cx.call(&action, vec![item.into()])?.into()))
    }))
}

fn filter<'a>(_: &mut Context<'a>, mut input: Cursor<'a>, args: &Args) -> Result<Cursor<'a>> {
    let test = callback(args, 1)?.clone();
    Ok(Cursor::from_fn(move |cx| {
        while let Some(item) = input.next(cx)? {
            if cx.call(&test, vec![item.clone().into()])?.effective_boolean()? {
                return Ok(Some(item));
            }
        }
        Ok(None)
    }))
}

fn fold_left<'a>(cx: &mut Context<'a>, mut input: Cursor<'a>, args: &Args) -> Result<Sequence> {
    let (mut total, step) = (args[1].clone(), callback(args, 2)?);
    while let Some(item) = input.next(cx)? {
        total = cx.call(step, vec![total, item.into()])?;
    }
    Ok(total)
}

fn fold_right(cx: &mut Context, args: &Args) -> Result<Sequence> {
    let step = callback(args, 2)?;
    args[0].iter().try_rfold(args[1].clone(), |total, item| cx.call(step, vec![item.into(), total]))
}

fn for_each_pair<'a>(
    _: &mut Context<'a>,
    mut input: Cursor<'a>,
    args: &Args,
) -> Result<Cursor<'a>> {
    let (mut partners, action) = (args[1].iter(), callback(args, 2)?.clone());
    Ok(Cursor::flatten(move |cx| {
        let Some((left, right)) = input.next(cx)?.zip(partners.next()) else { return Ok(None) };
        Ok(Some(cx.call(&action, vec![left.into(), right.into()])?.into()))
    }))
}

fn apply(cx: &mut Context, args: &Args) -> Result<Sequence> {
    let (function, arguments) = (callback(args, 0)?, args.array(1)?.members());
    if function.arity() != Some(arguments.len()) {
        let (function, size) = (function.describe(), arguments.len());
        let message = format!("{function} cannot be applied to an array of size {size}");
        return Err(Error::new("FOAP0001", message));
    }
    cx.call(function, arguments.to_vec())
}
