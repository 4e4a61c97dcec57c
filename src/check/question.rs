//! Checks whose propositions are given as sets of states.
//!
//! All errors here are typed, whatever the caller's resources ask for.

use std::borrow::Cow;

use super::answer::ValueRange;
use super::base::{Base, Inputs};
use super::useful::Useful;
use super::{Answers, Options, Route, Starts, Statistics, bonferroni};
use crate::automaton::Automaton;
use crate::chain::{ChainState, RandomAccessChain, SequentialChain};
use crate::product::{Measure, Worth};
use crate::store::Array;
use crate::{Error, Resources, Result};

/// What is asked about a chain and an automaton.
#[derive(Clone, Copy)]
pub(crate) struct Question<'a> {
    /// For each proposition of the automaton's alphabet, the bit set of the states where it holds.
    pub(crate) propositions: &'a [&'a [u64]],
    /// The states to answer for, in strictly rising order.
    pub(crate) starts: &'a [ChainState],
    /// Its own `starts` are not looked at. No other question may have the same checkpoint.
    pub(crate) options: &'a Options,
}

impl Question<'_> {
    /// Calls `answer` with the question in which propositions name the chain's labels, and with
    /// resources that give typed errors.
    pub(super) fn about_labels<T>(
        chain: &impl SequentialChain,
        automaton: &mut dyn Automaton,
        options: &Options,
        resources: &Resources,
        answer: impl FnOnce(&mut dyn Automaton, &Question<'_>, &Resources) -> Result<T>,
    ) -> Result<T> {
        resources.typed(|resources| {
            let states = chain.states();
            let all;
            let starts: Cow<'_, [ChainState]> = match options.starts {
                Starts::Initial if chain.initial_states().is_empty() => {
                    return Err(Error::NoInitialState);
                }
                Starts::Initial => chain.initial_states().into(),
                Starts::State(state) if (state.0 as usize) < states => vec![state].into(),
                Starts::State(ChainState(state)) => {
                    let (state, states) = (state.into(), states as u64);
                    return Err(Error::NoSuchState { state, states });
                }
                Starts::All => {
                    all = all_states(states, resources)?;
                    all[..].into()
                }
            };
            let names = automaton.header().alphabet.propositions().iter();
            let propositions = names.map(|name| chain.find_label(name));
            let question = Question {
                propositions: &propositions.collect::<Result<Vec<_>>>()?,
                starts: &starts,
                options,
            };
            answer(automaton, &question, resources)
        })
    }
}

/// The states of a chain that has this many.
pub(crate) fn all_states(states: usize, resources: &Resources) -> Result<Array<ChainState>> {
    let mut all = Array::sequential(resources);
    all.reserve(states)?;
    (0..states as u32).try_for_each(|state| all.push(ChainState(state)))?;
    Ok(all)
}

/// The probability of acceptance from each start.
pub(crate) fn probabilities(
    chain: &impl RandomAccessChain,
    automaton: &mut dyn Automaton,
    question: &Question<'_>,
    statistics: &mut Statistics,
    resources: &Resources,
) -> Result<Answers> {
    let (resources, options) = (&resources.clone().with_typed_errors(), question.options);
    let inputs = Inputs::new(chain, question, resources)?;
    let base = statistics.time("product", |_| inputs.base(automaton, resources))?;
    match options.max_runs {
        Some(runs) => bonferroni::bounds(base, runs, options, statistics, resources),
        None => solve_whole(base, options, statistics, resources),
    }
}

pub(super) fn solve_whole(
    mut base: Base<'_, impl RandomAccessChain>,
    options: &Options,
    statistics: &mut Statistics,
    resources: &Resources,
) -> Result<Answers> {
    let routed = statistics.time("route", |s| base.route(options.route, s, resources))?;
    let (mut derived, range) = (routed.system, base.range());
    // Under another budget a resumed race may have another winner, and so another system.
    let mut solving = options.solve.clone();
    let system = u64::from(derived.is_some()) + u64::from(routed.route == Route::Subsets) * 2;
    solving.checkpoint = solving.checkpoint.part(system);
    if let (Some(system), Route::Subsets) = (&mut derived, routed.route) {
        drop(base);
        statistics.complete(system)?;
        return Answers::of_product(
            system,
            ValueRange::Probability,
            &solving,
            statistics,
            resources,
        );
    }
    let system = derived.as_mut().unwrap_or(&mut base.product);
    statistics.complete(system)?;
    let mut answers = Answers::of_product(system, range, &solving, statistics, resources)?;
    drop(derived);
    // Several runs may add up to 1, which only the subsets' graph shows.
    if answers.may_hide_one()
        && let Some(subsets) = statistics.time("route", |_| base.cheap_subsets(resources))?
    {
        answers.set_ones(|start| subsets.worths().of_start(start) == Worth::Certain)?;
    }
    Ok(answers)
}

/// Bit sets of chain states. Only the starts of a question are in them.
pub(crate) struct Qualitative {
    /// The probability of acceptance is not 0.
    pub(crate) positive: Array<u64>,
    /// It is 1.
    pub(crate) certain: Array<u64>,
}

/// Where the probability that an unweighted automaton accepts is 0, and where it is 1. Both are
/// exact and come from the graph. The second may need the subset construction.
pub(crate) fn qualitative(
    chain: &impl RandomAccessChain,
    automaton: &mut dyn Automaton,
    question: &Question<'_>,
    statistics: &mut Statistics,
    resources: &Resources,
) -> Result<Qualitative> {
    let resources = &resources.clone().with_typed_errors();
    automaton.header().require_unweighted()?;
    let inputs = Inputs::new(chain, question, resources)?;
    let base = statistics.time("product", |_| inputs.base(automaton, resources))?;
    statistics.note_size(&base.product);
    let worth = |start| base.product.worths().of_start(start);
    let is_open = |&start: &ChainState| worth(start) == Worth::Useful;
    let mut subsets = None;
    if !base.is_deterministic() && question.starts.iter().any(is_open) {
        let build = |_: &mut _| base.subsets(&Useful::new(base.worths(), resources)?, resources);
        subsets = Some(statistics.time("route", build)?);
    }
    let deterministic = subsets.as_ref().unwrap_or(&base.product).worths();
    let is_certain = |start| deterministic.of_start(start) == Worth::Certain;
    Ok(Qualitative {
        positive: inputs.starts_where(|start| worth(start) != Worth::Nothing, resources)?,
        certain: inputs.starts_where(is_certain, resources)?,
    })
}

/// The bit set of the starts from which an unweighted automaton accepts some path of the chain,
/// however improbable.
pub(crate) fn exists(
    chain: &impl RandomAccessChain,
    automaton: &mut dyn Automaton,
    question: &Question<'_>,
    statistics: &mut Statistics,
    resources: &Resources,
) -> Result<Array<u64>> {
    let resources = &resources.clone().with_typed_errors();
    automaton.header().require_unweighted()?;
    let inputs = Inputs::new(chain, question, resources)?;
    let build = |_: &mut _| inputs.base_for(Measure::Possibility, automaton, resources);
    let base = statistics.time("product", build)?;
    statistics.note_size(&base.product);
    let is_possible = |start| base.worths().of_start(start) == Worth::Certain;
    inputs.starts_where(is_possible, resources)
}
