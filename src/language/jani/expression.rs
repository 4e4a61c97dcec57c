//! JANI's expressions and properties, into postfix code.

use num_rational::BigRational;

use super::json::Json;
use crate::Result;
use crate::expression::{Expr, Operator, Scalar};
use crate::language::code::{
    Code, CodeBuilder, Derived, Endpoint, Horizon, Instruction, Structure, Temporal, Window, number,
};
use crate::language::source::{Offset, quoted};
use crate::property::Reduction;

/// The most array constructors, or rewards, inside one another.
const MAX_NESTING: usize = 16;
/// Euler's number, to many more digits than a power of it needs.
const EULER: &str = "2.718281828459045235360287471352662497757247";

/// An expression whose value a property accumulates, and when it does.
pub(super) struct Measure {
    pub(super) value: Code,
    pub(super) in_state: bool,
    pub(super) on_exit: bool,
    /// `None` leaves it open: a step then earns the value if that is 0 unless an edge sets it.
    pub(super) on_step: Option<bool>,
}

/// What reading a property needs and leaves.
pub(super) struct Measures {
    pub(super) continuous_time: bool,
    pub(super) all: Vec<Measure>,
}

/// An instruction, and the values that give its operands.
type Parts<'a> = (Instruction, Vec<Json<'a>>);

enum Task<'a> {
    Read(Json<'a>),
    Emit(Instruction, Offset),
}

impl<'a> Json<'a> {
    /// An expression of a model.
    pub(super) fn expression(self) -> Result<Code> {
        self.code(None, 0)
    }

    /// A property, if there are `measures` to add its rewards to.
    pub(super) fn code(self, mut measures: Option<&mut Measures>, depth: usize) -> Result<Code> {
        if depth > MAX_NESTING {
            let cause = format!("this is nested more than {MAX_NESTING} deep, which is the limit");
            return Err(self.error(cause));
        }
        let (mut code, mut tasks) = (CodeBuilder::default(), vec![Task::Read(self)]);
        while let Some(task) = tasks.pop() {
            match task {
                Task::Emit(instruction, at) => code.push(instruction, at),
                Task::Read(value) if !value.is_object() => code.push(value.leaf()?, value.at()),
                Task::Read(value) => {
                    let (instruction, operands) = value.parts(measures.as_deref_mut(), depth)?;
                    let exponential = value.get("op").is_some_and(|op| op.raw() == "\"exp\"");
                    if exponential && !operands.is_empty() {
                        code.push(rounded(number(EULER).ok()), value.at());
                    }
                    tasks.push(Task::Emit(instruction, value.at()));
                    tasks.extend(operands.into_iter().rev().map(Task::Read));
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
    fn over(self, instruction: Instruction, names: &[&str]) -> Result<Parts<'a>> {
        self.only(&[&["op"], names].concat())?;
        let operands = names.iter().map(|name| self.need(name));
        Ok((instruction, operands.collect::<Result<_>>()?))
    }

    fn parts(self, measures: Option<&mut Measures>, depth: usize) -> Result<Parts<'a>> {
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

    fn compound(self, name: &str, depth: usize) -> Result<Parts<'a>> {
        if name == "ac" {
            self.only(&["op", "var", "length", "exp"])?;
            let element = self.need("exp")?.code(None, depth + 1)?;
            let instruction = Instruction::Generate(self.need("var")?.mention()?.name, element);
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

    fn query(self, name: &str, measures: &mut Measures, depth: usize) -> Result<Parts<'a>> {
        let unary = |instruction| self.over(instruction, &["exp"]);
        let temporal = |operator, sides| self.temporal(operator, sides, measures.continuous_time);
        match name {
            "initial" => self.over(Instruction::Quoted("init".into()), &[]),
            "deadlock" => self.over(Instruction::Quoted("deadlock".into()), &[]),
            "Pmin" | "Pmax" => unary(Instruction::Probability { given: false }),
            "∀" => unary(Instruction::ForAll),
            "∃" => unary(Instruction::Exists),
            "X" => unary(Instruction::Temporal(Temporal::Next, Window::ALL)),
            "F" => temporal(Temporal::Eventually, &["exp"][..]),
            "G" => temporal(Temporal::Always, &["exp"]),
            "U" => temporal(Temporal::Until, &["left", "right"]),
            "W" => temporal(Temporal::WeakUntil, &["left", "right"]),
            "R" => temporal(Temporal::Release, &["left", "right"]),
            "Emin" | "Emax" => self.expectation(measures, depth),
            "Smin" | "Smax" => {
                self.only(&["op", "exp", "accumulate"])?;
                self.reward(Horizon::LongRun, None, measures, depth)
            }
            "filter" => self.filter(),
            _ => lacking(format!("the operator {}", quoted(name))),
        }
    }

    fn filter(self) -> Result<Parts<'a>> {
        let function = self.only(&["op", "fun", "values", "states"])?.need("fun")?;
        let reduction = match &*function.string()? {
            "min" => Reduction::Min,
            "max" => Reduction::Max,
            "sum" => Reduction::Sum,
            "avg" => Reduction::Average,
            "count" => Reduction::Count,
            "∀" => Reduction::ForAll,
            "∃" => Reduction::Exists,
            "argmin" => Reduction::ArgMin,
            "argmax" => Reduction::ArgMax,
            "values" => Reduction::Values,
            other => return Err(function.error(format!("there is no filter {}", quoted(other)))),
        };
        let restricted = true;
        let operands = vec![self.need("values")?, self.need("states")?];
        Ok((
            Instruction::Filter {
                reduction,
                restricted,
            },
            operands,
        ))
    }

    fn temporal(self, operator: Temporal, sides: &[&str], continuous: bool) -> Result<Parts<'a>> {
        self.only(
            &[
                &["op", "step-bounds", "time-bounds", "reward-bounds"],
                sides,
            ]
            .concat(),
        )?;
        let mut operands = sides
            .iter()
            .map(|side| self.need(side))
            .collect::<Result<Vec<_>>>()?;
        if !self.each("reward-bounds", Ok)?.is_empty() {
            return lacking("a reward bound");
        }
        let bounds = match (self.get("step-bounds"), self.get("time-bounds")) {
            (Some(_), _) if continuous => return lacking("a step bound on a CTMC"),
            (Some(_), Some(_)) => return lacking("a bound on both steps and time"),
            (Some(bounds), None) | (None, Some(bounds)) => bounds,
            (None, None) => return Ok((Instruction::Temporal(operator, Window::ALL), operands)),
        };
        bounds.only(&["lower", "lower-exclusive", "upper", "upper-exclusive"])?;
        let mut end = |name, exclusive| {
            let Some(bound) = bounds.get(name) else {
                return Ok(None);
            };
            operands.insert(operands.len() - 1, bound);
            bounds.flag(exclusive).map(|exclusive| match exclusive {
                true => Some(Endpoint::Excluded),
                false => Some(Endpoint::Included),
            })
        };
        let window = Window::Between(
            end("lower", "lower-exclusive")?,
            end("upper", "upper-exclusive")?,
        );
        Ok((Instruction::Temporal(operator, window), operands))
    }

    fn expectation(self, measures: &mut Measures, depth: usize) -> Result<Parts<'a>> {
        let ends = ["reach", "step-instant", "time-instant", "reward-instants"];
        self.only(&[&["op", "exp", "accumulate"][..], &ends].concat())?;
        let accumulates = !self.each("accumulate", Ok)?.is_empty();
        let (horizon, end) = match ends.map(|end| self.get(end)) {
            [_, _, _, Some(_)] => return lacking("a reward instant"),
            [_, Some(_), _, _] if measures.continuous_time => {
                return lacking("a step bound on a CTMC");
            }
            [None, Some(instant), None, _] | [None, None, Some(instant), _] => match accumulates {
                true => (Horizon::Cumulative, Some(instant)),
                false => (Horizon::Instantaneous, Some(instant)),
            },
            [_, None, None, _] if !accumulates => {
                return lacking("an expectation that accumulates nothing");
            }
            [Some(target), None, None, _] => (Horizon::Reach, Some(target)),
            [None, None, None, _] => (Horizon::Total, None),
            _ => return lacking("an expectation with several ends"),
        };
        self.reward(horizon, end, measures, depth)
    }

    /// Adds the measure of `exp`, and gives the operator that refers to it.
    fn reward(
        self,
        horizon: Horizon,
        end: Option<Self>,
        measures: &mut Measures,
        depth: usize,
    ) -> Result<Parts<'a>> {
        let exp = self.need("exp")?;
        let mut measure = Measure {
            value: exp.code(None, depth + 1)?,
            in_state: false,
            on_exit: false,
            on_step: Some(false),
        };
        let occasions = self.each("accumulate", Ok)?;
        for occasion in &occasions {
            match (&*occasion.string()?, measures.continuous_time) {
                ("steps", _) => measure.on_step = Some(true),
                ("time", true) | ("exit", false) => measure.in_state = true,
                ("exit", true) => measure.on_exit = true,
                ("time", false) => return lacking("accumulating time in a DTMC"),
                _ => return Err(occasion.error("expected `steps`, `time` or `exit`")),
            }
        }
        if occasions.is_empty() {
            measure.in_state = true;
            measure.on_step = (horizon != Horizon::LongRun).then_some(false);
        }
        let structure = Structure::Made(measures.all.len());
        measures.all.push(measure);
        Ok((
            Instruction::Reward(structure, horizon),
            [exp].into_iter().chain(end).collect(),
        ))
    }
}

fn lacking<'a>(feature: impl Into<String>) -> Result<Parts<'a>> {
    Ok((Instruction::Lacking(feature.into()), Vec::new()))
}

/// Stands for an irrational constant.
fn rounded(value: Option<Scalar>) -> Instruction {
    let value = value.expect("the constants of mathematics are finite");
    Instruction::Literal(Expr::constant(value).inexact_if(true))
}
