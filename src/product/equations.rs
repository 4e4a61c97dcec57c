//! A product as the solver sees it.

use num_rational::BigRational;

use super::steps::Step;
use super::{CERTAIN, Product, START, parts};
use crate::chain::{ChainState, ProbabilityId};
use crate::graph::{join, split};
use crate::solve::{Block, CoefficientId, Entry, Equations, Query};

/// In a coefficient's handle, stands for the probability 1 of starting where the chain starts.
const SURE: u32 = u32::MAX;
/// Below this, the absolute error of a double is no longer small beside its relative error.
const TINY: f64 = 1e-290;

impl Product<'_> {
    /// Appends an entry for each useful one of the steps on the chain's move to `next`.
    #[inline(always)]
    fn entries(&self, steps: &[Step], next: ChainState, chance: (u32, f64), out: &mut Vec<Entry>) {
        for &Step { target, weight, .. } in steps {
            let Some(column) = self.mark(target, next).checked_sub(CERTAIN) else {
                continue;
            };
            // Rounding the weight and the product adds 2^-52 to the chain's error of 2^-51.
            let approximation = match weight {
                0 => chance.1,
                _ => Some(chance.1 * self.steps.weight(weight).1)
                    .filter(|product| chance.1 >= TINY && product.is_normal())
                    .unwrap_or(f64::NAN),
            };
            out.push(Entry {
                column,
                approximation,
                coefficient: CoefficientId(join(weight, chance.0)),
            });
        }
    }
}

impl Equations for Product<'_> {
    fn nodes(&self) -> u32 {
        self.order.len() as u32 + 1
    }

    fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    fn cuts(&self) -> &[u32] {
        &self.cuts
    }

    #[inline]
    fn row(&self, node: u32, out: &mut Vec<Entry>) {
        let (state, at) = parts(self.order[node as usize - 1]);
        if state == START {
            return self.entries(self.steps.get(state, at), at, (SURE, 1.0), out);
        }
        self.look_ahead(|places| self.order.get(node as usize + places));
        let steps_to = self.steps.from(state);
        for branch in self.chain.row(at) {
            let (id, steps) = (
                branch.probability,
                steps_to(branch.target).unwrap_or_default(),
            );
            self.entries(
                steps,
                branch.target,
                (id.0, self.chain.approximate(id)),
                out,
            );
        }
    }

    fn exact(&self, coefficient: CoefficientId) -> BigRational {
        let (weight, probability) = split(coefficient.0);
        let chance = || self.chain.exact(ProbabilityId(probability));
        match (weight, probability) {
            (_, SURE) => self.steps.weight(weight).0.to_rational(),
            (0, _) => chance(),
            _ => self.steps.weight(weight).0.to_rational() * chance(),
        }
    }

    fn queries(&self) -> &[Query] {
        &self.queries
    }
}
