//! Exact coefficients, and what is worked out from them.

use std::cell::RefCell;
use std::rc::Rc;

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Zero};
use rustc_hash::FxHashMap;

use super::{CoefficientId, Equations};
use crate::number::gcd;

/// Remembers what was computed lately from short lists of coefficients. Chains have few different
/// rows, so that spares most of the work in big numbers.
pub(in crate::solve) struct RowMemo<T>(RefCell<FxHashMap<Box<[CoefficientId]>, T>>);

impl<T: Clone> RowMemo<T> {
    const CAPACITY: usize = 7 << 10;
    const LONGEST: usize = 32;

    pub fn new() -> Self {
        Self(RefCell::default())
    }

    pub fn get(&self, key: &[CoefficientId], compute: impl FnOnce() -> T) -> T {
        if key.len() > Self::LONGEST {
            return compute();
        }
        if let Some(known) = self.0.borrow().get(key) {
            return known.clone();
        }
        let (value, mut known) = (compute(), self.0.borrow_mut());
        if known.len() == Self::CAPACITY {
            known.clear();
        }
        known.insert(key.into(), value.clone());
        value
    }
}

/// The exact coefficients of some equations.
pub(in crate::solve) struct Coefficients<'a> {
    pub equations: &'a dyn Equations,
    known: RowMemo<Rc<BigRational>>,
}

impl<'a> Coefficients<'a> {
    pub fn new(equations: &'a dyn Equations) -> Self {
        let known = RowMemo::new();
        Self { equations, known }
    }

    /// The value, not necessarily in lowest terms.
    pub fn get(&self, id: CoefficientId) -> Rc<BigRational> {
        self.known.get(&[id], || Rc::new(self.equations.exact(id)))
    }

    /// The numerator and the positive denominator of 1 less the sum of the coefficients.
    pub fn slack(&self, ids: &[CoefficientId]) -> [BigInt; 2] {
        let one = [BigInt::one(), BigInt::one()];
        ids.iter().fold(one, |[top, bottom], &id| {
            let weight = self.get(id);
            match bottom.div_rem(weight.denom()) {
                (times, rest) if rest.is_zero() => [top - times * weight.numer(), bottom],
                _ => {
                    let common = gcd(&bottom, weight.denom());
                    let lacking = weight.denom() / &common;
                    let taken = &bottom / common * weight.numer();
                    [top * &lacking - taken, bottom * lacking]
                }
            }
        })
    }
}
