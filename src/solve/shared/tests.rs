//! The solver on ranks that are threads, against fractions.

use std::ops::Range;
use std::time::Duration;

use num_rational::BigRational;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::remainder::Remainder;
use super::search::{Corrector, Supplier, enclose_with};
use super::*;
use crate::cluster::on_threads;
use crate::solve::equations::{Block, Query};
use crate::solve::solve_equations;
use crate::solve::testing::{TestRow, TestSystem, ratio, stochastic, tiny};
use crate::solve::tests::{assert_encloses, fractions};
use crate::store::ranks::together;
use crate::{Checkpoint, Error};

fn low() -> Resources {
    Resources::default().with_threads(1).with_low_thresholds()
}

/// Shares of up to `longest` nodes, some of them empty, with random owners.
fn shares(system: &TestSystem, size: usize, longest: u32) -> Vec<Share> {
    let (mut rng, mut end, mut shares) = (ChaCha8Rng::seed_from_u64(5), 1, Vec::new());
    while end < system.nodes() {
        end = system.nodes().min(end + rng.random_range(0..=longest));
        let owner = rng.random_range(0..size as u32);
        shares.push(Share { end, owner });
    }
    shares
}

/// What one rank may know of a system.
struct View<'a> {
    system: &'a TestSystem,
    shares: &'a [Share],
    rank: usize,
    /// Rows before this one must not be made.
    first: u32,
}

impl<'a> View<'a> {
    fn new(system: &'a TestSystem, shares: &'a [Share], ranks: &Ranks) -> Self {
        Self {
            system,
            shares,
            rank: ranks.rank(),
            first: 1,
        }
    }

    fn on_rank_0<T>(&self, list: &'a [T]) -> &'a [T] {
        if self.rank == 0 { list } else { &[] }
    }
}

impl Equations for View<'_> {
    fn nodes(&self) -> u32 {
        self.system.nodes()
    }

    fn blocks(&self) -> &[Block] {
        self.on_rank_0(self.system.blocks())
    }

    fn cuts(&self) -> &[u32] {
        self.on_rank_0(self.system.cuts())
    }

    fn row(&self, node: u32, out: &mut Entries) {
        self.rows(node..node + 1, out, &mut Vec::new());
    }

    fn rows(&self, nodes: Range<u32>, out: &mut Entries, ends: &mut Vec<usize>) {
        let share = self.shares[self.shares.partition_point(|s| s.end <= nodes.start)];
        assert!(share.owner as usize == self.rank && nodes.end <= share.end);
        assert!(nodes.start >= self.first);
        self.system.rows(nodes, out, ends);
    }

    fn exact(&self, coefficient: CoefficientId) -> BigRational {
        self.system.exact(coefficient)
    }

    fn queries(&self) -> &[Query] {
        self.on_rank_0(self.system.queries())
    }
}

/// Checks one pass on three ranks, and returns how many nodes it has gathered.
#[track_caller]
fn assert_pass_encloses(system: &TestSystem, width: f64) -> usize {
    let shares = shares(system, 3, 7);
    let mut results = together(3, |ranks| {
        let (resources, view) = (low(), View::new(system, &shares, ranks));
        let layout = Layout::new(ranks, &shares, &resources)?;
        let mut pass = SharedPass::new(&layout, &view, Tolerance::first(1e-6), &resources)?;
        assert!(pass.run(&ranks.checkpoint(&Default::default())?)?);
        let own = layout.own(ONE..system.nodes()).flatten();
        assert_eq!(pass.values.len(), own.count());
        Ok((bounds_of_queries(&pass)?.to_vec(), pass.gathered))
    });
    let ((bounds, gathered), truths) = (results.remove(0).unwrap(), fractions(system));
    assert_eq!(bounds.len(), truths.len());
    for (&bounds, truth) in bounds.iter().zip(&truths) {
        assert_encloses(bounds, truth);
        assert!(bounds.relative_width() <= width, "{bounds:?}");
    }
    gathered
}

/// A block in which every node has the term `exit(node)` for a quarter of its weight.
fn leaking(start: u32, size: u32, exit: impl Fn(u32) -> TestRow) -> Vec<TestRow> {
    let rows = stochastic(&mut ChaCha8Rng::seed_from_u64(size.into()), start, size);
    let row = |(row, node): (TestRow, u32)| {
        let kept = row.into_iter().map(|(j, weight)| (j, weight * ratio(3, 4)));
        kept.chain(exit(node)).collect()
    };
    rows.into_iter().zip(0..).map(row).collect()
}

fn one_block(rows: impl IntoIterator<Item = TestRow>, cut: &[u32]) -> TestSystem {
    let mut system = TestSystem::default();
    system.push_block(rows, cut);
    system.asking_all()
}

#[test]
fn random_systems_are_enclosed() {
    for seed in 0..40 {
        let system = TestSystem::random(seed, 14, [1, 1, 20][seed as usize % 3]);
        assert_pass_encloses(&system, 2.0);
    }
}

#[test]
fn a_block_without_cycles_is_substituted_in_any_order() {
    const SIZE: u32 = 300;
    // The second order scatters the nodes, so that half of the edges lead forwards.
    for stride in [1, 101] {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let node = |level: u32| 1 + level * stride % SIZE;
        let mut rows = vec![TestRow::new(); SIZE as usize];
        for level in 0..SIZE {
            let row = &mut rows[node(level) as usize - 1];
            for reach in [9, SIZE] {
                let earlier = level.checked_sub(rng.random_range(1..reach));
                row.push((earlier.map_or(ONE, node), ratio(1, 4)));
            }
            match level % 50 {
                3 => row.push((node(level), ratio(1, 3))),
                4 => row.push((node(level), ratio(1, 1) - tiny(30))),
                _ => {}
            }
        }
        assert_eq!(assert_pass_encloses(&one_block(rows, &[]), 1e-11), 0);
    }
}

#[test]
fn signed_and_wide_right_sides_are_solved_in_parts() {
    let mut system = TestSystem::default();
    let negative = system.push(vec![(ONE, ratio(-1, 3))]);
    // Cancellation leaves this one with a relative width above the precision.
    let wide = system.push(vec![(ONE, ratio(1, 3) + tiny(9)), (negative, ratio(1, 1))]);
    for exits in [[ONE, ONE], [negative, ONE], [wide, wide]] {
        let exit = |node: u32| vec![(exits[usize::from(node.is_multiple_of(5))], ratio(1, 4))];
        system.push_block(leaking(system.nodes(), 30, exit), &[]);
    }
    assert_eq!(assert_pass_encloses(&system.asking_all(), 1e-4), 0);
}

#[test]
fn a_recurrent_block_is_pinned_and_divided_by_its_cut() {
    let mut rows = stochastic(&mut ChaCha8Rng::seed_from_u64(3), 1, 16);
    crate::solve::testing::rescale(&mut ChaCha8Rng::seed_from_u64(3), &mut rows, 1);
    assert_eq!(assert_pass_encloses(&one_block(rows, &[2, 9, 16]), 1e-6), 0);
}

#[test]
fn a_stiff_block_is_gathered() {
    let mut rows = stochastic(&mut ChaCha8Rng::seed_from_u64(4), 1, 20);
    (rows[0].iter_mut()).for_each(|(_, weight)| *weight *= ratio(1, 1) - tiny(30));
    rows[0].push((ONE, tiny(31)));
    assert_eq!(assert_pass_encloses(&one_block(rows, &[]), 1e-6), 20);
}

#[test]
fn dealt_systems_get_the_answers_and_errors_of_one_rank() {
    on_threads(3, &low(), |resources| {
        let options = Options::default();
        let mut settled = 0;
        for seed in 0..12 {
            let system = TestSystem::random(seed, 14, 1);
            if let Some(values) = deal_and_solve(&system, &options, resources).unwrap() {
                for (value, truth) in values.iter().zip(fractions(&system)) {
                    assert_encloses(value.bounds(), &truth);
                    assert!(value.precise);
                }
                settled += 1;
            }
        }
        assert!(settled >= 8, "{settled}");
        let ring = |weight: BigRational| (1..=9).map(move |i| vec![(i % 9 + 1, weight.clone())]);
        let mut growing: Vec<_> = ring(ratio(2, 1)).collect();
        growing[0].push((ONE, ratio(1, 2)));
        for system in [one_block(growing, &[]), one_block(ring(ratio(1, 2)), &[1])] {
            let error = solve_equations(&system, &options, resources).err().unwrap();
            assert!(error.to_string().contains("nodes 1 to 9"), "{error}");
        }
    });
}

#[test]
fn a_constant_one_is_exact() {
    let mut system = TestSystem::default();
    let ones: Vec<u32> = (0..20)
        .map(|_| system.push(vec![(ONE, ratio(1, 1))]))
        .collect();
    assert_pass_encloses(&system.asking(ones), 0.0);
}

#[test]
fn a_resumed_run_goes_on_after_the_blocks_that_were_saved() {
    let mut system = TestSystem::default();
    for _ in 0..3 {
        let start = system.nodes();
        system.push_block(leaking(start, 30, |_| vec![(start - 1, ratio(1, 5))]), &[]);
    }
    let (system, folder) = (system.asking([90]), tempfile::tempdir().unwrap());
    let shares = shares(&system, 2, 7);
    let run = |first: u32| {
        let options = Options {
            checkpoint: Checkpoint::open(folder.path(), b"job", Duration::ZERO, true).unwrap(),
            ..Options::default()
        };
        let mut results = together(2, |ranks| {
            let mut view = View::new(&system, &shares, ranks);
            view.first = first;
            solve_on_ranks(ranks, &view, &shares, &options, &low())
        });
        results.remove(0).unwrap().unwrap().get(0)
    };
    // Saving is rationed by time, so only the first snapshot is certain.
    assert_eq!(run(1), run(31));
}

/// Solves by many sweeps on one rank, but loses what is tiny beside the rest, as PETSc does.
struct Blunt<'a>(&'a Remainder<'a>, Vec<f64>);

impl Corrector for Blunt<'_> {
    fn scale(&mut self, sizes: &[f64]) -> Result<()> {
        self.1 = sizes.to_vec();
        Ok(())
    }

    fn solve(&mut self, r: &[f64], y: &mut [f64], reduction: f64) -> Result<()> {
        let mut x = vec![0.0; r.len()];
        for row in (0..r.len()).cycle().take(300 * r.len()) {
            x[row] = self.0.product(row, &x) + r[row] * self.1[row];
        }
        let noise = reduction * r.iter().fold(0.0, |most, r| r.abs().max(most));
        for (row, y) in y.iter_mut().enumerate() {
            *y = x[row] / self.1[row] + noise * [0.3, -0.3, 0.1][row % 3];
        }
        Ok(())
    }

    fn retreat(&mut self) -> Result<bool> {
        Ok(false)
    }
}

/// Answers every question with the same number.
struct Liar(f64);

impl Corrector for Liar {
    fn scale(&mut self, _: &[f64]) -> Result<()> {
        Ok(())
    }

    fn solve(&mut self, _: &[f64], y: &mut [f64], _: f64) -> Result<()> {
        y.fill(self.0);
        Ok(())
    }

    fn retreat(&mut self) -> Result<bool> {
        Ok(false)
    }
}

#[test]
fn a_corrector_needs_no_relative_precision_and_is_not_trusted() -> Result<(), Error> {
    // The values fall from about 1 at the last node to 1e-78 at the first.
    let row = |i: u32| {
        let forward = (if i == 40 { ONE } else { i + 1 }, ratio(1, 100));
        vec![forward, ((i - 1).max(1), ratio(1, 2))]
    };
    let system = one_block((1..=40).map(row), &[]);
    let (ranks, resources, truths) = (Ranks::alone(), low(), fractions(&system));
    let layout = Layout::new(&ranks, &shares(&system, 1, 7), &resources)?;
    let mut pass = SharedPass::new(&layout, &system, Tolerance::first(1e-6), &resources)?;
    pass.values.extend_from_slice(&[pass::OPEN; 40])?;
    let remainder = Remainder::load(&mut pass, &Vec::from_iter(1..=40), false)?.unwrap();
    let b: Vec<f64> = remainder.right.iter().map(|b| b.middle()).collect();
    let suppliers: [Supplier; 4] = [
        |remainder, _| Ok(Some(Box::new(Blunt(remainder, Vec::new())))),
        |_, _| Ok(Some(Box::new(Liar(0.0)))),
        |_, _| Ok(Some(Box::new(Liar(1e9)))),
        |_, _| Ok(Some(Box::new(Liar(f64::NAN)))),
    ];
    for (index, supplier) in suppliers.into_iter().enumerate() {
        let mut bounds = [Interval::ZERO; 40];
        let error = enclose_with(supplier, (&remainder, &b), 1e-8, &mut bounds, &resources)?;
        assert!(index > 0 || error.unwrap() <= 1e-8);
        for (&bounds, truth) in bounds.iter().zip(&truths[1..]).filter(|_| error.is_some()) {
            assert_encloses(bounds, truth);
        }
    }
    Ok(())
}
