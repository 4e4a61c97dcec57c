//! The values of a whole property, as close as was asked.

use std::sync::Arc;

use super::assessor::Assessor;
use super::bracket::{Bracket, Closeness};
use super::column::Column;
use super::set::ChainSet;
use super::{Form, Reduction, Term};
use crate::chain::{Chain, ChainState};
use crate::check::{Answer, Options, Statistics};
use crate::expression::Type;
use crate::store::Array;
use crate::{Resources, Result, solve};

/// The value of a property in one state, or that of a filter.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Finding {
    /// A verdict, which is always decided exactly.
    Bool(bool),
    /// A finite number between proved bounds.
    Number(Answer),
    /// An infinite reward, or what arithmetic makes of one.
    Infinite {
        /// Whether it lies below all numbers.
        negative: bool,
    },
    /// The least and the greatest value.
    Range(Box<[Finding; 2]>),
}

/// The values of a property. They move to scratch files as the budget asks.
pub(crate) struct Outcomes {
    /// The sizes of the last system, and the times of all.
    pub(crate) statistics: Statistics,
    pub(crate) is_probability: bool,
    states: Array<ChainState>,
    /// Whether the one value is a filter's, and so belongs to no state.
    is_reduced: bool,
    results: Results,
    options: solve::Options,
}

enum Results {
    Truths(ChainSet),
    Numbers(Arc<Column>),
    Range([Arc<Column>; 2]),
}

impl Outcomes {
    pub(crate) fn len(&self) -> usize {
        self.states.len()
    }

    /// The state that a value belongs to.
    pub(crate) fn state(&self, index: usize) -> Option<ChainState> {
        (!self.is_reduced).then(|| self.states[index])
    }

    pub(crate) fn get(&self, index: usize) -> Result<Finding> {
        let state = self.states[index];
        let number = |column: &Column| -> Result<Finding> {
            let number = column.get(index);
            if number.is_infinite() {
                let negative = number.lower < 0.0;
                return Ok(Finding::Infinite { negative });
            }
            let value = number.to_value(self.options.exact);
            Ok(Finding::Number(match self.is_probability {
                true => Answer::new(state, value, &self.options)?,
                false => Answer::quantity(state, value, &self.options),
            }))
        };
        Ok(match &self.results {
            Results::Truths(holds) => Finding::Bool(holds.contains(state)),
            Results::Numbers(column) => number(column)?,
            Results::Range([low, high]) => Finding::Range(Box::new([number(low)?, number(high)?])),
        })
    }
}

/// The value of `term` in each of `starts`, which must rise. A filter at the top gives its one
/// value instead, or, if it lists values, one for each of its own states.
///
/// A limit that stops a Boolean is an error. One that only keeps bounds wide is not.
pub(crate) fn evaluate(
    term: &Term,
    chain: &Chain,
    starts: &[ChainState],
    options: &Options,
    resources: &Resources,
) -> Result<Outcomes> {
    let terms = ends_of_range(term).map_or_else(|| vec![term.clone()], Vec::from);
    let mut assessor = Assessor::new(&terms, chain, options, resources);
    let (mut wanted, mut states) = (&terms[0], Array::sequential(resources));
    let mut is_reduced = false;
    match &*term.form {
        Form::Filter { reduction, .. } if *reduction == Reduction::Values => {
            let (_, value, chosen) = assessor.filtered(term)?;
            (wanted, states) = (value, chosen.list()?);
        }
        Form::Filter { reduction, .. }
            if !matches!(reduction, Reduction::ArgMin | Reduction::ArgMax) =>
        {
            is_reduced = true;
            states.push(ChainState(0))?;
        }
        _ => states.extend_from_slice(starts)?,
    }
    let mut numbers = |term| assessor.final_numbers(term, &states, &options.solve);
    let results = match &terms[..] {
        [low, high] => Results::Range([numbers(low)?, numbers(high)?]),
        _ if wanted.ty != Type::Bool => Results::Numbers(numbers(wanted)?),
        _ => Results::Truths(assessor.truth(wanted, &assessor.set_of(&states)?)?),
    };
    Ok(Outcomes {
        statistics: assessor.statistics,
        is_probability: term.is_probability(),
        states,
        is_reduced,
        results,
        options: options.solve.clone(),
    })
}

/// The states where a Boolean `term` holds, laid out as a label is.
pub(crate) fn satisfying(
    term: &Term,
    chain: &Chain,
    options: &Options,
    resources: &Resources,
) -> Result<Array<u64>> {
    let mut assessor = Assessor::new(std::slice::from_ref(term), chain, options, resources);
    let all = assessor.uniform(true)?;
    Ok(assessor.truth(term, &all)?.into_words())
}

/// The two filters that a range consists of.
fn ends_of_range(term: &Term) -> Option<[Term; 2]> {
    let Form::Filter {
        reduction: Reduction::Range,
        value,
        states,
    } = &*term.form
    else {
        return None;
    };
    Some([Reduction::Min, Reduction::Max].map(|reduction| Term {
        place: term.place.clone(),
        ty: value.ty,
        form: Arc::new(Form::Filter {
            reduction,
            value: value.clone(),
            states: states.clone(),
        }),
    }))
}

impl Assessor<'_> {
    /// Asks for closer operands, in the states that need them, until the values themselves meet
    /// `options` or a limit is reached.
    fn final_numbers(
        &mut self,
        term: &Term,
        states: &[ChainState],
        options: &solve::Options,
    ) -> Result<Arc<Column>> {
        let precision = options.precision.min(0.5);
        let is_one_solve = matches!(
            *term.form,
            Form::Probability { given: None, .. }
                | Form::Reward(..)
                | Form::Time(_)
                | Form::LongRun(_)
        );
        if options.exact {
            return self.numbers(term, states, Closeness::Exact);
        } else if is_one_solve || precision.is_nan() || precision <= 0.0 {
            return self.numbers(term, states, Closeness::Within(options.precision));
        }
        let goal = match term.ty {
            Type::Int => Closeness::Exact,
            _ => Closeness::Within(precision),
        };
        let first = self.numbers(term, states, Closeness::Within(precision / 4.0))?;
        let mut open = Array::sequential(self.resources);
        let wide = (0..states.len()).filter(|&position| !first.get(position).meets(goal));
        wide.into_iter().try_for_each(|at| open.push(states[at]))?;
        if open.is_empty() {
            return Ok(first);
        }
        let mut column = Column::tabulate(states.len(), self.resources, |at| Ok(first.get(at)))?;
        drop(first);
        let is_closer =
            |rung: &Closeness| !matches!(*rung, Closeness::Within(p) if p >= precision / 4.0);
        for closeness in Closeness::LADDER.into_iter().filter(is_closer) {
            let closer = match self.numbers(term, &open, closeness) {
                Err(error) if error.shortage().is_some() => {
                    (self.resources).warn(&format!("the bounds stay wide: {error}"));
                    break;
                }
                result => result?,
            };
            let mut kept = 0;
            for position in 0..open.len() {
                let (state, value) = (open[position], closer.get(position));
                if value != Bracket::UNKNOWN {
                    column.set(states.partition_point(|&s| s < state), &value)?;
                }
                if !value.meets(goal) {
                    open[kept] = state;
                    kept += 1;
                }
            }
            open.truncate(kept);
        }
        // Without bounds it is not even known that there is a value.
        let position = |state: &ChainState| states.partition_point(|s| s < state);
        match (open.iter()).find(|state| column.get(position(state)) == Bracket::UNKNOWN) {
            Some(&state) => Err(self.undecided(term, state)),
            None => Ok(Arc::new(column)),
        }
    }
}
