//! Tells when a co-safe formula is sure to hold.
//!
//! That is when no continuation of the trace so far violates it. The monitor follows the set of
//! runs of the negation's automaton, from which the states that accept nothing are gone, and is
//! satisfied when the set is empty. It can be exponential in that automaton.

use std::rc::Rc;

use super::paths::Event;
use super::set::ChainSet;
use crate::automaton::{Automaton, StateId};
use crate::chain::{Chain, ChainState};
use crate::explore::{explore, trim};
use crate::ltl::{Prefix, Symbol, Translation};
use crate::product::Classes;
use crate::store::{Array, Interner};
use crate::{Checkpoint, Resources, Result};

const SATISFIED: u32 = u32::MAX;

/// A deterministic automaton over the letters that a chain has. It starts in state 0.
pub(super) struct Monitor {
    letters: Classes,
    /// The next state, by state and letter.
    moves: Array<u32>,
}

impl Monitor {
    /// The event's atoms must be decided in all states.
    pub(super) fn new(event: &Event, chain: &Chain, resources: &Resources) -> Result<Self> {
        let event = with_distinct_atoms(event)?;
        let letters = Classes::letters(chain.states(), &event.propositions(), resources)?;
        let mut violations = Translation::with_resources(&event.formula.negated(), resources)?;
        let violations = explore(&mut violations, resources, &Checkpoint::default())?;
        let violations = trim(&violations, resources)?;
        let alphabet = &violations.header().alphabet;
        let guard =
            |letter| alphabet.letter(|at| event.atoms[at].contains(letters.example(letter)));
        let guards: Vec<_> = letters.all().map(guard).collect::<Result<_>>()?;

        let (mut sets, mut moves) = (Interner::new(resources), Array::new(resources));
        let mut meter = resources.meter("monitor", "edges");
        let mut runs: Vec<u64> = violations.initial_states().map(|(run, _)| run.0).collect();
        sets.intern(bytemuck::cast_slice(&runs))?;
        let mut state = 0;
        while (state as usize) < sets.len() {
            let sources: Vec<u64> = bytemuck::pod_collect_to_vec(sets.get(state));
            for &guard in &guards {
                runs.clear();
                for edge in (sources.iter()).flat_map(|&run| violations.transitions(StateId(run))) {
                    meter.tick(1)?;
                    if alphabet.meet(edge.guard, guard)? {
                        runs.push(edge.target.0);
                    }
                }
                runs.sort_unstable();
                runs.dedup();
                moves.push(match runs[..] {
                    [] => SATISFIED,
                    _ => sets.intern(bytemuck::cast_slice(&runs))?,
                })?;
            }
            state += 1;
        }
        Ok(Self { letters, moves })
    }

    /// Its state after reading `state`, from `progress` or from the start; `None` once satisfied.
    #[inline]
    pub(super) fn advance(&self, progress: Option<u32>, state: ChainState) -> Option<u32> {
        let row = progress.unwrap_or(0) as usize * self.letters.count() as usize;
        Some(self.moves[row + self.letters.of(state).0 as usize]).filter(|&next| next != SATISFIED)
    }
}

/// Replaces the atoms that hold in all states or in none by constants, and those that hold where
/// an earlier one does, or does not, by that one. PRISM takes all other atoms to be independent
/// when it asks which continuations there are, and so does the monitor.
fn with_distinct_atoms(event: &Event) -> Result<Event> {
    let (mut atoms, mut spellings) = (Vec::<Rc<ChainSet>>::new(), Vec::new());
    for atom in &event.atoms {
        let find = |set: &ChainSet| atoms.iter().position(|known| known[..] == set[..]);
        let label = |index: usize| Symbol::Label(index as u32);
        spellings.push(if atom.is_full() || atom.first().is_none() {
            vec![Symbol::Constant(atom.is_full())]
        } else if let Some(index) = find(atom) {
            vec![label(index)]
        } else if let Some(index) = find(&atom.complement()?) {
            vec![label(index), Symbol::Prefix(Prefix::Not)]
        } else {
            atoms.push(atom.clone());
            vec![label(atoms.len() - 1)]
        });
    }
    let mut symbols = Vec::new();
    for &symbol in event.formula.symbols() {
        match symbol {
            Symbol::Label(index) => symbols.extend(&spellings[index as usize]),
            operator => symbols.push(operator),
        }
    }
    Ok(Event::new(symbols, atoms))
}
