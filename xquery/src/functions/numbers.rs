//! The functions on numeric values, and the `math` namespace.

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
    Builtin::new("math:pi() as xs:double", |_, _| Ok(std::f64::consts::PI.into())),
    Builtin::new("math:exp($arg as xs:double?) as xs:double?", |_, args| on_double(args, f64::exp)),
    Builtin::new("math:exp10($arg as xs:double?) as xs:double?", |_, args| on_double(args, |power| 10_f64.powf(power))),
    Builtin::new("math:log($arg as xs:double?) as xs:double?", |_, args| on_double(args, f64::ln)),
    Builtin::new("math:log10($arg as xs:double?) as xs:double?", |_, args| on_double(args, f64::log10)),
    Builtin::new("math:sqrt($arg as xs:double?) as xs:double?", |_, args| on_double(args, f64::sqrt)),
    Builtin::new("math:sin($arg as xs:double?) as xs:double?", |_, args| on_double(args, f64::sin)),
    Builtin::new("math:cos($arg as xs:double?) as xs:double?", |_, args| on_double(args, f64::cos)),
    Builtin::new("math:tan($arg as xs:double?) as xs:double?", |_, args| on_double(args, f64::tan)),
    Builtin::new("math:asin($arg as xs:double?) as xs:double?", |_, args| on_double(args, f64::asin)),
    Builtin::new("math:acos($arg as xs:double?) as xs:double?", |_, args| on_double(args, f64::acos)),
    Builtin::new("math:atan($arg as xs:double?) as xs:double?", |_, args| on_double(args, f64::atan)),
    Builtin::new("math:atan2($y as xs:double, $x as xs:double) as xs:double", |_, args| Ok(args.double(0)?.atan2(args.double(1)?).into())),
    Builtin::new("math:pow($x as xs:double?, $y as xs:numeric) as xs:double?", pow),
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

fn on_double(args: &Args, function: impl Fn(f64) -> f64) -> Result<Sequence> {
    Ok(args.opt_atomic(0).and_then(Atomic::as_f64).map(function).into())
}

fn pow(_: &mut Context, args: &Args) -> Result<Sequence> {
    let power = args.double(1)?;
    on_double(args, |base| base.powf(power))
}
