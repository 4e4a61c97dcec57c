//! The nodes that some nodes reach, by passes over the chain in rising order.
//!
//! A step of the product is a move of the chain and then a step of the automaton. The moves are made
//! here, by all threads and ranks, once for each node. They tell which automaton states *arrive* at
//! which chain states, and the caller turns those into nodes, 64 at a time. A stage is finished
//! before the next begins, so a chain that is numbered breadth first takes a single pass.
//!
//! The sets of many automaton states would not stay in RAM. So later states wait until the search has
//! run dry among the earlier ones, and then a *band* of them joins in.

use multiversion::multiversion;

use super::stages::{Owners, Stages};
use crate::chain::{Chain, ChainState, SequentialChain};
use crate::product::node_sets::{NodeSets, SetWord};
use crate::store::Ranks;
use crate::{Resources, Result};

/// What a visit to a stage costs, in moves.
const VISIT_COST: u64 = 256;
/// At most so many pieces are expanded before their arrivals are noted.
const PIECES_AT_ONCE: usize = 32;
/// A band has so many words, or so many sets if those are more. No result depends on the budget.
const BAND_WORDS: usize = 1 << 19;
const BAND_SETS: usize = 8;
const NO_STAGE: u64 = u64::MAX;

/// The automaton's half of a search.
pub(super) trait Arrivals {
    /// Appends the nodes that are new after the automaton state `word.set` reads the states of `word`.
    fn arrive(&mut self, word: SetWord, nodes: &mut Vec<SetWord>) -> Result<()>;

    /// Hears of so many more `moves`, and tells whether to go on.
    fn goes_on(&mut self, moves: u64) -> Result<bool>;
}

/// Searches from `nodes`. Returns `false` if `arrivals` has stopped it, or if the graph is so deep and
/// thin that the visits cost far more than the moves.
pub(super) fn search(
    chain: &impl SequentialChain,
    mut nodes: Vec<SetWord>,
    arrivals: &mut impl Arrivals,
    resources: &Resources,
) -> Result<bool> {
    let (stages, resources) = Stages::new(chain, 1, resources)?;
    let mut credit = resources.threshold(1 << 20, 1 << 16) as u64;
    resources.job("search forwards", bytemuck::bytes_of(&stages), |ranks| {
        let mut mover = Mover::new(chain, stages, ranks, &resources);
        loop {
            let (moves, arrived) = mover.visit(Some(&nodes))?.unwrap_or_default();
            let cost = VISIT_COST + mover.scanned / 4;
            credit = (credit + 8 * moves).saturating_sub(cost);
            let goes_on = arrivals.goes_on(moves)? && credit > 0;
            if arrived.is_empty() || !goes_on {
                return mover.visit(None).map(|_| arrived.is_empty());
            }
            nodes.clear();
            (arrived.into_iter()).try_for_each(|word| arrivals.arrive(word, &mut nodes))?;
        }
    })
}

pub(crate) fn serve(ranks: &Ranks, payload: &[u8], resources: &Resources) -> Result<()> {
    let stages: Stages = bytemuck::pod_read_unaligned(payload);
    let chain = Chain::kept(ranks, stages.chain)?;
    let mut mover = Mover::new(&*chain, stages, ranks, resources);
    while mover.visit(None)?.is_some() {}
    Ok(())
}

/// One rank's part of a search.
struct Mover<'a, C> {
    chain: &'a C,
    stages: Stages,
    ranks: &'a Ranks,
    owners: Owners,
    /// The arrivals that this rank has heard of or passed on.
    known: NodeSets,
    /// Those at its own states that rank 0 has not been told of.
    fresh: NodeSets,
    /// The sets before this one have joined the search.
    joined: usize,
    /// By stage, those of them with fresh arrivals; and by set and stage, whether there are any.
    waiting: Vec<Vec<u32>>,
    is_waiting: Vec<bool>,
    stage: usize,
    /// The words that the last visit looked through.
    scanned: u64,
    /// Arrivals as a set and a chain state: what each piece found, and what each rank is to get.
    found: Vec<Vec<[u32; 2]>>,
    outgoing: Vec<Vec<[u32; 2]>>,
    /// How many pieces are expanded at once. Each finds again what the others find.
    at_once: usize,
    resources: &'a Resources,
}

impl<'a, C: SequentialChain> Mover<'a, C> {
    fn new(chain: &'a C, stages: Stages, ranks: &'a Ranks, resources: &'a Resources) -> Self {
        Self {
            chain,
            stages,
            ranks,
            owners: Owners::new(chain, ranks),
            known: NodeSets::none(chain.states(), resources),
            fresh: NodeSets::none(chain.states(), resources),
            joined: 0,
            waiting: vec![Vec::new(); stages.count()],
            is_waiting: Vec::new(),
            stage: 0,
            scanned: 0,
            found: vec![Vec::new(); PIECES_AT_ONCE],
            outgoing: vec![Vec::new(); ranks.size()],
            at_once: 1,
            resources,
        }
    }

    /// Collective. Makes the moves of rank 0's `nodes`, and gives it their number and the fresh
    /// arrivals of the next stage that has any. `None` on all ranks if rank 0 has passed `None`.
    fn visit(&mut self, nodes: Option<&[SetWord]>) -> Result<Option<(u64, Vec<SetWord>)>> {
        let highest = nodes.map(|nodes| nodes.iter().map(|word| word.set).max().unwrap_or(0));
        let head = highest.map(|set| SetWord::new(set as usize, 0, 0));
        let mut own = (self.owners).deal(self.ranks, head.as_slice(), nodes.unwrap_or_default())?;
        let Some((head, own)) = own.split_first_mut() else {
            return Ok(None);
        };
        let (sets, count) = (head.set as usize + 1, self.stages.count());
        self.known.grow(sets)?;
        self.fresh.grow(sets)?;
        self.is_waiting.resize(self.known.len() * count, false);
        let moves = self.expand(own)?;
        if self.ranks.size() > 1 {
            let incoming = self.ranks.exchange(&self.outgoing)?;
            self.outgoing.iter_mut().for_each(Vec::clear);
            (incoming.iter()).for_each(|arrivals| _ = self.note(arrivals));
        }
        loop {
            let is_due = |ahead: &usize| !self.waiting[(self.stage + ahead) % count].is_empty();
            let ahead = (0..count).find(is_due).map_or(NO_STAGE, |due| due as u64);
            let all = self.ranks.each([moves, ahead])?;
            let moves = all.iter().map(|each| each[0]).sum();
            match all.iter().fold(NO_STAGE, |least, each| least.min(each[1])) {
                NO_STAGE if self.joined < self.known.len() => self.add_band(),
                NO_STAGE => return Ok(Some((moves, Vec::new()))),
                ahead => {
                    self.stage = (self.stage + ahead as usize) % count;
                    let fresh = self.take_fresh();
                    return Ok(Some((moves, self.ranks.gather(&fresh)?.concat())));
                }
            }
        }
    }

    fn add_band(&mut self) {
        let sets = (BAND_WORDS / self.known.words()).max(BAND_SETS);
        let band = self.joined..self.joined + self.resources.threshold(sets, 3);
        self.joined = band.end;
        let flags = self.is_waiting.chunks(self.stages.count());
        for (set, flags) in flags.enumerate().take(band.end).skip(band.start) {
            let stages = self.waiting.iter_mut().zip(flags);
            stages.for_each(|(waiting, &flag)| waiting.extend(flag.then_some(set as u32)));
        }
    }

    /// Notes where the moves of `nodes` arrive, and counts them.
    fn expand(&mut self, nodes: &mut [SetWord]) -> Result<u64> {
        let (mut pieces, mut moves) = (self.stages.pieces(nodes, |word| word.bits), 0);
        let mut found = std::mem::take(&mut self.found);
        loop {
            let tasks = found.iter_mut().take(self.at_once).zip(&mut pieces);
            let mut tasks: Vec<_> = tasks.map(|(found, piece)| (found, piece, 0)).collect();
            if tasks.is_empty() {
                self.found = found;
                return Ok(moves);
            }
            let (chain, known) = (self.chain, &self.known);
            (self.resources.pool()).for_each(&mut tasks, |(found, piece, moves)| {
                *moves = unknown_arrivals(chain, piece, known, found);
                Ok(())
            })?;
            let mut repeats = 0;
            for (found, _, count) in &tasks {
                repeats += self.note(found);
                moves += count;
            }
            let made: u64 = tasks.iter().map(|task| task.2).sum();
            self.at_once = match 4 * repeats > made {
                true => self.resources.pool().threads(),
                false => PIECES_AT_ONCE.min(2 * self.at_once),
            };
        }
    }

    /// Counts the arrivals that are known already.
    fn note(&mut self, arrivals: &[[u32; 2]]) -> u64 {
        let (rank, count, mut repeats) = (self.ranks.rank(), self.stages.count(), 0);
        for &[set, at] in arrivals {
            let new = self.known.insert(SetWord::of(set as usize, ChainState(at)));
            let owner = self.owners.of(at);
            if new.bits == 0 {
                repeats += 1;
            } else if owner == rank {
                *self.fresh.at(new) |= new.bits;
                let stage = self.stages.of(new.index);
                if !std::mem::replace(&mut self.is_waiting[set as usize * count + stage], true)
                    && (set as usize) < self.joined
                {
                    self.waiting[stage].push(set);
                }
            } else {
                self.outgoing[owner].push([set, at]);
            }
        }
        repeats
    }

    fn take_fresh(&mut self) -> Vec<SetWord> {
        let (words, mut taken) = (self.stages.words(self.stage), Vec::new());
        let sets = &mut self.waiting[self.stage];
        sets.sort_unstable();
        self.scanned = (sets.len() * words.len()) as u64;
        for set in sets.drain(..).map(|set| set as usize) {
            self.is_waiting[set * self.stages.count() + self.stage] = false;
            let fresh = &mut self.fresh.get_mut(set)[words.clone()];
            for (bits, index) in fresh.iter_mut().zip(words.clone()).filter(|w| *w.0 != 0) {
                taken.push(SetWord::new(set, index, std::mem::take(bits)));
            }
        }
        taken
    }
}

/// Sets `found` to the arrivals of `nodes` that are not `known`. Returns the number of moves.
#[multiversion(targets("x86_64+avx2+bmi1+bmi2+lzcnt+popcnt"))]
fn unknown_arrivals<C: SequentialChain>(
    chain: &C,
    nodes: &[SetWord],
    known: &NodeSets,
    found: &mut Vec<[u32; 2]>,
) -> u64 {
    let (mut count, mut moves) = (0, 0);
    for (place, &word) in nodes.iter().enumerate() {
        SetWord::look_ahead(chain, |places| nodes.get(place + places).copied());
        let known = known.get(word.set as usize);
        word.rows(
            chain,
            #[inline(always)]
            |_, row| {
                if found.len() < count + row.len() {
                    found.resize(count + row.len().max(256), [0; 2]);
                }
                // Whether a target is new cannot be predicted, so no branch depends on it.
                for next in row.iter().map(|branch| branch.target.0) {
                    found[count] = [word.set, next];
                    count += (!known[next as usize / 64] >> (next % 64) & 1) as usize;
                }
                moves += row.len() as u64;
            },
        );
    }
    found.truncate(count);
    moves
}
