//! Answers of `check`: against reference answers, route against route, and bounds against fractions.

mod random;

use std::num::NonZeroU32;

use iba::ambiguity::bound;
use iba::automaton::Automaton;
use iba::chain::{Chain, ChainBuilder, ChainState};
use iba::check::{Answer, Options, Route, Starts, check, evaluate, solve_system, write_system};
use iba::disambiguate::Disambiguation;
use iba::format::{chain::read_chain, system};
use iba::input::Input;
use iba::ltl::{Formula, Translation};
use iba::{Error, Resources, Shortage};
use num_rational::BigRational;
use random::{Random, parse};

const ROUTES: [Route; 3] = [Route::Auto, Route::Iba, Route::Subsets];

fn options(route: Route, exact: bool) -> Options {
    let mut options = Options::default();
    (options.route, options.solve.exact) = (route, exact);
    options
}

fn answers(chain: &Chain, automaton: &mut dyn Automaton, options: &Options) -> Vec<Answer> {
    let report = check(chain, automaton, options, &Resources::default());
    report.unwrap().answers
}

fn encloses(answer: &Answer, exact: &BigRational) -> bool {
    let [lower, upper] = [answer.lower(), answer.upper()].map(BigRational::from_float);
    lower.unwrap() <= *exact && *exact <= upper.unwrap()
}

/// The answers through `bound`, `disambiguate`, `product` and `solve`.
fn through_stages(chain: &Chain, text: &str, options: &Options) -> Vec<Answer> {
    let resources = Resources::default();
    let bounded = bound(&parse(text), &resources).unwrap();
    let mut automaton = Disambiguation::new(&bounded, &resources).unwrap();
    let mut file = Vec::new();
    write_system(chain, &mut automaton, options, &mut file, &resources).unwrap();
    let mut systems = system::read(Input::from_bytes("system", file).unwrap(), &resources).unwrap();
    let report = solve_system(
        &systems.next().unwrap().unwrap(),
        &options.solve,
        &resources,
    );
    report.unwrap().answers
}

fn two_sided_coin(tra: &str) -> Chain {
    let lab = Input::from_bytes("lab", "0=\"init\" 1=\"a\" 2=\"b\"\n0: 0\n1: 1\n2: 2\n");
    let tra = Input::from_bytes("tra", tra).unwrap();
    read_chain(tra, Some(lab.unwrap()), &Resources::default()).unwrap()
}

/// State 0 has no label, 1 has `a` and 2 has `b`; each moves to 1 or 2 with equal chances.
const FAIR: &str = "3 6\n0 1 .5\n0 2 .5\n1 1 .5\n1 2 .5\n2 1 .5\n2 2 .5\n";

/// The answers in these files come from Spot's determinisation and an exact solve with FLINT.
#[test]
fn reference_cases_hold_on_every_route() {
    let sets = [
        (include_str!("cases/cuts.jsonl"), true),
        (include_str!("cases/stiff.jsonl"), true),
        (include_str!("cases/nba.jsonl"), false),
    ];
    for (line, staged) in sets
        .iter()
        .flat_map(|&(set, s)| set.lines().map(move |l| (l, s)))
    {
        let case: serde_json::Value = serde_json::from_str(line).unwrap();
        let text = |name: &str| case["files"][name].as_str();
        let input = |name| text(name).map(|text| Input::from_bytes(name, text).unwrap());
        let file = input("chain.tra").or_else(|| input("chain.drn")).unwrap();
        let chain = read_chain(file, input("chain.lab"), &Resources::default()).unwrap();
        let (hoa, name) = (text("spec.hoa").unwrap(), &case["name"]);
        let exact: BigRational = case["exact"].as_str().unwrap().parse().unwrap();
        for is_exact in [false, true] {
            let direct = ROUTES.map(|r| answers(&chain, &mut parse(hoa), &options(r, is_exact)));
            let stages =
                staged.then(|| through_stages(&chain, hoa, &options(Route::Auto, is_exact)));
            for answer in direct.iter().chain(&stages).flatten() {
                assert!(
                    answer.is_precise() && encloses(answer, &exact),
                    "{name}: {answer}"
                );
                assert_eq!(answer.exact(), is_exact.then_some(&exact), "{name}");
            }
        }
    }
}

#[test]
fn routes_agree_exactly_and_bounds_enclose_them() {
    const CONDITIONS: [&str; 7] = [
        "Inf(0)",
        "Inf(0)",
        "Inf(0)&Inf(1)",
        "t",
        "Fin(0)",
        "Fin(0)&Inf(1)",
        "Fin(0)|Inf(1)",
    ];
    let (mut random, mut fractions) = (Random::new(5), 0);
    for round in 0..800 {
        let text = random.hoa(if round % 2 == 0 { 4 } else { 7 }, &CONDITIONS);
        let (chain, automaton) = (random.chain(8), &mut parse(&text));
        let everywhere = |route, exact| {
            let mut options = options(route, exact);
            options.starts = Starts::All;
            options
        };
        let expected = answers(&chain, automaton, &everywhere(Route::Subsets, true));
        assert_eq!(
            answers(&chain, automaton, &everywhere(Route::Iba, true)),
            expected,
            "{text}"
        );
        if round % 2 == 0 {
            let staged = through_stages(&chain, &text, &everywhere(Route::Auto, true));
            assert_eq!(staged, expected, "{text}");
        }
        for route in ROUTES {
            for (found, exact) in answers(&chain, automaton, &everywhere(route, false))
                .iter()
                .zip(&expected)
            {
                let exact = exact.exact().unwrap();
                assert!(found.is_precise() && encloses(found, exact), "{text}");
                assert!(
                    !exact.is_integer() || found.lower() == found.upper(),
                    "{text}"
                );
                fractions += usize::from(!exact.is_integer());
            }
        }
        let mut limited = everywhere(Route::Auto, false);
        limited.max_runs = NonZeroU32::new(1 + round % 3);
        for (found, exact) in answers(&chain, automaton, &limited).iter().zip(&expected) {
            assert!(encloses(found, exact.exact().unwrap()), "{text}");
        }
    }
    assert!(fractions > 300, "{fractions}");
}

#[test]
fn bonferroni_bounds_alternate_and_end_exact() {
    // `a` holds at time 1, 2 or 3: three independent events of probability 1/2.
    let mut automaton = parse(
        r#"HOA: v1 Start: 0 AP: 1 "a" Acceptance: 1 Inf(0) --BODY--
        State: 0 [t] 1 [t] 2 [t] 3  State: 1 [0] 4  State: 2 [t] 5  State: 3 [t] 6
        State: 4 [t] 7  State: 5 [0] 7  State: 6 [t] 8  State: 7 [t] 9  State: 8 [0] 9
        State: 9 [t] 10  State: 10 [0] 11  State: 11 {0} [t] 11 --END--"#,
    );
    // The last step halves them all: 3/4 - 3/8 + 1/16.
    for (runs, lower, upper) in [(1, 0.0, 0.75), (2, 0.375, 0.75), (3, 0.4375, 0.4375)] {
        let mut options = Options::default();
        options.max_runs = NonZeroU32::new(runs);
        let answer = &answers(&two_sided_coin(FAIR), &mut automaton, &options)[0];
        assert!(
            (answer.lower() - lower).abs() + (answer.upper() - upper).abs() < 1e-9,
            "{answer}"
        );
        assert_eq!(answer.is_precise(), runs == 3);
    }
}

/// Guesses the next `bits` letters for ever; accepts if `a` holds in an odd number of the first.
fn lookahead(bits: u32) -> String {
    let odd = (0..1u32 << bits).filter(|word| word.count_ones() % 2 == 1);
    let starts: String = odd.map(|word| format!("Start: {word}\n")).collect();
    let state = |word: u32| {
        let (sign, rest) = (["!", ""][word as usize % 2], word >> 1);
        format!(
            "State: {word} {{0}} [{sign}0] {rest} [{sign}0] {}\n",
            rest | 1 << (bits - 1)
        )
    };
    let body: String = (0..1 << bits).map(state).collect();
    format!("HOA: v1 {starts} AP: 1 \"a\" Acceptance: 1 Inf(0) --BODY-- {body} --END--")
}

#[test]
fn cuts_of_tens_of_thousands_of_states() {
    let chain = two_sided_coin("3 6\n0 1 .9\n0 2 .1\n1 1 .9\n1 2 .1\n2 1 .9\n2 2 .1\n");
    // The first letter is not `a`, and each of the other 14 is with probability 9/10.
    let expected = (1.0 - (-0.8f64).powi(14)) / 2.0;
    let answer = &answers(
        &chain,
        &mut parse(&lookahead(15)),
        &options(Route::Iba, false),
    )[0];
    assert!(
        answer.is_precise() && (answer.probability() - expected).abs() < 1e-6,
        "{answer}"
    );
}

#[test]
fn a_waiting_state_spares_the_subsets_of_a_long_window() {
    // G F (a & X^40 a): its subsets are 2^40, but the waiting state alone is never killed.
    let window: String = (1..40)
        .map(|q| format!("State: {q} [t] {} ", q + 1))
        .collect();
    let automaton = &mut parse(&format!(
        "HOA: v1 Start: 0 AP: 1 \"a\" Acceptance: 1 Inf(0) --BODY-- State: 0 [t] 0 [0] 1 {window} \
         State: 40 [0] 0 {{0}} --END--"
    ));
    for route in ROUTES {
        let answer = &answers(&two_sided_coin(FAIR), automaton, &options(route, false))[0];
        assert_eq!(answer.to_string(), "1");
    }
}

#[test]
fn a_start_outside_the_chain_is_refused() {
    let mut options = Options::default();
    options.starts = Starts::State(ChainState(3));
    let (chain, automaton) = (two_sided_coin(FAIR), &mut parse(&lookahead(1)));
    let error = check(&chain, automaton, &options, &Resources::default()).unwrap_err();
    assert!(error.to_string().contains("no state 3"));
}

#[test]
fn weighted_input_is_checked_before_it_is_trusted() {
    let outcome = |starts: &str, body: &str| {
        let mut automaton = parse(&format!(
            "Weighted-Automaton: v1 {starts} AP: 1 \"a\" Acceptance: 1 Inf(0) --BODY-- {body} --END--"
        ));
        let (chain, options) = (two_sided_coin(FAIR), options(Route::Auto, true));
        match check(&chain, &mut automaton, &options, &Resources::default()) {
            Ok(report) => report.answers[0].to_string(),
            Err(error) => error.to_string(),
        }
    };
    let next_a = "State: 0 [t] 1  State: 1 [0] 2  State: 2 {0} [t] 2";
    let waits = "State: 0 [t] 0 [0] 1  State: 1 {0} [t] 1";
    for (starts, body, expected) in [
        ("Start: 2 Start: 0 <-1>", next_a, "1/2 ≈ 0.5"),
        (
            "Start: 0 <3>",
            next_a,
            "expected weight from state 0 is 3/2",
        ),
        ("Start: 0 <-1>", next_a, "not between 0 and 1"),
        (
            "Start: 0",
            "State: 0 {0} [t] 0 <2>",
            "not ultimately stable",
        ),
        (
            "Start: 0",
            "State: 0 {0} [t] 0 [0] 0",
            "not ultimately stable",
        ),
        ("Start: 0", waits, "accepting paths has no bound"),
        // A loop that cannot lead to acceptance may have any weight.
        (
            "Start: 0",
            "State: 0 {0} [t] 0 [t] 1  State: 1 [t] 1 <2>",
            "1",
        ),
    ] {
        let found = outcome(starts, body);
        assert!(
            found == expected || expected.len() > 9 && found.contains(expected),
            "{found}"
        );
    }
}

/// A path of `states` states, each of which may also fall into the last one. The one before that
/// is the `goal`, and the chance to go on is 999/1000.
fn ladder(states: u32) -> Chain {
    let mut builder = ChainBuilder::new(&Resources::default()).unwrap();
    let [on, off] = [999, 1].map(|share| BigRational::new(share.into(), 1000.into()));
    for state in 0..states - 2 {
        for (target, chance) in [(state + 1, &on), (states - 1, &off)] {
            (builder.add_transition(ChainState(state), ChainState(target), chance)).unwrap();
        }
    }
    builder.add_label("goal", ChainState(states - 2)).unwrap();
    builder.build().unwrap()
}

fn translation(formula: &str) -> Translation {
    Translation::new(&Formula::parse(formula).unwrap()).unwrap()
}

#[test]
fn answers_for_all_states_spill_and_stay_right() {
    let (states, mut options) = (40_000, Options::default());
    options.starts = Starts::All;
    let cramped = Resources::default().with_memory(1 << 20);
    let found = evaluate(
        &ladder(states),
        &mut translation("F goal"),
        &options,
        &cramped,
    )
    .unwrap();
    assert_eq!(found.answers.len(), states as usize);
    for (answer, state) in found.answers.iter().zip(0..states - 1) {
        let expected = 0.999f64.powi((states - 2 - state) as i32);
        assert!(answer.state().0 == state && answer.is_precise());
        assert!((answer.probability() / expected - 1.0).abs() < 1e-6);
    }
}

#[test]
fn errors_are_typed_only_for_those_who_ask() {
    let chain = ladder(40_000);
    let both = |formula, starts, resources: Resources| {
        let mut options = Options::default();
        options.starts = starts;
        let [plain, typed] = [resources.clone(), resources.with_typed_errors()]
            .map(|r| check(&chain, &mut translation(formula), &options, &r).unwrap_err());
        assert_eq!(plain.to_string(), typed.to_string());
        assert!(!plain.to_string().contains("--"), "{plain}");
        (plain, typed)
    };
    assert!(matches!(
        both("F gaol", Starts::Initial, Resources::default()),
        (Error::Invalid(_), Error::MissingLabel(label)) if label.nearest == ["goal"]
    ));
    assert!(matches!(
        both(
            "F goal",
            Starts::State(ChainState(40_000)),
            Resources::default()
        ),
        (Error::Invalid(_), Error::NoSuchState { states: 40_000, .. })
    ));
    let (plain, typed) = both(
        "F goal",
        Starts::Initial,
        Resources::default().with_work_limit(10_000),
    );
    assert!(matches!(plain, Error::Limit(_)) && plain.is_limit() && typed.is_limit());
    assert!(matches!(typed.shortage(), Some(Shortage::Work { .. })));
}

#[test]
fn only_probabilities_have_their_bounds_cut_off() {
    // The ladder makes the system too large for the fractions that settle small ones. The weights
    // give `goal` the weight 1 and its absence a little more.
    let (chain, resources) = (ladder(1000), Resources::default());
    let automaton = &mut parse(
        r#"Weighted-Automaton: v1 Start: 0 Start: 2 <1000000000000001/1000000000000000> AP: 1 "goal"
        Acceptance: 1 Inf(0) --BODY-- State: 0 [!0] 0 [0] 1  State: 1 {0} [t] 1
        State: 2 {0} [!0] 2 --END--"#,
    );
    let exact = check(&chain, automaton, &options(Route::Auto, true), &resources);
    assert!(
        exact
            .unwrap_err()
            .to_string()
            .contains("not between 0 and 1")
    );
    let (options, mut file) = (Options::default(), Vec::new());
    write_system(&chain, automaton, &options, &mut file, &resources).unwrap();
    let mut systems = system::read(Input::from_bytes("system", file).unwrap(), &resources).unwrap();
    let stored = solve_system(
        &systems.next().unwrap().unwrap(),
        &options.solve,
        &resources,
    );
    for answers in [
        answers(&chain, automaton, &options),
        stored.unwrap().answers,
    ] {
        assert!(answers[0].upper() > 1.0, "{}", answers[0]);
    }
    // This one is below 1 by 0.999^39998, which is 4e-18.
    let nearly_sure = &answers(&ladder(40_000), &mut translation("G !goal"), &options)[0];
    assert!(nearly_sure.lower() < 1.0 && nearly_sure.upper() == 1.0);
}
