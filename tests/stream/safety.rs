//! No input is written over, no run ends another, and no failure passes for success.

use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};

use rustix::process::{Pid, Signal, kill_process};

use crate::support::{FIGURE, Folder, counters};

const COIN: &str = "2 3\n0 0 0.5\n0 1 0.5\n1 1 1\n";
const LABELS: &str = "0=\"init\" 1=\"a\"\n0: 0\n1: 1\n";

fn folder() -> Folder {
    Folder::with(&[
        ("f.hoa", FIGURE),
        ("c.tra", COIN),
        ("c.lab", LABELS),
        ("p.props", "P=? [ F \"a\" ]\n"),
        ("w.ifa", "0 1 a\n1\n"),
    ])
}

#[test]
fn no_command_writes_over_its_input() {
    let folder = folder();
    folder.ok("ln -s f.hoa soft; ln f.hoa hard; $IBA product c.tra --ltl 'F a' -o s; cp c.lab l");
    let before = (folder.names(), folder.ok("cat ./* | cksum"));
    for line in [
        "trim f.hoa -o f.hoa",
        "trim f.hoa -o soft",
        "trim soft -o ./f.hoa",
        "trim f.hoa -o hard",
        "trim -o f.hoa < f.hoa",
        "convert --to hoa f.hoa >> f.hoa",
        "convert --to hoa f.hoa -o /dev/stdout >> f.hoa",
        "bound f.hoa -o f.hoa",
        "disambiguate f.hoa -o f.hoa",
        "merge f.hoa s -o s",
        "info c.tra f.hoa -o f.hoa",
        "accepts f.hoa 'cycle{a}' -o f.hoa",
        "not f.hoa -o f.hoa",
        "and f.hoa s -o s",
        "or f.hoa s -o f.hoa",
        "ltl --props p.props -o p.props",
        "ifa minimize w.ifa -o w.ifa",
        "ifa eval w.ifa a -o w.ifa",
        "ifa conjugate w.ifa --write-base w.ifa",
        "solve s -o s",
        "check c.tra --ltl 'F a' -o c.tra",
        "check c.tra --ltl 'F a' -o c.lab",
        "product c.tra f.hoa -o c.lab",
        "check c.tra --props p.props -o p.props",
        "check c.tra --labels l --ltl 'F a' -o l",
        "product c.tra f.hoa -o f.hoa",
    ] {
        folder.fails(&format!("$IBA {line}"), 2, "would overwrite the input");
    }
    let twice = "$IBA ifa conjugate w.ifa --write-base new -o ./new";
    folder.fails(twice, 2, "are the same file");
    assert_eq!((folder.names(), folder.ok("cat ./* | cksum")), before);
}

/// A run that has its checkpoint folder and waits for the rest of its input.
fn waiting(mut command: Command) -> Child {
    let mut child = command.stdin(Stdio::piped()).spawn().unwrap();
    // This is more than a pipe holds, so the stage is at work when the write returns.
    let text = format!("{FIGURE}{}", " ".repeat(1 << 21));
    let pipe = child.stdin.as_mut().unwrap();
    pipe.write_all(text.as_bytes()).unwrap();
    child
}

#[test]
fn a_second_run_is_refused_the_checkpoint_folder() {
    let folder = folder();
    let mut first = waiting(folder.command("disambiguate -o out --checkpoint-every 0"));
    for flags in [
        "-o out",
        "-o out --resume",
        "--checkpoint ./out.checkpoint/",
    ] {
        let second = format!("$IBA disambiguate f.hoa {flags}");
        folder.fails(&second, 2, "another run is using");
    }
    drop(first.stdin.take());
    assert!(first.wait().unwrap().success());
    folder.ok("$IBA disambiguate f.hoa | cmp - out && test ! -e out.checkpoint");
}

#[test]
fn the_lock_ends_with_its_run() {
    let folder = folder();
    let mut first = waiting(folder.command("disambiguate -o out"));
    first.kill().unwrap();
    first.wait().unwrap();
    let output = folder.run("$IBA disambiguate f.hoa -o out --resume");
    assert!(output.status.success() && !folder.path("out.checkpoint").exists());
    assert!(String::from_utf8_lossy(&output.stderr).contains("starting afresh"));
}

#[test]
fn readers_of_one_system_do_not_refuse_each_other() {
    let folder = folder();
    folder.ok("$IBA product c.tra --ltl 'F a' -o s");
    let mut holder = waiting(folder.command("disambiguate --checkpoint s.checkpoint"));
    folder.fails("$IBA solve s", 0, "saving no checkpoints");
    folder.fails("$IBA solve s --resume", 2, "another run is using");
    drop(holder.stdin.take());
    assert!(holder.wait().unwrap().success());
}

#[test]
fn a_signal_that_was_turned_off_stays_off() {
    let folder = folder();
    let mut shell = Command::new("sh");
    shell.args(["-c", "trap '' HUP; exec \"$0\" disambiguate -o \"$1\""]);
    shell.arg(env!("CARGO_BIN_EXE_iba")).arg(folder.path("out"));
    let mut child = waiting(shell);
    let _pipe = child.stdin.take();
    for signal in [Signal::HUP, Signal::TERM] {
        kill_process(Pid::from_child(&child), signal).unwrap();
    }
    assert_eq!(child.wait().unwrap().signal(), Some(Signal::TERM.as_raw()));
    assert_eq!(folder.names(), "c.lab c.tra f.hoa p.props w.ifa");
}

#[test]
fn a_bad_checkpoint_folder_is_refused_before_any_input_is_read() {
    let folder = folder();
    for command in ["disambiguate", "product missing.tra", "solve"] {
        let line = format!("$IBA {command} missing --checkpoint f.hoa/below -o out");
        folder.fails(&line, 2, "checkpoint folder f.hoa/below");
    }
    folder.fails("$IBA disambiguate f.hoa -o no/out", 2, "mkdir -p");
    assert!(!folder.path("no").exists());
    folder.ok("mkdir own; $IBA solve missing --checkpoint own; rmdir own");
    folder.ok("$IBA solve missing --checkpoint new; test ! -e new");
}

#[test]
fn a_stage_that_fails_between_items_fails_the_next() {
    let folder = folder();
    folder.ok("(cat f.hoa; echo 'HOA: v1 nonsense') > half.hoa
        $IBA ltl 'F a' > labels.hoa; $IBA ltl 'F b' >> labels.hoa");
    for stage in [
        "$IBA convert --to hoa half.hoa",
        "cat half.hoa | $IBA convert --to hoa",
    ] {
        for next in ["info", "trim | $IBA info", "convert --to hoa | $IBA info"] {
            let line = format!("{stage} 2>/dev/null | $IBA {next}");
            folder.fails(&line, 2, "the stage that wrote it failed");
        }
    }
    for stage in [
        "$IBA product c.tra labels.hoa",
        "cat labels.hoa | $IBA product c.tra",
    ] {
        folder.fails(&format!("{stage} | $IBA solve"), 2, "<stdin>");
    }
}

#[test]
fn a_stage_that_is_killed_between_items_fails_the_next() {
    let folder = Folder::with(&[("p.props", "F a\nG (a -> X[40] b)\n")]);
    let mut command = folder.command("ltl --props p.props");
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    let (mut pipe, mut text) = (BufReader::new(child.stdout.take().unwrap()), Vec::new());
    while !text.ends_with(b"--END-") {
        assert!(pipe.read_until(b'-', &mut text).unwrap() > 0);
    }
    child.kill().unwrap();
    child.wait().unwrap();
    pipe.read_to_end(&mut text).unwrap();
    std::fs::write(folder.path("left"), text).unwrap();
    folder.fails("$IBA info left", 2, "cut short");
}

#[test]
fn piped_text_is_handled_as_it_arrives() {
    let folder = folder();
    let mut command = folder.command("convert --to hoa");
    command.stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    for text in [FIGURE, counters(&[2, 3]).trim_end()] {
        input.write_all(text.as_bytes()).unwrap();
        assert!(lines.any(|line| line.unwrap() == "--END--"));
    }
    drop(input);
    assert!(child.wait().unwrap().success());
}

#[test]
fn slips_are_told_what_was_meant() {
    let folder = folder();
    folder.ok("echo 'F[1,2] a -> b' > f.ltl");
    for (line, status, advice) in [
        ("trim f.hoa --memory 512", 0, "did you mean 512M?"),
        ("trim f.hoa --threads 0", 2, "leave out --threads"),
        (
            "completions bash -o no/such/iba",
            2,
            "folder no/such does not",
        ),
        ("check c.tra 'G (a -> F a)'", 2, "--ltl"),
        ("check c.tra GFa", 2, "--ltl"),
        ("check c.tra f.ltl", 2, "--ltl"),
        ("check c.tra p.props", 2, "--props"),
        ("check c.tra c.lab", 2, "--labels"),
        ("ltl '\"p\": P=? [ F a ]'", 2, "--props"),
    ] {
        folder.fails(&format!("$IBA {line}"), status, advice);
    }
}
