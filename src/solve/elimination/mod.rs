//! Sparse Gaussian elimination of `x = Bx + b`, written once for every kind of number.
//!
//! An [`EliminationPlan`] fixes the order and the shape of the factors from the pattern alone. That
//! is possible because `I - B` is an M-matrix, whose pivots are positive in any order. [`Factors`]
//! carries the plan out on dense fronts, with the same bits for any number of threads and any
//! processor. It only adds and multiplies; the pivots, where all subtraction and division is, are
//! left to the [`Arithmetic`].

mod crew;
mod dense;
mod dissection;
mod factors;
mod frontal;
mod order;
mod plan;
mod substitution;
mod subsystem;
mod subtrees;
#[cfg(test)]
mod tests;

use std::ops::DerefMut;

use bytemuck::Pod;

pub(super) use crew::Crew;
pub(super) use dense::{Panel, eliminate, substitute_doubles};
pub(super) use factors::Factors;
pub(super) use order::Order;
pub(super) use plan::{EliminationPlan, Pattern};
pub(super) use subsystem::Subsystem;

use crate::store::Array;
use crate::{Resources, Result};

/// The operations of an elimination. The default [`Number`](Self::Number) is zero.
pub(super) trait Arithmetic: Sync {
    type Number: Element;

    fn is_zero(&self, a: &Self::Number) -> bool;

    fn add(&self, a: &Self::Number, b: &Self::Number) -> Self::Number;

    fn mul(&self, a: &Self::Number, b: &Self::Number) -> Self::Number;

    /// `1 / (1 - diagonal)`, or `None` if that is no usable pivot. `rest` is the remainder of the
    /// row with its slack, whose sum also equals `1 - diagonal`.
    fn inverse_pivot(&self, diagonal: &Self::Number, rest: &[Self::Number])
    -> Option<Self::Number>;

    /// Whether products with this factor or partial solution keep their relative accuracy.
    #[inline]
    fn is_safe(&self, _: &Self::Number) -> bool {
        true
    }

    #[inline]
    fn add_product(&self, sum: &Self::Number, a: &Self::Number, b: &Self::Number) -> Self::Number {
        self.add(sum, &self.mul(a, b))
    }

    /// Substitutes the rows of a panel into `rows`, which are as long and lie below it.
    fn substitute(&self, rows: &mut [Self::Number], panel: Panel<Self::Number>) {
        dense::substitute(self, rows, panel);
    }

    /// Sums in pairs, so that no term passes through more than `⌈log₂ n⌉` roundings.
    fn sum(&self, terms: &[Self::Number]) -> Self::Number {
        match terms {
            [] => Self::Number::default(),
            [only] => only.clone(),
            _ => {
                let (left, right) = terms.split_at(terms.len() / 2);
                self.add(&self.sum(left), &self.sum(right))
            }
        }
    }
}

/// A number that knows its container: plain data goes in an [`Array`], within the budget.
pub(super) trait Element: Clone + Default + Send + Sync {
    type Buffer: Buffer<Self>;
}

impl Element for f64 {
    type Buffer = Array<Self>;
}

impl Element for u64 {
    type Buffer = Array<Self>;
}

/// What [`Array`] and `Vec` have in common.
pub(super) trait Buffer<T>: DerefMut<Target = [T]> {
    fn empty(resources: &Resources) -> Self;

    /// Sets the length; new elements are zero.
    fn set_len(&mut self, len: usize) -> Result<()>;

    /// Makes it `len` zeros.
    fn reset(&mut self, len: usize) -> Result<()> {
        self.set_len(0)?;
        self.set_len(len)
    }
}

impl<T: Pod> Buffer<T> for Array<T> {
    fn empty(resources: &Resources) -> Self {
        Self::new(resources)
    }

    fn set_len(&mut self, len: usize) -> Result<()> {
        self.resize(len)
    }
}

impl<T: Default> Buffer<T> for Vec<T> {
    fn empty(_: &Resources) -> Self {
        Self::new()
    }

    fn set_len(&mut self, len: usize) -> Result<()> {
        self.resize_with(len, T::default);
        Ok(())
    }
}
