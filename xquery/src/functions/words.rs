//! Whole-word search.

use xcleave_atomic::words;
use xcleave_xml::NodeKind;

use super::prelude::*;

#[rustfmt::skip]
pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("xcleave:has-word($input as item()*, $word as xs:string) as xs:boolean", has_word).reads(&[Reads::SUBTREE])
        .id(Id::HasWord),
];

/// Markup ends a word, so each text node is searched alone.
fn has_word(_: &mut Context, args: &Args) -> Result<Sequence> {
    let is_in = |text: &str| words::has_word(text, args.str(1));
    for item in args[0].iter() {
        let is_found = match item.as_node().map(Node::get) {
            Some(node) if matches!(node.kind(), NodeKind::Document | NodeKind::Element) => node
                .subtree()
                .any(|inner| inner.kind() == NodeKind::Text && is_in(inner.string_value())),
            _ => is_in(&item.string_value()?),
        };
        if is_found {
            return Ok(true.into());
        }
    }
    Ok(false.into())
}
