//! A model's source in `check`, `product`, `info` and `convert`.

use serde_json::json;

use super::{LADDER, json_lines, ladder};
use crate::Folder;

pub const CHECK: &str = "iba check m.pm --const N=2 --const p=1/3";
pub const TOP: &str = "--property 'P=? [ F x=2 ]' --exact";
const NINTH: &str = "1/9 ≈ 0.111111111111111\n";

#[test]
fn a_source_is_recognised_by_content() {
    let long = "// A licence.\n".repeat(1000) + LADDER;
    let folder = ladder(&[("m.tra", LADDER), ("long", &long)]);
    for start in [
        "iba check m.tra",
        "iba check long",
        "cat long | iba check -",
        "gzip < m.pm | iba check -",
    ] {
        let printed = folder.output(&format!("{start} --const N=2,p=1/3 {TOP}"));
        assert_eq!(printed, NINTH, "{start}");
    }
    // Four words are also a line of AT&T's format.
    let short = folder.output("printf 'dtmc module m s:[0..9];\\nendmodule' | iba info --json");
    assert_eq!(json_lines(&short)[0]["variables"], json!(["s"]));
}

#[test]
fn info_counts_the_whole_chain() {
    let lines = json_lines(&ladder(&[]).output("iba info --const N=2:3,p=0.5 --json < m.pm"));
    let expected = json!({
        "kind": "chain", "type": "dtmc", "states": 5, "edges": 7, "initial_states": 1,
        "labels": ["init", "deadlock", "top"], "variables": ["x", "lost"], "rewards": ["steps"],
        "constants": {"N": 2, "p": 0.5},
    });
    assert_eq!((&lines[0], &lines[1]["states"]), (&expected, &json!(7)));
}

#[test]
fn converted_chains_give_the_same_answers() {
    let folder = ladder(&[]);
    let asked = r#"--property 'P=? [ F "top" ]' --property 'R{"steps"}=? [ C ]' --exact"#;
    let expected = folder.output(&format!("{CHECK} {asked}"));
    assert!(expected.contains(": 1/9") && expected.contains(": 4/3"));
    for format in ["umb", "drn", "tra"] {
        let convert = format!("iba convert m.pm --const N=2,p=1/3 --to {format}");
        let stored = format!("{convert} -o x.{format} && iba check x.{format} {asked}");
        assert_eq!(folder.output(&stored), expected, "{format}");
        let piped = format!("{convert} | iba check - {asked}");
        assert_eq!(folder.output(&piped), expected, "{format}");
    }
    assert_eq!(folder.output(&format!("iba check x.tra {TOP}")), NINTH);
    let drawing = folder.output("iba convert x.umb --to dot");
    assert!(drawing.starts_with("digraph") && drawing.contains("x=2"));
    assert!(folder.refusal("iba convert m.pm --to hoa").contains("umb"));
}

#[test]
fn no_output_replaces_an_input() {
    let folder = ladder(&[("p.props", "P=? [ F x=1 ]"), ("m.lab", LADDER)]);
    for command in [
        format!("{CHECK} {TOP} -o m.pm"),
        format!("{CHECK} --props p.props -o p.props"),
        format!("{CHECK},k=1:2 {TOP} --plot m.pm"),
        "iba convert m.lab --const N=2,p=1 --to tra -o m.tra".into(),
        "iba check c.tra f.hoa -o c.lab".into(),
        "iba info c.tra -o c.lab".into(),
        "iba convert c.tra --to drn -o c.lab".into(),
    ] {
        assert!(folder.refusal(&command).contains("overwrite"), "{command}");
    }
    assert_eq!(folder.output("cat m.pm m.lab"), LADDER.repeat(2));
}

#[test]
fn propositions_are_labels_or_expressions() {
    let eventually = |proposition| {
        format!(
            "HOA: v1 Start: 0 AP: 1 \"{proposition}\" Acceptance: 1 Inf(0) --BODY--
             State: 0 [!0] 0 [0] 1  State: 1 {{0}} [t] 1 --END--\n"
        )
    };
    let automata = ["top", "x*x>=4", "x=2 & !lost"].map(eventually).concat();
    let folder = ladder(&[("a.hoa", &automata), ("typo.hoa", &eventually("tpo"))]);
    assert_eq!(
        folder.output(&format!("{CHECK} a.hoa --exact")),
        NINTH.repeat(3)
    );
    let staged = "iba product m.pm --const N=2,p=1/3 < a.hoa | iba solve --exact";
    assert_eq!(folder.output(staged), NINTH.repeat(3));
    let message = folder.refusal(&format!("{CHECK} typo.hoa"));
    assert!(
        message.contains("typo.hoa") && message.contains("`top`"),
        "{message}"
    );
    let assumed = format!("{CHECK} typo.hoa --assume-false tpo --assume-false top");
    assert_eq!(folder.output(&assumed), "0\n");
}

#[test]
fn product_takes_only_what_is_one_system() {
    let (folder, product) = (ladder(&[]), "iba product m.pm --const N=2,p=1/3 --property");
    let nested = format!("{product} 'P=? [ F P>=1 [ G x=2 ] ]' | iba solve --exact");
    assert_eq!(folder.output(&nested), NINTH);
    let reward = format!("{product} 'P=? [ F x=2 ]' --property 'R=? [ C ]'");
    assert!(folder.refusal(&reward).contains("linear system"));
}

#[test]
fn states_are_shown_and_chosen_by_their_variables() {
    let folder = ladder(&[]);
    let table = folder.output(&format!("{CHECK} {TOP} --all-states | cut -d, -f5,8-"));
    let mut rows: Vec<_> = table.lines().collect();
    rows.sort();
    let expected = "0,0,true 0,1,true 1,2,false 1/3,1,false 1/9,0,false exact,x,lost";
    assert_eq!(rows.join(" "), expected);

    let one = folder.output(&format!("{CHECK} {TOP} --state 'x=1 & !lost' --json"));
    let one = &json_lines(&one)[0];
    assert_eq!(one["variables"], json!({"x": 1, "lost": false}));
    let numbered = format!("{CHECK} {TOP} --state {} --json", one["state"]);
    assert_eq!(&json_lines(&folder.output(&numbered))[0], one);

    let verdicts = folder.output(&format!("{CHECK} --property 'P>0 [ F x=2 ]' --state x=1"));
    assert!(verdicts.contains("(x=1, lost=true): false\n"), "{verdicts}");
    assert!(verdicts.ends_with("true in 1 of 2 states\n"), "{verdicts}");
    assert!(
        folder
            .refusal(&format!("{CHECK} {TOP} --state x=3"))
            .contains("no state")
    );
    assert!(
        folder
            .refusal(&format!("{CHECK} {TOP} --state 5"))
            .contains("0 to 4")
    );
}

#[test]
fn every_kind_of_value_has_its_json_and_csv() {
    let file = r#"P=? [ X lost ]; P>0.9 [ X lost ]; R=? [ F "top" ]; R=? [ C ];
                  filter(range, x); filter(print, x, "top");"#;
    let folder = ladder(&[("p", file)]);
    let command = "iba check m.pm --const N=2,p=0.5 --props p --exact";
    let lines = json_lines(&folder.output(&format!("{command} --json")));
    let column = |key: &str| {
        lines
            .iter()
            .map(|line| line[key].clone())
            .collect::<Vec<_>>()
    };
    assert_eq!(
        json!(column("value")),
        json!([0.5, false, "inf", 1.5, 0.0, 2.0, 2.0])
    );
    assert_eq!(
        json!(column("probability")[..4]),
        json!([0.5, null, null, null])
    );
    assert_eq!(
        json!(column("range")[3..]),
        json!([null, "min", "max", null])
    );
    assert_eq!(lines[6]["variables"], json!({"x": 2, "lost": false}));

    let table = folder.output(&format!("{command} --csv"));
    let rows: Vec<_> = table.lines().collect();
    assert_eq!(
        rows[0],
        "state,probability,lower,upper,exact,property,value,x,lost"
    );
    assert_eq!(rows[2], "0,,,,,\"P>0.9 [ X lost ]\",false,0,false");
    assert_eq!(rows[4], "0,,1.5,1.5,3/2,\"R=? [ C ]\",1.5,0,false");
    assert_eq!(rows[6], ",,2.0,2.0,2,\"filter(range, x) (max)\",2.0,,");
}

#[test]
fn a_variable_does_not_take_the_name_of_a_column() {
    let folder = Folder::with(&[("m", "dtmc module m state : bool; state_ : bool; endmodule")]);
    let table = folder.output("iba check m --property 'P=? [ F state ]' --all-states");
    assert!(table.starts_with("state,probability,lower,upper,property,value,state_,state__\n"));
}

#[test]
fn a_deadlock_earns_its_state_reward_unless_told_otherwise() {
    let source =
        "dtmc module m x : [0..1]; [] x=0 -> (x'=1); endmodule rewards true : 1; endrewards";
    let (folder, asked) = (
        Folder::with(&[("m", source)]),
        "--property 'R=? [ C<=10 ]' --exact",
    );
    assert_eq!(folder.output(&format!("iba check m {asked}")), "10\n");
    let flag = "--no-deadlock-rewards";
    assert_eq!(folder.output(&format!("iba check m {asked} {flag}")), "1\n");
    let converted = format!("iba convert m --to drn {flag} | iba check - {asked}");
    assert_eq!(folder.output(&converted), "1\n");
    assert!(
        folder
            .refusal(&format!("iba check c.tra f.hoa {flag}"))
            .contains("source")
    );
}
