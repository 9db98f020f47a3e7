//! `copy … modify … return`.

use std::mem;

use xcleave_xml::Node;

use super::content::with_kept_namespaces;
use crate::ir::{CopyBinding, Expr};
use crate::update::Inheritance;
use crate::update::{describe, rebuild};
use crate::{Context, Error, Item, Result, Sequence, StaticContext};

/// Leaves the variables of `bindings` bound to copies that `modify` has been applied to.
pub(super) fn bind_modified<'a>(
    cx: &mut Context<'a>,
    bindings: &'a [CopyBinding],
    modify: &'a Expr,
    statics: &StaticContext,
) -> Result<()> {
    let mut copies = Vec::with_capacity(bindings.len());
    for CopyBinding { slot, source } in bindings {
        let original = one_node(cx.eval(source)?).map_err(|error| error.at(source.span))?;
        let copy = rebuild(with_kept_namespaces(original, &statics.construction)?.get(), &[], None);
        cx.set_slot(*slot, copy.clone().into());
        copies.push(copy);
    }
    let outer = cx.take_updates();
    let outcome = cx.eval(modify);
    let mut updates = mem::replace(&mut cx.updates, outer);
    outcome?;
    if !updates.puts.is_empty() {
        return Err(Error::new("XUDY0037", "a modify clause cannot call fn:put").at(modify.span));
    }
    let is_copy = |node: &Node| copies.iter().any(|copy| copy.get() == node.get().root());
    if let Some(stray) = updates.primitives.iter().find(|primitive| !is_copy(&primitive.target)) {
        let message = format!(
            "{} is not part of a copy; a modify clause can change only what its copy clause binds",
            describe(stray.target.get())
        );
        return Err(Error::new("XUDY0014", message).at(stray.span));
    }
    let inheritance = Inheritance::of(statics);
    updates.primitives.iter_mut().for_each(|primitive| primitive.inheritance = inheritance);
    let updates = updates.check()?;
    if !updates.primitives().is_empty() {
        for (binding, copy) in bindings.iter().zip(&copies) {
            cx.set_slot(binding.slot, updates.apply_to(copy).into());
        }
    }
    Ok(())
}

fn one_node(value: Sequence) -> Result<Node> {
    match value.single() {
        Some(Item::Node(node)) => Ok(node.clone()),
        _ => Err(Error::new(
            "XUTY0013",
            format!("expected one node to copy, found {}", value.describe()),
        )),
    }
}
