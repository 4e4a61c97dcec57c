//! Forward and backward substitution in the factors of consecutive fronts.

use super::subtrees::Span;
use super::{Arithmetic, Element, EliminationPlan};

/// The partial sums of a long product. They let vector instructions take it, with the same bits on
/// every processor.
pub(super) const LANES: usize = 8;
/// A product of fewer terms is summed in order.
pub(super) const LONG: usize = 2 * LANES;

/// The part of a vector that some fronts touch: the places from `first` on, and later ones on a
/// `border`.
pub(super) struct Unknowns<'a, N> {
    pub first: usize,
    pub own: &'a mut [N],
    pub border: &'a [u32],
    /// One for each place of the border.
    pub outer: &'a mut [N],
}

impl<'a, N> Unknowns<'a, N> {
    pub fn all(vector: &'a mut [N]) -> Self {
        Self {
            first: 0,
            own: vector,
            border: &[],
            outer: &mut [],
        }
    }

    /// The numbers at the `count` places from `start`, and all after them.
    #[inline]
    fn split(&mut self, start: usize, count: usize) -> (&mut [N], Unknowns<'_, N>) {
        let (pivots, own) = self.own[start - self.first..].split_at_mut(count);
        let later = Unknowns {
            first: start + count,
            own,
            border: self.border,
            outer: self.outer,
        };
        (pivots, later)
    }

    /// Visits the numbers at `places`, which rise.
    #[inline]
    fn visit(self, places: &[u32], mut visit: impl FnMut(&mut N)) {
        let mut index = 0;
        for &place in places {
            visit(match self.own.get_mut(place as usize - self.first) {
                Some(number) => number,
                None => {
                    if self.border[index] != place {
                        index += self.border[index..].partition_point(|&other| other < place);
                    }
                    index += 1;
                    &mut self.outer[index - 1]
                }
            });
        }
    }
}

/// Adds the product of `weights` and `x` to `sum`.
#[inline(always)]
fn accumulate<A: Arithmetic, S: Clone + Into<A::Number>>(
    arithmetic: &A,
    mut sum: A::Number,
    mut weights: &[S],
    mut x: &[A::Number],
) -> A::Number {
    let step = |sum: &_, weight: &S, x| arithmetic.add_product(sum, &weight.clone().into(), x);
    if weights.len() >= LONG {
        let mut sums: [A::Number; LANES] = Default::default();
        let (groups, rest) = weights.as_chunks::<LANES>();
        for (weights, x) in groups.iter().zip(x.as_chunks::<LANES>().0) {
            for lane in 0..LANES {
                sums[lane] = step(&sums[lane], &weights[lane], &x[lane]);
            }
        }
        for half in [LANES / 2, LANES / 4, LANES / 8] {
            for lane in 0..half {
                sums[lane] = arithmetic.add(&sums[lane], &sums[lane + half]);
            }
        }
        (sum, weights, x) = (
            arithmetic.add(&sum, &sums[0]),
            rest,
            &x[groups.len() * LANES..],
        );
    }
    (weights.iter().zip(x)).fold(sum, |sum, (weight, x)| step(&sum, weight, x))
}

pub(super) fn forward<A: Arithmetic, S: Element + Into<A::Number>>(
    arithmetic: &A,
    plan: &EliminationPlan,
    span: &Span,
    stored: &[S],
    mut x: Unknowns<A::Number>,
) {
    let mut rows = &stored[span.stored.clone()];
    for front in &plan.fronts[span.fronts.clone()] {
        let places = plan.places(front);
        let (pivots, later) = x.split(places[0] as usize, front.pivots);
        for index in 0..front.pivots {
            let sum = accumulate(arithmetic, pivots[index].clone(), &rows[..index], pivots);
            pivots[index] = arithmetic.mul(&sum, &rows[index].clone().into());
            rows = &rows[front.size..];
        }
        later.visit(&places[front.pivots..], |number| {
            let row;
            (row, rows) = rows.split_at(front.pivots);
            *number = accumulate(arithmetic, std::mem::take(number), row, pivots);
        });
    }
}

/// `values` is work space.
pub(super) fn backward<A: Arithmetic, S: Element + Into<A::Number>>(
    arithmetic: &A,
    plan: &EliminationPlan,
    span: &Span,
    stored: &[S],
    mut x: Unknowns<A::Number>,
    values: &mut Vec<A::Number>,
) {
    let mut offset = span.stored.end;
    for front in plan.fronts[span.fronts.clone()].iter().rev() {
        let places = plan.places(front);
        let (pivots, later) = x.split(places[0] as usize, front.pivots);
        if values.len() < front.size {
            values.resize_with(front.size, Default::default);
        }
        let mut end = front.pivots;
        later.visit(&places[front.pivots..], |number| {
            values[end] = number.clone();
            end += 1;
        });
        offset -= front.stored();
        for (index, pivot) in pivots.iter_mut().enumerate().rev() {
            let row = &stored[offset + index * front.size..][index + 1..front.size];
            *pivot = accumulate(arithmetic, std::mem::take(pivot), row, &values[index + 1..]);
            values[index] = pivot.clone();
        }
    }
}
