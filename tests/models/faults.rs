//! What becomes of bad input, lacking features and runs that fail.

use super::commands::{CHECK, TOP};
use super::{LADDER, ladder};
use crate::Folder;

const CTMC: &str = "ctmc module m x : [0..2]; [] x=0 -> 1 : (x'=1) + 3 : (x'=2); endmodule";

#[test]
fn a_typo_is_found_before_any_work() {
    let folder = ladder(&[("p", "P=? [ F x=1 ];\n\"b\": P=? [ F y=1 ];\n")]);
    assert!(
        folder
            .refusal(&format!("{CHECK} --props p"))
            .contains("p:2:")
    );
    assert!(
        folder
            .output(&format!("{CHECK} --props p --only 1 --exact"))
            .contains(": 1/3")
    );
    assert!(
        folder
            .refusal(&format!("{CHECK} --props p --only 3"))
            .contains("1 to 2")
    );
}

#[test]
fn a_lacking_feature_leaves_the_other_answers() {
    let file = "\"a\": P=? [ F x=1 ];\n\"b\": P=? [ F<=2.5 x=1 ];\n\"c\": P=? [ F x=2 ];\n";
    let folder = Folder::with(&[("m.sm", CTMC), ("p", file), ("out", "earlier")]);
    let message = folder.refusal("iba check m.sm --props p --only b -o out");
    assert!(
        message.contains("p:2:") && message.contains("time bound"),
        "{message}"
    );
    assert_eq!(folder.output("cat out"), "earlier");
    assert!(
        folder
            .refusal("iba check m.sm --props p --exact -o out")
            .contains("p:2:")
    );
    assert_eq!(folder.output("cat out"), "a: 1/4 ≈ 0.25\nc: 3/4 ≈ 0.75\n");
    assert_eq!(
        folder.output("iba check m.sm --props p --only c --exact"),
        "c: 3/4 ≈ 0.75\n"
    );
}

#[test]
fn irrational_values_have_no_exact_answer() {
    let rooted = LADDER.replace("const double p;", "const double p = pow(0.5, 0.5);");
    let folder = ladder(&[("r.pm", &rooted)]);
    let (status, _, warning) = folder.run("iba check r.pm --const N=2 --property 'P=? [ F x=2 ]'");
    assert!(
        status == 0 && warning.matches("irrational").count() == 1,
        "{warning}"
    );
    for command in [
        format!("iba check r.pm --const N=2 {TOP}"),
        format!("{CHECK} --property 'P=? [ F x>log(3,2) ]' --exact"),
    ] {
        assert!(folder.refusal(&command).contains("--exact"), "{command}");
    }
}

#[test]
fn slips_are_told_what_was_meant() {
    let folder = ladder(&[("p.props", "P=? [ F \"a\" ];"), ("r.tra", "2 1\n0 1 3\n")]);
    for (command, advice) in [
        ("iba check c.tra 'F \"a\"'", "--ltl"),
        ("iba check m.pm 'R=? [ C ]'", "--property"),
        ("iba check c.tra --ltl 'P>0.5 [ F a ]'", "--property"),
        ("iba check c.tra p.props", "--props"),
        ("iba check c.tra c.lab", "--labels"),
        (
            "iba check c.tra --ltl '\"name\": P=? [ F \"a\" ]'",
            "--prop",
        ),
        ("iba check c.tra --ltl 'F b'", "--assume-false"),
        ("iba check c.tra < /dev/null", "--property"),
        ("iba check c.tra --only 1", "--props"),
        ("iba check r.tra --ltl 'F init'", "--ctmc"),
        ("iba check m.pm --labels c.lab --ltl 'F a'", "own labels"),
        (
            "iba check m.pm --property 'P=? [ F<=k lost ]'",
            "--const N=VALUE,p=VALUE,k=VALUE",
        ),
        ("iba info f.hoa --const N=1", "no model"),
    ] {
        let message = folder.refusal(command);
        assert!(message.contains(advice), "{command}: {message}");
    }
}

#[test]
fn a_faulty_file_of_variables_fails_only_what_needs_it() {
    let folder = Folder::with(&[("c.sta", "(s)\n0:(0)\n1:(oops)\n")]);
    let both = "--property 'P=? [ F s=1 ]' --property 'P>0 [ F a ]' --state 0";
    let (status, out, _) = folder.run(&format!("iba check c.tra {both}"));
    assert_eq!((status, out.as_str()), (2, "P>0 [ F a ]: true\n"));
    let table = folder.output("iba check c.tra --ltl 'F a' --all-states");
    assert!(table.starts_with("state,probability,lower,upper,property\n"));
    assert!(
        folder
            .refusal("iba check c.tra --ltl 'P=? [ F s=1 ]'")
            .contains("c.sta:3")
    );
}

#[test]
fn check_resumes_only_its_own_work() {
    let folder = ladder(&[]);
    let check = |p: &str| {
        format!(
            "iba check m.pm --const N=20000,p={p} --property 'P=? [ F lost & x>9 ]' \
             --checkpoint saved --checkpoint-every 0"
        )
    };
    let expected = folder.output(&check("0.999"));
    // A run whose output is lost keeps its checkpoint.
    assert!(
        folder
            .refusal(&(check("0.999") + " 1</dev/null"))
            .contains("stdout")
    );
    assert!(folder.output("ls saved").contains(".snapshot"));
    assert!(
        folder
            .refusal(&(check("0.998") + " --resume"))
            .contains("other input")
    );
    assert_eq!(folder.output(&(check("0.999") + " --resume")), expected);
    assert!(!folder.output("ls").contains("saved"));
}

#[test]
fn an_undecided_threshold_leaves_the_other_answers() {
    // The reward equals the threshold, and fractions are not worked out for so many steps.
    let source = "dtmc module m x : [0..1]; [] true -> (x'=1); endmodule
                  rewards x=0 : 1/3; endrewards";
    let file = "R>=1/3 [ C<=20000000 ]; P<1 [ F x=1 ];";
    let folder = Folder::with(&[("m", source), ("p", file)]);
    let (status, out, message) = folder.run("iba check m --props p");
    assert_eq!((status, out.as_str()), (3, "P<1 [ F x=1 ]: false\n"));
    assert!(
        message.contains("p:1:1") && message.contains("limit"),
        "{message}"
    );
    assert_eq!(folder.run("iba check m --props p --only 1").0, 3);
    assert_eq!(folder.run("iba check m --props p --only 2").0, 0);
}
