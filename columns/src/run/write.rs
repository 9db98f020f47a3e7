//! Items that go straight to the output. Most nodes need no tree for that.

use smol_str::SmolStr;
use xcleave_xml::NodeKind;
use xcleave_xquery::output::Output;
use xcleave_xquery::{Column, Values};

use super::Evaluator;
use crate::kernel::{Kernel, Op};
use crate::vector::{Cells, Vector};

impl<'a> Evaluator<'_, 'a> {
    /// Writes the items of all rows.
    pub(super) fn write(&mut self, items: &'a Kernel, output: &mut Output<'_>) -> Option<()> {
        let takes_string_values = output.takes_string_values();
        let items = match &*items.op {
            Op::Map(_) | Op::Array(_) if takes_string_values => {
                self.with_string_values(items)?.into()
            }
            _ => self.evaluate(items)?,
        };
        let are_all = |items: &Vector<'_>, kinds: &[NodeKind]| matches!(&items.cells, Cells::Nodes(all) if all.iter().all(|node| kinds.contains(&node.kind())));
        if takes_string_values && are_all(&items, &[NodeKind::Attribute, NodeKind::Text]) {
            output.values(&self.atomize(items)?.values).ok()
        } else if are_all(&items, &[NodeKind::Text]) {
            let texts = self.string_values(&items.cells.into_nodes()?)?;
            texts.into_iter().try_for_each(|text| output.text(text)).ok()
        } else {
            output.values(&self.with_trees(items)?.values).ok()
        }
    }

    /// The value of a kernel, with the nodes in its maps and arrays as their string values.
    fn with_string_values(&mut self, kernel: &'a Kernel) -> Option<Column<'a>> {
        let values = match &*kernel.op {
            Op::Trees(nodes) => return self.evaluate(nodes).and_then(|nodes| self.atomize(nodes)),
            Op::Array(members) => Values::Arrays(Box::new(self.with_string_values(members)?)),
            Op::Map(entries) => {
                let entry = |(key, value): &'a (SmolStr, _)| {
                    Some((key.clone(), self.with_string_values(value)?))
                };
                Values::Maps(entries.iter().map(entry).collect::<Option<_>>()?)
            }
            _ => return self.column(kernel),
        };
        Some(Column { offsets: None, values })
    }
}
