//! Lists the states that satisfy a condition, without trying them all.
//!
//! The search fixes the variables in their order, halving each one's range, and drops a range as
//! soon as interval arithmetic shows a conjunct to be false on it.

use std::cmp::Ordering;
use std::ops::ControlFlow;

use super::code::Relation;
use super::guards::split;
use crate::expression::{Expr, Operator, Shape, Type, Variable};
use crate::{Error, Location, Resources, Result};

/// The operators that may be evaluated between one state and the next.
const MAX_FRUITLESS: u64 = 1 << 28;
/// Ranges with more values than this are judged before their turn, to refuse too many states soon.
const MANY: u64 = 1 << 8;

/// Both ends are included. Booleans are 0 and 1.
type ValueRange = (i64, i64);
const ANY: ValueRange = (i64::MIN, i64::MAX);
const EITHER: ValueRange = (0, 1);

/// Shows `visit` the values of each state that satisfies `condition`, in lexicographic order.
/// Returns whether an irrational value was replaced by the nearest double on the way.
pub(super) fn satisfying(
    condition: &Expr,
    place: &Location,
    variables: &[Variable],
    resources: &Resources,
    mut visit: impl FnMut(&[i64]) -> Result<ControlFlow<()>>,
) -> Result<bool> {
    // For each variable, the conjuncts that read it, and whether it is the last that they read.
    let mut readers = vec![Vec::new(); variables.len()];
    for conjunct in split(condition) {
        let read = conjunct.variables();
        for id in &read {
            readers[id.0 as usize].push((conjunct, Some(id) == read.last()));
        }
    }
    let whole = |index: usize| (variables[index].low, variables[index].high);
    let width = |(low, high): ValueRange| high.abs_diff(low).saturating_add(1);
    // For each variable, the size and the end of a range, not before its value, on all of which its
    // conjuncts hold. A state then has a copy for each value in that range.
    let mut admitted = vec![(1, 0); variables.len()];
    let too_many = || Error::too_many("initial states", u32::MAX.into()).placed(place.clone());

    let mut spans: Vec<_> = (0..variables.len()).map(whole).collect();
    let mut values: Vec<_> = spans.iter().map(|span| span.0).collect();
    let (mut irrational, mut fruitless, mut found) = (false, 0, 0u64);
    let mut meter = resources.meter("initial states", "steps");
    // A variable and a range to try for it. Those before it are fixed in `spans` and `values`, and
    // those after `deepest` have their whole ranges. One past the last variable is a whole state.
    let next = |index: usize| {
        (
            index,
            if index < variables.len() {
                whole(index)
            } else {
                ANY
            },
        )
    };
    let (mut pending, mut deepest) = (vec![next(0)], 0);
    if condition
        .as_constant()
        .is_some_and(|value| !value.is_true())
    {
        pending.clear();
    }
    while let Some((index, (low, high))) = pending.pop() {
        meter.tick(1)?;
        if fruitless > MAX_FRUITLESS {
            let what = "steps in the search for one initial state";
            return Err(Error::too_many(what, MAX_FRUITLESS).placed(place.clone()));
        }
        if index == variables.len() {
            fruitless += u64::from(condition.size());
            let value = condition.evaluate(&values, &mut irrational);
            let value = value.map_err(|fault| fault_in(place, fault, variables, &values))?;
            if value.is_true() {
                (fruitless, found) = (0, found + 1);
                let copies = admitted
                    .iter()
                    .map(|range| range.0)
                    .fold(1, u64::saturating_mul);
                if found.max(copies) > u32::MAX.into() {
                    return Err(too_many());
                }
                if visit(&values)?.is_break() {
                    break;
                }
            }
            continue;
        }
        for later in index + 1..=deepest {
            (spans[later], admitted[later]) = (whole(later), (1, 0));
        }
        if low > admitted[index].1 {
            admitted[index] = (1, 0);
        }
        (spans[index], values[index], deepest) = ((low, high), low, index);
        let mut verdict = (1, 1);
        for &(conjunct, is_last) in &readers[index] {
            let own = if is_last && low == high {
                let value = conjunct.evaluate(&values, &mut irrational);
                value.map_or(EITHER, |value| {
                    (value.is_true().into(), value.is_true().into())
                })
            } else {
                bounds(conjunct, &spans)
            };
            verdict = (verdict.0.min(own.0), verdict.1.min(own.1));
            fruitless += u64::from(conjunct.size());
        }
        fruitless += 1;
        if verdict.1 == 0 {
            continue;
        }
        if low == high {
            pending.push(next(index + 1));
        } else {
            if verdict.0 == 1 {
                admitted[index] = admitted[index].max((width((low, high)), high));
            }
            let middle = low.wrapping_add_unsigned(high.abs_diff(low) / 2);
            let upper = (middle + 1, high);
            if verdict.0 == 0 && width(upper) > MANY.max(admitted[index].0) {
                spans[index] = upper;
                if (readers[index].iter()).all(|(conjunct, _)| bounds(conjunct, &spans).0 == 1) {
                    admitted[index] = (width(upper), high);
                }
            }
            pending.extend([(index, upper), (index, (low, middle))]);
        }
    }
    Ok(irrational)
}

fn fault_in(
    place: &Location,
    fault: impl std::fmt::Display,
    variables: &[Variable],
    values: &[i64],
) -> Error {
    let packing = crate::chain::Packing::new(variables.to_vec());
    let mut state = vec![0; packing.words];
    (packing.fields.iter().zip(values)).for_each(|(field, &value)| field.set(&mut state, value));
    super::evaluate::in_state(place, fault, &packing, &state)
}

/// A range that holds each value that `expression` has while the variables are within `spans`.
fn bounds(expression: &Expr, spans: &[ValueRange]) -> ValueRange {
    let unknown = if expression.ty() == Type::Bool {
        EITHER
    } else {
        ANY
    };
    match expression.shape() {
        Shape::Constant(value) => value.to_stored().map_or(unknown, |value| (value, value)),
        Shape::Variable(id) => spans[id.0 as usize],
        Shape::Apply(_, operands) if operands.iter().any(|o| o.ty() == Type::Real) => unknown,
        Shape::Apply(operator, operands) => {
            let mut parts = Vec::with_capacity(operands.len());
            for operand in operands {
                parts.push(bounds(operand, spans));
            }
            combine(*operator, &parts).unwrap_or(unknown)
        }
    }
}

/// An overflow is a fault and no value, so saturating keeps every value inside.
fn combine(operator: Operator, parts: &[ValueRange]) -> Option<ValueRange> {
    let fold = |parts: &[ValueRange], step: fn(ValueRange, ValueRange) -> ValueRange| {
        parts.iter().copied().reduce(step)
    };
    let hull = |a: ValueRange, b: ValueRange| (a.0.min(b.0), a.1.max(b.1));
    let (a, b) = (parts[0], parts[parts.len().min(2) - 1]);
    if let Some(relation) = Relation::of(operator) {
        let possible = [
            (Ordering::Less, a.0 < b.1),
            (Ordering::Equal, a.0 <= b.1 && b.0 <= a.1),
            (Ordering::Greater, a.1 > b.0),
        ];
        let can_be = |truth| {
            possible
                .iter()
                .any(|&(o, p)| p && relation.admits(o) == truth)
        };
        return Some(((!can_be(false)).into(), can_be(true).into()));
    }
    match operator {
        Operator::Not => Some((1 - a.1, 1 - a.0)),
        Operator::Implies => Some(((1 - a.1).max(b.0), (1 - a.0).max(b.1))),
        Operator::And | Operator::Min => fold(parts, |a, b| (a.0.min(b.0), a.1.min(b.1))),
        Operator::Or | Operator::Max => fold(parts, |a, b| (a.0.max(b.0), a.1.max(b.1))),
        Operator::Add => fold(parts, |a, b| {
            (a.0.saturating_add(b.0), a.1.saturating_add(b.1))
        }),
        Operator::Subtract => Some((a.0.saturating_sub(b.1), a.1.saturating_sub(b.0))),
        Operator::Negate => Some((a.1.saturating_neg(), a.0.saturating_neg())),
        Operator::Multiply => fold(parts, |a, b| {
            let [p, q, r, s] =
                [(a.0, b.0), (a.0, b.1), (a.1, b.0), (a.1, b.1)].map(|(x, y)| x.saturating_mul(y));
            (p.min(q).min(r).min(s), p.max(q).max(r).max(s))
        }),
        Operator::IfThenElse if a.0 == a.1 => Some(parts[2 - a.0 as usize]),
        Operator::IfThenElse | Operator::Select => fold(&parts[1..], hull),
        _ => None,
    }
}
