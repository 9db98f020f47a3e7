//! The values that stages give.

use xcleave_xml::project::Need;

use super::path_set::{PathSet, Traits};
use super::{BodyScope, PathAnalysis};
use crate::plan::{Aggregate, Payload, StageId, StageSink};

impl PathAnalysis<'_> {
    /// The items of a stage's result, and then the members of its rows.
    pub fn stage(&mut self, id: StageId) -> Vec<PathSet> {
        if let Some(known) = self.memo.stages.get(&id) {
            return known.clone();
        }
        self.memo.stages.insert(id, Vec::new());
        let (stage, none) = (&self.plan[id], &PathSet::default());
        let scope = BodyScope { scan: stage.scan.as_ref().map(|_| id), ..BodyScope::default() };
        let outer = std::mem::replace(&mut self.scope, scope);
        self.clauses(&stage.clauses, none);
        let variable =
            |this: &Self, slot| this.scope.variables.get(slot).cloned().unwrap_or_default();
        let mut values = vec![PathSet::default()];
        match &stage.sink {
            StageSink::Stream { items, .. }
            | StageSink::Shared(items)
            | StageSink::Changes(items) => values[0] = self.visit(items, none),
            StageSink::Sort { keys, payload, .. } => {
                keys.iter().for_each(|key| self.atomize(&key.value, none));
                match payload {
                    Payload::Items(items) => values[0] = self.visit(items, none).with(Traits::MANY),
                    Payload::Row(slots) => {
                        values.extend(slots.iter().map(|slot| variable(self, slot)))
                    }
                }
            }
            StageSink::Group { keys, columns } => {
                for key in keys {
                    self.atomize(&key.value, none);
                    values.push(PathSet::default());
                }
                for column in columns {
                    let value = self.visit(&column.value, none);
                    if !matches!(column.aggregate, Aggregate::Count | Aggregate::Items) {
                        self.require(&value, Need::Text, column.value.span);
                    }
                    let keeps_items = column.aggregate == Aggregate::Items;
                    values.push(if keeps_items { value.with(Traits::MANY) } else { none.clone() });
                }
            }
            StageSink::Index { item, conditions } => {
                conditions.iter().for_each(|condition| self.atomize(&condition.key, none));
                values[0] = variable(self, item).with(Traits::MANY);
            }
        }
        self.scope = outer;
        // Threads and a sort both change the order in which nodes are made.
        let stored = |value: PathSet| {
            self.found.escaped_out_of_order |= value.may_be(Traits::OPAQUE)
                && stage.scan.is_some()
                && crate::facts::of_stage(self.plan, stage).constructs;
            let sorts_items =
                matches!(stage.sink, StageSink::Sort { payload: Payload::Items(_), .. });
            let is_reordered = value.may_be(Traits::NEW) && (stage.scan.is_some() || sorts_items);
            // An ancestor that came from an earlier stage is still only a tag, however often it is stored again.
            let value =
                if value.may_be(Traits::STORED) { value } else { value.without(Traits::ABOVE) };
            let order = if is_reordered { Traits::NEW_OUT_OF_ORDER } else { Traits::empty() };
            value.with(Traits::STORED | order)
        };
        let values: Vec<PathSet> = values.into_iter().map(stored).collect();
        self.memo.stages.insert(id, values.clone());
        values
    }
}
