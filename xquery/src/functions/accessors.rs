//! The functions that give one property of a node or an item.

use xcleave_xml::{Axis, NodeKind, NodeRef, XML_NAMESPACE, chars};

use super::prelude::*;
use crate::uri;

const NAME: &[Reads] = &[Reads::NAME];
const ANCESTORS: Reads = Reads::NAME.union(Reads::ANCESTORS);

#[rustfmt::skip]
pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("fn:string($arg as item()?) as xs:string", string).reads(&[Reads::VALUE]).or_context_item()
        .id(Id::String).flags(Flags::CHEAP),
    Builtin::stream("fn:data($arg as item()*) as xs:anyAtomicType*", data).reads(&[Reads::VALUE]).or_context_item()
        .id(Id::Data).returns(Returns::AtomizedInput).flags(Flags::CHEAP.union(Flags::DISTRIBUTIVE)),
    Builtin::new("fn:node-name($arg as node()?) as xs:QName?", |_, args| Ok(name_of(args).cloned().into())).reads(NAME).or_context_item()
        .id(Id::NodeName),
    Builtin::new("fn:name($arg as node()?) as xs:string", name).reads(NAME).or_context_item().id(Id::Name).flags(Flags::INFALLIBLE),
    Builtin::new("fn:local-name($arg as node()?) as xs:string", local_name).reads(NAME).or_context_item()
        .id(Id::LocalName).flags(Flags::INFALLIBLE),
    Builtin::new("fn:namespace-uri($arg as node()?) as xs:anyURI", namespace_uri).reads(NAME).or_context_item()
        .flags(Flags::INFALLIBLE),
    Builtin::new("fn:nilled($arg as node()?) as xs:boolean?", nilled).reads(NAME).or_context_item(),
    Builtin::new("fn:base-uri($arg as node()?) as xs:anyURI?", base_uri).reads(&[ANCESTORS]).or_context_item(),
    Builtin::new("fn:document-uri($arg as node()?) as xs:anyURI?", document_uri).reads(&[ANCESTORS]).or_context_item(),
    Builtin::new("fn:lang($testlang as xs:string?, $node as node()) as xs:boolean", lang)
        .reads(&[Reads::VALUE, ANCESTORS]).or_context_item(),
];

fn string(_: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(match args.opt_item(0) {
        None => "".into(),
        Some(Item::Atomic(value)) => value.to_text().into(),
        Some(item) => item.string_value()?.as_ref().into(),
    })
}

fn data<'a>(_: &mut Context<'a>, mut input: Cursor<'a>, _: &Args) -> Result<Cursor<'a>> {
    let atomized = |items: Sequence| -> Result<Cursor<'a>> {
        Ok(match items.single() {
            Some(Item::Node(node)) => crate::typed_value(node.get()).into(),
            Some(Item::Atomic(_)) => items,
            _ if items.as_range().is_some() => items,
            _ => Sequence::from_iter(items.atomize()?),
        }
        .into())
    };
    match input.as_sequence() {
        Some(items) => atomized(items),
        None => Ok(Cursor::flatten(move |cx| {
            input.next(cx)?.map(|item| atomized(item.into())).transpose()
        })),
    }
}

fn name_of<'c>(args: &Args<'c>) -> Option<&'c QName> {
    args.opt_node(0)?.name()
}

fn name(_: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(name_of(args).map_or("", QName::lexical).into())
}

fn local_name(_: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(name_of(args).map_or("", QName::local).into())
}

fn namespace_uri(_: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(Atomic::any_uri(name_of(args).map_or("", QName::uri)).into())
}

/// Only validation against a schema makes an element nilled.
fn nilled(_: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(args.opt_node(0).filter(|node| node.kind() == NodeKind::Element).map(|_| false).into())
}

/// The values of an `xml:` attribute on the node and its ancestors, nearest first.
fn inherited<'t>(node: NodeRef<'t>, local: &str) -> impl Iterator<Item = &'t str> {
    node.axis(Axis::AncestorOrSelf).filter_map(move |holder| holder.attribute(XML_NAMESPACE, local))
}

fn base_uri(_: &mut Context, args: &Args) -> Result<Sequence> {
    let has_base = |node: &NodeRef| {
        node.kind() != NodeKind::Namespace
            && matches!(node.root().kind(), NodeKind::Document | NodeKind::Element)
    };
    let Some(node) = args.opt_node(0).map(Node::get).filter(has_base) else {
        return Ok(Sequence::empty());
    };
    let mut base = node.tree().base_uri().cloned();
    for declared in Vec::from_iter(inherited(node, "base").map(chars::trim)).into_iter().rev() {
        let resolved = uri::resolve(base.as_deref(), declared);
        base = Some(resolved.map_or_else(|| declared.into(), Into::into));
    }
    Ok(base.map(Atomic::AnyUri).into())
}

fn document_uri(_: &mut Context, args: &Args) -> Result<Sequence> {
    let document = args.opt_node(0).filter(|node| node.kind() == NodeKind::Document);
    let uri = document.and_then(|node| node.get().tree().document_uri().cloned());
    Ok(uri.map(Atomic::AnyUri).into())
}

fn lang(_: &mut Context, args: &Args) -> Result<Sequence> {
    let Some(language) = inherited(args.node(1)?.get(), "lang").next() else {
        return Ok(false.into());
    };
    let language = language.to_lowercase();
    let rest = language.strip_prefix(&args.str(0).to_lowercase());
    Ok(rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('-')).into())
}
