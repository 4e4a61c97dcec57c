//! Sweeps with long bounds, tiny values, several threads and checkpoints.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use iba::verify::{Finding, Model, Properties, Selection};
use iba::{BigRational, Cancel, Checkpoint, Observer, Progress, Resources};

use crate::{encloses, first, model, options};

/// Each of `stages` is passed with probability `p` in each step.
fn pipeline(stages: u32, p: &str) -> String {
    format!(
        "dtmc module m x : [0..{stages}];
        [] x<{stages} -> {p}:(x'=x+1) + 1-{p}:true; [] x={stages} -> true; endmodule
        rewards x<{stages} : 1; endrewards"
    )
}

fn power(base: &str, exponent: i32) -> Option<BigRational> {
    Some(base.parse::<BigRational>().unwrap().pow(exponent))
}

/// Counts the edges swept, and cancels the work after `limit` of them.
struct Tally {
    swept: AtomicU64,
    limit: u64,
    cancel: Cancel,
}

impl Observer for Tally {
    fn report(&self, progress: &Progress) {
        if progress.phase == "sweeps"
            && self.swept.fetch_add(progress.step, Ordering::Relaxed) > self.limit
        {
            self.cancel.cancel();
        }
    }
}

fn tallied(source: &str, limit: u64) -> (Model, Arc<Tally>) {
    let (swept, cancel) = (AtomicU64::new(0), Cancel::new());
    let resources = Resources::default().with_cancel(cancel.clone());
    let tally = Arc::new(Tally {
        swept,
        limit,
        cancel,
    });
    let resources = resources.with_observer(tally.clone());
    (Model::parse(source, &resources).unwrap(), tally)
}

#[test]
fn a_billion_steps_end_once_the_rest_cannot_matter() {
    let branch = "dtmc module m x : [0..2]; [] x=0 -> 0.7:true + 0.1:(x'=1) + 0.2:(x'=2);
        [] x>0 -> true; endmodule rewards x=0 : 1; endrewards";
    let mixing = "dtmc module m x : [0..1]; [] true -> 0.25:(x'=0) + 0.75:(x'=1); endmodule
        rewards x=1 : 2; endrewards";
    // The true values are within 1e-1000 of these.
    let cases = [
        (branch, "P=? [ F<=1000000000 x=1 ]", "1/3"),
        (branch, "P=? [ G<=1000000000 x!=1 ]", "2/3"),
        (branch, "P=? [ F[500000000,1000000000] x=2 ]", "2/3"),
        (branch, "R=? [ C<=1000000000 ]", "10/3"),
        (mixing, "R=? [ I=1000000000 ]", "3/2"),
        (mixing, "R=? [ C<=1000000000 ]", "2999999997/2"),
    ];
    for (source, property, value) in cases {
        let found = first(&mut tallied(source, 100_000).0, property, false).unwrap();
        assert!(
            encloses(&found, &value.parse().ok()),
            "{property}: {found:?}"
        );
    }
    for (property, holds) in [
        ("P>0 [ G<=1000000000 x=0 ]", true),
        ("P>=1 [ F<=1000000000 x>0 ]", false),
    ] {
        let found = first(&mut tallied(branch, 100_000).0, property, false).unwrap();
        assert_eq!(found, Finding::Bool(holds), "{property}");
    }
}

#[test]
fn a_threshold_that_needs_endless_fractions_has_no_verdict() {
    let source = pipeline(1, "0.5");
    let both = "dtmc module m x : [0..2]; [] x=0 -> 1/3:true + 1/3:(x'=1) + 1/3:(x'=2);
        [] x>0 -> true; endmodule";
    for (source, near, far) in [
        (
            both,
            "P>=1/2 [ F<=1000 x=1 ]",
            "P>=1/2 [ F<=1000000000 x=1 ]",
        ),
        (&source, "R>=2 [ C<=1000 ]", "R>=2 [ C<=10000000 ]"),
    ] {
        let verdict = first(&mut model(source), near, false);
        assert_eq!(verdict.unwrap(), Finding::Bool(false), "{near}");
        let error = first(&mut model(source), far, false).unwrap_err();
        assert!(error.shortage().is_some(), "{far}: {error}");
    }
}

#[test]
fn a_bound_that_no_path_reaches_costs_fractions_nothing() {
    let coin =
        "dtmc module m x : [0..2]; [] x=0 -> 0.3:(x'=1) + 0.7:(x'=2); [] x>0 -> true; endmodule";
    let tie = first(&mut model(coin), "P>=0.3 [ F<=1000000000 x=1 ]", false);
    assert_eq!(tie.unwrap(), Finding::Bool(true));
    let found = first(&mut model(coin), "P=? [ G<=1000000000 x!=1 ]", true).unwrap();
    assert!(encloses(&found, &"7/10".parse().ok()), "{found:?}");
}

#[test]
fn tiny_values_keep_their_relative_precision() {
    let cases = [
        (
            pipeline(100, "0.001"),
            "P=? [ F<=100 x=100 ]",
            power("1/1000", 100),
        ),
        (
            pipeline(1, "0.5"),
            "P=? [ G<=1000 x=0 ]",
            power("1/2", 1000),
        ),
        (pipeline(1, "1e-280"), "P=? [ X x=1 ]", power("1/10", 280)),
    ];
    for (source, property, value) in cases {
        let found = first(&mut model(&source), property, false).unwrap();
        assert!(encloses(&found, &value), "{property}: {found:?}");
    }
}

#[test]
fn a_value_below_all_doubles_is_still_positive() {
    for (source, steps) in [(pipeline(200, "0.001"), 200), (pipeline(2, "1e-400"), 2)] {
        let path = format!("F<={steps} x={steps}");
        let found = first(&mut model(&source), &format!("P=? [ {path} ]"), false).unwrap();
        let Finding::Number(answer) = found else {
            panic!("{found:?}")
        };
        assert!(answer.lower() == 0.0 && answer.upper() > 0.0 && answer.upper() < 1e-295);
        let verdict = first(&mut model(&source), &format!("P>0 [ {path} ]"), false);
        assert_eq!(verdict.unwrap(), Finding::Bool(true));
    }
}

#[test]
fn a_precision_beyond_the_sweeps_is_met_by_the_solver() {
    let mut options = options(false, Selection::Initial);
    options.precision = 1e-14;
    let source = pipeline(1, "0.01");
    let stay = power("99/100", 300);
    let reward = stay
        .clone()
        .map(|stay| (-stay + power("1", 1).unwrap()) * power("10", 2).unwrap());
    for (property, value) in [("P=? [ G<=300 x=0 ]", stay), ("R=? [ C<=300 ]", reward)] {
        let found = model(&source)
            .check(property, &options)
            .unwrap()
            .get(0)
            .unwrap();
        assert!(encloses(&found, &value), "{property}: {found:?}");
    }
}

#[test]
fn threads_do_not_change_the_bounds() {
    let [alone, together] = [1, 3].map(|threads| {
        let resources = Resources::default().with_threads(threads);
        let mut model = Model::parse(&pipeline(40_000, "0.3"), &resources).unwrap();
        let found = model
            .check("R=? [ C<=9 ]", &options(false, Selection::All))
            .unwrap();
        (0..found.len())
            .map(|index| found.get(index).unwrap())
            .collect::<Vec<_>>()
    });
    assert!(alone == together && encloses(&alone[0], &"9".parse().ok()));
    assert!(encloses(
        &alone[39_999],
        &Some((power("1", 1).unwrap() - power("7/10", 9).unwrap()) * power("10/3", 1).unwrap())
    ));
}

#[test]
fn resumed_sweeps_skip_work_and_give_the_same_bounds() {
    // Each sweep is long enough to be reported, so even the first snapshot saves work that shows.
    let (source, property) = (pipeline(3000, "0.2"), "P=? [ F<=40 x=3000 ]");
    let folder = tempfile::tempdir().unwrap();
    let run = |limit, resume| {
        let (mut model, tally) = tallied(&source, limit);
        // Built beforehand, so that the first snapshot is one of the sweeps.
        model.chain().unwrap();
        let properties = Properties::parse(&[property], &model).unwrap();
        let options = options(false, Selection::All);
        let mut checks = model.check_all(&properties, &options).unwrap();
        let checkpoint = Checkpoint::open(folder.path(), b"job", Duration::ZERO, resume);
        checks.set_checkpoint(checkpoint.unwrap());
        let found = checks.next().unwrap().findings.ok().map(|found| {
            let each = (0..found.len()).map(|index| found.get(index).unwrap());
            each.collect::<Vec<_>>()
        });
        (found, tally.swept.load(Ordering::Relaxed))
    };
    let (whole, work) = run(u64::MAX, false);
    assert!(whole.is_some() && run(work / 4, false).0.is_none());
    let (resumed, rest) = run(u64::MAX, true);
    assert!(resumed == whole && rest < work, "{rest} of {work}");
}
