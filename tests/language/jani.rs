//! JANI.

use serde_json::{Value, json};

use super::*;

const NETWORK: &str = include_str!("samples/network.jani");

fn own_values(source: &str) -> Result<Vec<String>> {
    let mut model = model(source)?;
    let properties = model.properties().expect("properties");
    values(&mut model, &properties)
}

/// One automaton over `x` from 0 to 3, with these edges and one property.
fn counter(kind: &str, edges: Value, property: Value) -> Value {
    let range = json!({"kind": "bounded", "base": "int", "lower-bound": 0, "upper-bound": 3});
    json!({
        "jani-version": 1, "name": "counter", "type": kind, "actions": [{"name": "go"}],
        "variables": [{"name": "x", "type": range, "initial-value": 0}],
        "automata": [{"name": "a", "locations": [{"name": "l"}], "initial-locations": ["l"], "edges": edges}],
        "system": {"elements": [{"automaton": "a"}]},
        "properties": [{"name": "p", "expression":
            {"op": "filter", "fun": "values", "states": {"op": "initial"}, "values": property}}],
    })
}

fn binary(left: impl Into<Value>, op: &str, right: impl Into<Value>) -> Value {
    json!({"op": op, "left": left.into(), "right": right.into()})
}

fn unary(op: &str, exp: impl Into<Value>) -> Value {
    json!({"op": op, "exp": exp.into()})
}

fn set_x(value: impl Into<Value>, probability: impl Into<Value>) -> Value {
    json!({"location": "l", "probability": {"exp": probability.into()},
           "assignments": [{"ref": "x", "value": value.into()}]})
}

#[test]
fn a_network_passes_values_and_earns_rewards() {
    assert_eq!(own_values(NETWORK).unwrap(), ["1/4", "6", "72/5", "11/16"]);
    assert_eq!(
        value(NETWORK, r#"R{"cost"}=? [ F "done" ]"#).unwrap(),
        "32/5"
    );
}

#[test]
fn derived_operators_and_numbers_are_exact() {
    for (expression, expected) in [
        (binary(binary(0.1, "+", 0.2), "=", 0.3), "true"),
        (unary("abs", binary("x", "-", 2)), "2"),
        (unary("sgn", -0.5), "-1"),
        (unary("trc", -1.5), "-1"),
        (binary(7, "%", 3), "1"),
        (binary(7.5, "%", 2), "3/2"),
        (binary(2, "pow", -2), "1/4"),
        (binary(2, "pow", 64), "18446744073709551616"),
        (binary(false, "⇒", false), "true"),
        (binary(binary(1, "min", 2), "max", "x"), "1"),
        (unary("exp", 0), "irrational"),
    ] {
        let found = own_values(&counter("dtmc", json!([]), expression.clone()).to_string());
        let found = found.map_or_else(|error| error.to_string(), |all| all.concat());
        assert!(
            found == expected || expected == "irrational" && found.contains(expected),
            "{expression}: {found}"
        );
    }
}

#[test]
fn rates_are_shared_among_destinations() {
    let rate = binary(3, "-", "x");
    let share = binary(rate.clone(), "/", rate.clone());
    let edges = json!([{"location": "l", "action": "go", "rate": {"exp": rate},
        "destinations": [set_x(binary(binary("x", "+", 1), "min", 3), share)]}]);
    let reach = binary("x", "=", 3);
    for (occasion, expected) in [("time", "11/6"), ("steps", "3"), ("exit", "3")] {
        let property = json!({"op": "Emin", "exp": 1, "accumulate": [occasion], "reach": reach});
        let source = counter("ctmc", edges.clone(), property).to_string();
        assert_eq!(own_values(&source).unwrap(), [expected], "{occasion}");
    }
}

#[test]
fn initial_states_are_those_that_every_restriction_allows() {
    let mut source = counter("dtmc", json!([]), json!(true));
    source["variables"][0]["initial-value"].take();
    source["restrict-initial"] = json!({"exp": binary("x", ">", 0)});
    let automaton = &mut source["automata"][0];
    automaton["restrict-initial"] = json!({"exp": binary("x", "≠", 2)});
    automaton["locations"] = json!([{"name": "k"}, {"name": "l"}, {"name": "m"}]);
    automaton["initial-locations"] = json!(["k", "m"]);
    assert_eq!(
        model(&source.to_string())
            .unwrap()
            .describe()
            .unwrap()
            .initial_states,
        4
    );
}

#[test]
fn only_vectors_let_labelled_edges_run() {
    let edges = json!([{"location": "l", "action": "go", "guard": {"exp": binary("y", "=", 0)},
        "destinations": [{"location": "l", "assignments": [{"ref": "y", "value": 1}]}]}]);
    let mut source = counter("dtmc", edges, json!(true));
    source["automata"][0]["variables"] = json!([{"name": "y", "type": "int"}]);
    source["automata"][0]["variables"][0]["initial-value"] = json!(0);
    let elements = json!([{"automaton": "a"}, {"automaton": "a", "input-enable": ["go"]}]);
    for (syncs, states) in [
        (json!([]), 1),
        (json!([{"synchronise": ["go", "go"]}]), 2),
        (
            json!([{"synchronise": ["go", "go"]}, {"synchronise": [null, "go"]}]),
            3,
        ),
    ] {
        source["system"] = json!({"elements": elements, "syncs": syncs});
        assert_eq!(
            model(&source.to_string())
                .unwrap()
                .describe()
                .unwrap()
                .states,
            states
        );
    }
    assert_eq!(
        value(&source.to_string(), "P=? [ F a_0_y=1 ]").unwrap(),
        "1"
    );
}

#[test]
fn faults_and_lacking_features_are_named_with_their_line() {
    for (old, new, cause) in [
        (
            r#""dtmc""#,
            r#""pta""#,
            ":2:49: the model type `pta` is not supported",
        ),
        (
            r#""probability": {"exp": 0.25}"#,
            r#""probabilty": {"exp": 0.25}"#,
            "did you mean `probability`?",
        ),
        (r#""index": 1}"#, r#""index": 1, "index": 2}"#, "repeated"),
        (
            r#""location": "sent""#,
            r#""location": "snet""#,
            ":20:21: there is no location `snet`",
        ),
        (r#""value": 2}],"#, r#""value": 0}],"#, "beyond its bound 1"),
        (
            r#""value": 2}],"#,
            r#""value": 1}],"#,
            "outside an array of length 1",
        ),
        (
            r#""right": "n""#,
            r#""right": {"op": "call", "function": "twice", "args": [1]}"#,
            "recursive",
        ),
        (
            r#""real", "transient": true"#,
            r#""real""#,
            "a real variable that is not transient",
        ),
        (
            r#"{"exp": true}"#,
            r#"{"exp": {"op": "sin", "exp": 1}}"#,
            "the operator `sin`",
        ),
        (r#"{"exp": true}"#, r#"{"exp": 1}"#, "expected a Boolean"),
        (
            r#"{"exp": true}"#,
            r#"{"exp": true,}"#,
            ":23:75: expected a name",
        ),
        (r#"["pass", "pass"]"#, r#"["pass"]"#, "expected 2 entries"),
        (r#""ref": "wire""#, r#""ref": "N""#, "expected a variable"),
        (r#""jani-version": 1,"#, "", "not a JANI model"),
    ] {
        assert!(NETWORK.contains(old), "{old}");
        assert_mentions(&refusal(&NETWORK.replace(old, new)), cause);
    }
    let bounded = NETWORK.replace(
        r#""step-bounds""#,
        r#""reward-bounds": [{}], "step-bounds""#,
    );
    let found = own_values(&bounded).unwrap();
    assert_mentions(&found[0], "a reward bound with other bounds");
    assert_eq!(found[1], "6");
}

#[test]
fn a_reward_bound_counts_the_steps_that_earn() {
    // Each try costs 2 and succeeds with 1/2. Going back for the next is free.
    let source = |bounds: Value, retry: Value| {
        let paid = json!([{"ref": "cost", "value": 2}]);
        let edges = json!([
            {"location": "l", "guard": {"exp": binary("x", "=", 0)}, "assignments": paid,
             "destinations": [set_x(1, 0.5), set_x(3, 0.5)]},
            {"location": "l", "guard": {"exp": retry}, "destinations": [set_x(0, 1)]},
        ]);
        let mut until = binary(true, "U", binary("x", "=", 3));
        until["reward-bounds"] =
            json!([{"exp": "cost", "accumulate": ["steps"], "bounds": bounds}]);
        let mut source = counter("dtmc", edges, unary("Pmin", until));
        let cost = json!({"name": "cost", "type": "int", "transient": true, "initial-value": 0});
        source["variables"].as_array_mut().unwrap().push(cost);
        own_values(&source.to_string()).unwrap().concat()
    };
    let retry = || binary("x", "=", 1);
    assert_eq!(source(json!({"upper": 6}), retry()), "7/8");
    assert_eq!(source(json!({"upper": 5}), retry()), "3/4");
    assert_eq!(
        source(json!({"upper": 6, "upper-exclusive": true}), retry()),
        "3/4"
    );
    assert_eq!(source(json!({"upper": 0}), retry()), "0");
    assert_mentions(
        &source(json!({"upper": 6}), binary("x", "<", 2)),
        "not supported",
    );
}

#[test]
fn storms_spelling_of_next_works_on_a_ctmc() {
    let edges = json!([{"location": "l", "rate": {"exp": 4},
        "destinations": [set_x(1, 0.25), set_x(2, 0.75)]}]);
    let mut next = binary(true, "U", binary("x", "=", 1));
    next["step-bounds"] = json!({"lower": 1, "upper": 1, "lower-exclusive": false});
    let source = counter("ctmc", edges, unary("Pmin", next));
    assert_eq!(own_values(&source.to_string()).unwrap(), ["1/4"]);
}

#[test]
fn a_deadlock_is_never_left() {
    let edges = json!([{"location": "l", "guard": {"exp": binary("x", "=", 0)},
        "destinations": [set_x(1, 1)]}]);
    let property = json!({"op": "Emin", "exp": 1, "accumulate": ["exit"], "step-instant": 5});
    assert_eq!(
        own_values(&counter("dtmc", edges, property).to_string()).unwrap(),
        ["1"]
    );
}
