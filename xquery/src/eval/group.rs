//! The `group by` clause.

use foldhash::HashMap;
use xcleave_atomic::EqualityKey;

use super::flwor::MaterializedTuples;
use super::{Context, Tuples};
use crate::ir::GroupBy;
use crate::{Result, SequenceBuilder};

impl<'a> Tuples<'a> {
    /// Reads and groups all tuples of the first `before` clauses.
    pub(super) fn group(
        &mut self,
        before: usize,
        clause: &'a GroupBy,
        cx: &mut Context<'a>,
    ) -> Result<MaterializedTuples> {
        let mut numbers = HashMap::<Vec<Option<EqualityKey>>, usize>::default();
        // For each group, the keys and then the collected variables.
        let mut groups = Vec::<Vec<SequenceBuilder>>::new();
        let (mut values, mut identity) = (Vec::new(), Vec::new());
        while self.pull(before, cx)? {
            values.clear();
            identity.clear();
            for key in &clause.keys {
                let value = cx.eval_atomic(&key.value)?;
                identity.push(value.as_ref().map(|value| cx.comparer(&key.collation).key(value)));
                values.push(value);
            }
            let number = numbers.get(&identity).copied().unwrap_or_else(|| {
                numbers.insert(identity.clone(), groups.len());
                let columns = values.drain(..).chain(clause.collected.iter().map(|_| None));
                groups.push(columns.map(|key| key.into_iter().collect()).collect());
                groups.len() - 1
            });
            for ((value, _), collected) in
                clause.collected.iter().zip(&mut groups[number][clause.keys.len()..])
            {
                collected.append(cx.eval(value)?)?;
            }
        }
        let slots = clause
            .keys
            .iter()
            .map(|key| key.slot)
            .chain(clause.collected.iter().map(|(_, slot)| *slot));
        let rows: Vec<_> = groups
            .into_iter()
            .map(|group| group.into_iter().map(SequenceBuilder::finish).collect())
            .collect();
        Ok(MaterializedTuples { slots: slots.collect(), rows: rows.into_iter() })
    }
}
