//! Reading HOA and the weighted text form.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

use iba::automaton::{Automaton, Semantics, StateId};
use iba::format::omega::read_automata;
use iba::input::Input;
use iba::{Error, Observer, Progress, Resources};
use itertools::Itertools;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::{hoa, read, read_all, refusal, value};

const PLAIN: &str = "HOA: v1
States: 2
Start: 0
AP: 2 \"a\" \"b\"
acc-name: Buchi
Acceptance: 1 Inf(0)
properties: trans-labels explicit-labels state-acc
--BODY--
State: 0
[!0&!1] 0
[0&!1] 1
[!0&1] 0
[0&1] 1
State: 1 {0}
[1] 1
--END--
";

/// An automaton over `a` and `b` with the given body.
fn with_body(body: &str) -> String {
    format!("HOA: v1 Start: 0 AP: 2 \"a\" \"b\" Acceptance: 1 Inf(0) --BODY-- {body} --END--")
}

#[test]
fn every_spelling_gives_the_same_automaton() {
    let spellings = [
        PLAIN.into(),
        PLAIN.replace('\n', " "),
        PLAIN.replace('\n', "\r\n\t"),
        format!(
            "/* a /* nested */ \"comment */{}",
            PLAIN.replace('\n', "/**/")
        ),
        PLAIN
            .replace("States: 2\n", "")
            .replace("Start: 0", "Start: 0 Start: 0"),
        PLAIN.replace(
            "v1",
            "v1.1 properties: !complete deterministic spot.x: 1 t \"--END--\"",
        ),
        PLAIN
            .replace("[0&1]", "[0/*]*/&1]")
            .replace("[0&!1]", "[0/*]*/&!1]"),
        PLAIN.replace("[1]", "[!!(f | !(!1 & t))]"),
        PLAIN
            .replace("States", "Alias: @b 1 Alias: @x-1 !(!0 | !@b) States")
            .replace("[0&1]", "[@x-1]"),
        PLAIN
            .replace("1 Inf(0)", "1000 (Inf(700) & t) | f")
            .replace("{0}", "{3 700 999}"),
        with_body("State: [1] 1 1 {0} State: 0 0 1 0 1"),
        with_body("State: 0 {0} 0 1 0 1 State: 1 [1] 1").replace("Inf(0)", "Inf(!0)"),
    ];
    for text in spellings {
        assert_eq!(hoa(&read(&*text)), PLAIN, "{text}");
    }
}

#[test]
fn names_and_numbers_are_kept() {
    let text = with_body(r#"State: 2 "é \"x\" \\" [t] 0 State: 0 "start" [t] 2"#);
    let automaton = read(text.replace("Start", "name: \"title\" Start"));
    assert_eq!(automaton.header().title.as_deref(), Some("title"));
    assert_eq!(automaton.header().semantics, Semantics::Nondeterministic);
    let names = [0, 1, 2].map(|state| automaton.state_name(StateId(state)));
    assert_eq!(names, ["start", "", r#"é "x" \"#].map(str::as_bytes));
    assert_eq!(hoa(&read(hoa(&automaton))), hoa(&automaton));
}

#[test]
fn state_marks_count_before_a_set_is_complemented() {
    let text = with_body("State: 0 {0} [0] 0 [!0] 1 State: 1 [0] 1 {0} [!0] 1");
    let text = text.replace("Inf(0)", "Fin(!0) & Inf(0)");
    assert_eq!(value(&text, "cycle{a}"), "1");
    assert_eq!(value(&text, "!a; cycle{a}"), "1");
    assert_eq!(value(&text, "cycle{a; !a}"), "0");
}

#[test]
fn streams_skip_what_is_aborted_and_end_at_a_fault() {
    let aborted =
        "HOA: v1 States: --ABORT-- HOA: v1 Acceptance: 0 t --BODY-- State: 0 [t --ABORT--";
    let text = format!("{PLAIN}{aborted}{PLAIN} HOA: v1 ? {PLAIN}");
    let input = Input::from_bytes("test", text).unwrap();
    let items = read_automata(input, &Resources::default()).unwrap();
    let counts = items.map(|item| item.ok().map(|automaton| automaton.states()));
    assert_eq!(counts.collect_vec(), [Some(2), Some(2), None]);
    assert!(refusal(aborted).contains("holds no automaton"));
}

#[test]
fn faults_are_placed_and_named() {
    for (from, to, message) in [
        ("Start: 0", "Start: 0&1", "3:9: universal branching"),
        ("[1] 1", "[1] 1&0", "15:6: universal branching"),
        ("[1] 1", "[1] 2", "15:5: there is no state 2"),
        ("Start: 0", "Start: 2", "3:8: there is no state 2"),
        ("[1] 1", "[2] 1", "15:2: there is no proposition 2"),
        ("[1] 1", "[@b] 1", "`@b` is not defined"),
        ("[1] 1", "[1] 01", "leading zero"),
        ("[1] 1", "[(1] 1", "expected `)`"),
        ("[1] 1", "[1] 1 <2>", "HOA has no weights"),
        ("[1] 1", "[1] 1 0", "with and without labels"),
        ("[1] 1", "1 1 1", "one for each letter"),
        ("State: 1", "State: [0] 1", "state with a label"),
        ("State: 1", "State: 0", "14:1: state 0 is listed twice"),
        ("{0}", "{1}", "there is no set 1"),
        ("AP: 2", "AP: 3", "3 names"),
        ("\"b\"", "\"a\"", "declared twice"),
        ("\"b\"", "\"b", "never closed"),
        ("States: 2", "States: 2 States: 2", "given twice"),
        ("States: 2", "Alias: @a 0 Alias: @a 1", "defined twice"),
        ("States: 2", "Alias: @a 0 1", "expected `&`"),
        ("States: 2", "States: 2147483648", "limit"),
        ("States: 2", "States: 2147483647", "lists only 2"),
        (
            "Acceptance: 1 Inf(0)",
            "",
            "`Acceptance:` header is missing",
        ),
        ("v1", "v2", "version"),
        ("HOA: v1", "", "must begin with `HOA: v1`"),
        ("--END--", "/* --END--", "never closed"),
        ("--END--", "--END-- 1", "expected `HOA:`"),
    ] {
        let error = refusal(PLAIN.replace(from, to));
        assert!(error.contains(message), "{to}: {error}");
    }
    assert!(refusal(with_body("State: 0 [t] 2000000000")).contains("lists only 1"));
}

#[test]
fn every_cut_is_refused() {
    for length in 0..PLAIN.trim_end().len() {
        let error = refusal(&PLAIN[..length]);
        assert!(
            length < PLAIN.find("State: 0").unwrap() || error.contains("cut short"),
            "{length}: {error}"
        );
    }
}

#[test]
fn damage_never_panics() {
    let mut rng = ChaCha8Rng::seed_from_u64(5);
    let pieces = [
        "\"",
        "\\",
        "/*",
        "é",
        "<",
        "@",
        "-",
        "[",
        "]",
        "(",
        "!",
        "&",
        "{",
        "7",
        " --ABORT--",
        PLAIN,
    ];
    let mut accepted = 0;
    for _ in 0..3000 {
        let mut text = PLAIN.to_owned();
        let at = rng.random_range(0..PLAIN.len());
        let end = rng.random_range(at..=PLAIN.len().min(at + 3));
        text.replace_range(at..end, pieces[rng.random_range(0..pieces.len())]);
        for automaton in read_all(text).unwrap_or_default() {
            assert_eq!(hoa(&read(hoa(&automaton))), hoa(&automaton));
            accepted += 1;
        }
    }
    assert!(accepted > 20);
}

#[test]
fn limits_hold_exactly() {
    let nested = |depth, inner: &str| format!("{}{inner}{}", "(".repeat(depth), ")".repeat(depth));
    let label = |depth| PLAIN.replace("[1]", &format!("[{}]", nested(depth, "1")));
    assert_eq!(hoa(&read(label(10_000))), PLAIN);
    assert!(refusal(label(10_001)).contains("limit of 10000"));
    let condition = |depth| PLAIN.replace("Inf(0)", &nested(depth, "Inf(0)"));
    assert_eq!(hoa(&read(condition(256))), PLAIN);
    assert!(refusal(condition(257)).contains("limit of 256"));
    let sets = |count| {
        PLAIN.replace(
            "1 Inf(0)",
            &format!(
                "99 {}",
                (0..count).map(|set| format!("Inf({set})")).join("&")
            ),
        )
    };
    assert_eq!(
        read(sets(64))
            .header()
            .acceptance
            .required_marks()
            .unwrap()
            .iter()
            .count(),
        64
    );
    assert!(refusal(sets(65)).contains("limit of 64"));
}

fn forty_propositions(label: &str) -> String {
    let names = (0..40).map(|index| format!("\"p{index}\"")).join(" ");
    format!("HOA: v1 Start: 0 AP: 40 {names} Acceptance: 0 t --BODY-- State: 0 [{label}] 0 --END--")
}

#[test]
fn hundreds_of_cubes_over_forty_propositions_are_read_and_written() {
    let mut rng = ChaCha8Rng::seed_from_u64(6);
    let cubes = (0..500).map(|_| rng.random::<u64>()).collect_vec();
    let spell = |bits: u64, prefix: &str| {
        (0..40)
            .map(|index| format!("{}{prefix}{index}", ["!", ""][(bits >> index & 1) as usize]))
            .join("&")
    };
    let text = forty_propositions(&cubes.iter().map(|&bits| spell(bits, "")).join(" | "));
    for text in [&text, &hoa(&read(&*text))] {
        assert_eq!(
            value(text, &format!("cycle{{{}}}", spell(cubes[321], "p"))),
            "1"
        );
        assert_eq!(
            value(text, &format!("cycle{{{}}}", spell(cubes[321] ^ 1, "p"))),
            "0"
        );
    }
}

#[test]
fn a_label_with_an_exponential_diagram_meets_the_limit() {
    let label = (0..20)
        .map(|index| format!("{index}&{}", index + 20))
        .join(" | ");
    let result = read_all(forty_propositions(&label));
    assert!(matches!(result, Err(Error::Limit(cause)) if cause.starts_with("test:1:")));
}

#[test]
fn parity_of_forty_propositions_is_written_with_aliases() {
    let aliases = (1..40)
        .map(|i| format!("Alias: @x{i} @x{0}&!{i} | !@x{0}&{i}", i - 1))
        .join(" ");
    let text =
        forty_propositions("@x39").replace("Start", &format!("Alias: @x0 0 {aliases} Start"));
    let written = hoa(&read(text));
    assert!(written.len() < 4000);
    assert_eq!(hoa(&read(&*written)), written);
    let word = |rest: &str| {
        format!(
            "cycle{{p0&{}}}",
            (1..40).map(|i| format!("{rest}p{i}")).join("&")
        )
    };
    assert_eq!(
        [value(&written, &word("!")), value(&written, &word(""))],
        ["1", "0"]
    );
}

#[derive(Default)]
struct Warnings(Mutex<Vec<String>>);

impl Observer for Warnings {
    fn progress(&self, _: &Progress) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    fn warning(&self, message: &str) {
        self.0.lock().unwrap().push(message.into());
    }
}

#[test]
fn doubtful_files_are_read_with_a_warning() {
    for (from, to, states, warning) in [
        (
            "States: 2",
            "Colour: 1",
            2,
            Some("unknown header `Colour:`"),
        ),
        ("States: 2", "colour: 1", 2, None),
        ("States: 2", "States: 5", 5, Some("lists only 2")),
        ("Start: 0", "", 2, Some("no `Start:`")),
    ] {
        let warnings = Arc::new(Warnings::default());
        let resources = Resources::default().with_observer(warnings.clone());
        let input = Input::from_bytes("test", PLAIN.replace(from, to)).unwrap();
        assert_eq!(
            read_automata(input, &resources)
                .unwrap()
                .single()
                .unwrap()
                .states(),
            states
        );
        let given = warnings.0.lock().unwrap().join("\n");
        assert!(
            warning.map_or(given.is_empty(), |warning| given.contains(warning)),
            "{given}"
        );
    }
}

#[test]
fn other_kinds_of_input_are_named() {
    for (text, message) in [
        (&b" \n"[..], "empty"),
        (b"", "empty"),
        (b"2 3\n0 1 0.5\n0 0 0.5\n1 1 1\n", "Markov chain"),
        (b"dtmc\n0 0 1\n", "Markov chain"),
        (b"// Exported\n@type: DTMC\n@model\n", "Markov chain"),
        (
            b"dtmc\nmodule m\n[a,b] x=0 -> (x'=1);\nendmodule\n",
            "PRISM language",
        ),
        (b"%ifa 1\n0 1 a 1/2\n", "finite words"),
        (b"@NFA\n%Initial q\n", "finite words"),
        (b"never { /* a, b */ :: a -> goto x }", "never claim"),
        (b"hello\n", "no automaton"),
    ] {
        assert!(
            refusal(text).contains(message),
            "{message}: {}",
            refusal(text)
        );
    }
}

/// Gives one byte at a time, as a slow pipe may.
struct Trickle(std::vec::IntoIter<u8>);

impl std::io::Read for Trickle {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        Ok(self.0.next().map(|byte| buffer[0] = byte).map_or(0, |()| 1))
    }
}

#[test]
fn only_the_token_ends_an_automaton_however_the_text_arrives() {
    let start = "HOA: v1 Acceptance: 0 t Start: 0 ";
    let text = [
        "name: \"é\\\" --END--\" --BODY-- State: 0 0--END--\r\n",
        "/* /* */ --END-- \" */ x: a--END-- Alias: @1--END-- t --BODY-- State: 0 --END--",
        "--BODY----END--",
        "--BODY-- --END-- ",
        "?",
    ];
    let text = text.map(|rest| format!("{start}{rest}")).concat();
    let column = text.lines().last().unwrap().len();
    for input in [
        iba::input::Input::from_bytes("f", text.clone()),
        iba::input::Input::from_reader("f", Trickle(text.into_bytes().into_iter())),
    ] {
        let automata = iba::format::omega::read_automata(input.unwrap(), &Default::default());
        let mut found: Vec<_> = automata.unwrap().collect();
        let error = found.pop().unwrap().err().unwrap().to_string();
        assert!(error.starts_with(&format!("f:2:{column}: ")), "{error}");
        assert_eq!(found.iter().flatten().count(), 4);
    }
}
