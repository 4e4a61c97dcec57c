//! The lazy chain interface.

use num_rational::BigRational;

use super::Fraction;
use crate::{Error, Result};

/// A Markov chain that computes its transitions on demand.
///
/// A state is a byte string of the chain's choosing, the shorter the better; equal states must have
/// equal bytes. The same question must always get the same answer, in the same order. Threads share
/// the chain. [`explore_chain`](crate::explore::explore_chain) stores its reachable part.
///
/// ```
/// use iba::chain::{LazyChain, Transitions};
/// use iba::explore::explore_chain;
/// use iba::{Checkpoint, Resources, Result};
///
/// /// Tosses a coin until three heads come in a row.
/// struct Streak;
///
/// impl LazyChain for Streak {
///     fn labels(&self) -> Vec<String> {
///         vec!["done".into()]
///     }
///
///     fn initial(&self) -> Result<Vec<Vec<u8>>> {
///         Ok(vec![vec![0]])
///     }
///
///     fn transitions(&self, state: &[u8], out: &mut Transitions) -> Result<()> {
///         if state == [3] {
///             out.add_label(0);
///             return out.push(state, 1, 1);
///         }
///         out.push(&[state[0] + 1], 1, 2)?;
///         out.push(&[0], 1, 2)
///     }
/// }
///
/// let chain = explore_chain(&Streak, &Resources::default(), &Checkpoint::default())?;
/// assert_eq!((chain.states(), chain.transitions()), (4, 7));
/// # Ok::<(), iba::Error>(())
/// ```
pub trait LazyChain: Sync {
    /// The names of its labels. `init` and `deadlock` are there anyway, and must not be among them.
    fn labels(&self) -> Vec<String>;

    /// The initial states: one at least.
    fn initial(&self) -> Result<Vec<Vec<u8>>>;

    /// Gives the labels of `state` and its transitions, whose probabilities must sum to 1 within
    /// 1e-5. Those with the same target add up. A state with none gets a self-loop and the label
    /// `deadlock`.
    fn transitions(&self, state: &[u8], out: &mut Transitions) -> Result<()>;
}

/// The labels and transitions of one state of a [`LazyChain`].
#[derive(Debug, Default)]
pub struct Transitions {
    pub(crate) labels: Vec<usize>,
    /// Each probability, and where its target ends.
    pub(crate) items: Vec<(Fraction, usize)>,
    pub(crate) targets: Vec<u8>,
}

impl Transitions {
    /// Gives the state the label at this position of [`LazyChain::labels`].
    pub fn add_label(&mut self, position: usize) {
        self.labels.push(position);
    }

    /// Adds a transition of probability `numerator / denominator`, unless that is 0.
    pub fn push(&mut self, target: &[u8], numerator: u64, denominator: u64) -> Result<()> {
        if denominator == 0 {
            return Err(Error::Invalid("a probability has denominator 0".into()));
        }
        self.add(target, Fraction::new(numerator.into(), denominator.into()))
    }

    /// As [`push`](Self::push), for any fraction. A negative one is an error.
    pub fn push_exact(&mut self, target: &[u8], probability: &BigRational) -> Result<()> {
        if num_traits::Zero::is_zero(probability.denom()) {
            return self.push(target, 0, 0);
        }
        self.add(target, probability.reduced().into())
    }

    fn add(&mut self, target: &[u8], probability: Fraction) -> Result<()> {
        if probability.is_negative() {
            let cause = format!("the probability {probability} is negative");
            return Err(Error::Invalid(cause));
        }
        if probability != Fraction::Short(0, 1) {
            self.targets.extend_from_slice(target);
            self.items.push((probability, self.targets.len()));
        }
        Ok(())
    }
}
