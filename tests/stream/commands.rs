//! Stages as processes: pipes, files, limits and signals.

use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

use rustix::process::{Pid, Signal, kill_process};

use crate::support::{FIGURE, Folder, bytes, counters, read};

fn folder() -> Folder {
    Folder::with(&[
        ("figure.hoa", FIGURE),
        ("large.hoa", &counters(&[2, 3, 5, 7, 11])),
    ])
}

#[test]
fn the_papers_figure_has_its_weights() {
    let output = folder().run("$IBA disambiguate figure.hoa | $IBA trim | $IBA info --json");
    assert!(output.status.success() && output.stderr.is_empty());
    let facts: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(
        (&facts["states"], &facts["edges"]),
        (&21.into(), &28.into())
    );
    assert_eq!(
        facts["weights"],
        serde_json::json!({"1": 24, "-1": 1, "2": 1, "-2": 2})
    );
}

#[test]
fn info_describes_every_kind_of_input() {
    let folder = folder();
    let samples = concat!("'", env!("CARGO_MANIFEST_DIR"), "/tests/samples'");
    let lines = folder.ok(&format!(
        "$IBA generate chain 9 -o chain && $IBA trim figure.hoa -o stream &&
         $IBA info --json figure.hoa stream chain {samples}/v1.system {samples}/finite-v1.ifa"
    ));
    let kinds = [
        "automaton",
        "automaton",
        "chain",
        "system",
        "finite-word automaton",
    ];
    assert_eq!(lines.lines().count(), kinds.len());
    for (line, kind) in lines.lines().zip(kinds) {
        let facts: serde_json::Value = serde_json::from_str(line).unwrap();
        assert_eq!(facts["kind"], kind);
        assert!(facts["states"].is_u64() && facts["edges"].is_u64());
    }
    for line in ["$IBA info figure.hoa", "$IBA info stream --ambiguity"] {
        assert!(folder.ok(line).contains("ambiguity:      finite"));
    }
}

#[test]
fn resources_change_no_byte() {
    folder().ok("$IBA disambiguate large.hoa --threads 1 -o expected &&
        $IBA disambiguate large.hoa --threads 4 | cmp - expected &&
        $IBA disambiguate large.hoa --threads 2 --memory 100K --scratch . | cmp - expected &&
        cat expected | $IBA trim --memory 100K --scratch . | cmp - expected");
}

#[test]
fn only_large_runs_need_the_scratch_folder() {
    let folder = folder();
    folder.ok("$IBA disambiguate figure.hoa --memory 1K --scratch missing -o out");
    folder.fails(
        "$IBA disambiguate large.hoa --memory 1K --scratch missing -o out",
        2,
        "scratch folder",
    );
}

#[test]
fn a_stage_that_dies_fails_all_later_ones() {
    let folder = folder();
    folder.ok("cat figure.hoa figure.hoa | $IBA disambiguate -o two");
    for length in [0, 3, 16, 200, folder.read("two").len() - 24] {
        let line = format!("head -c {length} two | $IBA trim | $IBA info");
        folder.fails(&line, 2, "fail?");
    }
    let line = "(cat figure.hoa; echo 'HOA: v1 nonsense') | $IBA disambiguate | $IBA info";
    folder.fails(line, 2, "cut short");
}

#[test]
fn a_closed_pipe_ends_a_stage_quietly() {
    let line = "($IBA disambiguate large.hoa --enumerate all --k 9; echo $? >&2) | head -c 1";
    assert_eq!(folder().run(line).stderr, b"0\n");
}

#[test]
fn a_full_disk_is_a_limit_and_spares_the_earlier_output() {
    let folder = folder();
    folder.ok("echo earlier > out");
    let run = "ulimit -f 40; $IBA disambiguate large.hoa";
    folder.fails(&format!("{run} -o out"), 3, "out of disk space");
    folder.fails(
        &format!("{run} -o out --memory 1K --scratch ."),
        3,
        "scratch folder",
    );
    assert_eq!(folder.read("out"), b"earlier\n");
    assert_eq!(folder.names(), "figure.hoa large.hoa out");
}

#[test]
fn special_outputs_are_written_through() {
    let folder = folder();
    let trim = "$IBA trim figure.hoa -o";
    folder.ok(&format!(
        "set -e; {trim} plain; {trim} /dev/null; test -c /dev/null
        ln -s target link; {trim} link; {trim} link; test -L link; cmp target plain
        mkfifo fifo; {trim} fifo & cmp fifo plain; wait; test -p fifo
        {trim} /dev/stdout | cmp - plain; {trim} - | cmp - plain
        chmod 640 plain; $IBA trim target -o plain; cmp target plain
        ls -l plain | grep -q '^-rw-r-----'"
    ));
    folder.fails(&format!("{trim} missing/out"), 2, "missing/out");
    folder.fails(&format!("{trim} ."), 2, "directory");
}

#[test]
fn a_signal_ends_a_waiting_stage_and_leaves_nothing() {
    let stream = bytes(&read(counters(&[40_000])));
    for signal in [Signal::TERM, Signal::KILL] {
        let folder = Folder::with(&[("out", "earlier")]);
        let mut command = folder.command("trim --memory 1K --scratch . -o out");
        let mut child = command.stdin(Stdio::piped()).spawn().unwrap();
        // This is more than a pipe holds, so the stage is at work when the write returns.
        let mut pipe = child.stdin.take().unwrap();
        pipe.write_all(&stream[..stream.len() - 1]).unwrap();
        kill_process(Pid::from_child(&child), signal).unwrap();
        assert_eq!(child.wait().unwrap().signal(), Some(signal.as_raw()));
        assert_eq!(folder.read("out"), b"earlier");
        // Without unnamed files, only a signal that can be caught lets the stage clean up.
        assert!(folder.names() == "out" || signal == Signal::KILL && !has_unnamed_files(&folder));
    }
}

fn has_unnamed_files(folder: &Folder) -> bool {
    let pending = iba::plumbing::PendingFile::create(folder.path("probe")).unwrap();
    pending.temporary_name().is_none()
}

#[test]
#[cfg(not(feature = "cluster"))]
fn several_ranks_need_the_feature_for_clusters() {
    let folder = folder();
    let command = "$IBA disambiguate figure.hoa -o out";
    for size in ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"] {
        folder.fails(&format!("{size}=3 {command}"), 2, "feature `cluster`");
    }
    let other = folder.run(&format!("PMI_SIZE=3 PMI_RANK=2 {command}"));
    assert!(other.status.code() == Some(2) && other.stderr.is_empty());
    assert!(!folder.path("out").exists());
    for alone in ["SLURM_NTASKS=3", "PMI_SIZE=1", "PMI_SIZE=3 IBA_ALONE=1"] {
        folder.ok(&format!("{alone} {command} && rm out"));
    }
    folder.ok(&format!("PMI_SIZE=3 {command} --enumerate all --shard 1/3"));
}
