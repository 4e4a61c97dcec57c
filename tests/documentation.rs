//! Runs the commands that the README and the docs show, and compares what they print.

use std::fs;
use std::path::Path;
use std::process::Command;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const IBA: &str = env!("CARGO_BIN_EXE_iba");

/// The commands of all `console` blocks, each with the lines shown after it.
fn transcript(page: &str) -> Vec<(&str, Vec<&str>)> {
    let blocks = page.split("```console\n").skip(1);
    let mut steps: Vec<(&str, Vec<&str>)> = Vec::new();
    for line in blocks.flat_map(|block| block.lines().take_while(|&line| line != "```")) {
        match line.strip_prefix("$ ") {
            Some(command) => steps.push((command, Vec::new())),
            None => steps.last_mut().unwrap().1.push(line),
        }
    }
    steps
}

/// In `shown`, each `…` stands for any text.
fn matches(shown: &str, printed: &str) -> bool {
    let Some((head, rest)) = shown.split_once('…') else {
        return shown == printed;
    };
    let Some(tail) = printed.strip_prefix(head) else {
        return false;
    };
    (0..=tail.len()).any(|skip| tail.get(skip..).is_some_and(|tail| matches(rest, tail)))
}

fn run_page(name: &str) {
    let folder = tempfile::tempdir().unwrap();
    std::os::unix::fs::symlink(
        Path::new(ROOT).join("examples"),
        folder.path().join("examples"),
    )
    .unwrap();
    let programs = Path::new(IBA).parent().unwrap().display();
    let path = format!("{programs}:{}", std::env::var("PATH").unwrap());
    let page = fs::read_to_string(Path::new(ROOT).join(name)).unwrap();
    let steps = transcript(&page);
    assert!(!steps.is_empty());
    for (command, shown) in steps {
        let command = command.replace("cargo run -q --release --", "iba");
        let output = Command::new("sh")
            .args(["-c", &format!("({command}) 2>&1")])
            .env("PATH", &path)
            .current_dir(&folder)
            .output()
            .unwrap();
        let printed = String::from_utf8(output.stdout).unwrap();
        let fails = shown.iter().any(|line| line.starts_with("iba: error"));
        assert!(
            matches(&shown.join("\n"), printed.trim_end()) && output.status.success() != fails,
            "{name}: `{command}` printed\n{printed}"
        );
    }
}

#[test]
fn the_readme_is_true() {
    run_page("README.md");
}

#[test]
fn the_tutorial_is_true() {
    run_page("docs/tutorial.md");
}

#[test]
fn the_page_of_commands_is_true() {
    run_page("docs/commands.md");
}

#[test]
fn every_help_page_has_an_example() {
    let mut waiting = vec![Vec::<String>::new()];
    let mut pages = 0;
    while let Some(words) = waiting.pop() {
        let output = Command::new(IBA)
            .args(&words)
            .arg("--help")
            .output()
            .unwrap();
        let help = String::from_utf8(output.stdout).unwrap();
        assert!(help.contains("\nExample"), "iba {words:?} --help");
        let listed = help.lines().skip_while(|&line| line != "Commands:").skip(1);
        let listed = listed.take_while(|line| !line.is_empty());
        for line in listed.filter(|line| !line.starts_with("   ")) {
            let name = line.split_whitespace().next().unwrap().to_owned();
            if name != "help" {
                waiting.push([words.clone(), vec![name]].concat());
            }
        }
        pages += 1;
    }
    assert!(pages > 30);
}
