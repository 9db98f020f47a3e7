//! Casts, arithmetic, and the functions that are not about strings.

use xcleave_atomic::{ArithmeticOp, Atomic, AtomicType, parse_double};
use xcleave_xquery::{BuiltinId as Id, Column, Item, Values};

use super::Evaluator;
use crate::kernel::Kernel;
use crate::vector::{Vector, offsets_of};

/// One for each row, where a row without an item gets `absent`. `None` if a row has several.
pub(super) fn one_each<T: Copy>(
    offsets: &Option<Vec<u32>>,
    values: Vec<T>,
    absent: T,
) -> Option<Vec<T>> {
    let Some(offsets) = offsets else { return Some(values) };
    let of_row = |ends: &[u32]| match ends[1] - ends[0] {
        0 => Some(absent),
        1 => Some(values[ends[0] as usize]),
        _ => None,
    };
    offsets.windows(2).map(of_row).collect()
}

fn has_at_most_one_each(column: &Column<'_>) -> bool {
    column.offsets.iter().flat_map(|offsets| offsets.windows(2)).all(|ends| ends[1] - ends[0] < 2)
}

impl<'a> Evaluator<'_, 'a> {
    pub(super) fn call(&mut self, id: Id, args: &'a [Kernel]) -> Option<Vector<'a>> {
        let first = args.first()?;
        Some(match id {
            Id::Boolean => Values::Booleans(self.test(first)?).into(),
            Id::Not => {
                Values::Booleans(self.test(first)?.into_iter().map(|it| !it).collect()).into()
            }
            Id::Count => {
                Values::Integers(self.evaluate(first)?.counts().map(|it| it as i64).collect())
                    .into()
            }
            Id::Exists | Id::Empty => {
                let holds = |count| (count > 0) == (id == Id::Exists);
                Values::Booleans(self.evaluate(first)?.counts().map(holds).collect()).into()
            }
            Id::Head => {
                let all = self.evaluate(first)?;
                let firsts = (0..all.rows()).filter_map(|row| Some(all.row(row).next()? as u32));
                let cells = all.cells.pick(&Vec::from_iter(firsts));
                Vector { offsets: offsets_of(all.counts().map(|count| count.min(1))), cells }
            }
            Id::ZeroOrOne | Id::ExactlyOne => {
                let is_allowed = |count| count == 1 || count == 0 && id == Id::ZeroOrOne;
                self.evaluate(first).filter(|items| items.counts().all(is_allowed))?
            }
            Id::Name | Id::LocalName => {
                let Vector { offsets, cells } = self.evaluate(first)?;
                let name = |node| {
                    if id == Id::Name { self.view.name(node) } else { self.view.local_name(node) }
                };
                let names = cells.into_nodes()?.into_iter().map(name).collect();
                Values::Strings(one_each(&offsets, names, "")?).into()
            }
            Id::Number => {
                let Column { offsets, values } = self.column(first)?;
                let numbers = match values {
                    Values::Strings(all) | Values::Untyped(all) => {
                        all.into_iter().map(|text| parse_double(text).unwrap_or(f64::NAN)).collect()
                    }
                    _ => values
                        .into_items()
                        .map(|it| it.as_atomic().map(Atomic::number))
                        .collect::<Option<_>>()?,
                };
                Values::Doubles(one_each(&offsets, numbers, f64::NAN)?).into()
            }
            _ => self.call_on_strings(id, args)?,
        })
    }

    pub(super) fn cast(
        &mut self,
        operand: &'a Kernel,
        target: AtomicType,
        allows_empty: bool,
    ) -> Option<Vector<'a>> {
        let column = self.column(operand)?;
        (column.offsets.is_none() || allows_empty && has_at_most_one_each(&column)).then_some(())?;
        let Column { offsets, values } = column;
        let values = match (values, target) {
            (values, AtomicType::String) => Values::Strings(self.cast_to_texts(values)?),
            (Values::Strings(all) | Values::Untyped(all), AtomicType::Double) => {
                Values::Doubles(all.into_iter().map(parse_double).collect::<Option<_>>()?)
            }
            (Values::Strings(all) | Values::Untyped(all), _) => {
                let integers = || all.iter().map(|text| text.parse().ok()).collect::<Option<_>>();
                match (target == AtomicType::Integer).then(integers).flatten() {
                    Some(integers) => Values::Integers(integers),
                    None => {
                        let parse = |text: &&str| Atomic::parse(text, target).ok().map(Item::from);
                        self.narrow(all.iter().map(parse).collect::<Option<_>>()?)?
                    }
                }
            }
            (values, _) => {
                let cast = |item: Item| item.as_atomic()?.cast(target).ok().map(Item::from);
                self.narrow(values.into_items().map(cast).collect::<Option<_>>()?)?
            }
        };
        Some(Column { offsets, values }.into())
    }

    pub(super) fn arithmetic(
        &mut self,
        op: ArithmeticOp,
        left: &'a Kernel,
        right: &'a Kernel,
    ) -> Option<Vector<'a>> {
        let left = self.column(left).filter(has_at_most_one_each)?;
        let right = self.column(right).filter(has_at_most_one_each)?;
        let operands = (0..left.rows()).map(|row| left.row(row).next().zip(right.row(row).next()));
        let timezone = self.cx.implicit_timezone();
        let apply = |(a, b)| {
            let (a, b) = (left.values.item(a), right.values.item(b));
            op.apply(a.as_atomic()?, b.as_atomic()?, timezone).ok().map(Item::from)
        };
        let values = self.narrow(operands.clone().flatten().map(apply).collect::<Option<_>>()?)?;
        Some(
            Column { offsets: offsets_of(operands.map(|both| both.is_some().into())), values }
                .into(),
        )
    }
}
