//! One thread's way through consecutive fronts: it assembles each, eliminates it and puts it away.

use std::mem::{needs_drop, take};

use itertools::izip;

use super::crew::Crew;
use super::dense::eliminate;
use super::plan::Front;
use super::subtrees::Span;
use super::{Arithmetic, Buffer, Element, EliminationPlan};
use crate::store::Array;
use crate::{Resources, Result};

/// The matrix to be factorised.
pub(super) struct Source<'a, A: Arithmetic> {
    pub arithmetic: &'a A,
    pub plan: &'a EliminationPlan,
    /// By the index of a link.
    pub weight: &'a dyn Fn(usize) -> A::Number,
    /// By place.
    pub slack: &'a dyn Fn(usize) -> A::Number,
}

/// Consecutive columns of a remainder that stay consecutive in its parent's front.
#[derive(Clone, Copy)]
struct Stretch {
    from: usize,
    to: usize,
    length: usize,
}

/// The work space. Between fronts, each entry of the remaining matrix is the sum of its links that
/// are still to come and its cells on the stack.
pub(super) struct Frontal<N: Element> {
    /// The front in work, by rows. Each row ends with its slack. Between fronts it is all zeros.
    square: N::Buffer,
    /// Up to `top`, the remainders of the fronts in `waiting`.
    stack: N::Buffer,
    top: usize,
    waiting: Array<Front>,
    /// The row in the front of each row of a child's remainder.
    rows: Vec<usize>,
    stretches: Vec<Stretch>,
}

impl<N: Element> Frontal<N> {
    pub fn new(resources: &Resources) -> Self {
        Self {
            square: Buffer::empty(resources),
            stack: Buffer::empty(resources),
            top: 0,
            waiting: Array::new(resources),
            rows: Vec::new(),
            stretches: Vec::new(),
        }
    }

    /// Forgets what a failed elimination has left.
    pub fn clear(&mut self) -> Result<()> {
        self.top = 0;
        self.waiting.clear();
        self.square.set_len(0)
    }

    /// Eliminates the fronts of `span`, whose factors go to `stored`. Returns the place of the pivot
    /// at which it has failed, if any.
    pub fn run<A: Arithmetic<Number = N>, S: Element + From<N>>(
        &mut self,
        source: &Source<A>,
        span: &Span,
        mut stored: &mut [S],
        crew: &mut Crew,
    ) -> Result<Option<usize>> {
        let (arithmetic, plan) = (source.arithmetic, source.plan);
        let mut link = match span.places.start as u32 {
            0 => 0,
            start => (plan.links).partition_point(|link| link.row.min(link.column) < start),
        };
        for front in &plan.fronts[span.fronts.clone()] {
            let (places, width) = (plan.places(front), front.size + 1);
            if self.square.len() < front.size * width {
                self.square.set_len(front.size * width)?;
            }
            let (first, end) = (places[0], places[0] + front.pivots as u32);
            for (row, place) in (first..end).enumerate() {
                self.square[row * width + front.size] = (source.slack)(place as usize);
            }
            while let Some(next) = (plan.links.get(link)).filter(|l| l.row.min(l.column) < end) {
                let [row, column] = [next.row, next.column].map(|place| match place < end {
                    true => (place - first) as usize,
                    false => places.partition_point(|&other| other < place),
                });
                let cell = &mut self.square[row * width + column];
                *cell = arithmetic.add(cell, &(source.weight)(link));
                link += 1;
            }
            for _ in 0..front.children {
                self.absorb_child(source, front, crew)?;
            }
            let square = &mut self.square[..front.size * width];
            if let Some(row) = eliminate(arithmetic, square, [front.size, front.pivots], crew)? {
                return Ok(Some(places[row.min(front.pivots - 1)] as usize));
            }
            let factors;
            (factors, stored) = stored.split_at_mut(front.stored());
            self.put_away(front, factors, crew)?;
        }
        Ok(None)
    }

    /// Moves the remainder on top of the stack to `out`, which is as long as it.
    pub fn hand_over(&mut self, out: &mut [N]) {
        self.top -= out.len();
        self.stack[self.top..][..out.len()].swap_with_slice(out);
        self.waiting.clear();
    }

    /// Puts the remainder of a front that another thread has eliminated on the stack.
    pub fn take_over(&mut self, front: &Front, remainder: &mut [N]) -> Result<()> {
        let start = self.push(front)?;
        self.stack[start..self.top].swap_with_slice(remainder);
        Ok(())
    }

    /// Makes room for the remainder of a front, and returns where it starts.
    fn push(&mut self, front: &Front) -> Result<usize> {
        let start = self.top;
        self.top += front.passed_on();
        if self.stack.len() < self.top {
            self.stack.set_len(self.top)?;
        }
        if self.top > start {
            self.waiting.push(*front)?;
        }
        Ok(start)
    }

    /// Adds the remainder on top of the stack to the current front. That is one rounding in each of
    /// its rows, which [`EliminationPlan::roundings`] counts.
    fn absorb_child<A: Arithmetic<Number = N>>(
        &mut self,
        source: &Source<A>,
        front: &Front,
        crew: &Crew,
    ) -> Result<()> {
        let Some(child) = self.waiting.pop() else {
            return Ok(());
        };
        let (arithmetic, plan) = (source.arithmetic, source.plan);
        self.match_places(&plan.places(&child)[child.pivots..], plan.places(front));
        let (rows, stretches, width) = (&self.rows, &self.stretches, front.size + 1);
        self.top -= child.passed_on();
        let (remainder, part) = (&self.stack[self.top..], crew.rows_in_part());
        let parts = self.square[..front.size * width].chunks_mut(part * width);
        crew.each(child.passed_on(), parts.enumerate(), |(index, cells)| {
            let first = index * part;
            let skipped = rows.partition_point(|&row| row < first);
            let own = (skipped..).zip(&rows[skipped..]);
            for (index, &row) in own.take_while(|&(_, &row)| row < first + part) {
                let numbers = &remainder[index * (rows.len() + 1)..];
                let cells = &mut cells[(row - first) * width..];
                for &Stretch { from, to, length } in stretches {
                    for (cell, number) in izip!(&mut cells[to..][..length], &numbers[from..]) {
                        *cell = arithmetic.add(cell, number);
                    }
                }
            }
        });
        match needs_drop::<N>() {
            true => self.stack.set_len(self.top),
            false => Ok(()),
        }
    }

    /// Finds `some` among `all` places. Both rise, and are followed by the slack.
    fn match_places(&mut self, some: &[u32], all: &[u32]) {
        self.rows.clear();
        self.stretches.clear();
        let mut to = 0;
        for from in 0..=some.len() {
            match some.get(from) {
                Some(place) => {
                    to += all[to..].iter().take_while(|other| *other < place).count();
                    self.rows.push(to);
                }
                None => to = all.len(),
            }
            match self.stretches.last_mut() {
                Some(last) if last.to + last.length == to => last.length += 1,
                _ => self.stretches.push(Stretch {
                    from,
                    to,
                    length: 1,
                }),
            }
        }
    }

    /// Moves an eliminated front to its `factors` and the stack.
    fn put_away<S: Element + From<N>>(
        &mut self,
        front: &Front,
        factors: &mut [S],
        crew: &Crew,
    ) -> Result<()> {
        let (&Front { size, pivots, .. }, start) = (front, self.push(front)?);
        let (width, part) = (size + 1, crew.rows_in_part());
        let (above, below) = self.square[..size * width].split_at_mut(pivots * width);
        let (upper, lower) = factors.split_at_mut(pivots * size);
        let parts = above
            .chunks_mut(part * width)
            .zip(upper.chunks_mut(part * size));
        crew.each(pivots * size, parts, |(rows, factors)| {
            for (row, factors) in rows.chunks_mut(width).zip(factors.chunks_mut(size)) {
                move_all(row, factors);
                row[size] = N::default();
            }
        });
        let parts = izip!(
            below.chunks_mut(part * width),
            lower.chunks_mut(part * pivots),
            self.stack[start..self.top].chunks_mut(part * (width - pivots))
        );
        crew.each((size - pivots) * size, parts, |(rows, factors, passed)| {
            let mut targets = (factors, passed);
            for row in rows.chunks_mut(width) {
                let (factors, passed) = targets;
                move_all(&mut row[..pivots], factors);
                move_all::<N, N>(&mut row[pivots..], passed);
                targets = (&mut factors[pivots..], &mut passed[width - pivots..]);
            }
        });
        Ok(())
    }
}

/// Moves as many numbers as both have, and leaves zeros.
#[inline]
fn move_all<N: Default, S: From<N>>(numbers: &mut [N], targets: &mut [S]) {
    for (target, number) in targets.iter_mut().zip(numbers) {
        *target = take(number).into();
    }
}
