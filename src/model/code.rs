//! Expressions compiled for packed states.
//!
//! Code works in machine integers, and a real number is a numerator over a denominator. It knows
//! no faults: where a number grows too long or has no value, it gives `None`, and the plain
//! interpreter decides. So it can only be right or silent.

use std::cmp::Ordering;

use crate::chain::{Field, Fraction, Packing};
use crate::expression::{Expr, Operator, Scalar, Shape, Type};

/// Whether some bits of a word, read as a number, lie within a range.
#[derive(Clone, Copy, Debug)]
pub(super) struct Test {
    pub(super) word: u32,
    pub(super) mask: u64,
    pub(super) first: u64,
    span: u64,
    inside: bool,
}

impl Test {
    #[inline(always)]
    pub(super) fn holds(&self, state: &[u64]) -> bool {
        let bits = state[self.word as usize] & self.mask;
        (bits.wrapping_sub(self.first) <= self.span) == self.inside
    }

    /// Whether it asks for the bits to be exactly `first`.
    pub(super) fn is_equation(&self) -> bool {
        self.inside && self.span == 0
    }
}

/// The outcomes of a comparison that make it true: a bit each for less, equal and greater.
#[derive(Clone, Copy, Debug)]
pub(super) struct Relation(u8);

impl Relation {
    pub(super) fn of(operator: Operator) -> Option<Self> {
        Some(Self(match operator {
            Operator::Less => 0b001,
            Operator::Equal => 0b010,
            Operator::LessOrEqual => 0b011,
            Operator::Greater => 0b100,
            Operator::NotEqual => 0b101,
            Operator::GreaterOrEqual => 0b110,
            _ => return None,
        }))
    }

    #[inline(always)]
    pub(super) fn admits(self, order: Ordering) -> bool {
        self.0 >> (order as i8 + 1) & 1 == 1
    }

    fn mirrored(self) -> Self {
        Self(self.0.reverse_bits() >> 5)
    }
}

/// Computes an integer, or a Boolean as 0 or 1.
#[derive(Debug)]
pub(super) enum Code {
    Constant(i64),
    /// A variable, perhaps plus a constant.
    Field(Field),
    Test(Test),
    /// A disjunction if the flag is set, and a conjunction otherwise.
    Junction(bool, Box<[Code]>),
    Compare(Relation, Box<[Code; 2]>),
    CompareReals(Relation, Box<[RealCode; 2]>),
    /// An operator that needs all its operands, folded from the left.
    Fold(Operator, Box<[Code]>),
    /// The first operand says which of the others is the value.
    Select(Box<[Code]>),
    /// `Floor`, `Ceil` or `Round`.
    Whole(Operator, Box<RealCode>),
}

/// Computes a numerator and a positive denominator, not always in lowest terms.
#[derive(Debug)]
pub(super) enum RealCode {
    Constant(i64, i64),
    Whole(Code),
    Fold(Operator, Box<[RealCode]>),
    Select(Code, Box<[RealCode]>),
    Unknown,
}

impl Code {
    /// `expression` must not be a `Real`.
    pub(super) fn new(expression: &Expr, packing: &Packing) -> Self {
        let (operator, operands) = match expression.shape() {
            Shape::Constant(value) => return Self::Constant(value.to_stored().unwrap_or(0)),
            Shape::Variable(id) => {
                let field = packing.fields[id.0 as usize];
                return match expression.ty() {
                    Type::Bool => Self::test(field, Relation(0b010), 1),
                    _ => Self::Field(field),
                };
            }
            Shape::Apply(operator, operands) => (*operator, operands),
        };
        let real = |index: usize| RealCode::new(&operands[index], packing);
        let relation = Relation::of(operator);
        if operands.iter().any(|operand| operand.ty() == Type::Real) {
            return match relation {
                Some(relation) => Self::CompareReals(relation, Box::new([real(0), real(1)])),
                None => Self::Whole(operator, Box::new(real(0))),
            };
        }
        let mut parts = Vec::with_capacity(operands.len());
        for operand in operands {
            parts.push(Self::new(operand, packing));
        }
        Self::combine(operator, parts)
    }

    /// Kept apart from the recursion, whose frames it would fill.
    #[inline(never)]
    fn combine(operator: Operator, mut parts: Vec<Self>) -> Self {
        let mut first = || parts.remove(0);
        match (operator, Relation::of(operator)) {
            (_, Some(relation)) => Self::compare(relation, first(), first()),
            (Operator::Not, _) => first().negated(),
            (Operator::Implies, _) => Self::junction(true, vec![first().negated(), first()]),
            (Operator::And | Operator::Or, _) => Self::junction(operator == Operator::Or, parts),
            (Operator::Negate, _) => {
                Self::Fold(Operator::Subtract, [Self::Constant(0), first()].into())
            }
            (Operator::Floor | Operator::Ceil | Operator::Round, _) => first(),
            (Operator::IfThenElse, _) => {
                parts.swap(1, 2);
                Self::Select(parts.into())
            }
            (Operator::Select, _) => Self::Select(parts.into()),
            _ => Self::shifted(operator, &parts).unwrap_or(Self::Fold(operator, parts.into())),
        }
    }

    /// A variable plus or minus a constant, if that cannot overflow.
    fn shifted(operator: Operator, parts: &[Self]) -> Option<Self> {
        let (field, shift) = match (operator, parts) {
            (Operator::Add, &[Self::Field(field), Self::Constant(shift)])
            | (Operator::Add, &[Self::Constant(shift), Self::Field(field)]) => (field, shift),
            (Operator::Subtract, &[Self::Field(field), Self::Constant(shift)]) => {
                (field, shift.checked_neg()?)
            }
            _ => return None,
        };
        let low = field.low.checked_add(shift)?;
        low.checked_add_unsigned(field.mask)?;
        Some(Self::Field(Field { low, ..field }))
    }

    fn compare(relation: Relation, left: Self, right: Self) -> Self {
        let (equal, unequal) = (relation.0 == 0b010, relation.0 == 0b101);
        match (left, right) {
            (Self::Field(field), Self::Constant(value)) => Self::test(field, relation, value),
            (Self::Constant(value), Self::Field(field)) => {
                Self::test(field, relation.mirrored(), value)
            }
            (test @ Self::Test(_), Self::Constant(value @ (0 | 1))) if equal || unequal => {
                if (value == 1) == equal {
                    test
                } else {
                    test.negated()
                }
            }
            (left, right) => Self::Compare(relation, Box::new([left, right])),
        }
    }

    /// The comparison of a field with a constant.
    fn test(field: Field, relation: Relation, value: i64) -> Self {
        let inside = relation.0 != 0b101;
        let relation = if inside { relation } else { Relation(0b010) };
        let (at, top) = (i128::from(value) - i128::from(field.low), field.mask.into());
        let gap = i128::from(!relation.admits(Ordering::Equal));
        let first = if relation.admits(Ordering::Less) {
            0
        } else {
            (at + gap).max(0)
        };
        let last = if relation.admits(Ordering::Greater) {
            top
        } else {
            (at - gap).min(top)
        };
        if first > last || (first, last) == (0, top) {
            return Self::Constant(((first <= last) == inside).into());
        }
        let test = Test {
            word: field.word,
            mask: field.mask << field.shift,
            first: (first as u64) << field.shift,
            span: ((last - first) as u64) << field.shift,
            inside: true,
        };
        if inside {
            Self::Test(test)
        } else {
            Self::Test(test).negated()
        }
    }

    fn negated(self) -> Self {
        match self {
            Self::Constant(value) => Self::Constant(value ^ 1),
            Self::Test(mut test) => {
                match test.is_equation() && test.mask.is_power_of_two() {
                    true => test.first ^= test.mask,
                    false => test.inside ^= true,
                }
                Self::Test(test)
            }
            Self::Compare(Relation(bits), sides) => Self::Compare(Relation(bits ^ 7), sides),
            other => Self::Compare(Relation(0b010), Box::new([other, Self::Constant(0)])),
        }
    }

    /// In a conjunction, neighbouring equations on one word become one.
    pub(super) fn junction(any: bool, parts: Vec<Self>) -> Self {
        let mut kept = Vec::<Self>::with_capacity(parts.len());
        for part in parts {
            match (kept.last_mut(), part) {
                (_, Self::Constant(value)) if value != i64::from(any) => {}
                (Some(Self::Test(a)), Self::Test(b))
                    if !any
                        && (a.is_equation() && b.is_equation())
                        && (a.word == b.word && a.mask & b.mask == 0) =>
                {
                    (a.mask, a.first) = (a.mask | b.mask, a.first | b.first);
                }
                (_, part) => kept.push(part),
            }
        }
        match kept.len() {
            0 | 1 => kept.pop().unwrap_or(Self::Constant((!any).into())),
            _ => Self::Junction(any, kept.into()),
        }
    }
}

impl RealCode {
    /// `expression` must be a number.
    pub(super) fn new(expression: &Expr, packing: &Packing) -> Self {
        let (operator, operands) = match expression.shape() {
            Shape::Constant(Scalar::Real(value)) => {
                return match Fraction::from(value.clone()) {
                    Fraction::Short(above, below) => Self::Constant(above, below),
                    Fraction::Long(_) => Self::Unknown,
                };
            }
            Shape::Apply(operator, operands) if expression.ty() == Type::Real => {
                (*operator, operands)
            }
            _ => return Self::Whole(Code::new(expression, packing)),
        };
        let chooses = matches!(operator, Operator::IfThenElse | Operator::Select);
        let mut parts = Vec::with_capacity(operands.len());
        for operand in &operands[usize::from(chooses)..] {
            parts.push(Self::new(operand, packing));
        }
        match operator {
            Operator::IfThenElse => parts.swap(0, 1),
            Operator::Negate => parts.push(Self::Constant(-1, 1)),
            _ => {}
        }
        match operator {
            _ if chooses => Self::Select(Code::new(&operands[0], packing), parts.into()),
            Operator::Negate => Self::Fold(Operator::Multiply, parts.into()),
            _ => Self::Fold(operator, parts.into()),
        }
    }
}
