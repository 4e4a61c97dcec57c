//! Ranges of constants, and their pictures.

use serde_json::json;

use super::{json_lines, ladder};

const CLIMB: &str = "--property 'P=? [ F<=k x=N ]' --exact";

#[test]
fn each_line_carries_its_constants() {
    let folder = ladder(&[]);
    let sweep = format!("iba check m.pm --const k=1:2,p=0.5,N=1:2 {CLIMB}");
    // `k` does not shape the chain, so it changes most often.
    let text = "k=1, N=1: 1/2 ≈ 0.5\nk=2, N=1: 1/2 ≈ 0.5\nk=1, N=2: 0\nk=2, N=2: 1/4 ≈ 0.25\n";
    assert_eq!(folder.output(&sweep), text);
    let lines = json_lines(&folder.output(&format!("{sweep} --json")));
    assert_eq!(lines[3]["constants"], json!({"k": 2, "p": 0.5, "N": 2}));
    let table = folder.output(&format!("{sweep} --csv"));
    assert!(table.starts_with("state,probability,lower,upper,exact,property,value,k,N\n"));
    assert!(
        table.ends_with("\n0,0.25,0.25,0.25,1/4,1,0.25,2,2\n"),
        "{table}"
    );
}

#[test]
fn a_proposition_follows_its_constants() {
    let hoa = r#"HOA: v1 Start: 0 AP: 1 "x>=k" Acceptance: 1 Inf(0) --BODY--
                 State: 0 [!0] 0 [0] 0 {0} --END--"#;
    let folder = ladder(&[("a.hoa", hoa)]);
    let printed = folder.output("iba check m.pm --const N=3,p=0.5,k=1:2 --exact < a.hoa");
    assert_eq!(printed, "k=1: 1/2 ≈ 0.5\nk=2: 1/4 ≈ 0.25\n");
}

#[test]
fn constants_are_checked() {
    let folder = ladder(&[]);
    for (constants, cause) in [
        ("N=2,p=0.5,k=1,n=3", "n is not a constant"),
        ("N=2,p=0.5,k=1 --const N=2", "twice"),
        ("N=2.5,p=0.5,k=1", "N"),
        ("N=2,p=0.5,k=1:9999999", "limit"),
    ] {
        let message = folder.refusal(&format!("iba check m.pm --const {constants} {CLIMB}"));
        assert!(message.contains(cause), "{constants}: {message}");
    }
    let several = folder.refusal("iba convert m.pm --const N=1:2,p=1 --to drn");
    assert!(several.contains("range"), "{several}");
}

#[test]
fn a_fault_names_its_combination_and_leaves_earlier_output() {
    let folder = ladder(&[("out", "earlier"), ("out.svg", "earlier")]);
    let sweep = format!("iba check m.pm --const N=1,k=1,p=0.5:0.5:2 {CLIMB} -o out --plot out.svg");
    assert!(
        folder
            .refusal(&sweep)
            .contains("with N=1, k=1, p=1.5: m.pm:8")
    );
    assert_eq!(folder.output("cat out out.svg"), "earlierearlier");
}

#[test]
fn a_plot_has_a_curve_for_each_value_of_the_other_constants() {
    let folder = ladder(&[("p", r#""</text><b>&": P=? [ F x=N ]; R=? [ F "top" ];"#)]);
    let sweep = "iba check m.pm --const p=0.25:0.25:1,N=1:3 --props p --plot p.svg >/dev/null";
    let picture = folder.output(&format!("{sweep} && cat p.svg"));
    assert!(picture.contains(">&lt;/text&gt;&lt;b&gt;&amp;<") && !picture.contains("<b>"));
    assert_eq!(picture.matches(">N=3<").count(), 2);
    // The reward is finite only for p=1.
    assert_eq!(picture.matches("<circle").count(), 4 * 3 + 3);
    assert!(!picture.contains("NaN") && picture.contains("Triangles: infinite"));
    let fixed = folder.refusal("iba check m.pm --const p=1,N=1 --props p --plot q.svg");
    assert!(fixed.contains("range"), "{fixed}");
}

#[test]
fn a_property_without_a_file_needs_no_declarations() {
    let folder = ladder(&[]);
    let check = "iba check m.pm --const N=2,p=0.5";
    let printed = folder.output(&format!(
        "{check},t=1:2,q=0.2 --property 'P>q [ F<=t x=N ]'"
    ));
    assert_eq!(printed, "t=1: false\nt=2: true\n");
    let on_file = "iba check c.tra --state 0 --const t=0:1 --ltl 'P=? [ F<=t a ]' --exact";
    assert_eq!(folder.output(on_file), "t=0: 0\nt=1: 3/10 ≈ 0.3\n");
    let variable = folder.refusal(&format!("{check},x=1 --property 'P=? [ F x=1 ]'"));
    assert!(variable.contains("already in use"), "{variable}");
}
