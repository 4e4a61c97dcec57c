//! The operators of JANI's properties, into postfix code.

use super::expression::{WithOperands, lacking};
use super::json::Json;
use crate::Result;
use crate::language::code::{
    Endpoint, Horizon, Instruction, Postfix, RewardChoice, StepBounds, Temporal,
};
use crate::language::source::quoted;
use crate::property::Reduction;

/// An expression whose value a property accumulates, and when it does.
pub(super) struct Accumulated {
    pub(super) value: Postfix,
    pub(super) in_state: bool,
    pub(super) on_exit: bool,
    /// `None` leaves it open: a step then earns the value if that is 0 unless an edge sets it.
    pub(super) on_step: Option<bool>,
}

/// What reading a property needs and leaves.
pub(super) struct Accumulations {
    pub(super) continuous_time: bool,
    pub(super) all: Vec<Accumulated>,
    /// The positions of those that a reward bound is about.
    pub(super) bounded: Vec<usize>,
}

impl<'a> Json<'a> {
    pub(super) fn query(
        self,
        name: &str,
        measures: &mut Accumulations,
        depth: usize,
    ) -> Result<WithOperands<'a>> {
        let unary = |instruction| self.over(instruction, &["exp"]);
        let mut temporal = |operator, sides| self.temporal(operator, sides, measures, depth);
        match name {
            "initial" => self.over(Instruction::Quoted("init".into()), &[]),
            "deadlock" => self.over(Instruction::Quoted("deadlock".into()), &[]),
            "Pmin" | "Pmax" => unary(Instruction::Probability { given: false }),
            "∀" => unary(Instruction::ForAll),
            "∃" => unary(Instruction::Exists),
            "X" => unary(Instruction::Temporal(Temporal::Next, StepBounds::ALL)),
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

    fn filter(self) -> Result<WithOperands<'a>> {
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

    fn temporal(
        self,
        operator: Temporal,
        sides: &[&str],
        measures: &mut Accumulations,
        depth: usize,
    ) -> Result<WithOperands<'a>> {
        let continuous = measures.continuous_time;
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
        let timed = self
            .get("step-bounds")
            .or(self.get("time-bounds"))
            .is_some();
        let is_until = matches!(operator, Temporal::Until | Temporal::Eventually);
        match self.each("reward-bounds", Ok)?[..] {
            [] => {}
            [bound] if is_until && !timed => return bound.budgeted(operands, measures, depth),
            _ => return lacking("a reward bound with other bounds, or not on `U` or `F`,"),
        }
        // This is how Storm writes `X`, which a CTMC has too.
        let is_one = |end| {
            self.get("step-bounds")
                .and_then(|of| of.get(end))
                .is_some_and(|of| of.raw() == "1")
        };
        if is_until
            && is_one("lower")
            && is_one("upper")
            && self.get("time-bounds").is_none()
            && operands[..operands.len() - 1]
                .iter()
                .all(|left| left.raw() == "true")
        {
            let steps = self.need("step-bounds")?;
            if !steps.flag("lower-exclusive")? && !steps.flag("upper-exclusive")? {
                let next = Instruction::Temporal(Temporal::Next, StepBounds::ALL);
                return Ok((next, operands.split_off(operands.len() - 1)));
            }
        }
        let bounds = match (self.get("step-bounds"), self.get("time-bounds")) {
            (Some(_), _) if continuous => return lacking("a step bound on a CTMC"),
            (Some(_), Some(_)) => return lacking("a bound on both steps and time"),
            (Some(bounds), None) | (None, Some(bounds)) => bounds,
            (None, None) => {
                return Ok((Instruction::Temporal(operator, StepBounds::ALL), operands));
            }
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
        let window = StepBounds::Between(
            end("lower", "lower-exclusive")?,
            end("upper", "upper-exclusive")?,
        );
        Ok((Instruction::Temporal(operator, window), operands))
    }

    /// The until over `sides` that has this reward bound.
    fn budgeted(
        self,
        sides: Vec<Self>,
        measures: &mut Accumulations,
        depth: usize,
    ) -> Result<WithOperands<'a>> {
        let bounds = self
            .only(&["exp", "accumulate", "bounds"])?
            .need("bounds")?;
        bounds.only(&["lower", "lower-exclusive", "upper", "upper-exclusive"])?;
        if bounds.get("lower").is_some() {
            return lacking("a lower bound on a reward");
        }
        if !matches!(self.each("accumulate", Json::string)?[..], [ref only] if only == "steps") {
            return lacking("a reward bound that accumulates more than `steps`");
        }
        let end = match bounds.flag("upper-exclusive")? {
            true => Endpoint::Excluded,
            false => Endpoint::Included,
        };
        let (position, has_left) = (measures.all.len(), sides.len() == 2);
        let exp = self.need("exp")?;
        measures.all.push(Accumulated {
            value: exp.code(None, depth + 1)?,
            in_state: false,
            on_exit: false,
            on_step: Some(true),
        });
        measures.bounded.push(position);
        let operands = [vec![exp, bounds.need("upper")?], sides].concat();
        Ok((
            Instruction::Budgeted {
                position,
                end,
                has_left,
            },
            operands,
        ))
    }

    fn expectation(self, measures: &mut Accumulations, depth: usize) -> Result<WithOperands<'a>> {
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
        measures: &mut Accumulations,
        depth: usize,
    ) -> Result<WithOperands<'a>> {
        let exp = self.need("exp")?;
        let mut measure = Accumulated {
            value: exp.code(None, depth + 1)?,
            in_state: false,
            on_exit: false,
            on_step: Some(false),
        };
        let occasions = self.each("accumulate", Ok)?;
        for occasion in &occasions {
            match (&*occasion.string()?, measures.continuous_time) {
                ("steps", _) => measure.on_step = Some(true),
                ("time", true) => measure.in_state = true,
                ("exit", _) => measure.on_exit = true,
                ("time", false) => return lacking("accumulating time in a DTMC"),
                _ => return Err(occasion.error("expected `steps`, `time` or `exit`")),
            }
        }
        if occasions.is_empty() {
            measure.in_state = true;
            measure.on_step = (horizon != Horizon::LongRun).then_some(false);
        }
        let structure = RewardChoice::Made(measures.all.len());
        measures.all.push(measure);
        Ok((
            Instruction::Reward(structure, horizon),
            [exp].into_iter().chain(end).collect(),
        ))
    }
}
