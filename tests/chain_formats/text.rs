//! `.tra`, `.lab` and DRN.

use iba::format::chain::is_chain;

use super::*;

fn drn(header: &str, body: &str) -> String {
    format!("@type: DTMC\n@parameters\n\n{header}@nr_states\n3\n@nr_choices\n3\n@model\n{body}")
}

const BODY: &str = "state 0 init\n\taction 0\n\t\t1 : 0.3\n\t\t2 : 0.7\n\
                    state 1 goal\n\taction 0\n\t\t1 : 1\nstate 2\n\taction 0\n\t\t2 : 1\n";

#[test]
fn dialects_of_transitions_agree() {
    for tra in [
        TRA,
        "# Transitions (DTMC)\n3 4\n0 1 3/10 go\n0 2 7/10 go\n1 1 1\n2 2 1 stay",
        "3 4\n0 0.3:1 0.7:2\n1 1:1 done\n2 1.0:2:done\n",
        "dtmc\n0 1 .3\n0 2 7E-1\n1 1 1\n2 2 1\n",
        "\n3\t4 \n\n2 2 1\n0  2 0.7 # note\n# States of the rest\n1 1 1\n0 1 0.3\n",
        "3 6\n0 2 0.5 a\n0 1 0.3 b\n0 2 0.2 b\n1 0 0\n1 1 1\n2 2 1\n",
        "3 4\n- 0 -\n0 1 0.3\n0 2 0.7\n1 1 1\n2 2 1\n",
        "3 4\n0 1 0.30000003\n0 2 0.70000007\n1 1 0.999999\n2 2 1.000001\n",
    ] {
        assert_eq!(show(labelled(tra, LAB)), CHAIN, "{tra}");
        assert!(is_chain(tra.as_bytes()), "{tra}");
    }
}

#[test]
fn dialects_of_labels_agree() {
    for lab in [
        "# Labels\n0=\"goal\" 1=\"init\"\n1: 0\n0:1\n2:\n",
        "#DECLARATION\ninit\ngoal unused\n#END\n1 goal\n0 init\n",
    ] {
        assert_eq!(show(labelled(TRA, lab)), CHAIN, "{lab}");
    }
    let combined = format!(
        "# Transitions (DTMC)\n{TRA}# States\n(x)\n0:(0)\n# Labels\n{LAB}# Reward structure\n# State rewards\n3 1\n2 5\n"
    );
    assert_eq!(show(read(combined, None)), CHAIN);
}

#[test]
fn initial_states_come_from_labels_or_lines_or_are_zero() {
    let initial = |chain: Result<Chain>| {
        chain
            .unwrap()
            .initial_states()
            .iter()
            .map(|s| s.0)
            .collect_vec()
    };
    let marked = TRA.replace("3 4\n", "3 4\n- 2 -\n");
    assert_eq!(initial(read(TRA, None)), [0]);
    assert_eq!(initial(read(&marked, None)), [2]);
    assert_eq!(initial(labelled(TRA, "0=\"init\"\n2: 0\n1: 0 0\n")), [1, 2]);
    assert_refused(labelled(marked, LAB), "different initial states");
}

#[test]
fn drn_takes_rewards_placeholders_quotes_and_comments() {
    assert_eq!(show(read(drn("", BODY), None)), CHAIN);
    let header = "// note\n@placeholders\n$0 : 3/10\n$rest : 0.7\n@reward_models\ntime cost\n";
    let body = "state 0 [1, 2.5] init \"x > 1\" é\n//[x=2]\n action go [0, 1]\n 2 : $rest\n 1 : $0\n\
                state 1 [0, 0]\n 1:1\nstate 2\n action 0\n 2 : 1";
    let expected = "init x > 1 é 1:3/10 2:7/10; 1:1; 2:1";
    assert_eq!(show(read(drn(header, body), None)), expected);
}

#[test]
fn no_cut_of_a_counted_file_is_read() {
    for text in [TRA.to_owned(), drn("", BODY)] {
        for end in 0..text.len() - 1 {
            assert!(read(&text[..end], None).is_err(), "{}", &text[..end]);
        }
    }
}

#[test]
fn deadlocks_get_a_loop_a_label_and_one_warning() {
    let bare = drn("", "state 0 init\naction 0\n2 : 1\nstate 1\nstate 2\n")
        .replace("choices\n3", "choices\n1");
    for text in ["3 1\n0 2 1\n", "dtmc\n0 2 1\n", &bare] {
        let (chain, warnings) = read_and_listen(text);
        assert_eq!(show(chain), "init 2:1; deadlock 1:1; deadlock 2:1");
        assert_eq!(warnings.len(), 1);
    }
}

#[test]
fn the_tolerance_is_exact() {
    let row = |second: &str| read(format!("2 3\n0 0 0.5\n0 1 {second}\n1 1 1\n"), None);
    assert_eq!(
        show(row("0.500001")),
        "init 0:500000/1000001 1:500001/1000001; 1:1"
    );
    assert_eq!(
        show(row("0.499999")),
        "init 0:500000/999999 1:499999/999999; 1:1"
    );
    assert_eq!(
        show(row("0.50001")),
        "init 0:50000/100001 1:50001/100001; 1:1"
    );
    assert_eq!(
        show(row("0.49999")),
        "init 0:50000/99999 1:49999/99999; 1:1"
    );
    assert_refused(
        row("0.5000100000000000000000000001"),
        "c:2: the probabilities out of state 0",
    );
    assert_refused(row("0.4999899999999999999999999999"), "not within 1e-5");
}

#[test]
fn one_warning_gives_the_sum_furthest_from_one() {
    let warnings = |a, b| read_and_listen(&format!("2 3\n0 0 0.5\n0 1 {a}\n1 1 {b}\n")).1;
    assert!(warnings("0.500001", "0.999999").is_empty());
    for (a, b, sum) in [
        ("0.5000010000000000000000001", "1", "0 sum to 1.000001,"),
        ("0.500002", "0.999997", "1 sum to 0.999997,"),
        ("0.500004", "0.999997", "0 sum to 1.000004,"),
    ] {
        let all = warnings(a, b);
        assert!(all.len() == 1 && all[0].contains(sum), "{all:?}");
    }
}

#[test]
fn faulty_transitions_are_named() {
    for (old, new, cause) in [
        (
            "0.7",
            "0.6",
            "c:2: the probabilities out of state 0 sum to 0.9,",
        ),
        ("0.7", "7", "CTMC"),
        ("0.7", "1e400", "more than 1e9"),
        (
            "1 1 1",
            "1 1 0",
            "c:4: the probabilities out of state 1 sum to 0,",
        ),
        ("0.3", "-0.3", "c:2: the probability -0.3 is negative"),
        ("0.3", "0,3", "decimal comma"),
        ("0.3", "NaN", "`NaN` is not a number"),
        ("0.3", "[0.2,0.4]", "interval"),
        ("0.3", "1-p", "parametric"),
        ("0.3", "3 / 10", "found `/`"),
        ("0 1 0.3", "0,1,0.3", "separate the fields by spaces"),
        ("0 1 0.3", "0 0 1 0.3", "MDP"),
        ("0 2 0.7", "0 7 0.7", "c:3: state 7 is out of range"),
        ("3 4", "3 5", "truncated"),
        (
            "3 4",
            "3 3",
            "c:5: the header declares 3 transitions but there are more",
        ),
        ("3 4", "3 3 4", "MDP"),
        ("3 4", "mdp", "MDP"),
        ("3 4", "ma", "Markov automaton"),
        ("3 4", "# Transitions (IDTMC)\n3 4", "interval"),
        ("3 4\n", "", "expected a header"),
        ("3 4", "2147483648 4", "claims 2147483648 states"),
        ("3 4", "99999999999 4", "limit"),
        ("3 4", "dtmc\n4000000000 0 1", "claims 4000000001 states"),
    ] {
        assert_refused(read(TRA.replace(old, new), None), cause);
    }
}

#[test]
fn faulty_labels_are_named() {
    for (lab, cause) in [
        ("0=\"init\"\n0: 0 1\n", "c.lab:2: label 1 is not declared"),
        ("0=\"init\"\n3: 0\n", "state 3 is out of range"),
        ("0=\"init\" 1=\"init\"\n", "declared twice"),
        ("0=\"init\" 0=\"goal\"\n", "declared twice"),
        ("0=“init”\n", "straight double quotes"),
        (
            "0=\"init\" 1=\"goal\"\n1: 1\n",
            "no state has the label `init`",
        ),
        ("#DECLARATION\ninit\n", "`#END`"),
        (
            "#DECLARATION\ninit\n#END\n0 goal\n",
            "`goal` is not declared",
        ),
    ] {
        assert_refused(labelled(TRA, lab), cause);
    }
    assert_refused(labelled(drn("", BODY), LAB), "carries its own labels");
}

#[test]
fn faulty_drn_is_named() {
    for (old, new, cause) in [
        ("DTMC", "POMDP", "POMDP"),
        ("DTMC", "Markov Automaton", "continuous-time"),
        ("DTMC", "DTMC\n@value_type: rational-interval", "interval"),
        ("@parameters\n", "@parameters\np q", "parametric"),
        ("@parameters", "@colour", "`@colour`"),
        ("\t\t2 : 0.7", "action 1\n2 : 0.7", "MDP"),
        ("0.7", "$7", "`$7` is not defined"),
        ("state 1", "state 0", "expected state 1"),
        ("states\n3", "states\n2147483648", "truncated"),
        ("goal", "\"goal", "closing quote"),
        (" init", "", "no state has the label `init`"),
    ] {
        assert_refused(read(drn("", BODY).replace(old, new), None), cause);
    }
}

#[test]
fn other_files_get_advice() {
    for (text, cause, chain_like) in [
        (
            "// die\ndtmc\n\n// it\nmodule die\n",
            "prism c -exportmodel",
            true,
        ),
        ("const int N;\n", "storm --prism c", true),
        ("HOA: v1\n", "the chain comes first", false),
        ("[0]\na,[0]->[1]\n", "the chain comes first", false),
        ("0\na,0->1\n", "the chain comes first", false),
        ("\u{1}IBA\0\0", "the chain comes first", false),
        (LAB, "file of labels", false),
        ("(x,b)\n0:(1,true)\n", "file of states", false),
        ("\"p\": P=? [ F a ];\n", "property file", false),
        ("{\"jani-version\": 1}", "read as a model", false),
    ] {
        assert_refused(read(text, None), cause);
        assert_eq!(is_chain(text.as_bytes()), chain_like, "{text}");
    }
}

#[test]
fn a_small_budget_changes_nothing() -> Result<()> {
    let rows = (0..20_000)
        .rev()
        .map(|s| format!("{s} 0 {s}/20000\n{s} 1 {}/20000\n", 20_000 - s));
    let text = format!("dtmc\n{}", rows.collect::<String>());
    let tight = Resources::default().with_memory(0);
    let spilt = read_chain(Input::from_bytes("c", text.clone())?, None, &tight)?;
    assert_eq!(spilt.fingerprint(), read(&text, None)?.fingerprint());
    assert_eq!(
        spilt.successors(ChainState(5000)).map(|(_, p)| p).join(" "),
        "1/4 3/4"
    );
    let other = text.replace("7 0 7/20000", "7 2 7/20000");
    assert_ne!(spilt.fingerprint(), read(other, None)?.fingerprint());
    Ok(())
}

#[test]
fn a_long_line_counts_against_the_budget() -> Result<()> {
    let row = (0..20_000).rev().map(|target| format!("0.00005:{target}"));
    let text = format!("20000 20000\n0 {}\n", { row }.join(" "));
    let tight = Resources::default().with_memory(0);
    let chain = read_chain(Input::from_bytes("c", text)?, None, &tight)?;
    assert!(
        chain
            .successors(ChainState(0))
            .map(|(t, _)| t.0)
            .eq(0..20_000)
    );
    // With no room in RAM or on disk, not even a comment can be that long.
    let comment = Input::from_bytes("c", format!("# {}\n{TRA}", "x".repeat(1 << 20)))?;
    assert!(read_chain(comment, None, &tight.with_scratch("/missing")).is_err());
    Ok(())
}
