//! General and value comparisons.

use xcleave_atomic::{Atomic, CompareOp, Comparer, parse_double};
use xcleave_xquery::{Column, Item, Values};

use super::Evaluator;
use crate::kernel::{Comparison, Op};
use crate::vector::Vector;

/// The two sides of a comparison.
struct Operands<'o, 'a> {
    left: &'o Column<'a>,
    right: &'o Column<'a>,
    /// Whether the right side has just one row, which is for all.
    is_constant: bool,
}

impl Operands<'_, '_> {
    /// For each row, whether a pair holds. All pairs are tried, since any of them might be the one that fails.
    #[inline]
    fn any_pair(&self, holds: impl Fn(usize, usize) -> Option<bool>) -> Option<Vec<bool>> {
        let mut results = vec![false; self.left.rows()];
        for (row, result) in results.iter_mut().enumerate() {
            for left in self.left.row(row) {
                for right in self.right.row(if self.is_constant { 0 } else { row }) {
                    *result |= holds(left, right)?;
                }
            }
        }
        Some(results)
    }

    /// The number of values on each side of a row.
    fn counts(&self) -> impl Iterator<Item = (usize, usize)> + Clone {
        let right = |row| self.right.row(if self.is_constant { 0 } else { row }).len();
        (0..self.left.rows()).map(move |row| (self.left.row(row).len(), right(row)))
    }
}

/// The values as doubles, if they are numbers.
fn numbers(values: &Values<'_>) -> Option<Vec<f64>> {
    match values {
        Values::Doubles(all) => Some(all.clone()),
        Values::Integers(all) => Some(all.iter().map(|&integer| integer as f64).collect()),
        Values::Items(all) => all.iter().map(|item| item.as_atomic()?.as_f64()).collect(),
        _ => None,
    }
}

/// Both sides as doubles, if that is how they compare: one side has doubles or untyped values, and the other numbers.
fn as_doubles(
    own: &Values<'_>,
    other: &Values<'_>,
    is_general: bool,
) -> Option<(Vec<f64>, Vec<f64>)> {
    match own {
        Values::Doubles(own) => Some((own.clone(), numbers(other)?)),
        Values::Untyped(own) if is_general => {
            let other = numbers(other)?;
            Some((own.iter().map(|text| parse_double(text)).collect::<Option<_>>()?, other))
        }
        _ => None,
    }
}

/// One pair of values of any types. A QName would need the namespaces of the query.
fn pair(
    comparer: Comparer<'_>,
    op: CompareOp,
    is_general: bool,
    left: &Item,
    right: &Item,
) -> Option<bool> {
    let outcome = match (left.as_atomic()?, right.as_atomic()?) {
        (Atomic::QName(_), _) | (_, Atomic::QName(_)) => return None,
        (left, right) if !is_general => comparer.value(op, left, right),
        (Atomic::Untyped(text, None), value) => comparer.general_untyped(op, text, value),
        (value, Atomic::Untyped(text, None)) => comparer.general_untyped(op.flipped(), text, value),
        (left, right) => comparer.general(op, left, right),
    };
    outcome.ok()
}

impl<'a> Evaluator<'_, 'a> {
    pub(super) fn compare(&mut self, comparison: &'a Comparison) -> Option<Vector<'a>> {
        let Comparison { op, is_general, ref collation, .. } = *comparison;
        let left = &self.column(&comparison.left)?;
        let right = &match &*comparison.right.op {
            Op::Constant(expr) => {
                self.constant(expr).and_then(|value| self.atomize(value.into()))?
            }
            _ => self.column(&comparison.right)?,
        };
        let operands = Operands { left, right, is_constant: comparison.right.is_constant() };
        if !operands.is_constant {
            // The general evaluator stops at the first pair that holds.
            let pairs: usize = operands.counts().map(|(left, right)| left * right).sum();
            (pairs <= 16 * self.most_items).then_some(())?;
        }
        let doubles = as_doubles(&left.values, &right.values, is_general).or_else(|| {
            as_doubles(&right.values, &left.values, is_general).map(|(right, left)| (left, right))
        });
        let results = match (&left.values, &right.values, doubles) {
            (.., Some((left, right))) => {
                operands.any_pair(|a, b| Some(op.holds(left[a].partial_cmp(&right[b]))))
            }
            (Values::Integers(left), Values::Integers(right), _) => {
                operands.any_pair(|a, b| Some(op.holds(Some(left[a].cmp(&right[b])))))
            }
            (
                Values::Strings(left) | Values::Untyped(left),
                Values::Strings(right) | Values::Untyped(right),
                _,
            ) => match op.is_equality() {
                true => operands.any_pair(|a, b| {
                    Some(collation.equals(left[a], right[b]) == (op == CompareOp::Eq))
                }),
                false => operands
                    .any_pair(|a, b| Some(op.holds(Some(collation.compare(left[a], right[b]))))),
            },
            (left, right, _) => {
                let comparer = self.cx.comparer(collation);
                let [left, right] = [left, right].map(|it| Vec::from_iter(it.clone().into_items()));
                operands.any_pair(|a, b| pair(comparer, op, is_general, &left[a], &right[b]))
            }
        };
        let results = Vector::from(Values::Booleans(results?));
        if is_general {
            return Some(results);
        }
        operands.counts().all(|(left, right)| left < 2 && right < 2).then_some(())?;
        let has_both: Vec<bool> = operands.counts().map(|counts| counts == (1, 1)).collect();

        Some(results.retain(&has_both))
    }
}
