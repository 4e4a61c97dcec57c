//! Reward bounds, for rewards that count certain steps.
//!
//! If every step out of a state earns the same, and that is nothing or one fixed price, then a
//! bound on the reward is a bound on the visits to those states, which LTL can express.

use itertools::Itertools;
use num_rational::BigRational;
use num_traits::{Signed, Zero};

use crate::expression::{Expr, Operator, Scalar, Shape, VariableId};
use crate::language::bind::Toll;
use crate::model::{Command, Network};

/// The most pairs of commands that are compared.
const MAX_PAIRS: usize = 1 << 22;

/// The reward structure at `position` as a toll, if its commands show that it is one.
pub(super) fn toll(network: &Network, position: usize) -> Option<Toll> {
    let (mut paying, mut free, mut price) = (Vec::new(), Vec::new(), None);
    for (id, command) in network.commands.iter().enumerate() {
        let earned = earned(command, position)?;
        if earned.is_zero() {
            free.push(pins(&command.guard));
        } else if earned.is_positive() && *price.get_or_insert_with(|| earned.clone()) == earned {
            paying.push(id);
        } else {
            return None;
        }
    }
    match (&network.rewards[position].items[..], price) {
        ([], Some(price)) if paying.len() * free.len() <= MAX_PAIRS => {
            let joint = network
                .synchronisations
                .iter()
                .filter(|of| of.parts.len() > 1);
            let mut joint = joint.flat_map(|of| of.parts.iter().flatten());
            let guards = paying.iter().map(|&id| &network.commands[id].guard);
            let alone = joint.all(|id| paying.binary_search(&(id.0 as usize)).is_err());
            let apart = |own: Vec<_>| free.iter().all(|other| exclude(&own, other));
            let due = Expr::any(guards.clone().cloned().collect()).ok()?;
            (alone && guards.map(pins).all(apart)).then_some(Toll { due, price })
        }
        ([every_step], None) => {
            let (due, price) = (
                Expr::boolean(true),
                every_step.value.as_constant()?.to_rational(),
            );
            price.is_positive().then_some(Toll { due, price })
        }
        _ => None,
    }
}

/// What `command` earns, if that is the same constant for all its updates.
fn earned(command: &Command, position: usize) -> Option<BigRational> {
    let mut each = command.updates.iter().map(|update| {
        match update
            .rewards
            .iter()
            .find(|(id, _)| id.0 as usize == position)
        {
            Some((_, value)) => value.as_constant().map(Scalar::to_rational),
            None => Some(BigRational::zero()),
        }
    });
    each.all_equal_value().ok()?
}

/// The first few equations between a variable and a constant that `guard` requires.
fn pins(guard: &Expr) -> Vec<(VariableId, i64)> {
    let conjuncts = match guard.shape() {
        Shape::Apply(Operator::And, conjuncts) => conjuncts,
        _ => std::slice::from_ref(guard),
    };
    let pin = |conjunct: &Expr| match conjunct.shape() {
        Shape::Apply(Operator::Equal, sides) => match (sides[0].shape(), sides[1].as_constant()) {
            (Shape::Variable(variable), Some(value)) => Some((*variable, value.to_stored()?)),
            _ => None,
        },
        _ => None,
    };
    conjuncts.iter().filter_map(pin).take(4).collect()
}

fn exclude(first: &[(VariableId, i64)], second: &[(VariableId, i64)]) -> bool {
    (first.iter()).any(|(x, a)| second.iter().any(|(y, b)| x == y && a != b))
}
