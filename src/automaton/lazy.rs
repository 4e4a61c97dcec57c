//! The lazy automaton interface.

use super::{Acceptance, Alphabet, Guard, Marks};
use crate::{Error, Result, Weight};

/// An automaton that computes its edges on demand.
///
/// The trait exists so that constructions compose without storing what lies between them, and so
/// that a product builds only the states that meet the chain. A state is a byte string of the
/// automaton's choosing, the shorter the better; equal states must have equal bytes. The same
/// question must always get the same edges in the same order.
pub trait Automaton: Send {
    /// The alphabet, the acceptance condition and what the weights mean.
    fn header(&self) -> &Header;

    /// Appends the initial states with [`Edges::push_initial`].
    fn initial(&mut self, out: &mut Edges) -> Result<()>;

    /// Appends the edges from `state` whose guards have a letter in `within`, and no others.
    ///
    /// The guards need only be right inside `within`, so an automaton that is asked about a
    /// single letter may label its edges with that letter.
    fn edges(&mut self, state: &[u8], within: Guard, out: &mut Edges) -> Result<()>;

    /// Appends the name of `state`, in the form that [`Header::names`] announces.
    fn name(&mut self, _state: &[u8], _out: &mut Vec<u8>) {}

    /// `Some(n)` if the states are the numbers below `n`, as unsigned LEB128.
    fn state_count(&self) -> Option<u64> {
        None
    }

    /// A copy for another thread that gives the same states the same bytes, if one can be made.
    fn fork(&self) -> Option<Box<dyn Automaton>> {
        None
    }

    /// What the automaton can do besides giving its edges. Wrappers should pass this on.
    ///
    /// An automaton that declares nothing is taken to fork if [`fork`](Self::fork) gives a copy,
    /// and to have fixed states if it forks or has a [`state_count`](Self::state_count).
    fn capabilities(&self) -> Capabilities {
        match (self.fork(), self.state_count()) {
            (Some(_), _) => Capabilities::FORKS,
            (None, Some(_)) => Capabilities::FIXED_STATES,
            (None, None) => Capabilities::NONE,
        }
    }
}

/// What an [`Automaton`] can do besides giving its edges. Each constant includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Capabilities {
    /// A state has the same bytes whatever was asked before, in every run of the program. Then a
    /// checkpoint can hold states. Without this, an exploration saves none, and a product resumes
    /// by asking its questions again.
    pub fixed_states: bool,
    /// [`Automaton::fork`] gives copies, so several threads can explore.
    pub forks: bool,
}

impl Capabilities {
    /// The bytes of a state may depend on the order in which states are met.
    pub const NONE: Self = Self {
        fixed_states: false,
        forks: false,
    };
    /// Has [`fixed_states`](Self::fixed_states).
    pub const FIXED_STATES: Self = Self {
        fixed_states: true,
        forks: false,
    };
    /// Also [`forks`](Self::forks).
    pub const FORKS: Self = Self {
        fixed_states: true,
        forks: true,
    };

    /// What both can do, and so a construction whose states are made of the states of both.
    #[must_use]
    pub fn shared_with(self, other: Self) -> Self {
        Self {
            fixed_states: self.fixed_states && other.fixed_states,
            forks: self.forks && other.forks,
        }
    }
}

impl<A: Automaton + ?Sized> Automaton for Box<A> {
    fn header(&self) -> &Header {
        (**self).header()
    }

    fn initial(&mut self, out: &mut Edges) -> Result<()> {
        (**self).initial(out)
    }

    fn edges(&mut self, state: &[u8], within: Guard, out: &mut Edges) -> Result<()> {
        (**self).edges(state, within, out)
    }

    fn name(&mut self, state: &[u8], out: &mut Vec<u8>) {
        (**self).name(state, out);
    }

    fn state_count(&self) -> Option<u64> {
        (**self).state_count()
    }

    fn fork(&self) -> Option<Box<dyn Automaton>> {
        (**self).fork()
    }

    fn capabilities(&self) -> Capabilities {
        (**self).capabilities()
    }
}

/// What is known of an automaton before any state is visited.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Header {
    /// The letters it reads.
    pub alphabet: Alphabet,
    /// Which runs accept.
    pub acceptance: Acceptance,
    /// How the accepting runs on a word make its value.
    pub semantics: Semantics,
    /// Its title, if it has one.
    pub title: Option<String>,
    /// The form of its states' names.
    pub names: Names,
}

impl Header {
    /// A header with no title and no state names.
    pub fn new(alphabet: Alphabet, acceptance: Acceptance, semantics: Semantics) -> Self {
        Self {
            alphabet,
            acceptance,
            semantics,
            title: None,
            names: Names::None,
        }
    }

    pub(crate) fn require_unweighted(&self) -> Result<()> {
        if self.semantics.is_weighted() {
            return Err(Error::Invalid(
                "the automaton is weighted already; this stage takes an unweighted one".into(),
            ));
        }
        Ok(())
    }
}

/// How the accepting runs on a word make its value.
///
/// All but `Nondeterministic` need generalised Büchi acceptance. `Unambiguous` and `ImageBinary`
/// are promises that nothing checks: results are wrong if they are broken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Semantics {
    /// All weights are 1, and a word is accepted if some run accepts.
    Nondeterministic,
    /// All weights are 1, and no word has two accepting runs.
    Unambiguous,
    /// The weights of the accepting runs on a word add up to 0 or 1, their number is bounded, and
    /// the edges of every loop that can lead to acceptance have weight 1.
    ImageBinary,
    /// Offered as `ImageBinary`, but checked as far as that is feasible before it is relied on.
    Weighted,
}

impl Semantics {
    /// Whether a word's value is a sum of weights, so that dropping the weights changes it.
    pub fn is_weighted(self) -> bool {
        matches!(self, Self::ImageBinary | Self::Weighted)
    }
}

/// The form of state names.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Names {
    /// States have no names.
    None,
    /// UTF-8 text; empty for a state without a name.
    Text,
    /// Vectors of the disambiguation. Token `t` is state `t / levels` of the source automaton,
    /// having met `t % levels` acceptance sets.
    Vectors {
        /// The number of acceptance sets of the source automaton, plus 1.
        levels: u32,
        /// The names of the source automaton's states; numbers stand in for missing ones.
        states: Vec<String>,
    },
}

/// An edge of a lazy automaton.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Edge<'a> {
    /// The letters it reads.
    pub guard: Guard,
    /// Its acceptance marks.
    pub marks: Marks,
    /// Its weight.
    pub weight: &'a Weight,
    /// The state it leads to.
    pub target: &'a [u8],
}

/// A reusable list of edges, so that enumeration allocates nothing per state.
#[derive(Clone, Debug, Default)]
pub struct Edges {
    items: Vec<(Guard, Marks, Weight, usize)>,
    targets: Vec<u8>,
}

impl Edges {
    /// Appends an edge, unless it has no letter or its weight is 0.
    #[inline]
    pub fn push(&mut self, guard: Guard, marks: Marks, weight: Weight, target: &[u8]) {
        self.push_with(guard, marks, weight, |out| out.extend_from_slice(target));
    }

    /// Like [`push`](Self::push), with a target that `write` appends in place.
    #[inline]
    pub(crate) fn push_with(
        &mut self,
        guard: Guard,
        marks: Marks,
        weight: Weight,
        write: impl FnOnce(&mut Vec<u8>),
    ) {
        if guard != Guard::FALSE && !weight.is_zero() {
            write(&mut self.targets);
            self.items.push((guard, marks, weight, self.targets.len()));
        }
    }

    /// Appends an initial state.
    pub fn push_initial(&mut self, weight: Weight, state: &[u8]) {
        self.push(Guard::TRUE, Marks::NONE, weight, state);
    }

    /// The number of edges.
    pub fn len(&self) -> usize {
        self.items.len()
    }

    /// Whether there are no edges.
    pub fn is_empty(&self) -> bool {
        self.items.is_empty()
    }

    /// Removes all edges.
    pub fn clear(&mut self) {
        self.items.clear();
        self.targets.clear();
    }

    /// The edges in the order they were appended.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = Edge<'_>> {
        let mut start = 0;
        self.items.iter().map(move |(guard, marks, weight, end)| {
            let target = &self.targets[std::mem::replace(&mut start, *end)..*end];
            Edge {
                guard: *guard,
                marks: *marks,
                weight,
                target,
            }
        })
    }
}
