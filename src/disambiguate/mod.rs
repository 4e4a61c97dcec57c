//! The paper's k-disambiguation: from a finitely ambiguous automaton to an image-binary one.
//!
//! A state is a vector that counts runs of the source automaton by state and by the acceptance sets
//! they have met. A path follows a set of runs and has weight `(-1)^(size - 1)`, so the weights of
//! the accepting paths on an accepted word add up to 1. Nobody supplies `k`: a trim finitely
//! ambiguous automaton reaches finitely many vectors, at most `C(2n + k, k) - 1` for Büchi input.
//!
//! ```
//! use iba::disambiguate::Disambiguation;
//! use iba::explore::{explore, trim};
//! use iba::format::omega::read_automata;
//! use iba::input::Input;
//!
//! // Two runs accept every word, so a third path of weight -1 follows them both.
//! let hoa = "HOA: v1 Start: 0 Start: 1 Acceptance: 1 Inf(0) --BODY--
//!            State: 0 {0} [t] 0 State: 1 {0} [t] 1 --END--";
//! let resources = iba::Resources::default();
//! let mut automata = read_automata(Input::from_bytes("twice.hoa", hoa)?, &resources)?;
//! let mut lazy = Disambiguation::new(&automata.next().unwrap()?, &resources)?;
//! let stored = trim(&explore(&mut lazy, &resources, &Default::default())?, &resources)?;
//! assert_eq!(stored.initial_states().filter(|(_, weight)| !weight.is_one()).count(), 1);
//! # Ok::<(), iba::Error>(())
//! ```

mod forced;
mod short;
mod sized;
mod spreads;
mod successors;
#[cfg(test)]
mod tests;

use std::ops::Range;

use rustc_hash::FxHashMap;

use forced::ForcedMoves;
pub(crate) use spreads::{Choice, Oracle};
pub(crate) use successors::Successors;

use crate::ambiguity::{Ambiguity, Analysis, Compatibility, SplitTree};
use crate::automaton::vector::{self, TokenCount};
use crate::automaton::{
    Acceptance, Automaton, Capabilities, Edges, Explicit, Guard, Header, Marks, Names, Round,
    Semantics, overlay,
};
use crate::{Error, Resources, Result, Weight};

/// Up to this many classes of letters are taken one by one. Beyond it, the guards of the edges that
/// a successor uses are intersected instead, which never lists classes that lead nowhere.
const MAX_CLASSES: usize = 1024;

/// An image-binary automaton with the language of a finitely ambiguous one, computed on demand.
///
/// No vector holds two states that accept no common word. Other vectors that accept nothing may
/// occur; [`trim`](crate::explore::trim) removes them and leaves the paper's automaton.
pub struct Disambiguation {
    header: Header,
    capabilities: Capabilities,
    source: Option<Explicit>,
    round: Round,
    tokens: TokenOracle,
    successors: Successors,
    /// The choices of a token on a class of letters, and whether the round starts again.
    known: FxHashMap<(u64, Guard, bool), Range<usize>>,
    choices: Vec<Choice>,
    vector: Vec<TokenCount>,
    forced: ForcedMoves,
    found: Found,
}

/// A token is `state * levels + level`.
struct TokenOracle {
    pairs: Compatibility,
    levels: u64,
}

/// The edges of one vector before equal targets are merged.
#[derive(Default)]
struct Found {
    edges: Vec<(Range<usize>, Guard, Weight)>,
    codes: Vec<u8>,
    parts: Vec<(Guard, Weight)>,
}

impl Disambiguation {
    /// Disambiguates an unweighted automaton with any acceptance condition. Fails with a witness if
    /// its ambiguity is unbounded.
    pub fn new(automaton: &Explicit, resources: &Resources) -> Result<Self> {
        let analysis = Analysis::of(automaton, resources)?;
        if let Ambiguity::Unbounded(witness) = analysis.ambiguity {
            let witness = witness.to_string();
            return Err(resources.raise(Error::UnboundedAmbiguity { witness }));
        }
        let source = analysis.trimmed.clone();
        let round = Round::of(&source)?;
        let mut header = header(source.header());
        header.names = Names::Vectors {
            levels: round.len() + 1,
            states: analysis.state_names(),
        };
        let find_pairs = || Compatibility::of_explicit(&source, resources);
        let pairs = analysis.pairs.map_or_else(find_pairs, Ok)?;
        Ok(Self::assemble(header, Some(source), round, pairs))
    }

    /// Disambiguates any generalised Büchi automaton, lazy or stored, through its [`SplitTree`].
    /// The automaton in between is never built; only the states of it that are met get a number.
    pub fn of_any(automaton: impl Automaton + 'static, resources: &Resources) -> Result<Self> {
        let bounded = SplitTree::new(automaton, resources)?;
        let (header, round) = (header(bounded.header()), Round::of(&bounded)?);
        let pairs = Compatibility::of_lazy(Box::new(bounded), resources)?;
        Ok(Self::assemble(header, None, round, pairs))
    }

    fn assemble(
        header: Header,
        source: Option<Explicit>,
        round: Round,
        mut pairs: Compatibility,
    ) -> Self {
        let levels = u64::from(round.len()) + 1;
        Self {
            header,
            capabilities: pairs.moves().capabilities(),
            source,
            round,
            successors: Successors::new(u32::MAX, pairs.moves().resources()),
            tokens: TokenOracle { pairs, levels },
            known: FxHashMap::default(),
            choices: Vec::new(),
            vector: Vec::new(),
            forced: ForcedMoves::default(),
            found: Found::default(),
        }
    }

    /// The trim generalised Büchi automaton whose states the tokens name, if it is stored.
    pub(crate) fn source(&self) -> Option<&Explicit> {
        self.source.as_ref()
    }

    #[cold]
    fn load(&mut self, token: u64, class: Guard, restart: bool) -> Result<Range<usize>> {
        let levels = self.tokens.levels;
        let row = self
            .tokens
            .pairs
            .moves()
            .row((token / levels) as u32, class)?;
        let start = self.choices.len();
        for &(guard, ref moves) in &row.groups {
            for step in moves {
                let level = match restart {
                    true => 0,
                    false => self.round.advance((token % levels) as u32, step.marks),
                };
                let token = u64::from(step.target) * levels + u64::from(level);
                if self.source.is_some() || self.tokens.compatible(token, token)? {
                    self.choices.push(Choice { token, guard });
                }
            }
        }
        self.known
            .insert((token, class, restart), start..self.choices.len());
        Ok(start..self.choices.len())
    }

    /// Puts the edges of the current vector into `found`.
    fn follow(&mut self, within: Guard, restart: bool) -> Result<()> {
        let moves = self.tokens.pairs.moves();
        moves.tidy();
        let held = 48 * self.known.len() + size_of_val(&self.choices[..]);
        if held > 1 << 18 && held > moves.cache_limit() {
            self.known.clear();
            self.choices.clear();
        }
        let levels = self.tokens.levels;
        let states = self.vector.iter().map(|entry| (entry.0 / levels) as u32);
        let (classes, _) = moves.classes(states, within, MAX_CLASSES)?;
        for &class in classes.iter() {
            self.successors.begin(class);
            for index in 0..self.vector.len() {
                let (token, runs) = self.vector[index];
                let range = match self.known.get(&(token, class, restart)) {
                    Some(range) => range.clone(),
                    None => self.load(token, class, restart)?,
                };
                let choices = &self.choices[range];
                if !self.successors.source(runs, choices, &mut self.tokens)? {
                    break;
                }
            }
            self.collect()?;
        }
        Ok(())
    }

    /// Appends the edges of any vector. Kept apart, so that short ones do not pay for its frame.
    #[inline(never)]
    fn follow_any(&mut self, state: &[u8], within: Guard, out: &mut Edges) -> Result<()> {
        self.vector.clear();
        self.vector.extend(vector::decode(state));
        let last = self.tokens.levels - 1;
        let accepting = self.vector.iter().all(|e| self.tokens.level(e.0) == last);
        if !(self.is_tabled(within) && self.follow_forced(accepting)?) {
            self.follow(within, accepting)?;
        }
        self.emit(marks(accepting), out)
    }

    /// Whether the tables of forced moves apply.
    #[inline]
    fn is_tabled(&self, within: Guard) -> bool {
        within == Guard::TRUE && self.source.is_some()
    }

    /// Moves the terms of the sources given to `successors` into `found`.
    fn collect(&mut self) -> Result<()> {
        let Found { edges, codes, .. } = &mut self.found;
        for term in self.successors.finish(&mut self.tokens)? {
            let start = codes.len();
            vector::encode(term.entries.iter().copied(), codes);
            edges.push((start..codes.len(), term.guard, term.weight.clone()));
        }
        Ok(())
    }

    /// Empties `found` into `out`, with one edge for each target and weight.
    fn emit(&mut self, marks: Marks, out: &mut Edges) -> Result<()> {
        let Found {
            edges,
            codes,
            parts,
        } = &mut self.found;
        let code = |range: &Range<usize>| &codes[range.clone()];
        edges.sort_by(|a, b| code(&a.0).cmp(code(&b.0)));
        for same in edges.chunk_by(|a, b| code(&a.0) == code(&b.0)) {
            if let [(target, guard, weight)] = same {
                out.push(*guard, marks, weight.clone(), code(target));
                continue;
            }
            for (_, guard, weight) in same {
                overlay(
                    &self.header.alphabet,
                    parts,
                    *guard,
                    weight.clone(),
                    |a, b| a + b,
                )?;
            }
            for (guard, weight) in parts.drain(..) {
                out.push(guard, marks, weight, code(&same[0].0));
            }
        }
        edges.clear();
        codes.clear();
        Ok(())
    }
}

#[inline]
fn marks(accepting: bool) -> Marks {
    match accepting {
        true => Marks::only(0),
        false => Marks::NONE,
    }
}

fn header(source: &Header) -> Header {
    let (alphabet, buchi) = (source.alphabet.clone(), Acceptance::Inf(0));
    let mut header = Header::new(alphabet, buchi, Semantics::ImageBinary);
    header.title.clone_from(&source.title);
    header
}

impl Automaton for Disambiguation {
    fn header(&self) -> &Header {
        &self.header
    }

    fn initial(&mut self, out: &mut Edges) -> Result<()> {
        // The initial vectors are the successors of one run that may choose any initial state.
        let choice = |state| Choice {
            token: u64::from(state) * self.tokens.levels,
            guard: Guard::TRUE,
        };
        let states = self.tokens.pairs.moves().initial()?;
        let choices: Vec<_> = states.into_iter().map(choice).collect();
        self.successors.begin(Guard::TRUE);
        self.successors.source(1, &choices, &mut self.tokens)?;
        self.collect()?;
        self.emit(Marks::NONE, out)
    }

    fn edges(&mut self, state: &[u8], within: Guard, out: &mut Edges) -> Result<()> {
        if self.is_tabled(within) && self.follow_short(state, out).is_some() {
            return Ok(());
        }
        self.follow_any(state, within, out)
    }

    fn name(&mut self, state: &[u8], out: &mut Vec<u8>) {
        if self.source.is_some() {
            out.extend_from_slice(state);
        }
    }

    fn capabilities(&self) -> Capabilities {
        self.capabilities
    }

    fn fork(&self) -> Option<Box<dyn Automaton>> {
        let (header, source) = (self.header.clone(), self.source.clone());
        let pairs = self.tokens.pairs.fork()?;
        let copy = Self::assemble(header, source, self.round.clone(), pairs);
        Some(Box::new(copy))
    }
}

impl TokenOracle {
    #[inline]
    fn level(&self, token: u64) -> u64 {
        token - u64::from(self.state(token)) * self.levels
    }

    #[inline]
    fn state(&self, token: u64) -> u32 {
        // Büchi input is the common case, and a shift is far cheaper than a division.
        (if self.levels == 2 {
            token >> 1
        } else {
            token / self.levels
        }) as u32
    }
}

impl Oracle for TokenOracle {
    fn group(&self, token: u64) -> u32 {
        self.pairs.group(self.state(token))
    }

    #[inline]
    fn compatible(&mut self, a: u64, b: u64) -> Result<bool> {
        self.pairs.compatible(self.state(a), self.state(b))
    }

    #[inline]
    fn and(&mut self, a: Guard, b: Guard) -> Result<Guard> {
        self.pairs.moves().alphabet().and(a, b)
    }
}
