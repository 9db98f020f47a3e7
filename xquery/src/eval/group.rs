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
            let columns = clause.collected.iter().zip(&mut groups[number][clause.keys.len()..]);
            for ((value, _), collected) in columns {
                collected.append(cx.eval(value)?)?;
            }
        }
        let finish = |group: Vec<_>| group.into_iter().map(SequenceBuilder::finish).collect();
        let rows: Vec<_> = groups.into_iter().map(finish).collect();
        Ok(MaterializedTuples { slots: clause.slots().collect(), rows: rows.into_iter() })
    }
}
