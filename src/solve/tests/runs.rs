//! Threads, memory and checkpoints.

use std::time::Duration;

use super::*;
use crate::Shortage;

#[test]
fn results_do_not_depend_on_threads_or_memory() {
    let rows = stochastic(&mut ChaCha8Rng::seed_from_u64(5), 1, 8000);
    for system in [leaky(8000, &tiny(2)), recurrent(rows, 2).0] {
        let run = |threads, memory| {
            let resources = Resources::default()
                .with_threads(threads)
                .with_memory(memory);
            solve(&system, &Options::default(), &resources).unwrap()
        };
        assert_eq!(run(1, 1 << 30), run(3, 0));
    }
}

#[test]
fn only_fractions_that_are_still_in_use_count_against_the_budget() {
    let mut system = TestSystem::default();
    let first = system.push(vec![(ONE, tiny(20_000))]);
    (0..4000).for_each(|_| _ = system.push(vec![(first, ratio(1, 1))]));
    let resources = Resources::default().with_memory(1 << 20);
    let total = system.push((2..4002).map(|node| (node, ratio(1, 1))).collect());
    let system = system.asking(1..total);
    let values = solve_equations(&system, &options(true, 1e-6), &resources).unwrap();
    assert_eq!(values.get(4000).exact, Some(Box::new(tiny(20_000))));
    let system = system.asking([total]);
    let error = solve(&system, &options(true, 1e-6), &resources).unwrap_err();
    assert!(matches!(error.shortage(), Some(Shortage::Memory { .. })));
    assert!(try_exactly(&system, &resources).unwrap().is_none());
}

#[test]
fn a_resumed_run_ends_as_an_unbroken_one() {
    let rows = stochastic(&mut ChaCha8Rng::seed_from_u64(6), 1, 1500);
    let leaving = |_| [ratio(1, 2), ratio(1, 5)];
    for (system, exact, precision) in [
        (leaky(1500, &tiny(2)), false, 1e-13),
        (recurrent(rows, 2).0, false, 1e-13),
        (hard::regions((2, 600), 12, leaving).0, false, 1e-6),
        (loose::loosened(&loose::pairs(2000), Some(1)), false, 1e-6),
        (TestSystem::random(11, 30, 3), true, 1e-13),
    ] {
        let mut options = options(exact, precision);
        let mut resumed = 0;
        let whole = solve(&system, &options, &Resources::default()).unwrap();
        for steps in [20_000, 70_000, 250_000, 320_000, 900_000, 3_000_000] {
            let folder = tempfile::tempdir().unwrap();
            let open = |every| Checkpoint::open(folder.path(), b"job", every, true).unwrap();
            options.checkpoint = open(Duration::ZERO);
            let broken = solve(
                &system,
                &options,
                &Resources::default().with_work_limit(steps),
            );
            let saved = std::fs::read_dir(&folder).unwrap().count() > 0;
            resumed += usize::from(saved && broken.is_err());
            options.checkpoint = open(Duration::from_secs(1000));
            assert_eq!(
                solve(&system, &options, &Resources::default()).unwrap(),
                whole
            );
        }
        assert!(resumed > 0);
    }
}
