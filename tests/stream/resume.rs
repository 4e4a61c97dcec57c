//! Stages that are killed continue to the same result.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use iba::automaton::Automaton;
use iba::check::{Options, Route, check, solve_system, write_system};
use iba::format::{chain::read_chain, system};
use iba::input::Input;
use iba::ltl::{Formula, Translation};
use iba::{Cancel, Checkpoint, Error, Observer, Progress, Resources, Result};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::{FIGURE, Folder, counters, read};

/// Kills a command that writes `out` at random points, then lets it finish. Where the points fall
/// depends on the machine; the result must not.
fn survives_kills(folder: &Folder, arguments: &str) {
    let start = Instant::now();
    folder.ok(&format!("$IBA {arguments} -o expected"));
    let (whole, mut rng) = (start.elapsed(), ChaCha8Rng::seed_from_u64(4));
    let resumed = format!("{arguments} -o out --resume --checkpoint saved --checkpoint-every 0");
    for _ in 0..4 {
        let mut child = folder.command(&resumed).spawn().unwrap();
        std::thread::sleep(whole.mul_f64(rng.random_range(0.1..0.7)));
        child.kill().unwrap();
        child.wait().unwrap();
        assert!(!folder.path("out").exists() || folder.read("out") == folder.read("expected"));
    }
    folder.ok(&format!("$IBA {resumed}"));
    assert!(folder.read("out") == folder.read("expected"));
    assert!(!folder.path("saved").exists());
}

#[test]
fn disambiguate_resumes() {
    let several = [
        FIGURE,
        &counters(&[2, 3, 5, 7, 11]),
        &counters(&[5, 7, 9, 11]),
    ]
    .concat();
    let folder = Folder::with(&[("in.hoa", &several)]);
    survives_kills(&folder, "disambiguate in.hoa --memory 1M --scratch .");
}

#[test]
fn a_checkpoint_serves_only_its_own_input() {
    let (one, other) = (counters(&[2, 3, 5, 7]), counters(&[2, 3, 5, 8]));
    let folder = Folder::with(&[("one.hoa", &one), ("other.hoa", &other)]);
    // A run whose output is lost keeps its checkpoint.
    let saving = "--checkpoint out.checkpoint --checkpoint-every 0";
    folder.fails(
        &format!("$IBA disambiguate one.hoa {saving} 1</dev/null"),
        2,
        "stdout",
    );
    folder.fails(
        "$IBA disambiguate other.hoa -o out --resume",
        2,
        "other input",
    );
    let output = folder.run("$IBA disambiguate -o out --resume < one.hoa");
    assert!(output.status.success() && output.stderr.is_empty());
    folder.ok("$IBA disambiguate one.hoa | cmp - out");
    assert_eq!(folder.names(), "one.hoa other.hoa out");
    folder.fails("$IBA disambiguate one.hoa --resume", 2, "--checkpoint DIR");
}

#[derive(Default)]
struct WorkDone(AtomicU64);

impl Observer for WorkDone {
    fn report(&self, progress: &Progress) {
        self.0.fetch_add(progress.step, Relaxed);
    }
}

/// Stops work once it has done this many steps itself.
struct Allowance(AtomicU64, Cancel);

impl Observer for Allowance {
    fn report(&self, progress: &Progress) {
        let spend = |left: u64| left.checked_sub(progress.step);
        if self.0.fetch_update(Relaxed, Relaxed, spend).is_err() {
            self.1.cancel();
        }
    }
}

/// Runs `job` again and again, and stops it each time before it has done all of its work. So it
/// can only end by skipping what earlier runs did, and it must end with the usual result.
#[track_caller]
fn skips_work<T: PartialEq>(job: impl Fn(Checkpoint, &Resources) -> Result<T>) {
    let (whole, one_thread) = (
        Arc::new(WorkDone::default()),
        Resources::default().with_threads(1),
    );
    let counted = one_thread.clone().with_observer(whole.clone());
    let expected = job(Checkpoint::default(), &counted).unwrap();
    let folder = Folder::with(&[]);
    for run in 0..200 {
        let (steps, cancel) = (whole.0.load(Relaxed) / 4 * 3, Cancel::new());
        let allowance = Arc::new(Allowance(steps.into(), cancel.clone()));
        let resources = one_thread
            .clone()
            .with_observer(allowance)
            .with_cancel(cancel);
        // A checkpoint that has just been opened saves at the first chance.
        let checkpoint = Checkpoint::open(folder.path("saved"), b"", Duration::ZERO, true);
        match job(checkpoint.unwrap(), &resources) {
            Err(Error::Interrupted) => {}
            result => return assert!(run > 0 && result.unwrap() == expected),
        }
    }
    panic!("the runs make no progress");
}

#[test]
fn product_and_solve_resume() {
    let folder = Folder::with(&[]);
    folder.ok("$IBA generate chain 3000 --seed 1 -o chain && $IBA generate window 10 -o spec");
    survives_kills(&folder, "product chain spec --route iba");
    folder.ok("mv out system");
    survives_kills(&folder, "solve system --json");

    let input = Input::from_bytes("chain", folder.read("chain")).unwrap();
    let chain = read_chain(input, None, &Resources::default()).unwrap();
    let stored = || Box::new(read(folder.read("spec"))) as Box<dyn Automaton>;
    // The states of a translation have other bytes if they are met in another order.
    let translated = || {
        // Each round makes a block. The solver saves between blocks, and inside large ones only.
        let round = |rest: String, _| format!("(!b0 & !b1) U (b0 & X ({rest}))");
        let formula = Formula::parse(&(0..6).fold("a".into(), round)).unwrap();
        Box::new(Translation::new(&formula).unwrap()) as Box<dyn Automaton>
    };
    let options = |checkpoint| {
        let mut options = Options::default();
        (options.route, options.solve.checkpoint) = (Route::Iba, checkpoint);
        options
    };
    let product = |mut automaton: Box<dyn Automaton>, checkpoint, resources: &Resources| {
        let mut out = Vec::new();
        write_system(
            &chain,
            &mut automaton,
            &options(checkpoint),
            &mut out,
            resources,
        )
        .map(|()| out)
    };
    skips_work(|checkpoint, resources| product(stored(), checkpoint, resources));
    skips_work(|checkpoint, resources| product(translated(), checkpoint, resources));
    skips_work(|checkpoint, resources| {
        Ok(check(&chain, &mut translated(), &options(checkpoint), resources)?.answers)
    });
    let resources = Resources::default();
    let file = product(translated(), Checkpoint::default(), &resources).unwrap();
    let mut systems = system::read(Input::from_bytes("system", file).unwrap(), &resources).unwrap();
    let system = systems.next().unwrap().unwrap();
    skips_work(|checkpoint, resources| {
        Ok(solve_system(&system, &options(checkpoint).solve, resources)?.answers)
    });
}

#[test]
fn a_product_with_a_formula_saves_checkpoints() {
    let folder = Folder::with(&[]);
    folder.ok("$IBA generate chain 3000 --seed 1 -o chain");
    let product = "$IBA product chain --ltl '!b1 U (b0 & X[6] a)'";
    let saving = "--checkpoint saved --checkpoint-every 0";
    // A run whose output is lost keeps its checkpoint.
    folder.fails(&format!("{product} {saving} 1</dev/null"), 2, "stdout");
    folder.ok("find saved -name '*.snapshot' | grep product");
    folder.ok(&format!(
        "{product} {saving} --resume -o out && {product} | cmp - out"
    ));
}
