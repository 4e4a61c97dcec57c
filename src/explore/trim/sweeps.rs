//! Liveness by passes over the states in their order, with two bits per state on every rank.
//!
//! The pieces of a stage go to the threads and ranks. Each sees its own results at once, and those
//! of the others after the stage. Where news must cross many pieces, stages become shorter, down to
//! a single piece. Their lengths depend on the automaton alone, and so does the work.

use std::ops::Range;

use super::set::has_any;
use super::{Portion, StateSet};
use crate::automaton::{Automaton, Marks, StateId};
use crate::store::{Meter, Ranks};
use crate::{Resources, Result};

/// The work that is allowed for each mark, in passes over the whole automaton.
const PASSES: u64 = 8;
/// A stage has about this many states and edges together at most.
const STAGE_WORK: usize = 1 << 21;
/// After so many rounds, pieces go one by one, so that a dead path is dropped in one sweep.
const SHARED_ROUNDS: usize = 2;

/// Collective. Removes states that reach no accepting loop from `kept`, and tells whether that was
/// all of them.
///
/// This is Emerson and Lei's fixed point for generalised Büchi acceptance: the live states are the
/// largest set in which every state reaches an edge of each mark. It may take as many passes as
/// there are states, so it is given up after a few.
pub(super) fn drop_dead(
    ranks: &Ranks,
    portion: &Portion,
    kept: &mut StateSet,
    resources: &Resources,
) -> Result<bool> {
    let Some(required) = portion.rows.header().acceptance.required_marks() else {
        return Ok(false);
    };
    let mut goals: Vec<_> = required.iter().map(Marks::only).collect();
    if goals.is_empty() {
        goals.push(Marks::NONE);
    }
    let mut count = kept.len();
    let pass = kept.0.len() as u64 + count + portion.edges;
    let piece_work = (portion.states + portion.edges) as usize / portion.pieces().max(1);
    let longest = (resources.threshold(STAGE_WORK, 1 << 10) / piece_work.max(1)).max(ranks.size());
    let mut sweeper = Sweeper {
        ranks,
        portion,
        pending: StateSet::empty(portion.states, resources)?,
        kept,
        is_goal: Vec::new(),
        backwards: true,
        longest,
        stage_length: longest,
        work_left: pass.saturating_mul(PASSES * goals.len() as u64),
        meter: resources.meter("trim", "states"),
        resources,
    };
    for round in 1.. {
        for &goal in &goals {
            if !sweeper.keep_reaching(goal)? {
                return Ok(false);
            }
        }
        if std::mem::replace(&mut count, sweeper.kept.len()) == count {
            break;
        }
        if round == SHARED_ROUNDS {
            (sweeper.longest, sweeper.stage_length) = (1, 1);
        }
    }
    Ok(true)
}

struct Sweeper<'a> {
    ranks: &'a Ranks,
    portion: &'a Portion,
    kept: &'a mut StateSet,
    /// The kept states that are not yet known to reach the goal.
    pending: StateSet,
    /// For each kind of edge.
    is_goal: Vec<bool>,
    backwards: bool,
    /// The most pieces of a stage, and those of the next.
    longest: usize,
    stage_length: usize,
    work_left: u64,
    meter: Meter,
    resources: &'a Resources,
}

/// What one look at the pending states of some pieces has done.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Yield {
    states: u64,
    edges: u64,
    /// The states that are no longer pending.
    settled: u64,
    /// Those that still are, and wait for a piece of the stage that the sweep meets earlier.
    blocked: u64,
}

/// A piece's report is its [`Yield`] in so many words, and its kept and pending word in turn.
const HEAD: usize = size_of::<Yield>() / 8;

impl Sweeper<'_> {
    /// Keeps the states that reach an edge with the `goal` marks; `false` if it gives up.
    fn keep_reaching(&mut self, goal: Marks) -> Result<bool> {
        let kinds = self.portion.rows.kinds().iter();
        self.is_goal = kinds.map(|kind| kind.marks | goal == kind.marks).collect();
        self.pending.0.copy_from_slice(&self.kept.0);
        // Most edges lead forwards, so news travels furthest backwards.
        self.backwards = true;
        while self.sweep()? && has_any(&self.pending.0) {
            if self.work_left == 0 {
                return Ok(false);
            }
            self.backwards = !self.backwards;
        }
        for (kept, pending) in self.kept.0.iter_mut().zip(self.pending.0.iter()) {
            *kept &= !pending;
        }
        Ok(true)
    }

    /// Looks at each pending state, and tells whether any was settled.
    fn sweep(&mut self) -> Result<bool> {
        let (mut left, mut settled) = (0..self.portion.pieces(), 0);
        self.work_left = self.work_left.saturating_sub(self.pending.0.len() as u64);
        while !left.is_empty() {
            let length = self.stage_length.min(left.len());
            let stage;
            (stage, left) = match self.backwards {
                true => (left.end - length..left.end, left.start..left.end - length),
                false => (
                    left.start..left.start + length,
                    left.start + length..left.end,
                ),
            };
            settled += self.finish_stage(stage)?;
        }
        Ok(settled > 0)
    }

    /// Settles at least what a sweep over one piece after another would, and counts those states.
    fn finish_stage(&mut self, stage: Range<usize>) -> Result<u64> {
        let first = self.look(stage.clone())?;
        self.work_left = self.work_left.saturating_sub(first.states + first.edges);
        let is_open = |done: Yield| done.blocked > 0 && done.settled > 0;
        let mut later = 0;
        if is_open(first) {
            let second = self.look(stage.clone())?;
            later += second.settled;
            for step in (0..stage.len()).filter(|_| is_open(second)) {
                let piece = match self.backwards {
                    true => stage.end - 1 - step,
                    false => stage.start + step,
                };
                later += self.look(piece..piece + 1)?.settled;
            }
        }
        self.stage_length = match first.settled >= 2 * later {
            true => self.longest.min(2 * self.stage_length),
            false => self.stage_length.div_ceil(2),
        };
        Ok(first.settled + later)
    }

    /// Looks once at the pending states of pieces that do not see each other's results.
    fn look(&mut self, stage: Range<usize>) -> Result<Yield> {
        let (portion, mut total) = (self.portion, Yield::default());
        let words = |piece| portion.words_of(piece..piece + 1);
        let open = (stage.clone()).filter(|&piece| has_any(&self.pending.0[words(piece)]));
        let open: Vec<_> = open.collect();
        if open.is_empty() {
            return Ok(total);
        }
        let of_rank = |rank| (open.iter().copied()).filter(move |&at| portion.owner(at) == rank);
        let size = HEAD + 2 * words(0).len();
        let mut reports = vec![0; size * of_rank(self.ranks.rank()).count()];
        let mut own = Vec::from_iter(of_rank(self.ranks.rank()).zip(reports.chunks_mut(size)));
        self.resources
            .pool()
            .for_each(&mut own, |(piece, report)| {
                let (head, sets) = report.split_at_mut(HEAD);
                let sets = &mut bytemuck::cast_slice_mut(sets)[..words(*piece).len()];
                bytemuck::cast_slice_mut(head)[0] = self.look_at(*piece, &stage, sets);
                Ok(())
            })?;
        for (rank, reports) in self.ranks.all_gather(&reports)?.iter().enumerate() {
            for (piece, report) in of_rank(rank).zip(reports.chunks(size)) {
                let done: Yield = bytemuck::cast_slice(&report[..HEAD])[0];
                total.states += done.states;
                total.edges += done.edges;
                total.settled += done.settled;
                total.blocked += done.blocked;
                for (word, sets) in words(piece).zip(report[HEAD..].chunks_exact(2)) {
                    (self.kept.0[word], self.pending.0[word]) = (sets[0], sets[1]);
                }
            }
        }
        self.meter.tick(total.states as usize)?;
        Ok(total)
    }

    /// Takes the states of a piece off the pending ones if they reach the goal, or plainly cannot.
    /// `sets` gets the piece's new words of the kept and the pending states.
    fn look_at(&self, piece: usize, stage: &Range<usize>, sets: &mut [[u64; 2]]) -> Yield {
        let (kept, pending, is_goal) = (&self.kept.0[..], &self.pending.0[..], &self.is_goal[..]);
        let first = self.portion.words_of(piece..piece + 1).start;
        let earlier = self.portion.words_of(match self.backwards {
            true => piece + 1..stage.end,
            false => stage.start..piece,
        });
        for (words, index) in sets.iter_mut().zip(first..) {
            *words = [kept[index], pending[index]];
        }
        let (row, mut done) = (self.portion.reader(piece), Yield::default());
        for step in 0..sets.len() {
            let own = match self.backwards {
                true => sets.len() - 1 - step,
                false => step,
            };
            let mut bits = sets[own][1];
            done.states += u64::from(bits.count_ones());
            while bits != 0 {
                let bit = match self.backwards {
                    true => bits.ilog2(),
                    false => bits.trailing_zeros(),
                };
                bits ^= 1 << bit;
                let state = StateId((first + own) as u64 * 64 + u64::from(bit));
                let mut edges = row(state);
                done.edges += edges.left;
                let (mut has_hope, mut is_blocked) = (false, false);
                let reaches = edges.any(|(kind, target)| {
                    if target == state {
                        return is_goal[kind];
                    }
                    let (word, mask) = (target.0 as usize / 64, 1 << (target.0 % 64));
                    let near = sets.get(word.wrapping_sub(first)).copied();
                    let [is_kept, is_pending] = near.unwrap_or_else(|| [kept[word], pending[word]]);
                    if is_kept & mask == 0 {
                        return false;
                    }
                    has_hope = true;
                    if is_pending & mask == 0 || is_goal[kind] {
                        return true;
                    }
                    is_blocked |= earlier.contains(&word);
                    false
                });
                if !reaches {
                    if has_hope {
                        done.blocked += u64::from(is_blocked);
                        continue;
                    }
                    sets[own][0] ^= 1 << bit;
                }
                sets[own][1] ^= 1 << bit;
                done.settled += 1;
            }
        }
        done
    }
}
