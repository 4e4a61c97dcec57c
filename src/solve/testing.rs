//! Systems for tests: a plain implementation of [`Equations`], and seeded families.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, ToPrimitive};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashMap;

use super::{Block, CoefficientId, Entries, Entry, Equations, ONE, Query};

pub(crate) type TestRow = Vec<(u32, BigRational)>;

pub(crate) fn ratio(numerator: i64, denominator: i64) -> BigRational {
    BigRational::new(numerator.into(), denominator.into())
}

/// `10^-digits`.
pub(crate) fn tiny(digits: u32) -> BigRational {
    BigRational::new(BigInt::one(), BigInt::from(10).pow(digits))
}

/// Equations in memory.
#[derive(Default)]
pub(crate) struct TestSystem {
    rows: Vec<Vec<Entry>>,
    coefficients: Vec<BigRational>,
    handles: FxHashMap<(BigInt, BigInt), CoefficientId>,
    blocks: Vec<Block>,
    cuts: Vec<u32>,
    queries: Vec<Query>,
    pub(crate) is_loose: bool,
}

impl TestSystem {
    /// Adds a node outside the blocks.
    pub(crate) fn push(&mut self, row: TestRow) -> u32 {
        let entry = |(column, value): (u32, BigRational)| {
            let handle = self.handles.entry(value.clone().into_raw());
            let approximation = value.to_f64().filter(|a| a.is_finite());
            Entry {
                column,
                approximation: approximation.unwrap_or(f64::NAN),
                coefficient: *handle.or_insert_with(|| {
                    self.coefficients.push(value);
                    CoefficientId(self.coefficients.len() as u64 - 1)
                }),
            }
        };
        let row = row.into_iter().map(entry).collect();
        self.rows.push(row);
        self.rows.len() as u32
    }

    /// Adds a block, recurrent if it has a cut.
    pub(crate) fn push_block(&mut self, rows: impl IntoIterator<Item = TestRow>, cut: &[u32]) {
        let (start, cut_start) = (self.nodes(), self.cuts.len() as u32);
        for row in rows {
            self.push(row);
        }
        self.cuts.extend(cut);
        self.blocks.push(Block {
            start,
            end: self.nodes(),
            cut_start,
            cut_end: self.cuts.len() as u32,
        });
    }

    pub(crate) fn asking(mut self, nodes: impl IntoIterator<Item = u32>) -> Self {
        let query = |(node, label)| Query { label, node };
        self.queries = nodes.into_iter().zip(0..).map(query).collect();
        self
    }

    pub(crate) fn asking_all(self) -> Self {
        let nodes = self.nodes();
        self.asking(0..nodes)
    }

    /// Acyclic nodes, transient blocks and recurrent blocks of up to `size` nodes, with signs,
    /// rows that sum to more than 1, and leaks as small as `10^-stiffness`.
    pub(crate) fn random(seed: u64, size: u32, stiffness: u32) -> Self {
        let (mut rng, mut system) = (ChaCha8Rng::seed_from_u64(seed), Self::default());
        for _ in 0..rng.random_range(1..7) {
            let (start, size) = (system.nodes(), rng.random_range(1..=size));
            let signed = rng.random_bool(0.3);
            let exit = |rng: &mut ChaCha8Rng| {
                let weight = ratio(rng.random_range(if signed { -5 } else { 1 }..9), 7);
                (rng.random_range(ONE..start), weight)
            };
            let kind = rng.random_range(0..4);
            if kind == 0 {
                system.push((0..size % 4).map(|_| exit(&mut rng)).collect());
                continue;
            }
            let mut rows = stochastic(&mut rng, start, size);
            let mut cut = Vec::new();
            for leaking in (0..=size / 4)
                .map(|_| rng.random_range(0..size))
                .collect::<Vec<_>>()
            {
                if kind == 1 {
                    cut.push(start + leaking);
                    continue;
                }
                let leak = tiny(stiffness) / ratio(rng.random_range(2..9), 1);
                let ((column, weight), row) = (exit(&mut rng), &mut rows[leaking as usize]);
                let kept = BigRational::one() - &leak;
                row.iter_mut().for_each(|(_, weight)| *weight *= &kept);
                row.push((column, weight * leak));
            }
            if rng.random_bool(0.5) {
                rescale(&mut rng, &mut rows, start);
            }
            system.push_block(rows, &cut);
        }
        system.asking_all()
    }
}

/// A strongly connected Markov chain on the nodes from `start`.
pub(crate) fn stochastic(rng: &mut ChaCha8Rng, start: u32, size: u32) -> Vec<TestRow> {
    let row = |node: u32| {
        let others = (0..rng.random_range(0..4)).map(|_| rng.random_range(0..size));
        let columns: Vec<u32> = others.chain([(node + 1) % size]).collect();
        let weights: Vec<i64> = columns.iter().map(|_| rng.random_range(1..5)).collect();
        let total = weights.iter().sum();
        let entry = |(column, weight)| (start + column, ratio(weight, total));
        columns.into_iter().zip(weights).map(entry).collect()
    };
    (0..size).map(row).collect()
}

/// A similarity transform: it keeps the spectral radius, but some rows then sum to more than 1.
pub(crate) fn rescale(rng: &mut ChaCha8Rng, rows: &mut [TestRow], start: u32) {
    let scales: Vec<i64> = rows.iter().map(|_| rng.random_range(1..4)).collect();
    for (row, &own) in rows.iter_mut().zip(&scales) {
        for (column, weight) in row {
            let other = column.checked_sub(start).map_or(1, |j| scales[j as usize]);
            *weight *= ratio(own, other);
        }
    }
}

impl Equations for TestSystem {
    fn nodes(&self) -> u32 {
        self.rows.len() as u32 + 1
    }

    fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    fn has_loose_blocks(&self) -> bool {
        self.is_loose
    }

    fn cuts(&self) -> &[u32] {
        &self.cuts
    }

    fn row(&self, node: u32, out: &mut Entries) {
        out.extend(self.rows[node as usize - 1].iter().copied());
    }

    fn exact(&self, coefficient: CoefficientId) -> BigRational {
        self.coefficients[coefficient.0 as usize].clone()
    }

    fn queries(&self) -> &[Query] {
        &self.queries
    }
}
