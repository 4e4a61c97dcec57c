use num_rational::BigRational;

use crate::chain::{Chain, ChainBuilder, ChainState};
use crate::cluster::on_threads_serving;
use crate::store::ranks::Serve;
use crate::store::{Intervals, Ranks};
use crate::{Resources, Result};

const STATES: u32 = 5000;

fn sample(resources: &Resources) -> Result<Chain> {
    let mut builder = ChainBuilder::new(resources)?;
    for state in 0..STATES {
        let part = BigRational::new(1.into(), (2 + state % 97).into());
        let rest = BigRational::from_integer(1.into()) - &part;
        builder.add_transition(ChainState(state), ChainState(state / 2), &part)?;
        builder.add_transition(ChainState(state), ChainState(state * 7 % STATES), &rest)?;
    }
    builder.build()
}

/// Compares this rank's rows with those of a chain of its own, and counts them on all ranks.
fn compare(ranks: &Ranks, part: &Chain, resources: &Resources) -> Result<u64> {
    let (whole, intervals) = (sample(resources)?, part.intervals().unwrap());
    assert_eq!(intervals, Intervals::new(3, resources));
    assert_eq!(part.transitions(), whole.transitions());
    let mut count = 0;
    for states in intervals.owned(ranks.rank(), part.states() as u64) {
        for (state, row) in part.rows(states.start as u32..states.end as u32) {
            assert!(part.successors(state).eq(whole.successors(state)));
            for (ours, theirs) in std::iter::zip(row, whole.row(state)) {
                assert_eq!(ours.probability, theirs.probability);
                let id = ours.probability;
                assert_eq!(part.approximate(id), whole.approximate(id));
            }
            count += 1;
        }
    }
    ranks.sum(count)
}

#[test]
fn a_chain_is_dealt_out_once_and_each_rank_has_only_its_own_rows() -> Result<()> {
    let serve: Serve = |ranks, id, resources| {
        let part = Chain::kept(ranks, bytemuck::pod_read_unaligned(id))?;
        let foreign = std::panic::AssertUnwindSafe(|| part.row(ChainState(0)).len());
        assert!(!part.is_whole() && std::panic::catch_unwind(foreign).is_err());
        compare(ranks, &part, resources).map(drop)
    };
    let jobs = [("deal chain", super::serve_deal as Serve), ("test", serve)];
    let resources = Resources::default().with_low_thresholds();
    on_threads_serving(&jobs, 3, &resources, |resources| -> Result<()> {
        let chain = sample(resources)?;
        let id = chain.share(resources)?.unwrap();
        assert!(chain.is_whole() && chain.share(resources)? == Some(id));
        let work = |ranks: &Ranks| compare(ranks, &chain, resources);
        assert_eq!(
            resources.job("test", &id.to_ne_bytes(), work)?,
            u64::from(STATES)
        );
        Ok(())
    })
}

#[test]
fn a_small_chain_stays_on_rank_0() -> Result<()> {
    on_threads_serving(&[], 2, &Resources::default(), |resources| {
        assert_eq!(sample(resources)?.share(resources)?, None);
        Ok(())
    })
}
