//! Modules, renaming, systems and what is refused.

use super::*;

#[test]
fn formulas_are_expanded_before_a_module_is_renamed() {
    let source = "probabilistic
        prob p = 1/4; const double q = 1/3; const top = 1;
        formula fresh = x=0;
        module a x : [0..2]; [go] fresh -> p : (x'=min(top, 2)) + 1-p : (x'=0); endmodule
        module b = a [ x=y, p=q, min=max, go=run ] endmodule
        module c = b [ y=z, run=go ] endmodule";
    for (property, expected) in [
        ("P=? [ X y=2 ]", "1/6"),
        ("P=? [ X (x=1 & z=2) ]", "1/24"),
        ("P=? [ F y=2 ]", "1"),
    ] {
        assert_eq!(value(source, property).unwrap(), expected, "{property}");
    }
}

#[test]
fn a_system_says_which_actions_synchronise() {
    let modules = "ctmc
        module a x : bool; [s] !x -> 2 : (x'=true); endmodule
        module b y : bool; [s] !y -> 3 : (y'=true); endmodule
        module c z : bool; [t] !z -> 5 : (z'=true); endmodule
        rewards [] true : 1; endrewards";
    for (system, first_step, silent_steps) in [
        ("a || b || c", "6/11", "0"),
        ("a ||| b ||| c", "1/5", "0"),
        ("a |[s]| b ||| c", "6/11", "0"),
        ("a |[t]| b ||| c", "1/5", "0"),
        ("a / {s} || b || c", "1/5", "1"),
        ("(a || b) / {s} || c", "6/11", "1"),
        ("a || b || c {t <- s}", "1", "0"),
        ("a || (b ||| c {t <- s})", "1", "0"),
        ("(a |[s]| c) ||| b", "0", "0"),
        (r#""pair" || c endsystem system "pair" a ||| b"#, "1/5", "0"),
    ] {
        let source = format!("{modules} system {system} endsystem");
        assert_eq!(
            value(&source, "P=? [ X x ]").unwrap(),
            first_step,
            "{system}"
        );
        assert_eq!(
            value(&source, "R=? [ C ]").unwrap(),
            silent_steps,
            "{system}"
        );
    }
}

#[test]
fn initial_states_come_from_values_or_from_a_condition() {
    let module = "dtmc global g : [2..4]; module m b : bool; [] false -> true; endmodule";
    let count = |source: &str| model(source).unwrap().describe().unwrap().initial_states;
    assert_eq!(count(module), 1);
    assert_eq!(value(module, "g=2 & !b").unwrap(), "true");
    assert_eq!(count(&format!("{module} init g>2 | b endinit")), 5);
    let unbounded = "dtmc module m n : int; [] n>-3 -> (n'=n-1); endmodule";
    assert_eq!(value(unbounded, "filter(min, n)").unwrap(), "-3");
}

#[test]
fn all_missing_constants_are_named_at_once() {
    let source = "dtmc const int unused; const int N; const double p; const bool b; const M = N+1;
        module m x : [0..M]; [] b -> p : (x'=1) + 1-p : true; endmodule";
    let mut model = model(source).unwrap();
    let properties = file("const int k; const int j; P=? [ F<=k x=1 ]", &model).unwrap();
    match values(&mut model, &properties) {
        Err(iba::Error::MissingConstants { names, .. }) => assert_eq!(names, ["N", "p", "b", "k"]),
        other => panic!("{other:?}"),
    }
    model.set_constants("N=1,p=0.5,b=true,k=2".parse().unwrap());
    assert_eq!(values(&mut model, &properties).unwrap(), ["3/4"]);
    model.set_constants("N=1.5,p=1,b=true,k=2".parse().unwrap());
    assert_mentions(
        &values(&mut model, &properties).unwrap_err().to_string(),
        "`N` is an integer",
    );
}

#[test]
fn an_error_shows_its_line_and_a_caret() {
    let source = "dtmc\nmodule m\n\tcount : [0..1];\n\t[] cuont=0 -> (count'=1);\nendmodule";
    let expected = "<model>:4:5: there is no variable, constant or formula `cuont`; did you mean \
                    `count`?\n   [] cuont=0 -> (count'=1);\n      ^";
    assert_eq!(refusal(source), expected);
}

#[test]
fn faulty_models_are_refused_with_the_cause() {
    let module = "module m x : [0..1]; [a] x=0 -> (x'=1); endmodule";
    for (rest, cause) in [
        ("const int x = 1;", "`x` is already in use"),
        ("const int k = 1; formula k = 2;", "`k` is already in use"),
        (
            "const int k = 1/2;",
            "expected an integer, but this is a real number",
        ),
        ("const int k = x;", "depends on the state"),
        ("const int k = 2^70;", "overflow"),
        ("const double r = 1/0;", "division by zero"),
        ("formula f = g; formula g = f + 1;", "circular"),
        ("formula f = x + true;", "expected a number"),
        (r#"label "init" = true;"#, "built in"),
        (r#"label "l" = 1;"#, "expected a Boolean"),
        ("label l = true;", "double quotes"),
        ("global g : [2..1];", "is empty"),
        (
            "global g : [0..1] init 2;",
            "2 is outside the range [0..1] of `g`",
        ),
        ("global g : [0..x];", "depends on the state"),
        (
            "global g : bool init true; init true endinit",
            "no other initial values",
        ),
        ("global c : clock;", "a clock is not supported"),
        ("module n [] true -> (x'=0); endmodule", "another module"),
        (
            "module n y : bool; [] true -> (y'=true) & (y'=y); endmodule",
            "updated twice",
        ),
        (
            "module n y : bool; [] true -> (y'=1); endmodule",
            "expected a Boolean",
        ),
        (
            "module n y : bool; [] true -> (y=true); endmodule",
            "expected `:`",
        ),
        (
            "module n [] true -> [0.4,0.6] : true; endmodule",
            "an interval",
        ),
        (
            "module n = m [a=b] endmodule",
            "must rename the variable `x`",
        ),
        ("module n = m [x=y, x=z] endmodule", "renamed twice"),
        ("module n = n [x=y] endmodule", "circular"),
        (
            "formula f = 1; module n = m [x=y, f=g] endmodule",
            "cannot be renamed",
        ),
        ("module m endmodule", "`m` is already in use"),
        ("rewards [b] true : 1; endrewards", "no action `b`"),
        ("system m || m endsystem", "twice"),
        (
            "module n endmodule system m endsystem",
            "leaves this module out",
        ),
        (r#"system "s" "s" endsystem"#, "circular"),
        ("cosnt int k;", "did you mean `const`?"),
        ("ctmc", "already declared"),
        ("/* open", "never closed"),
    ] {
        assert_mentions(&refusal(&format!("dtmc {module} {rest}")), cause);
    }
    for (kind, name) in [
        ("pta", "timed automaton"),
        ("pomdp", "observable"),
        ("smg", "game"),
    ] {
        assert_mentions(&refusal(&format!("{kind} {module}")), name);
    }
}

#[test]
fn files_read_the_same_however_they_were_saved() {
    let source = format!("// Größe\n{DIE}");
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let variants: [Vec<u8>; 5] = [
        format!("\u{FEFF}{source}").into(),
        source.replace('\n', "\r\n").into(),
        utf16(&format!("\u{FEFF}{source}")),
        source.chars().map(|c| c as u8).collect(),
        format!("{}{source}", "// A licence.\n".repeat(2000)).into(),
    ];
    for bytes in variants {
        let input = Input::from_bytes("die.pm", bytes).unwrap();
        let mut model = Model::read(input, None, &Default::default(), &resources()).unwrap();
        let found = model.check("P=? [ F d=6 ]", &exactly()).unwrap();
        assert_eq!(shown(found.get(0).unwrap()), "1/6");
    }
}
