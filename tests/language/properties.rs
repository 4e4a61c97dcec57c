//! Properties and their files, on models and on chain files.

use super::*;

/// Starts in `a`, and moves to `b` or to `Goal` for good.
const CHAIN: &str = "@type: DTMC\n@parameters\n\n@reward_models\n\n@nr_states\n3\n@model
state 0 init a\n\taction 0\n\t\t0 : 0.5\n\t\t1 : 0.125\n\t\t2 : 0.375
state 1 b\n\taction 0\n\t\t1 : 1\nstate 2 Goal\n\taction 0\n\t\t2 : 1\n";

#[test]
fn each_operator_is_read() {
    for (property, expected) in [
        (r#"P=? [ F "done" & even ]"#, "1/2"),
        ("Pmax=? [ F done & d>4 ]", "1/3"),
        ("P=? [ d=0 & s<2 U d=1 | d=2 ]", "1/3"),
        ("P=? [ F<2 s=2 ] + P=? [ F<=1+1 (s=2) ]", "1"),
        ("P=? [ G>1 d=3 ]", "1/6"),
        ("P=? [ F=1 d=3 ]", "1/2"),
        ("P=? [ F[1,2] d=3 ]", "2/3"),
        ("P=? [ d=0 W d=3 ]", "2/3"),
        ("P=? [ s=0 W[1,1] d=3 ]", "1/2"),
        ("P=? [ s=1 R d=0 ]", "1/2"),
        ("P=? [ (X d=3) <=> (F d>4) ]", "5/6"),
        ("P=? [ s=0 & (X d=3) & d=0 ]", "1/2"),
        ("P=? [ F d=6 given X d=3 ]", "1/3"),
        ("P=? [ X P>=1/3 [ X d=6 ] ]", "1/2"),
        ("P=? [ (X d!=0) | (F !(d!=0 & 6/d<6) & s=2) ]", "2/3"),
        ("P=? [ (X !(d=0 | s=2)) & (F !!(s=2)) & d=0 ]", "1/2"),
        ("E [ F d=6 ] & !A [ F d=6 ] & A [ F s=2 ]", "true"),
        ("S=? [ even ]", "1/2"),
        ("R=? [ F s=2 ]", "2"),
        ("R=? [ (X s=1) | (X !(s=1 & d=0)) ]", "1"),
        ("T=? [ F s=2 ] + LRA=? [ even ]", "5/2"),
        (r#"R{"tosses"}min=? [ C<=1 ]"#, "5"),
        ("R{1+1}>4 [ C<=1 ]", "true"),
        ("R{1}>1 [ I=1 ]", "false"),
        ("R=? [ C ] + R=? [ S ]", "2"),
        ("filter(count, even, s=2)", "3"),
        ("filter(+, d)", "24"),
        ("P=? [ F d=6 {s=1}{max} ]", "1/3"),
        ("P=? [ F d=6 {s=1}{min}{max} ]", "0..1/3"),
        ("P>0 [ F d=6 {s=1} ]", "false"),
    ] {
        assert_eq!(value(DIE, property).unwrap(), expected, "{property}");
    }
}

#[test]
fn faulty_properties_are_refused_with_the_cause() {
    for (property, cause) in [
        ("P=? [ F<0 s=1 ]", "no step lies within"),
        ("P=? [ F[2,1] s=1 ]", "no step lies within"),
        ("P=? [ F<=0.5 s=1 ]", "whole number of steps"),
        ("P=? [ F<=-1 s=1 ]", "whole number of steps"),
        ("P=? [ F<=d s=1 ]", "depends on the state"),
        ("P>1.5 [ F s=1 ]", "expected a probability"),
        ("P=? [ F s ]", "expected a Boolean"),
        ("P=? [ (F s=1) + 1 ]", "path formulas"),
        ("P=? [ (F s=1) || (F s=2) ]", "`given`"),
        (r#"P=? [ F "dnoe" ]"#, "did you mean `done`?"),
        (r#"R{"step"}=? [ C ]"#, "did you mean `steps`?"),
        ("R{3}=? [ C ]", "1 to 2"),
        ("R=? [ G s=1 ]", "co-safe"),
        ("filter(mni, d)", "did you mean `min`?"),
        ("filter(forall, d)", "expected a Boolean"),
        ("filter(range, d) + 1", "a range"),
        ("P [ F s=1 ]", "`=?` or a threshold"),
        ("F s=1", "`P=? [ ]`"),
        ("s=0 U s=1", "`P=? [ ]`"),
        ("P=? [ F s==1 ]", "write `=`"),
        ("P=? [ G (s=0 -> X s=1) ]", "write `=>`"),
        ("P>0,5 [ F s=1 ]", "decimal point"),
    ] {
        assert_mentions(&value(DIE, property).unwrap_err().to_string(), cause);
    }
}

#[test]
fn a_file_has_constants_labels_and_references_in_any_order() {
    let text = r#"
        "twice": 2 * "six"
        "six": P=? [ F<=k "top" ]
          + 0;
        const int k = j + 1; const j = 1;
        label "top" = d=6;
        P>0 [ X s=1 ] P>0 [ X s=2 ];;
        "done": P=? [ F "done" ] // The label comes first."#;
    assert_eq!(
        file_values(DIE, text).unwrap(),
        ["1/3", "1/6", "true", "false", "1"]
    );
    for (text, cause) in [
        ("\"a\": 1;\n\"a\": 2;", "p.props:2:1: an earlier property"),
        ("\"a\": \"b\"; \"b\": !\"a\";", "circular"),
        ("const int d = 1; d", "already in use"),
        (
            "P=? [ F s=1 ];\n\nP=? [ F s= ];",
            "p.props:3:12: expected an expression",
        ),
        ("P=? [ F s=1 ];\nlabel \"l\" = typo;", "p.props:2:13"),
        ("const int k = 1;", "no property"),
    ] {
        assert_mentions(&file_values(DIE, text).unwrap_err().to_string(), cause);
    }
}

#[test]
fn a_lacking_feature_costs_only_its_own_property() {
    let source = "ctmc module m x : bool; [] !x -> 2 : (x'=true); endmodule";
    let text = "const double T;\nP=? [ F<=T x ]\nmulti(P=? [ F x ],\n P=? [ G x ])\nP=? [ F x ]";
    let expected = [
        "p.props:2:7: a time bound on a CTMC is not supported",
        "p.props:3:1: a multi-objective query is not supported",
        "1",
    ];
    assert_eq!(file_values(source, text).unwrap(), expected);
}

#[test]
fn a_chain_file_takes_spots_syntax_beside_prisms() {
    let text = r#"const int k = 2;
        FG b
        a U<=k b; F(b)
        P=? [ <> b && X a ]
        P=? [ F<=2*k-3 b ]
        P=? [ F Goal ]
        a & !b
        "low": P<0.5 [ F "b" ]
        P=? [ X "low" ]"#;
    let expected = ["1/4", "3/16", "1/4", "0", "1/8", "3/4", "1", "true", "7/8"];
    assert_eq!(file_values(CHAIN, text).unwrap(), expected);
    let error = file_values(CHAIN, "F a\nF (a && && b)").unwrap_err();
    assert_mentions(&error.to_string(), "p.props:2:9");
    assert!(matches!(
        file_values(CHAIN, "P=? [ F c ]"),
        Err(iba::Error::MissingLabel(_))
    ));
}

#[test]
fn a_formula_in_spots_syntax_can_speak_of_a_models_variables() {
    let mut model = model(DIE).unwrap();
    for (formula, expected) in [
        (r#"FG (done & even & "d>2")"#, "1/3"),
        ("P=? [ <> done ]", "1"),
    ] {
        let properties = Properties::ltl(formula, &model).unwrap();
        assert_eq!(values(&mut model, &properties).unwrap(), [expected]);
    }
}

#[test]
fn related_atoms_keep_the_automaton_small() {
    let source = r#"dtmc module m x : [0..2];
        [] true -> 0.49 : (x'=0) + 0.49 : (x'=1) + 0.02 : (x'=2); endmodule label "b" = x=2;"#;
    let (later, closed) = (r#"(X !"b" & "#.repeat(30), ")".repeat(30));
    let property = format!(r#"P=? [ !"b" U x=1 & !"b" & {later}(X "b"){closed} ]"#);
    let mut model = Model::parse(source, &resources().with_work_limit(1_000_000)).unwrap();
    let Finding::Number(answer) = model
        .check(&property, &Options::default())
        .unwrap()
        .get(0)
        .unwrap()
    else {
        panic!("a probability is a number");
    };
    assert!((answer.probability() - 0.98f64.powi(31) / 2.0).abs() < 1e-6);
}
