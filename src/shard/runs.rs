//! The most accepting runs that one word has, which is the least `k` that is right.
//!
//! Finding it is PSPACE-complete, so a bound that takes polynomial time comes first. The exact
//! number is the size of the largest vector that trimming keeps.

use std::cmp::Reverse;

use itertools::Itertools;

use super::capped::Capped;
use crate::ambiguity::Compatibility;
use crate::automaton::{Alphabet, Automaton, Edges, Explicit, Guard, Header, StateId, vector};
use crate::disambiguate::Disambiguation;
use crate::explore::{explore, trim};
use crate::graph::components;
use crate::store::Array;
use crate::{Checkpoint, Error, Resources, Result};

/// The largest `k`.
pub(super) const MAX_K: u32 = 4096;
/// The edges that may be spent on improving the quick bound. It is fixed, so that every shard
/// arrives at the same `k` whatever its budget.
const TRIAL_EDGES: usize = 1 << 17;

/// Checks a given `k`, or finds one that is safe. `source` is the automaton that `whole` is of.
pub(super) fn choose_k(
    whole: &Disambiguation,
    source: &Explicit,
    given: Option<u32>,
    resources: &Resources,
) -> Result<u32> {
    let bound = quick_bound(source, resources)?;
    let exact = |cap| largest_vector(&mut Capped::new(whole, cap)?, resources);
    match (given, bound) {
        (Some(k), Some(bound)) if k >= bound => Ok(k),
        (Some(k), _) if exact(k + 1)? <= k => Ok(k),
        (Some(k), _) => Err(Error::Invalid(format!(
            "k = {k} is below the automaton's ambiguity: some word has more accepting runs; {}",
            bound.map_or("leave it out to have it computed".into(), |safe| format!(
                "{safe} is enough, or leave it out to have it computed"
            ))
        ))),
        (None, Some(bound)) if bound <= 2 => Ok(bound),
        (None, Some(bound)) => {
            let mut trial = Trial {
                inner: Capped::new(whole, bound)?,
                left: Some(TRIAL_EDGES),
            };
            let found = largest_vector(&mut trial, resources);
            trial.left.map_or(Ok(bound), |_| found)
        }
        (None, None) => match exact(MAX_K + 1)? {
            k @ ..=MAX_K => Ok(k),
            _ => Err(resources.raise(Error::too_many(
                "accepting runs on a word in an enumeration",
                MAX_K.into(),
            ))),
        },
    }
}

/// The size of the largest vector on an accepting path, or 1 if there is none.
fn largest_vector(vectors: &mut dyn Automaton, resources: &Resources) -> Result<u32> {
    let live = trim(
        &explore(vectors, resources, &Checkpoint::default())?,
        resources,
    )?;
    let entries = |state| vector::decode(live.state_name(StateId(state)));
    let sizes = (0..live.states()).map(|state| entries(state).map(|entry| entry.1).sum());
    Ok(sizes.max().unwrap_or(1))
}

/// Fails once it has given too many edges. It has no fork, so each state is expanded once.
struct Trial {
    inner: Capped,
    left: Option<usize>,
}

impl Automaton for Trial {
    fn header(&self) -> &Header {
        self.inner.header()
    }

    fn initial(&mut self, out: &mut Edges) -> Result<()> {
        self.inner.initial(out)
    }

    fn edges(&mut self, state: &[u8], within: Guard, out: &mut Edges) -> Result<()> {
        self.inner.edges(state, within, out)?;
        self.left = self.left.and_then(|left| left.checked_sub(out.len() + 1));
        self.left.map(drop).ok_or(Error::Interrupted)
    }

    fn name(&mut self, state: &[u8], out: &mut Vec<u8>) {
        self.inner.name(state, out);
    }
}

/// A number of accepting runs that no word exceeds, if one up to [`MAX_K`] is found.
///
/// Each state gets a number that is at least 1 and at least the total of the numbers of any of its
/// successors that one word can be accepted through. Finitely many runs part within finitely many
/// steps, so by induction no word has more accepting runs from the state.
fn quick_bound(source: &Explicit, resources: &Resources) -> Result<Option<u32>> {
    let targets = |state| source.transitions(StateId(state)).map(|edge| edge.target.0);
    let parts = components(source.states(), resources, |state, out| {
        out.extend(targets(state));
        Ok(())
    })?;
    let mut order = Array::new(resources);
    (0..source.states()).try_for_each(|state| order.push(state))?;
    order.sort_unstable_by_key(|&state| (parts.of(state), state));
    let mut counter = Counter {
        alphabet: &source.header().alphabet,
        pairs: Compatibility::of_explicit(source, resources)?,
        runs: Array::zeroed(resources, parts.count() as usize)?,
        part: |state: StateId| parts.of(state.0) as usize,
    };
    let mut meter = resources.meter("count runs", "edges");
    // States of one component reach each other, so they share their number.
    for states in order.chunk_by(|&a, &b| parts.of(a) == parts.of(b)) {
        let part = parts.of(states[0]) as usize;
        // The first pass finds what the exits need; the second must confirm it.
        for confirming in [false, true] {
            let mut most = 1;
            for &state in states {
                let edges = source.transitions(StateId(state));
                let edges = edges.map(|edge| (edge.guard, edge.target)).collect_vec();
                meter.tick(edges.len())?;
                most = counter.total(edges)?.max(most);
            }
            if most > MAX_K || (confirming && most > counter.runs[part]) {
                return Ok(None);
            }
            counter.runs[part] = most;
        }
    }
    let initial = source
        .initial_states()
        .map(|(state, _)| (Guard::TRUE, state));
    let total = counter.total(initial.collect())?;
    Ok((total <= MAX_K).then_some(total.max(1)))
}

struct Counter<'a, F> {
    alphabet: &'a Alphabet,
    pairs: Compatibility,
    /// The bound of each component; 0 until it is found.
    runs: Array<u32>,
    part: F,
}

/// Edges of which one word can be accepted through one target at most.
struct RunClass {
    /// The letters of all of them.
    letters: Guard,
    edges: Vec<(Guard, StateId)>,
}

impl<F: Fn(StateId) -> usize> Counter<'_, F> {
    fn runs(&self, state: StateId) -> u32 {
        self.runs[(self.part)(state)]
    }

    /// Bounds the runs that begin with one of `edges`. Each goes into the first [`RunClass`] that it
    /// fits, and each class counts with its largest number.
    fn total(&mut self, mut edges: Vec<(Guard, StateId)>) -> Result<u32> {
        edges.sort_by_key(|&(_, target)| Reverse(self.runs(target)));
        let mut classes: Vec<RunClass> = Vec::new();
        'edges: for (letters, target) in edges {
            for class in &mut classes {
                if self.fits(class, letters, target)? {
                    class.letters = self.alphabet.or(class.letters, letters)?;
                    class.edges.push((letters, target));
                    continue 'edges;
                }
            }
            let edges = vec![(letters, target)];
            classes.push(RunClass { letters, edges });
        }
        let largest = classes.iter().map(|class| self.runs(class.edges[0].1));
        Ok(largest.fold(0, u32::saturating_add))
    }

    fn fits(&mut self, class: &RunClass, guard: Guard, target: StateId) -> Result<bool> {
        if !self.alphabet.meet(class.letters, guard)? {
            return Ok(true);
        }
        for &(letters, other) in &class.edges {
            if other != target
                && self.alphabet.meet(guard, letters)?
                && self.pairs.compatible(other.0 as u32, target.0 as u32)?
            {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
