//! The closed formula against counting successor assignments one by one, and the tables against it.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use rand::{RngExt, SeedableRng};

use super::{Choice, Disambiguation, Oracle, Successors, marks};
use crate::automaton::vector::TokenCount;
use crate::automaton::{Automaton, Edges, Guard, vector};
use crate::explore::explore;
use crate::generate::{RandomAutomaton, counters};
use crate::{Resources, Result};

/// Tokens are compatible unless they are these two.
struct Rivals(u64, u64);

impl Oracle for Rivals {
    fn group(&self, _: u64) -> u32 {
        0
    }

    fn compatible(&mut self, a: u64, b: u64) -> Result<bool> {
        Ok(a == b || (a, b) != (self.0, self.1) && (b, a) != (self.0, self.1))
    }

    fn and(&mut self, a: Guard, _: Guard) -> Result<Guard> {
        Ok(a)
    }
}

/// Lets each run choose a non-empty set of its successors in every possible way.
fn count_directly(sources: &[(u32, Vec<u64>)]) -> BTreeMap<Vec<TokenCount>, i64> {
    let runs = (sources.iter()).flat_map(|(runs, targets)| (0..*runs).map(move |_| targets));
    let size = runs.clone().count();
    let sets = runs.map(|targets| targets.iter().copied().powerset().skip(1).collect_vec());
    let mut weights = BTreeMap::new();
    for assignment in sets.multi_cartesian_product() {
        let tokens = assignment.concat();
        let sign = if (tokens.len() - size) % 2 == 0 {
            1
        } else {
            -1
        };
        let counts = tokens.into_iter().sorted().dedup_with_count();
        let vector = counts.map(|(count, token)| (token, count as u32)).collect();
        *weights.entry(vector).or_default() += sign;
    }
    weights
}

#[test]
fn the_closed_formula_equals_direct_counting() {
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(2);
    let mut heavy = 0;
    for _ in 0..300 {
        let sources: Vec<(u32, Vec<u64>)> = (0..rng.random_range(1..4))
            .map(|source| {
                let runs = rng.random_range(1..=if source == 0 { 3 } else { 1 });
                (runs, (0..4).filter(|_| rng.random_bool(0.5)).collect())
            })
            .collect();
        let mut rivals = Rivals(rng.random_range(0..8), rng.random_range(0..4));
        let size: u32 = sources.iter().map(|source| source.0).sum();
        let max_size = size + rng.random_range(0..8);

        let mut expected = count_directly(&sources);
        expected.retain(|vector, _| {
            let mut pairs = vector.iter().tuple_combinations();
            pairs.all(|(a, b)| rivals.compatible(a.0, b.0).unwrap())
        });
        let unlimited = expected.len();
        expected.retain(|vector, _| vector.iter().map(|entry| entry.1).sum::<u32>() <= max_size);

        let mut successors = Successors::new(max_size, &Resources::default());
        successors.begin(Guard::TRUE);
        for (runs, targets) in &sources {
            let guard = Guard::TRUE;
            let choices = targets.iter().map(|&token| Choice { token, guard });
            (successors.source(*runs, &choices.collect_vec(), &mut rivals)).unwrap();
        }
        let terms = successors.finish(&mut rivals).unwrap();
        let found = terms.map(|term| (term.entries.to_vec(), term.weight.to_i64().unwrap()));
        assert!(found.sorted().eq(expected.clone()), "{sources:?}");
        assert!(successors.is_truncated() || expected.len() == unlimited);
        heavy += expected.values().filter(|weight| weight.abs() > 2).count();
    }
    assert!(heavy > 100);
}

/// Compares the edges of the first states with the closed formula's. Counts the short vectors.
fn compare_tables(mut lazy: Disambiguation) -> Result<usize> {
    let listed = |edges: &Edges| {
        let edges = edges.iter();
        Vec::from_iter(edges.map(|e| (e.target.to_vec(), e.guard, e.marks, e.weight.clone())))
    };
    let (mut edges, mut known, mut short) = (Edges::default(), BTreeSet::new(), 0);
    lazy.initial(&mut edges)?;
    let mut queue = Vec::from_iter(listed(&edges).into_iter().map(|edge| edge.0));
    while let Some(state) = queue.pop().filter(|_| known.len() < 1500) {
        if !known.insert(state.clone()) {
            continue;
        }
        edges.clear();
        lazy.vector = vector::decode(&state).collect();
        let is_last = |entry: &TokenCount| lazy.tokens.level(entry.0) + 1 == lazy.tokens.levels;
        let accepting = lazy.vector.iter().all(is_last);
        lazy.follow(Guard::TRUE, accepting)?;
        lazy.emit(marks(accepting), &mut edges)?;
        let expected = listed(&edges);
        // The first call fills the tables that the second uses.
        for _ in 0..2 {
            edges.clear();
            lazy.edges(&state, Guard::TRUE, &mut edges)?;
            assert!(listed(&edges) == expected, "{state:?}");
        }
        short += usize::from(lazy.follow_short(&state, &mut edges).is_some());
        queue.extend(expected.into_iter().map(|edge| edge.0));
    }
    Ok(short)
}

#[test]
fn the_tables_agree_with_the_closed_formula() -> Result<()> {
    let resources = Resources::default();
    let of = |lazy: &mut dyn Automaton| {
        Disambiguation::new(&explore(lazy, &resources, &Default::default())?, &resources)
    };
    // Codes of one and of two words, and states in the first word of a set and beyond.
    for lengths in [&[3, 4, 5][..], &[2; 10], &[29, 30, 31], &[100, 100, 100]] {
        assert!(
            compare_tables(of(&mut counters(lengths)?)?)? > 10,
            "{lengths:?}"
        );
    }
    let mut short = 0;
    for seed in 0..200 {
        let mut random = RandomAutomaton::new(3 + seed % 6);
        (random.seed, random.density) = (seed, 1.0);
        if let Ok(lazy) = of(&mut random.build(&resources)?) {
            short += compare_tables(lazy)?;
        }
    }
    assert!(short > 50, "{short}");
    Ok(())
}
