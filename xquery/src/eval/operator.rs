//! Ranges, arithmetic, casts, and the constructors and lookups of maps and arrays.

use xcleave_atomic::{ArithmeticOp, Atomic, AtomicType, BigInt};

use super::Context;
use crate::ir::{Cast, CastTarget, Expr, Sign};
use crate::{
    Array, Error, Item, Locate, Map, Occurrence, Result, Sequence, SequenceBuilder, SequenceType,
};

/// The most integers beyond 64 bits that a range may hold, since each is allocated.
const LONGEST_BIG_RANGE: usize = 1_000_000;

fn big_integer(value: &Atomic) -> BigInt {
    match value {
        Atomic::BigInteger(value, _) => (**value).clone(),
        _ => value.as_i64().unwrap_or_default().into(),
    }
}

fn big_range(first: BigInt, last: BigInt) -> Result<Sequence> {
    if &last - &first >= LONGEST_BIG_RANGE.into() {
        return Err(Error::limit(format!("the range from {first} to {last} is too long")));
    }
    let integers = std::iter::successors(Some(first), |previous| Some(previous + 1));
    Ok(integers.take_while(|integer| *integer <= last).map(Atomic::from).collect())
}

impl<'a> Context<'a> {
    pub(super) fn range(&mut self, first: &'a Expr, last: &'a Expr) -> Result<Sequence> {
        static BOUND: SequenceType =
            SequenceType::atomic(AtomicType::Integer, Occurrence::Optional);
        let mut bound =
            |expr: &'a Expr| BOUND.convert(self.eval(expr)?).at(expr.span)?.atomize_optional();
        let (Some(first), Some(last)) = (bound(first)?, bound(last)?) else {
            return Ok(Sequence::empty());
        };
        match (first.as_i64(), last.as_i64()) {
            (Some(first), Some(last)) if last.saturating_sub(first) < i64::MAX => {
                Ok(Sequence::range(first, last))
            }
            _ => big_range(big_integer(&first), big_integer(&last)),
        }
    }

    pub(super) fn arithmetic(
        &mut self,
        op: ArithmeticOp,
        left: &'a Expr,
        right: &'a Expr,
    ) -> Result<Sequence> {
        let Some(left) = self.eval_atomic(left)? else { return Ok(Sequence::empty()) };
        let Some(right) = self.eval_atomic(right)? else { return Ok(Sequence::empty()) };
        Ok(op.apply(&left, &right, self.implicit_timezone())?.into())
    }

    pub(super) fn unary(&mut self, sign: Sign, operand: &'a Expr) -> Result<Sequence> {
        Ok(match (self.eval_atomic(operand)?, sign) {
            (None, _) => Sequence::empty(),
            (Some(value), Sign::Plus) => value.unary_plus()?.into(),
            (Some(value), Sign::Minus) => value.negate()?.into(),
        })
    }

    pub(super) fn construct_map(&mut self, entries: &'a [(Expr, Expr)]) -> Result<Sequence> {
        let mut map = Map::new();
        for (key, value) in entries {
            let atomic = self.map_key(key)?;
            if map.insert(atomic.clone(), self.eval(value)?).is_some() {
                return Err(duplicate_key(atomic).at(key.span));
            }
        }
        Ok(map.into())
    }

    pub(super) fn map_key(&mut self, key: &'a Expr) -> Result<Atomic> {
        let empty = || Error::new("XPTY0004", "the key of a map cannot be empty").at(key.span);
        self.eval_atomic(key)?.ok_or_else(empty)
    }

    pub(super) fn construct_array(&mut self, items: &'a Expr) -> Result<Sequence> {
        Ok(self.eval(items)?.into_vec()?.into_iter().map(Sequence::from).collect::<Array>().into())
    }

    pub(super) fn lookup(&mut self, base: &'a Expr, key: Option<&'a Expr>) -> Result<Sequence> {
        let base = self.eval(base)?;
        if base.is_empty() {
            return Ok(base);
        }
        let keys = key.map(|key| self.eval_borrowed(key)).transpose()?;
        let mut found = SequenceBuilder::new();
        for container in base {
            match (&container, &keys) {
                (Item::Map(map), None) => {
                    map.iter().try_for_each(|(_, value)| found.append(value.clone()))?
                }
                (Item::Array(array), None) => {
                    array.members().iter().try_for_each(|member| found.append(member.clone()))?
                }
                (Item::Map(_) | Item::Array(_), Some(keys)) => {
                    for key in keys.iter() {
                        key.atomize_each(&mut |key| found.append(look_up(&container, key)?))?;
                    }
                }
                _ => {
                    let message =
                        format!("? needs a map or an array, found {}", container.describe());
                    return Err(Error::new("XPTY0004", message));
                }
            }
        }
        Ok(found.finish())
    }
}

/// Calls a map or an array with a key.
pub(super) fn look_up(container: &Item, key: Atomic) -> Result<Sequence> {
    match (container, key) {
        (Item::Array(array), Atomic::Untyped(text, _)) => {
            array.get(&Atomic::parse(&text, AtomicType::Integer)?).cloned()
        }
        (Item::Array(array), position) => array.get(&position).cloned(),
        (Item::Map(map), key) => Ok(map.get(&key).cloned().unwrap_or_default()),
        _ => Err(Error::new("XPTY0004", format!("{} is not a function", container.describe()))),
    }
}
impl Cast {
    fn apply(&self, value: Sequence) -> Result<Sequence> {
        if let (Some(Item::Node(node)), CastTarget::Atomic(target)) = (value.single(), self.target)
            && target != AtomicType::QName
            && target != AtomicType::Numeric
        {
            return Ok(Atomic::parse(node.string_value(), target).on_node(node.get())?.into());
        }
        match value.atomize_optional()? {
            Some(value) => self.target.apply(&value, &self.statics),
            None if self.allows_empty => Ok(Sequence::empty()),
            None => Err(Error::new(
                "XPTY0004",
                "an empty sequence cannot be cast; put ? after the type to allow it",
            )),
        }
    }
}

impl<'a> Context<'a> {
    pub(super) fn cast(&mut self, cast: &'a Cast) -> Result<Sequence> {
        cast.apply(self.eval(&cast.operand)?)
    }

    pub(super) fn castable(&mut self, cast: &'a Cast) -> Result<bool> {
        match cast.apply(self.eval(&cast.operand)?) {
            Err(error) if error.is("FOTY0013") => Err(error),
            outcome => Ok(outcome.is_ok()),
        }
    }

    pub(super) fn treat(&mut self, operand: &'a Expr, expected: &SequenceType) -> Result<Sequence> {
        let value = self.eval(operand)?;
        let is_match = expected.matches(&value);
        if is_match { Ok(value) } else { Err(expected.mismatch("XPDY0050", &value)) }
    }
}

pub(super) fn duplicate_key(key: Atomic) -> Error {
    Error::new("XQDY0137", format!("the map has two entries for {}", Item::from(key).describe()))
}
