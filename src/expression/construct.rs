//! Makes expressions: checks their types and their size, and folds their constants.

use std::sync::Arc;

use super::{Expr, ExprNode, MAX_DEPTH, MAX_SIZE, Operator, Scalar, Shape, Type, VariableId};

/// An operand with the same associative operator is merged if it has at most this many operands.
/// That keeps a sum built term by term shallow, and the work of building it linear.
const MERGED_OPERANDS: usize = 128;

/// Why operands do not make an expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Malformed {
    #[error("expected {expected}, but this is {found}")]
    Operand {
        position: usize,
        expected: &'static str,
        found: Type,
    },
    #[error("expected {expected}, but found {found}")]
    Count {
        expected: &'static str,
        found: usize,
    },
    #[error("written out, this is nested more than {MAX_DEPTH} deep, which is the limit")]
    TooDeep,
    #[error(
        "written out, this has more than {MAX_SIZE} operators and operands, which is the limit"
    )]
    TooLarge,
}

impl Operator {
    /// The type of the value for operands of these `types`.
    pub(crate) fn result_type(self, types: &[Type]) -> Result<Type, Malformed> {
        use Operator::*;
        let (counts, expected) = match self {
            Not | Negate | Floor | Ceil | Round => (1..=1, "one operand"),
            And | Or | Add | Multiply | Min | Max | Select => {
                (2..=usize::MAX, "two operands or more")
            }
            IfThenElse => (3..=3, "three operands"),
            _ => (2..=2, "two operands"),
        };
        if !counts.contains(&types.len()) {
            let found = types.len();
            return Err(Malformed::Count { expected, found });
        }
        let chooses = matches!(self, IfThenElse | Select);
        let values = &types[usize::from(chooses)..];
        for (position, &found) in types.iter().enumerate() {
            let (boolean, whole) = ((Type::Bool, "a Boolean"), (Type::Int, "an integer"));
            let (widest, expected) = match self {
                Not | And | Or | Implies => boolean,
                IfThenElse if position == 0 => boolean,
                Select if position == 0 => whole,
                Equal | NotEqual | IfThenElse | Select if values[0] == Type::Bool => boolean,
                Modulo => whole,
                _ => (Type::Real, "a number"),
            };
            if !widest.accepts(found) {
                return Err(Malformed::Operand {
                    position,
                    expected,
                    found,
                });
            }
        }
        Ok(match self {
            Not | And | Or | Implies | Equal | NotEqual => Type::Bool,
            Less | LessOrEqual | Greater | GreaterOrEqual => Type::Bool,
            Floor | Ceil | Round => Type::Int,
            Divide | Log => Type::Real,
            _ if values.contains(&Type::Real) => Type::Real,
            _ => values[0],
        })
    }
}

impl Type {
    /// Whether a value of type `other` may stand where one of this type is needed.
    pub(crate) fn accepts(self, other: Self) -> bool {
        self == other || (self, other) == (Self::Real, Self::Int)
    }
}

impl Expr {
    fn leaf(shape: Shape, ty: Type) -> Self {
        Self(Arc::new(ExprNode {
            shape,
            ty,
            depth: 0,
            size: 1,
            inexact: false,
        }))
    }

    pub(crate) fn constant(value: Scalar) -> Self {
        let ty = value.ty();
        Self::leaf(Shape::Constant(value), ty)
    }

    pub(crate) fn boolean(value: bool) -> Self {
        Self::constant(Scalar::Bool(value))
    }

    pub(crate) fn integer(value: i64) -> Self {
        Self::constant(Scalar::Int(value))
    }

    pub(crate) fn variable(variable: VariableId, ty: Type) -> Self {
        Self::leaf(Shape::Variable(variable), ty)
    }

    /// The same expression, marked as resting on a rounded value if `inexact` is set.
    pub(crate) fn inexact_if(self, inexact: bool) -> Self {
        if !inexact || self.is_inexact() {
            return self;
        }
        let shape = self.shape().clone();
        Self(Arc::new(ExprNode {
            shape,
            inexact,
            ..*self.0
        }))
    }

    /// The same value as a `Real`, if `ty` asks for one.
    pub(crate) fn widened(self, ty: Type) -> Result<Self, Malformed> {
        match (self.ty(), ty) {
            (Type::Int, Type::Real) => Self::apply(Operator::Divide, vec![self, Self::integer(1)]),
            _ => Ok(self),
        }
    }

    /// The expression with each variable that has a `value` replaced by it.
    pub(crate) fn substituted(
        &self,
        value: &impl Fn(VariableId) -> Option<Self>,
    ) -> Result<Self, Malformed> {
        let (operator, operands) = match self.shape() {
            Shape::Constant(_) => return Ok(self.clone()),
            Shape::Variable(variable) => {
                let value = value(*variable).unwrap_or_else(|| self.clone());
                return Ok(value.inexact_if(self.is_inexact()));
            }
            Shape::Apply(operator, operands) => (*operator, operands),
        };
        let mut replaced = Vec::with_capacity(operands.len());
        for operand in operands {
            replaced.push(operand.substituted(value)?);
        }
        if (operands.iter().zip(&replaced)).all(|(old, new)| Arc::ptr_eq(&old.0, &new.0)) {
            return Ok(self.clone());
        }
        Ok(Self::apply(operator, replaced)?.inexact_if(self.is_inexact()))
    }

    /// The conjunction of any number of conditions.
    pub(crate) fn all(conditions: Vec<Self>) -> Result<Self, Malformed> {
        Self::junction(Operator::And, conditions)
    }

    /// The disjunction of any number of conditions.
    pub(crate) fn any(conditions: Vec<Self>) -> Result<Self, Malformed> {
        Self::junction(Operator::Or, conditions)
    }

    fn junction(operator: Operator, mut conditions: Vec<Self>) -> Result<Self, Malformed> {
        let neutral = || Self::boolean(operator == Operator::And);
        conditions.resize_with(conditions.len().max(2), neutral);
        Self::apply(operator, conditions)
    }

    /// Combines `operands`. A constant whose value is a [`Fault`](super::Fault) stays unfolded,
    /// since it is an error only where a state needs it.
    pub(crate) fn apply(operator: Operator, mut operands: Vec<Self>) -> Result<Self, Malformed> {
        use Operator::{Add, And, IfThenElse, Implies, Max, Min, Multiply, Or, Select};
        let types: Vec<_> = operands.iter().map(Self::ty).collect();
        let ty = operator.result_type(&types)?;
        let mut inexact = operands.iter().any(Self::is_inexact);
        match (operator, operands[0].as_constant()) {
            (IfThenElse | Select, Some(first)) => {
                if let Ok(chosen) = first.choice(operands.len()) {
                    let chosen = operands.swap_remove(chosen).widened(ty)?;
                    return Ok(chosen.inexact_if(operands[0].is_inexact()));
                }
            }
            (Implies, Some(premise)) => {
                let value = match premise.is_true() {
                    true => operands[1].clone(),
                    false => Self::boolean(true),
                };
                return Ok(value.inexact_if(operands[0].is_inexact()));
            }
            (And | Or, _) => {
                let decisive = Scalar::Bool(operator == Or);
                let decides = |operand: &&Self| operand.as_constant() == Some(&decisive);
                if let Some(operand) = operands.iter().find(decides) {
                    return Ok(operand.clone());
                }
                operands.retain(|operand| operand.as_constant().is_none());
                if operands.len() < 2 {
                    let neutral = || Self::boolean(operator == And);
                    return Ok(operands.pop().unwrap_or_else(neutral).inexact_if(inexact));
                }
            }
            _ => {
                let constants = operands
                    .iter()
                    .map(|operand| operand.as_constant().cloned());
                if let Some(constants) = constants.collect::<Option<Vec<_>>>()
                    && let Ok(value) = operator.apply(&constants, &mut inexact)
                {
                    return Ok(Self::constant(value).inexact_if(inexact));
                }
            }
        }
        if matches!(operator, And | Or | Add | Multiply | Min | Max) {
            operands = with_one_constant(operator, merged(operator, ty, operands));
        }
        let deepest = operands.iter().map(|operand| operand.0.depth).max();
        let depth = deepest.unwrap_or(0) + 1;
        let size = (operands.iter().map(Self::size)).fold(1, u32::saturating_add);
        if depth > MAX_DEPTH {
            return Err(Malformed::TooDeep);
        }
        if size > MAX_SIZE {
            return Err(Malformed::TooLarge);
        }
        Ok(Self(Arc::new(ExprNode {
            shape: Shape::Apply(operator, operands),
            ty,
            depth,
            size,
            inexact,
        })))
    }
}

fn merged(operator: Operator, ty: Type, operands: Vec<Expr>) -> Vec<Expr> {
    let mut flat = Vec::with_capacity(operands.len());
    for operand in operands {
        match operand.shape() {
            Shape::Apply(inner, parts)
                if *inner == operator && operand.ty() == ty && parts.len() <= MERGED_OPERANDS =>
            {
                flat.extend_from_slice(parts);
            }
            _ => flat.push(operand),
        }
    }
    flat
}

/// Folds the constants among the operands of an associative operator into the first of them.
fn with_one_constant(operator: Operator, mut operands: Vec<Expr>) -> Vec<Expr> {
    let constants: Vec<_> = operands
        .iter()
        .filter_map(Expr::as_constant)
        .cloned()
        .collect();
    let first = operands
        .iter()
        .position(|operand| operand.as_constant().is_some());
    if let Some(first) = first
        && (2..operands.len()).contains(&constants.len())
        && let Ok(value) = operator.apply(&constants, &mut false)
    {
        let inexact = operands.iter().any(Expr::is_inexact);
        operands.retain(|operand| operand.as_constant().is_none());
        operands.insert(first, Expr::constant(value).inexact_if(inexact));
    }
    operands
}
