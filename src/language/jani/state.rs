//! The variables of a JANI model, with arrays flattened and locations as variables.
//!
//! A transient variable is no part of a state. It has a number all the same, from [`TRANSIENT`] on,
//! and is replaced in each expression by what it stands for there.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::document::{Declarations, Declared, Document};
use crate::Result;
use crate::expression::{Expr, Operator, Scalar, Type, Variable, VariableId};
use crate::language::bind::{Binder, Denotation, Locals, Renaming, Site};
use crate::language::code::{Instruction, Name, Postfix};
use crate::language::definitions::{Namespace, clash};
use crate::language::source::quoted;
use crate::model::Initial;

const TRANSIENT: u32 = 1 << 31;

/// A transient variable's position among those.
pub(super) fn transient(variable: VariableId) -> Option<usize> {
    variable
        .0
        .checked_sub(TRANSIENT)
        .map(|position| position as usize)
}

/// An automaton in the system.
pub(super) struct Participant {
    pub(super) variables: FxHashMap<Name, Denotation>,
    /// Unless it has only one location.
    pub(super) location: Option<VariableId>,
}

#[derive(Default)]
pub(super) struct StateSpace {
    pub(super) variables: Vec<Variable>,
    /// The values that each variable may start with; none stands for all.
    starts: Vec<Vec<i64>>,
    /// The initial value of each transient variable.
    pub(super) defaults: Vec<Expr>,
    /// The value of each transient variable in a state.
    pub(super) in_state: Vec<Expr>,
    pub(super) elements: Vec<Participant>,
}

impl Site<'_> {
    pub(super) fn apply(self, operator: Operator, operands: Vec<Expr>) -> Result<Expr> {
        Expr::apply(operator, operands).map_err(|cause| self.error(cause))
    }

    /// The condition that `variable` holds `value`.
    pub(super) fn holds(self, variable: VariableId, ty: Type, value: i64) -> Result<Expr> {
        let value = match ty {
            Type::Bool => Expr::boolean(value != 0),
            _ => Expr::integer(value),
        };
        self.apply(Operator::Equal, vec![Expr::variable(variable, ty), value])
    }
}

impl Binder {
    /// `expression` with variables replaced. The work is taken from the allowance.
    pub(super) fn substitute(
        &mut self,
        expression: &Expr,
        site: Site<'_>,
        value: impl Fn(VariableId) -> Option<Expr>,
    ) -> Result<Expr> {
        let result = expression
            .substituted(&value)
            .map_err(|cause| site.error(cause))?;
        self.spend(result.size().max(expression.size()) as usize, site)?;
        Ok(result)
    }
}

impl StateSpace {
    /// Declares all variables, and leaves the global ones in `binder`.
    pub(super) fn new(document: &Document, binder: &mut Binder) -> Result<Self> {
        let mut space = Self::default();
        let automata = document
            .elements
            .iter()
            .map(|&(of, _)| &document.automata[of]);
        let frames = automata.clone().map(|automaton| &automaton.frame);
        let mut uses = FxHashMap::<&str, usize>::default();
        for frame in frames.chain([&document.globals]) {
            for variable in &frame.variables {
                binder.spend(16, document.site(variable.mention.at))?;
                *uses.entry(&variable.mention.name).or_default() += 1;
            }
        }
        binder.variables = space.frame(document, &document.globals, &str::to_owned, binder)?;
        let copies = document
            .elements
            .iter()
            .counts_by(|&(automaton, _)| automaton);
        for (position, automaton) in automata.enumerate() {
            let owner = match copies[&document.elements[position].0] {
                1 => automaton.mention.name.to_string(),
                _ => format!("{}_{position}", automaton.mention.name),
            };
            let location = (automaton.locations.len() > 1).then(|| {
                let high = automaton.locations.len() as i64 - 1;
                let starts = automaton.starts.iter().map(|&start| start as i64).collect();
                space.push(format!("_loc_{owner}"), Type::Int, [0, high], starts)
            });
            let name = |name: &str| match uses[name] {
                1 => name.to_owned(),
                _ => format!("{owner}_{name}"),
            };
            let variables = space.frame(document, &automaton.frame, &name, binder)?;
            space.elements.push(Participant {
                variables,
                location,
            });
        }
        if let Some(name) = space
            .variables
            .iter()
            .map(|variable| &variable.name)
            .duplicates()
            .next()
        {
            let feature = format!("a second variable whose full name is {}", quoted(name));
            return Err(document.source.unsupported(0, feature));
        }
        space.in_state = space.defaults.clone();
        Ok(space)
    }

    fn push(
        &mut self,
        name: String,
        ty: Type,
        [low, high]: [i64; 2],
        starts: Vec<i64>,
    ) -> VariableId {
        self.variables.push(Variable {
            name,
            ty,
            low,
            high,
        });
        self.starts.push(starts);
        VariableId(self.variables.len() as u32 - 1)
    }

    fn frame(
        &mut self,
        document: &Document,
        frame: &Declarations,
        full_name: &dyn Fn(&str) -> String,
        binder: &mut Binder,
    ) -> Result<FxHashMap<Name, Denotation>> {
        let mut meanings = FxHashMap::default();
        for declared in &frame.variables {
            let name = &declared.mention.name;
            let meaning = self.declare(document, declared, full_name(name), binder)?;
            if meanings.insert(name.clone(), meaning).is_some()
                || document
                    .definitions
                    .get(&(Namespace::Plain, name.clone()))
                    .is_some()
            {
                return Err(clash(&document.source, &declared.mention));
            }
        }
        Ok(meanings)
    }

    fn declare(
        &mut self,
        document: &Document,
        of: &Declared,
        name: String,
        binder: &mut Binder,
    ) -> Result<Denotation> {
        let (site, ty) = (document.site(of.mention.at), of.sort.base);
        let unsupported = |feature| Err(document.source.unsupported(site.at, feature));
        if ty == Type::Real && !of.transient {
            return unsupported("a real variable that is not transient");
        }
        let mut range = if ty == Type::Bool {
            [0, 1]
        } else {
            [i64::MIN, i64::MAX]
        };
        for (end, bound) in range.iter_mut().zip(&of.bounds).filter(|_| !of.transient) {
            *end = bound
                .as_ref()
                .map_or(Ok(*end), |bound| binder.stored(bound, ty))?;
        }
        if range[0] > range[1] {
            return Err(site.error(format!("the range [{}..{}] is empty", range[0], range[1])));
        }
        let Some(code) = &of.value else {
            return match (of.transient, of.sort.dimensions) {
                (true, _) => Err(site.error("a transient variable needs an initial value")),
                (_, 0) => Ok(Denotation::State(Expr::variable(
                    self.push(name, ty, range, Vec::new()),
                    ty,
                ))),
                _ => unsupported("an array without an initial value"),
            };
        };
        let (site, value) = (code.site(), binder.run(code)?);
        let shape = site.converted(&value, of.sort, &mut || binder.spend(16, site))?;
        let mut names = Vec::new();
        element_names(&shape, name, &mut names);
        let mut names = names.into_iter();
        shape.map(&mut |leaf| {
            let value = site.constant(&site.operand(Denotation::State(leaf.clone())), ty)?;
            let variable = match value.to_stored().filter(|_| !of.transient) {
                Some(start) if (range[0]..=range[1]).contains(&start) => {
                    self.push(names.next().unwrap_or_default(), ty, range, vec![start])
                }
                Some(start) => {
                    let [low, high] = range;
                    return Err(site.error(format!("{start} is outside the range [{low}..{high}]")));
                }
                None => {
                    self.defaults.push(leaf.clone());
                    VariableId(TRANSIENT + self.defaults.len() as u32 - 1)
                }
            };
            Ok(Expr::variable(variable, ty))
        })
    }

    /// Makes `binder` see the names of an element.
    pub(super) fn enter(&self, document: &Document, element: usize, binder: &mut Binder) {
        let functions = Arc::clone(&document.automaton(element).functions);
        let variables = self.elements[element].variables.clone();
        binder.locals = Locals::new(Renaming::default(), variables, functions);
    }

    /// `expression` with the values that transient variables have in a state.
    pub(super) fn resolved(
        &self,
        expression: &Expr,
        site: Site<'_>,
        binder: &mut Binder,
    ) -> Result<Expr> {
        binder.substitute(expression, site, |variable| {
            Some(self.in_state[transient(variable)?].clone())
        })
    }

    /// What `code` means in a state.
    pub(super) fn expression(&self, code: &Postfix, ty: Type, binder: &mut Binder) -> Result<Expr> {
        let expression = code.site().expression(&binder.run(code)?, ty)?;
        self.resolved(&expression, code.site(), binder)
    }

    pub(super) fn initial(&self, document: &Document, binder: &mut Binder) -> Result<Initial> {
        let restriction = document.globals.restriction.as_ref();
        let site = restriction.map_or(document.site(0), Postfix::site);
        let mut conditions = Vec::new();
        for element in 0..self.elements.len() {
            if let Some(code) = &document.automaton(element).frame.restriction {
                self.enter(document, element, binder);
                conditions.push(self.expression(code, Type::Bool, binder)?);
            }
        }
        binder.locals = Locals::default();
        conditions.extend(
            restriction
                .map(|code| self.expression(code, Type::Bool, binder))
                .transpose()?,
        );
        let values: Option<Vec<_>> = self
            .starts
            .iter()
            .map(|of| of.iter().copied().exactly_one().ok())
            .collect();
        if let Some(values) = values
            && conditions
                .iter()
                .all(|of| of.evaluate(&values, &mut binder.inexact) == Ok(Scalar::Bool(true)))
        {
            return Ok(Initial::Values(values));
        }
        let mut all = Vec::new();
        for ((variable, starts), id) in self.variables.iter().zip(&self.starts).zip(0..) {
            let each = starts
                .iter()
                .map(|&start| site.holds(VariableId(id), variable.ty, start));
            let any = Expr::any(each.collect::<Result<_>>()?).map_err(|cause| site.error(cause))?;
            all.extend((!starts.is_empty()).then_some(any));
        }
        all.append(&mut conditions);
        let condition = Expr::all(all).map_err(|cause| site.error(cause))?;
        Ok(Initial::Condition(
            condition,
            document.source.place(site.at),
        ))
    }
}

/// Appends `a[0]`, `a[1]`, … for each expression in `shape`.
fn element_names(shape: &Denotation, name: String, names: &mut Vec<String>) {
    let Denotation::Array(elements) = shape else {
        return names.push(name);
    };
    for (position, element) in elements.iter().enumerate() {
        element_names(element, format!("{name}[{position}]"), names);
    }
}

/// Checks a `constant` against its bounds, if it has a value.
pub(super) fn check_bounds(
    document: &Document,
    constant: &Declared,
    binder: &mut Binder,
) -> Result<()> {
    let (name, site) = (&constant.mention.name, document.site(constant.mention.at));
    let value = binder.run(&Postfix::single(
        &document.source,
        site.at,
        Instruction::Name(name.clone()),
    ))?;
    for (bound, beyond) in constant
        .bounds
        .iter()
        .zip([std::cmp::Ordering::Less, std::cmp::Ordering::Greater])
    {
        let Some(bound) = bound else { continue };
        let bound = bound.site().constant(&binder.run(bound)?, Type::Real)?;
        value.meaning.map(&mut |leaf| match leaf.as_constant() {
            Some(value) if value.compare(&bound) == beyond => Err(site.error(format!(
                "{} is {value}, which is beyond its bound {bound}",
                quoted(name)
            ))),
            _ => Ok(leaf.clone()),
        })?;
    }
    Ok(())
}
