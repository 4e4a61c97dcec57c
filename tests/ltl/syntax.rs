//! Spot's and PRISM's syntax, property files and the command.

use std::process::Command;

use iba::input::Input;
use iba::ltl::{Formula, Property, read_properties};
use iba::{Error, Resources, Result};

fn reading(text: &str) -> String {
    let formula = Formula::parse(text).unwrap_or_else(|error| panic!("{error}"));
    formula.to_string()
}

#[test]
fn spots_precedence_holds_outside_a_query() {
    for (text, expected) in [
        ("a U b R c", "a U (b R c)"),
        ("a -> b <-> c", "a -> (b <-> c)"),
        ("a <=> b => c", "a <-> (b -> c)"),
        ("a | b xor c & d", "a | (b xor (c & d))"),
        ("a & b U c", "a & (b U c)"),
        ("F a & !b W c", "(F a) & (!b W c)"),
        ("GFa", "G F a"),
        ("[]<>a && <>[]~b", "(G F a) & F G !b"),
        ("□(a → ◇b)", "G (a -> F b)"),
        ("F1 V Fab", "\"F1\" R F ab"),
        ("a=0 \\/ b=1 /* c */", "!a | b"),
        ("FalseU FALSE | XFalse", "(false U false) | X false"),
        ("a\u{305} & Fb\u{304} U \"c\"\u{305}", "!a & ((F !b) U !c)"),
        ("\"a\"=0 | \"b\"=1", "!a | b"),
        ("p=0Uq=1", "!p U q"),
        ("1U(0R a)", "true U (false R a)"),
        ("ⓍaⓊⒻⒼb", "(X a) U F G b"),
        ("a /* b /* c */ d */ & e", "a & e"),
        ("a /* b /* c */ & d", "a & d"),
        (r#""a\b""#, "ab"),
        ("XTRUE M 0", "(X true) M false"),
        (r#""G \"x\"" U "true""#, r#""G \"x\"" U "true""#),
    ] {
        assert_eq!(reading(text), expected);
    }
}

#[test]
fn prisms_precedence_holds_inside_a_query() {
    for (text, expected) in [
        ("F a & b", "F (a & b)"),
        ("a & b U c | d", "(a & b) U (c | d)"),
        ("F a & b U X c => d", "(F (a & b)) U X (c -> d)"),
        ("a <=> b => c", "(a <-> b) -> c"),
        ("a => b => c", "a -> (b -> c)"),
        ("a => b <=> c => False", "a -> ((b <-> c) -> false)"),
        ("G (a => F b)", "G (a -> F b)"),
    ] {
        assert_eq!(reading(&format!("P=? [ {text} ]")), expected);
    }
}

#[test]
fn step_bounds_have_both_tools_forms() {
    for (text, expected) in [
        ("F<=3 a", "F[0:3] a"),
        ("F<3a", "F[0:2] a"),
        ("G>=(2) a", "G[2:] a"),
        ("G>2 a", "G[3:] a"),
        ("F=4 a", "F[4:4] a"),
        ("a U[1,2] b", "a U[1:2] b"),
        ("F[1..2] G[3:$] X[7] a", "F[1:2] G[3:] X[7] a"),
        ("F[1:inf] G[2..inf!] X[!] a", "F[1:] G[2:] X a"),
        ("F[]a", "F G a"),
    ] {
        assert_eq!(reading(text), expected);
    }
}

#[test]
fn only_readings_in_doubt_are_warned_of() {
    let warnings = |text| Formula::parse(text).unwrap().warnings().to_vec();
    for text in [
        "F a & b",
        "a & b U c",
        "P=? [ F a & F b ]",
        "P=? [ F Goal ]",
    ] {
        assert_eq!(warnings(text).len(), 1, "{text}");
    }
    for text in [
        "(F a) & b",
        "a & F b",
        "G (a -> F b)",
        "!a U b",
        "P=? [ F a & b ]",
        "a -> b -> c",
        "P=? [ a => b => c ]",
        "P=? [ GF (a || b) | False ]",
        "(F a) || (F b)",
    ] {
        assert_eq!(warnings(text), [""; 0], "{text}");
    }
    let warning = &warnings("F a & b")[0];
    assert!(warning.contains("`(F a) & b`") && warning.contains("`F (a & b)`"));
    assert!(warnings("P=? [ (F a) || (F b) ]")[0].contains("given"));
    assert_eq!(reading("P=? [ (F a) || (F b) ]"), "(F a) | F b");
}

fn place<T: std::fmt::Debug>(result: Result<T>) -> (u64, u64, String) {
    match result {
        Err(Error::Input { location, cause }) => {
            (location.line.unwrap(), location.column.unwrap(), cause)
        }
        other => panic!("{other:?}"),
    }
}

#[test]
fn errors_point_at_the_place() {
    for (text, column, words) in [
        ("", 1, "the end of the text"),
        ("a U", 4, "expected a label"),
        ("a b", 3, "expected an operator"),
        ("é & (b U c", 5, "never closed"),
        ("a)", 2, "found `)`"),
        ("F \"a", 3, "never closed"),
        ("F<=2.5 a", 4, "whole number"),
        ("F<=99999999999 a", 4, "whole number"),
        ("F[3,2] a", 2, "no step"),
        ("a W>=2 b", 4, "upper bound"),
        ("P=? [ F s=1 ]", 9, "variables"),
        ("P>=0.5 [ F a ]", 1, "thresholds"),
        ("P=? [ F P=? [ a ] ]", 9, "whole formula"),
        ("P=? [ F a", 10, "`]`"),
        ("a=10", 1, "variables"),
        ("\"p\": P=? [ F a ]", 1, "no name"),
        ("P=? [ F a given G b ]", 11, "conditional"),
        ("G {a;b}", 3, "PSL"),
        ("a /* b", 3, "comment"),
    ] {
        let (line, at, cause) = place(Formula::parse(text));
        assert!(
            (line, at) == (1, column) && cause.contains(words),
            "{text}: {at}: {cause}"
        );
    }
    assert!(
        place(Formula::parse("a & & b"))
            .2
            .ends_with("\n  a & & b\n      ^")
    );
}

fn properties(text: &str) -> Result<Vec<Property>> {
    read_properties(Input::from_bytes("p.props", text)?, &Resources::default())
}

#[test]
fn property_files_have_names_comments_and_constants() {
    let file = "// all\nconst int k = 4;\n\"a;//\": P=? [ F<=k // soon\n \"x\" ];\n\
                P=? [ G \"y\" ] // no semicolon\n\"x\" U y\nReady; \"last\" : GFx";
    for line_end in ["\n", "\r\n", "\r"] {
        let found = properties(&file.replace('\n', line_end)).unwrap();
        let names: Vec<_> = found.iter().map(|entry| entry.name.as_deref()).collect();
        assert_eq!(names, [Some("a;//"), None, None, None, Some("last")]);
        let formulas: Vec<_> = found
            .iter()
            .map(|entry| entry.formula.to_string())
            .collect();
        assert_eq!(formulas, ["F[0:4] x", "G y", "x U y", "\"Ready\"", "G F x"]);
        assert_eq!(found[1].text, "P=? [ G \"y\" ]");
    }
}

#[test]
fn the_rest_of_prisms_logic_is_refused_with_its_line() {
    for (text, words) in [
        ("R{\"time\"}=? [ F \"a\" ]", "reward"),
        ("S=? [ \"a\" ]", "steady-state"),
        ("filter(max, P=? [ F \"a\" ])", "filters"),
        ("P=? [ F \"a\" {\"b\"} ]", "filters"),
        ("E [ F \"a\" ]", "quantifiers"),
        ("label \"b\" = x=1;", "definitions"),
        ("const double p = 0.5;", "constants"),
        ("P=? [ F \"a\" ] / P=? [ F \"b\" ]", "end of the line"),
        ("\"p\": P=? [ G \"a\" ]", "earlier property"),
    ] {
        let (line, _, cause) = place(properties(&format!("\"p\": P=? [ F \"a\" ]\n{text}\n")));
        assert!(
            line == 2 && cause.contains(words),
            "{text}: {line}: {cause}"
        );
    }
    assert!(properties("// nothing\n").is_err());
}

#[test]
fn the_command_prints_hoa_and_warns_on_standard_error() {
    let run = |text| {
        Command::new(env!("CARGO_BIN_EXE_iba"))
            .args(["ltl", text])
            .output()
            .unwrap()
    };
    let done = run("F a & b");
    assert!(done.status.success() && done.stdout.starts_with(b"HOA: v1"));
    assert!(String::from_utf8_lossy(&done.stderr).contains("warning"));
    let failed = run("F (a &");
    assert_eq!((failed.status.code(), failed.stdout.len()), (Some(2), 0));
}
