//! The functions on numeric values.

use xcleave_atomic::Rounding::{self, Ceiling, Floor, HalfEven, HalfUp};

use super::prelude::*;

#[rustfmt::skip]
pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("fn:abs($arg as xs:numeric?) as xs:numeric?", |_, args| map(args, Atomic::abs)).returns(Returns::NumberLikeInput),
    Builtin::new("fn:ceiling($arg as xs:numeric?) as xs:numeric?", |_, args| round(args, Ceiling)).returns(Returns::NumberLikeInput),
    Builtin::new("fn:floor($arg as xs:numeric?) as xs:numeric?", |_, args| round(args, Floor)).returns(Returns::NumberLikeInput),
    Builtin::new("fn:round($arg as xs:numeric?, $precision as xs:integer) as xs:numeric?", |_, args| round(args, HalfUp))
        .returns(Returns::NumberLikeInput).optional(1),
    Builtin::new("fn:round-half-to-even($arg as xs:numeric?, $precision as xs:integer) as xs:numeric?",
        |_, args| round(args, HalfEven)).returns(Returns::NumberLikeInput).optional(1),
    Builtin::new("fn:number($arg as xs:anyAtomicType?) as xs:double", number).or_context_item().id(Id::Number).flags(Flags::CHEAP),
];

fn map(
    args: &Args,
    function: impl Fn(&Atomic) -> xcleave_atomic::Result<Atomic>,
) -> Result<Sequence> {
    Ok(args.opt_atomic(0).map(function).transpose()?.into())
}

fn round(args: &Args, mode: Rounding) -> Result<Sequence> {
    let places = if args.len() > 1 { args.integer(1)? } else { 0 };
    map(args, |number| number.round(places, mode))
}

fn number(_: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(args.opt_atomic(0).map_or(f64::NAN, Atomic::number).into())
}
