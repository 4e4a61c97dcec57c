//! From any Emerson-Lei condition to generalised Büchi acceptance.

use bytemuck::{Pod, Zeroable};
use itertools::Itertools;

use crate::automaton::cycles::{Cycles, Link};
use crate::automaton::{Acceptance, Automaton, Builder, Explicit, Guard, Marks, Names, StateId};
use crate::explore::trim;
use crate::store::Array;
use crate::{Error, Resources, Result, Weight};

/// The result may have this many edges for each edge of the input, and `FREE_EDGES` besides.
const GROWTH: u64 = 256;
const FREE_EDGES: u64 = 1 << 22;

/// An automaton with generalised Büchi acceptance and the same language.
///
/// One that has such acceptance already is returned as it is. Otherwise each strongly connected
/// set of edges in which a run can settle and accept gets a copy, and all copies share their
/// marks. A run enters a copy only by the last edge that is foreign to it, so finite ambiguity is
/// kept, and a deterministic co-Büchi or parity automaton becomes unambiguous. The result is trim.
///
/// A Rabin or parity condition needs at most one copy of the automaton for each pair. Others,
/// such as Streett's, can need exponentially many; past a limit that is an error.
pub fn to_generalised_buchi(automaton: &Explicit, resources: &Resources) -> Result<Explicit> {
    let header = automaton.header();
    if header.acceptance.required_marks().is_some() {
        return Ok(automaton.clone());
    }
    if header.semantics.is_weighted() {
        return Err(Error::Invalid(
            "a weighted automaton needs generalised Büchi acceptance".into(),
        ));
    }
    let (mut links, mut first_edge) = (Array::new(resources), Array::new(resources));
    for state in 0..automaton.states() {
        first_edge.push(links.len() as u64)?;
        for edge in automaton.transitions(StateId(state)) {
            links.push(Link::new(
                links.len() as u64,
                state,
                edge.target.0,
                edge.marks,
            ))?;
        }
    }
    let mut copies = Copies {
        automaton,
        first_edge,
        states: Array::new(resources),
        edges: Array::new(resources),
        sets: 1,
        limit: automaton
            .edge_count()
            .saturating_mul(GROWTH)
            .saturating_add(FREE_EDGES),
    };
    copies.find(Cycles::new(links, &header.acceptance)?)?;
    trim(&copies.build(resources)?, resources)
}

/// The number of the automaton itself among its copies.
const ORIGINAL: u64 = 0;

/// An edge of a copy, with the marks it has there.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct CopiedEdge {
    edge: u64,
    copy: u64,
    marks: u64,
}

struct Copies<'a> {
    automaton: &'a Explicit,
    first_edge: Array<u64>,
    /// Sorted pairs of state and copy. They are numbered after the original states.
    states: Array<[u64; 2]>,
    /// Sorted by edge and copy.
    edges: Array<CopiedEdge>,
    sets: u32,
    limit: u64,
}

impl Copies<'_> {
    fn find(&mut self, mut cycles: Cycles) -> Result<()> {
        let (mut count, mut marked_in_place) = (0, None);
        while let Some(part) = cycles.next()? {
            let Some(clauses) = clauses(&part.condition) else {
                cycles.refine(&part)?;
                continue;
            };
            // One case for each whole component needs no copy.
            let links = cycles.links(&part);
            let in_place = part.whole && marked_in_place.replace(links[0].id) != Some(links[0].id);
            count += 1;
            self.add(links, &clauses, if in_place { ORIGINAL } else { count })?;
        }
        self.states.sort_unstable();
        self.edges
            .sort_unstable_by_key(|member| (member.edge, member.copy));
        Ok(())
    }

    fn add(&mut self, links: &[Link], clauses: &[Marks], copy: u64) -> Result<()> {
        self.sets = self.sets.max(clauses.len() as u32);
        self.check_size(self.edges.len() as u64 + links.len() as u64)?;
        for link in links {
            let missed = (0..)
                .zip(clauses)
                .filter(|(_, clause)| !clause.meets(Marks(link.marks)));
            let marks = missed.fold(!0, |marks, (mark, _)| marks & !Marks::only(mark).0);
            self.edges.push(CopiedEdge {
                edge: link.id,
                copy,
                marks,
            })?;
        }
        let mut states = links
            .iter()
            .map(|link| link.source)
            .dedup()
            .filter(|_| copy != ORIGINAL);
        states.try_for_each(|state| self.states.push([state, copy]))
    }

    fn check_size(&self, edges: u64) -> Result<()> {
        if edges <= self.limit {
            return Ok(());
        }
        let error = Error::too_many("edges for generalised Büchi acceptance", self.limit);
        Err(self.edges.resources().raise(error))
    }

    /// The marks of `edge` in `copy`, if it belongs there.
    fn marks(&self, edge: u64, copy: u64) -> Option<Marks> {
        let index = self
            .edges
            .binary_search_by_key(&(edge, copy), |member| (member.edge, member.copy));
        Some(Marks(
            self.edges[index.ok()?].marks & Marks::first(self.sets).0,
        ))
    }

    /// The copies that hold `state`, each with the number that the state has there.
    fn holding(&self, state: StateId) -> impl Iterator<Item = (u64, StateId)> {
        let first = self.states.partition_point(|pair| pair[0] < state.0);
        let pairs = self.states[first..]
            .iter()
            .take_while(move |pair| pair[0] == state.0);
        pairs
            .map(|pair| pair[1])
            .zip((self.automaton.states() + first as u64..).map(StateId))
    }

    /// Calls `emit` with the edges of `state` in `copy`.
    fn edges_of(&self, state: StateId, copy: u64, mut emit: impl FnMut(Guard, Marks, StateId)) {
        for (id, edge) in
            (self.first_edge[state.0 as usize]..).zip(self.automaton.transitions(state))
        {
            let marks = self.marks(id, copy);
            if copy == ORIGINAL {
                emit(edge.guard, marks.unwrap_or_default(), edge.target);
                for (_, target) in self
                    .holding(edge.target)
                    .filter(|&(copy, _)| self.marks(id, copy).is_none())
                {
                    emit(edge.guard, Marks::NONE, target);
                }
            } else if let Some(marks) = marks {
                let index = self
                    .states
                    .partition_point(|pair| *pair < [edge.target.0, copy]);
                emit(
                    edge.guard,
                    marks,
                    StateId(self.automaton.states() + index as u64),
                );
            }
        }
    }

    fn build(&self, resources: &Resources) -> Result<Explicit> {
        let mut header = self.automaton.header().clone();
        header.acceptance = Acceptance::generalised_buchi(self.sets);
        let primed = header.names == Names::Text;
        let mut builder = Builder::new(header, resources);
        for (state, _) in self.automaton.initial_states() {
            builder.initial(state, Weight::ONE);
            self.holding(state)
                .for_each(|(_, copy)| builder.initial(copy, Weight::ONE));
        }
        let (mut meter, mut total) = (resources.meter("acceptance", "states"), 0);
        let originals = (0..self.automaton.states()).map(|state| [state, ORIGINAL]);
        for [state, copy] in originals.chain(self.states.iter().copied()) {
            meter.tick(1)?;
            self.edges_of(StateId(state), copy, |guard, marks, target| {
                total += 1;
                builder.edge(guard, marks, Weight::ONE, target);
            });
            self.check_size(total)?;
            let mut name = self.automaton.state_name(StateId(state)).to_vec();
            if primed && copy != ORIGINAL && !name.is_empty() {
                name.extend(format!("#{copy}").bytes());
            }
            builder.end_state(&name)?;
        }
        builder.finish()
    }
}

/// The condition as sets of marks, of each of which one must recur, if that takes no `Fin` and
/// few enough sets.
fn clauses(condition: &Acceptance) -> Option<Vec<Marks>> {
    match condition {
        Acceptance::Fin(_) => None,
        Acceptance::Inf(mark) => Some(vec![Marks::only(*mark)]),
        Acceptance::All(parts) => parts.iter().try_fold(Vec::new(), |mut all, part| {
            all.extend(clauses(part)?);
            minimal(all)
        }),
        Acceptance::Any(parts) => parts.iter().try_fold(vec![Marks::NONE], |all, part| {
            let pairs = all.into_iter().cartesian_product(clauses(part)?);
            minimal(pairs.map(|(a, b)| a | b).collect())
        }),
    }
}

/// Drops the clauses that another one implies.
fn minimal(mut clauses: Vec<Marks>) -> Option<Vec<Marks>> {
    clauses.sort_unstable();
    let mut kept: Vec<Marks> = Vec::new();
    for clause in clauses {
        if !kept.iter().any(|&smaller| smaller | clause == clause) {
            kept.push(clause);
        }
        if kept.len() > Marks::LIMIT as usize {
            return None;
        }
    }
    Some(kept)
}
