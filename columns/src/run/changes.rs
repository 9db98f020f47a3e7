//! Updates. The targets stay nodes on the tape, whose spans become the edits.

use xcleave_combiner::splice::TapeChange;
use xcleave_xml::serialize::XmlWriter;
use xcleave_xquery::ir::InsertPosition;
use xcleave_xquery::update::Inheritance;
use xcleave_xquery::{NewNodes, StaticContext, Values};

use super::Evaluator;
use crate::kernel::{Action, Kernel, Op};

impl<'a> Evaluator<'_, 'a> {
    pub(super) fn change(&mut self, targets: &'a Kernel, action: &'a Action) -> Option<()> {
        let targets = self.evaluate(targets)?;
        // All other changes need just one target.
        (targets.offsets.is_none() || matches!(action, Action::Delete)).then_some(())?;
        let targets = targets.cells.into_nodes()?;
        let changes = match action {
            Action::Delete => vec![TapeChange::Delete; targets.len()],
            Action::Rename(name) => vec![TapeChange::Rename(name); targets.len()],
            Action::ReplaceValue(values) => {
                let Values::Strings(values) = self.column(values)?.values else { return None };
                values.into_iter().map(TapeChange::ReplaceValue).collect()
            }
            Action::Put(position, source, statics) => self.new_nodes(*position, source, statics)?,
        };
        self.changes.extend(targets.into_iter().zip(changes.into_iter().cycle()));
        (self.changes.len() <= self.most_items).then_some(())
    }

    /// The change that puts the nodes of `source` in, for each row, or one for all if that is a constant.
    fn new_nodes(
        &mut self,
        position: Option<InsertPosition>,
        source: &'a Kernel,
        statics: &StaticContext,
    ) -> Option<Vec<TapeChange<'a>>> {
        let source = match &*source.op {
            Op::Constant(expr) => self.constant(expr)?,
            _ => self.column(source)?,
        };
        let inheritance = Inheritance::of(&self.cx.program().modules[0].statics);
        let mut writer = XmlWriter::within(self.view.uniform_namespaces()?);
        // For each row, the name and the value of an attribute, or no name and the XML of children.
        let mut texts = self.text_builder(2 * source.rows());
        for row in 0..source.rows() {
            let new = NewNodes::new(source.sequence(row), &statics.construction).ok()?;
            match (&new.attributes[..], &new.late_attribute) {
                ([], None) => {
                    new.content.send(inheritance, &mut writer);
                    texts.push("");
                    texts.join([str::from_utf8(writer.buffer()).ok()?])?;
                    writer.buffer().clear();
                }
                ([only], None) if new.content.is_empty() => {
                    texts.join([only.name().filter(|name| name.uri().is_empty())?.local()])?;
                    texts.join([only.string_value()])?;
                }
                _ => return None,
            }
        }
        let change = |texts: &[&'a str]| match (position, texts) {
            (None, &["", xml]) => Some(TapeChange::Replace(xml)),
            (Some(position), &["", xml]) => Some(TapeChange::Insert(position, xml)),
            (Some(position), &[name, value]) if !position.is_beside() => {
                Some(TapeChange::InsertAttribute(name, value))
            }
            _ => None,
        };
        self.finish_texts(texts).chunks(2).map(change).collect()
    }
}
