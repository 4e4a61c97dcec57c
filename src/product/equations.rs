//! A product as the solver sees it. A coefficient is a weight times a probability, and its handle
//! joins their ids.

use std::ops::Range;

use multiversion::multiversion;
use num_rational::BigRational;

use super::runs::Stretch;
use super::shortcuts::{Patience, Shortcuts};
use super::steps::ProductStep;
use super::ways::exceeds_budget;
use super::{FEW, Product, ProductNode, START, StepperState, WeightId};
use crate::chain::{Branch, ChainState, ProbabilityId, RandomAccessChain};
use crate::graph::{join, split};
use crate::solve::{Block, CoefficientId, Entries, Entry, Equations, Query};

/// In a coefficient's handle, stands for the probability 1 of starting where the chain starts.
const SURE: ProbabilityId = ProbabilityId(u32::MAX);
/// Below this, the absolute error of a double is no longer small beside its relative error.
const TINY: f64 = 1e-290;

impl<C: RandomAccessChain> Product<'_, C> {
    /// Appends an entry for each useful one of the steps on the chain's move to `next`.
    #[inline(always)]
    fn entries(
        &self,
        steps: &[ProductStep],
        next: ChainState,
        (probability, chance): (ProbabilityId, f64),
        out: &mut Entries,
    ) {
        for &ProductStep { target, weight, .. } in steps {
            let Some(column) = self.worths.column(target, next) else {
                continue;
            };
            // Rounding the weight and the product adds 2^-52 to the chain's error of 2^-51.
            let approximation = match weight {
                WeightId::ONE => chance,
                _ => Some(chance * self.worths.steps.weight(weight).1)
                    .filter(|product| chance >= TINY && product.is_normal())
                    .unwrap_or(f64::NAN),
            };
            out.push(Entry {
                column,
                approximation,
                coefficient: CoefficientId(join(weight.0, probability.0)),
            });
        }
    }

    /// Appends the entries of a node whose chain state has the moves `row`.
    #[inline(always)]
    fn moves(&self, state: StepperState, row: &[Branch], out: &mut Entries) {
        let worths = &self.worths;
        if worths.has_sets() {
            return self.moves_by(state, row, out, |to, at| worths.column_in_sets(to, at));
        }
        match Patience::FULL.allows(row) {
            true => self.many_moves(state, row, out),
            false => self.marked_moves(state, row, out),
        }
    }

    /// As [`moves`](Self::moves), if nodes have marks.
    #[inline(always)]
    fn marked_moves(&self, state: StepperState, row: &[Branch], out: &mut Entries) {
        self.moves_by(state, row, out, |to, at| {
            self.worths.stored_mark(ProductNode::new(to, at)).column()
        });
    }

    /// The same for a long row, by shortcuts where there are any.
    #[inline(never)]
    fn many_moves(&self, state: StepperState, row: &[Branch], out: &mut Entries) {
        let Some(shortcuts) = Shortcuts::new(&self.worths, state, row) else {
            return self.marked_moves(state, row, out);
        };
        let (mut rest, mut patience) = (row, Patience::FULL);
        while patience.allows(rest) {
            let mut moves = 0;
            out.push_up_to(rest.len(), |room| {
                let entries;
                (moves, entries) = self.first_moves(&shortcuts, rest, room);
                entries
            });
            patience.learn(moves);
            let end = rest.len().min(moves + 1);
            self.marked_moves(state, &rest[moves..end], out);
            rest = &rest[end..];
        }
        self.marked_moves(state, rest, out);
    }

    /// Writes the entries of the first moves that have shortcuts, and counts both.
    #[inline(never)]
    fn first_moves(
        &self,
        shortcuts: &Shortcuts,
        row: &[Branch],
        out: &mut [Entry],
    ) -> (usize, usize) {
        let mut used = 0;
        for (done, branch) in row.iter().enumerate() {
            let Some(mark) = shortcuts.mark(branch.target) else {
                return (done, used);
            };
            // Which nodes have the value 0 cannot be predicted, so all are written.
            out[used] = self.plain_entry(mark.column().unwrap_or(0), branch.probability);
            used += usize::from(mark.column().is_some());
        }
        (row.len(), used)
    }

    #[inline(always)]
    fn plain_entry(&self, column: u32, probability: ProbabilityId) -> Entry {
        Entry {
            column,
            approximation: self.chain.approximate(probability),
            coefficient: CoefficientId(join(WeightId::ONE.0, probability.0)),
        }
    }

    /// As [`moves`](Self::moves). `column` finds the column of a node that is not at the sink.
    #[inline(always)]
    fn moves_by(
        &self,
        state: StepperState,
        row: &[Branch],
        out: &mut Entries,
        column: impl Fn(StepperState, ChainState) -> Option<u32>,
    ) {
        let own = self.worths.steps.of_state(state);
        for branch in row {
            let (next, id, code) = (branch.target, branch.probability, own.code(branch.target));
            let Some(target) = code.plain() else {
                let steps = self.worths.steps.decode(code).unwrap_or_default();
                self.entries(steps, next, (id, self.chain.approximate(id)), out);
                continue;
            };
            if let Some(column) = column(target, next) {
                out.push(self.plain_entry(column, id));
            }
        }
    }

    #[inline]
    fn listed_row(&self, place: usize, out: &mut Entries) {
        let own = self.order.get(place);
        let (state, at) = own
            .expect("the solver asks only for nodes that exist")
            .parts();
        if state == START {
            return self.entries(self.worths.steps.get(state, at), at, (SURE, 1.0), out);
        }
        if !self.is_sequential {
            self.look_ahead(|places| self.order.get(place + 1 + places));
        }
        self.moves(state, self.chain.row(at), out);
    }

    /// Appends the rows of `nodes`, and calls `end` after each.
    #[inline(always)]
    fn rows_then(&self, nodes: Range<u32>, out: &mut Entries, mut end: impl FnMut(&Entries)) {
        let runs = &self.worths.runs;
        for stretch in runs.stretches(nodes) {
            match stretch {
                Stretch::Listed(places) => places.for_each(|place| {
                    self.listed_row(place, out);
                    end(out);
                }),
                Stretch::Run(run, columns) => rows_of_run(self, run, columns, out, &mut end),
            }
        }
    }
}

/// Appends the rows of some `columns` of a run, and calls `end` after each.
#[multiversion(targets("x86_64+avx2+bmi1+bmi2+lzcnt+popcnt"))]
fn rows_of_run<C: RandomAccessChain, F: FnMut(&Entries)>(
    product: &Product<'_, C>,
    run: usize,
    columns: Range<u32>,
    out: &mut Entries,
    end: &mut F,
) {
    let worths = &product.worths;
    for word in worths.runs.words(run, columns) {
        if !product.is_cached() {
            word.rows(product.chain, |_, row| {
                (row.iter().take(FEW))
                    .for_each(|branch| worths.steps.classes.prefetch(branch.target));
            });
        }
        word.rows(
            product.chain,
            #[inline(always)]
            |_, row| {
                product.moves_by(
                    StepperState(word.set),
                    row,
                    out,
                    #[inline(always)]
                    |to, at| worths.column_in_sets(to, at),
                );
                end(out);
            },
        );
    }
}

impl<C: RandomAccessChain> Equations for Product<'_, C> {
    fn nodes(&self) -> u32 {
        self.columns() + 1
    }

    fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    fn cuts(&self) -> &[u32] {
        &self.cuts
    }

    fn has_loose_blocks(&self) -> bool {
        self.worths.has_sets()
    }

    fn exceeds_budget(&self) -> bool {
        exceeds_budget(self.chain, &self.resources)
    }

    #[inline]
    fn row(&self, node: u32, out: &mut Entries) {
        self.rows_then(node..node + 1, out, |_| ());
    }

    fn rows(&self, nodes: Range<u32>, out: &mut Entries, ends: &mut Vec<usize>) {
        self.rows_then(nodes, out, |out| ends.push(out.len()));
    }

    fn exact(&self, coefficient: CoefficientId) -> BigRational {
        let (weight, probability) = split(coefficient.0);
        let (weight, probability) = (WeightId(weight), ProbabilityId(probability));
        let chance = || self.chain.exact(probability);
        match (weight, probability) {
            (_, SURE) => self.worths.steps.weight(weight).0.to_rational(),
            (WeightId::ONE, _) => chance(),
            _ => self.worths.steps.weight(weight).0.to_rational() * chance(),
        }
    }

    fn queries(&self) -> &[Query] {
        &self.queries
    }
}
