//! A network compiled for one way of packing its states. Threads share it.

use rustc_hash::FxHashMap;

use super::amounts::{Amount, Amounts};
use super::evaluate::{Compiled, Quantity};
use super::guards::GuardIndex;
use super::{ActionId, Command, CommandId, Demand, Earned, ModelKind, Network, RewardId, Update};
use crate::Location;
use crate::chain::{Field, Packing};
use crate::expression::{Expr, Scalar, VariableId};

pub(super) struct Program<'a> {
    pub(super) network: &'a Network,
    pub(super) packing: &'a Packing,
    /// Numbers the guards as `slots` does.
    pub(super) guards: GuardIndex,
    pub(super) slots: Vec<Slot>,
    pub(super) commands: Vec<CommandCode>,
    pub(super) stop: Option<Compiled>,
    /// The labels, and then the conditions, of the demand.
    pub(super) sets: Vec<(Compiled, &'a Location)>,
    pub(super) rewards: Vec<RewardCode<'a>>,
    pub(super) unrewarded_deadlocks: bool,
    /// Holds the constants of all the code.
    pub(super) amounts: Amounts,
}

/// A command in a part of a synchronisation. Slots are sorted by synchronisation, then by part.
pub(super) struct Slot {
    pub(super) synchronisation: u32,
    pub(super) part: u32,
    /// How many parts the synchronisation has.
    pub(super) parts: u32,
    /// Whether two of those parts have commands that assign one variable.
    pub(super) may_clash: bool,
    pub(super) command: CommandId,
    pub(super) residue: Option<Compiled>,
}

pub(super) struct CommandCode {
    /// Whether the weights are constants that need no check.
    pub(super) is_plain: bool,
    pub(super) updates: Vec<UpdateCode>,
}

pub(super) struct UpdateCode {
    pub(super) weight: Quantity,
    /// For some words: its number, the bits that get a constant value, and that value.
    pub(super) constants: Vec<(u32, u64, u64)>,
    pub(super) assignments: Vec<Assignment>,
    /// By position in [`Program::rewards`].
    pub(super) rewards: Vec<(usize, Quantity)>,
}

pub(super) struct Assignment {
    pub(super) variable: VariableId,
    pub(super) field: Field,
    /// The greatest distance of a value from the field's lower end.
    pub(super) span: u64,
    pub(super) value: Compiled,
}

/// A reward structure of the demand.
pub(super) struct RewardCode<'a> {
    pub(super) id: RewardId,
    pub(super) in_state: Vec<Earning<'a>>,
    pub(super) on_exit: Vec<Earning<'a>>,
    pub(super) on_action: FxHashMap<Option<ActionId>, Vec<Earning<'a>>>,
    /// Whether some update earns it.
    pub(super) on_updates: bool,
}

pub(super) struct Earning<'a> {
    pub(super) place: &'a Location,
    pub(super) guard: Compiled,
    pub(super) value: Quantity,
}

impl RewardCode<'_> {
    pub(super) fn has_states(&self) -> bool {
        !self.in_state.is_empty()
    }

    pub(super) fn has_steps(&self) -> bool {
        self.on_updates || !self.on_exit.is_empty() || !self.on_action.is_empty()
    }
}

impl<'a> Program<'a> {
    /// `sets` are the conditions whose states are to be listed.
    pub(super) fn new(
        network: &'a Network,
        packing: &'a Packing,
        demand: &Demand,
        sets: &[(&'a Expr, &'a Location)],
    ) -> Self {
        let mut amounts = Amounts::new();
        let mut rewards: Vec<_> = (demand.rewards.iter())
            .map(|&id| RewardCode::new(id, network, packing, &mut amounts))
            .collect();
        let compile =
            |command| CommandCode::new(command, network.kind, packing, &mut rewards, &mut amounts);
        let commands = network.commands.iter().map(compile).collect();
        let mut slots = slots(network);
        let guard = |slot: &Slot| &network.commands[slot.command.0 as usize].guard;
        let guards: Vec<_> = slots.iter().map(guard).collect();
        let (guards, residues) = GuardIndex::new(&guards, packing);
        (slots.iter_mut().zip(residues)).for_each(|(slot, residue)| slot.residue = residue);
        let set = |&(condition, place)| (Compiled::new(condition, packing), place);
        Self {
            network,
            packing,
            guards,
            slots,
            commands,
            stop: (demand.stop.as_ref()).map(|stop| Compiled::new(stop, packing)),
            sets: sets.iter().map(set).collect(),
            rewards,
            unrewarded_deadlocks: demand.unrewarded_deadlocks,
            amounts,
        }
    }

    pub(super) fn place(&self, command: CommandId) -> &'a Location {
        &self.network.commands[command.0 as usize].place
    }
}

/// The slots of all synchronisations that can ever run, with no residues yet.
fn slots(network: &Network) -> Vec<Slot> {
    let mut slots = Vec::new();
    for (synchronisation, parts) in (0..).zip(network.synchronisations.iter().map(|s| &s.parts)) {
        if parts.iter().any(Vec::is_empty) {
            continue;
        }
        let (mut writers, mut may_clash) = (FxHashMap::default(), false);
        let members = || {
            (0..)
                .zip(parts)
                .flat_map(|(at, part)| part.iter().map(move |&c| (at, c)))
        };
        for (part, command) in members() {
            let updates = network.commands[command.0 as usize].updates.iter();
            for (variable, _) in updates.flat_map(|update| &update.assignments) {
                may_clash |= *writers.entry(variable).or_insert(part) != part;
            }
        }
        slots.extend(members().map(|(part, command)| Slot {
            synchronisation,
            part,
            parts: parts.len() as u32,
            may_clash,
            command,
            residue: None,
        }));
    }
    slots
}

impl CommandCode {
    fn new(
        command: &Command,
        kind: ModelKind,
        packing: &Packing,
        rewards: &mut [RewardCode<'_>],
        amounts: &mut Amounts,
    ) -> Self {
        let compile = |update| UpdateCode::new(update, packing, rewards, amounts);
        let updates: Vec<_> = command.updates.iter().map(compile).collect();
        let add = |sum: crate::chain::Fraction, update: &UpdateCode| match update.weight {
            Quantity::Constant(weight) if !amounts.value(weight).is_negative() => {
                Some(sum.plus(amounts.value(weight)))
            }
            _ => None,
        };
        let sum = (updates.iter()).try_fold(amounts.value(Amount::ZERO).clone(), add);
        let fits = |sum| kind == ModelKind::Ctmc || sum == *amounts.value(Amount::ONE);
        Self {
            is_plain: sum.is_some_and(fits),
            updates,
        }
    }
}

impl UpdateCode {
    fn new(
        update: &Update,
        packing: &Packing,
        rewards: &mut [RewardCode<'_>],
        amounts: &mut Amounts,
    ) -> Self {
        let mut code = Self {
            weight: Quantity::new(&update.weight, packing, amounts),
            constants: Vec::new(),
            assignments: Vec::new(),
            rewards: Vec::new(),
        };
        for (variable, value) in &update.assignments {
            let index = variable.0 as usize;
            let (field, range) = (packing.fields[index], &packing.variables[index]);
            match value.as_constant().and_then(Scalar::to_stored) {
                Some(value) if (range.low..=range.high).contains(&value) => {
                    let (mask, bits) = (field.mask << field.shift, field.bits(value));
                    match code.constants.iter_mut().rfind(|c| c.0 == field.word) {
                        Some(known) => (known.1, known.2) = (known.1 | mask, known.2 | bits),
                        None => code.constants.push((field.word, mask, bits)),
                    }
                }
                _ => code.assignments.push(Assignment {
                    variable: *variable,
                    field,
                    span: range.high.abs_diff(range.low),
                    value: Compiled::new(value, packing),
                }),
            }
        }
        for (id, value) in &update.rewards {
            if let Some(position) = rewards.iter().position(|reward| reward.id == *id) {
                rewards[position].on_updates = true;
                (code.rewards).push((position, Quantity::new(value, packing, amounts)));
            }
        }
        code
    }
}

impl<'a> RewardCode<'a> {
    fn new(id: RewardId, network: &'a Network, packing: &Packing, amounts: &mut Amounts) -> Self {
        let mut code = Self {
            id,
            in_state: Vec::new(),
            on_exit: Vec::new(),
            on_action: FxHashMap::default(),
            on_updates: false,
        };
        for item in &network.rewards[id.0 as usize].items {
            let list = match item.earned {
                Earned::InState => &mut code.in_state,
                Earned::OnExit => &mut code.on_exit,
                Earned::OnAction(action) => code.on_action.entry(action).or_default(),
            };
            list.push(Earning {
                place: &item.place,
                guard: Compiled::new(&item.guard, packing),
                value: Quantity::new(&item.value, packing, amounts),
            });
        }
        code
    }
}
