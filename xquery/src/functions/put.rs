//! `fn:put`.

use xcleave_xml::NodeKind;

use crate::functions::prelude::*;
use crate::update::Put;

pub(super) static FUNCTIONS: &[Builtin] =
    &[Builtin::new("fn:put($node as node(), $uri as xs:string) as empty-sequence()", put)
        .reads(&[Reads::SUBTREE, Reads::VALUE])
        .effect(Effect::Updates)];

fn put(cx: &mut Context, args: &Args) -> Result<Sequence> {
    let (node, relative) = (args.node(0)?, args.str(1));
    if !matches!(node.kind(), NodeKind::Document | NodeKind::Element) {
        let found = args.item(0)?.describe();
        return Err(Error::new(
            "FOUP0001",
            format!("only a document or an element can be stored, not {found}"),
        ));
    }
    let uri = args.statics().resolve_uri(relative).ok_or_else(|| {
        Error::new(
            "FOUP0002",
            format!("\"{relative}\" is not a URI at which a document can be stored"),
        )
    })?;
    cx.updates.puts.push(Put { node: node.clone(), uri });
    Ok(Sequence::empty())
}
