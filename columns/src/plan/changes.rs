//! The kernels of updating expressions.

use std::sync::Arc;

use xcleave_xml::chars::is_ncname;
use xcleave_xquery::StaticContext;
use xcleave_xquery::ir::{Expr, InsertPosition, Update};

use super::KernelPlanner;
use super::calls::joined;
use super::exprs::{as_items, atomize};
use crate::kernel::{Action, Demand, Kernel, Op, Yields};

impl KernelPlanner<'_> {
    pub(super) fn change(&mut self, update: &Update) -> Option<Kernel> {
        let (target, action) = match update {
            Update::Delete { target } => (target, Action::Delete),
            Update::ReplaceValue { target, value } => {
                let values = atomize(self.any(value, Demand::Items)?);
                (target, Action::ReplaceValue(joined(values, " ", value.span)))
            }
            Update::Rename { target, name, statics } => {
                let name =
                    name.as_constant()?.as_str().filter(|it| is_ncname(it) && *it != "xmlns")?;
                let has_no_namespace =
                    statics.fixed_prefixes.is_none() && statics.resolve_prefix("").is_none();
                (target, has_no_namespace.then(|| Action::Rename(name.into()))?)
            }
            Update::Insert { source, position, target, statics } => {
                (target, self.put(Some(*position), source, statics)?)
            }
            Update::Replace { target, replacement, statics } => {
                (target, self.put(None, replacement, statics)?)
            }
            Update::Copy { .. } | Update::Invoke { .. } => return None,
        };
        Some(Kernel::new(Op::Change(self.nodes(target)?, action), Yields::Nothing))
    }

    fn put(
        &mut self,
        position: Option<InsertPosition>,
        source: &Expr,
        statics: &Arc<StaticContext>,
    ) -> Option<Action> {
        // Where names go as they are written, they mean something else at each target.
        statics.fixed_prefixes.is_none().then_some(())?;
        // New nodes are copied into the document, so the same ones will do for all rows.
        let source = match self.is_closed(source) {
            true => Kernel::new(Op::Constant(source.clone()), Yields::Items),
            false => as_items(self.any(source, Demand::Items)?),
        };
        Some(Action::Put(position, source, Arc::clone(statics)))
    }
}
