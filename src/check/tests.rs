//! What the graph shows, against exact probabilities.

use itertools::Itertools;
use num_rational::BigRational;
use num_traits::{One, Zero};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Options, Question, Statistics, all_states, exists, probabilities, qualitative};
use crate::chain::{Chain, ChainBuilder, ChainState};
use crate::ltl::{Formula, Translation};
use crate::product::{Way, carries, ways};
use crate::{Resources, Result};

const FORMULAS: [&str; 7] = [
    "a U b",
    "F G a",
    "G F a & G F b",
    "G (a -> X b)",
    "F G a | F G b",
    "X X a & F b",
    "G a",
];

/// The targets of each state, which are equally likely, and whether it carries `a` and `b`.
type Sketch = Vec<(Vec<u32>, [bool; 2])>;

/// Groups of 8 states. Most edges lead to later states of the same group.
fn sketch(states: u32, rng: &mut ChaCha8Rng) -> Sketch {
    let state = |state: u32| {
        let count = rng.random_range(1..4);
        let mut target = |_| match rng.random_bool(0.15) {
            true => rng.random_range(state & !7..=state),
            false => rng.random_range(state..=state | 7),
        };
        let targets = (0..count).map(&mut target).sorted().dedup().collect();
        (targets, [rng.random_bool(0.7), rng.random_bool(0.4)])
    };
    (0..states).map(state).collect()
}

/// The chain in which each state has the number that `number` gives it.
fn chain(sketch: &Sketch, number: impl Fn(u32) -> u32) -> Result<Chain> {
    let mut builder = ChainBuilder::new(&Resources::default())?;
    for ((targets, carried), state) in sketch.iter().zip(0..) {
        let chance = BigRational::new(1.into(), targets.len().into());
        let state = ChainState(number(state));
        for &target in targets {
            builder.add_transition(state, ChainState(number(target)), &chance)?;
        }
        for (label, &is_carried) in ["a", "b"].into_iter().zip(carried) {
            builder.declare_label(label)?;
            if is_carried {
                builder.add_label(label, state)?;
            }
        }
    }
    builder.build()
}

/// For each state, the exact probability and whether any path is accepted. Checks on the way that
/// the graph shows just the probabilities 0 and 1.
fn examine(chain: &Chain, formula: &str) -> Result<Vec<(BigRational, bool)>> {
    let (resources, formula) = (&Resources::default(), Formula::parse(formula)?);
    let labels = formula.labels().iter().map(|name| chain.find_label(name));
    let mut options = Options::default();
    options.solve.exact = true;
    let question = &Question {
        propositions: &labels.collect::<Result<Vec<_>>>()?,
        starts: &all_states(chain.states(), resources)?,
        options: &options,
    };
    let (automaton, statistics) = (&mut Translation::new(&formula)?, &mut Statistics::default());
    let answers = probabilities(chain, automaton, question, statistics, resources)?;
    let graph = qualitative(chain, automaton, question, statistics, resources)?;
    let possible = exists(chain, automaton, question, statistics, resources)?;
    let examined = answers.iter().map(|answer| {
        let (state, exact) = (answer.state(), answer.exact().unwrap());
        assert_eq!(carries(&graph.positive, state), !exact.is_zero());
        assert_eq!(carries(&graph.certain, state), exact.is_one());
        assert!(carries(&possible, state) || exact.is_zero());
        (exact.clone(), carries(&possible, state))
    });
    Ok(examined.collect())
}

#[test]
fn a_swept_chain_has_the_values_of_its_mirror_image() -> Result<()> {
    let (states, mut rng) = (4096, ChaCha8Rng::seed_from_u64(1));
    let sketch = sketch(states, &mut rng);
    let forward = chain(&sketch, |state| state)?;
    let backward = chain(&sketch, |state| states - 1 - state)?;
    let ways = |chain| ways(chain, true, &Resources::default());
    assert!(ways(&forward)? == [Way::Sweep] && ways(&backward)?.is_empty());
    for formula in FORMULAS {
        let (swept, searched) = (examine(&forward, formula)?, examine(&backward, formula)?);
        assert!(swept.iter().eq(searched.iter().rev()), "{formula}");
        assert!(swept.iter().any(|(exact, _)| !exact.is_integer()));
    }
    Ok(())
}

#[test]
fn a_path_may_exist_and_have_probability_zero() -> Result<()> {
    // State 0 has `a` and may stay for ever; state 1 has `b` and must.
    let sketch = vec![(vec![0, 1], [true, false]), (vec![1], [false, true])];
    let chain = chain(&sketch, |state| state)?;
    for (formula, expected) in [
        ("G a", [(0, true), (0, false)]),
        ("G F a & G F b", [(0, false), (0, false)]),
        ("F G b", [(1, true), (1, true)]),
        ("F (b & X a)", [(0, false), (0, false)]),
    ] {
        let expected =
            expected.map(|(p, possible)| (BigRational::from_integer(p.into()), possible));
        assert_eq!(examine(&chain, formula)?, expected, "{formula}");
    }
    Ok(())
}
