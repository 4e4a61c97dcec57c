//! Blocks that are not strongly connected, and the paths for large blocks on small ones.

use rand::RngExt;
use rand::seq::SliceRandom;

use super::*;

fn lowered() -> Resources {
    Resources::default().with_low_thresholds()
}

/// The same values from one block for each run of nodes between recurrent blocks and negative
/// weights. With a seed, its nodes are shuffled.
pub(super) fn loosened(system: &TestSystem, seed: Option<u64>) -> TestSystem {
    let (mut entries, nodes) = (Entries::new(&Resources::default()), system.nodes());
    let mut row = |node: u32| -> TestRow {
        let row = entries.read(system, node).unwrap().iter();
        row.map(|e| (e.column, system.exact(e.coefficient)))
            .collect()
    };
    let (mut loose, mut places) = (TestSystem::default(), vec![ONE]);
    let mut rng = seed.map(ChaCha8Rng::seed_from_u64);
    while loose.nodes() < nodes {
        let (start, mut end, mut cut) = (loose.nodes(), loose.nodes(), &[][..]);
        while end < nodes && cut.is_empty() {
            let block = system.blocks().iter().find(|block| block.start == end);
            let (next, own) = block.map_or((end + 1, cut), |b| (b.end, &system.cuts()[b.cut()]));
            let is_signed = |(to, weight): (u32, BigRational)| to >= start && weight.is_negative();
            if end > start && (!own.is_empty() || (end..next).flat_map(&mut row).any(is_signed)) {
                break;
            }
            (end, cut) = (next, own);
        }
        let mut order: Vec<u32> = (start..end).collect();
        rng.iter_mut().for_each(|rng| order.shuffle(rng));
        places.resize(end as usize, ONE);
        (order.iter().zip(start..)).for_each(|(&node, place)| places[node as usize] = place);
        let moved = |(to, weight): (u32, _)| (places[to as usize], weight);
        let rows = order
            .iter()
            .map(|&node| row(node).into_iter().map(moved).collect());
        let cut: Vec<_> = cut.iter().map(|&node| places[node as usize]).collect();
        loose.push_block(rows, &cut);
    }
    loose.is_loose = true;
    loose.asking(
        system
            .queries()
            .iter()
            .map(|query| places[query.node as usize]),
    )
}

/// Pairs of nodes, every tenth one stiff, each followed by a node on no cycle. All values are 1/3.
pub(super) fn pairs(count: u32) -> TestSystem {
    let mut system = TestSystem::default();
    system.push(vec![(ONE, ratio(1, 3))]);
    for pair in 0..count {
        let (start, leak) = (system.nodes(), tiny(if pair % 10 == 9 { 30 } else { 1 }));
        let first = vec![(start + 1, ratio(1, 1) - &leak), (start - 1, leak)];
        system.push_block([first, vec![(start, ratio(1, 1))]], &[]);
        system.push(vec![(start, ratio(1, 2)), (start / 2 + 1, ratio(1, 2))]);
    }
    system.asking([1 + 3 * count])
}

#[test]
fn loose_blocks_give_the_same_values() {
    for seed in 0..42 {
        let system = TestSystem::random(
            seed,
            [4, 12, 30][seed as usize % 3],
            [0, 2, 15][seed as usize / 14],
        );
        let (loose, truths) = (
            loosened(&system, (seed % 2 == 0).then_some(seed)),
            fractions(&system),
        );
        assert_eq!(fractions(&loose), truths);
        let options = options(false, [1e-6, 1e-14][usize::from(seed % 5 == 0)]);
        let run =
            |system, threads| solve(system, &options, &lowered().with_threads(threads)).unwrap();
        let values = run(&loose, 1);
        assert_eq!(values, run(&loose, 3));
        for (value, truth) in values
            .iter()
            .chain(&run(&system, 2))
            .zip(truths.iter().cycle())
        {
            assert!(value.precise, "{seed}: {value:?}");
            assert_encloses(value.bounds(), truth);
        }
    }
}

#[test]
fn hidden_components_take_linear_time() {
    let system = pairs(700);
    for seed in [None, Some(1)] {
        let resources = Resources::default().with_work_limit(200 * u64::from(system.nodes()));
        assert_pass_solves(&loosened(&system, seed), 1e-9, &[ratio(1, 3)], &resources);
    }
}

#[test]
fn a_loose_block_that_only_looks_back_is_read_once() {
    let mut system = TestSystem::default();
    system.push(vec![(ONE, ratio(1, 3))]);
    for node in 2..10_000 {
        let other = if node % 7 == 0 { node } else { node / 2 };
        let row = vec![(node - 1, ratio(1, 2)), (other, ratio(1, 2))];
        system.push(row);
    }
    let system = loosened(&system.asking([9999]), None);
    let resources = Resources::default().with_work_limit(3 * 10_000);
    assert_pass_solves(&system, 1e-9, &[ratio(1, 3)], &resources);
}

#[test]
fn one_slow_mode_costs_few_sweeps() {
    let system = loosened(&leaky(3000, &tiny(3)), Some(1));
    // A sweep costs 3.5 for each node. Plain sweeps would need tens of thousands.
    let resources = lowered().with_work_limit(3000 * 350);
    assert_pass_solves(&system, 1e-6, &[ratio(1, 3), ratio(1, 3)], &resources);
}

#[test]
fn every_method_works_through_windows() {
    let ring = stochastic(&mut ChaCha8Rng::seed_from_u64(2), 1, 300);
    let stiff = (leaky(1100, &tiny(12)), vec![ratio(1, 3); 2]);
    for (system, truths) in [recurrent(ring, 2), cube(14, 2), stiff] {
        assert_pass_solves(&system, 1e-6, &truths, &lowered());
    }
}

#[test]
fn values_from_all_over_are_read_in_intervals() {
    let (mut rng, mut system) = (ChaCha8Rng::seed_from_u64(3), TestSystem::default());
    let mut earlier = |count: u32, end: u32| -> TestRow {
        let term = |_| {
            (
                rng.random_range(ONE..end),
                ratio(rng.random_range(1..4), 16),
            )
        };
        (0..count).map(term).collect()
    };
    (1..300).for_each(|node| _ = system.push(earlier(6, node.min(150))));
    let mut ring =
        |node: u32| [earlier(3, 300), vec![(300 + (node + 1) % 40, ratio(1, 2))]].concat();
    system.push_block((0..40).map(&mut ring), &[]);
    let system = system.asking_all();
    assert_pass_solves(&system, 1e-9, &fractions(&system), &lowered());
}
