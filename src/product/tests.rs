//! The recurrence tests and the cuts against exact linear algebra.

use std::collections::BTreeSet;
use std::sync::Arc;

use itertools::Itertools;
use num_rational::BigRational;
use num_traits::{One, Zero};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::recurrence::{Fate, budget, by_algebra, by_subsets, by_whole_fibers, decide};
use super::region::Region;
use super::{
    Blueprint, ClassId, Classes, Measure, NewStep, NodeMark, Product, ProductNode, SINK, START,
    Stepper, StepperState, Way, cut, pairs,
};
use crate::automaton::{Acceptance, Marks};
use crate::chain::{Chain, ChainBuilder, ChainState};
use crate::solve::{Block, Entries, Equations};
use crate::store::{Persist, Tape};
use crate::{Checkpoint, Resources, Result, Weight};

/// Edges as (source, letter, target). Every state also steps to the sink, so that all components,
/// mortal or not, become blocks.
struct EdgeSet(BTreeSet<(u32, u32, u32)>);

impl Stepper for EdgeSet {
    fn step(
        &mut self,
        state: StepperState,
        class: ClassId,
        out: &mut Vec<NewStep>,
    ) -> Result<usize> {
        let edges = self
            .0
            .iter()
            .filter(|e| (state == START || e.0 == state.0) && e.1 == class.0);
        let targets = edges
            .map(|edge| StepperState(edge.2))
            .unique()
            .chain([SINK]);
        out.extend(targets.map(|target| (target, Marks::NONE, Weight::ONE)));
        Ok(1)
    }
}

impl Persist for EdgeSet {
    fn persist(&mut self, _: &mut Tape) -> Result<()> {
        Ok(())
    }
}

/// A deterministic automaton times a reverse-deterministic one, which is complete and has no
/// diamonds, with perhaps an edge taken away or added.
fn random_table(rng: &mut ChaCha8Rng) -> EdgeSet {
    let (forward, backward) = (rng.random_range(1..4), rng.random_range(1..4));
    let mut edges = BTreeSet::new();
    for letter in 0..2 {
        let mut function = |n: u32| (0..n).map(|_| rng.random_range(0..n)).collect_vec();
        let (next, previous) = (function(forward), function(backward));
        for (p, q) in (0..forward).cartesian_product(0..backward) {
            let source = 1 + p * backward + previous[q as usize];
            edges.insert((source, letter, 1 + next[p as usize] * backward + q));
        }
    }
    let states = 1..=forward * backward;
    match rng.random_range(0..4) {
        0 => drop(
            edges.take(
                &edges
                    .iter()
                    .copied()
                    .nth(rng.random_range(0..edges.len()))
                    .unwrap(),
            ),
        ),
        1 => drop(edges.insert((
            rng.random_range(states.clone()),
            0,
            rng.random_range(states),
        ))),
        _ => {}
    }
    EdgeSet(edges)
}

fn random_chain(rng: &mut ChaCha8Rng, resources: &Resources) -> Result<Chain> {
    let (states, mut builder) = (rng.random_range(2..4), ChainBuilder::new(resources)?);
    for source in 0..states {
        let kept = |&target: &u32| target == (source + 1) % states || rng.random_bool(0.7);
        let targets = (0..states).filter(kept).collect_vec();
        let chance = BigRational::new(1.into(), targets.len().into());
        for target in targets {
            builder.add_transition(ChainState(source), ChainState(target), &chance)?;
        }
    }
    builder.add_label("a", ChainState(0))?;
    builder.build()
}

/// A non-zero solution of `x = Bx` inside a block, if there is one.
fn kernel(product: &Product<'_, Chain>, block: &Block) -> Option<Vec<BigRational>> {
    let size = block.nodes().len();
    let mut rows = vec![vec![BigRational::zero(); size]; size];
    for (index, node) in block.nodes().enumerate() {
        let mut entries = Entries::new(&Resources::default());
        let entries = entries.read(product, node).unwrap();
        rows[index][index] -= BigRational::one();
        for entry in entries.iter().filter(|e| block.nodes().contains(&e.column)) {
            rows[index][(entry.column - block.start) as usize] += product.exact(entry.coefficient);
        }
    }
    for column in 0..size {
        let Some(pivot) = (column..size).find(|&row| !rows[row][column].is_zero()) else {
            let mut solution = (0..column).map(|row| -&rows[row][column]).collect_vec();
            solution.push(BigRational::one());
            solution.resize(size, BigRational::zero());
            return Some(solution);
        };
        rows.swap(column, pivot);
        let unit = rows[column]
            .iter()
            .map(|x| x / &rows[column][column])
            .collect_vec();
        for row in rows.iter_mut().filter(|row| !row[column].is_zero()) {
            let factor = row[column].clone();
            (row.iter_mut().zip(&unit)).for_each(|(x, y)| *x -= &factor * y);
        }
        rows[column] = unit;
    }
    None
}

/// Immortality by its definition: the plain subset construction.
fn never_killed(region: &Region<'_, Chain>, at: ChainState, states: Vec<StepperState>) -> bool {
    let (mut waiting, mut seen) = (vec![(at, states)], BTreeSet::new());
    while let Some((at, states)) = waiting.pop() {
        for next in region.next_states(at) {
            let targets = states.iter().flat_map(|&q| region.inner(q, next));
            let image = targets
                .map(|step| step.target)
                .sorted()
                .dedup()
                .collect_vec();
            if seen.insert((next, image.clone())) {
                waiting.push((next, image));
            }
        }
    }
    seen.iter().all(|(_, states)| !states.is_empty())
}

/// Whether two edges inside lead to one node on the same move of the chain.
fn runs_merge(region: &Region<'_, Chain>, nodes: &[ProductNode]) -> bool {
    let moves = nodes
        .iter()
        .map(|node| node.parts())
        .flat_map(|(state, at)| {
            let steps = move |next| {
                region
                    .inner(state, next)
                    .map(move |step| (at, next, step.target))
            };
            region.next_states(at).flat_map(steps)
        });
    !{ moves }.all_unique()
}

/// Checks one block. Returns whether it is immortal, has diamonds, and has a cut of several nodes.
fn examine(product: &Product<'_, Chain>, block: &Block) -> Result<[bool; 3]> {
    let nodes = &product.nodes_of(block)?;
    let region = Region::new(product, nodes, NodeMark::of_column(block.start));
    let (fibers, home) = (region.fibers()?, region.anchor().1);
    let immortal = never_killed(&region, home, region.fiber(home));
    // A node that is called immortal counts as certain, so each is checked.
    let is_immortal = |fate| match fate {
        Fate::Mortal => false,
        Fate::Immortal { nodes } => {
            let mut nodes = nodes.iter().map(|node| node.parts());
            assert!(nodes.all(|(state, at)| never_killed(&region, at, vec![state])));
            true
        }
    };
    assert_eq!(is_immortal(decide(&region)?), immortal);
    match by_whole_fibers(&region, &fibers)? {
        Some(verdict) => assert_eq!(verdict, immortal),
        None => assert!(runs_merge(&region, nodes)),
    }
    let fate = by_subsets(&region, home, &region.fiber(home), budget(&fibers))?;
    assert_eq!(fate.map(is_immortal), Some(immortal));
    let Some(algebraic) = by_algebra(&region, &fibers)? else {
        return Ok([immortal, true, false]);
    };
    let values = kernel(product, block);
    assert_eq!((algebraic, values.is_some()), (immortal, immortal));
    let Some(values) = values else {
        return Ok([false; 3]);
    };
    let sum = |(at, states): &(ChainState, Vec<StepperState>)| -> BigRational {
        let inside =
            |&(&node, _): &(&ProductNode, _)| node.at() == *at && states.contains(&node.parts().0);
        nodes
            .iter()
            .zip(&values)
            .filter(inside)
            .map(|(_, x)| x)
            .sum()
    };
    let walked = cut::find(&region)?;
    let grown = (home, pairs::grow_cut(&region, &fibers)?.unwrap());
    assert_eq!(sum(&walked), sum(&grown));
    let fate = by_subsets(&region, home, &grown.1, u64::MAX)?;
    assert_eq!(fate.map(is_immortal), Some(true));
    Ok([true, false, grown.1.len() > 1])
}

/// The letter 0 is `a`.
fn build(
    chain: &Chain,
    mut edges: EdgeSet,
    [swept, layered]: [bool; 2],
) -> Result<Product<'_, Chain>> {
    let resources = Resources::default();
    let classes = Classes::letters(chain.states(), &[chain.find_label("a")?], &resources)?;
    let blueprint = Blueprint {
        chain,
        starts: &[ChainState(0)],
        classes: Arc::new(classes),
        acceptance: Acceptance::All(Vec::new()),
        measure: Measure::Weight,
        all_useful: false,
        ways: if swept { &[Way::Sweep] } else { &[] },
        layered,
        name: "test",
        checkpoint: Checkpoint::default(),
    };
    Product::build(&blueprint, &mut edges, &resources)
}

/// Calls `test` on the largest block of the product with a fair coin.
fn on_a_coin(edges: EdgeSet, test: impl Fn(&Region<'_, Chain>) -> Result<()>) -> Result<()> {
    let mut builder = ChainBuilder::new(&Resources::default())?;
    let half = BigRational::new(1.into(), 2.into());
    for (source, target) in (0..2).cartesian_product(0..2) {
        builder.add_transition(ChainState(source), ChainState(target), &half)?;
    }
    builder.add_label("a", ChainState(0))?;
    let chain = builder.build()?;
    let product = build(&chain, edges, [false; 2])?;
    let blocks = product.blocks().iter();
    let block = blocks.max_by_key(|block| block.nodes().len()).unwrap();
    let nodes = product.nodes_of(block)?;
    test(&Region::new(
        &product,
        &nodes,
        NodeMark::of_column(block.start),
    ))
}

#[test]
fn recurrence_is_decided_by_algebra_on_fibers_of_several_words() -> Result<()> {
    // Each state is a guess of the next 7 letters, and of where in a round of 3 steps it is.
    let state = |word: u32, place: u32| 1 + word + place % 3 * 128;
    let guesses = itertools::iproduct!(0..128, 0..3, 0..2).map(|(word, place, bit)| {
        (
            state(word, place),
            word & 1,
            state(word >> 1 | bit << 6, place + 1),
        )
    });
    for missing in [None, Some(5), Some(700)] {
        let edges = guesses
            .clone()
            .enumerate()
            .filter(|edge| Some(edge.0) != missing);
        on_a_coin(EdgeSet(edges.map(|edge| edge.1).collect()), |region| {
            let fibers = region.fibers()?;
            assert!(fibers.get(0).1.len() > 128);
            assert_eq!(by_algebra(region, &fibers)?, Some(missing.is_none()));
            Ok(())
        })?;
    }
    Ok(())
}

#[test]
fn recurrence_by_subsets_skips_supersets_and_keeps_to_its_budget() -> Result<()> {
    // State 1 waits, and may follow an `a` for 30 steps. That makes 2^30 subsets.
    let path = (2..=31)
        .cartesian_product(0..2)
        .map(|(q, letter)| (q, letter, q % 31 + 1));
    let edges = path.chain([(1, 0, 1), (1, 1, 1), (1, 0, 2)]);
    on_a_coin(EdgeSet(edges.collect()), |region| {
        // Two sets are followed, each on two moves, for 7 + 6 + 9 + 8 steps.
        let follow = |budget| by_subsets(region, ChainState(1), &[StepperState(1)], budget);
        assert!(matches!(follow(30)?, Some(Fate::Immortal { nodes }) if nodes.len() == 1));
        assert!(follow(29)?.is_none());
        Ok(())
    })
}

#[test]
fn recurrence_shortcuts_agree_with_exact_rank() -> Result<()> {
    let (mut rng, resources) = (ChaCha8Rng::seed_from_u64(3), Resources::default());
    let mut kinds = Vec::new();
    for _ in 0..600 {
        let chain = random_chain(&mut rng, &resources)?;
        let order = [rng.random_bool(0.5), rng.random_bool(0.5)];
        let product = build(&chain, random_table(&mut rng), order)?;
        for block in product.blocks() {
            kinds.push(examine(&product, block)?);
        }
    }
    let counts = kinds.into_iter().counts();
    for kind in [[false; 3], [true, false, true], [true, true, false]] {
        assert!(counts[&kind] > 10, "{counts:?}");
    }
    Ok(())
}
