//! The functions that report settings of the context.

use super::prelude::*;

#[rustfmt::skip]
pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("fn:default-collation() as xs:string", default_collation),
    Builtin::new("fn:default-language() as xs:language", default_language),
    Builtin::new("fn:static-base-uri() as xs:anyURI?", static_base_uri),
];

fn default_collation(_: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(args.statics().default_collation_uri.clone().into())
}

fn default_language(_: &mut Context, _: &Args) -> Result<Sequence> {
    Ok(Atomic::String("en".into(), AtomicType::Language).into())
}

fn static_base_uri(_: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(args.statics().base_uri.clone().map(Atomic::AnyUri).into())
}
