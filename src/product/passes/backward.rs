//! Backward closures, by passes over the chain in falling order.
//!
//! Nodes leave an *open* set when some move of the chain *hits*, or when all do. Whether a move hits depends only on
//! the automaton state and on where the chain arrives, so the hits are bit sets too. The caller's rule
//! gives them, 64 at a time, and the rows are tested against them here, by all threads and ranks. No
//! edge is ever reversed. A stage is finished before the next begins, and is visited again only if
//! hits have appeared where its open nodes lead.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use multiversion::multiversion;

use super::stages::{Owners, Stages};
use crate::chain::{Chain, SequentialChain};
use crate::product::node_sets::{NodeSets, SetWord};
use crate::product::ways::exceeds_budget;
use crate::store::{Meter, Ranks};
use crate::{Resources, Result};

/// What a round of tests costs, in nodes.
const ROUND_COST: u64 = 64;
/// After so many tests for each node, a search that follows edges is quicker, if they are in RAM.
const PATIENCE: u64 = 64;
const PATIENCE_ON_DISK: u64 = 1024;
/// More rounds than this in one stage tell of a deep graph, so that each test counts several times.
const DEEP_ROUNDS: usize = 4;
const DEPTH_COST: usize = 16;
/// What a search keeps for a node, with its stacks.
const SEARCH_BYTES: u64 = 32;
/// The first hits travel in batches of so many words.
const BATCH: usize = 1 << 14;

/// Which of a node's moves must hit.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Moves {
    Any,
    All,
}

/// Runs closures, and counts their work.
pub(super) struct Closures<'a, C> {
    chain: &'a C,
    meter: Meter,
    pub(super) work: u64,
    resources: &'a Resources,
}

impl<'a, C: SequentialChain> Closures<'a, C> {
    pub(super) fn new(chain: &'a C, name: &'static str, resources: &'a Resources) -> Self {
        Self {
            chain,
            meter: resources.meter(name, "edges"),
            work: 0,
            resources,
        }
    }

    pub(super) fn count_work(&mut self, work: u64) -> Result<()> {
        self.work += work;
        self.meter.tick(work as usize)
    }

    /// Removes nodes from `open` as long as the `moves` of some hit. Returns `false`, halfway, if that
    /// takes too many passes.
    ///
    /// `rule` gives the hits of a set at an index. They may grow as `open` shrinks at that index,
    /// and `readers` lists, for each set, those whose hits depend on it.
    pub(super) fn shrink(
        &mut self,
        open: &mut NodeSets,
        moves: Moves,
        readers: &[Vec<u32>],
        rule: impl Fn(&NodeSets, usize, usize) -> u64,
    ) -> Result<bool> {
        let nodes = open.count();
        if nodes == 0 {
            return Ok(true);
        }
        let chain = self.chain;
        let (stages, resources) = Stages::new(chain, open.len(), self.resources)?;
        let is_large = exceeds_budget(chain, &resources)
            || SEARCH_BYTES * nodes > resources.memory() as u64
            || resources.ranks() > 1;
        let (patience, depth_cost) = match is_large {
            true => (PATIENCE_ON_DISK, 1),
            false => (PATIENCE, resources.threshold(DEPTH_COST, 1) as u64),
        };
        let credit = patience * nodes + resources.threshold(1 << 20, 1 << 12) as u64;
        let payload = [
            bytemuck::bytes_of(&stages),
            &[u8::from(moves == Moves::All)],
        ]
        .concat();
        resources.job("search backwards", &payload, |ranks| {
            let mut closure = Closure {
                tester: Tester::new(chain, stages, moves, ranks, &resources)?,
                open,
                readers,
                rule,
                changes: Vec::new(),
                credit,
                depth_cost,
            };
            let is_closed = closure.run(self)?;
            closure.tester.test(None).map(|_| is_closed)
        })
    }
}

pub(crate) fn serve(ranks: &Ranks, payload: &[u8], resources: &Resources) -> Result<()> {
    let (stages, all) = payload.split_at(size_of::<Stages>());
    let stages: Stages = bytemuck::pod_read_unaligned(stages);
    let moves = if all == [1] { Moves::All } else { Moves::Any };
    let chain = Chain::kept(ranks, stages.chain)?;
    let mut tester = Tester::new(&*chain, stages, moves, ranks, resources)?;
    while tester.test(None)?.is_some() {}
    Ok(())
}

/// Rank 0's part of a closure.
struct Closure<'a, C, R> {
    tester: Tester<'a, C>,
    open: &'a mut NodeSets,
    readers: &'a [Vec<u32>],
    rule: R,
    /// The hits that the other ranks have not been told of.
    changes: Vec<SetWord>,
    credit: u64,
    depth_cost: u64,
}

/// What is known of a stage. Times count the visits to all stages.
#[derive(Clone)]
struct StageLog {
    visited: u64,
    /// When it last got new hits.
    changed: u64,
    /// The stages that its open nodes lead to.
    leads_to: Range<usize>,
}

impl<C: SequentialChain, R: Fn(&NodeSets, usize, usize) -> u64> Closure<'_, C, R> {
    fn run(&mut self, counter: &mut Closures<'_, C>) -> Result<bool> {
        let stages = self.tester.stages;
        let unvisited = StageLog {
            visited: 0,
            changed: 0,
            leads_to: 0..stages.count(),
        };
        let mut logs = vec![unvisited; stages.count()];
        for set in 0..self.open.len() {
            for index in 0..self.open.words() {
                logs[stages.of(index as u32)].changed |= u64::from(self.renew(set, index));
                if self.changes.len() >= BATCH {
                    self.ask(&[])?;
                }
            }
            counter.count_work(self.open.words() as u64)?;
        }
        let mut time = 1;
        loop {
            let before = time;
            for stage in (0..stages.count()).rev() {
                let (log, mut targets) = (&logs[stage], logs[logs[stage].leads_to.clone()].iter());
                if targets.any(|target| target.changed > log.visited) {
                    time += 1;
                    if !self.visit(stage, time, &mut logs[stage], counter)? {
                        return Ok(false);
                    }
                }
            }
            if time == before {
                return Ok(true);
            }
        }
    }

    /// Tests the open nodes of a stage. If most of them lead into it, it tests those again for as long
    /// as that helps. Otherwise they wait for the next pass.
    fn visit(
        &mut self,
        stage: usize,
        time: u64,
        log: &mut StageLog,
        counter: &mut Closures<'_, C>,
    ) -> Result<bool> {
        let stages = self.tester.stages;
        let words = itertools::iproduct!(0..self.open.len(), stages.words(stage));
        let words = words.map(|(set, index)| SetWord::new(set, index, self.open.word(set, index)));
        let mut asked: Vec<_> = words.filter(|word| word.bits != 0).collect();
        let (mut lowest, mut highest) = (u32::MAX, 0);
        let count = |word: &SetWord| u64::from(word.bits.count_ones());
        log.visited = time;
        for round in 0.. {
            if asked.is_empty() {
                break;
            }
            let nodes: u64 = asked.iter().map(count).sum();
            counter.count_work((ROUND_COST + nodes) / 2)?;
            let cost = (ROUND_COST + nodes)
                * if round < DEEP_ROUNDS {
                    1
                } else {
                    self.depth_cost
                };
            let Some(credit) = self.credit.checked_sub(cost) else {
                return Ok(false);
            };
            self.credit = credit;
            let (verdicts, mut has_changed) = (self.ask(&asked)?, false);
            asked.clear();
            for verdict in &verdicts {
                *self.open.at(verdict.word) &= !verdict.word.bits;
                (lowest, highest) = (lowest.min(verdict.lowest), highest.max(verdict.highest));
                let bits = verdict.inward;
                asked.extend((bits != 0).then_some(SetWord {
                    bits,
                    ..verdict.word
                }));
            }
            for SetWord { set, index, bits } in verdicts.iter().map(|verdict| verdict.word) {
                for &reader in self.readers[set as usize].iter().filter(|_| bits != 0) {
                    has_changed |= self.renew(reader as usize, index as usize);
                }
            }
            if !has_changed {
                break;
            }
            log.changed = time;
            let left = nodes - verdicts.iter().map(|done| count(&done.word)).sum::<u64>();
            let inward: u64 = asked.iter().map(count).sum();
            if round == 0 && inward > 0 && 2 * inward < left {
                log.visited = time - 1;
                break;
            }
        }
        log.leads_to = match lowest <= highest {
            true => stages.of(lowest / 64)..stages.of(highest / 64) + 1,
            false => 0..0,
        };
        Ok(true)
    }

    /// Applies the rule to one word, and tells whether there are new hits.
    #[inline]
    fn renew(&mut self, set: usize, index: usize) -> bool {
        let hits = SetWord::new(set, index, (self.rule)(self.open, set, index));
        let new = self.tester.hits.insert(hits);
        if new.bits != 0 && self.tester.ranks.size() > 1 {
            self.changes.push(new);
        }
        new.bits != 0
    }

    fn ask(&mut self, nodes: &[SetWord]) -> Result<Vec<WordVerdict>> {
        let mut common = vec![SetWord::new(0, 0, self.changes.len() as u64)];
        common.append(&mut self.changes);
        Ok(self
            .tester
            .test(Some([&common, nodes]))?
            .unwrap_or_default())
    }
}

/// What the rows of some nodes have shown.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct WordVerdict {
    /// Those whose moves hit.
    word: SetWord,
    /// Those of the others that hits within their stage could change.
    inward: u64,
    /// The range of the others' targets.
    lowest: u32,
    highest: u32,
}

/// One rank's part of a closure.
struct Tester<'a, C> {
    chain: &'a C,
    stages: Stages,
    moves: Moves,
    ranks: &'a Ranks,
    owners: Owners,
    hits: NodeSets,
    resources: &'a Resources,
}

impl<'a, C: SequentialChain> Tester<'a, C> {
    fn new(
        chain: &'a C,
        stages: Stages,
        moves: Moves,
        ranks: &'a Ranks,
        resources: &'a Resources,
    ) -> Result<Self> {
        Ok(Self {
            chain,
            stages,
            moves,
            ranks,
            owners: Owners::new(chain, ranks),
            hits: NodeSets::new(stages.sets as usize, chain.states(), resources)?,
            resources,
        })
    }

    /// Collective. Rank 0 passes new hits, after a word that counts them, and the nodes to test. It
    /// gets the verdicts. `None` on all ranks if it has passed `None`.
    fn test(&mut self, request: Option<[&[SetWord]; 2]>) -> Result<Option<Vec<WordVerdict>>> {
        let [common, nodes] = request.unwrap_or_default();
        let received = self.owners.deal(self.ranks, common, nodes)?;
        let Some((head, rest)) = received.split_first() else {
            return Ok(None);
        };
        let (hits, nodes) = rest.split_at(head.bits as usize);
        hits.iter()
            .for_each(|&word| *self.hits.at(word) |= word.bits);
        let untested = |&word| WordVerdict {
            word,
            ..WordVerdict::zeroed()
        };
        let mut verdicts: Vec<_> = nodes.iter().map(untested).collect();
        let pieces = (self.stages).pieces(&mut verdicts, |verdict| verdict.word.bits);
        (self.resources.pool()).for_each(&mut pieces.collect::<Vec<_>>(), |piece| {
            test_piece(self, piece);
            Ok(())
        })?;
        match self.ranks.size() {
            1 => Ok(Some(verdicts)),
            _ => Ok(Some(self.ranks.gather(&verdicts)?.concat())),
        }
    }

    #[inline(always)]
    fn verdict(&self, nodes: SetWord) -> WordVerdict {
        let (hits, stage) = (
            self.hits.get(nodes.set as usize),
            self.stages.of(nodes.index),
        );
        let (mut decided, mut inward, mut lowest, mut highest) = (0, 0, u32::MAX, 0);
        // One move decides: a hit for `Any`, and a miss for `All`.
        let flip = u64::from(self.moves == Moves::All);
        nodes.rows(
            self.chain,
            #[inline(always)]
            |at, row| {
                let (mut decides, mut stays) = (0, false);
                // Short rows are read whole, since a branch for each move would often be mispredicted.
                for some in row.chunks(8) {
                    for next in some.iter().map(|branch| branch.target.0) {
                        decides |= hits[next as usize / 64] >> (next % 64) & 1 ^ flip;
                        stays |= self.stages.of(next / 64) == stage;
                    }
                    if decides != 0 {
                        break;
                    }
                }
                decided |= decides << (at % 64);
                inward |= u64::from(stays) << (at % 64);
                let is_open = ((decides ^ flip) as u32).wrapping_sub(1);
                lowest = lowest.min(row[0].target.0 | !is_open);
                highest = highest.max(row[row.len() - 1].target.0 & is_open);
            },
        );
        let (bits, inward) = match self.moves {
            Moves::Any => (decided, inward & !decided),
            Moves::All => (nodes.bits & !decided, inward & decided),
        };
        WordVerdict {
            word: SetWord { bits, ..nodes },
            inward,
            lowest,
            highest,
        }
    }
}

#[multiversion(targets("x86_64+avx2+bmi1+bmi2+lzcnt+popcnt"))]
fn test_piece<C: SequentialChain>(tester: &Tester<'_, C>, verdicts: &mut [WordVerdict]) {
    for place in 0..verdicts.len() {
        SetWord::look_ahead(tester.chain, |places| {
            Some(verdicts.get(place + places)?.word)
        });
        verdicts[place] = tester.verdict(verdicts[place].word);
    }
}
