//! Bounds from sets of few runs.
//!
//! With `N` accepting runs on a trace, the vectors of size at most `j` give it the weight
//! `N - C(N,2) + … ± C(N,j)`. By Bonferroni's inequalities that is at least the true weight for odd
//! `j` and at most for even `j`. The bounds need not tighten as `j` grows, so all sizes up to the
//! limit are tried and the best of each side is kept.

use std::num::NonZeroU32;
use std::ops::ControlFlow::{Break, Continue};

use super::answer::ValueRange;
use super::answers::product_values;
use super::base::Base;
use super::question::solve_whole;
use super::useful::Useful;
use super::{Answers, Options, Route, Statistics};
use crate::ambiguity::Compatibility;
use crate::chain::RandomAccessChain;
use crate::solve::{self, Interval, Value, Values};
use crate::{Error, Resources, Result};

pub(super) fn bounds(
    mut base: Base<'_, impl RandomAccessChain>,
    max_runs: NonZeroU32,
    options: &Options,
    statistics: &mut Statistics,
    resources: &Resources,
) -> Result<Answers> {
    if options.route == Route::Subsets || base.semantics.is_weighted() {
        return Err(Error::Invalid(
            "a limit on runs needs an unweighted automaton and the iba route".into(),
        ));
    }
    let mut verdict = statistics.time("route", |_| base.classify(resources))?;
    let ambiguity = Some(verdict.name());
    if verdict.is_unbounded() {
        (base, verdict) = statistics.time("route", |_| {
            let bounded = base.bound(&Useful::new(base.worths(), resources)?, resources)?;
            bounded
                .classify(resources)
                .map(|verdict| (bounded, verdict))
        })?;
    }
    statistics.route = Route::Iba;
    let answers = if verdict.is_unambiguous() {
        let mut options = options.clone();
        options.route = Route::Iba;
        solve_whole(base, &options, statistics, resources)
    } else {
        let pairs = verdict.pairs.map_or_else(|| base.pairs(resources), Ok)?;
        truncate(
            &base,
            pairs,
            max_runs,
            &options.solve,
            statistics,
            resources,
        )
    };
    statistics.ambiguity = ambiguity;
    answers
}

fn truncate(
    base: &Base<'_, impl RandomAccessChain>,
    mut pairs: Compatibility,
    max_runs: NonZeroU32,
    options: &solve::Options,
    statistics: &mut Statistics,
    resources: &Resources,
) -> Result<Answers> {
    let useful = statistics.time("route", |_| Useful::new(base.worths(), resources))?;
    let starts = base.inputs.question.starts;
    let floats = solve::Options {
        precision: options.precision / 4.0,
        ..Default::default()
    };
    let mut round = |size| -> Result<_> {
        let vectors = |_: &mut _| base.vectors(&useful, &mut pairs, Some(size), resources);
        let (mut system, truncated) = statistics.time("route", vectors)?;
        statistics.complete(&mut system)?;
        Ok(match truncated {
            true => Continue(product_values(&mut system, &floats, statistics, resources)?),
            false => Break(product_values(&mut system, options, statistics, resources)?),
        })
    };
    let answers = |values| {
        Answers::new(
            starts.iter().copied(),
            values,
            ValueRange::Probability,
            options,
            resources,
        )
    };
    // The best bounds from the sizes so far.
    let mut best: Option<Answers> = None;
    let mut size = 1;
    loop {
        let found = match (round(size), best.take()) {
            (Ok(Break(whole)), _) => return answers(whole),
            (Ok(Continue(found)), before) => answers(tighten(before, &found, size, resources)?)?,
            (Err(Error::Exhausted(cause)), Some(before)) => {
                resources.warn(&format!("stopped at {} runs: {cause}", size - 1));
                return Ok(before);
            }
            (Err(error), _) => return Err(error),
        };
        if size == max_runs.get() || found.iter().all(|answer| answer.is_precise()) {
            return Ok(found);
        }
        (best, size) = (Some(found), size + 1);
    }
}

/// Improves one side of each of the bounds `before` with the values for vectors of at most `size`.
fn tighten(
    before: Option<Answers>,
    found: &Values,
    size: u32,
    resources: &Resources,
) -> Result<Values> {
    let mut values = Values::new(resources);
    for index in 0..found.len() {
        let whole = Interval {
            lower: 0.0,
            upper: 1.0,
        };
        let mut bounds = (before.as_ref()).map_or(whole, |before| before.value(index).bounds());
        match size % 2 {
            0 => bounds.lower = bounds.lower.max(found.bounds(index).lower),
            _ => bounds.upper = bounds.upper.min(found.bounds(index).upper),
        }
        values.push(&Value::between(bounds, 0.0))?;
    }
    Ok(values)
}
