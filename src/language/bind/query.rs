//! The operators that ask the chain: `P`, `S`, `R`, `E`, `A` and filters.

use num_rational::BigRational;
use num_traits::{One, Signed};

use super::path::step_count;
use super::value::Bulk;
use super::{Binder, Denotation, Placed, Site};
use crate::expression::{Operator, Scalar, Type};
use crate::language::code::{Horizon, Instruction, RewardChoice, StepBounds, Temporal};
use crate::model::RewardId;
use crate::property::{Accumulation, Form, Path, Reduction};
use crate::{Error, Location, Result};

/// Why the reward structure of a JANI property was left empty.
#[derive(Clone)]
pub(in crate::language) enum Unusable {
    Open(Vec<String>),
    Lacking(Location, String),
}

impl Binder {
    pub(super) fn query(
        &mut self,
        instruction: &Instruction,
        operands: &[Placed],
        site: Site<'_>,
    ) -> Result<Denotation> {
        let mut bulk = Bulk::default();
        let (form, ty) = match instruction {
            Instruction::Probability { .. } => {
                let path = self.path(&operands[0], &mut bulk, site)?;
                let given = operands
                    .get(1)
                    .map(|given| self.path(given, &mut bulk, site));
                let given = given.transpose()?;
                (Form::Probability { path, given }, Type::Real)
            }
            Instruction::Exists => {
                let path = self.path(&operands[0], &mut bulk, site)?;
                (Form::Exists(path), Type::Bool)
            }
            Instruction::Time => (
                Form::Time(self.co_safe(&operands[0], &mut bulk, site)?),
                Type::Real,
            ),
            Instruction::ForAll => {
                let mut path = self.path(&operands[0], &mut bulk, site)?;
                path.formula = path.formula.negated();
                let escapes = site.term(Form::Exists(path), Type::Bool, bulk)?;
                return self.apply(Operator::Not, vec![site.operand(escapes)], site);
            }
            Instruction::Reward(structure, horizon) => {
                let form = self.reward(structure, *horizon, operands, &mut bulk, site)?;
                (form, Type::Real)
            }
            Instruction::Threshold { order, probability } => {
                let bound = site.constant(&operands[0], Type::Real)?.to_rational();
                if *probability && (bound.is_negative() || bound > BigRational::one()) {
                    let cause = format!("expected a probability, but this is {bound}");
                    return Err(site.source.error(operands[0].at, cause));
                }
                return self.apply(*order, operands.iter().rev().cloned().collect(), site);
            }
            Instruction::Filter { reduction, .. } => filter(*reduction, operands, &mut bulk, site)?,
            _ => (
                Form::LongRun(site.condition(&operands[0], &mut bulk)?),
                Type::Real,
            ),
        };
        site.term(form, ty, bulk)
    }

    fn reward(
        &mut self,
        structure: &RewardChoice,
        horizon: Horizon,
        operands: &[Placed],
        bulk: &mut Bulk,
        site: Site<'_>,
    ) -> Result<Form> {
        // JANI has one operator for the long-run average of a Boolean and of a number.
        if let (RewardChoice::Made(_), Horizon::LongRun) = (structure, horizon)
            && site.whole(&operands[0])?.0.ty == Type::Bool
        {
            return site.condition(&operands[0], bulk).map(Form::LongRun);
        }
        let position = self.structure(structure, operands, site)?;
        let last = || &operands[operands.len() - 1];
        let accumulation = match horizon {
            Horizon::Until => Accumulation::Until(self.co_safe(last(), bulk, site)?),
            Horizon::Reach => {
                site.condition(last(), &mut Bulk::default())?;
                let target = &operands[operands.len() - 1..];
                let eventually =
                    self.temporal(Temporal::Eventually, StepBounds::ALL, target, site)?;
                Accumulation::Until(self.path(&site.operand(eventually), bulk, site)?)
            }
            Horizon::Cumulative => Accumulation::Cumulative(step_count(last(), site)?.into()),
            Horizon::Instantaneous => Accumulation::Instantaneous(step_count(last(), site)?.into()),
            Horizon::Total => Accumulation::Total,
            Horizon::LongRun => Accumulation::LongRun,
        };
        Ok(Form::Reward(RewardId(position as u32), accumulation))
    }

    fn co_safe(&mut self, operand: &Placed, bulk: &mut Bulk, site: Site<'_>) -> Result<Path> {
        let cause = "expected a co-safe formula: once negations are moved inwards, `G`, `W` and \
                     `R` must have step bounds";
        let path = Some(self.formula(operand, false, bulk, site)?).filter(Path::is_co_safe);
        path.ok_or_else(|| site.source.error(operand.at, cause))
    }

    fn structure(
        &self,
        which: &RewardChoice,
        operands: &[Placed],
        site: Site<'_>,
    ) -> Result<usize> {
        let names = &self.surroundings.rewards;
        let position = match which {
            RewardChoice::Made(position) => {
                site.expression(&operands[0], Type::Real)?;
                *position
            }
            _ if names.is_empty() => return Err(site.error("there is no reward structure")),
            RewardChoice::First => 0,
            RewardChoice::Named(name) => {
                let position = names
                    .iter()
                    .position(|other| other.as_deref() == Some(name));
                let known = names.iter().filter_map(Option::as_deref);
                position.ok_or_else(|| {
                    site.source
                        .unknown(site.at, "reward structure", name, known)
                })?
            }
            RewardChoice::Numbered => match site.constant(&operands[0], Type::Int)? {
                Scalar::Int(number) if (1..=names.len() as i64).contains(&number) => {
                    number as usize - 1
                }
                other => {
                    let count = names.len();
                    let cause = format!("the reward structures are 1 to {count}, not {other}");
                    return Err(site.source.error(operands[0].at, cause));
                }
            },
        };
        match self.surroundings.unusable.get(&position).cloned() {
            Some(Unusable::Open(names)) => Err(Error::MissingConstants { names }),
            Some(Unusable::Lacking(place, feature)) => Err(Error::unsupported(place, feature)),
            None => Ok(position),
        }
    }
}

fn filter(
    reduction: Reduction,
    operands: &[Placed],
    bulk: &mut Bulk,
    site: Site<'_>,
) -> Result<(Form, Type)> {
    use Reduction::*;
    let value = site.part(&operands[0], bulk)?;
    let states = operands.get(1).map(|states| site.condition(states, bulk));
    let states = states.transpose()?;
    let ty = match (reduction, value.ty) {
        (First | State | Values, ty) => ty,
        (ForAll | Exists, Type::Bool) => Type::Bool,
        (Count, Type::Bool) => Type::Int,
        (ForAll | Exists | Count, _) => return Err(site.mismatch(Type::Bool, &operands[0])),
        (_, Type::Bool) => return Err(site.mismatch("a number", &operands[0])),
        (ArgMin | ArgMax, _) => Type::Bool,
        (Average, _) => Type::Real,
        (Min | Max | Sum | Range, ty) => ty,
    };
    let form = Form::Filter {
        reduction,
        value,
        states,
    };
    Ok((form, ty))
}
