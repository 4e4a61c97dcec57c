//! Reward structures, one for each expression that a JANI property accumulates.

use rustc_hash::FxHashMap;

use super::document::Document;
use super::effects::Effect;
use super::query::Accumulated;
use super::state::{StateSpace, transient};
use crate::expression::{Expr, Operator, Type, VariableId};
use crate::language::bind::{Binder, Denotation, Locals, Unusable};
use crate::model::{Earned, RewardId, RewardItem, RewardStructure};
use crate::{Error, Result};

/// The structures so far, and what steps add to them.
#[derive(Default)]
pub(super) struct RewardPlan {
    pub(super) structures: Vec<RewardStructure>,
    /// By structure: its expression, and its value on a step that sets no transient variable.
    on_steps: FxHashMap<usize, [Expr; 2]>,
    /// The structures whose value on a step depends on each transient variable.
    readers: FxHashMap<VariableId, Vec<usize>>,
}

impl RewardPlan {
    pub(super) fn new(
        document: &Document,
        space: &StateSpace,
        binder: &mut Binder,
    ) -> Result<Self> {
        binder.locals = Locals::default();
        let mut earnings = Self::default();
        for (position, measure) in document.measures.iter().enumerate() {
            // A property that is not checked may lack constants, or use what is not supported.
            let (items, unusable) = match earnings.items(measure, space, binder) {
                Ok(items) => (items, None),
                Err(Error::MissingConstants { names }) => (Vec::new(), Some(Unusable::Open(names))),
                Err(Error::Unsupported { location, feature }) => {
                    (Vec::new(), Some(Unusable::Lacking(*location, feature)))
                }
                Err(other) => return Err(other),
            };
            binder
                .surroundings
                .unusable
                .extend(unusable.map(|why| (position, why)));
            let name = Some(match document.measure_names.get(position) {
                Some(name) => name.to_string(),
                None => format!("_reward_{}", position + 1),
            });
            earnings.structures.push(RewardStructure { name, items });
        }
        Ok(earnings)
    }

    /// What the next structure earns without regard to the assignments of a step.
    fn items(
        &mut self,
        measure: &Accumulated,
        space: &StateSpace,
        binder: &mut Binder,
    ) -> Result<Vec<RewardItem>> {
        let (site, position) = (measure.value.site(), self.structures.len());
        let value = match binder.run(&measure.value)?.meaning {
            Denotation::State(value) if value.ty() != Type::Bool => value,
            _ => return Ok(Vec::new()),
        };
        let in_state = space.resolved(&value, site, binder)?;
        let default = |variable| Some(space.defaults[transient(variable)?].clone());
        let plain = binder.substitute(&value, site, default)?;
        let on_step = measure.on_step.unwrap_or(is_zero(&plain));
        if on_step {
            for variable in value
                .variables()
                .into_iter()
                .filter(|&of| transient(of).is_some())
            {
                self.readers.entry(variable).or_default().push(position);
            }
            self.on_steps.insert(position, [value, plain.clone()]);
        }
        let parts = [
            (measure.in_state, Earned::InState, in_state.clone()),
            (measure.on_exit, Earned::OnExit, in_state),
            (on_step, Earned::OnExit, plain),
        ];
        let parts = parts
            .into_iter()
            .filter(|(counts, _, value)| *counts && !is_zero(value));
        let item = |(_, earned, value)| RewardItem {
            place: site.source.place(site.at),
            earned,
            guard: Expr::boolean(true),
            value,
        };
        Ok(parts.map(item).collect())
    }

    /// The structures that depend on any of these variables: sorted and distinct.
    pub(super) fn affected(&self, variables: impl Iterator<Item = VariableId>) -> Vec<usize> {
        let readers = variables.filter_map(|variable| self.readers.get(&variable));
        let mut all: Vec<_> = readers.flatten().copied().collect();
        all.sort_unstable();
        all.dedup();
        all
    }

    /// What a step with this `effect` earns beyond one that sets no transient variable.
    pub(super) fn of_step(
        &self,
        effect: &Effect,
        document: &Document,
        space: &StateSpace,
        binder: &mut Binder,
    ) -> Result<Vec<(RewardId, Expr)>> {
        let mut rewards = Vec::new();
        for position in self.affected(effect.keys().copied()) {
            let ([value, plain], site) = (
                &self.on_steps[&position],
                document.measures[position].value.site(),
            );
            let mut value = binder.substitute(value, site, |variable| {
                let default = &space.defaults[transient(variable)?];
                Some(effect.get(&variable).unwrap_or(default).clone())
            })?;
            if !is_zero(plain) {
                value = site.apply(Operator::Subtract, vec![value, plain.clone()])?;
            }
            rewards.push((RewardId(position as u32), value));
        }
        Ok(rewards)
    }
}

pub(super) fn is_zero(expression: &Expr) -> bool {
    let value = expression.as_constant();
    value.is_some_and(|value| num_traits::Zero::is_zero(&value.to_rational()))
}
