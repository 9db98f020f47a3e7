//! The values that stages give.

use xcleave_xml::project::Need;

use super::value::{Traits, Value};
use super::{Analysis, Frame};
use crate::plan::{Aggregate, Payload, Sink, StageId};

impl Analysis<'_> {
    /// The items of a stage's result, and then the members of its rows.
    pub(super) fn stage(&mut self, id: StageId) -> Vec<Value> {
        if let Some(known) = self.memory.stages.get(&id) {
            return known.clone();
        }
        self.memory.stages.insert(id, Vec::new());
        let (stage, none) = (&self.plan[id], &Value::default());
        let frame = &mut Frame { scan: stage.scan.as_ref().map(|_| id), ..Frame::default() };
        self.clauses(&stage.clauses, none, frame);
        let variable = |frame: &Frame, slot| frame.variables.get(slot).cloned().unwrap_or_default();
        let mut values = vec![Value::default()];
        match &stage.sink {
            Sink::Stream { items, .. } | Sink::Shared(items) | Sink::Changes(items) => {
                values[0] = self.visit(items, none, frame)
            }
            Sink::Sort { keys, payload, .. } => {
                keys.iter().for_each(|key| self.atomize(&key.value, none, frame));
                match payload {
                    Payload::Items(items) => {
                        values[0] = self.visit(items, none, frame).with(Traits::MANY)
                    }
                    Payload::Row(slots) => {
                        values.extend(slots.iter().map(|slot| variable(frame, slot)))
                    }
                }
            }
            Sink::Group { keys, columns } => {
                for key in keys {
                    self.atomize(&key.value, none, frame);
                    values.push(Value::default());
                }
                for column in columns {
                    let value = self.visit(&column.value, none, frame);
                    if !matches!(column.aggregate, Aggregate::Count | Aggregate::Items) {
                        self.require(&value, Need::Text, column.value.span);
                    }
                    values.push(if column.aggregate == Aggregate::Items {
                        value.with(Traits::MANY)
                    } else {
                        Value::default()
                    });
                }
            }
            Sink::Index { item, conditions } => {
                conditions.iter().for_each(|condition| self.atomize(&condition.key, none, frame));
                values[0] = variable(frame, item).with(Traits::MANY);
            }
        }
        // Threads and a sort both change the order in which nodes are made.
        let stored = |value: Value| {
            self.found.escaped_out_of_order |= value.may_be(Traits::OPAQUE)
                && stage.scan.is_some()
                && crate::facts::of_stage(self.plan, stage).constructs;
            let is_reordered = value.may_be(Traits::NEW)
                && (stage.scan.is_some()
                    || matches!(stage.sink, Sink::Sort { payload: Payload::Items(_), .. }));
            // An ancestor that came from an earlier stage is still only a tag, however often it is stored again.
            let value =
                if value.may_be(Traits::STORED) { value } else { value.without(Traits::ABOVE) };
            value.with(if is_reordered {
                Traits::STORED.and(Traits::NEW_OUT_OF_ORDER)
            } else {
                Traits::STORED
            })
        };
        let values: Vec<Value> = values.into_iter().map(stored).collect();
        self.memory.stages.insert(id, values.clone());
        values
    }
}
