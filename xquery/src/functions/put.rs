//! `fn:put`.

use xcleave_xml::NodeKind;

use crate::functions::prelude::*;
use crate::update::Put;

pub(super) static FUNCTIONS: &[Builtin] =
    &[Builtin::new("fn:put($node as node(), $uri as xs:string) as empty-sequence()", put)
        .reads(&[Reads::SUBTREE, Reads::VALUE])
        .checks_first(|nodes| nodes.iter().try_for_each(|node| check_storable(&node)))
        .effect(Effect::Updates)];

fn put(cx: &mut Context, args: &Args) -> Result<Sequence> {
    let reference = args.str(1);
    let is_excluded = |c: char| c.is_control() || "<>\"\\^`{|}".contains(c);
    let uri = args.statics().resolve_uri(reference).filter(|_| !reference.contains(is_excluded));
    let uri = uri.ok_or_else(|| {
        let message = format!("\"{reference}\" is not a URI at which a document can be stored; encode-for-uri() escapes a file name");
        Error::new("FOUP0002", message)
    })?;
    cx.updates.puts.push(Put { node: args.node(0)?.clone(), uri });
    Ok(Sequence::empty())
}

/// Refuses a node that cannot be the content of a file.
fn check_storable(item: &Item) -> Result<()> {
    if item
        .as_node()
        .is_none_or(|node| matches!(node.kind(), NodeKind::Document | NodeKind::Element))
    {
        return Ok(());
    }
    let message = format!("only a document or an element can be stored, not {}", item.describe());
    Err(Error::new("FOUP0001", message))
}
