//! Lasso words: their syntax, their weights and their runs.

use iba::Resources;
use iba::ops::{Lasso, Runs, accepting_runs};

use crate::support::{read, value};

fn automaton(kind: &str, body: &str) -> String {
    format!(
        "{kind}: v1 Start: 0 AP: 2 \"a\" \"x > 1\" Acceptance: 1 Inf(0) --BODY-- {body} --END--"
    )
}

const OFTEN_A: &str = "State: 0 [0] 0 {0} [!0] 0";

#[test]
fn spellings_of_letters_agree() {
    let text = automaton("HOA", "State: 0 [0&!1] 0 {0}");
    for word in [
        r#"cycle{a&!"x > 1"}"#,
        r#" "a" && ~"x > 1" & 1 ; cycle { !(!a || "x \> 1" | false) } "#,
        r#"cycle & a & !"x > 1"; cycle{a & !"x > 1" & !unread}"#,
    ] {
        assert_eq!(value(&text, word), "1", "{word}");
    }
    assert_eq!(value(&text, r#"cycle{a&"x > 1"}"#), "0");
}

#[test]
fn malformed_words_are_placed() {
    for (word, message) in [
        ("", "1:1: expected a letter"),
        ("a; b", "1:5: expected `;` and then `cycle{…}`"),
        ("cycle{}", "1:7: expected a letter"),
        ("cycle{a b}", "1:9: expected `;` or `}`"),
        ("cycle{a U b}", "expected `;` or `}`"),
        ("cycle{a}; b", "nothing after"),
        ("cycle{\"a}", "never closed"),
        (&"(".repeat(1000), "limit of 256"),
    ] {
        let error = word.parse::<Lasso>().unwrap_err().to_string();
        assert!(error.contains(message), "{word}: {error}");
    }
    assert!(Lasso::new([["a"]], []).is_err());
}

#[test]
fn open_propositions_are_refused_only_where_they_matter() {
    let text = automaton("HOA", OFTEN_A);
    assert_eq!(
        [value(&text, "cycle{a; !a}"), value(&text, "cycle{!a}")],
        ["1", "0"]
    );
    let error = value(&text, r#"a; cycle{"x > 1"}"#);
    assert!(
        error.contains(r#"position 2 of the word leaves open: "a""#),
        "{error}"
    );
    assert!(value(&text, "cycle{misspelt}").contains("leaves open"));
    assert!(value(&text, "cycle{a & !a}").contains("satisfies position 1"));

    let guess = automaton("HOA", "State: 0 [t] 0 [0] 1 [1] 1 State: 1 [t] 1 {0}");
    assert_eq!(value(&guess, "1; cycle{a}"), "1");
    let dead_end = automaton("Weighted-Automaton", "State: 0 [0] 0 {0} [1] 1 State: 1");
    assert_eq!(value(&dead_end, "cycle{a}"), "1");
}

#[test]
fn letters_have_all_of_spots_boolean_operators() {
    let text = automaton("HOA", OFTEN_A);
    for (letter, weight) in [
        ("a=0", "0"),
        ("¬a∧b", "0"),
        ("a*TRUE", "1"),
        ("a+False", "1"),
        ("a xor 1", "0"),
        ("1 /\\ (!a -> 0)", "1"),
        ("(a <-> 0) && a\u{305} /* no a */", "0"),
    ] {
        assert_eq!(
            value(&text, &format!("cycle{{{letter}}}")),
            weight,
            "{letter}"
        );
    }
    assert_eq!(value("a+b,p->p\na,p->q\nb,p->q\n", "cycle{a+b}"), "1");
}

#[test]
fn exclusive_letters_go_by_name() {
    let text = "0,p->q\n1,q->p\n";
    assert_eq!(
        [value(text, "cycle{0; 1}"), value(text, "cycle{0; !1}")],
        ["1", "0"]
    );
    assert!(value(text, "cycle{2}").contains("no letter \"2\""));
    assert!(value(text, "cycle{0&1}").contains("satisfies"));
}

#[test]
fn sums_that_are_not_finite_are_refused() {
    let weighted = |body| value(automaton("Weighted-Automaton", body), "cycle{a}");
    assert!(weighted("State: 0 [t] 0 [t] 1 State: 1 [t] 1 {0}").contains("infinitely many"));
    assert!(weighted("State: 0 [t] 0 <2> {0}").contains("weight 2"));
    // A loop that cannot lead to acceptance may have any weight.
    assert_eq!(
        weighted("State: 0 [t] 1 <3> [t] 2 State: 1 [t] 1 {0} [t] 2 State: 2 [t] 2 <2>"),
        "3"
    );
}

#[test]
fn runs_are_counted_exactly() {
    let count = |body: &str| {
        let word = "cycle{a}".parse().unwrap();
        accepting_runs(
            &mut read(automaton("HOA", body)),
            &word,
            &Resources::default(),
        )
        .unwrap()
    };
    assert_eq!(count("State: 0 [t] 0"), Runs::Finite(0u32.into()));
    assert_eq!(count(OFTEN_A), Runs::Finite(1u32.into()));
    assert_eq!(count("State: 0 [t] 0 {0} [0] 0"), Runs::Infinite);
    assert_eq!(
        count("State: 0 [t] 0 {0} [t] 1 State: 1 [t] 1 {0}"),
        Runs::Infinite
    );
    let diamonds: String = (0..70)
        .map(|i| format!("State: {i} [t] {0} [0] {0} ", i + 1))
        .collect();
    assert_eq!(
        count(&(diamonds + "State: 70 [t] 70 {0}")),
        Runs::Finite((1u128 << 70).into())
    );
}
