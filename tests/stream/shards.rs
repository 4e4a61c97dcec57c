//! Enumerating all vectors, in one piece and in shards.

use std::fmt::Write as _;

use iba::automaton::{Explicit, StateId};
use iba::disambiguate::Disambiguation;
use iba::format::stream::Writer;
use iba::shard::Enumeration;
use iba::{Error, Resources, Result};
use itertools::Itertools;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::{FIGURE, Folder, counters, read, stored, trimmed};

fn enumerated(source: &Explicit, k: Option<u32>, resources: &Resources) -> Result<Vec<u8>> {
    let mut out = Vec::new();
    let mut writer = Writer::new(&mut out, resources)?;
    Enumeration::new(source, k, resources)?.write(None, &mut writer)?;
    writer.finish()?;
    Ok(out)
}

/// The initial states and the edges, by the names of states.
fn by_name(automaton: &Explicit) -> Vec<String> {
    let name = |state| automaton.state_name(state);
    let initial = automaton.initial_states();
    let initial = initial.map(|(state, weight)| format!("{:?} {weight}", name(state)));
    let edges = (0..automaton.states()).map(StateId).flat_map(|state| {
        automaton.transitions(state).map(move |edge| {
            let letter = iba::automaton::Automaton::header(automaton)
                .alphabet
                .example(edge.guard);
            let (from, to) = (name(state), name(edge.target));
            format!(
                "{from:?} {letter:?} {:?} {} {to:?}",
                edge.marks, edge.weight
            )
        })
    });
    initial.chain(edges).sorted().collect()
}

/// Edges mostly lead forwards, so that the ambiguity is often finite and above 1.
fn random(rng: &mut ChaCha8Rng) -> String {
    let mut text = "HOA: v1 Start: 0 Start: 1 AP: 1 \"a\" Acceptance: 1 Inf(0) --BODY--".to_owned();
    for state in 0..4 {
        let marks = ["", "{0}", "{0}"][rng.random_range(0..3)];
        write!(text, "\nState: {state} {marks}").unwrap();
        for _ in 0..rng.random_range(1..4) {
            let guard = ["0", "!0", "t"][rng.random_range(0..3)];
            let lowest = if rng.random_bool(0.2) { 0 } else { state };
            write!(text, " [{guard}] {}", rng.random_range(lowest..4)).unwrap();
        }
    }
    text + " --END--"
}

#[test]
fn a_k_is_either_refused_or_gives_the_explored_automaton() -> Result<()> {
    let (mut rng, mut ambiguous) = (ChaCha8Rng::seed_from_u64(3), 0);
    let resources = Resources::default().with_threads(1);
    for _ in 0..400 {
        let text = random(&mut rng);
        let source = read(&text[..]);
        let Ok(mut lazy) = Disambiguation::new(&source, &resources) else {
            continue;
        };
        let expected = by_name(&trimmed(&stored(&mut lazy)));
        // On automata this small the computed k is the ambiguity itself.
        let least = Enumeration::new(&source, None, &resources)?.k();
        if least > 5 {
            continue;
        }
        for k in [None, Some(least + 1)] {
            let found = trimmed(&read(enumerated(&source, k, &resources)?));
            assert_eq!(by_name(&found), expected, "{text}");
        }
        assert!(Enumeration::new(&source, Some(least), &resources).is_ok());
        if least > 1 {
            let short = Enumeration::new(&source, Some(least - 1), &resources);
            assert!(matches!(short, Err(Error::Invalid(_))), "{text}");
            ambiguous += 1;
        }
    }
    assert!(ambiguous > 30, "{ambiguous}");
    Ok(())
}

#[test]
fn states_that_are_compatible_only_in_pairs_need_no_larger_k() -> Result<()> {
    let text = "HOA: v1 Start: 0 Start: 1 Start: 2 AP: 2 \"a\" \"b\" Acceptance: 1 Inf(0) --BODY--
        State: 0 {0} [0] 0 State: 1 {0} [1] 1 State: 2 {0} [0 & !1 | !0 & 1] 2 --END--";
    let k = |given| Enumeration::new(&read(text), given, &Resources::default()).map(|e| e.k());
    assert_eq!((k(None)?, k(Some(2))?), (2, 2));
    assert!(k(Some(1)).is_err());
    Ok(())
}

#[test]
fn enumerating_needs_no_scratch_and_ignores_threads() -> Result<()> {
    let source = read(counters(&[2, 3, 4, 5]));
    let tight = Resources::default().with_memory(0).with_scratch("/missing");
    let alone = enumerated(&source, None, &tight.with_threads(1))?;
    assert!(alone == enumerated(&source, Some(4), &Resources::default().with_threads(3))?);
    // C(2n + k, k) - 1 with n = 14 and k = 4.
    assert_eq!(read(alone).states(), 35_959);
    Ok(())
}

#[test]
fn shards_merge_in_any_order_and_only_when_they_belong_together() {
    let two = FIGURE.to_owned() + &counters(&[2, 3]);
    let folder = Folder::with(&[("two.hoa", &two), ("other.hoa", &counters(&[2, 4]))]);
    folder.ok(
        "set -e; all='disambiguate --enumerate all'; $IBA $all two.hoa -o whole
        for i in 0 1 2; do $IBA $all two.hoa --shard $i/3 -o $i; done
        $IBA $all other.hoa --shard 2/3 -o other; $IBA $all two.hoa --k 5 --shard 2/3 -o larger
        $IBA $all two.hoa --shard 2/4 -o quarter",
    );
    folder.ok("$IBA merge 2 0 1 | cmp - whole && cat 1 0 2 | $IBA merge | cmp - whole");
    assert!(
        folder
            .ok("$IBA info --json 1")
            .contains(r#""shard":"1/3","states":333,"#)
    );
    folder.fails("$IBA merge 0 1 -o out", 2, "shard 2/3 is missing");
    folder.fails("$IBA merge 0 1 2 1 -o out", 2, "given twice");
    folder.fails("$IBA merge 0 1 other -o out", 2, "another automaton");
    folder.fails("$IBA merge 0 1 larger -o out", 2, "another K");
    folder.fails(
        "$IBA merge 0 1 quarter -o out",
        2,
        "another number of shards",
    );
    folder.fails("$IBA merge whole -o out", 2, "not a shard");
    folder.fails("$IBA trim 1 -o out", 2, "iba merge");
    folder.fails(
        "$IBA disambiguate two.hoa --shard 1/2 -o out",
        2,
        "--enumerate all",
    );
    folder.fails(
        "$IBA disambiguate two.hoa --enumerate all --k 3 -o out",
        2,
        "4 is enough",
    );
    folder.fails(
        "$IBA disambiguate two.hoa --enumerate all --shard 4/3",
        2,
        "no shard 4",
    );
    assert!(!folder.path("out").exists());
}

#[test]
fn the_script_spreads_shards_over_processes() {
    let one = "HOA: v1 Start: 0 AP: 0 Acceptance: 1 Inf(0) --BODY-- State: 0 {0} [t] 0 --END--";
    let folder = Folder::with(&[("a figure.hoa", FIGURE), ("one.hoa", one)]);
    let script = concat!("'", env!("CARGO_MANIFEST_DIR"), "/scripts/shards.sh'");
    let run = |arguments| folder.ok(&format!("{script} {arguments} && $IBA info --json out"));
    assert!(run("local 'a figure.hoa' 4 out").contains(r#""states":21,"edges":28"#));
    // There are more shards than states.
    assert!(run("local one.hoa 5 out --k 1").contains(r#""states":2,"edges":2"#));
    folder.fails(
        &format!("{script} local 'a figure.hoa' 2 bad --k 2"),
        2,
        "below",
    );
    assert_eq!(folder.names(), "a figure.hoa bad.shards one.hoa out");
}

#[test]
fn the_script_quotes_for_the_shell_that_slurm_uses() {
    let sbatch = r#"#!/bin/sh
        for argument; do
            case $argument in
            --array=1-*) count=${argument#*1-} ;;
            --wrap=*) wrap=${argument#--wrap=} ;;
            esac
        done
        for task in $(seq "${count:-1}"); do
            SLURM_ARRAY_TASK_ID=$task /bin/sh -c "$wrap" || exit
        done
        echo '7;cluster'"#;
    let folder = Folder::with(&[("sbatch", sbatch), ("f.hoa", FIGURE)]);
    let script = concat!("'", env!("CARGO_MANIFEST_DIR"), "/scripts/shards.sh'");
    let facts = folder.ok(&format!(
        r#"set -e; chmod +x sbatch; export PATH="$PWD:$PATH" LC_ALL=C
        for name in 'jöb two' "it's \$HOME \"a=b\" \\ 5%"; do
            mkdir "$name"; cp f.hoa {script} "$name"
            (cd "$name"; bash shards.sh slurm f.hoa 3 out >/dev/null; $IBA info --json out)
        done"#
    ));
    assert_eq!(facts.matches(r#""states":21,"edges":28"#).count(), 2);
}
