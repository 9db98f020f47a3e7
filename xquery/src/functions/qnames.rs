//! The functions on QNames and on the namespaces in scope for an element.

use xcleave_xml::chars::split_qname;

use super::prelude::*;

#[rustfmt::skip]
pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("fn:QName($uri as xs:string?, $qname as xs:string) as xs:QName", qname),
    Builtin::new("fn:resolve-QName($qname as xs:string?, $element as element()) as xs:QName?", resolve)
        .reads(&[Reads::VALUE, Reads::ANCESTORS]),
    Builtin::new("fn:prefix-from-QName($arg as xs:QName?) as xs:NCName?", |_, args| ncname(args, QName::prefix)),
    Builtin::new("fn:local-name-from-QName($arg as xs:QName?) as xs:NCName?", |_, args| ncname(args, QName::local)),
    Builtin::new("fn:namespace-uri-from-QName($arg as xs:QName?) as xs:anyURI?", namespace_uri),
    Builtin::new("fn:namespace-uri-for-prefix($prefix as xs:string?, $element as element()) as xs:anyURI?", uri_for_prefix)
        .reads(&[Reads::VALUE, Reads::ANCESTORS]),
    Builtin::new("fn:in-scope-prefixes($element as element()) as xs:string*", in_scope_prefixes)
        .reads(&[Reads::ANCESTORS]),
];

fn malformed(text: &str) -> Error {
    Error::new("FOCA0002", format!("{text:?} is not a name of the form local or prefix:local"))
}

fn qname(_: &mut Context, args: &Args) -> Result<Sequence> {
    let (uri, text) = (args.str(0), args.str(1));
    let (prefix, local) = split_qname(text).ok_or_else(|| malformed(text))?;
    if uri.is_empty() && !prefix.is_empty() {
        let message = format!("{text:?} has a prefix, so it needs a namespace URI");
        return Err(Error::new("FOCA0002", message));
    }
    Ok(Atomic::QName(QName::new(prefix, uri, local)).into())
}

fn resolve(_: &mut Context, args: &Args) -> Result<Sequence> {
    let Some(text) = args.opt_str(0) else { return Ok(Sequence::empty()) };
    let element = args.node(1)?.get();
    let name = xcleave_atomic::resolve_qname(text, &|prefix| {
        element.resolve_prefix(prefix).map(Into::into)
    });
    Ok(Atomic::QName(name.ok_or_else(|| malformed(text))??).into())
}

fn ncname(args: &Args, part: impl Fn(&QName) -> &str) -> Result<Sequence> {
    let text =
        args.opt_atomic(0).and_then(Atomic::as_qname).map(part).filter(|text| !text.is_empty());
    Ok(text.map(|text| Atomic::String(text.into(), AtomicType::NcName)).into())
}

fn namespace_uri(_: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(args.opt_atomic(0).and_then(Atomic::as_qname).map(|name| Atomic::any_uri(name.uri())).into())
}

fn uri_for_prefix(_: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(args.node(1)?.get().resolve_prefix(args.str(0)).map(Atomic::any_uri).into())
}

fn in_scope_prefixes(_: &mut Context, args: &Args) -> Result<Sequence> {
    let declared = args.node(0)?.get().in_scope_namespaces().into_iter().map(|(prefix, _)| prefix);
    Ok(declared.chain(["xml"]).collect())
}
