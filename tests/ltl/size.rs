//! The translation stays small, and deterministic where it can.

use iba::automaton::{Automaton, Explicit, StateId};
use itertools::Itertools;

use crate::{stored, window};

fn is_deterministic(automaton: &Explicit) -> bool {
    let alphabet = &automaton.header().alphabet;
    automaton.initial_states().count() == 1
        && (0..automaton.states()).all(|state| {
            let edges = automaton.transitions(StateId(state));
            let mut pairs = edges.tuple_combinations();
            pairs.all(|(a, b)| !alphabet.meet(a.guard, b.guard).unwrap())
        })
}

#[test]
fn everyday_formulas_are_deterministic_and_minimal() {
    for (text, states) in [
        ("true", 1),
        ("F a", 2),
        ("G a", 1),
        ("a U b", 2),
        ("a W b", 2),
        ("G F a", 1),
        ("G (F a & F b & F c)", 1),
        ("GF a | GF b", 1),
        ("G (a -> F b)", 2),
        ("G (a -> F b) & G (c -> F d)", 4),
        ("G (a -> X b)", 2),
        ("F a & F b & G c", 4),
        ("F a | G b", 3),
        ("F<=10 a", 12),
        ("G (a -> F<=30 b)", 31),
        ("F (a & G<=30 b)", 32),
    ] {
        let automaton = stored(text);
        assert!(is_deterministic(&automaton), "{text}");
        assert_eq!(automaton.states(), states, "{text}");
    }
}

#[test]
fn persistence_takes_one_guess() {
    assert!(stored("F G a").states() <= 3);
    assert!(stored("FG a & FG b & FG c").states() <= 3);
}

#[test]
fn fairness_assumptions_add_up_instead_of_multiplying() {
    let fair = (0..8).map(|i| format!("GF p{i}")).join(" & ");
    assert!(stored(&format!("({fair}) -> G (a -> F b)")).states() <= 8 * 4 + 2);
}

#[test]
fn contradictions_leave_nothing() {
    for text in ["false", "G a & F !a", "GF a & FG !a", "X a & X !a"] {
        assert_eq!(stored(text).edge_count(), 0, "{text}");
    }
}

#[test]
fn windows_their_negations_and_unions_are_polynomial() {
    assert_eq!(stored(&window("a", "b", 200)).states(), 202);
    assert_eq!(stored(&format!("!{}", window("a", "b", 50))).states(), 52);
    assert_eq!(stored("!b U (a & (!b U=40 b))").states(), 42);
    let (first, second) = (window("a", "b", 12), window("c", "d", 12));
    assert!(stored(&format!("{first} | {second}")).states() <= 15 * 15);
    assert!(stored(&format!("G (c -> X {first})")).states() <= 8 * 14);
}

/// At a cost that is quadratic, each of these would pass the limit on decision nodes.
#[test]
fn long_formulas_cost_no_more_than_their_length() {
    const N: usize = 8000;
    let label = |index: usize| ["a", "b"][index % 2];
    let sum = |operator| {
        (1..=N)
            .map(|i| format!("X[{i}] {}", label(i)))
            .join(operator)
    };
    let nested = |open: &dyn Fn(&str) -> String| {
        (0..N).map(|i| open(label(i))).join("") + "c" + &")".repeat(N)
    };
    let run = (1..=N).map(|i| format!("X[{i}] b")).join(" | ");
    for (text, states) in [
        (sum(" | "), N + 2),
        (sum(" xor "), 2 * N + 1),
        (format!("G (a -> ({run}))"), N + 1),
        (nested(&|a| format!("F ({a} & ")), N + 1),
        (nested(&|a| format!("F ({a} & X ")), N + 2),
        (nested(&|a| format!("F ({a} & X X ")), 2 * N + 2),
        (nested(&|a| format!("G ({a} -> ")), N),
        (nested(&|a| format!("{a} U (")), N + 1),
    ] {
        let found = stored(&text).states() as usize;
        assert!(found <= 2 * states, "{}: {found}", &text[..40]);
    }
}

#[test]
fn the_automaton_is_the_same_under_any_budget() {
    let formula = iba::ltl::Formula::parse("G (a -> F<=9000 b)").unwrap();
    let scratch = tempfile::tempdir().unwrap();
    let fingerprint = |resources: iba::Resources| {
        let mut lazy = iba::ltl::Translation::with_resources(&formula, &resources)?;
        let roomy = iba::Resources::default();
        iba::explore::explore(&mut lazy, &roomy, &Default::default())?.fingerprint()
    };
    let tight = |folder| {
        iba::Resources::default()
            .with_memory(0)
            .with_scratch(folder)
    };
    let expected = fingerprint(Default::default()).unwrap();
    assert_eq!(
        fingerprint(tight(scratch.path().to_owned())).unwrap(),
        expected
    );
    assert!(fingerprint(tight(scratch.path().join("missing"))).is_err());
}
