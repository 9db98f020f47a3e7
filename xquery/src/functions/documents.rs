//! Documents and collections: read from URIs, parsed from strings, and stored.

use xcleave_xml::{Fault, NodeKind, ParseOptions, chars};

use crate::update::Put;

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
    Builtin::new("fn:put($node as node(), $uri as xs:string) as empty-sequence()", put)
        .reads(&[Reads::SUBTREE, Reads::VALUE])
        .checks_first(|nodes| nodes.iter().try_for_each(|node| check_storable(&node)))
        .effect(Effect::Updates),
];

fn doc(cx: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(resolve(args, "FODC0005")?.map(|uri| cx.environment().document(&uri)).transpose()?.into())
}

fn doc_available(cx: &mut Context, args: &Args) -> Result<Sequence> {
    match doc(cx, args) {
        Err(error) if !error.is_catchable() => Err(error),
        found => Ok(found.is_ok_and(|document| !document.is_empty()).into()),
    }
}

fn collection(cx: &mut Context, args: &Args) -> Result<Sequence> {
    cx.environment().collection(resolve(args, "FODC0004")?.as_deref())
}

fn uri_collection(cx: &mut Context, args: &Args) -> Result<Sequence> {
    cx.environment().uri_collection(resolve(args, "FODC0004")?.as_deref())
}

/// The absolute form of the first argument, if there is one. `invalid` is the code for a bad URI.
fn resolve(args: &Args, invalid: &str) -> Result<Option<String>> {
    let Some(uri) = args.opt_str(0).map(chars::trim) else { return Ok(None) };
    match args.statics.resolve_uri(uri) {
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
    let base_uri = args.statics.base_uri.clone();
    let dtd = cx.resources().dtd_options(base_uri.as_deref());
    let parsed = parser(text, &ParseOptions { dtd, base_uri, document_uri: None });
    parsed.map(Sequence::from).map_err(|fault| {
        let cause = crate::resources::describe_fault(&fault, text.as_bytes());
        Error::new("FODC0006", format!("the string is not XML: {cause}"))
    })
}

fn put(cx: &mut Context, args: &Args) -> Result<Sequence> {
    let reference = args.str(1);
    let is_excluded = |c: char| c.is_control() || "<>\"\\^`{|}".contains(c);
    let uri = args.statics.resolve_uri(reference).filter(|_| !reference.contains(is_excluded));
    let uri = uri.ok_or_else(|| {
        let message = format!("\"{reference}\" is not a URI at which a document can be stored; encode-for-uri() escapes a file name");
        Error::new("FOUP0002", message)
    })?;
    cx.updates.puts.push(Put { node: args.node(0)?.clone(), uri });
    Ok(Sequence::empty())
}

/// Refuses a node that cannot be the content of a file.
fn check_storable(item: &Item) -> Result<()> {
    let kind = item.as_node().map(Node::kind);
    if matches!(kind, None | Some(NodeKind::Document | NodeKind::Element)) {
        return Ok(());
    }
    let message = format!("only a document or an element can be stored, not {}", item.describe());
    Err(Error::new("FOUP0001", message))
}
