//! Constructions on the reachable pairs of states: the Hadamard product, the symmetric square and
//! the search for a word with two accepting runs. Each costs at most the product of the numbers of
//! edges.

use std::hash::Hash;

use itertools::iproduct;
use rustc_hash::FxHashMap;

use super::word::trace;
use super::{Budget, Builder, Edge, Letter, WeightedAutomaton, support};
use crate::{Resources, Result, Weight};

impl WeightedAutomaton {
    /// The automaton that multiplies the two weights of each word, on the reachable pairs of states.
    pub fn hadamard(&self, other: &Self, resources: &Resources) -> Result<Self> {
        let (builder, other) = self.align(other, resources)?;
        product(builder, self, &other, Pairing::Ordered, resources)
    }

    /// The automaton that squares each weight, on at most n(n + 1)/2 states.
    pub(super) fn square(&self, resources: &Resources) -> Result<Self> {
        let builder = Builder::over(self.field, &self.alphabet, resources)?;
        product(builder, self, self, Pairing::Unordered, resources)
    }

    /// Whether the [`square`](Self::square) has at most `limit` states. It stops counting there.
    pub(super) fn square_fits(&self, limit: usize, resources: &Resources) -> Result<bool> {
        let mut pairs = PairNumbering::new(resources);
        let mut meter = resources.meter("pairs", "edges");
        let initial = self.initial_states();
        for (&p, &q) in iproduct!(&initial, &initial).take(2 * limit + 1) {
            pairs.number((p.min(q), p.max(q)))?;
        }
        let mut next = 0;
        while let Some(&(p, q)) = pairs.found.get(next)
            && pairs.found.len() <= limit
        {
            for (e, f) in synchronised(self, p, self, q) {
                meter.tick(1)?;
                pairs.number((e.target.min(f.target), e.target.max(f.target)))?;
            }
            next += 1;
        }
        Ok(pairs.found.len() <= limit)
    }

    /// A shortest word with two accepting runs, whatever their weights.
    pub(super) fn ambiguous_word(&self, resources: &Resources) -> Result<Option<Vec<Letter>>> {
        if self.is_deterministic() {
            return Ok(None);
        }
        // A node is the states of two runs, and whether the runs have differed.
        let node = |p: u32, q: u32, split: bool| (p.min(q), p.max(q), split || p != q);
        let mut nodes = PairNumbering::new(resources);
        let mut meter = resources.meter("ambiguity", "edges");
        let initial = self.initial_states();
        for (&p, &q) in iproduct!(&initial, &initial) {
            nodes.number(node(p, q, false))?;
        }
        let mut origins: Vec<Option<(usize, Letter)>> = vec![None; nodes.found.len()];
        let mut next = 0;
        while let Some(&(p, q, split)) = nodes.found.get(next) {
            if split
                && [p, q]
                    .iter()
                    .all(|&s| !self.accepting[s as usize].is_zero())
            {
                return Ok(Some(trace(&origins, next)));
            }
            for (left, right) in synchronised(self, p, self, q) {
                meter.tick(1)?;
                nodes.number(node(left.target, right.target, split))?;
                origins.resize(nodes.found.len(), Some((next, left.letter)));
            }
            next += 1;
        }
        Ok(None)
    }
}

/// What the state (p, q) of a product holds.
#[derive(Clone, Copy)]
enum Pairing {
    /// xₚ·yq, for the vectors x and y of two automata.
    Ordered,
    /// xₚ·xq with p ≤ q, for the vector x of one.
    Unordered,
}

impl Pairing {
    /// The state that a step from `from` to `to` enters, and how often the step counts there.
    fn enter(self, from: (u32, u32), to: (u32, u32)) -> Option<((u32, u32), i64)> {
        match self {
            Self::Ordered => Some((to, 1)),
            Self::Unordered if from.0 == from.1 => (to.0 <= to.1).then_some((to, 1)),
            // The step stands for its mirror image too.
            Self::Unordered if to.0 == to.1 => Some((to, 2)),
            Self::Unordered => Some(((to.0.min(to.1), to.0.max(to.1)), 1)),
        }
    }
}

fn product(
    mut builder: Builder,
    left: &WeightedAutomaton,
    right: &WeightedAutomaton,
    pairing: Pairing,
    resources: &Resources,
) -> Result<WeightedAutomaton> {
    // Starting and stopping are steps from and to one extra state, paired with itself.
    const OUTSIDE: (u32, u32) = (0, 0);
    let times = |a: &Weight, b: &Weight, count: i64| match count {
        1 => a * b,
        _ => &(a * b) * &Weight::from(count),
    };
    let mut pairs = PairNumbering::new(resources);
    let right_initial: Vec<_> = support(&right.initial).collect();
    for (p, a) in support(&left.initial) {
        for &(q, b) in &right_initial {
            if let Some((pair, count)) = pairing.enter(OUTSIDE, (p, q)) {
                builder.add_initial(pairs.number(pair)?, times(a, b, count))?;
            }
        }
    }
    let mut source = 0;
    while let Some(&(p, q)) = pairs.found.get(source as usize) {
        if let Some((_, count)) = pairing.enter((p, q), OUTSIDE) {
            let (a, b) = (&left.accepting[p as usize], &right.accepting[q as usize]);
            builder.add_final(source, times(a, b, count))?;
        }
        for (e, f) in synchronised(left, p, right, q) {
            if let Some((pair, count)) = pairing.enter((p, q), (e.target, f.target)) {
                let weight = times(&e.weight, &f.weight, count);
                builder.add_edge(source, e.letter, pairs.number(pair)?, weight)?;
            }
        }
        source += 1;
    }
    Ok(builder.build())
}

/// The pairs of an edge from `p` and an edge from `q` that read the same letter.
fn synchronised<'a>(
    left: &'a WeightedAutomaton,
    p: u32,
    right: &'a WeightedAutomaton,
    q: u32,
) -> impl Iterator<Item = (&'a Edge, &'a Edge)> {
    let partners = move |e: &'a Edge| right.row(q, e.letter).iter().map(move |f| (e, f));
    left.edges_from(p).iter().flat_map(partners)
}

/// Numbers keys in the order they are first seen, which makes `found` a breadth-first queue.
struct PairNumbering<K> {
    found: Vec<K>,
    numbers: FxHashMap<K, u32>,
    budget: Budget,
}

impl<K: Copy + Eq + Hash> PairNumbering<K> {
    fn new(resources: &Resources) -> Self {
        Self {
            found: Vec::new(),
            numbers: FxHashMap::default(),
            budget: Budget::new(resources, "the table of pairs of states"),
        }
    }

    fn number(&mut self, key: K) -> Result<u32> {
        if let Some(&number) = self.numbers.get(&key) {
            return Ok(number);
        }
        self.budget.charge(1, 4 * size_of::<K>() + 32)?;
        let number = u32::try_from(self.found.len());
        let number = number.map_err(|_| self.budget.too_many("pairs of states", 1 << 32))?;
        self.numbers.insert(key, number);
        self.found.push(key);
        Ok(number)
    }
}
