//! Recognises the formulas whose step bounds can be swept.
//!
//! These are a condition or one `U` of two conditions, with any step bounds, under any number of
//! `!`, `X` and `U=k`. `F`, `G`, `W` and `R` are such a `U`.

use std::rc::Rc;

use super::logic::Meaning;
use super::set::ChainSet;
use crate::ltl::{Formula, Steps};
use crate::{Error, Result};

/// Some steps in which the same states move.
#[derive(Clone)]
pub(super) struct Stage {
    pub(super) steps: u64,
    /// The states whose value is the average of their successors'.
    pub(super) moving: Rc<ChainSet>,
    /// The other states have the value 1 if they are in this set, and 0 if not.
    pub(super) goal: Option<Rc<ChainSet>>,
    /// Whether it is the other way round.
    pub(super) is_negated: bool,
}

impl Stage {
    /// Steps that every state of `moving` takes, and after which nothing is left in the others.
    pub(super) fn plain(steps: u64, moving: Rc<ChainSet>) -> Self {
        Self {
            steps,
            moving,
            goal: None,
            is_negated: false,
        }
    }
}

/// A formula as stages that start from the values of an ending.
#[derive(Clone)]
pub(super) struct Schedule {
    /// The ending is `goal`, or `hold U goal` if this is given.
    pub(super) hold: Option<Rc<ChainSet>>,
    pub(super) goal: Rc<ChainSet>,
    /// Whether the ending is negated. It turns round each stage's own flag too.
    pub(super) is_negated: bool,
    /// The last in time comes first.
    stages: Vec<Stage>,
}

impl Schedule {
    /// The schedule of `formula`, if it has one with a step in it.
    pub(super) fn of_formula(
        formula: &Formula,
        all: ChainSet,
        atoms: &[Rc<ChainSet>],
    ) -> Result<Option<Self>> {
        let atoms: Vec<_> = atoms.iter().cloned().map(Self::now).collect();
        let found = Meaning::of(formula, &Self::now(Rc::new(all)), &atoms)?;
        Ok(found.filter(|schedule| !schedule.stages.is_empty()))
    }

    fn now(goal: Rc<ChainSet>) -> Option<Self> {
        Some(Self {
            hold: None,
            goal,
            is_negated: false,
            stages: Vec::new(),
        })
    }

    /// Negates each value where it arises, so nothing is ever subtracted.
    pub(super) fn negated(self) -> Self {
        Self {
            is_negated: !self.is_negated,
            ..self
        }
    }

    /// The last in time comes first.
    pub(super) fn stages(&self) -> Vec<Stage> {
        let stage = |stage: &Stage| Stage {
            is_negated: stage.is_negated != self.is_negated,
            ..stage.clone()
        };
        self.stages.iter().map(stage).collect()
    }

    /// For `a U<=k b` or its negation: the same without the bound, and the event that `a U b`
    /// holds but takes more than `k` steps.
    pub(super) fn without_bound(&self) -> Option<[Self; 2]> {
        let [
            Stage {
                steps,
                moving,
                goal: Some(_),
                ..
            },
        ] = &self.stages[..]
        else {
            return None;
        };
        let until = |is_negated, stages| Self {
            hold: Some(moving.clone()),
            goal: self.goal.clone(),
            is_negated,
            stages,
        };
        let waiting = Stage::plain(steps + 1, moving.clone());
        Some([
            until(self.is_negated, Vec::new()),
            until(false, vec![waiting]),
        ])
    }

    /// The states that satisfy it, if it reads only the first.
    fn condition(&self) -> Result<Option<Rc<ChainSet>>> {
        Ok(
            match (
                self.hold.is_none() && self.stages.is_empty(),
                self.is_negated,
            ) {
                (false, _) => None,
                (true, false) => Some(self.goal.clone()),
                (true, true) => Some(Rc::new(self.goal.complement()?)),
            },
        )
    }

    /// Puts steps before all others.
    fn precede(&mut self, steps: u32, moving: Rc<ChainSet>, goal: Option<Rc<ChainSet>>) {
        let stage = Stage {
            goal,
            is_negated: self.is_negated,
            ..Stage::plain(steps.into(), moving)
        };
        match self.stages.last_mut() {
            _ if steps == 0 => {}
            Some(last)
                if Rc::ptr_eq(&last.moving, &stage.moving)
                    && last.goal.is_none()
                    && last.is_negated == stage.is_negated =>
            {
                last.steps += stage.steps;
            }
            _ => self.stages.push(stage),
        }
    }
}

fn condition(schedule: &Option<Schedule>) -> Result<Option<Rc<ChainSet>>> {
    schedule.as_ref().map_or(Ok(None), Schedule::condition)
}

impl Meaning for Option<Schedule> {
    type Error = Error;

    fn not(self) -> Result<Self> {
        Ok(self.map(Schedule::negated))
    }

    fn and(self, other: Self) -> Result<Self> {
        let Some((left, right)) = condition(&self)?.zip(condition(&other)?) else {
            return Ok(None);
        };
        let mut both = left.copy()?;
        both.keep(&right);
        Ok(Schedule::now(Rc::new(both)))
    }

    fn until(self, mut later: Self, steps: Steps) -> Result<Self> {
        let Some(hold) = condition(&self)? else {
            return Ok(None);
        };
        if steps.first < steps.last {
            later = condition(&later)?.and_then(Schedule::now);
        }
        let Some(mut schedule) = later else {
            return Ok(None);
        };
        if !steps.is_bounded() {
            schedule.hold = Some(hold.clone());
        } else if steps.first < steps.last {
            let (mut waiting, goal) = (hold.copy()?, schedule.goal.clone());
            waiting.remove(&goal);
            schedule.precede(steps.last - steps.first, Rc::new(waiting), Some(goal));
        }
        schedule.precede(steps.first, hold, None);
        Ok(Some(schedule))
    }
}
