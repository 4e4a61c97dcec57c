//! Expressions and properties as they were written, in either language.
//!
//! They are kept in postfix order, so that nothing recurses over what a user has nested.

use std::sync::Arc;

use super::source::{Offset, SourceText};
use crate::expression::{Expr, Operator, Scalar};
use crate::number::parse_rational;
use crate::property::Reduction;
use crate::{Error, Result};

pub(super) type Name = Arc<str>;

/// One expression whose names are not resolved yet. Clones share its instructions.
#[derive(Clone)]
pub(super) struct Postfix {
    pub(super) source: Arc<SourceText>,
    /// Where it starts.
    pub(super) at: Offset,
    pub(super) instructions: Arc<[(Instruction, Offset)]>,
}

/// An operand, or an operator that follows its operands.
pub(super) enum Instruction {
    /// What is left of an operator that was merged into a later one.
    Merged,
    /// Exchanges the last two operands.
    Swap,
    Literal(Expr),
    Name(Name),
    /// A label, or a named property.
    Quoted(Name),
    Apply(Operator, usize),
    Iff,
    /// A chain of `?:`. The operands are conditions and values in turn, and then the last value.
    Cases(usize),
    /// One of PRISM's functions, or one that a JANI model defines.
    Call(Name, usize),
    Derived(Derived),
    Array(usize),
    /// The operands are an array and a position in it.
    Index,
    /// An array as long as the operand, of what the code gives for each position as the name.
    Generate(Name, Box<Postfix>),
    /// The operands are the left formula if there are two, the bounds, and the right formula.
    Temporal(Temporal, StepBounds),
    /// An until with an upper bound on the reward structure at this position. The operands are the
    /// reward's expression, the bound, the left formula if it is not `true`, and the right one.
    Budgeted {
        position: usize,
        end: Endpoint,
        has_left: bool,
    },
    /// The operands are a path formula and, if `given`, a second one.
    Probability {
        given: bool,
    },
    Exists,
    ForAll,
    LongRun,
    /// The expected time until the operand, a path formula, is sure to hold.
    Time,
    /// The operands are what the structure needs, and then what the horizon needs.
    Reward(RewardChoice, Horizon),
    /// The operands are the bound, and then the probability or reward to compare with it.
    Threshold {
        order: Operator,
        probability: bool,
    },
    /// The operands are the value and, if `restricted`, the states.
    Filter {
        reduction: Reduction,
        restricted: bool,
    },
    /// Stands for something well formed that is not supported.
    Lacking(String),
}

/// JANI's operators that have no [`Operator`] of the same meaning.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Derived {
    Absolute,
    Sign,
    Truncate,
    /// Also of real numbers.
    Remainder,
    /// Real where that of integers has no integer value.
    Power,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Temporal {
    Next,
    Eventually,
    Always,
    Until,
    WeakUntil,
    Release,
}

/// Which bounds a temporal operator has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum StepBounds {
    Between(Option<Endpoint>, Option<Endpoint>),
    Exactly,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Endpoint {
    Included,
    Excluded,
}

impl StepBounds {
    pub(super) const ALL: Self = Self::Between(None, None);

    fn operands(self) -> usize {
        match self {
            Self::Between(first, last) => first.iter().chain(&last).count(),
            Self::Exactly => 1,
        }
    }
}

/// How a property picks its reward structure.
pub(super) enum RewardChoice {
    First,
    Named(Name),
    /// By the operand, which counts from 1.
    Numbered,
    /// The one at this position, which was made from the operand: JANI's way.
    Made(usize),
}

/// Which rewards count. `Reach` takes a target, `Until` a path formula, and the next two a number
/// of steps.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Horizon {
    Reach,
    Until,
    Cumulative,
    Instantaneous,
    Total,
    LongRun,
}

impl Instruction {
    /// The constant that a decimal literal stands for: an integer if it is only digits.
    pub(super) fn number(source: &SourceText, at: Offset, text: &str) -> Result<Self> {
        let value = number(text).map_err(|cause| source.error(at, cause))?;
        Ok(Self::Literal(Expr::constant(value)))
    }

    /// How many operands it takes.
    pub(super) fn arity(&self) -> usize {
        match self {
            Self::Merged | Self::Literal(_) | Self::Name(_) | Self::Quoted(_) => 0,
            Self::Lacking(_) | Self::Swap => 0,
            Self::Apply(_, count) | Self::Cases(count) | Self::Call(_, count) => *count,
            Self::Array(count) => *count,
            Self::Iff | Self::Index | Self::Threshold { .. } => 2,
            Self::Derived(Derived::Remainder | Derived::Power) => 2,
            Self::Derived(_) | Self::Generate(..) | Self::Exists | Self::ForAll => 1,
            Self::LongRun | Self::Time => 1,
            Self::Temporal(Temporal::Next | Temporal::Eventually | Temporal::Always, window) => {
                1 + window.operands()
            }
            Self::Temporal(_, window) => 2 + window.operands(),
            Self::Budgeted { has_left, .. } => 3 + usize::from(*has_left),
            Self::Probability { given: more }
            | Self::Filter {
                restricted: more, ..
            } => 1 + usize::from(*more),
            Self::Reward(structure, horizon) => {
                usize::from(matches!(
                    structure,
                    RewardChoice::Numbered | RewardChoice::Made(_)
                )) + usize::from(!matches!(horizon, Horizon::Total | Horizon::LongRun))
            }
        }
    }
}

/// Reads a number exactly. The error is the cause.
pub(super) fn number(text: &str) -> Result<Scalar, String> {
    let digits = text.strip_prefix(['-', '+']).unwrap_or(text);
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return parse_rational(text).map(Scalar::Real);
    }
    let cause = "this integer does not fit in 64 bits; add `.0` to make it a real number";
    text.parse().map(Scalar::Int).map_err(|_| cause.into())
}

impl Postfix {
    pub(super) fn single(source: &Arc<SourceText>, at: Offset, instruction: Instruction) -> Self {
        let mut builder = PostfixBuilder::default();
        builder.push(instruction, at);
        builder.finish(source, at)
    }

    pub(super) fn error(&self, cause: impl std::fmt::Display) -> Error {
        self.source.error(self.at, cause)
    }

    /// Refuses the first feature in it that is not supported, whatever the constants are.
    pub(super) fn check_support(&self, continuous_time: bool) -> Result<()> {
        for (instruction, at) in self.instructions.iter() {
            let timed = match instruction {
                Instruction::Lacking(feature) => return Err(self.source.unsupported(*at, feature)),
                Instruction::Temporal(_, window) => *window != StepBounds::ALL,
                Instruction::Reward(_, Horizon::Cumulative | Horizon::Instantaneous) => true,
                _ => false,
            };
            if timed && continuous_time {
                return Err(self.source.unsupported(*at, "a time bound on a CTMC"));
            }
        }
        Ok(())
    }
}

/// Collects instructions, and turns chains of one operator into a single one with many operands.
#[derive(Default)]
pub(super) struct PostfixBuilder {
    instructions: Vec<(Instruction, Offset)>,
    /// The last instruction of each operand that no operator has taken yet.
    roots: Vec<usize>,
}

impl PostfixBuilder {
    pub(super) fn push(&mut self, instruction: Instruction, at: Offset) {
        use Instruction::{Apply, Cases, Merged};
        use Operator::{Add, And, Max, Min, Multiply, Negate, Or, Subtract};
        if let Instruction::Swap = instruction {
            return self.instructions.push((instruction, at));
        }
        let first = self.roots.len() - instruction.arity();
        let root = |offset: usize| &self.instructions[self.roots[first + offset]].0;
        let instruction = match instruction {
            Apply(Subtract, 2) if matches!(root(0), Apply(Add | Subtract, _)) => {
                self.push(Apply(Negate, 1), at);
                return self.push(Apply(Add, 2), at);
            }
            Apply(operator @ (And | Or | Add | Multiply | Min | Max), 2) => Apply(
                operator,
                self.open(first, operator) + self.open(first + 1, operator),
            ),
            Cases(3) => match *root(2) {
                Cases(count) => {
                    self.instructions[self.roots[first + 2]].0 = Merged;
                    Cases(count + 2)
                }
                _ => Cases(3),
            },
            other => other,
        };
        self.roots.truncate(first);
        self.roots.push(self.instructions.len());
        self.instructions.push((instruction, at));
    }

    /// Removes the top of an operand if it is `operator`. Returns how many operands that leaves.
    fn open(&mut self, operand: usize, operator: Operator) -> usize {
        let top = &mut self.instructions[self.roots[operand]].0;
        let (left, count) = match *top {
            Instruction::Apply(inner, count) if inner == operator => (Instruction::Merged, count),
            Instruction::Apply(Operator::Subtract, _) if operator == Operator::Add => {
                (Instruction::Apply(Operator::Negate, 1), 2)
            }
            _ => return 1,
        };
        *top = left;
        count
    }

    /// The one expression that has been pushed, which leaves the builder empty.
    pub(super) fn finish(&mut self, source: &Arc<SourceText>, at: Offset) -> Postfix {
        self.roots.clear();
        Postfix {
            source: source.clone(),
            at,
            instructions: self.instructions.drain(..).collect(),
        }
    }
}
