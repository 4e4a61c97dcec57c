//! What the fuzz targets share.

use std::fmt::Display;
use std::io::Write;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use iba::automaton::{Automaton, Explicit};
use iba::chain::{Chain, ChainState};
use iba::check::{self, Answer, Route, Starts};
use iba::input::Input;
use iba::verify::{Finding, Model, Properties};
use iba::{Error, Observer, Progress, Resources, Result};
use num_rational::BigRational;
use num_traits::{One, Signed};

/// How many units of progress one input may take. Small inputs can rightly need far more.
const STEPS: u64 = 100_000;

struct Deadline(AtomicU64);

impl Observer for Deadline {
    fn progress(&self, progress: &Progress) -> ControlFlow<()> {
        match self.0.fetch_add(progress.step, Ordering::Relaxed) {
            ..STEPS => ControlFlow::Continue(()),
            _ => ControlFlow::Break(()),
        }
    }
}

/// One thread, a modest budget and a bound on the work.
pub fn resources() -> Resources {
    thread_local!(static BASE: Resources = Resources::default().with_threads(1).with_memory(256 << 20));
    BASE.with(Resources::clone)
        .with_observer(Arc::new(Deadline(AtomicU64::new(0))))
}

/// Runs steps that may only fail by running out of time or space. `context` describes the input;
/// it is printed with an error, and beforehand if `IBA_FUZZ_SHOW` is set.
pub fn must_work(context: impl Display, steps: impl FnOnce(&Resources) -> Result<()>) {
    if std::env::var_os("IBA_FUZZ_SHOW").is_some() {
        eprintln!("{context}");
    }
    match steps(&resources()) {
        Ok(()) | Err(Error::Interrupted | Error::Limit(_)) => {}
        Err(error) => panic!("{error}\n{context}"),
    }
}

/// Reads from memory, as from a pipe.
pub fn input(bytes: &[u8]) -> Result<Input> {
    Input::from_bytes("fuzz", bytes)
}

/// Reads `bytes` as a pipe and as a file, which readers use in place. Both must agree.
pub fn read_both_ways<T: PartialEq + std::fmt::Debug>(
    bytes: &[u8],
    read: impl Fn(Input) -> Result<T>,
) {
    let mut file = tempfile::NamedTempFile::new().expect("a temporary file");
    file.write_all(bytes).expect("space for a temporary file");
    match (
        input(bytes).and_then(&read),
        Input::open(file.path()).and_then(&read),
    ) {
        (Ok(piped), Ok(stored)) => assert_eq!(piped, stored),
        (Err(_), Err(_)) | (Err(Error::Interrupted), _) | (_, Err(Error::Interrupted)) => {}
        (piped, stored) => panic!("a pipe gives {piped:?} and a file gives {stored:?}"),
    }
}

/// Tests the guarantees of a chain on its first rows.
pub fn verify_chain(chain: &Chain) {
    let exists = |state: &ChainState| (state.0 as usize) < chain.states();
    assert!(!chain.initial_states().is_empty() && chain.initial_states().iter().all(exists));
    for state in (0..64).map(ChainState).take_while(exists) {
        let (targets, values): (Vec<_>, Vec<_>) = chain.successors(state).unzip();
        assert!(targets.is_sorted_by(|a, b| a < b) && targets.iter().all(exists));
        assert!(values.iter().all(Signed::is_positive));
        assert!(values.iter().sum::<BigRational>().is_one());
    }
}

/// The automaton in the text form that suits it.
pub fn to_text(automaton: &Explicit) -> Result<Vec<u8>> {
    let mut text = Vec::new();
    match automaton.header().semantics.is_weighted() {
        true => iba::format::omega::write_weighted(automaton, &mut text)?,
        false => iba::format::omega::write_hoa(automaton, &mut text)?,
    }
    Ok(text)
}

/// Options that ask for the exact answer from every state.
pub fn exactly(route: Route) -> check::Options {
    let mut options = check::Options::default();
    (options.route, options.starts, options.solve.exact) = (route, Starts::All, true);
    options
}

/// The exact probability from every state.
pub fn probabilities(
    chain: &Chain,
    automaton: &mut dyn Automaton,
    route: Route,
    resources: &Resources,
) -> Result<Vec<BigRational>> {
    let report = check::check(chain, automaton, &exactly(route), resources)?;
    let exact = |answer: &Answer| answer.exact().expect("an exact answer").clone();
    Ok(report.answers.iter().map(exact).collect())
}

/// Reads a model's source or a chain file.
pub fn read_model(bytes: &[u8]) -> Result<Model> {
    Model::read(input(bytes)?, None, &Default::default(), &resources())
}

/// Answers what can be answered. A number must lie between its bounds.
pub fn check_everything(model: &mut Model, properties: &Properties) {
    let checks = model.check_all(properties, &Default::default());
    for findings in checks.into_iter().flatten().flat_map(|of| of.findings) {
        for finding in (0..findings.len()).flat_map(|index| findings.get(index)) {
            if let Finding::Number(answer) = finding {
                assert!((answer.lower()..=answer.upper()).contains(&answer.probability()));
            }
        }
    }
}
