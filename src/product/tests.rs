//! The recurrence tests and the cuts against exact linear algebra.

use std::collections::BTreeSet;
use std::sync::Arc;

use itertools::Itertools;
use num_rational::BigRational;
use num_traits::{One, Zero};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::recurrence::{Fate, by_algebra, by_subsets, by_whole_fibers, decide};
use super::region::Region;
use super::{
    Blueprint, ClassId, Classes, Measure, NewStep, NodeMark, Product, ProductNode, SINK, START,
    Stepper, StepperState, cut, pairs,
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

/// Immortality by its definition: the plain subset construction from a whole fiber.
fn never_killed(region: &Region<'_, Chain>) -> bool {
    let home = region.anchor().1;
    let (mut waiting, mut seen) = (vec![(home, region.fiber(home))], BTreeSet::new());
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

/// Checks one block. Returns whether it is immortal, has diamonds, and has a cut of several nodes.
fn examine(product: &Product<'_, Chain>, block: &Block) -> Result<[bool; 3]> {
    let nodes = &product.order.of_block(block)?;
    let region = Region::new(product, nodes, NodeMark::of_column(block.start));
    let (fibers, home, immortal) = (region.fibers()?, region.anchor().1, never_killed(&region));
    let is_immortal = |fate| matches!(fate, Fate::Immortal { .. });
    assert_eq!(is_immortal(decide(&region)?), immortal);
    assert_ne!(by_whole_fibers(&region, &fibers)?, Some(!immortal));
    let fate = by_subsets(&region, home, &region.fiber(home), u64::MAX)?;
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

#[test]
fn recurrence_shortcuts_agree_with_exact_rank() -> Result<()> {
    let (mut rng, resources) = (ChaCha8Rng::seed_from_u64(3), Resources::default());
    let mut kinds = Vec::new();
    for _ in 0..600 {
        let chain = random_chain(&mut rng, &resources)?;
        let blueprint = Blueprint {
            chain: &chain,
            starts: &[ChainState(0)],
            classes: Arc::new(Classes::letters(
                chain.states(),
                &[chain.find_label("a")?],
                &resources,
            )?),
            acceptance: Acceptance::All(Vec::new()),
            measure: Measure::Weight,
            swept: rng.random_bool(0.5),
            layered: rng.random_bool(0.5),
            name: "test",
            checkpoint: Checkpoint::default(),
        };
        let product = Product::build(&blueprint, &mut random_table(&mut rng), &resources)?;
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
