//! The `order by` clause.

use std::cmp::Ordering;

use xcleave_atomic::{Atomic, AtomicType, Comparer, TextSortCheck, Timezone};

use super::flwor::MaterializedTuples;
use super::{Context, Tuples};
use crate::ir::{Clause, Direction, EmptyOrder, OrderKey};
use crate::{Locate, Result};

impl OrderKey {
    /// The order of two atomized keys, with the direction and the place of empty keys and NaN applied.
    pub fn compare(
        &self,
        left: Option<&Atomic>,
        right: Option<&Atomic>,
        timezone: Timezone,
    ) -> Result<Ordering> {
        let rank = |key: Option<&Atomic>| key.map_or(0, |key| if key.is_nan() { 1 } else { 2 });
        let by_value = match (left, right) {
            (Some(left), Some(right)) => {
                Comparer { collation: &self.collation, timezone }.order(left, right)?
            }
            _ => None,
        };
        let ascending = by_value.unwrap_or_else(|| match self.empty {
            EmptyOrder::Least => rank(left).cmp(&rank(right)),
            EmptyOrder::Greatest => rank(right).cmp(&rank(left)),
        });
        Ok(if self.direction == Direction::Descending { ascending.reverse() } else { ascending })
    }

    /// Checks that all values of the key can be compared, and gives numbers one type so that their order is total.
    fn unify<'k>(
        &self,
        values: impl Iterator<Item = &'k mut Atomic>,
        timezone: Timezone,
    ) -> Result<()> {
        let mut values: Vec<_> = values.collect();
        for pair in values.windows(2) {
            self.compare(Some(pair[0]), Some(pair[1]), timezone)?;
        }
        let is_present =
            |wanted: &AtomicType| values.iter().any(|value| value.atomic_type() == *wanted);
        if let Some(common) = [AtomicType::Double, AtomicType::Float].into_iter().find(is_present) {
            for value in &mut values {
                **value = value.cast(common)?;
            }
        }
        Ok(())
    }
}

impl<'a> Tuples<'a> {
    /// Reads and sorts all tuples of the clauses `before`.
    pub(super) fn sort(
        &mut self,
        before: &[Clause],
        keys: &'a [OrderKey],
        cx: &mut Context<'a>,
    ) -> Result<MaterializedTuples> {
        let in_scope =
            before.iter().rposition(|clause| matches!(clause, Clause::GroupBy(_))).unwrap_or(0);
        let slots: Vec<_> = before[in_scope..].iter().flat_map(Clause::bound_slots).collect();
        let (mut values, mut rows) = (Vec::new(), Vec::new());
        while self.pull(before.len(), cx)? {
            let row: Vec<_> = slots.iter().map(|slot| cx.slot(*slot).clone()).collect();
            rows.push((values.len(), row));
            for key in keys {
                values.push(cx.eval_atomic(&key.value)?);
            }
        }
        let timezone = cx.implicit_timezone();
        for (column, key) in keys.iter().enumerate() {
            key.unify(values.iter_mut().skip(column).step_by(keys.len()).flatten(), timezone)
                .at(key.value.span)?;
            let mut numerals = TextSortCheck::default();
            let key_values = values.iter().skip(column).step_by(keys.len()).flatten();
            key_values.for_each(|value| numerals.observe(value));
            if numerals.are_out_of_order(&key.collation) {
                cx.environment().note_sorted_as_text(key.value.span);
            }
        }
        rows.sort_by(|(left, _), (right, _)| {
            let pairs = keys.iter().zip(values[*left..].iter().zip(&values[*right..]));
            let mut orders = pairs.filter_map(|(key, (left, right))| {
                key.compare(left.as_ref(), right.as_ref(), timezone).ok()
            });
            orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
        });
        let rows: Vec<_> = rows.into_iter().map(|(_, row)| row).collect();
        Ok(MaterializedTuples { slots, rows: rows.into_iter() })
    }
}
