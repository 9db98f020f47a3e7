//! The functions that resolve and escape URIs.

use super::prelude::*;
use crate::uri::{self, percent_encode};

#[rustfmt::skip]
pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("fn:resolve-uri($relative as xs:string?, $base as xs:string) as xs:anyURI?", resolve_uri).optional(1),
    Builtin::new("fn:encode-for-uri($uri-part as xs:string?) as xs:string", encode_for_uri),
    Builtin::new("fn:iri-to-uri($iri as xs:string?) as xs:string", iri_to_uri),
    Builtin::new("fn:escape-html-uri($uri as xs:string?) as xs:string", escape_html_uri),
];

fn resolve_uri(_: &mut Context, args: &Args) -> Result<Sequence> {
    let Some(relative) = args.opt_str(0) else { return Ok(Sequence::empty()) };
    if !uri::is_valid(relative) {
        return Err(Error::new("FORG0002", format!("\"{relative}\" is not a valid URI reference")));
    }
    if uri::is_absolute(relative) {
        return Ok(Atomic::any_uri(relative).into());
    }
    let base = args.opt_str(1).or(args.statics.base_uri.as_deref());
    let base = base.ok_or_else(|| {
        Error::new("FONS0005", "there is no base URI; declare one, or pass it as argument 2")
    })?;
    let is_hierarchic = base.split_once(':').is_some_and(|(_, rest)| rest.contains('/'));
    match uri::resolve(Some(base), relative).filter(|_| is_hierarchic && !base.contains('#')) {
        Some(resolved) => Ok(Atomic::any_uri(resolved).into()),
        None => Err(Error::new(
            "FORG0002",
            format!("the base \"{base}\" must be an absolute, hierarchic URI without a fragment"),
        )),
    }
}

fn encode_for_uri(_: &mut Context, args: &Args) -> Result<Sequence> {
    let is_unreserved = |c: char| c.is_ascii_alphanumeric() || matches!(c, '-' | '_' | '.' | '~');
    Ok(percent_encode(args.str(0), is_unreserved).into())
}

fn iri_to_uri(_: &mut Context, args: &Args) -> Result<Sequence> {
    let is_kept = |c: char| c.is_ascii_graphic() && !b"<>\"{}|\\^`".contains(&(c as u8));
    Ok(percent_encode(args.str(0), is_kept).into())
}

fn escape_html_uri(_: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(percent_encode(args.str(0), |c| matches!(c, ' '..='~')).into())
}
