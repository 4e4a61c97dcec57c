//! One sweep, and a bound on its errors.

use super::bands::{Band, Bands};
use crate::Resources;
use crate::Result;
use crate::chain::{Branch, Chain, ChainState};

/// A state's value, and a bound on how much the next sweep changes it. Both are averaged over the
/// successors, in one vector instruction.
pub(super) type Lanes = [f64; 2];

/// A chain, the states that move in rising order, and their rewards or none.
pub(super) type Movers<'a> = (&'a Chain, &'a [ChainState], &'a [f64]);

/// Sweeps over so many edges are worth several threads.
pub(super) const SHARED: u64 = 1 << 16;
/// The most branches that are summed one after the other.
const SHORT: usize = 32;

pub(super) struct Kernel {
    /// Positive results are raised to this. Its product with any probability is positive.
    pub(super) floor: f64,
    /// The greatest relative error of one sweep.
    pub(super) rounding: f64,
    pub(super) bands: Bands,
}

impl Kernel {
    /// A kernel for the rows of `states`.
    pub(super) fn new(
        chain: &Chain,
        states: impl Iterator<Item = ChainState>,
        bands: Bands,
    ) -> Self {
        let (mut longest, mut least) = (1, 1.0);
        for row in states.map(|state| chain.row(state)) {
            let probabilities = row.iter().map(|b| chain.approximate(b.probability));
            (longest, least) = (row.len().max(longest), probabilities.fold(least, f64::min));
        }
        // A probability is off by 4 roundings and its product by one more, or a reward by 8. The
        // sum adds one for each term and for each halving, and one is for the higher orders.
        let roundings = 9 + longest.min(SHORT) as u32 + longest.div_ceil(SHORT).ilog2() + 1;
        // Each band after the first adds one.
        let roundings = roundings + bands.count() as u32 - 1;
        Self {
            bands,
            floor: if least > 1e-240 { 2f64.powi(-200) } else { 1.0 },
            rounding: f64::from(roundings) * f64::EPSILON / 2.0,
        }
    }

    #[inline(always)]
    pub(super) fn lift(&self, value: f64) -> f64 {
        let floor = if value > 0.0 { self.floor } else { 0.0 };
        if value > floor { value } else { floor }
    }

    /// Writes the next lanes of the moving states to `to`. With `resources`, their threads share
    /// the work, with the same result.
    pub(super) fn sweep(
        &self,
        movers: Movers<'_>,
        from: &[Lanes],
        to: &mut [Lanes],
        resources: Option<&Resources>,
    ) -> Result<()> {
        for band in self.bands.iter() {
            match resources {
                Some(resources) => self.share(&band, movers, from, to, resources)?,
                None => self.pass(&band, movers, from, to, 0),
            }
        }
        Ok(())
    }

    /// Adds the terms of one band to `to`, which starts at state `first`.
    fn pass(
        &self,
        band: &Band,
        movers: Movers<'_>,
        from: &[Lanes],
        to: &mut [Lanes],
        first: usize,
    ) {
        let (chain, moving, earned) = movers;
        let sum = |row: &[Branch]| match row.len() {
            ..=SHORT if self.floor < 1.0 => {
                average(row, from, |b| chain.approximate(b.probability))
            }
            _ => careful_average(chain, row, from),
        };
        let is_whole = band.is_first() && band.is_last;
        for (position, &state) in moving.iter().enumerate() {
            let (row, lanes) = (chain.row(state), &mut to[state.0 as usize - first]);
            let [mut value, mut change] = sum(if is_whole { row } else { band.of(row) });
            if !band.is_first() {
                (value, change) = (lanes[0] + value, lanes[1] + change);
            }
            if band.is_last {
                let reward = earned.get(position).copied().unwrap_or(0.0);
                (value, change) = (self.lift(value + reward), self.lift(change));
            }
            *lanes = [value, change];
        }
    }

    fn share(
        &self,
        band: &Band,
        (chain, moving, earned): Movers<'_>,
        from: &[Lanes],
        mut to: &mut [Lanes],
        resources: &Resources,
    ) -> Result<()> {
        let pool = resources.pool();
        let size = moving.len().div_ceil(8 * pool.threads()).max(1);
        let (mut pieces, mut rewards) = (Vec::new(), earned.chunks(size));
        for states in moving.chunks(size).rev() {
            let (first, own) = (
                states[0].0 as usize,
                rewards.next_back().unwrap_or_default(),
            );
            let piece;
            (to, piece) = to.split_at_mut(first);
            pieces.push(((chain, states, own), piece, first));
        }
        pool.for_each(&mut pieces, |(movers, to, first)| {
            self.pass(band, *movers, from, to, *first);
            Ok(())
        })
    }
}

#[inline(always)]
fn average(row: &[Branch], from: &[Lanes], weight: impl Fn(&Branch) -> f64) -> Lanes {
    let mut sum = [0.0; 2];
    for branch in row {
        let (weight, lanes) = (weight(branch), from[branch.target.0 as usize]);
        sum = [sum[0] + weight * lanes[0], sum[1] + weight * lanes[1]];
    }
    sum
}

/// Sums by halves, so that the error grows with the logarithm of the length, and lets no
/// probability be 0.
fn careful_average(chain: &Chain, row: &[Branch], from: &[Lanes]) -> Lanes {
    if row.len() <= SHORT {
        let positive = |b: &Branch| chain.approximate(b.probability).max(f64::from_bits(1));
        return average(row, from, positive);
    }
    let (left, right) = row.split_at(row.len() / 2);
    let [left, right] = [left, right].map(|half| careful_average(chain, half, from));
    [left[0] + right[0], left[1] + right[1]]
}
