//! The job for equations that rank 0 holds whole. It deals out the rows of the large blocks, one
//! consecutive part of each to every rank, and keeps all other nodes.

use bytemuck::cast_slice;
use num_rational::BigRational;
use rustc_hash::FxHashSet;

use super::halo::batch_length;
use super::layout::{RUN, Share};
use super::pass::large;
use super::rows::{ReceivedRows, pack, unpack};
use super::{precision_in_doubles, solve_on_ranks};
use crate::number::fraction;
use crate::solve::Options;
use crate::solve::equations::{Block, CoefficientId, Entries, Entry, Equations, ONE, Query};
use crate::solve::numbers::Values;
use crate::store::{Array, Ranks};
use crate::{Resources, Result};

/// Bounds that meet the precision, if there are other ranks, and large blocks that they can solve.
pub(in crate::solve) fn deal_and_solve(
    equations: &dyn Equations,
    options: &Options,
    resources: &Resources,
) -> Result<Option<Values>> {
    let size = resources.ranks();
    if size == 1 || precision_in_doubles(options).is_none() {
        return Ok(None);
    }
    let (mut shares, large) = (Vec::new(), large(resources));
    let share = |end: u32, owner: usize| Share {
        end,
        owner: owner as u32,
    };
    for block in (equations.blocks().iter()).filter(|block| block.nodes().len() >= large) {
        let end = |rank: usize| block.start + (block.nodes().len() * (rank + 1) / size) as u32;
        shares.push(share(block.start, 0));
        shares.extend((0..size).map(|rank| share(end(rank), rank)));
    }
    if shares.is_empty() {
        return Ok(None);
    }
    shares.push(share(equations.nodes(), 0));
    resources.job("solve", cast_slice(&shares), |ranks| {
        send_rows(ranks, equations, &shares, resources)?;
        solve_on_ranks(ranks, equations, &shares, options, resources)
    })
}

/// What the other ranks do meanwhile.
pub(crate) fn serve_solve(ranks: &Ranks, payload: &[u8], resources: &Resources) -> Result<()> {
    let shares: Vec<Share> = bytemuck::pod_collect_to_vec(payload);
    let dealt = Dealt::receive(ranks, &shares, resources)?;
    solve_on_ranks(ranks, &dealt, &shares, &Options::default(), resources).map(drop)
}

fn send_rows(
    ranks: &Ranks,
    equations: &dyn Equations,
    shares: &[Share],
    resources: &Resources,
) -> Result<()> {
    let runs_of = |rank: usize| {
        let starts = [ONE + 1].into_iter().chain(shares.iter().map(|s| s.end));
        let parts = starts.zip(shares);
        let parts = parts.filter(move |(_, share)| rank > 0 && share.owner as usize == rank);
        let runs = parts.flat_map(|(start, &Share { end, .. })| {
            let starts = (start..end).step_by(RUN);
            starts.map(move |start| start..end.min(start.saturating_add(RUN as u32)))
        });
        runs.peekable()
    };
    let mut runs: Vec<_> = (0..ranks.size()).map(runs_of).collect();
    let (mut made, mut meter) = (Entries::new(resources), resources.meter("solve", "entries"));
    while ranks.any(runs.iter_mut().any(|runs| runs.peek().is_some()))? {
        let mut batches = Vec::new();
        for runs in &mut runs {
            batches.push(pack(equations, runs, batch_length(ranks), &mut made)?);
        }
        meter.tick(batches.iter().map(Vec::len).sum())?;
        ranks.exchange(&batches)?;
        let loops = batches.iter().map(|batch| exact_loops(equations, batch));
        ranks.exchange(&loops.collect::<Vec<_>>())?;
    }
    Ok(())
}

/// The handle and the fraction of each weight of a loop in the batch.
fn exact_loops(equations: &dyn Equations, batch: &[Entry]) -> Vec<u8> {
    let (mut bytes, mut seen) = (Vec::new(), FxHashSet::default());
    for (node, row) in unpack(batch) {
        for id in (row.iter().filter(|e| e.column == node)).map(|e| e.coefficient) {
            if seen.insert(id) {
                bytes.extend(id.0.to_ne_bytes());
                fraction::push(&mut bytes, &equations.exact(id));
            }
        }
    }
    bytes
}

/// The rows that a rank was dealt.
struct Dealt {
    nodes: u32,
    rows: ReceivedRows,
    /// The handles of the loops in rising order, each with where its fraction begins.
    loops: Array<[u64; 2]>,
    fractions: Array<u8>,
}

impl Dealt {
    fn receive(ranks: &Ranks, shares: &[Share], resources: &Resources) -> Result<Self> {
        let mut dealt = Self {
            nodes: shares.last().map_or(ONE + 1, |share| share.end),
            rows: ReceivedRows::new(resources),
            loops: Array::new(resources),
            fractions: Array::new(resources),
        };
        while ranks.any(false)? {
            let batches = ranks.exchange(&vec![[]; ranks.size()])?;
            dealt.rows.absorb(&batches[0])?;
            let bytes: Vec<u8> = ranks.exchange(&vec![[]; ranks.size()])?.swap_remove(0);
            let mut rest = &bytes[..];
            while let Some((id, fraction)) = rest.split_first_chunk() {
                let start = dealt.fractions.len() + bytes.len() - fraction.len();
                dealt.loops.push([u64::from_ne_bytes(*id), start as u64])?;
                rest = fraction;
                fraction::take(&mut rest);
            }
            dealt.fractions.extend_from_slice(&bytes)?;
        }
        dealt.loops.sort_unstable();
        Ok(dealt)
    }
}

impl Equations for Dealt {
    fn nodes(&self) -> u32 {
        self.nodes
    }

    fn blocks(&self) -> &[Block] {
        &[]
    }

    fn cuts(&self) -> &[u32] {
        &[]
    }

    fn row(&self, node: u32, out: &mut Entries) {
        self.rows(node..node + 1, out, &mut Vec::new());
    }

    fn rows(&self, nodes: std::ops::Range<u32>, out: &mut Entries, ends: &mut Vec<usize>) {
        let first = self.rows.position(nodes.start).expect("the row was dealt");
        for position in first..first + nodes.len() {
            out.extend(self.rows.row(position).iter().copied());
            ends.push(out.len());
        }
    }

    fn exact(&self, coefficient: CoefficientId) -> BigRational {
        let found = self.loops.binary_search_by_key(&coefficient.0, |l| l[0]);
        let start = self.loops[found.expect("only loops are asked for")][1];
        fraction::take(&mut &self.fractions[start as usize..]).expect("rank 0 wrote a fraction")
    }

    fn queries(&self) -> &[Query] {
        &[]
    }
}
