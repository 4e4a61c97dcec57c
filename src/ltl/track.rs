//! An unambiguous Büchi automaton for one conjunct of a formula.
//!
//! A state is an *obligation*, which the rest of the word must meet, and a *debt*: the promises
//! that the obligation claimed at the last breakpoint and that are still open. Both follow the
//! letters deterministically. When the debt is paid the edge accepts, and the obligation's present
//! claims become the new debt. That decides every formula in which no claimed until waits for a
//! denied one, so all of safety, reachability and response.
//!
//! Otherwise, as in `F G a`, a promise could be kept by something that no prefix proves. The step
//! then guesses whether that *doubt* holds, adds the guess to the obligation and settles the debt
//! by it. The guesses of a [`Lookahead`] are made in the same way.
//!
//! The successors on a letter split the obligation into disjoint cases, so a word has at most one
//! run on which all obligations are true. That run pays every debt, since true promises are kept
//! in finite time. On any other infinite run some smallest subformula is wrongly claimed. The
//! guesses below it are right, so from some point on every debt holds a promise that is never kept.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use rustc_hash::FxHashMap;

use super::catalogue::{Catalogue, is_outgrown};
use super::diagram::{Function, Variable};
use super::lookahead::Lookahead;
use super::term::Term;
use super::unfolding::{Kind, Letter, Unfolding};
use crate::automaton::Guard;
use crate::{Error, Result};

/// How many edges one state can have, and how many initial states there can be.
const MAX_BRANCHES: usize = 1 << 20;
const MAX_STATES: usize = 1 << 24;

/// The number of a state.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Track(pub(super) u32);

impl Track {
    /// The state that accepts every word.
    pub(super) const DONE: Self = Self(0);
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct State {
    obligation: Function,
    debt: Function,
}

/// An edge.
#[derive(Clone, Copy)]
pub(super) struct Move {
    /// `TRUE` if the letter was given.
    pub(super) guard: Guard,
    pub(super) accepts: bool,
    pub(super) target: Track,
}

/// The states that have been met, for all conjuncts of a formula.
pub(super) struct Tracks {
    pub(super) unfolding: Unfolding,
    lookaheads: Vec<Lookahead>,
    states: Catalogue<State>,
    moves: FxHashMap<(Track, Letter), Arc<[Move]>>,
}

impl Tracks {
    pub(super) fn new(mut unfolding: Unfolding, roots: &[Term]) -> Result<Self> {
        let mut states = Catalogue::new(unfolding.diagrams.resources());
        // `Track::DONE` comes first.
        states.number(State {
            obligation: Function::TRUE,
            debt: Function::TRUE,
        })?;
        Ok(Self {
            lookaheads: Lookahead::find(&mut unfolding, roots)?,
            unfolding,
            states,
            moves: FxHashMap::default(),
        })
    }

    pub(super) fn contains(&self, track: Track) -> bool {
        (track.0 as usize) < self.states.len()
    }

    /// Writes `f` as a disjoint union of conjunctions, with the untils of lookaheads as conjuncts
    /// of their own. Their guesses are then worked out once, not for each combination.
    pub(super) fn separate(&mut self, f: Function) -> Result<Vec<Vec<Function>>> {
        let diagrams = &mut self.unfolding.diagrams;
        let mut cases = vec![(f, Vec::new())];
        for until in self.lookaheads.iter().map(Lookahead::until) {
            for (f, literals) in std::mem::take(&mut cases) {
                if !diagrams.support(f).contains(&until) {
                    cases.push((f, literals));
                    continue;
                }
                for value in [true, false] {
                    let rest = diagrams.restrict(f, |v| (v == until).then_some(value))?;
                    let literal = diagrams.literal(until, value)?;
                    cases.push((rest, [&literals[..], &[literal]].concat()));
                }
            }
            cases.retain(|&(f, _)| f != Function::FALSE);
            check_branches(cases.len())?;
        }
        let conjuncts = |(f, literals): (_, Vec<_>)| [literals, vec![f]].concat();
        Ok(cases.into_iter().map(conjuncts).collect())
    }

    /// Whether each accepting run from `f` ends up taking only accepting edges. A lookahead rules
    /// that out, as its guesses can claim its until anew each time it has been fulfilled.
    pub(super) fn settles(&mut self, f: Function) -> Result<bool> {
        Ok(f.is_constant() || self.is_guarantee(f)? || self.is_safety(f)?)
    }

    /// States whose languages partition that of `obligation`.
    pub(super) fn start(&mut self, obligation: Function) -> Result<Vec<Track>> {
        let debt = Function::TRUE;
        let cases = self.split(State { obligation, debt }, &[])?;
        let tracks = cases.into_iter().map(|state| Ok(self.enter(state)?.1));
        tracks.collect()
    }

    pub(super) fn moves(&mut self, track: Track, letter: Letter) -> Result<Arc<[Move]>> {
        if let Some(known) = self.moves.get(&(track, letter)) {
            return Ok(known.clone());
        }
        if is_outgrown(self.moves.len(), self.unfolding.diagrams.resources()) {
            self.moves.clear();
        }
        let moves: Arc<[Move]> = self.step(self.states.get(track.0), letter)?.into();
        self.moves.insert((track, letter), moves.clone());
        Ok(moves)
    }

    fn step(&mut self, state: State, letter: Letter) -> Result<Vec<Move>> {
        let obligation = self.unfolding.step(state.obligation, letter)?;
        if obligation == Function::FALSE {
            return Ok(Vec::new());
        }
        let doubts = self.doubts(state)?;
        let debt = match state.debt == state.obligation {
            true => obligation,
            false => self.unfolding.step(state.debt, letter)?,
        };
        let cases = self.unfolding.cases(vec![obligation, debt], MAX_BRANCHES)?;
        let mut moves = Vec::new();
        for (guard, next) in cases.ok_or_else(too_many_branches)? {
            let (obligation, debt) = (next[0], next[1]);
            for case in self.split(State { obligation, debt }, &doubts)? {
                let (accepts, target) = self.enter(case)?;
                moves.push(Move {
                    guard,
                    accepts,
                    target,
                });
            }
            check_branches(moves.len())?;
        }
        Ok(moves)
    }

    /// The doubts of all promises that `state` claims.
    fn doubts(&mut self, state: State) -> Result<Vec<Variable>> {
        let mut claimed = self.unfolding.promises(state.obligation, true)?;
        if state.debt != state.obligation {
            claimed.extend(self.unfolding.promises(state.debt, true)?);
        }
        self.unfolding.doubts(&claimed)
    }

    /// The disjoint cases of `state` in which the lookaheads and `doubts` that matter are guessed.
    fn split(&mut self, state: State, doubts: &[Variable]) -> Result<Vec<State>> {
        let possible = |state: &State| state.obligation != Function::FALSE;
        let mut cases: Vec<_> = [state].into_iter().filter(possible).collect();
        for index in 0..self.lookaheads.len() {
            for state in std::mem::take(&mut cases) {
                self.guess_outlook(state, index, &mut cases)?;
                check_branches(cases.len())?;
            }
            cases.retain(possible);
        }
        for &doubt in doubts {
            for state in std::mem::take(&mut cases) {
                self.guess(state, doubt, &mut cases)?;
                check_branches(cases.len())?;
            }
            cases.retain(possible);
        }
        Ok(cases)
    }

    fn depends(&self, state: State, on: impl Fn(Variable) -> bool) -> bool {
        let nodes = |f| self.unfolding.diagrams.nodes(f);
        let mut nodes = [state.obligation, state.debt].into_iter().flat_map(nodes);
        nodes.any(|(_, node)| on(node.variable))
    }

    fn guess(&mut self, state: State, doubt: Variable, cases: &mut Vec<State>) -> Result<()> {
        if !self.depends(state, |variable| variable == doubt) {
            cases.push(state);
            return Ok(());
        }
        for value in [false, true] {
            let literal = self.unfolding.diagrams.literal(doubt, value)?;
            cases.push(State {
                obligation: self.unfolding.diagrams.and(state.obligation, literal)?,
                debt: settle(&mut self.unfolding, state.debt, doubt, value)?,
            });
        }
        Ok(())
    }

    fn guess_outlook(&mut self, state: State, index: usize, cases: &mut Vec<State>) -> Result<()> {
        let lookahead = &self.lookaheads[index];
        if !self.depends(state, |variable| lookahead.has(variable)) {
            cases.push(state);
            return Ok(());
        }
        let until = lookahead.until();
        for outlook in lookahead.candidates(&self.unfolding, state.obligation) {
            let value = |variable| lookahead.value(outlook, variable);
            let diagrams = &mut self.unfolding.diagrams;
            let rest = diagrams.restrict(state.obligation, value)?;
            let obligation = diagrams.and(rest, lookahead.witness(outlook))?;
            let debt = diagrams.restrict(state.debt, |v| value(v).filter(|_| v != until))?;
            let debt = settle(&mut self.unfolding, debt, until, value(until) == Some(true))?;
            cases.push(State { obligation, debt });
        }
        Ok(())
    }

    /// Numbers `state`, after a breakpoint if one is due, and says whether the edge into it accepts.
    fn enter(&mut self, mut state: State) -> Result<(bool, Track)> {
        let unfolding = &mut self.unfolding;
        let claims_nothing = unfolding.promises(state.obligation, true)?.is_empty();
        let accepts = claims_nothing || state.debt == Function::TRUE;
        if claims_nothing {
            state.debt = Function::TRUE;
        } else if accepts {
            state.debt = unfolding.claims(state.obligation)?;
        } else if state.debt != state.obligation && self.is_guarantee(state.obligation)? {
            // Such an obligation stays its own debt from now on, so its history can be forgotten.
            state.debt = state.obligation;
        }
        if self.states.len() >= MAX_STATES {
            let error = Error::too_many("states in one conjunct of a formula", MAX_STATES as u64);
            return Err(self.unfolding.diagrams.resources().raise(error));
        }
        Ok((accepts, Track(self.states.number(state)?)))
    }

    /// Whether `f` only claims promises, and so do all its successors.
    fn is_guarantee(&mut self, f: Function) -> Result<bool> {
        Ok(self.keeps_signs(f) && self.unfolding.promises(f, false)?.is_empty())
    }

    /// Whether `f` only denies promises, and so do all its successors.
    fn is_safety(&mut self, f: Function) -> Result<bool> {
        Ok(self.keeps_signs(f) && self.unfolding.promises(f, true)?.is_empty())
    }

    /// Whether claims in `f` can lead only to claims, and denials only to denials.
    fn keeps_signs(&self, f: Function) -> bool {
        let support = self.unfolding.diagrams.support(f);
        self.lookaheads.is_empty() && support.iter().all(|&v| self.unfolding.class(v).guarantee)
    }
}

/// The `debt` once `variable` is guessed to have `value`. A promise that is guessed to hold can no
/// longer pay by failing, but stays owed wherever it was.
fn settle(
    unfolding: &mut Unfolding,
    debt: Function,
    variable: Variable,
    value: bool,
) -> Result<Function> {
    let stays = value && unfolding.kind(variable) == Kind::Promise;
    let diagrams = &mut unfolding.diagrams;
    let given = diagrams.restrict(debt, |v| (v == variable).then_some(value))?;
    match stays {
        true => diagrams.and(debt, given),
        false => Ok(given),
    }
}

/// Fails if a state has too many edges.
pub(super) fn check_branches(count: usize) -> Result<()> {
    match count {
        ..=MAX_BRANCHES => Ok(()),
        _ => Err(too_many_branches()),
    }
}

fn too_many_branches() -> Error {
    let what = "edges from one state of a formula's automaton";
    Error::too_many(what, MAX_BRANCHES as u64).released()
}
