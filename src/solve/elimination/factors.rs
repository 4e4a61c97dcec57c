//! The numeric half of an elimination: multifrontal factorisation and substitution.

use std::mem::take;

use super::plan::Front;
use super::{Arithmetic, Buffer, Element, EliminationPlan};
use crate::store::{Array, Meter};
use crate::{Resources, Result};

/// The triangular factors of `I - B`, computed in numbers `N` and kept as `S`.
///
/// Each front stores its pivot rows (multipliers, the inverse pivot, and the rest of the row times
/// that inverse), then the multipliers of its other rows. All are non-negative if `B` is.
pub(in crate::solve) struct Factors<N: Element, S: Element = N> {
    stored: S::Buffer,
    /// The front in work, by rows. Each row ends with its slack.
    square: N::Buffer,
    /// The remainders of the fronts in `waiting`.
    stack: N::Buffer,
    waiting: Array<Front>,
    /// The row of each place in the current front.
    rows: Array<u32>,
    /// The vector being solved for, by place.
    vector: N::Buffer,
}

impl<N: Element + From<S>, S: Element + From<N>> Factors<N, S> {
    pub fn new(resources: &Resources) -> Self {
        Self {
            stored: Buffer::empty(resources),
            square: Buffer::empty(resources),
            stack: Buffer::empty(resources),
            waiting: Array::new(resources),
            rows: Array::new(resources),
            vector: Buffer::empty(resources),
        }
    }

    /// Factorises the matrix that has `weight(entry)` at each entry of the plan's pattern.
    /// `slack(node)` is passed on to [`Arithmetic::inverse_pivot`]. Returns how many pivots were
    /// found before one was not usable or a factor not safe; the factors need all of them.
    ///
    /// Between fronts, each entry of the remaining matrix is the sum of its links that are still to
    /// come and its cells on the stack.
    pub fn factorise(
        &mut self,
        arithmetic: &impl Arithmetic<Number = N>,
        plan: &EliminationPlan,
        weight: impl Fn(usize) -> N,
        slack: impl Fn(usize) -> N,
        meter: &mut Meter,
    ) -> Result<usize> {
        self.stored.set_len(plan.stored())?;
        self.rows.resize(plan.nodes.len())?;
        self.vector.set_len(plan.nodes.len())?;
        self.stack.set_len(0)?;
        self.waiting.clear();
        let (mut links, mut offset) = (plan.links.iter().peekable(), 0);
        for front in plan.fronts.iter() {
            let (places, width) = (plan.places(front), front.size + 1);
            self.square.reset(front.size * width)?;
            for (row, &place) in (0..).zip(places) {
                self.rows[place as usize] = row;
            }
            for (row, &place) in places[..front.pivots].iter().enumerate() {
                self.square[row * width + front.size] = slack(plan.nodes[place as usize] as usize);
            }
            let last = places[front.pivots - 1];
            while let Some(link) = links.next_if(|link| link.row.min(link.column) <= last) {
                let [row, column] = [link.row, link.column].map(|p| self.rows[p as usize] as usize);
                let cell = &mut self.square[row * width + column];
                *cell = arithmetic.add(cell, &weight(link.entry as usize));
            }
            for _ in 0..front.children {
                self.absorb_child(arithmetic, plan, width)?;
            }
            if let Some(row) = eliminate(arithmetic, &mut self.square, front, meter)? {
                return Ok(places[row.min(front.pivots - 1)] as usize);
            }
            self.put_away(front, offset)?;
            offset += front.stored();
        }
        Ok(plan.size())
    }

    /// Adds the remainder on top of the stack to the current front. That is one rounding in each of
    /// its rows, which [`EliminationPlan::roundings`] counts.
    fn absorb_child(
        &mut self,
        arithmetic: &impl Arithmetic<Number = N>,
        plan: &EliminationPlan,
        width: usize,
    ) -> Result<()> {
        let Some(child) = self.waiting.pop() else {
            return Ok(());
        };
        let places = &plan.places(&child)[child.pivots..];
        let start = self.stack.len() - places.len() * (places.len() + 1);
        let rows = &self.rows[..];
        for (source, &place) in self.stack[start..].chunks(places.len() + 1).zip(places) {
            let target = &mut self.square[rows[place as usize] as usize * width..][..width];
            for (number, &place) in source.iter().zip(places) {
                let cell = &mut target[rows[place as usize] as usize];
                *cell = arithmetic.add(cell, number);
            }
            target[width - 1] = arithmetic.add(&target[width - 1], &source[places.len()]);
        }
        self.stack.set_len(start)
    }

    /// Moves an eliminated front to the factors and the stack.
    fn put_away(&mut self, front: &Front, mut offset: usize) -> Result<()> {
        let (left, mut top) = (front.size - front.pivots, self.stack.len());
        self.stack.set_len(top + left * (left + 1))?;
        for (index, row) in self.square.chunks_mut(front.size + 1).enumerate() {
            let is_pivot = index < front.pivots;
            let (kept, passed) = row.split_at_mut(if is_pivot { front.size } else { front.pivots });
            for (target, number) in self.stored[offset..].iter_mut().zip(&mut *kept) {
                *target = take(number).into();
            }
            offset += kept.len();
            if !is_pivot {
                self.stack[top..top + passed.len()].swap_with_slice(passed);
                top += passed.len();
            }
        }
        if left > 0 {
            self.waiting.push(*front)?;
        }
        Ok(())
    }

    /// Replaces `b` by the solution of `x = Bx + b`. Returns whether all numbers were safe.
    pub fn solve(
        &mut self,
        arithmetic: &impl Arithmetic<Number = N>,
        plan: &EliminationPlan,
        b: &mut [N],
    ) -> bool {
        let x = &mut self.vector[..];
        for (target, &node) in x.iter_mut().zip(plan.nodes.iter()) {
            *target = take(&mut b[node as usize]);
        }
        let accumulate = |x: &[N], place: u32, weights: &[S], places: &[u32]| {
            let terms = weights.iter().zip(places);
            terms.fold(x[place as usize].clone(), |sum, (weight, &other)| {
                arithmetic.add_product(&sum, &weight.clone().into(), &x[other as usize])
            })
        };
        let mut offset = 0;
        for front in plan.fronts.iter() {
            let places = plan.places(front);
            for (index, &place) in places.iter().enumerate() {
                let row = &self.stored[offset..];
                let mut sum = accumulate(x, place, &row[..index.min(front.pivots)], places);
                if index < front.pivots {
                    sum = arithmetic.mul(&sum, &row[index].clone().into());
                    offset += front.size;
                } else {
                    offset += front.pivots;
                }
                x[place as usize] = sum;
            }
        }
        let mut safe = x.iter().all(|number| arithmetic.is_safe(number));
        for front in plan.fronts.iter().rev() {
            let places = plan.places(front);
            offset -= front.stored();
            for (index, &place) in places[..front.pivots].iter().enumerate().rev() {
                let row = &self.stored[offset + index * front.size..][index + 1..front.size];
                x[place as usize] = accumulate(x, place, row, &places[index + 1..]);
            }
        }
        for (number, &node) in x.iter_mut().zip(plan.nodes.iter()) {
            safe &= arithmetic.is_safe(number);
            b[node as usize] = take(number);
        }
        safe
    }
}

/// Eliminates the pivots of a front, one row after the other, so that the rows above are always
/// finished. Returns the row at which it has failed, if any.
fn eliminate<A: Arithmetic>(
    arithmetic: &A,
    square: &mut [A::Number],
    front: &Front,
    meter: &mut Meter,
) -> Result<Option<usize>> {
    let width = front.size + 1;
    for index in 0..front.size {
        let (above, below) = square.split_at_mut(index * width);
        let (row, done) = (&mut below[..width], index.min(front.pivots));
        substitute(arithmetic, row, &above[..done * width]);
        meter.tick(done * width)?;
        if index < front.pivots {
            let (head, rest) = row.split_at_mut(index + 1);
            let Some(inverse) = arithmetic.inverse_pivot(&head[index], rest) else {
                return Ok(Some(index));
            };
            for number in rest {
                *number = arithmetic.mul(number, &inverse);
            }
            head[index] = inverse;
        }
        let factors = &row[..if index < front.pivots { width } else { done }];
        if !factors.iter().all(|number| arithmetic.is_safe(number)) {
            return Ok(Some(index));
        }
    }
    Ok(None)
}

/// Substitutes finished pivot rows into `row`, four at a time to save passes over it.
fn substitute<A: Arithmetic>(arithmetic: &A, row: &mut [A::Number], pivots: &[A::Number]) {
    let width = row.len();
    for (first, group) in (0..).step_by(4).zip(pivots.chunks(4 * width)) {
        let whole = group.len() == 4 * width
            && !row[first..first + 4].iter().all(|n| arithmetic.is_zero(n));
        let end = if whole { first + 4 } else { width };
        for (index, pivot) in (first..).zip(group.chunks(width)) {
            let (head, rest) = row[..end].split_at_mut(index + 1);
            if !arithmetic.is_zero(&head[index]) {
                for (cell, number) in rest.iter_mut().zip(&pivot[index + 1..]) {
                    *cell = arithmetic.add_product(cell, &head[index], number);
                }
            }
        }
        if whole {
            let (head, rest) = row.split_at_mut(end);
            let factors: [_; 4] = std::array::from_fn(|k| head[first + k].clone());
            let [a, b, c, d] = [0, 1, 2, 3].map(|k| &group[k * width + end..][..rest.len()]);
            for (cell, a, b, c, d) in itertools::izip!(rest, a, b, c, d) {
                let sum = arithmetic.add_product(cell, &factors[0], a);
                let sum = arithmetic.add_product(&sum, &factors[1], b);
                let sum = arithmetic.add_product(&sum, &factors[2], c);
                *cell = arithmetic.add_product(&sum, &factors[3], d);
            }
        }
    }
}
