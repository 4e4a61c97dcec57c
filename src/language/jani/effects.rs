//! What a set of assignments does: arrays, indices that order them, and transient values.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::automata::AssignmentText;
use super::document::Document;
use super::state::{StateSpace, transient};
use crate::Result;
use crate::expression::{Expr, Operator, Shape, Type, VariableId};
use crate::language::bind::{Binder, Denotation, Site};
use crate::language::source::Offset;

/// An assignment to one variable. One to `a[i]` is a write to each element, under a condition.
#[derive(Clone)]
pub(super) struct Write {
    pub(super) index: i64,
    pub(super) variable: VariableId,
    ty: Type,
    condition: Expr,
    value: Expr,
    at: Offset,
}

impl Write {
    pub(super) fn is_certain(&self) -> bool {
        self.condition.as_constant().is_some()
    }
}

/// The new value of each variable that is assigned, in terms of the state before.
pub(super) type Effect = BTreeMap<VariableId, Expr>;

/// Appends the writes of `assignments`.
pub(super) fn writes(
    assignments: &[AssignmentText],
    binder: &mut Binder,
    out: &mut Vec<Write>,
) -> Result<()> {
    for text in assignments {
        let mut pending = vec![(
            binder.run(&text.target)?.meaning,
            binder.run(&text.value)?.meaning,
        )];
        let site = text.value.site();
        while let Some((target, value)) = pending.pop() {
            binder.spend(1, site)?;
            match (&target, &value) {
                (Denotation::Array(targets), Denotation::Array(values))
                    if targets.len() == values.len() =>
                {
                    pending.extend(targets.iter().cloned().zip(values.iter().cloned()));
                }
                (Denotation::Array(_), Denotation::Array(_)) => {
                    return Err(site
                        .source
                        .unsupported(site.at, "changing the length of an array"));
                }
                (Denotation::State(target), _) => {
                    let value = site.expression(&site.operand(value), target.ty())?;
                    let value = value
                        .widened(target.ty())
                        .map_err(|cause| site.error(cause))?;
                    scatter(text, target, Expr::boolean(true), &value, binder, out)?;
                }
                _ => return Err(site.error("expected an array")),
            }
        }
    }
    Ok(())
}

/// Writes `value` to each variable that `target` may be.
fn scatter(
    text: &AssignmentText,
    target: &Expr,
    condition: Expr,
    value: &Expr,
    binder: &mut Binder,
    out: &mut Vec<Write>,
) -> Result<()> {
    let site = text.target.site();
    binder.spend(8, site)?;
    match target.shape() {
        Shape::Variable(variable) => out.push(Write {
            index: text.index,
            variable: *variable,
            ty: target.ty(),
            condition,
            value: value.clone(),
            at: site.at,
        }),
        Shape::Apply(Operator::Select, operands) => {
            let (index, elements) = (&operands[0], &operands[1..]);
            for (element, position) in elements.iter().zip(0..) {
                // The first test is a selection, which fails if the index is out of range.
                let chosen = if position == 0 {
                    let first = (0..elements.len()).map(|other| Expr::boolean(other == 0));
                    site.apply(
                        Operator::Select,
                        [index.clone()].into_iter().chain(first).collect(),
                    )?
                } else {
                    site.apply(
                        Operator::Equal,
                        vec![index.clone(), Expr::integer(position)],
                    )?
                };
                let condition = site.apply(Operator::And, vec![condition.clone(), chosen])?;
                scatter(text, element, condition, value, binder, out)?;
            }
        }
        _ => return Err(site.error("expected a variable, or an element of one")),
    }
    Ok(())
}

impl StateSpace {
    /// Carries out `writes`. Those of one index are simultaneous, and see those of lower ones.
    pub(super) fn effect(
        &self,
        document: &Document,
        writes: &[&Write],
        binder: &mut Binder,
    ) -> Result<Effect> {
        let mut effect = Effect::new();
        let sorted = writes.iter().sorted_by_key(|write| write.index);
        for (_, level) in &sorted.chunk_by(|write| write.index) {
            let mut changed = BTreeMap::<VariableId, (Expr, bool)>::new();
            for write in level {
                let (site, variable) = (document.site(write.at), write.variable);
                let current = |variable| {
                    let in_state = || Some(self.in_state[transient(variable)?].clone());
                    effect.get(&variable).cloned().or_else(in_state)
                };
                let value = binder.substitute(&write.value, site, current)?;
                let condition = binder.substitute(&write.condition, site, current)?;
                let certain = condition.as_constant().is_some_and(|value| value.is_true());
                let otherwise = match (
                    changed.get(&variable),
                    effect.get(&variable),
                    transient(variable),
                ) {
                    (Some((_, true)), ..) if certain => {
                        return Err(site.error("this variable is assigned twice at once"));
                    }
                    (Some((earlier, _)), ..) | (_, Some(earlier), _) => earlier.clone(),
                    (_, _, Some(position)) => self.defaults[position].clone(),
                    _ => Expr::variable(variable, write.ty),
                };
                let value = site.apply(Operator::IfThenElse, vec![condition, value, otherwise])?;
                binder.spend(value.size() as usize, site)?;
                changed.insert(variable, (value, certain));
            }
            effect.extend(
                changed
                    .into_iter()
                    .map(|(variable, (value, _))| (variable, value)),
            );
        }
        Ok(effect)
    }

    /// Finds the value of each transient variable in a state, from what the locations give it.
    pub(super) fn read_locations(
        &mut self,
        document: &Document,
        binder: &mut Binder,
    ) -> Result<()> {
        let mut given = BTreeMap::<usize, (usize, Site<'_>, Vec<Expr>)>::new();
        for element in 0..self.elements.len() {
            self.enter(document, element, binder);
            let locations = &document.automaton(element).locations;
            for (location, assignments) in locations.iter().enumerate() {
                let mut all = Vec::new();
                writes(assignments, binder, &mut all)?;
                let Some(site) = all.first().map(|first| document.site(first.at)) else {
                    continue;
                };
                for write in &all {
                    binder.spend(write.value.size() as usize, site)?;
                    let reads = write.value.variables().pop().and_then(transient).is_some();
                    if reads || transient(write.variable).is_none() {
                        let cause =
                            "a location can only set transient variables, and not from others";
                        return Err(document.source.error(write.at, cause));
                    }
                }
                for (variable, value) in self.effect(document, &all.iter().collect_vec(), binder)? {
                    let position = transient(variable).unwrap_or(0);
                    let (owner, _, values) =
                        given.entry(position).or_insert((element, site, Vec::new()));
                    if *owner != element {
                        let feature = "a transient variable that the locations of two automata set";
                        return Err(document.source.unsupported(site.at, feature));
                    }
                    binder.spend(locations.len() - values.len(), site)?;
                    values.resize(locations.len(), self.defaults[position].clone());
                    values[location] = value;
                }
            }
        }
        for (position, (element, site, mut values)) in given {
            let location = self.elements[element].location;
            values.insert(
                0,
                location.map_or(Expr::integer(0), |of| Expr::variable(of, Type::Int)),
            );
            self.in_state[position] = site.apply(Operator::Select, values)?;
        }
        Ok(())
    }
}
