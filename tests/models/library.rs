//! `iba::verify`: how often chains are built, and what one check leaves to the next.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use iba::verify::{Finding, Model, Options, Properties, Selection};
use iba::{Error, Observer, Resources};

use super::{ENDLESS, LADDER};

/// Counts the warnings, of which [`TWO_WAYS`] gives one each time it is built.
#[derive(Default)]
struct Builds(AtomicUsize);

impl Observer for Builds {
    fn warning(&self, _: &str) {
        self.0.fetch_add(1, Ordering::Relaxed);
    }
}

const TWO_WAYS: &str = "dtmc const int N; const int k;
    module m x : [0..N]; [] x<N -> (x'=x+1); [] true -> true; endmodule
    rewards true : 1; endrewards";

fn counted(constants: &str) -> (Model, impl Fn() -> usize + use<>) {
    let builds = Arc::new(Builds::default());
    let resources = Resources::default().with_observer(builds.clone());
    let mut model = Model::parse(TWO_WAYS, &resources).unwrap();
    model.set_constants(constants.parse().unwrap());
    (model, move || builds.0.load(Ordering::Relaxed))
}

fn exactly() -> Options {
    let mut options = Options::default();
    options.exact = true;
    options
}

fn fraction(model: &mut Model, property: &str, options: &Options) -> String {
    match model.check(property, options).unwrap().get(0).unwrap() {
        Finding::Number(answer) => answer.exact().unwrap().to_string(),
        other => other.to_string(),
    }
}

#[test]
fn one_chain_serves_a_file_and_the_constants_of_its_properties() {
    let (mut model, builds) = counted("k=1:5,N=3:4");
    let texts = ["P=? [ F<=k x=2 ]", "P=? [ F x=k ]", "R=? [ F x=N ]"];
    let properties = Properties::parse(&texts, &model).unwrap();
    let mut options = exactly();
    options.once = true;
    let checks = model.check_all(&properties, &options).unwrap();
    assert_eq!(
        checks.filter(|checked| checked.findings.is_ok()).count(),
        30
    );
    assert_eq!(builds(), 2);
}

#[test]
fn properties_that_take_turns_settle_on_one_chain() {
    let (mut model, builds) = counted("N=9");
    let answers = [
        ("P=? [ F<=2 x=1 ]", "3/4"),
        ("P=? [ F<=3 x=2 ]", "1/2"),
        ("P=? [ F x=5 ]", "1"),
        ("R=? [ F x=7 ]", "14"),
        ("filter(count, x>1)", "8"),
    ];
    for (property, answer) in answers.iter().cycle().take(50) {
        assert_eq!(
            fraction(&mut model, property, &exactly()),
            *answer,
            "{property}"
        );
    }
    assert!(builds() <= 3);
    assert_eq!(model.chain().unwrap().states(), 10);
}

#[test]
fn an_endless_model_is_built_only_as_far_as_needed() {
    let mut model = Model::parse(ENDLESS, &Resources::default()).unwrap();
    assert_eq!(fraction(&mut model, "P=? [ F x=3 ]", &exactly()), "1");
    assert_eq!(fraction(&mut model, "P=? [ F<=3 x=3 ]", &exactly()), "1/8");
    assert_eq!(fraction(&mut model, "P=? [ G<=5 x<9 ]", &exactly()), "1");
    assert_eq!(fraction(&mut model, "P=? [ F x>=20 ]", &exactly()), "1");
}

#[test]
fn a_model_follows_its_constants_and_survives_errors() {
    let mut model = Model::parse(LADDER, &Resources::default()).unwrap();
    match model.check("P=? [ F x=N ]", &exactly()) {
        Err(Error::MissingConstants { names, .. }) => assert_eq!(names, ["N", "p"]),
        other => panic!("{other:?}"),
    }
    for (constants, answer) in [
        ("N=2,p=1/2", "1/4"),
        ("N=3,p=1/2", "1/8"),
        ("N=3,p=1/3", "1/27"),
    ] {
        model.set_constants(constants.parse().unwrap());
        let mut options = exactly();
        options.once = true;
        assert!(model.check("P=? [ F y=N ]", &options).is_err());
        assert_eq!(fraction(&mut model, "P=? [ F x=N ]", &options), answer);
        options.states = Selection::Satisfying("x=N".into());
        assert_eq!(fraction(&mut model, "P=? [ G x>0 ]", &options), "1");
    }
}

#[test]
fn a_kept_chain_does_not_outlive_the_rule_for_deadlocks() {
    let source =
        "dtmc module m x : [0..1]; [] x=0 -> (x'=1); endmodule rewards true : 1; endrewards";
    let mut model = Model::parse(source, &Resources::default()).unwrap();
    for (earned, total) in [(true, "inf"), (false, "1"), (true, "inf")] {
        model.set_deadlock_rewards(earned);
        assert_eq!(fraction(&mut model, "R=? [ C ]", &exactly()), total);
    }
}

#[test]
fn a_model_and_its_answers_can_move_between_threads() {
    let mut model = Model::parse(ENDLESS, &Resources::default()).unwrap();
    let properties = Properties::parse(&["P<1 [ X x=1 ]"], &model).unwrap();
    let work = move || model.check_all(&properties, &exactly()).unwrap().next();
    let checked = std::thread::spawn(work).join().unwrap().unwrap();
    assert_eq!(
        checked.findings.unwrap().get(0).unwrap(),
        Finding::Bool(true)
    );
}
