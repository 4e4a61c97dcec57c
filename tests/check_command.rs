//! What `check`, `product` and `solve` print, and their exit statuses.

mod models;

use std::fs;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

/// State 0 moves to 1, labelled `a`, with probability 3/10. States 0 and 1 are initial.
const FILES: [(&str, &str); 3] = [
    ("c.tra", "3 4\n0 1 0.3\n0 2 0.7\n1 1 1\n2 2 1\n"),
    ("c.lab", "0=\"init\" 1=\"a\"\n0: 0\n1: 0 1\n"),
    (
        "f.hoa",
        r#"HOA: v1 Start: 0 AP: 1 "a" Acceptance: 1 Inf(0) --BODY--
           State: 0 [t] 0 [0] 1  State: 1 {0} [0] 1 --END--"#,
    ),
];

struct Folder(TempDir);

impl Folder {
    fn with(extra: &[(&str, &str)]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        for (name, text) in FILES.iter().chain(extra) {
            fs::write(folder.path().join(name), text).unwrap();
        }
        Self(folder)
    }

    /// The status, the output and the messages of a shell command.
    fn run(&self, command: &str) -> (i32, String, String) {
        let output = Command::new("sh")
            .args(["-c", &format!("iba() {{ \"$IBA\" \"$@\"; }}; {command}")])
            .env("IBA", env!("CARGO_BIN_EXE_iba"))
            .current_dir(&self.0)
            .output()
            .unwrap();
        let [out, err] =
            [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
        (output.status.code().unwrap(), out, err)
    }

    fn output(&self, command: &str) -> String {
        let (status, out, err) = self.run(command);
        assert_eq!(status, 0, "{command}: {err}");
        out
    }

    fn refusal(&self, command: &str) -> String {
        let (status, out, err) = self.run(command);
        assert_eq!((status, out.as_str()), (2, ""), "{command}: {err}");
        err
    }
}

#[test]
fn several_initial_states_get_a_line_each_and_a_range() {
    let text = Folder::with(&[]).output("iba check c.tra f.hoa --exact");
    let lines: Vec<_> = text.lines().collect();
    assert_eq!(lines[..2], ["state 0: 3/10 ≈ 0.3", "state 1: 1"]);
    assert!(
        lines[2].starts_with("range over 2 initial states: [0.2999") && lines[2].ends_with("1.0]")
    );
}

#[test]
fn json_has_a_line_for_each_automaton_and_state() {
    let text = Folder::with(&[]).output("cat f.hoa f.hoa | iba check c.tra --json --exact");
    let lines = text.lines().map(|line| serde_json::from_str(line).unwrap());
    let lines: Vec<Value> = lines.collect();
    assert_eq!(lines.len(), 4);
    assert_eq!(
        (&lines[2]["exact"], &lines[3]["state"]),
        (&"3/10".into(), &1.into())
    );
    for key in ["probability", "lower", "upper", "nodes", "edges"] {
        assert!(lines[0][key].is_number(), "{key}");
    }
}

#[test]
fn names_stay_text_in_csv_and_json() {
    let folder = Folder::with(&[(
        "p.props",
        "\"=1+1,x\": P=? [ F \"a\" ];\nP=? [ G \"a\" ];\n",
    )]);
    let table = folder.output("iba check c.tra --props p.props --all-states --exact");
    let rows: Vec<_> = table.lines().collect();
    assert_eq!(rows[0], "state,probability,lower,upper,exact,property");
    assert_eq!(rows[3], "2,0.0,0.0,0.0,0,\"'=1+1,x\"");
    assert_eq!(rows[5], "1,1.0,1.0,1.0,1,\"P=? [ G \"\"a\"\" ]\"");
    let json = folder.output("iba check c.tra --props p.props --state 2 --json");
    let last: Value = serde_json::from_str(json.lines().last().unwrap()).unwrap();
    assert_eq!(last["name"], "P=? [ G \"a\" ]");
}

#[test]
fn solve_prints_what_check_prints() {
    let folder = Folder::with(&[]);
    for (problem, answer) in [
        ("", "--json"),
        ("--all-states", "--exact"),
        ("--state 0", ""),
    ] {
        let direct = folder.output(&format!("iba check c.tra f.hoa {problem} {answer}"));
        let file = format!("iba product c.tra f.hoa {problem} -o s && iba solve s {answer}");
        let pipe = format!("iba product c.tra {problem} < f.hoa | iba solve {answer}");
        assert_eq!(folder.output(&file), direct);
        assert_eq!(folder.output(&pipe), direct);
    }
}

#[test]
fn bounds_that_stay_wide_are_printed_with_status_3() {
    // The probability 1e-400 has no double near it.
    let rare = format!("3 4\n0 1 1e-400\n0 2 0.{}\n1 1 1\n2 2 1\n", "9".repeat(400));
    let folder = Folder::with(&[("c.tra", &rare)]);
    let (status, out, _) = folder.run("iba check c.tra f.hoa --state 0 --json");
    let answer: Value = serde_json::from_str(&out).unwrap();
    assert!(status == 3 && answer["lower"] == 0.0 && answer["upper"].as_f64() > Some(0.0));
    let exact = folder.output("iba check c.tra f.hoa --state 0 --exact");
    assert_eq!(exact.trim(), format!("1/1{}", "0".repeat(400)));
}

#[test]
fn a_failed_run_leaves_the_earlier_system() {
    let folder = Folder::with(&[("s", "earlier")]);
    let message = folder.refusal("iba product c.tra --ltl 'F aa' -o s");
    assert!(
        message.contains("\"aa\"") && message.contains("\"a\""),
        "{message}"
    );
    assert_eq!(folder.output("cat s"), "earlier");
}

#[test]
fn statistics_go_to_standard_error() {
    let (_, out, err) = Folder::with(&[]).run("iba check c.tra f.hoa --route iba --stats");
    assert!(!out.contains("route"));
    for fact in ["ambiguity: unbounded", "route: iba", "nodes", "time, solve"] {
        assert!(err.contains(fact), "{err}");
    }
}
