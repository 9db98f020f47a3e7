//! What the general evaluator does for the kernels: constants, and expressions row by row.

use xcleave_xquery::ir::{Expr, Slot};
use xcleave_xquery::{Atomic, Column, Context, Focus, FocusUse, Item, Values};

use super::Evaluator;
use crate::kernel::{Bindings, Demand};
use crate::vector::{Vector, simplified};

/// A constant is evaluated for each part, and the general evaluator has better ways with a longer one.
const LONGEST_CONSTANT: usize = 1024;

/// The variables and the focus of each of some rows.
pub struct BoundRows<'a> {
    variables: Vec<(Slot, Column<'a>)>,
    focus: Option<BoundFocus<'a>>,
    left: std::ops::Range<usize>,
}

struct BoundFocus<'a> {
    /// Absent if only the numbers are read.
    items: Option<Column<'a>>,
    /// The positions and the sizes, unless neither is read.
    numbers: Option<(Vec<i64>, Vec<i64>)>,
}

impl BoundRows<'_> {
    /// Gives `cx` the next row, and tells whether there was one.
    #[inline]
    pub fn advance(&mut self, cx: &mut Context<'_>) -> bool {
        let Some(row) = self.left.next() else { return false };
        self.variables.iter().for_each(|(slot, column)| cx.set_slot(*slot, column.sequence(row)));
        if let Some(BoundFocus { items, numbers }) = &self.focus {
            // A position needs some item beside it.
            let item = items.as_ref().map_or(Item::from(false), |items| items.values.item(row));
            let (position, size) = numbers.as_ref().map_or((1, 1), |(at, of)| (at[row], of[row]));
            cx.set_focus(Focus::new(item, position as usize, size as usize));
        }
        true
    }
}

impl<'a> Evaluator<'_, 'a> {
    /// The value of an expression that is the same for all rows, as one row.
    pub(super) fn constant(&mut self, expr: &'a Expr) -> Option<Column<'a>> {
        let mut items = Vec::new();
        self.append_items(expr, &mut items, LONGEST_CONSTANT)?;
        Some(Column {
            offsets: simplified(vec![0, items.len() as u32]),
            values: self.narrow(items)?,
        })
    }

    fn append_items(&mut self, expr: &'a Expr, items: &mut Vec<Item>, most: usize) -> Option<()> {
        let mut cursor = self.cx.open(expr).ok()?;
        while let Some(item) = cursor.next(self.cx).ok()? {
            let length = item.as_atomic().and_then(Atomic::as_str).map_or(0, str::len);
            self.text_left = self.text_left.checked_sub(length)?;
            (items.len() < most).then(|| items.push(item))?;
        }
        Some(())
    }

    pub(super) fn bind(&mut self, bindings: &'a Bindings) -> Option<BoundRows<'a>> {
        let (rows, used) = (self.rows(), bindings.focus);
        let mut vectors: Vec<_> =
            bindings.kernels().map(|it| self.evaluate(it)).collect::<Option<_>>()?;
        if used.item {
            vectors.push(self.focus()?);
        }
        let mut columns = self.all_with_trees(vectors)?;
        let items = columns.pop_if(|_| used.item);
        let numbers = match used.position || used.size {
            true => Some((self.position_numbers(|at, _| at)?, self.position_numbers(|_, of| of)?)),
            false => None,
        };
        let focus = (used != FocusUse::NONE).then_some(BoundFocus { items, numbers });
        let variables = bindings.variables.iter().map(|(slot, _)| *slot).zip(columns).collect();
        Some(BoundRows { variables, focus, left: 0..rows })
    }

    pub(super) fn general(
        &mut self,
        expr: &'a Expr,
        demand: Demand,
        bindings: &'a Bindings,
    ) -> Option<Vector<'a>> {
        let mut rows = self.bind(bindings)?;
        let (mut booleans, mut items, mut offsets) = (Vec::new(), Vec::new(), vec![0]);
        while rows.advance(self.cx) {
            match demand {
                Demand::EffectiveBoolean => booleans.push(self.cx.boolean(expr).ok()?),
                Demand::Keeps => booleans.push(self.cx.keeps(expr).ok()?),
                Demand::Items | Demand::Scalar => {
                    self.append_items(expr, &mut items, self.most_items)?;
                    offsets.push(items.len() as u32);
                }
            }
        }
        Some(match demand {
            Demand::Items | Demand::Scalar => {
                Column { offsets: simplified(offsets), values: self.narrow(items)? }.into()
            }
            _ => Values::Booleans(booleans).into(),
        })
    }
}
