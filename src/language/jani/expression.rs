//! JANI's expressions, into postfix code.

use num_rational::BigRational;

use super::json::Json;
use super::query::Accumulations;
use crate::Result;
use crate::expression::{Expr, Operator, Scalar};
use crate::language::code::{Derived, Instruction, Postfix, PostfixBuilder, number};
use crate::language::source::{Offset, quoted};

/// The most array constructors, or rewards, inside one another.
const MAX_NESTING: usize = 16;
/// Euler's number, to many more digits than a power of it needs.
const EULER: &str = "2.718281828459045235360287471352662497757247";

/// An instruction, and the values that give its operands.
pub(super) type WithOperands<'a> = (Instruction, Vec<Json<'a>>);

enum Chore<'a> {
    Read(Json<'a>),
    Emit(Instruction, Offset),
}

impl<'a> Json<'a> {
    /// An expression of a model.
    pub(super) fn expression(self) -> Result<Postfix> {
        self.code(None, 0)
    }

    /// A property, if there are `measures` to add its rewards to.
    pub(super) fn code(
        self,
        mut measures: Option<&mut Accumulations>,
        depth: usize,
    ) -> Result<Postfix> {
        if depth > MAX_NESTING {
            let cause = format!("this is nested more than {MAX_NESTING} deep, which is the limit");
            return Err(self.error(cause));
        }
        let (mut code, mut tasks) = (PostfixBuilder::default(), vec![Chore::Read(self)]);
        while let Some(task) = tasks.pop() {
            match task {
                Chore::Emit(instruction, at) => code.push(instruction, at),
                Chore::Read(value) if !value.is_object() => code.push(value.leaf()?, value.at()),
                Chore::Read(value) => {
                    let (instruction, operands) = value.parts(measures.as_deref_mut(), depth)?;
                    let exponential = value.get("op").is_some_and(|op| op.raw() == "\"exp\"");
                    if exponential && !operands.is_empty() {
                        code.push(rounded(number(EULER).ok()), value.at());
                    }
                    tasks.push(Chore::Emit(instruction, value.at()));
                    tasks.extend(operands.into_iter().rev().map(Chore::Read));
                }
            }
        }
        Ok(code.finish(self.source(), self.at()))
    }

    fn leaf(self) -> Result<Instruction> {
        match self.raw() {
            word @ ("true" | "false") => Ok(Instruction::Literal(Expr::boolean(word == "true"))),
            _ if self.is_string() => Ok(Instruction::Name(self.mention()?.name)),
            raw if raw.starts_with(['[', 'n']) => Err(self.error("expected an expression")),
            raw => Instruction::number(self.source(), self.at(), raw),
        }
    }

    /// `instruction` over the members with these `names`, which are all that there are.
    pub(super) fn over(self, instruction: Instruction, names: &[&str]) -> Result<WithOperands<'a>> {
        self.only(&[&["op"], names].concat())?;
        let operands = names.iter().map(|name| self.need(name));
        Ok((instruction, operands.collect::<Result<_>>()?))
    }

    fn parts(self, measures: Option<&mut Accumulations>, depth: usize) -> Result<WithOperands<'a>> {
        use Operator::*;
        if let Some(name) = self.get("constant") {
            let value = match &*name.string()? {
                "e" => std::f64::consts::E,
                "π" => std::f64::consts::PI,
                _ => return Err(name.error("expected `e` or `π`")),
            };
            return Ok((
                rounded(BigRational::from_float(value).map(Scalar::Real)),
                Vec::new(),
            ));
        }
        if self.get("distribution").is_some() {
            return lacking("sampling from a distribution");
        }
        let unary = |instruction| self.over(instruction, &["exp"]);
        let binary = |instruction| self.over(instruction, &["left", "right"]);
        let name = self.need("op")?.string()?;
        binary(Instruction::Apply(
            match &*name {
                "∧" => And,
                "∨" => Or,
                "⇒" => Implies,
                "=" => Equal,
                "≠" => NotEqual,
                "<" => Less,
                "≤" => LessOrEqual,
                ">" => Greater,
                "≥" => GreaterOrEqual,
                "+" => Add,
                // Storm writes a negation as a minus with one operand.
                "-" if self.get("exp").is_some() => return unary(Instruction::Apply(Negate, 1)),
                "-" => Subtract,
                "*" => Multiply,
                "/" => Divide,
                "min" => Min,
                "max" => Max,
                "log" => Log,
                "%" => return binary(Instruction::Derived(Derived::Remainder)),
                "pow" => return binary(Instruction::Derived(Derived::Power)),
                "exp" => return unary(Instruction::Apply(Power, 2)),
                "¬" => return unary(Instruction::Apply(Not, 1)),
                "floor" => return unary(Instruction::Apply(Floor, 1)),
                "ceil" => return unary(Instruction::Apply(Ceil, 1)),
                "abs" => return unary(Instruction::Derived(Derived::Absolute)),
                "sgn" => return unary(Instruction::Derived(Derived::Sign)),
                "trc" => return unary(Instruction::Derived(Derived::Truncate)),
                "ite" => return self.over(Instruction::Cases(3), &["if", "then", "else"]),
                "aa" => return self.over(Instruction::Index, &["exp", "index"]),
                "av" | "ac" | "call" => return self.compound(&name, depth),
                _ => match measures {
                    Some(measures) => return self.query(&name, measures, depth),
                    None => return lacking(format!("the operator {} in a model", quoted(&name))),
                },
            },
            2,
        ))
    }

    fn compound(self, name: &str, depth: usize) -> Result<WithOperands<'a>> {
        if name == "ac" {
            self.only(&["op", "var", "length", "exp"])?;
            let element = self.need("exp")?.code(None, depth + 1)?;
            let instruction =
                Instruction::Generate(self.need("var")?.mention()?.name, element.into());
            return Ok((instruction, vec![self.need("length")?]));
        }
        if name == "av" {
            let elements = self.only(&["op", "elements"])?.each("elements", Ok)?;
            return Ok((Instruction::Array(elements.len()), elements));
        }
        let arguments = self.only(&["op", "function", "args"])?.each("args", Ok)?;
        let function = self.need("function")?.mention()?.name;
        Ok((Instruction::Call(function, arguments.len()), arguments))
    }
}

pub(super) fn lacking<'a>(feature: impl Into<String>) -> Result<WithOperands<'a>> {
    Ok((Instruction::Lacking(feature.into()), Vec::new()))
}

/// Stands for an irrational constant.
fn rounded(value: Option<Scalar>) -> Instruction {
    let value = value.expect("the constants of mathematics are finite");
    Instruction::Literal(Expr::constant(value).inexact_if(true))
}
