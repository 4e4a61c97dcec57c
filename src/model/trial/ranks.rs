//! Holds the chain that three ranks build against that of one machine.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use rand::{Rng, SeedableRng};

use super::{describe, generate};
use crate::chain::{Chain, ChainState};
use crate::cluster::on_threads;
use crate::input::Input;
use crate::language::ParsedModel;
use crate::model::{Demand, Network, build};
use crate::store::{Observer, members};
use crate::{Checkpoint, Resources, Result};

#[derive(Default)]
struct Listener {
    warnings: Mutex<Vec<String>>,
}

impl Observer for Listener {
    fn warning(&self, message: &str) {
        self.warnings.lock().unwrap().push(message.into());
    }
}

fn lowered() -> Resources {
    Resources::default().with_threads(1).with_low_thresholds()
}

/// The chain or the error, and the warnings.
fn observed(
    network: &Network,
    demand: &Demand,
    resources: &Resources,
) -> (Result<Chain, String>, Vec<String>) {
    let listener = Arc::new(Listener::default());
    let resources = resources.clone().with_observer(listener.clone());
    let chain = build(network, demand, &Checkpoint::default(), &resources);
    let mut warnings = listener.warnings.lock().unwrap().clone();
    warnings.sort();
    (chain.map_err(|error| error.to_string()), warnings)
}

fn assert_equal(spread: &Chain, whole: &Chain) -> Result<()> {
    assert!(!spread.is_whole());
    assert_eq!(spread.transitions(), whole.transitions());
    assert_eq!(spread.initial_states(), whole.initial_states());
    assert_eq!(spread.annotations.inexact, whole.annotations.inexact);
    spread.fetch(None)?;
    for state in (0..whole.states() as u32).map(ChainState) {
        assert!(spread.successors(state).eq(whole.successors(state)));
        let near = |chain: &Chain| {
            Vec::from_iter(
                chain
                    .row(state)
                    .iter()
                    .map(|branch| chain.approximate(branch.probability)),
            )
        };
        assert_eq!(near(spread), near(whole));
    }
    assert!(describe(spread) == describe(whole));
    Ok(())
}

#[test]
fn random_networks_give_the_same_chains_errors_and_warnings() -> Result<()> {
    let (mut rng, mut bytes) = (rand_chacha::ChaCha8Rng::seed_from_u64(14), [0; 4096]);
    on_threads(3, &lowered(), |resources| {
        for _ in 0..150 {
            rng.fill_bytes(&mut bytes);
            let (network, demand) = generate::problem(&bytes);
            if matches!(
                super::reference::explore(&network, &demand),
                Err(super::Failure::Unsure)
            ) {
                continue;
            }
            let [spread, whole] =
                [resources, &resources.alone()].map(|all| observed(&network, &demand, all));
            match (spread.0, whole.0) {
                (Ok(ours), Ok(theirs)) => {
                    assert_equal(&ours, &theirs)?;
                    assert_eq!(spread.1, whole.1);
                }
                (ours, theirs) => assert_eq!(ours.err(), theirs.err()),
            }
        }
        Ok(())
    })
}

fn parse(source: &str) -> Result<Network> {
    let parsed = ParsedModel::read(Input::from_bytes("model", source)?, &lowered())?;
    Ok(parsed.bind(&Default::default())?.network().clone())
}

/// A grid of about `side * side` states with deadlocks, in which `z` outgrows its first packing.
fn grid(side: u32, extra: &str) -> Result<(Network, Demand)> {
    let source = format!(
        r#"ctmc const int n = {side};
        module a x : [1..n]; z : int; [] x<n & x+y!=n+n-2 -> x+1 : (x'=x+1) & (z'=z-3) + 2 : true; {extra} endmodule
        module b y : [1..n]; [] y<n & x+y!=n+n-2 -> 1/(y+1) : (y'=y+1); endmodule
        label "a" = x>2*y; rewards x>y : x/3; [] true : y; endrewards"#
    );
    let network = parse(&source)?;
    let demand = Demand::everything(&network);
    Ok((network, demand))
}

#[test]
fn rows_on_all_ranks_are_fetched_in_part_and_in_full() -> Result<()> {
    let (network, demand) = grid(70, "")?;
    on_threads(3, &lowered(), |resources| {
        let [spread, whole] =
            [resources, &resources.alone()].map(|all| observed(&network, &demand, all));
        assert!(spread.1 == whole.1 && whole.1.len() == 1);
        let (spread, whole) = (spread.0.unwrap(), whole.0.unwrap());
        for bit in 0..4 {
            let wanted = vec![0x0101_0101 << bit; whole.states() / 64];
            spread.fetch(Some(&wanted))?;
            for state in members(&wanted).map(ChainState) {
                assert!(spread.successors(state).eq(whole.successors(state)));
            }
        }
        let foreign = std::panic::AssertUnwindSafe(|| spread.row(ChainState(127)).len());
        assert!(std::panic::catch_unwind(foreign).is_err());
        assert_equal(&spread, &whole)
    })
}

#[test]
fn the_first_faulty_state_is_named() -> Result<()> {
    for sum in [66, 75] {
        let (network, demand) = grid(80, &format!("[] x+y={sum} & y<9*x -> -1 : true;"))?;
        on_threads(3, &lowered(), |resources| {
            let [spread, whole] =
                [resources, &resources.alone()].map(|all| observed(&network, &demand, all).0);
            assert_eq!(spread.unwrap_err(), whole.unwrap_err());
        });
    }
    Ok(())
}

#[test]
fn only_a_large_and_wide_chain_is_spread() -> Result<()> {
    on_threads(2, &Resources::default().with_threads(1), |resources| {
        let ray = parse("dtmc module m x : int; [] x<80000 -> (x'=x+1); endmodule")?;
        for (network, stays) in [
            (grid(60, "")?.0, true),
            (grid(420, "")?.0, false),
            (ray, true),
        ] {
            let (chain, warnings) = observed(&network, &Demand::default(), resources);
            assert_eq!((chain.unwrap().is_whole(), warnings.len()), (stays, 1));
        }
        Ok(())
    })
}

#[test]
fn ranks_resume_where_they_were_stopped() -> Result<()> {
    let ((network, demand), folder) = (grid(110, "")?, tempfile::tempdir().unwrap());
    let checkpoint = || Checkpoint::open(folder.path().join("saved"), b"", Duration::ZERO, true);
    on_threads(3, &lowered(), |resources| {
        let briefly = resources.clone().with_work_limit(6000);
        assert!(build(&network, &demand, &checkpoint()?, &briefly).is_err());
        assert!(folder.path().join("saved").read_dir().unwrap().count() > 3);
        let listener = Arc::new(Listener::default());
        let heard = resources.clone().with_observer(listener.clone());
        let spread = build(&network, &demand, &checkpoint()?, &heard)?;
        let (whole, warnings) = observed(&network, &demand, &resources.alone());
        assert_eq!(*listener.warnings.lock().unwrap(), warnings);
        assert_equal(&spread, &whole.unwrap())
    })
}
