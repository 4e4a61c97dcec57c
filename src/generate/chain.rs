//! Seeded Markov chains.

use std::io::{self, Write};

use itertools::Itertools;
use num_rational::BigRational;

use super::dice::Dice;
use super::{MAX_STATES, require, require_name};
use crate::chain::{Chain, ChainBuilder, ChainState, Labels};
use crate::store::Array;
use crate::{Error, Resources, Result};

/// A random chain whose probabilities are short decimals.
///
/// State 0 is initial. Each state has the next one as a successor, in a circle, so that all but the
/// sinks are surely reachable. Its other successors are uniform.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RandomChain {
    /// The number of states.
    pub states: u64,
    /// Successors per state, or all states if there are fewer. 4 by default.
    pub degree: u64,
    /// How many of the last states only loop. With 0, the default, the chain is strongly connected.
    pub sinks: u64,
    /// Each label with the chance that a state carries it. By default `a`, `a0`, `a1` and `a2` have
    /// 0.4, and `b0`, `b1` and `b2` have 0.06. A label that no state drew goes to one at random.
    pub labels: Vec<(String, f64)>,
    /// Selects the chain. 0 by default.
    pub seed: u64,
}

/// One state as it was drawn.
struct DrawnState<'a> {
    state: u64,
    labels: Vec<&'a str>,
    /// Each target with its probability in units.
    entries: Vec<(u64, u64)>,
}

impl RandomChain {
    /// The default parameters for this many states.
    pub fn new(states: u64) -> Self {
        let frequent = ["a", "a0", "a1", "a2"].map(|name| (name.into(), 0.4));
        let rare = ["b0", "b1", "b2"].map(|name| (name.into(), 0.06));
        Self {
            states,
            degree: 4,
            sinks: 0,
            labels: frequent.into_iter().chain(rare).collect(),
            seed: 0,
        }
    }

    /// The chain that [`write`](Self::write) describes.
    pub fn build(&self, resources: &Resources) -> Result<Chain> {
        self.check()?;
        let mut builder = ChainBuilder::new(resources)?;
        let one = 10u64.pow(self.decimals());
        self.draw(resources, |row| {
            let state = ChainState(row.state as u32);
            for &(target, units) in &row.entries {
                let probability = BigRational::new_raw(units.into(), one.into());
                builder.add_transition(state, ChainState(target as u32), &probability)?;
            }
            row.labels
                .iter()
                .try_for_each(|name| builder.add_label(name, state))
        })?;
        builder.build()
    }

    /// Writes the chain in Storm's DRN format, holding one row at a time.
    pub fn write(&self, out: &mut dyn Write, resources: &Resources) -> Result<()> {
        self.check()?;
        let (mut out, states) = (io::BufWriter::new(out), self.states);
        let header = writeln!(
            out,
            "@type: DTMC\n@value_type: double\n@parameters\n\n@reward_models\n\n\
             @nr_states\n{states}\n@nr_choices\n{states}\n@model"
        );
        header.map_err(Error::output)?;
        self.draw(resources, |row| {
            self.write_row(row, &mut out).map_err(Error::output)
        })?;
        out.flush().map_err(Error::output)
    }

    fn write_row(&self, row: &DrawnState, out: &mut impl Write) -> io::Result<()> {
        write!(out, "state {}", row.state)?;
        for name in &row.labels {
            let is_plain = name.chars().all(|c| c.is_alphanumeric() || c == '_');
            let quote = if is_plain { "" } else { "\"" };
            write!(out, " {quote}{name}{quote}")?;
        }
        writeln!(out, "\n\taction 0")?;
        let width = self.decimals() as usize;
        match row.entries[..] {
            [(target, _)] => writeln!(out, "\t\t{target} : 1"),
            _ => (row.entries.iter())
                .try_for_each(|(target, units)| writeln!(out, "\t\t{target} : 0.{units:0width$}")),
        }
    }

    fn check(&self) -> Result<()> {
        require("the number of states", self.states, 1..=MAX_STATES)?;
        require("the degree", self.degree, 1..=1 << 16)?;
        require("the number of sinks", self.sinks, 0..=self.states)?;
        for (name, chance) in &self.labels {
            require_name(name)?;
            require("a label's chance", *chance, 0.0..=1.0)?;
        }
        let names = self.labels.iter().map(|(name, _)| name.as_str());
        match names
            .chain([Labels::INIT, Labels::DEADLOCK])
            .duplicates()
            .next()
        {
            Some(name) => Err(Error::Invalid(format!("the label {name:?} is taken"))),
            None => Ok(()),
        }
    }

    /// Enough for ten units per successor.
    fn decimals(&self) -> u32 {
        (10 * self.degree - 1).ilog10() + 1
    }

    fn draw(
        &self,
        resources: &Resources,
        mut visit: impl FnMut(&DrawnState) -> Result<()>,
    ) -> Result<()> {
        let (states, one) = (self.states, 10u64.pow(self.decimals()));
        let (mut jumps, mut cuts) = (Array::new(resources), Array::new(resources));
        let mut meter = resources.meter("generate", "states");
        let forced = self.forced_carriers();
        let mut row = DrawnState {
            state: 0,
            labels: Vec::new(),
            entries: Vec::new(),
        };
        for state in 0..states {
            row.state = state;
            row.labels.clear();
            row.labels.extend((state == 0).then_some(Labels::INIT));
            for (index, (name, _)) in self.labels.iter().enumerate() {
                if self.draws_label(state, index) || forced[index] == Some(state) {
                    row.labels.push(name);
                }
            }
            let is_sink = state >= states - self.sinks;
            let others = if is_sink {
                0
            } else {
                self.degree.min(states) - 1
            };
            let mut dice = Dice::new(self.seed, state);
            dice.sample(others, states - 1, &mut jumps)?;
            dice.sample(others, one - 1, &mut cuts)?;
            let next = state + u64::from(!is_sink);
            let targets = jumps.iter().map(|jump| next + 1 + jump).chain([next]);
            let ends = cuts.iter().map(|cut| cut + 1).chain([one]);
            let units = ends.scan(0, |start, end| Some(end - std::mem::replace(start, end)));
            row.entries.clear();
            row.entries.extend(targets.map(|t| t % states).zip(units));
            row.entries.sort_unstable();
            visit(&row)?;
            meter.tick(1)?;
        }
        Ok(())
    }

    fn label_dice(&self, state: u64, label: usize) -> Dice {
        Dice::new(self.seed, (label as u64 + 1) << 32 | state)
    }

    fn draws_label(&self, state: u64, label: usize) -> bool {
        self.label_dice(state, label).chance(self.labels[label].1)
    }

    /// A state for each label that none draws, since DRN cannot declare an unused label.
    fn forced_carriers(&self) -> Vec<Option<u64>> {
        let carrier = |label| {
            let is_drawn = (0..self.states).any(|state| self.draws_label(state, label));
            (!is_drawn).then(|| self.label_dice(self.states, label).below(self.states))
        };
        (0..self.labels.len()).map(carrier).collect()
    }
}
