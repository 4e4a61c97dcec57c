//! Büchi automata that their sizes determine.

use std::iter::once;

use itertools::Itertools;

use super::buchi::{Buchi, Rule, two_letters};
use super::{MAX_STATES, require};
use crate::{Error, Result};

/// The most counters or windows in one union.
const MAX_PARTS: usize = 1 << 10;

/// A union of counters. Each advances on `a`, modulo its length, and accepts at zero.
///
/// With prime lengths the disambiguation is huge: 2, 3, 5, ..., 19 give 175,846,262 states.
pub fn counters(lengths: &[u64]) -> Result<Buchi> {
    require("the number of counters", lengths.len(), 1..=MAX_PARTS)?;
    let mut bounds = vec![0];
    for &length in lengths {
        require("a counter's length", length, 1..=MAX_STATES)?;
        bounds.push(bounds[bounds.len() - 1] + length);
    }
    Buchi::new(&["a"], two_letters(), Counters { bounds })
}

struct Counters {
    /// The first state of each counter, then the number of states.
    bounds: Vec<u64>,
}

impl Rule for Counters {
    fn states(&self) -> u64 {
        self.bounds[self.bounds.len() - 1]
    }

    fn initial(&self) -> Box<dyn Iterator<Item = u64> + '_> {
        Box::new(self.bounds[..self.bounds.len() - 1].iter().copied())
    }

    fn accepts(&self, state: u64) -> bool {
        self.bounds.binary_search(&state).is_ok()
    }

    fn edges(&self, state: u64, out: &mut Vec<(usize, u64)>) {
        let next = self.bounds.partition_point(|&bound| bound <= state);
        let wraps = state + 1 == self.bounds[next];
        let target = if wraps {
            self.bounds[next - 1]
        } else {
            state + 1
        };
        out.extend([(0, state), (1, target)]);
    }
}

/// For some pair `(a, b)` of propositions, `a` holds exactly `distance` steps before the first `b`.
///
/// A word has at most one accepting run per pair, and a deterministic automaton needs about
/// `2^distance` states per pair, multiplied together.
pub fn windows(distance: u64, pairs: &[(impl AsRef<str>, impl AsRef<str>)]) -> Result<Buchi> {
    require("the distance", distance, 1..=MAX_STATES)?;
    require("the number of windows", pairs.len(), 1..=MAX_PARTS)?;
    let all = pairs.iter().flat_map(|(a, b)| [a.as_ref(), b.as_ref()]);
    let names: Vec<&str> = all.clone().unique().collect();
    let index = |name| names.iter().take_while(|known| **known != name).count() as u32;
    let mut cubes = vec![Vec::new()];
    for (a, b) in all.map(index).tuples() {
        if a == b {
            return Err(Error::Invalid(
                "a window needs two different propositions".into(),
            ));
        }
        cubes.extend([
            vec![(b, false)],
            vec![(a, true), (b, false)],
            vec![(b, true)],
        ]);
    }
    let count = pairs.len() as u64;
    Buchi::new(&names, cubes, Windows { distance, count })
}

struct Windows {
    distance: u64,
    count: u64,
}

impl Rule for Windows {
    fn states(&self) -> u64 {
        self.count * (self.distance + 1) + 1
    }

    fn initial(&self) -> Box<dyn Iterator<Item = u64> + '_> {
        Box::new((0..self.count).map(|window| window * (self.distance + 1)))
    }

    fn accepts(&self, state: u64) -> bool {
        state == self.states() - 1
    }

    fn edges(&self, state: u64, out: &mut Vec<(usize, u64)>) {
        let (window, steps) = (state / (self.distance + 1), state % (self.distance + 1));
        let [waits, guesses, ends] = [1, 2, 3].map(|cube| 3 * window as usize + cube);
        match steps {
            _ if self.accepts(state) => out.push((0, state)),
            0 => out.extend([(waits, state), (guesses, state + 1)]),
            _ if steps < self.distance => out.push((waits, state + 1)),
            _ => out.push((ends, self.states() - 1)),
        }
    }
}

/// Guesses `proposition` for the next `depth` steps, for ever.
///
/// It accepts if the proposition holds infinitely often, and an odd number of times in the first
/// `depth` steps. Its `2^depth` states are one recurrent component whose cuts are as wide.
pub fn lookahead(depth: u32, proposition: &str) -> Result<Buchi> {
    require("the depth", depth, 1..=40)?;
    Buchi::new(&[proposition], two_letters(), LookaheadRule { depth })
}

/// Bit `i` of a state is the guess for `i` steps ahead.
struct LookaheadRule {
    depth: u32,
}

impl Rule for LookaheadRule {
    fn states(&self) -> u64 {
        1 << self.depth
    }

    fn initial(&self) -> Box<dyn Iterator<Item = u64> + '_> {
        Box::new((0..self.states()).filter(|guess| guess.count_ones() % 2 == 1))
    }

    fn accepts(&self, state: u64) -> bool {
        state % 2 == 1
    }

    fn edges(&self, state: u64, out: &mut Vec<(usize, u64)>) {
        let letter = state as usize % 2;
        out.extend([0, 1].map(|guess| (letter, state >> 1 | guess << (self.depth - 1))));
    }
}

/// The graph of [`leung`](super::leung) as a Büchi automaton. The letter `a` is the proposition
/// `a`, and the letter `b` is its negation. From two states on, its ambiguity is unbounded.
pub fn leung_buchi(states: u64) -> Result<Buchi> {
    Buchi::new(&["a"], two_letters(), Leung::new(states)?)
}

/// Letter 1 takes each state to the next and state 0 also to itself; letter 0 loops on the others.
pub(super) struct Leung {
    states: u64,
}

impl Leung {
    pub(super) fn new(states: u64) -> Result<Self> {
        require("the number of states", states, 1..=MAX_STATES)?;
        Ok(Self { states })
    }
}

impl Rule for Leung {
    fn states(&self) -> u64 {
        self.states
    }

    fn initial(&self) -> Box<dyn Iterator<Item = u64> + '_> {
        Box::new(once(0))
    }

    fn accepts(&self, state: u64) -> bool {
        state == 0
    }

    fn edges(&self, state: u64, out: &mut Vec<(usize, u64)>) {
        out.push((usize::from(state == 0), state));
        if self.states > 1 {
            out.push((1, (state + 1) % self.states));
        }
    }
}
