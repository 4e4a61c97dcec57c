//! Reference cases: small inputs of the kinds that users report, with answers worked out for each,
//! and generated models, with the answers of Storm's exact engine.

use std::fs;
use std::process::Command;

use num_rational::BigRational;
use serde_json::Value;

use super::json_lines;

/// The status, the output and the messages of `iba COMMAND` on a case.
fn run(case: &Value, command: &str, flags: &[&str]) -> (Option<i32>, Vec<Value>, String) {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in case["files"].as_object().unwrap() {
        fs::write(folder.path().join(name), text.as_str().unwrap()).unwrap();
    }
    let args = case["args"].as_array().unwrap().iter();
    let output = Command::new(env!("CARGO_BIN_EXE_iba"))
        .args([command, "--json"])
        .args(args.map(|arg| arg.as_str().unwrap()))
        .args(flags)
        .current_dir(&folder)
        .output()
        .unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
    (output.status.code(), json_lines(&out), err)
}

/// Whether `text` has one of the alternatives in `a|b`.
fn mentions(text: &str, pattern: &Value) -> bool {
    let (text, pattern) = (text.to_lowercase(), pattern.as_str().unwrap_or(""));
    (pattern.to_lowercase().split('|')).any(|word| text.contains(word))
}

fn holds(case: &Value, flags: &[&str]) {
    let name = &case["name"];
    let command = if case["size"].is_null() {
        "check"
    } else {
        "info"
    };
    let (status, lines, messages) = run(case, command, flags);
    if !case["refused"].is_null() {
        assert!(
            status == Some(2) && mentions(&messages, &case["refused"]),
            "{name}: {messages}"
        );
        return;
    }
    assert!(status == Some(0) && !lines.is_empty(), "{name}: {messages}");
    assert!(mentions(&messages, &case["warns"]), "{name}: {messages}");
    if let Some(size) = case["size"].as_object() {
        return size
            .iter()
            .for_each(|(key, count)| assert_eq!(&lines[0][key], count, "{name}"));
    }
    let Some(exact) = case["exact"].as_str() else {
        return lines
            .iter()
            .for_each(|line| assert_eq!(line["value"], case["is"], "{name}"));
    };
    let exact: BigRational = exact.parse().unwrap();
    for line in lines {
        let [lower, value, upper] = ["lower", "value", "upper"].map(|k| line[k].as_f64().unwrap());
        assert!(lower <= value && value <= upper, "{name}: {line}");
        assert!(upper - lower <= 1e-6 * upper.max(-lower), "{name}: {line}");
        // serde_json may read a double one step off.
        let [lower, upper] = [lower.next_down(), upper.next_up()].map(BigRational::from_float);
        assert!(
            lower.unwrap() <= exact && exact <= upper.unwrap(),
            "{name}: {line}"
        );
    }
    let (status, lines, messages) = run(case, command, &[flags, &["--exact"]].concat());
    assert!(status == Some(0) && !lines.is_empty(), "{name}: {messages}");
    for line in lines {
        assert_eq!(line["exact"], exact.to_string(), "{name}");
    }
}

#[test]
fn reports_hold() {
    for case in json_lines(include_str!("../cases/reports.jsonl")) {
        holds(&case, &[]);
    }
}

/// Storm gives a deadlock no state reward.
#[test]
fn generated_models_hold() {
    for case in json_lines(include_str!("../cases/models.jsonl")) {
        holds(&case, &["--no-deadlock-rewards"]);
    }
}
