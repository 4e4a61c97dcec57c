//! What a pass needs of its numbers.

use std::rc::Rc;

use num_rational::BigRational;

use crate::solve::elimination::Subsystem;
use crate::solve::equations::{Allowance, Attempt, Coefficients};
use crate::solve::numbers::Value;
use crate::store::Persist;

/// A kind of number, and how rows and blocks are solved in it.
pub(in crate::solve) trait Domain {
    /// The default is zero.
    type Number: Clone + Default + Persist + 'static;

    fn one(&self) -> Self::Number;

    /// `Σ coefficient · value`.
    fn combine<'a>(
        &self,
        terms: impl Iterator<Item = (Rc<BigRational>, &'a Self::Number)>,
    ) -> Self::Number;

    /// The solution of `x = Bx + b`.
    fn solve(
        &self,
        block: (&Subsystem, &Coefficients),
        b: Vec<Self::Number>,
        allowance: &mut Allowance,
    ) -> Attempt<Vec<Self::Number>>;

    /// Divides by a positive value.
    fn divide(&self, values: &mut [Self::Number], divisor: &Self::Number) -> Attempt<()>;

    fn may_be_one(&self, value: &Self::Number) -> bool;

    /// The result for a wanted node. It is precise if doubles cannot bound it more tightly.
    fn conclude(&self, value: Self::Number) -> Value;

    /// What the value takes on the heap.
    fn bytes(value: &Self::Number) -> usize;
}
