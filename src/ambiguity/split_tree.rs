//! Löding and Pirogov's construction of a finitely ambiguous automaton.
//!
//! On a word, the runs of a Büchi automaton form its reduced split tree: the left child of a set of
//! states holds what accepting edges reach, the right child the rest, and only the leftmost copy of
//! each state is kept. The word is accepted when a branch turns left for ever, and no level has more
//! than `n` nodes. A state here is one node together with everything to its left, so there are at
//! most `3^n` states and `n` runs on any word. Splitting by edges, not states, needs no conversion
//! of marks. With `m > 1` acceptance sets, `n` counts each state `m` times.

use crate::automaton::{
    Acceptance, Automaton, Capabilities, Edges, Guard, Header, Marks, Move, Moves, Round,
    Semantics, vector,
};
use crate::{Error, Resources, Result, Weight};

const MAX_CLASSES: usize = 1 << 16;

/// Where a token of the next level lies. The leftmost place wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Place {
    Before,
    LeftChild,
    RightChild,
}

/// Computes the children of split-tree nodes.
///
/// A node is coded as a vector with one token per state: `2 * (state * levels + level)`, plus 1 if
/// the state is in the node itself and not to its left.
pub(crate) struct Splitter {
    round: Round,
    levels: u64,
    reached: Vec<(u64, Place)>,
    moves: Vec<Move>,
    code: Vec<u8>,
}

impl Splitter {
    pub(crate) fn new(round: Round) -> Self {
        Self {
            levels: round.len().max(1).into(),
            round,
            reached: Vec::new(),
            moves: Vec::new(),
            code: Vec::new(),
        }
    }

    /// The root: the node of `states`, which must rise, with nothing to its left.
    pub(crate) fn root(&self, states: &[u32]) -> Vec<u8> {
        let token = |&state: &u32| (2 * u64::from(state) * self.levels + 1, 1);
        let mut code = Vec::new();
        vector::encode(states.iter().map(token), &mut code);
        code
    }

    /// The states of a node and of what lies to its left; `true` for those of the node itself.
    pub(crate) fn members(&self, node: &[u8]) -> impl Iterator<Item = (u32, bool)> + use<> {
        let member = |(token, _)| ((token / 2 / self.levels) as u32, token % 2 == 1);
        vector::decode(node)
            .map(member)
            .collect::<Vec<_>>()
            .into_iter()
    }

    /// Calls `child` with the code and the marks of each child of `node` on one letter, for which
    /// `successors` appends the moves of a state.
    pub(crate) fn split(
        &mut self,
        node: &[u8],
        mut successors: impl FnMut(u32, &mut Vec<Move>) -> Result<()>,
        mut child: impl FnMut(&[u8], Marks),
    ) -> Result<()> {
        self.reached.clear();
        for (token, _) in vector::decode(node) {
            let (state, level) = (token / 2 / self.levels, token / 2 % self.levels);
            self.moves.clear();
            successors(state as u32, &mut self.moves)?;
            for step in &self.moves {
                let level = self.round.advance(level as u32, step.marks);
                let accepting = level == self.round.len();
                let place = match (token % 2, accepting) {
                    (0, _) => Place::Before,
                    (_, true) => Place::LeftChild,
                    (_, false) => Place::RightChild,
                };
                let level = if accepting { 0 } else { level.into() };
                self.reached
                    .push((u64::from(step.target) * self.levels + level, place));
            }
        }
        self.reached.sort_unstable();
        self.reached.dedup_by_key(|&mut (token, _)| token);
        for (focus, marks) in [
            (Place::LeftChild, Marks::only(0)),
            (Place::RightChild, Marks::NONE),
        ] {
            if self.reached.iter().any(|&(_, place)| place == focus) {
                let kept = self.reached.iter().filter(|&&(_, place)| place <= focus);
                let tokens = kept.map(|&(token, place)| (2 * token + u64::from(place == focus), 1));
                self.code.clear();
                vector::encode(tokens, &mut self.code);
                child(&self.code, marks);
            }
        }
        Ok(())
    }
}

/// A Büchi automaton with the language of another and at most `n` runs on any word, where `n` is
/// the other's number of states times its number of acceptance sets. It is not trim.
pub struct SplitTree {
    header: Header,
    moves: Moves,
    splitter: Splitter,
}

impl SplitTree {
    /// Fails unless `automaton` is unweighted and has generalised Büchi acceptance.
    pub fn new(automaton: impl Automaton + 'static, resources: &Resources) -> Result<Self> {
        let source = automaton.header();
        let (alphabet, buchi) = (source.alphabet.clone(), Acceptance::Inf(0));
        let mut header = Header::new(alphabet, buchi, Semantics::Nondeterministic);
        header.title.clone_from(&source.title);
        Ok(Self {
            header,
            splitter: Splitter::new(Round::of(&automaton)?),
            moves: Moves::new(Box::new(automaton), resources),
        })
    }
}

impl Automaton for SplitTree {
    fn header(&self) -> &Header {
        &self.header
    }

    fn initial(&mut self, out: &mut Edges) -> Result<()> {
        let states = self.moves.initial()?;
        if !states.is_empty() {
            out.push_initial(Weight::ONE, &self.splitter.root(&states));
        }
        Ok(())
    }

    fn edges(&mut self, node: &[u8], within: Guard, out: &mut Edges) -> Result<()> {
        self.moves.tidy();
        let states = self.splitter.members(node).map(|(state, _)| state);
        let (classes, complete) = self.moves.classes(states, within, MAX_CLASSES)?;
        if !complete {
            let what = "classes of letters that the edges of one set of states tell apart";
            let error = Error::too_many(what, MAX_CLASSES as u64);
            return Err(self.moves.resources().raise(error));
        }
        let mut found: Vec<(Vec<u8>, Marks, Guard)> = Vec::new();
        for &class in classes.iter() {
            let successors = |state, out: &mut Vec<Move>| {
                let row = self.moves.row(state, class)?;
                out.extend(row.groups.iter().flat_map(|(_, moves)| moves));
                Ok(())
            };
            let child = |code: &[u8], marks| found.push((code.to_vec(), marks, class));
            self.splitter.split(node, successors, child)?;
        }
        found.sort_by(|a, b| (&a.0, a.1).cmp(&(&b.0, b.1)));
        for same in found.chunk_by(|a, b| (&a.0, a.1) == (&b.0, b.1)) {
            let mut classes = same.iter().map(|&(_, _, class)| class);
            let guard = classes.try_fold(Guard::FALSE, |a, b| self.header.alphabet.or(a, b))?;
            out.push(guard, same[0].1, Weight::ONE, &same[0].0);
        }
        Ok(())
    }

    fn capabilities(&self) -> Capabilities {
        self.moves.capabilities()
    }

    fn fork(&self) -> Option<Box<dyn Automaton>> {
        Some(Box::new(Self {
            header: self.header.clone(),
            moves: self.moves.fork()?,
            splitter: Splitter::new(self.splitter.round.clone()),
        }))
    }
}
