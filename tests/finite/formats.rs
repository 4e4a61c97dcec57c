//! The text format, the NFA formats, words and DOT.

use iba::finite::Word;
use iba::format::finite::{for_each_word, is_finite, read_word, write_dot};
use iba::input::Input;

use crate::support::*;

const VERSION_1: &str = include_str!("../samples/finite-v1.ifa");

#[test]
fn version_1_stays_readable() {
    let automaton = parse(VERSION_1);
    assert_eq!((automaton.states(), automaton.alphabet().len()), (3, 4));
    assert_eq!(weigh(&automaton, "ε"), "3");
    assert_eq!(weigh(&automaton, "a"), "-2/3");
    assert_eq!(weigh(&automaton, "\"two words\" #"), "50000000000000000000");
    assert_eq!(print(&automaton), VERSION_1);
}

#[test]
fn a_written_file_that_is_cut_short_is_refused() {
    for end in 1..VERSION_1.len() - 1 {
        assert!(try_parse(&VERSION_1[..end]).is_err(), "{end}");
    }
}

#[test]
fn automata_without_states_or_initial_states_survive_writing() {
    for text in [
        "%alphabet a\n",
        "%initial\n0 1 a\n1\n",
        "%field mod2\n0 0\n",
    ] {
        assert_eq!(parse(&print(&parse(text))), parse(text));
    }
}

#[test]
fn spellings_of_one_automaton_agree() {
    for text in [
        "0 1 a 1/2\n1 3\n",
        "0\t1\ta\ta\t0.5\r\n1\t3\r\n",
        "\u{feff}# half\n\n q0 q1 a 5e-1 # note\nq1 3.0\n",
        "0 1 a 1/4\n0 01 a 1/4\n1 3",
        "7 9000000000000 a\n9000000000000 3\n%initial 7 1/2\n",
    ] {
        let automaton = parse(text);
        assert!(is_finite(text.trim_start_matches('\u{feff}').as_bytes()));
        assert_eq!((automaton.states(), &*weigh(&automaton, "a")), (2, "3/2"));
    }
}

#[test]
fn nfa_formats_agree() {
    for text in [
        "% note\n[p]\na,[p]->[p]\na,[p]->[q]\na,[p]->[q]\nb,[q]->[q]\na,[q]->[q]\n[q]\n",
        "# note\n@NFA # kind\n%Initial\n \"p 1\"\n%Final q\n%Transitions\n\
         \"p 1\" a \"p 1\"\n\"p 1\" a q\nq a q\nq b q\n",
        "@NFA\n%Final q\n%States p q\n%Initial s\ns () p\np () s\np a p\np a q\nq a q\nq b q\n",
        "@NFA-explicit\n%Alphabet-auto\n%Initial q0 | q7\n%Final !q0 & \\\n !q7\n\
         q0 a q0\nq0 a q1\nq1 a q1\nq1 b q1\n",
        "@NFA-explicit\n%Alphabet-enum a b\n%Epsilon e\n%Initial q0\n%Final q2\n\
         q0 a q0\nq0 a q1\nq1 a q1\nq1 b q1\nq1 e q2\n",
        "@NFA#kind\n%Initial \"p #1\"#one\n%Final q#two\n\"p #1\" a \"p #1\"\n\"p #1\" a q#\n\
         q a q# \\\nq b r\nr ( ) q\n",
        "@NFA-explicit\n%Alphabet-utf\n%Epsilon e|f\n%Initial (\"(r, #s)\"|\\\n q7)\n%Final q2#q1\n\
         \"(r, #s)\" a \"(r, #s)\"\n\"(r, #s)\" a & q1\nq1 a q1\nq1 b q1\nq1 f q2\n",
    ] {
        let nfa = parse(text);
        let runs = ["", "a", "b", "aab", "aaa"].map(|word| weigh(&nfa, word));
        assert_eq!(runs, ["0", "1", "0", "2", "3"], "{text}");
    }
    assert_eq!(weigh(&parse("a,[p]->[q]\n"), ""), "1");
    let all = "@NFA-explicit\n%Initial q0\n%Final \\true\nq0 a q1\n";
    assert_eq!(weigh(&parse(all), "a"), "1");
}

#[test]
fn faults_name_their_line_and_cause() {
    for (text, message) in [
        (
            "0 1 a\n1 2 a 0,5\n",
            "test:2: bad weight: `0,5` has a decimal comma",
        ),
        ("0 1 a b 1\n", "test:1: input and output label differ"),
        ("0 1 <eps>\n", "test:1: weighted ε-edges"),
        ("0 1 a\n1\n1 2\n", "test:3: state 1 has a final weight"),
        ("%alphabet a\n0 1 b\n", "test:2: the letter `b` is not in"),
        ("%alphabet a # all\n", "test:1: `#` could be"),
        (
            "%field mod2\n0 1 a 1/2\n",
            "test:2: the weight 1/2 has no value mod 2",
        ),
        ("%ifa 2\n", "test:1: only version 1"),
        ("0;1;a\n", "test:1: `0;1;a` is not a state"),
        ("0 1 \"a\n", "test:1: a quote is not closed"),
        (
            "@NFA-bits\nq0 (a1 & a2) q1\n",
            "test:1: @NFA-bits: automata with bit",
        ),
        ("@AFA-explicit\n", "test:1: @AFA-explicit: alternating"),
        ("@NFA\n%Initial p\n", "test: there is no %Final"),
        ("@NFA\n@NFA\n", "test:2: a second section"),
        (
            "@NFA-explicit\n%Initial q0 & q1\n",
            "test:2: expected states",
        ),
        (
            "@NFA-explicit\n%Final !(q0 & q1)\n",
            "test:2: expected states",
        ),
        (
            "@NFA-explicit\nq0 a|b q1\n",
            "test:2: formulas over letters",
        ),
        ("@NFA-explicit\n%Epsilon !e\n", "test:2: expected a list"),
        ("@NFA p a q\n", "test:1: @NFA p a q: sections of this kind"),
        (
            "[p]\n[q]\na,[q]->[r]\n[r]\n",
            "test:3: a transition follows",
        ),
        ("HOA: v1\n", "test: this is an automaton on infinite words"),
        ("2 2\n0 1 1\n1 1 1\n", "test: this is a Markov chain"),
    ] {
        let error = try_parse(text).unwrap_err().to_string();
        assert!(error.starts_with(message), "{text:?} gave {error}");
    }
}

#[test]
fn other_formats_are_not_claimed() {
    for head in [
        "HOA: v1 States: 1",
        "@type: DTMC",
        "2 2\n0 1 1",
        "4 5 7\n",
        "[0 1 2]\n",
        "",
    ] {
        assert!(!is_finite(head.as_bytes()), "{head}");
    }
}

#[test]
fn printed_words_are_read_back_over_any_alphabet() {
    let cases: [&[&str]; 6] = [&[], &["ab"], &["ε"], &["a", "b c"], &["\"\\", "#"], &[""]];
    for letters in cases {
        let word: Word = letters.iter().copied().collect();
        for alphabet in [["a", "b"], ["ab", "c"]] {
            let again = read_word(&word.to_string(), &alphabet.map(String::from));
            assert_eq!(again.unwrap(), word);
        }
    }
}

#[test]
fn only_trailing_blank_lines_are_no_words() {
    let (input, mut words) = (
        Input::from_bytes("words", "a\n\nb\n \n\n").unwrap(),
        Vec::new(),
    );
    let collect = |word: Word| {
        words.push(word.to_string());
        Ok(())
    };
    for_each_word(input, &[], &resources(), collect).unwrap();
    assert_eq!(words, ["a", "ε", "b"]);
}

#[test]
fn names_stay_text_in_dot() {
    let mut dot = Vec::new();
    write_dot(&parse(r#""p\"]" q "\\N&lt;" -2"#), &mut dot).unwrap();
    let dot = String::from_utf8(dot).unwrap();
    assert!(dot.contains(r#"0 [label="p\"]", peripheries=1]"#), "{dot}");
    assert!(
        dot.contains(r#"0 -> 1 [label="-2 · \\N&amp;lt;"]"#),
        "{dot}"
    );
}
