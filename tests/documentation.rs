//! Runs the code blocks of the README and the docs. A block that no test runs is a failure.
//!
//! The blocks of a page run in order, in one folder that has `examples/` and `scripts/`.
//!
//! | Language | The block |
//! | --- | --- |
//! | `console` | Has commands after `$ `, which must print what follows them |
//! | `sh` | Is a script that must succeed. It may use the files of [`STAND_INS`]. |
//! | `prism`, `props`, `hoa`, `ba`, `drn`, `ifa` | Is saved under the name that follows the language, or else must be accepted by a reader |
//! | `python`, `pycon` | Is run by `python/tests/test_package.py` |
//! | `text` | Is a formula, a diagram or some output, and has no command |

use std::fs;
use std::path::Path;
use std::process::Command;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const IBA: &str = env!("CARGO_BIN_EXE_iba");

/// Its commands need MPI or Slurm, so the tests of the feature `cluster` run them.
const CLUSTER_PAGE: &str = "cluster.md";

/// The lines of scripts that are not run here, by how they begin.
const NOT_RUN: [&[&str]; 4] = [
    // They build or install, as `.ci/run` and `python/check` do.
    &["cargo ", "pip ", "python3 -m venv "],
    // They need a cluster.
    &["mpirun ", "PARALLEL=", "SBATCH_"],
    // They need Storm, or public models and minutes to hours.
    &[
        "scripts/compare.py ",
        "scripts/benchmark.py ",
        "scripts/memory_benchmark.py ",
        "scripts/cluster_benchmark.py ",
        "python/benchmarks/calls.py ",
    ],
    // They need a nightly toolchain.
    &["fuzz/run.sh ", "JOBS=2 fuzz/run.sh ", "IBA_FUZZ_SHOW="],
];

/// Small files for the names that stand for a user's own.
const STAND_INS: &str = "iba generate counters 2 3 -o spec.hoa
cp spec.hoa large.hoa
cp examples/link.pm model.pm
iba generate chain 50 | iba convert --to umb -o chain.umb";

/// The words after the opening fence, and the lines, of each block.
fn blocks(page: &str) -> Vec<(Vec<&str>, Vec<&str>)> {
    let (mut lines, mut blocks) = (page.lines(), Vec::new());
    while let Some(fence) = lines.find_map(|line| line.trim_start().strip_prefix("```")) {
        let body = lines.by_ref().take_while(|line| line.trim() != "```");
        blocks.push((fence.split_whitespace().collect(), body.collect()));
    }
    blocks
}

/// The commands of a `console` block, each with the lines shown after it.
fn transcript<'a>(lines: &[&'a str]) -> Vec<(&'a str, Vec<&'a str>)> {
    let mut steps: Vec<(&str, Vec<&str>)> = Vec::new();
    for line in lines {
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

/// Whether a script succeeds, and all that it prints.
fn run(script: &str, folder: &Path) -> (bool, String) {
    let programs = Path::new(IBA).parent().unwrap().display();
    let path = format!("{programs}:{}", std::env::var("PATH").unwrap());
    let script = script.replace("cargo run -q --release --", "iba");
    let output = Command::new("bash")
        .args(["-c", &format!("exec 2>&1\n{script}")])
        .env("PATH", path)
        .current_dir(folder)
        .output()
        .unwrap();
    // Whether progress is reported depends on the clock.
    let printed = String::from_utf8_lossy(&output.stdout);
    let lines = printed.trim_end().lines();
    let lines: Vec<_> = lines.filter(|line| !line.starts_with("iba: [")).collect();
    (output.status.success(), lines.join("\n"))
}

fn require(script: &str, folder: &Path) -> Result<(), String> {
    match run(&format!("set -eo pipefail\n{script}"), folder) {
        (true, _) => Ok(()),
        (false, printed) => Err(format!("`{script}` failed with\n{printed}")),
    }
}

fn run_block(fence: &[&str], lines: &[&str], folder: &Path) -> Result<(), String> {
    let save = |name: &str| fs::write(folder.join(name), lines.join("\n") + "\n").unwrap();
    let read_by = |reader: &str| {
        save("block");
        require(&format!("iba {reader} block"), folder)
    };
    let is_command = |line: &&str| line.starts_with("iba ") || line.starts_with("$ ");
    match fence {
        ["console"] => transcript(lines).iter().try_for_each(|(command, shown)| {
            let (succeeded, printed) = run(command, folder);
            let is_failure = |line: &&str| line.starts_with("iba: error") || *line == "no";
            let fails = shown.iter().any(is_failure);
            match matches(&shown.join("\n"), &printed) && succeeded != fails {
                true => Ok(()),
                false => Err(format!("`{command}` printed\n{printed}")),
            }
        }),
        ["sh"] => {
            let skipped = NOT_RUN.concat();
            let is_run = |line: &&str| !skipped.iter().any(|start| line.starts_with(start));
            let script = lines.join("\n").replace("\\\n", " ");
            let script: Vec<_> = script.lines().filter(is_run).collect();
            require(&script.join("\n"), folder)
        }
        ["prism" | "props" | "hoa" | "ba" | "drn" | "ifa", name] => {
            save(name);
            Ok(())
        }
        ["prism" | "hoa" | "ba" | "drn"] => read_by("info"),
        ["props"] => read_by("check examples/link.pm --props"),
        ["ifa"] => read_by("ifa print"),
        ["python" | "pycon"] => Ok(()),
        ["text"] if !lines.iter().any(is_command) => Ok(()),
        _ => Err(format!("no test runs the block {fence:?} with {lines:?}")),
    }
}

fn run_page(page: &str) -> Result<(), String> {
    let folder = tempfile::tempdir().unwrap();
    for name in ["examples", "scripts"] {
        std::os::unix::fs::symlink(Path::new(ROOT).join(name), folder.path().join(name)).unwrap();
    }
    require(STAND_INS, folder.path())?;
    let blocks = blocks(page);
    for (index, (fence, lines)) in blocks.iter().enumerate() {
        run_block(fence, lines, folder.path())?;
        let mut later = blocks[index + 1..].iter().flat_map(|(_, lines)| lines);
        if let Some(name) = fence.get(1)
            && !later.any(|line| line.contains(name))
        {
            return Err(format!("no command reads {name}"));
        }
    }
    Ok(())
}

/// The path and the text of each page.
fn pages() -> Vec<(std::path::PathBuf, String)> {
    let root = Path::new(ROOT);
    let docs = fs::read_dir(root.join("docs")).unwrap();
    let docs = docs.map(|entry| entry.unwrap().path());
    (docs.filter(|path| path.extension().is_some_and(|end| end == "md")))
        .chain(["README.md", "scripts/README.md"].map(|name| root.join(name)))
        .map(|path| (path.clone(), fs::read_to_string(path).unwrap()))
        .collect()
}

#[test]
fn every_block_runs() {
    let pages = pages().into_iter();
    let pages = pages.filter(|(path, _)| !path.ends_with(CLUSTER_PAGE));
    let faults: Vec<_> = pages
        .filter_map(|(path, page)| Some(format!("{}: {}", path.display(), run_page(&page).err()?)))
        .collect();
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}

#[test]
fn a_block_that_is_wrong_or_not_run_is_a_failure() {
    for block in [
        "\niba info model.pm",
        "text\niba info model.pm",
        "sh\niba info none.pm | cat\ntrue",
        "console\n$ iba info model.pm\nstates: 7",
        "prism\ndtmc module",
        "prism unused.pm\ndtmc",
    ] {
        assert!(run_page(&format!("```{block}\n```\n")).is_err(), "{block}");
    }
}

#[test]
fn every_link_leads_somewhere() {
    let anchor = |heading: &str| {
        let heading = heading.trim_start_matches('#').trim().to_lowercase();
        heading
            .replace(' ', "-")
            .replace(|c: char| !c.is_alphanumeric() && c != '-', "")
    };
    let mut broken = Vec::new();
    for (path, page) in pages() {
        let links = page.split("](").skip(1);
        let links = links.filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.contains("://")) {
            let (file, section) = link.split_once('#').unwrap_or((link, ""));
            let target = match file {
                "" => path.clone(),
                _ => path.with_file_name(file),
            };
            let text = fs::read_to_string(&target).unwrap_or_default();
            let mut headings = text.lines().filter(|line| line.starts_with('#'));
            if !(target.exists() && (section.is_empty() || headings.any(|h| anchor(h) == section)))
            {
                broken.push(format!("{}: {link}", path.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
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
