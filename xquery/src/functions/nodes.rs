//! The functions on the place of nodes in their trees.

use super::prelude::*;
use crate::eval::contains;

const ROOT: &[Reads] =
    &[Reads::ROOT.union(Reads::ANCESTORS).union(Reads::NAME).union(Reads::IDENTITY)];
const NESTING: &[Reads] = &[Reads::PASSES.union(Reads::IDENTITY).union(Reads::ANCESTORS)];

#[rustfmt::skip]
pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("fn:root($arg as node()?) as node()?", root).reads(ROOT).or_context_item().id(Id::Root),
    Builtin::new("fn:path($arg as node()?) as xs:string?", path).reads(ROOT).or_context_item().id(Id::Path),
    Builtin::new("fn:has-children($node as node()?) as xs:boolean", has_children).reads(&[Reads::SUBTREE]).or_context_item()
        .id(Id::HasChildren),
    Builtin::new("fn:generate-id($arg as node()?) as xs:string", generate_id).reads(&[Reads::IDENTITY]).or_context_item()
        .stability(Stability::Process).id(Id::GenerateId),
    Builtin::new("fn:innermost($nodes as node()*) as node()*", innermost).reads(NESTING).returns(Returns::Input),
    Builtin::new("fn:outermost($nodes as node()*) as node()*", outermost).reads(NESTING).returns(Returns::Input),
];

fn root(_: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(args.opt_node(0).map(Node::root).into())
}

fn path(cx: &mut Context, args: &Args) -> Result<Sequence> {
    let Some(node) = args.opt_node(0) else { return Ok(Sequence::empty()) };
    cx.environment().node_paths().path(node.get(), |_| Ok(None)).map(Sequence::from)
}

fn has_children(_: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(args.opt_node(0).is_some_and(|node| node.get().children().next().is_some()).into())
}

fn generate_id(cx: &mut Context, args: &Args) -> Result<Sequence> {
    let Some(node) = args.opt_node(0) else { return Ok("".into()) };
    let (document, key) = node.get().identity();
    let tree = cx.environment().tree_name(document);
    Ok(format!("{tree}n{}e{}a{}", key.offset, key.inner, key.ordinal).into())
}

fn in_document_order(items: &Sequence) -> Vec<Node> {
    let mut nodes: Vec<_> = items.iter().filter_map(|item| item.as_node().cloned()).collect();
    nodes.sort();
    nodes.dedup();
    nodes
}

fn innermost(_: &mut Context, args: &Args) -> Result<Sequence> {
    let nodes = in_document_order(&args[0]);
    let is_innermost = |&(index, node): &(usize, &Node)| {
        nodes.get(index + 1).is_none_or(|next| !contains(node, next))
    };
    Ok(nodes.iter().enumerate().filter(is_innermost).map(|(_, node)| node.clone()).collect())
}

fn outermost(_: &mut Context, args: &Args) -> Result<Sequence> {
    let mut nodes = in_document_order(&args[0]);
    nodes.dedup_by(|node, last_kept| contains(last_kept, node));
    Ok(nodes.into_iter().collect())
}
