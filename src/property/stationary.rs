//! Long-run averages in bottom components.
//!
//! The shares of the visits that a component's states get are the positive solution of its
//! transposed rows that sums to 1, whatever its period. That is a recurrent block whose cut is all
//! of it. The average is what a visit earns over how long it takes, both weighted by those shares.
//! The transposed rows cost 8 bytes an edge and 16 a state.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use num_rational::BigRational;
use num_traits::One;

use super::bracket::Bracket;
use super::column::Column;
use super::earnings::Earnings;
use crate::chain::{Chain, ChainState, ProbabilityId};
use crate::graph::{join, split};
use crate::solve::{Block, CoefficientId, Entries, Entry, Equations, Query};
use crate::store::Array;
use crate::{Error, Resources, Result};

/// The most terms of a sum that share a row.
const TERMS: usize = 1 << 10;

/// What the nodes of a sum are multiplied by. These are also the upper halves of the handles.
const PLAIN: u32 = 0;
const EARNED: u32 = 1;
const TIME: u32 = 2;
const CHANCE: u32 = 3;

/// Some bottom components, each with its states in rising order.
pub(super) struct Bottoms {
    states: Array<ChainState>,
    ends: Array<u32>,
}

impl Bottoms {
    pub(super) fn new(resources: &Resources) -> Self {
        Self {
            states: Array::sequential(resources),
            ends: Array::sequential(resources),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.ends.len()
    }

    /// Returns the new component's index.
    pub(super) fn push(&mut self, mut states: impl Iterator<Item = ChainState>) -> Result<u32> {
        let start = self.states.len();
        states.try_for_each(|state| self.states.push(state))?;
        self.states[start..].sort_unstable();
        self.ends.push(self.states.len() as u32)?;
        Ok(self.ends.len() as u32 - 1)
    }

    fn get(&self, index: usize) -> &[ChainState] {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.states[start as usize..self.ends[index] as usize]
    }
}

/// A node that adds up some others.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Sum {
    start: u32,
    end: u32,
    weight: u32,
}

/// The shares of the states of all components with more than one, and then the weighted sums.
pub(super) struct Stationary<'a> {
    chain: &'a Chain,
    earnings: Earnings<'a>,
    bottoms: &'a Bottoms,
    /// The state of each node of a block, from node 1 on.
    states: Array<ChainState>,
    /// The edges into node `n` are those from `starts[n]` to `starts[n + 1]`.
    starts: Array<u64>,
    /// The source's node, and the probability's id.
    edges: Array<[u32; 2]>,
    blocks: Array<Block>,
    cuts: Array<u32>,
    sums: Array<Sum>,
    queries: Array<Query>,
}

impl<'a> Stationary<'a> {
    pub(super) fn new(
        chain: &'a Chain,
        earnings: Earnings<'a>,
        bottoms: &'a Bottoms,
        resources: &Resources,
    ) -> Result<Self> {
        if bottoms.states.len() >= 1 << 30 {
            return Err(Error::too_many("states in bottom components", 1 << 30));
        }
        chain.fetch(None)?;
        let mut system = Self {
            chain,
            earnings,
            bottoms,
            states: Array::sequential(resources),
            starts: Array::new(resources),
            edges: Array::new(resources),
            blocks: Array::sequential(resources),
            cuts: Array::sequential(resources),
            sums: Array::sequential(resources),
            queries: Array::sequential(resources),
        };
        for states in (0..bottoms.len()).map(|index| bottoms.get(index)) {
            if states.len() > 1 {
                let cut_start = system.states.len() as u32;
                system.states.extend_from_slice(states)?;
                let cut_end = system.states.len() as u32;
                system.blocks.push(Block {
                    start: cut_start + 1,
                    end: cut_end + 1,
                    cut_start,
                    cut_end,
                })?;
            }
        }
        (1..=system.states.len() as u32).try_for_each(|node| system.cuts.push(node))?;
        system.transpose(resources)?;
        for index in 0..system.blocks.len() {
            let nodes = system.blocks[index].nodes();
            system.ask(nodes.clone(), EARNED)?;
            if earnings.exit_rates.is_some() {
                system.ask(nodes, TIME)?;
            }
        }
        Ok(system)
    }

    fn transpose(&mut self, resources: &Resources) -> Result<()> {
        let mut meter = resources.meter("transposing", "edges");
        let mut node_of = Array::<u32>::zeroed(resources, self.chain.states())?;
        (self.states.iter().zip(1..)).for_each(|(state, node)| node_of[state.0 as usize] = node);
        // While the edges are placed, `starts[n + 1]` is the next free place of node `n`.
        self.starts.resize(self.states.len() + 3)?;
        for &state in self.states.iter() {
            for branch in self.chain.row(state) {
                self.starts[node_of[branch.target.0 as usize] as usize + 2] += 1;
            }
        }
        (1..self.starts.len()).for_each(|node| self.starts[node] += self.starts[node - 1]);
        self.edges
            .resize(self.starts[self.states.len() + 2] as usize)?;
        for (&state, source) in self.states.iter().zip(1..) {
            meter.tick(self.chain.row(state).len())?;
            for branch in self.chain.row(state) {
                let free = &mut self.starts[node_of[branch.target.0 as usize] as usize + 1];
                self.edges[*free as usize] = [source, branch.probability.0];
                *free += 1;
            }
        }
        Ok(())
    }

    /// Adds a query for a weighted sum of `nodes`, as a tree of short rows.
    fn ask(&mut self, nodes: Range<u32>, weight: u32) -> Result<()> {
        let first = self.nodes();
        for start in nodes.clone().step_by(TERMS) {
            let end = nodes.end.min(start + TERMS as u32);
            self.sums.push(Sum { start, end, weight })?;
        }
        match self.nodes() - first {
            1 => self.queries.push(Query {
                label: 0,
                node: first,
            }),
            _ => self.ask(first..self.nodes(), PLAIN),
        }
    }

    /// The average of each component, given the `value` of each query.
    pub(super) fn gains(
        &self,
        value: impl Fn(usize) -> Bracket,
        resources: &Resources,
    ) -> Result<Column> {
        let mut values = (0..).map(value);
        let mut next = || values.next().unwrap_or(Bracket::UNKNOWN);
        Column::tabulate(self.bottoms.len(), resources, |index| {
            let gain = match *self.bottoms.get(index) {
                [only] => {
                    Bracket::exactly(self.earnings.exact(only) / self.earnings.time().exact(only))
                }
                _ if self.earnings.exit_rates.is_none() => next(),
                _ => next().over(&next()).unwrap_or(Bracket::UNKNOWN),
            };
            Ok(gain.up_to(f64::INFINITY))
        })
    }
}

impl Equations for Stationary<'_> {
    fn nodes(&self) -> u32 {
        (1 + self.states.len() + self.sums.len()) as u32
    }

    fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    fn cuts(&self) -> &[u32] {
        &self.cuts
    }

    #[inline]
    fn row(&self, node: u32, out: &mut Entries) {
        let node = node as usize;
        let Some(index) = node.checked_sub(self.states.len() + 1) else {
            let edges = &self.edges[self.starts[node] as usize..self.starts[node + 1] as usize];
            return out.extend(edges.iter().map(|&[column, id]| Entry {
                column,
                approximation: self.chain.approximate(ProbabilityId(id)),
                coefficient: CoefficientId(join(CHANCE, id)),
            }));
        };
        let Sum { start, end, weight } = self.sums[index];
        for column in start..end {
            let state = || self.states[column as usize - 1];
            let (approximation, ChainState(state)) = match weight {
                PLAIN => (1.0, ChainState(0)),
                EARNED => (self.earnings.approximate(state()), state()),
                _ => (self.earnings.time().approximate(state()), state()),
            };
            out.extend((approximation != 0.0).then_some(Entry {
                column,
                approximation,
                coefficient: CoefficientId(join(weight, state)),
            }));
        }
    }

    fn exact(&self, coefficient: CoefficientId) -> BigRational {
        match split(coefficient.0) {
            (PLAIN, _) => BigRational::one(),
            (EARNED, state) => self.earnings.exact(ChainState(state)),
            (TIME, state) => self.earnings.time().exact(ChainState(state)),
            (_, id) => self.chain.exact(ProbabilityId(id)),
        }
    }

    fn queries(&self) -> &[Query] {
        &self.queries
    }
}
