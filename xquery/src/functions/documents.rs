//! Documents and collections, from URIs and from strings.

use xcleave_xml::{Fault, ParseOptions, chars};

use super::prelude::*;

pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("fn:doc($uri as xs:string?) as document-node()?", doc)
        .effect(Effect::ReadsResource)
        .id(Id::Doc),
    Builtin::new("fn:doc-available($uri as xs:string?) as xs:boolean", doc_available)
        .effect(Effect::ReadsResource),
    Builtin::new("fn:collection($arg as xs:string?) as item()*", collection)
        .effect(Effect::ReadsResource)
        .id(Id::Collection)
        .optional(1),
    Builtin::new("fn:uri-collection($arg as xs:string?) as xs:anyURI*", uri_collection)
        .effect(Effect::ReadsResource)
        .id(Id::UriCollection)
        .optional(1),
    Builtin::new("fn:parse-xml($arg as xs:string?) as document-node(element(*))?", |cx, args| {
        parse(cx, args, |text, options| xcleave_xml::parse_document(text.as_bytes(), options))
    })
    .effect(Effect::Constructs),
    Builtin::new("fn:parse-xml-fragment($arg as xs:string?) as document-node()?", |cx, args| {
        parse(cx, args, xcleave_xml::parse_fragment)
    })
    .effect(Effect::Constructs),
];

fn doc(cx: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(resolve(args, "FODC0005")?.map(|uri| cx.document(&uri)).transpose()?.into())
}

fn doc_available(cx: &mut Context, args: &Args) -> Result<Sequence> {
    match doc(cx, args) {
        Err(error) if !error.is_catchable() => Err(error),
        found => Ok(found.is_ok_and(|document| !document.is_empty()).into()),
    }
}

fn collection(cx: &mut Context, args: &Args) -> Result<Sequence> {
    cx.collection(resolve(args, "FODC0004")?.as_deref())
}

fn uri_collection(cx: &mut Context, args: &Args) -> Result<Sequence> {
    cx.uri_collection(resolve(args, "FODC0004")?.as_deref())
}

/// The absolute form of the first argument, if there is one. `invalid` is the code for a bad URI.
fn resolve(args: &Args, invalid: &str) -> Result<Option<String>> {
    let Some(uri) = args.opt_str(0).map(chars::trim) else { return Ok(None) };
    match args.statics().resolve_uri(uri) {
        Some(absolute) => Ok(Some(absolute)),
        None if crate::uri::is_valid(uri) => {
            Err(Error::new("FODC0002", format!("\"{uri}\" is relative, and there is no base URI")))
        }
        None => Err(Error::new(invalid, format!("\"{uri}\" is not a valid URI"))),
    }
}

fn parse(
    cx: &mut Context,
    args: &Args,
    parser: fn(&str, &ParseOptions) -> Result<Node, Fault>,
) -> Result<Sequence> {
    let Some(text) = args.opt_str(0) else { return Ok(Sequence::empty()) };
    let base_uri = args.statics().base_uri.clone();
    let dtd = cx.resources().dtd_options(base_uri.as_deref());
    let parsed = parser(text, &ParseOptions { dtd, base_uri, document_uri: None });
    parsed.map(Sequence::from).map_err(|fault| {
        let cause = crate::resources::describe_fault(&fault, text.as_bytes());
        Error::new("FODC0006", format!("the string is not XML: {cause}"))
    })
}
