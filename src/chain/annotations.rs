//! What a chain may say about its states besides their labels.

use num_rational::BigRational;
use xxhash_rust::xxh3::Xxh3;

use super::{ChainState, Number, Numbers, Valuations};
use crate::expression::Expr;
use crate::store::{Array, Persist, Tape};
use crate::{Resources, Result};

/// The optional parts of a chain.
#[derive(Default)]
pub(crate) struct Annotations {
    pub(crate) valuations: Option<Valuations>,
    pub(crate) rewards: Vec<Rewards>,
    /// For the embedded chain of a CTMC: the sum of each state's rates, self-loops included. A
    /// deadlock has rate 1.
    pub(crate) exit_rates: Option<StateNumbers>,
    /// Whether an irrational value of the model was replaced by the nearest double.
    pub(crate) inexact: bool,
    /// Boolean expressions over the variables, each with the bit set of its states.
    pub(crate) conditions: Vec<(Expr, Array<u64>)>,
}

impl Annotations {
    /// Adds nothing for a chain that has only labels.
    pub(super) fn hash(&self, hasher: &mut Xxh3) {
        if let Some(Valuations { packing, words }) = &self.valuations {
            hasher.update(format!("{packing:?}").as_bytes());
            hasher.update(bytemuck::cast_slice(words));
        }
        for rewards in &self.rewards {
            let parts = [&rewards.state, &rewards.step];
            let shape = (&rewards.name, parts.map(Option::is_some));
            hasher.update(format!("{shape:?}").as_bytes());
            parts
                .into_iter()
                .flatten()
                .for_each(|part| part.hash(hasher));
        }
        self.exit_rates.iter().for_each(|rates| rates.hash(hasher));
    }
}

/// One reward structure. A part that is left out is 0 everywhere.
#[derive(Default)]
pub(crate) struct Rewards {
    pub(crate) name: Option<String>,
    /// Whether only the name is known so far. The parts then say nothing.
    pub(crate) unread: bool,
    /// Earned in a state: for each step of a DTMC, or each unit of time of a CTMC.
    pub(crate) state: Option<StateNumbers>,
    /// The expected reward of the step out of a state. No operator needs those of single edges.
    pub(crate) step: Option<StateNumbers>,
}

/// An exact, non-negative number for each state.
pub(crate) struct StateNumbers {
    pub(crate) numbers: Numbers,
    values: Array<Number>,
}

impl StateNumbers {
    pub(crate) fn new(resources: &Resources) -> Self {
        Self {
            numbers: Numbers::new(resources),
            values: Array::new(resources),
        }
    }

    /// For numbers that messages call `noun`.
    pub(crate) fn of(noun: &'static str, resources: &Resources) -> Self {
        let mut all = Self::new(resources);
        all.numbers.set_noun(noun);
        all
    }

    /// Gives the number 0 to as many more states as make `states`.
    pub(crate) fn pad(&mut self, states: usize) -> Result<()> {
        self.values.resize(states)
    }

    pub(crate) fn set(&mut self, state: ChainState, number: Number) {
        self.values[state.0 as usize] = number;
    }

    /// Gives the next state its number: a double, or one of [`numbers`](Self::numbers).
    #[inline]
    pub(crate) fn push(&mut self, number: Number) -> Result<()> {
        self.values.push(number)
    }

    /// Equal handles have equal values.
    #[inline]
    pub(crate) fn handle(&self, state: ChainState) -> Number {
        self.values[state.0 as usize]
    }

    /// The nearest positive, finite double, or 0 for zero.
    #[inline]
    pub(crate) fn nearest(&self, state: ChainState) -> f64 {
        self.numbers.nearest(self.handle(state))
    }

    pub(crate) fn exact(&self, state: ChainState) -> BigRational {
        self.numbers.exact(self.handle(state))
    }

    fn hash(&self, hasher: &mut Xxh3) {
        hasher.update(bytemuck::cast_slice(&self.values));
        self.numbers.hash(hasher);
    }
}

impl Persist for StateNumbers {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.numbers.persist(tape)?;
        tape.array(&mut self.values)
    }
}
