//! UMB.

use iba::format::chain::open_chain;

use super::*;

const INDEX: &str = r##"{"format-version": 1, "format-revision": 0,
  "transition-system": {"time": "discrete", "#players": 0, "#states": 3, "#initial-states": 1,
    "#choices": 3, "#branches": 4, "branch-probability-type": {"type": "double"}},
  "annotations": {"aps": {"g": {"alias": "goal", "applies-to": ["states"], "type": {"type": "bool"}}}}}"##;
const PROBABILITIES: &str = "branch-to-probability.bin";
const GOAL: &str = "annotations/aps/g/states/values.bin";
const QUARTERS: &str = "init 1:1/4 2:3/4; goal 1:1; 2:1";

fn words(values: &[u64]) -> Vec<u8> {
    values.iter().flat_map(|word| word.to_le_bytes()).collect()
}

fn doubles(values: [f64; 4]) -> Vec<u8> {
    words(&values.map(f64::to_bits))
}

/// A small model with some files replaced or added; empty ones are left out.
fn model(index: &str, changes: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let mut files = vec![
        ("index.json", index.as_bytes().to_vec()),
        ("state-is-initial.bin", words(&[1])),
        ("choice-to-branches.bin", words(&[0, 2, 3, 4])),
        ("branch-to-target.bin", words(&[1, 2, 1, 2])),
        (PROBABILITIES, doubles([0.25, 0.75, 1.0, 1.0])),
        (GOAL, words(&[2])),
    ];
    files.retain(|(path, _)| changes.iter().all(|(changed, _)| changed != path));
    files.extend(
        changes
            .iter()
            .filter(|(_, bytes)| !bytes.is_empty())
            .cloned(),
    );
    tar(&files)
}

/// Reads in place from a file and as a stream, which must agree.
fn read_both(bytes: &[u8]) -> Result<Chain> {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    let in_place = open_chain(file.path(), None, &Resources::default());
    let streamed = read(bytes, None).ok().map(|chain| chain.fingerprint());
    assert_eq!(in_place.as_ref().ok().map(Chain::fingerprint), streamed);
    in_place
}

#[test]
fn layouts_agree() {
    let long = "g".repeat(120);
    let renamed = [
        (GOAL, Vec::new()),
        (&GOAL.replace("/g/", &format!("/{long}/")), words(&[2])),
    ];
    for bytes in [
        model(INDEX, &[]),
        gzip(model(INDEX, &[])),
        model(INDEX, &[("index.json", INDEX.into())]),
        model(INDEX, &[("state-to-choices.bin", words(&[0, 1, 2, 3]))]),
        model(INDEX, &[(GOAL, words(&[2 | 1 << 3]))]),
        model(&INDEX.replace("\"g\"", &format!("\"{long}\"")), &renamed),
    ] {
        assert_eq!(show(read_both(&bytes)), QUARTERS);
    }
}

#[test]
fn absent_files_and_repeated_targets_follow_the_specification() {
    let changes = [
        (GOAL, Vec::new()),
        ("choice-to-branches.bin", words(&[0, 3, 3, 4])),
        ("branch-to-target.bin", words(&[2, 1, 2, 2])),
        (PROBABILITIES, doubles([0.5, 0.25, 0.25, 1.0])),
    ];
    let expected = "init 1:1/4 2:3/4; deadlock 1:1; 2:1";
    assert_eq!(show(read_both(&model(INDEX, &changes))), expected);
}

#[test]
fn doubles_mean_their_dyadic_values() {
    let bytes = model(INDEX, &[(PROBABILITIES, doubles([0.1, 0.9, 1.0, 1.0]))]);
    // 0.1 + 0.9 is 1 + 2^-55.
    let first = "1:3602879701896397/36028797018963969 ";
    assert!(show(read_both(&bytes)).contains(first));
}

#[test]
fn rationals_have_any_size() {
    let narrow = words(&[3, 10, 14, 20, 1, 1, u64::MAX >> 1, u64::MAX >> 1]);
    let wide = words(&[0, 3, 0, 10, 7, 0, 10, 0, 5, 5, 5, 5, 1, 0, 1, 0]);
    for (kind, bytes) in [
        ("\"rational\"", narrow),
        ("\"rational\", \"size\": 256", wide),
    ] {
        let bytes = model(
            &INDEX.replace("\"double\"", kind),
            &[(PROBABILITIES, bytes)],
        );
        assert_eq!(show(read_both(&bytes)), CHAIN);
    }
}

#[test]
fn faulty_indices_are_named() {
    for (old, new, cause) in [
        ("\"#players\": 0", "\"#players\": 2", "game"),
        ("discrete", "stochastic", "exit-rate-type"),
        ("double", "double-interval", "interval"),
        ("version\": 1", "version\": 2", "version 2"),
        (
            "\"#states\": 3",
            "\"#states\": 2147483648",
            "state-is-initial.bin has 8 bytes",
        ),
        (
            "\"#branches\": 4",
            "\"#branches\": 18446744073709551615",
            "has 32 bytes",
        ),
        (
            "initial-states\": 1",
            "initial-states\": 2",
            "declares 2 initial states",
        ),
        ("}}}}}", "", "index.json"),
    ] {
        assert_refused(read_both(&model(&INDEX.replace(old, new), &[])), cause);
    }
}

#[test]
fn faulty_arrays_are_named() {
    for (path, bytes, cause) in [
        (
            PROBABILITIES,
            doubles([f64::NAN, 1.0, 1.0, 1.0]),
            "state 0: a probability is NaN",
        ),
        (
            PROBABILITIES,
            doubles([-0.5, 1.5, 1.0, 1.0]),
            "-0.5 is negative",
        ),
        (
            PROBABILITIES,
            doubles([0.5, 0.5, 0.5, 1.0]),
            "state 1 sum to 0.5",
        ),
        (
            PROBABILITIES,
            Vec::new(),
            "has no branch-to-probability.bin",
        ),
        (
            "branch-to-target.bin",
            words(&[1, 2, 1 << 32, 2]),
            "out of range",
        ),
        (
            "choice-to-branches.bin",
            words(&[0, 2, 1, 4]),
            "do not rise",
        ),
        (
            "choice-to-branches.bin",
            words(&[0, 2, 3, 3]),
            "do not rise",
        ),
        ("state-to-choices.bin", words(&[0, 2, 3, 3]), "MDP"),
        ("state-is-initial.bin", words(&[0]), "no state is initial"),
    ] {
        assert_refused(read_both(&model(INDEX, &[(path, bytes)])), cause);
    }
}

#[test]
fn a_cut_archive_is_never_another_chain() {
    let bytes = model(INDEX, &[]);
    for end in (0..bytes.len()).step_by(64) {
        if let chain @ Ok(_) = read_both(&bytes[..end]) {
            assert_eq!(show(chain), QUARTERS, "{end}");
        }
    }
}

#[test]
fn large_models_agree_with_their_text() {
    use rand::{RngExt, SeedableRng};
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let (mut offsets, mut targets, mut probabilities) = (vec![0], Vec::new(), Vec::new());
    let mut text = String::from("dtmc\n");
    let long = [1.0 / 128.0; 128];
    let rows = [
        &[1.0][..],
        &[0.25, 0.75],
        &[0.5, 0.0, 0.5],
        &[0.5, 0.25, 0.25],
        &long,
    ];
    for state in 0..1024 {
        let mut target = rng.random_range(0..1024);
        for probability in rows[rng.random_range(0..rows.len())] {
            target = (target + rng.random_range(0..4u64).pow(5)) % 1024;
            text += &format!("{state} {target} {probability}\n");
            targets.push(target);
            probabilities.push(f64::to_bits(*probability));
        }
        offsets.push(targets.len() as u64);
    }
    let index = INDEX
        .replace(": 3,", ": 1024,")
        .replace(": 4,", &format!(": {},", targets.len()));
    let changes = [
        (
            "state-is-initial.bin",
            words(&[&[1][..], &[0; 15]].concat()),
        ),
        ("choice-to-branches.bin", words(&offsets)),
        ("branch-to-target.bin", words(&targets)),
        (PROBABILITIES, words(&probabilities)),
        (GOAL, Vec::new()),
    ];
    assert!(show(read_both(&model(&index, &changes))) == show(read(text, None)));
}

#[test]
fn a_stochastic_proposition_is_refused() {
    let stochastic = r##""probability-type": {"type": "double"}, "#probabilities": 5, "alias""##;
    let error = read_both(&model(&INDEX.replace("\"alias\"", stochastic), &[])).unwrap_err();
    assert!(
        error.to_string().contains("not one bit per state"),
        "{error}"
    );
}

#[test]
fn an_mdp_with_single_choices_and_a_ctmc_are_chains() {
    let mdp = INDEX.replace("\"#players\": 0", "\"#players\": 1");
    assert_eq!(show(read_both(&model(&mdp, &[]))), QUARTERS);
    let ctmc = INDEX.replace(
        "\"discrete\"",
        r#""stochastic", "exit-rate-type": {"type": "rational"}"#,
    );
    let with_rates = |rates| read_both(&model(&ctmc, &[("state-to-exit-rate.bin", words(rates))]));
    let chain = with_rates(&[8, 6, 1, 1, 5, 1]).unwrap();
    assert_eq!(chain.exit_rate(ChainState(0)).unwrap().to_string(), "4/3");
    assert_eq!(show(Ok(chain)), QUARTERS);
    assert_refused(with_rates(&[0, 1, 1, 1, 5, 1]), "exit rate is 0");
}

#[test]
fn rewards_of_choices_and_branches_make_the_step() {
    let rewards = r#""rewards": {
        "z": {"applies-to": ["states", "choices", "branches"], "type": {"type": "double"}},
        "m": {"alias": "loss", "applies-to": ["states"], "type": {"type": "int"}},
        "a": {"alias": "", "applies-to": ["states"], "type": {"type": "rational"}}}, "aps""#;
    let bytes = model(
        &INDEX.replace("\"aps\"", rewards),
        &[
            ("branch-to-target.bin", words(&[1, 1, 1, 2])),
            (
                "annotations/rewards/z/choices/values.bin",
                doubles([1.0, 0.0, 0.5, 0.0])[..24].into(),
            ),
            (
                "annotations/rewards/z/branches/values.bin",
                doubles([8.0, 4.0, 0.0, 0.0]),
            ),
            (
                "annotations/rewards/m/states/values.bin",
                words(&[0, -2i64 as u64, 0]),
            ),
            (
                "annotations/rewards/a/states/values.bin",
                words(&[0, 1, 1, 3, 0, 1]),
            ),
        ],
    );
    for bytes in [gzip(&bytes), bytes] {
        let (chain, warnings) = open(&[("c", bytes)], |_| {});
        assert_eq!(
            extras(chain)
                .replace("# Reward structure", "R")
                .replace(" rewards", ""),
            "R \"z\"|# State|3 0|R \"z\"|# Transition|3 2|0 1 6|2 2 0.5|R|# State|3 1|1 1/3|R|# Transition|3 0"
        );
        assert!(
            warnings[0].contains("state 1: the reward -2"),
            "{warnings:?}"
        );
    }
}

#[test]
fn valuations_are_bit_fields() {
    let described = r#""valuations": {"states": {"classes": [{"variables": [
        {"name": "b", "type": {"type": "bool", "size": 2}},
        {"name": "u", "type": {"type": "uint", "size": 4}, "is-optional": true, "offset": -8},
        {"name": "real", "type": {"type": "double"}}, {"padding": 1},
        {"name": "i", "type": {"type": "int", "size": 8}, "upper": 0}]}]}}, "annotations""#;
    let record = |low: u8, i: i8| [&[low][..], &[0xFF; 8], &[i as u8]].concat();
    let read = |last| {
        let records = [
            record(0b0000_0110, -128),
            record(0b1111_1100, 127),
            record(last, -1),
        ];
        let files = [("valuations/states/valuations.bin", records.concat())];
        let bytes = model(&INDEX.replace("\"annotations\"", described), &files);
        assert_eq!(show(read_both(&bytes)), QUARTERS);
        let (chain, warnings) = open(&[("c", bytes)], |_| {});
        assert!(warnings[0].contains("`real`"));
        extras(chain) + &warnings[1..].concat()
    };
    assert_eq!(
        read(0b0100_0101),
        "# States|(b,u,i)|0:(true,-8,-128)|1:(false,7,127)|2:(true,0,-1)"
    );
    assert!(read(0).contains("`u` has no value of 64 bits in state 2"));
}

/// The header of a file whose size is in a PAX record, or else in base 256.
fn large_header(path: &str, size: u64, as_pax: bool) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    let mut header = tar::Header::new_ustar();
    header.set_size(if as_pax { 0 } else { size });
    if as_pax {
        let digits = size.to_string();
        let records = [("comment", &b"two\nlines"[..]), ("size", digits.as_bytes())];
        archive.append_pax_extensions(records).unwrap();
    }
    archive.append_data(&mut header, path, &[][..]).unwrap();
    archive.get_ref().clone()
}

#[test]
fn sizes_beyond_a_plain_header_are_read() {
    use std::os::unix::fs::FileExt;
    let whole = model(INDEX, &[]);
    // The index takes a header and one block. The large file is a hole, so it takes no disk space.
    let (index, rest) = whole.split_at(1024);
    for as_pax in [true, false] {
        let start = [
            index,
            &large_header("actions/choices/values.bin", 9 << 30, as_pax),
        ]
        .concat();
        let file = tempfile::NamedTempFile::new().unwrap();
        file.as_file().write_all_at(&start, 0).unwrap();
        file.as_file()
            .write_all_at(rest, start.len() as u64 + (9 << 30))
            .unwrap();
        assert_eq!(
            show(open_chain(file.path(), None, &Resources::default())),
            QUARTERS
        );
    }
    let padded = |bytes: &[u8]| [bytes, &vec![0; 512 - bytes.len()]].concat();
    let goal = [large_header(GOAL, 8, true), padded(&words(&[2]))].concat();
    let rest = model(INDEX, &[(GOAL, Vec::new())]);
    assert_eq!(show(read_both(&[goal, rest].concat())), QUARTERS);
    let sole = [
        large_header("c.tra", TRA.len() as u64, true),
        padded(TRA.as_bytes()),
    ];
    assert_eq!(show(labelled(sole.concat(), LAB)), CHAIN);
}

#[test]
fn a_sparse_member_is_not_taken_for_an_absent_one() {
    let mut archive = tar::Builder::new(Vec::new());
    archive
        .append_pax_extensions([("GNU.sparse.name", GOAL.as_bytes())])
        .unwrap();
    let sparse = [
        archive.get_ref(),
        &large_header("GNUSparseFile.0/values.bin", 0, false)[..],
    ]
    .concat();
    let bytes = [sparse, model(INDEX, &[(GOAL, Vec::new())])].concat();
    assert_refused(read_both(&bytes), "is not a plain file");
}

#[test]
fn storms_unnamed_structure_comes_first() {
    let about = r#"{"applies-to": ["states"], "type": {"type": "double"}}"#;
    let index = INDEX.replace(
        "\"aps\"",
        &format!(r#""rewards": {{"a": {about}, "default": {about}}}, "aps""#),
    );
    let storms = index.replacen('{', r#"{"file-data": {"tool": "Storm"}, "#, 1);
    for (index, first) in [(index, "a"), (storms, "default")] {
        let shown = extras(open(&[("c", model(&index, &[]))], |_| {}).0);
        assert!(
            shown.starts_with(&format!("# Reward structure \"{first}\"")),
            "{shown}"
        );
    }
}
