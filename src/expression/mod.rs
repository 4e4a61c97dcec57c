//! Typed expressions over the variables of a state.
//!
//! Constants, formulas and functions are gone by the time an [`Expr`] exists: the front ends
//! substitute them. Arithmetic is exact, and integers have 64 bits.
//!
//! No expression is deeper than [`MAX_DEPTH`] or, written out as a tree, larger than [`MAX_SIZE`],
//! so a plain recursion over one is safe.

mod arithmetic;
mod construct;
mod irrational;
mod portable;
#[cfg(test)]
mod tests;

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use bincode::{Decode, Encode};
use num_rational::BigRational;

pub(crate) use arithmetic::Fault;
pub(crate) use construct::Malformed;

/// The most operators on a path from an expression's top to a leaf.
pub(crate) const MAX_DEPTH: u32 = 500;
/// The most nodes of an expression, where a shared one counts each time it is used.
pub(crate) const MAX_SIZE: u32 = 1 << 22;
/// The most bits in the numerator or the denominator of a value.
pub(crate) const MAX_BITS: u64 = 1 << 17;

/// The type of an expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Encode, Decode)]
pub(crate) enum Type {
    Bool,
    Int,
    Real,
}

/// The value of an expression.
#[derive(Clone, Debug, Eq)]
pub(crate) enum Scalar {
    Bool(bool),
    Int(i64),
    Real(BigRational),
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Bool => "a Boolean",
            Self::Int => "an integer",
            Self::Real => "a real number",
        })
    }
}

impl Scalar {
    pub(crate) fn ty(&self) -> Type {
        match self {
            Self::Bool(_) => Type::Bool,
            Self::Int(_) => Type::Int,
            Self::Real(_) => Type::Real,
        }
    }

    /// The value as a fraction, with 0 and 1 for the Booleans.
    pub(crate) fn to_rational(&self) -> BigRational {
        match self {
            Self::Bool(value) => BigRational::from_integer(u8::from(*value).into()),
            Self::Int(value) => BigRational::from_integer((*value).into()),
            Self::Real(value) => value.clone(),
        }
    }

    /// What a state holds for this value. A `Real` has no such form.
    pub(crate) fn to_stored(&self) -> Option<i64> {
        match *self {
            Self::Bool(value) => Some(value.into()),
            Self::Int(value) => Some(value),
            Self::Real(_) => None,
        }
    }

    pub(crate) fn is_true(&self) -> bool {
        matches!(self, Self::Bool(true))
    }
}

// A fraction's own `==` and hash recurse once for each term of its continued fraction. These rely
// on its being in lowest terms instead.
impl PartialEq for Scalar {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Real(a), Self::Real(b)) => (a.numer(), a.denom()) == (b.numer(), b.denom()),
            _ => (self.ty(), self.to_stored()) == (other.ty(), other.to_stored()),
        }
    }
}

impl Hash for Scalar {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Self::Real(value) => (value.numer(), value.denom()).hash(state),
            _ => self.to_stored().hash(state),
        }
    }
}

impl fmt::Display for Scalar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool(value) => value.fmt(f),
            Self::Int(value) => value.fmt(f),
            Self::Real(value) => value.fmt(f),
        }
    }
}

/// A variable's position in its model or its chain. A state gives each one an `i64`, with 0 and 1
/// for the Booleans.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Encode, Decode)]
pub(crate) struct VariableId(pub(crate) u32);

/// A part of a state.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Encode, Decode)]
pub(crate) struct Variable {
    pub(crate) name: String,
    /// `Bool` or `Int`.
    pub(crate) ty: Type,
    /// Both ends are included. An unbounded integer has the ends of `i64`.
    pub(crate) low: i64,
    pub(crate) high: i64,
}

/// What combines operands. Numeric operators take any mix of `Int` and `Real` operands.
///
/// `And`, `Or`, `Implies`, `IfThenElse` and `Select` evaluate from the left and only as far as they
/// must, so a fault in an operand that is not needed is no fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Encode, Decode)]
pub(crate) enum Operator {
    Not,
    /// Two operands or more, as have `Or`, `Add`, `Multiply`, `Min` and `Max`.
    And,
    Or,
    Implies,
    /// Compares two numbers or two Booleans, as does `NotEqual`.
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Negate,
    Add,
    Subtract,
    Multiply,
    /// The quotient as a `Real`.
    Divide,
    Min,
    Max,
    Floor,
    Ceil,
    /// To the nearest integer, and upwards from a half.
    Round,
    Power,
    /// The remainder from 0 up to a positive divisor.
    Modulo,
    /// The logarithm of the first operand to the base of the second.
    Log,
    IfThenElse,
    /// The first operand says which of the others is the value, counted from 0.
    Select,
}

/// A well-typed expression. Clones share their nodes.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Encode, Decode)]
pub(crate) struct Expr(Arc<ExprNode>);

#[derive(Debug, PartialEq, Eq, Hash, Encode, Decode)]
struct ExprNode {
    shape: Shape,
    ty: Type,
    depth: u32,
    size: u32,
    inexact: bool,
}

/// The top of an expression.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Encode, Decode)]
pub(crate) enum Shape {
    Constant(Scalar),
    Variable(VariableId),
    Apply(Operator, Vec<Expr>),
}

impl Expr {
    pub(crate) fn shape(&self) -> &Shape {
        &self.0.shape
    }

    pub(crate) fn ty(&self) -> Type {
        self.0.ty
    }

    /// The number of nodes, where a shared one counts each time it is used.
    pub(crate) fn size(&self) -> u32 {
        self.0.size
    }

    /// Whether folding replaced an irrational constant in it by the nearest double.
    pub(crate) fn is_inexact(&self) -> bool {
        self.0.inexact
    }

    pub(crate) fn as_constant(&self) -> Option<&Scalar> {
        match self.shape() {
            Shape::Constant(value) => Some(value),
            _ => None,
        }
    }

    /// The variables that it mentions: sorted and distinct.
    pub(crate) fn variables(&self) -> Vec<VariableId> {
        let (mut found, mut pending) = (Vec::new(), vec![self]);
        while let Some(expression) = pending.pop() {
            match expression.shape() {
                Shape::Constant(_) => {}
                Shape::Variable(variable) => found.push(*variable),
                Shape::Apply(_, operands) => pending.extend(operands),
            }
        }
        found.sort_unstable();
        found.dedup();
        found
    }

    /// The value in the state whose variables have these `values`. It has the type [`Self::ty`].
    ///
    /// Sets `irrational` if a value was replaced by the nearest double on the way.
    pub(crate) fn evaluate(&self, values: &[i64], irrational: &mut bool) -> Result<Scalar, Fault> {
        use Operator::{And, IfThenElse, Implies, Or, Select};
        *irrational |= self.is_inexact();
        let (operator, operands) = match self.shape() {
            Shape::Constant(value) => return Ok(value.clone()),
            Shape::Variable(variable) => {
                let value = values[variable.0 as usize];
                return Ok(match self.ty() {
                    Type::Bool => Scalar::Bool(value != 0),
                    _ => Scalar::Int(value),
                });
            }
            Shape::Apply(operator, operands) => (*operator, operands),
        };
        let mut value_of = |operand: &Self| operand.evaluate(values, irrational);
        match operator {
            And | Or => {
                let decisive = operator == Or;
                for operand in operands {
                    if value_of(operand)?.is_true() == decisive {
                        return Ok(Scalar::Bool(decisive));
                    }
                }
                Ok(Scalar::Bool(!decisive))
            }
            Implies => Ok(Scalar::Bool(
                !value_of(&operands[0])?.is_true() || value_of(&operands[1])?.is_true(),
            )),
            IfThenElse | Select => {
                let chosen = value_of(&operands[0])?.choice(operands.len())?;
                Ok(value_of(&operands[chosen])?.widened(self.ty()))
            }
            _ => {
                let mut scalars = Vec::with_capacity(operands.len());
                for operand in operands {
                    scalars.push(value_of(operand)?);
                }
                operator.apply(&scalars, irrational)
            }
        }
    }
}
