//! Typed expressions over the variables of a state.
//!
//! Constants, formulas and functions are gone by the time an [`Expr`] exists: the front ends
//! substitute them. Arithmetic is exact, and integers have 64 bits.

use std::sync::Arc;

use num_rational::BigRational;

/// The type of an expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Type {
    Bool,
    Int,
    Real,
}

/// The value of an expression.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Scalar {
    Bool(bool),
    Int(i64),
    Real(BigRational),
}

/// A variable's position in its model or its chain. A state gives each one an `i64`, with 0 and 1
/// for the Booleans.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct VariableId(pub(crate) u32);

/// A part of a state.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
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
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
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
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Expr(Arc<Node>);

#[derive(Debug, PartialEq, Eq, Hash)]
struct Node {
    shape: Shape,
    ty: Type,
}

/// The top of an expression.
#[derive(Debug, PartialEq, Eq, Hash)]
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
}
