//! Rates, choices, variables and rewards in the text formats.

use super::*;

const STA: &str = "(x,b)\n0:(0,false)\n1:(-3,true)\n2:(7,false)\n";
const SREW: &str = "3 1\n0 2.5\n";
const TREW: &str = "3 2\n0 1 10\n0 2 1\n";
/// The sections that those three become.
const VARIABLES: &str = "# States|(x,b)|0:(0,false)|1:(-3,true)|2:(7,false)";
const REWARDS: &str = "# Reward structure|# State rewards|3 1|0 2.5|\
                       # Reward structure|# Transition rewards|3 2|0 1 3.7|0 2 3.7";

fn drn(kind: &str, names: &str, body: &str) -> String {
    format!("@type: {kind}\n@reward_models\n{names}\n@nr_states\n2\n@model\n{body}")
}

fn rates(chain: Result<Chain>) -> String {
    let chain = chain.unwrap();
    let states = (0..chain.states() as u32).map(ChainState);
    let rates = states.filter_map(|state| chain.exit_rate(state)).join(" ");
    format!("{} at {rates}", show(Ok(chain)))
}

#[test]
fn a_ctmc_is_its_embedded_chain_with_exit_rates() {
    let expected = "init 0:1/3 1:2/3; deadlock 1:1 at 9/2 1";
    let body = "state 0 !4.5 init\naction 0\n0 : 1.5\n1 : 3\nstate 1 !0\n";
    for text in [
        "ctmc\n0 0 1.5\n0 1 3\n",
        "# Transitions (CTMC)\n2 4\n0 1 2 a\n0 0 3/2\n0 1 1 b\n1 0 0\n",
        &drn("CTMC", "", body),
        &drn("CTMC", "", &body.replace("!4.5", "!4.50004")),
    ] {
        assert_eq!(rates(read(text, None)), expected, "{text}");
    }
    assert_eq!(rates(read("ctmc\n0 0 7\n", None)), "init 0:1 at 7");
    let wrong = drn("CTMC", "", &body.replace("!4.5", "!1"));
    assert_refused(read(wrong, None), "exit rate 1, but its rates sum to 4.5");
    assert_refused(read("ctmc\n0 0 -7\n", None), "the rate -7 is negative");
}

#[test]
fn only_a_declaration_makes_rates() {
    let bare = [("c.tra", "2 2\n0 1 3\n1 0 1\n")];
    assert_refused(open(&bare, |_| {}).0, "rates of a CTMC");
    let as_rates = |options: &mut ReadOptions| options.rates = true;
    assert_eq!(rates(open(&bare, as_rates).0), "init 1:1; 0:1 at 3 1");
    let declared = [("c.tra", "dtmc\n0 0 1\n")];
    assert_refused(open(&declared, as_rates).0, "declares probabilities");
    assert_refused(read("# Transitions (CTMC)\ndtmc\n0 0 1", None), "declares");
}

#[test]
fn an_mdp_is_a_chain_up_to_its_first_choice() {
    for tra in [
        "3 3 4\n0 0 1 0.3 go\n0 0 2 0.7 go\n1 0 1 1\n2 0 2 1\n",
        "# Transitions (MDP)\n3 3 4\n- - 0 -\n0 0.3:1 0.7:2 go\n1 1:1\n2 1:2\n",
        "mdp\n0 0 1 0.3\n0 0 2 0.7\n1 0 1 1 stay\n2 0 2 1\n",
    ] {
        assert_eq!(show(labelled(tra, LAB)), CHAIN, "{tra}");
    }
    let single = drn(
        "MDP",
        "",
        "state 0 init\naction a\n1 : 1\nstate 1\naction b\n0 : 1\n",
    );
    assert_eq!(show(read(&single, None)), "init 1:1; 0:1");
    for text in [
        "3 5 5\n0 0 1 1\n1 0 1 1\n1 1 2 1\n2 0 2 1\n2 1 0 1\n",
        "3 4 4\n0 1:1\n1 0.5:1\n1 0.5:2\n2 1:2\n",
        &format!("{single}action c\n1 : 1\n"),
    ] {
        assert_refused(read(text, None), "state 1 has a nondeterministic choice");
    }
    assert_refused(read("2 2 2\n0 0 1 a\n1 0 0\n", None), "LTS");
    assert_refused(read("2 2 2 1\n0 0 1 1 0\n", None), "POMDP");
    assert_refused(read("1 2 1\n0 0 0 1\n", None), "declares 2 choices");
}

#[test]
fn a_given_start_makes_up_for_initial_states() {
    let bare = drn("DTMC", "", "state 0\n1 : 1\nstate 1 a\n0 : 1\n");
    let tra = [
        ("c.tra", "2 2\n0 1 1\n1 0 1\n"),
        ("c.lab", "0=\"a\"\n1: 0\n"),
    ];
    for files in [&tra[..], &[("c.drn", &bare)]] {
        assert_refused(open(files, |_| {}).0, "no state has the label `init`");
        let chain = open(files, |options| options.start_given = true).0;
        assert!(chain.as_ref().unwrap().initial_states().is_empty());
        assert_eq!(show(chain), "1:1; a 0:1");
    }
    let marked = TRA.replace("3 4\n", "3 4\n- 2 -\n");
    let chain = labelled(marked, "0=\"goal\"\n1: 0\n");
    assert_eq!(show(chain), "1:3/10 2:7/10; goal 1:1; init 2:1");
}

#[test]
fn a_declared_label_is_false_unless_the_chain_has_it() -> Result<()> {
    let mut chain = labelled(TRA, LAB)?;
    chain.declare_label("crash")?;
    chain.declare_label("goal")?;
    assert!(chain.labels().contains(&"crash"));
    assert_eq!(show(Ok(chain)), CHAIN);
    Ok(())
}

#[test]
fn a_drn_label_may_look_like_a_comment() {
    let text = |labels| {
        drn(
            "DTMC",
            "",
            &format!("state 0 {labels}\n1 : 1\nstate 1\n0 : 1\n"),
        )
    };
    let (chain, warnings) = read_and_listen(&text("//a init"));
    assert_eq!((&*show(chain), warnings.len()), ("//a init 1:1; 0:1", 0));
    let (chain, warnings) = read_and_listen(&text("init // \"b"));
    assert_eq!((&*show(chain), warnings.len()), ("\"b // init 1:1; 0:1", 1));
}

#[test]
fn variables_and_rewards_come_from_files_beside_or_from_sections() {
    let expected = format!("{VARIABLES}|{REWARDS}");
    let combined = format!(
        "{TRA}# States\n{STA}# Labels\n{LAB}\n# State rewards\n{SREW}\
         # Reward structure\n# Transition rewards\n{TREW}"
    );
    let storm = "dtmc\n0 1 0.3\n0 2 0.7\n1 1 1\n2 2 1\n";
    let shuffled = "# States\n( x, b )\n2:(7,false)\n0: (0, false)\n1:(-3,true)\n";
    for files in [
        &[
            ("c.tra", TRA),
            ("c.sta", STA),
            ("c.srew", SREW),
            ("c.trew", TREW),
        ][..],
        &[("c.pexp", &combined), ("c.srew", "stale")],
        &[
            ("c.tra", storm),
            ("c.sta", shuffled),
            ("c.srew", "0 2.5"),
            ("c.trew", "dtmc\n0 2 1\n0 1 10"),
        ],
        &[
            ("c.tra", TRA),
            ("c.sta", STA),
            ("c1.srew", SREW),
            ("c1.trew", "3 2\n0 10:1 1:2\n"),
        ],
        &[
            ("c.tra", "3 3 4\n0 0 1 0.3\n0 0 2 0.7\n1 0 1 1\n2 0 2 1\n"),
            ("c.sta", STA),
            ("c.srew", SREW),
            ("c.trew", "3 3 2\n0 0 1 3.7\n0 0 2 3.7\n"),
        ],
    ] {
        let (chain, warnings) = open(files, |_| {});
        assert_eq!((&extras(chain), warnings), (&expected, Vec::new()));
    }
    let of_another = [("c.tra", TRA), ("c1.tra", TRA), ("c1.srew", SREW)];
    assert_eq!(extras(open(&of_another, |_| {}).0), "");
}

#[test]
fn reward_files_pair_up_by_name_and_else_by_order() {
    let named = |name, text| format!("# Reward structure: \"{name}\"\n{text}");
    let (a, b, steps) = (named("a", SREW), named("b", "3 1\n1 4\n"), named("b", TREW));
    let files = [
        ("c.tra", TRA),
        ("a.srew", &a),
        ("b.state.rew", &b),
        ("b.trew", &steps),
    ];
    let all = |options: &mut ReadOptions| {
        options.rewards = files[1..].iter().map(|file| file.0.into()).collect();
    };
    let shown = extras(open(&files, all).0).replace("# Reward structure ", "");
    assert_eq!(
        shown,
        "\"a\"|# State rewards|3 1|0 2.5|\"a\"|# Transition rewards|3 0|\
         \"b\"|# State rewards|3 1|1 4|\"b\"|# Transition rewards|3 2|0 1 3.7|0 2 3.7"
    );
}

#[test]
fn parallel_entries_earn_their_own_rewards() {
    let step = |tra, trew| {
        let (chain, warnings) = open(&[("c.tra", tra), ("c.trew", trew)], |_| {});
        extras(chain) + &warnings.concat()
    };
    for tra in [
        "2 4\n0 1 0.5 a\n0 0 0.25\n0 1 0.25 b\n1 1 1\n",
        "2 4\n1 1:1\n0 0.5:1 0.25:0 0.25:1\n",
    ] {
        assert!(step(tra, "2 2\n0 1 2\n0 1 8\n").ends_with("|0 0 3|0 1 3"));
        assert!(step(tra, "2 1\n0 1 2\n").contains("lists it 2 times, and the rewards 1"));
    }
}

#[test]
fn a_faulty_part_is_named_and_spares_the_rest() {
    for (name, text, cause) in [
        ("c.sta", "x,b\n", "c.sta:1: expected the variables"),
        ("c.sta", "(x,x)\n", "two variables are named `x`"),
        (
            "c.sta",
            "(x)\n0:(0)\n1:(1)\n",
            "lists 2 states, but the chain has 3",
        ),
        (
            "c.sta",
            "(x)\n0:(0)\n0:(1)\n",
            "c.sta:3: state 0 is listed twice",
        ),
        (
            "c.sta",
            "(x)\n0:(0)\n1:(true)\n",
            "an integer of 64 bits for `x`",
        ),
        ("c.sta", "(x)\n0:(0,1)\n", "more values"),
        ("c.sta", "", "empty"),
        (
            "c.srew",
            "3 1\n0 -1\n",
            "c.srew:2: the reward -1 is negative",
        ),
        ("c.srew", "2 1\n0 1\n", "for 2 states, but the chain has 3"),
        ("c.srew", "3 2\n0 1\n", "declares 2 rewards but there are 1"),
        ("c.srew", "3 2\n0 0\n0 1\n", "state 0 has two rewards"),
        ("c.srew", "", "empty"),
        ("c.trew", "3 1\n1 2 1\n", "no such transition"),
        ("c.trew", "3 2\n0 1 1\n0 1 1\n", "and the rewards 2"),
    ] {
        let mut files = vec![
            ("c.tra", TRA),
            ("c.lab", LAB),
            ("c.sta", STA),
            ("c.srew", SREW),
            ("c.trew", TREW),
        ];
        files.push((name, text));
        let (chain, warnings) = open(&files, |_| {});
        assert!(
            warnings.len() == 1 && warnings[0].contains(cause),
            "{warnings:?}"
        );
        assert_eq!(
            extras(chain),
            if name == "c.sta" { REWARDS } else { VARIABLES }
        );
    }
}

#[test]
fn drn_rewards_keep_their_places_when_a_name_is_empty() {
    let body =
        "state 0 [1, $0] init\naction go [0, 1/3]\n1 : 1\nstate 1 [1, $0]\naction 0\n0 : 1\n";
    let read = |names, body: &str| {
        let text = drn("DTMC", names, body).replace("@nr_s", "@placeholders\n$0 : 5\n@nr_s");
        let (chain, warnings) = open(&[("c.drn", &text)], |_| {});
        (
            extras(chain)
                .replace("# Reward structure", "R")
                .replace(" rewards", ""),
            warnings,
        )
    };
    for (names, first, second) in [
        ("a b ", " \"a\"", " \"b\""),
        ("  a   b", " \"a\"", " \"b\""),
        (" b ", "", " \"b\""),
        ("a  ", " \"a\"", ""),
        ("a", " \"a\"", " \"rew1\""),
    ] {
        let expected = format!(
            "R{first}|# State|2 2|0 1|1 1|R{first}|# Transition|2 0|\
             R{second}|# State|2 2|0 5|1 5|R{second}|# Transition|2 1|0 1 1/3"
        );
        assert_eq!(read(names, body).0, expected);
    }
    let (shown, warnings) = read("a b", &body.replace("1/3", "-p"));
    assert!(shown.contains("\"a\"") && !shown.contains("\"b\""));
    assert!(
        warnings[0].contains("c.drn:10: `-p` is not a number"),
        "{warnings:?}"
    );
}

#[test]
fn the_first_structure_is_the_one_that_the_exporter_means() {
    let text = drn(
        "DTMC",
        "a  b ",
        "state 0 [1, 2, 3] init\n1 : 1\nstate 1\n0 : 1\n",
    );
    for (tool, first) in [("storm", "|0 2|"), ("prism", "|0 3|"), ("hand", "|0 1|")] {
        let text = format!("// Exported by {tool}\n{text}");
        let shown = extras(open(&[("c.drn", text)], |_| {}).0);
        assert!(
            shown.split("Transition").next().unwrap().contains(first),
            "{shown}"
        );
    }
}
