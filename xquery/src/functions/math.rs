//! The `math` namespace.

use super::prelude::*;

#[rustfmt::skip]
pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("math:pi() as xs:double", |_, _| Ok(std::f64::consts::PI.into())),
    Builtin::new("math:exp($arg as xs:double?) as xs:double?", |_, args| map(args, f64::exp)),
    Builtin::new("math:exp10($arg as xs:double?) as xs:double?", |_, args| map(args, |power| 10_f64.powf(power))),
    Builtin::new("math:log($arg as xs:double?) as xs:double?", |_, args| map(args, f64::ln)),
    Builtin::new("math:log10($arg as xs:double?) as xs:double?", |_, args| map(args, f64::log10)),
    Builtin::new("math:sqrt($arg as xs:double?) as xs:double?", |_, args| map(args, f64::sqrt)),
    Builtin::new("math:sin($arg as xs:double?) as xs:double?", |_, args| map(args, f64::sin)),
    Builtin::new("math:cos($arg as xs:double?) as xs:double?", |_, args| map(args, f64::cos)),
    Builtin::new("math:tan($arg as xs:double?) as xs:double?", |_, args| map(args, f64::tan)),
    Builtin::new("math:asin($arg as xs:double?) as xs:double?", |_, args| map(args, f64::asin)),
    Builtin::new("math:acos($arg as xs:double?) as xs:double?", |_, args| map(args, f64::acos)),
    Builtin::new("math:atan($arg as xs:double?) as xs:double?", |_, args| map(args, f64::atan)),
    Builtin::new("math:atan2($y as xs:double, $x as xs:double) as xs:double", atan2),
    Builtin::new("math:pow($x as xs:double?, $y as xs:numeric) as xs:double?", pow),
];

fn map(args: &Args, function: impl Fn(f64) -> f64) -> Result<Sequence> {
    Ok(args.opt_atomic(0).and_then(Atomic::as_f64).map(function).into())
}

fn atan2(_: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(args.double(0)?.atan2(args.double(1)?).into())
}

fn pow(_: &mut Context, args: &Args) -> Result<Sequence> {
    let power = args.double(1)?;
    map(args, |base| base.powf(power))
}
