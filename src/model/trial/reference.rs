//! A network's chain, straight from the definitions: every guard, every combination, no index.

use std::collections::BTreeMap;

use itertools::Itertools;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use crate::expression::{Expr, Scalar};
use crate::model::{ActionId, Command, Demand, Earned, Initial, ModelKind, Network, Update};

/// More states or successors than this are not worth the time.
const MAX_STATES: usize = 200;

#[derive(Debug, Default, PartialEq)]
pub(super) struct Described {
    pub(super) row: BTreeMap<Vec<i64>, BigRational>,
    /// `init`, `deadlock` and the network's one label.
    pub(super) labels: [bool; 3],
    pub(super) exit_rate: BigRational,
    pub(super) state_reward: BigRational,
    pub(super) step_reward: BigRational,
}

pub(super) enum Failure {
    Refused,
    /// The chain is too large, or has a fault in a condition, which may or may not be needed.
    Unsure,
}

type Attempt<T> = Result<T, Failure>;

pub(super) fn explore(
    network: &Network,
    demand: &Demand,
) -> Attempt<BTreeMap<Vec<i64>, Described>> {
    let mut level = match &network.initial {
        Initial::Values(values) => vec![values.clone()],
        Initial::Condition(condition, _) => {
            let all = network
                .variables
                .iter()
                .map(|v| v.low..=v.high)
                .multi_cartesian_product();
            let tested = all.map(|state| Ok(holds(condition, &state)?.then_some(state)));
            tested.flatten_ok().collect::<Attempt<_>>()?
        }
    };
    require(!level.is_empty())?;
    let mut states = BTreeMap::new();
    for depth in 0..=demand.depth.unwrap_or(u64::MAX) {
        for state in std::mem::take(&mut level) {
            if states.contains_key(&state) {
                continue;
            }
            let stops = |stop| holds(stop, &state).unwrap_or(false);
            let is_cut = Some(depth) == demand.depth || demand.stop.as_ref().is_some_and(stops);
            let mut described = describe(network, &state, is_cut)?;
            described.labels[0] = depth == 0;
            level.extend(described.row.keys().cloned());
            states.insert(state, described);
            if states.len() > MAX_STATES {
                return Err(Failure::Unsure);
            }
        }
    }
    Ok(states)
}

fn require(condition: bool) -> Attempt<()> {
    condition.then_some(()).ok_or(Failure::Refused)
}

fn value(expression: &Expr, state: &[i64]) -> Attempt<Scalar> {
    expression
        .evaluate(state, &mut false)
        .or(Err(Failure::Refused))
}

fn holds(condition: &Expr, state: &[i64]) -> Attempt<bool> {
    Ok(value(condition, state).or(Err(Failure::Unsure))?.is_true())
}

fn earned(network: &Network, when: Earned, state: &[i64]) -> Attempt<BigRational> {
    let mut sum = BigRational::zero();
    for item in network.rewards[0]
        .items
        .iter()
        .filter(|item| item.earned == when)
    {
        if value(&item.guard, state)?.is_true() {
            sum += value(&item.value, state)?.to_rational();
        }
    }
    require(!sum.is_negative()).map(|()| sum)
}

/// The updates of positive weight, with probabilities that sum to 1.
fn distribution<'a>(
    command: &'a Command,
    kind: ModelKind,
    state: &[i64],
) -> Attempt<Vec<(BigRational, &'a Update)>> {
    let weigh = |update: &'a Update| Ok((value(&update.weight, state)?.to_rational(), update));
    let mut updates: Vec<_> = command.updates.iter().map(weigh).collect::<Attempt<_>>()?;
    require(updates.iter().all(|(weight, _)| !weight.is_negative()))?;
    updates.retain(|(weight, _)| !weight.is_zero());
    if kind != ModelKind::Ctmc {
        let sum: BigRational = updates.iter().map(|(weight, _)| weight).sum();
        require((&sum - BigRational::one()).abs() <= BigRational::new(1.into(), 100_000.into()))?;
        updates.iter_mut().for_each(|(weight, _)| *weight /= &sum);
    }
    Ok(updates)
}

/// Each enabled combination, with its action.
fn combinations<'a>(
    network: &'a Network,
    state: &[i64],
) -> Attempt<Vec<(Option<ActionId>, Vec<&'a Command>)>> {
    let enabled = network
        .commands
        .iter()
        .map(|command| holds(&command.guard, state));
    let enabled: Vec<_> = enabled.collect::<Attempt<_>>()?;
    let mut all = Vec::new();
    for synchronisation in &network.synchronisations {
        let parts = synchronisation.parts.iter().map(|part| {
            let ids = part
                .iter()
                .map(|id| id.0 as usize)
                .filter(|&id| enabled[id]);
            ids.map(|id| &network.commands[id]).collect_vec()
        });
        all.extend(
            parts
                .multi_cartesian_product()
                .map(|c| (synchronisation.action, c)),
        );
    }
    (all.len() <= MAX_STATES)
        .then_some(all)
        .ok_or(Failure::Unsure)
}

fn describe(network: &Network, state: &[i64], is_cut: bool) -> Attempt<Described> {
    let mut described = Described::default();
    let combinations = if is_cut {
        Vec::new()
    } else {
        combinations(network, state)?
    };
    for (action, commands) in combinations {
        let choices = commands
            .iter()
            .map(|command| distribution(command, network.kind, state));
        let choices: Vec<_> = choices.collect::<Attempt<_>>()?;
        for updates in choices.into_iter().multi_cartesian_product() {
            let weight: BigRational = updates.iter().map(|(weight, _)| weight).product();
            let mut reward = earned(network, Earned::OnAction(action), state)?;
            let (mut target, mut assigned) = (state.to_vec(), Vec::new());
            for (_, update) in updates {
                for (id, new) in &update.assignments {
                    let variable = &network.variables[id.0 as usize];
                    let new = value(new, state)?.to_stored().ok_or(Failure::Refused)?;
                    require(
                        (variable.low..=variable.high).contains(&new) && !assigned.contains(id),
                    )?;
                    target[id.0 as usize] = new;
                    assigned.push(*id);
                }
                for (_, earned) in &update.rewards {
                    let earned = value(earned, state)?.to_rational();
                    require(!earned.is_negative())?;
                    reward += earned;
                }
            }
            described.step_reward += reward * &weight;
            *described.row.entry(target).or_default() += weight;
        }
    }
    let is_stuck = described.row.is_empty();
    if is_stuck {
        described.row.insert(state.to_vec(), BigRational::one());
    }
    let total: BigRational = described.row.values().sum();
    described
        .row
        .values_mut()
        .for_each(|weight| *weight /= &total);
    described.step_reward /= &total;
    if network.kind == ModelKind::Ctmc {
        described.exit_rate = total;
    }
    if !is_stuck {
        described.step_reward += earned(network, Earned::OnExit, state)?;
    }
    described.state_reward = earned(network, Earned::InState, state)?;
    described.labels[1] = is_stuck && !is_cut;
    described.labels[2] = value(&network.labels[0].condition, state)?.is_true();
    Ok(described)
}
