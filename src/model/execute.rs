//! Runs compiled code on a packed state. `None` leaves the value to the plain interpreter.

use std::cmp::Ordering;

use super::code::{Code, RealCode};
use crate::expression::Operator;

impl Code {
    #[inline(always)]
    pub(super) fn run(&self, state: &[u64]) -> Option<i64> {
        match self {
            Self::Constant(value) => Some(*value),
            Self::Field(field) => Some(field.get(state)),
            Self::Test(test) => Some(test.holds(state).into()),
            _ => self.run_compound(state),
        }
    }

    fn run_compound(&self, state: &[u64]) -> Option<i64> {
        match self {
            Self::Constant(_) | Self::Field(_) | Self::Test(_) => self.run(state),
            Self::Junction(any, parts) => {
                let decisive = i64::from(*any);
                for part in parts {
                    if part.run(state)? == decisive {
                        return Some(decisive);
                    }
                }
                Some(decisive ^ 1)
            }
            Self::Compare(relation, sides) => {
                let order = sides[0].run(state)?.cmp(&sides[1].run(state)?);
                Some(relation.admits(order).into())
            }
            Self::CompareReals(relation, sides) => {
                let order = order(sides[0].run(state)?, sides[1].run(state)?);
                Some(relation.admits(order).into())
            }
            Self::Fold(operator, parts) => {
                let mut value = parts[0].run(state)?;
                for part in &parts[1..] {
                    value = on_integers(*operator, value, part.run(state)?)?;
                }
                Some(value)
            }
            Self::Select(parts) => {
                let index = usize::try_from(parts[0].run(state)?).ok()?;
                parts[1..].get(index)?.run(state)
            }
            Self::Whole(operator, real) => {
                let (above, below) = real.run(state)?;
                let (floor, rest) = (above.div_euclid(below), above.rem_euclid(below));
                floor.checked_add(match operator {
                    Operator::Floor => 0,
                    Operator::Ceil => (rest > 0).into(),
                    _ => (rest >= below - rest).into(),
                })
            }
        }
    }
}

impl RealCode {
    #[inline(always)]
    pub(super) fn run(&self, state: &[u64]) -> Option<(i64, i64)> {
        match self {
            Self::Constant(above, below) => Some((*above, *below)),
            Self::Whole(code) => Some((code.run(state)?, 1)),
            _ => self.run_compound(state),
        }
    }

    fn run_compound(&self, state: &[u64]) -> Option<(i64, i64)> {
        match self {
            Self::Constant(..) | Self::Whole(_) => self.run(state),
            Self::Fold(operator, parts) => {
                let mut value = parts[0].run(state)?;
                for part in &parts[1..] {
                    value = on_ratios(*operator, value, part.run(state)?)?;
                }
                Some(value)
            }
            Self::Select(index, parts) => {
                let index = usize::try_from(index.run(state)?).ok()?;
                parts.get(index)?.run(state)
            }
            Self::Unknown => None,
        }
    }
}

#[inline(always)]
fn on_integers(operator: Operator, left: i64, right: i64) -> Option<i64> {
    match operator {
        Operator::Add => left.checked_add(right),
        Operator::Subtract => left.checked_sub(right),
        Operator::Multiply => left.checked_mul(right),
        Operator::Min => Some(left.min(right)),
        Operator::Max => Some(left.max(right)),
        Operator::Modulo if right > 0 => Some(left.rem_euclid(right)),
        Operator::Power => left.checked_pow(right.try_into().ok()?),
        _ => None,
    }
}

#[inline(always)]
fn order((a, b): (i64, i64), (c, d): (i64, i64)) -> Ordering {
    (i128::from(a) * i128::from(d)).cmp(&(i128::from(c) * i128::from(b)))
}

#[inline(always)]
fn on_ratios(operator: Operator, left: (i64, i64), right: (i64, i64)) -> Option<(i64, i64)> {
    let [a, b, c, d] = [left.0, left.1, right.0, right.1].map(i128::from);
    let (above, below) = match operator {
        Operator::Add if b == d => (a + c, b),
        Operator::Add => (a * d + c * b, b * d),
        Operator::Subtract => (a * d - c * b, b * d),
        Operator::Multiply => (a * c, b * d),
        Operator::Divide if c != 0 => (a * d * c.signum(), b * c.abs()),
        Operator::Min | Operator::Max => {
            let keeps = order(left, right).is_lt() == (operator == Operator::Min);
            return Some(if keeps { left } else { right });
        }
        Operator::Power if d == 1 => {
            let times = c.try_into().ok()?;
            return Some((left.0.checked_pow(times)?, left.1.checked_pow(times)?));
        }
        _ => return None,
    };
    Some((above.try_into().ok()?, below.try_into().ok()?))
}
