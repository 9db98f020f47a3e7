//! The functions that report to the user: `fn:error`, `fn:trace`, and the refusal of `fn:transform`.

use super::prelude::*;
use crate::namespaces;

const TRACED: &[Reads] = &[Reads::PASSES.union(Reads::SUBTREE)];

#[rustfmt::skip]
pub(super) static FUNCTIONS: &[Builtin] = &[
    // A catch clause may do anything with the error object.
    Builtin::new("fn:error($code as xs:QName?, $description as xs:string, $error-object as item()*) as item()*", error)
        .reads(&[Reads::VALUE, Reads::VALUE, Reads::ESCAPES]).returns(Returns::Never).optional(3),
    Builtin::new("fn:trace($value as item()*, $label as xs:string) as item()*", trace).reads(TRACED).effect(Effect::SideEffect)
        .returns(Returns::Input).optional(1),
    Builtin::new("fn:transform($options as map(*)) as map(*)", refuse_transform).reads(&[Reads::NOTHING]),
];

fn error(_: &mut Context, args: &Args) -> Result<Sequence> {
    let code = args.opt_atomic(0).and_then(Atomic::as_qname).cloned();
    let code = code.unwrap_or_else(|| QName::new("err", namespaces::ERR, "FOER0000"));
    let description = args.opt_str(1).unwrap_or("the query called fn:error");
    Err(Error::raised(code, description, args[2].clone()))
}

fn trace(cx: &mut Context, args: &Args) -> Result<Sequence> {
    cx.trace(args.str(1), &args[0]);
    Ok(args[0].clone())
}

/// The specification has the function exist even where XSLT does not, so that a query can catch this error.
fn refuse_transform(_: &mut Context, _: &Args) -> Result<Sequence> {
    let message = "fn:transform is not supported, because xcleave has no XSLT processor";
    Err(Error::new("FOXT0004", message))
}
