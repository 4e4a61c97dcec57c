//! Gives the other ranks their parts of a chain that rank 0 has whole.

use std::sync::Arc;

use super::{Home, Spread};
use crate::chain::rows::StoredRows;
use crate::chain::table::ProbabilityTable;
use crate::chain::{Chain, ChainState, Labels};
use crate::store::{Array, Intervals, Ranks};
use crate::{Resources, Result};

/// The job's payload: the lease, and the numbers of states and transitions.
type Sizes = [u64; 3];

pub(super) fn deal(chain: &Chain, resources: &Resources) -> Result<Spread> {
    let (lease, states) = (resources.lease(), chain.states() as u64);
    let intervals = Intervals::new(resources.ranks(), resources);
    let sizes: Sizes = [lease.id(), states, chain.transitions() as u64];
    let mut meter = resources.meter("deal", "states");
    resources.job("deal chain", bytemuck::bytes_of(&sizes), |ranks| {
        chain.table.send_copies(ranks)?;
        let pack = |states: std::ops::Range<u64>, out: &mut _| {
            let rows = states
                .clone()
                .map(|state| chain.row(ChainState(state as u32)));
            rows.for_each(|row| StoredRows::pack(row, out));
            meter.tick(states.count())
        };
        intervals.deal(ranks, states, pack, |_, _| Ok(()))
    })?;
    Ok(Spread {
        intervals,
        rank: 0,
        own: StoredRows::new(resources)?,
        home: Some(Home::new(lease, resources)),
    })
}

pub(crate) fn serve(ranks: &Ranks, payload: &[u8], resources: &Resources) -> Result<()> {
    let [id, states, transitions]: Sizes = bytemuck::pod_read_unaligned(payload);
    let intervals = Intervals::new(ranks.size(), resources);
    let table = ProbabilityTable::receive_copy(ranks, resources)?;
    let mut own = StoredRows::new(resources)?;
    intervals.deal(
        ranks,
        states,
        |_, _| Ok(()),
        |mut states, rest| states.try_for_each(|_| own.unpack(rest)),
    )?;
    let (labels, initial) = (Labels::new(resources), Array::new(resources));
    let mut chain = Chain::new(StoredRows::new(resources)?, table, labels, initial);
    (chain.states, chain.transitions) = (states as usize, transitions as usize);
    chain.spread = Spread::new(intervals, ranks.rank(), own);
    ranks.keep(id, Arc::new(chain));
    Ok(())
}
