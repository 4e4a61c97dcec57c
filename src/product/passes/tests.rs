//! Passes against the search, on one machine and on ranks.

use std::time::Duration;

use std::ops::Range;

use itertools::Itertools;
use num_rational::BigRational;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::automaton::Automaton;
use crate::chain::{Chain, ChainBuilder, ChainState};
use crate::check::{Options, Route, Starts, check};
use crate::cluster::on_threads;
use crate::generate::{RandomAutomaton, RandomChain};
use crate::ltl::{Formula, Translation};
use crate::product::{Way, ways};
use crate::{Checkpoint, Resources, Result};

const FORMULAS: [&str; 8] = [
    "a U b",
    "F G a",
    "G F a & G F b",
    "G (a -> X b)",
    "F G a | F G b",
    "X X a & F b",
    "G F (a & X X b)",
    "!b U (a & X (!b & X b))",
];

/// A few closed groups of various sizes, below states that lead anywhere or only a little further.
fn random_chain(states: u32, rng: &mut ChaCha8Rng) -> Result<Chain> {
    chain_with_rows(states, 1..4, rng)
}

/// The same, where a state draws so many targets.
fn chain_with_rows(states: u32, draws: Range<u32>, rng: &mut ChaCha8Rng) -> Result<Chain> {
    let mut builder = ChainBuilder::new(&Resources::default())?;
    let (group, is_deep) = ([1, 3, 20][rng.random_range(0..3)], rng.random_bool(0.3));
    let upper = states - group * rng.random_range(1..4);
    for state in 0..states {
        let first = upper + state.saturating_sub(upper) / group * group;
        let range = match (state < upper, is_deep) {
            (true, true) => state.saturating_sub(1)..states.min(state + 9),
            (true, false) => 0..states,
            (false, _) => first..first + group,
        };
        let count = rng.random_range(draws.clone());
        let targets = (0..count).map(|_| rng.random_range(range.clone()));
        let targets = targets.sorted().dedup().collect_vec();
        let chance = BigRational::new(1.into(), targets.len().into());
        for target in targets {
            builder.add_transition(ChainState(state), ChainState(target), &chance)?;
        }
        for (label, odds) in [("a", 0.7), ("b", 0.3), ("a0", 0.5), ("a1", 0.5)] {
            builder.declare_label(label)?;
            if rng.random_bool(odds) {
                builder.add_label(label, ChainState(state))?;
            }
        }
    }
    builder.build()
}

/// Checks that the bounds from passes on so many ranks enclose the fractions from the search, for all
/// states. Returns whether any of those is no integer.
fn agree(chain: &Chain, automaton: &mut dyn Automaton, route: Route, ranks: usize) -> Result<bool> {
    let mut options = Options {
        starts: Starts::All,
        ..Options::default()
    };
    options.solve.exact = true;
    let searched = check(chain, automaton, &options, &Resources::default())?;
    (options.solve.exact, options.route) = (false, route);
    let low = Resources::default().with_low_thresholds().with_threads(2);
    let passed = on_threads(ranks, &low, |low| check(chain, automaton, &options, low))?;
    for (searched, passed) in searched.answers.iter().zip_eq(&passed.answers) {
        let [lower, upper] = [passed.lower(), passed.upper()];
        let double = |bound| BigRational::from_float(bound).unwrap();
        let exact = searched.exact().unwrap();
        assert!(
            double(lower) <= *exact && *exact <= double(upper),
            "{route}"
        );
        assert!(upper - lower <= 1e-6 * upper);
        // The graph must show every 0, and on this route every 1.
        assert!(!exact.is_integer() || lower == upper || route != Route::Subsets && lower > 0.5);
    }
    Ok((searched.answers.iter()).any(|answer| !answer.exact().unwrap().is_integer()))
}

#[test]
fn formulas_have_the_values_that_the_search_gives() -> Result<()> {
    let (mut rng, mut fractions) = (ChaCha8Rng::seed_from_u64(1), 0);
    for (round, formula) in (0..3).cartesian_product(FORMULAS) {
        let chain = random_chain(rng.random_range(61..140), &mut rng)?;
        let automaton = &mut Translation::new(&Formula::parse(formula)?)?;
        let route = [Route::Iba, Route::Subsets, Route::Iba][round];
        fractions += u32::from(agree(&chain, automaton, route, [1, 1, 3][round])?);
    }
    assert!(fractions > 10);
    Ok(())
}

/// The search takes shortcuts along these, and passes do not.
#[test]
fn long_rows_have_the_values_that_the_search_gives() -> Result<()> {
    let (mut rng, mut fractions) = (ChaCha8Rng::seed_from_u64(3), 0);
    for formula in FORMULAS {
        let chain = chain_with_rows(61, 10..60, &mut rng)?;
        let automaton = &mut Translation::new(&Formula::parse(formula)?)?;
        fractions += u32::from(agree(&chain, automaton, Route::Auto, 1)?);
    }
    assert!(fractions > 3, "{fractions}");
    Ok(())
}

#[test]
fn ambiguous_automata_have_the_values_that_the_search_gives() -> Result<()> {
    let (mut rng, mut fractions) = (ChaCha8Rng::seed_from_u64(2), 0);
    for seed in 0..45 {
        let chain = random_chain(rng.random_range(61..80), &mut rng)?;
        let mut random = RandomAutomaton::new(rng.random_range(2..5));
        (random.seed, random.density) = (seed, 1.25);
        let automaton = &mut random.build(&Resources::default())?;
        let route = [Route::Auto, Route::Iba, Route::Subsets][seed as usize % 3];
        let ranks = if seed % 5 == 0 { 2 } else { 1 };
        fractions += u32::from(agree(&chain, automaton, route, ranks)?);
    }
    assert!(fractions > 10, "{fractions}");
    Ok(())
}

#[test]
fn a_large_recurrent_component_with_dead_ends_is_found() -> Result<()> {
    let (low, resources) = (
        Resources::default().with_low_thresholds(),
        Resources::default(),
    );
    let chain = RandomChain::new(70).build(&resources)?;
    // Its automaton guesses three letters ahead for ever, and some guesses cannot come true.
    let formula = Formula::parse("X a1 & G F (a0 & X X X a0)")?;
    let automaton = &mut Translation::new(&formula)?;
    assert!(agree(&chain, automaton, Route::Iba, 1)?);
    let options = Options {
        route: Route::Iba,
        ..Options::default()
    };
    let [passed, searched] =
        [low, resources].map(|resources| check(&chain, automaton, &options, &resources));
    assert_eq!(passed?.statistics.nodes, searched?.statistics.nodes);
    Ok(())
}

#[test]
fn a_chain_that_leads_forward_gets_passes_where_a_sweep_would_not_fit() -> Result<()> {
    let (states, mut rng) = (5000, ChaCha8Rng::seed_from_u64(3));
    let tight = Resources::default()
        .with_low_thresholds()
        .with_memory(1 << 16);
    for (reach, expected) in [
        (9, [Way::Sweep, Way::Passes]),
        (states, [Way::Passes, Way::Sweep]),
    ] {
        let mut builder = ChainBuilder::new(&Resources::default())?;
        let half = BigRational::new(1.into(), 2.into());
        for state in 0..states - 1 {
            for _ in 0..2 {
                let target = rng.random_range(state + 1..states.min(state + reach));
                builder.add_transition(ChainState(state), ChainState(target), &half)?;
            }
            builder.add_label(["a", "b"][rng.random_range(0..2)], ChainState(state))?;
        }
        let chain = builder.build()?;
        assert_eq!(ways(&chain, false, &tight)?, expected);
        // This automaton has too many states for a sweep.
        let automaton = &mut Translation::new(&Formula::parse(
            "F (a & X (a & X[3] (b & X[4] b))) & X[3] a",
        )?)?;
        let [ours, searched] = [&tight, &Resources::default()]
            .map(|resources| check(&chain, automaton, &Options::default(), resources));
        let (ours, searched) = (&ours?.answers[0], &searched?.answers[0]);
        assert!(ours.lower() <= searched.upper() && searched.lower() <= ours.upper());
    }
    Ok(())
}

/// The unknowns in the largest block, which tell whether passes have made it.
fn largest_block(chain: &Chain, resources: &Resources) -> Result<u64> {
    let automaton = &mut Translation::new(&Formula::parse("!b U a")?)?;
    let report = check(chain, automaton, &Options::default(), resources)?;
    assert!((report.answers[0].lower()..=report.answers[0].upper()).contains(&0.5));
    Ok(report.statistics.largest_block)
}

#[test]
fn passes_leave_a_long_thin_chain_to_the_search() -> Result<()> {
    for (length, block) in [(30, 30), (3000, 0)] {
        let mut builder = ChainBuilder::new(&Resources::default())?;
        let [one, half] = [1, 2].map(|bottom| BigRational::new(1.into(), bottom.into()));
        for state in 1..length {
            builder.add_transition(ChainState(state - 1), ChainState(state), &one)?;
        }
        for (label, end) in [("a", ChainState(length)), ("b", ChainState(length + 1))] {
            builder.add_transition(ChainState(length - 1), end, &half)?;
            builder.add_label(label, end)?;
        }
        let low = Resources::default().with_low_thresholds();
        assert_eq!(largest_block(&builder.build()?, &low)?, block);
    }
    Ok(())
}

#[test]
fn passes_resume_between_layers_with_the_same_bounds() -> Result<()> {
    let low = Resources::default().with_low_thresholds().with_threads(1);
    let chain = RandomChain::new(3000).build(&low)?;
    let formula = Formula::parse("a0 & X (a1 | X (a0 | X (a1 & X (a0 | X (a1 | X a2)))))")?;
    let run = |checkpoint, resources: &Resources| -> Result<_> {
        let mut options = Options {
            starts: Starts::All,
            ..Options::default()
        };
        options.solve.checkpoint = checkpoint;
        let report = check(
            &chain,
            &mut Translation::new(&formula)?,
            &options,
            resources,
        )?;
        let bounds = report.answers.iter().map(|one| [one.lower(), one.upper()]);
        Ok((bounds.collect_vec(), report.statistics.nodes))
    };
    let (unbroken, mut resumed) = (run(Checkpoint::default(), &low)?, 0);
    for limit in (1..).map(|step| (4096.0 * 1.25f64.powi(step)) as u64) {
        let folder = tempfile::tempdir().unwrap();
        let open = |resume| Checkpoint::open(folder.path(), b"", Duration::ZERO, resume);
        let (checkpoint, limited) = (open(false)?, low.clone().with_work_limit(limit));
        if run(checkpoint.clone(), &limited).is_ok() {
            break;
        }
        if checkpoint.is_saved() {
            assert_eq!(run(open(true)?, &low)?, unbroken);
            resumed += 1;
        }
    }
    assert!(resumed > 2, "{resumed}");
    Ok(())
}
