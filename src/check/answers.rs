//! Solving a system, and holding its answers within the memory budget.

use std::fmt;

use super::Statistics;
use super::answer::{Answer, ValueRange};
use crate::chain::{ChainState, RandomAccessChain};
use crate::product::Product;
use crate::solve::{self, Equations, Value, Values, solve_equations};
use crate::store::Array;
use crate::{Resources, Result};

/// Systems up to this size are solved exactly when their bounds leave 0 or 1 open.
const SMALL_SYSTEM: u32 = 256;

/// An [`Answer`] for each chain state that was asked about, in rising order of the states.
///
/// They take 36 bytes each, besides fractions, and move to scratch files when the memory budget
/// runs out.
pub struct Answers {
    states: Array<ChainState>,
    values: Values,
    /// A bit for each of the first values: whether the graph has shown that it is 1.
    ones: Array<u64>,
    range: ValueRange,
    /// What was asked for. It has no checkpoint.
    wanted: solve::Options,
}

impl Answers {
    /// Fails if a value lies outside `[0, 1]` for sure.
    pub(super) fn new(
        states: impl IntoIterator<Item = ChainState>,
        values: Values,
        range: ValueRange,
        options: &solve::Options,
        resources: &Resources,
    ) -> Result<Self> {
        let mut listed = Array::sequential(resources);
        for (index, state) in states.into_iter().enumerate() {
            let bounds = values.bounds(index);
            if !(0.0 <= bounds.lower && bounds.upper <= 1.0) {
                Answer::require_possible(state, &values.get(index))?;
            }
            listed.push(state)?;
        }
        Ok(Self {
            states: listed,
            values,
            ones: Array::sequential(resources),
            range,
            wanted: solve::Options {
                exact: options.exact,
                precision: options.precision,
                ..Default::default()
            },
        })
    }

    /// Solves a system whose queries are about chain states.
    pub(super) fn solve(
        system: &impl Equations,
        range: ValueRange,
        options: &solve::Options,
        statistics: &mut Statistics,
        resources: &Resources,
    ) -> Result<Self> {
        let values = values(system, options, statistics, resources)?;
        let states = system.queries().iter().map(|query| ChainState(query.label));
        Self::new(states, values, range, options, resources)
    }

    /// As [`solve`](Self::solve), on the ranks if they have the product's chain.
    pub(super) fn of_product(
        product: &mut Product<'_, impl RandomAccessChain>,
        range: ValueRange,
        options: &solve::Options,
        statistics: &mut Statistics,
        resources: &Resources,
    ) -> Result<Self> {
        let values = product_values(product, options, statistics, resources)?;
        let states = product
            .queries()
            .iter()
            .map(|query| ChainState(query.label));
        Self::new(states, values, range, options, resources)
    }

    /// The number of answers.
    pub fn len(&self) -> usize {
        self.states.len()
    }

    /// Whether no state was asked about.
    pub fn is_empty(&self) -> bool {
        self.states.is_empty()
    }

    /// The answer at `index`.
    ///
    /// # Panics
    ///
    /// If `index` is not below [`len`](Self::len).
    pub fn get(&self, index: usize) -> Answer {
        Answer::quantity(self.states[index], self.value(index), &self.wanted)
    }

    /// All answers, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Answer> {
        (0..self.len()).map(|index| self.get(index))
    }

    /// The value at `index`, before its bounds are widened for printing.
    pub(crate) fn value(&self, index: usize) -> Value {
        let mut value = self.values.get(index);
        if (self.ones.get(index / 64)).is_some_and(|word| word >> (index % 64) & 1 == 1) {
            (value.lower, value.estimate, value.upper) = (1.0, 1.0, 1.0);
            value.precise = true;
        }
        self.range.narrow(value)
    }

    /// Whether the bounds of some answer leave open that it is 1.
    pub(super) fn may_hide_one(&self) -> bool {
        let mut bounds = (0..self.len()).map(|index| self.values.bounds(index));
        !self.wanted.exact && bounds.any(|b| b.lower < 1.0 && b.upper.next_up() >= 1.0)
    }

    /// Sets the answers for the states that satisfy `is_certain` to 1.
    pub(super) fn set_ones(&mut self, is_certain: impl Fn(ChainState) -> bool) -> Result<()> {
        self.ones.resize(self.len().div_ceil(64))?;
        for (index, &state) in self.states.iter().enumerate() {
            self.ones[index / 64] |= u64::from(is_certain(state)) << (index % 64);
        }
        Ok(())
    }
}

impl fmt::Debug for Answers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}

/// The values of a system's queries. Notes its size and the time in `statistics`.
fn values(
    system: &impl Equations,
    options: &solve::Options,
    statistics: &mut Statistics,
    resources: &Resources,
) -> Result<Values> {
    statistics.note_system(system);
    statistics.time("solve", |_| {
        let values = solve_equations(system, options, resources)?;
        if options.exact || !wants_fractions(system, &values) {
            return Ok(values);
        }
        Ok(solve::try_exactly(system, resources)?.unwrap_or(values))
    })
}

/// As [`values`], on the ranks if they have the product's chain and can prove enough.
pub(super) fn product_values(
    product: &mut Product<'_, impl RandomAccessChain>,
    options: &solve::Options,
    statistics: &mut Statistics,
    resources: &Resources,
) -> Result<Values> {
    let proved = statistics.time("solve", |_| product.solve_spread(options, resources))?;
    if let Some(values) = proved.filter(|values| !wants_fractions(product, values)) {
        statistics.note_system(product);
        return Ok(values);
    }
    product.gather_rows()?;
    values(product, options, statistics, resources)
}

/// Whether the system is small, and some bounds leave 0 or 1 open.
fn wants_fractions(system: &impl Equations, values: &Values) -> bool {
    let holds = |v: &Value, end: f64| v.lower <= end && end <= v.upper;
    let open = |v: Value| v.lower < v.upper && (holds(&v, 0.0) || holds(&v, 1.0));
    system.nodes() <= SMALL_SYSTEM && values.iter().any(open)
}

impl Statistics {
    fn note_system(&mut self, system: &impl Equations) {
        let sizes = system.blocks().iter().map(|block| block.nodes().len());
        self.largest_block = sizes.max().unwrap_or(0) as u64;
        self.unknowns = u64::from(system.nodes() - 1).saturating_sub(system.queries().len() as u64);
    }
}
