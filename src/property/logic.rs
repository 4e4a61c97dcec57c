//! Reads a formula as one of `!`, `&` and `U`, so that an analysis needs a rule for only those.

use std::convert::Infallible;

use super::Path;
use crate::ltl::{Formula, Infix, Prefix, Steps, Symbol};

/// Something known of each subformula, which follows from what is known of its operands.
pub(super) trait Meaning: Clone {
    type Error;

    fn not(self) -> Result<Self, Self::Error>;

    fn and(self, other: Self) -> Result<Self, Self::Error>;

    /// `self` must hold at every step before the one of `steps` at which `goal` does.
    fn until(self, goal: Self, steps: Steps) -> Result<Self, Self::Error>;

    fn or(self, other: Self) -> Result<Self, Self::Error> {
        self.not()?.and(other.not()?)?.not()
    }

    /// The meaning of `formula`, given those of `true` and of each label. It does not recurse.
    fn of(formula: &Formula, truth: &Self, labels: &[Self]) -> Result<Self, Self::Error> {
        let mut stack = Vec::new();
        let pop = |stack: &mut Vec<Self>| stack.pop().expect("a formula is well formed");
        for &symbol in formula.symbols() {
            let meaning = match symbol {
                Symbol::Constant(true) => truth.clone(),
                Symbol::Constant(false) => truth.clone().not()?,
                Symbol::Label(index) => labels[index as usize].clone(),
                Symbol::Prefix(operator) => prefix(operator, truth.clone(), pop(&mut stack))?,
                Symbol::Infix(operator) => {
                    let right = pop(&mut stack);
                    infix(operator, pop(&mut stack), right)?
                }
            };
            stack.push(meaning);
        }
        Ok(pop(&mut stack))
    }
}

fn prefix<M: Meaning>(operator: Prefix, truth: M, operand: M) -> Result<M, M::Error> {
    match operator {
        Prefix::Not => operand.not(),
        Prefix::Next(count) => truth.until(operand, Steps::new(count, count)),
        Prefix::Eventually(steps) => truth.until(operand, steps),
        Prefix::Always(steps) => truth.until(operand.not()?, steps)?.not(),
    }
}

fn infix<M: Meaning>(operator: Infix, left: M, right: M) -> Result<M, M::Error> {
    match operator {
        Infix::And => left.and(right),
        Infix::Or => left.or(right),
        Infix::Implies => left.not()?.or(right),
        Infix::Xor => left.clone().or(right.clone())?.and(left.and(right)?.not()?),
        Infix::Iff => infix(Infix::Xor, left, right)?.not(),
        Infix::Until(steps) => left.until(right, steps),
        Infix::Release(steps) => left.not()?.until(right.not()?, steps)?.not(),
        Infix::WeakUntil(steps) => infix(Infix::Release(steps), right.clone(), left.or(right)?),
        Infix::StrongRelease(steps) => right.clone().until(left.and(right)?, steps),
    }
}

/// How much of a trace a formula needs, as far as its syntax shows.
#[derive(Clone, Copy)]
struct Lookout {
    /// Whether a trace that satisfies it shows that after finitely many steps.
    co_safe: bool,
    /// Whether one that violates it does.
    safe: bool,
    /// The last step that it reads.
    horizon: Option<u64>,
}

impl Lookout {
    fn of_path(path: &Path) -> Self {
        let now = Self {
            co_safe: true,
            safe: true,
            horizon: Some(0),
        };
        let Ok(lookout) = Self::of(&path.formula, &now, &vec![now; path.atoms.len()]);
        lookout
    }
}

impl Meaning for Lookout {
    type Error = Infallible;

    fn not(self) -> Result<Self, Infallible> {
        Ok(Self {
            co_safe: self.safe,
            safe: self.co_safe,
            ..self
        })
    }

    fn and(self, other: Self) -> Result<Self, Infallible> {
        Ok(Self {
            co_safe: self.co_safe && other.co_safe,
            safe: self.safe && other.safe,
            horizon: self.horizon.zip(other.horizon).map(|(a, b)| a.max(b)),
        })
    }

    fn until(self, goal: Self, steps: Steps) -> Result<Self, Infallible> {
        let both = self.and(goal)?;
        let horizon = both.horizon.filter(|_| steps.is_bounded());
        Ok(Self {
            safe: both.safe && steps.is_bounded(),
            horizon: horizon.map(|last| last + u64::from(steps.last)),
            ..both
        })
    }
}

impl Path {
    /// Whether `G`, `W` and `R` have step bounds once the negations are pushed inwards.
    pub(crate) fn is_co_safe(&self) -> bool {
        Lookout::of_path(self).co_safe
    }

    /// The last step that it reads, if there is one.
    pub(super) fn horizon(&self) -> Option<u64> {
        Lookout::of_path(self).horizon
    }
}
