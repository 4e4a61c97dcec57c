//! A Büchi automaton given by a rule for its numbered states.

use std::io::{self, Write};
use std::sync::Arc;

use itertools::Itertools;

use super::require_name;
use crate::automaton::{
    Acceptance, Alphabet, Automaton, Builder, Capabilities, Edges, Explicit, Guard, Header, Marks,
    Semantics, StateId,
};
use crate::number::varint;
use crate::{Error, Resources, Result, Weight};

/// A conjunction of propositions, by index, each with its value.
pub(super) type Cube = Vec<(u32, bool)>;

/// The two letters of one proposition: letter 0 is false and letter 1 is true.
pub(super) fn two_letters() -> Vec<Cube> {
    vec![vec![(0, false)], vec![(0, true)]]
}

/// What a family says about one of its members.
pub(super) trait Rule: Send + Sync {
    fn states(&self) -> u64;

    fn initial(&self) -> Box<dyn Iterator<Item = u64> + '_>;

    fn accepts(&self, state: u64) -> bool;

    /// Appends the edges from `state`, each as the index of a cube and a target.
    fn edges(&self, state: u64, out: &mut Vec<(usize, u64)>);
}

/// A state-based Büchi automaton whose edges are computed on demand. Clones share the rule.
#[derive(Clone)]
pub struct Buchi {
    header: Header,
    cubes: Vec<Cube>,
    guards: Vec<Guard>,
    rule: Arc<dyn Rule>,
    row: Vec<(usize, u64)>,
}

impl Buchi {
    pub(super) fn new(
        propositions: &[impl AsRef<str>],
        cubes: Vec<Cube>,
        rule: impl Rule + 'static,
    ) -> Result<Self> {
        let names = propositions.iter().map(AsRef::as_ref);
        names.clone().try_for_each(require_name)?;
        let alphabet = Alphabet::new(names)?;
        let guards = cubes.iter().map(|cube| alphabet.cube(cube)).try_collect()?;
        Ok(Self {
            header: Header::new(alphabet, Acceptance::Inf(0), Semantics::Nondeterministic),
            cubes,
            guards,
            rule: Arc::new(rule),
            row: Vec::new(),
        })
    }

    /// Stores all states, reachable or not, under their numbers.
    pub fn store(&self, resources: &Resources) -> Result<Explicit> {
        let mut builder = Builder::new(self.header.clone(), resources);
        let (mut row, mut meter) = (Vec::new(), resources.meter("generate", "states"));
        for state in self.rule.initial() {
            builder.initial(StateId(state), Weight::ONE);
        }
        for state in 0..self.rule.states() {
            self.rule.edges(state, &mut row);
            let marks = self.marks(state);
            for (cube, target) in row.drain(..) {
                builder.edge(self.guards[cube], marks, Weight::ONE, StateId(target));
            }
            builder.end_state(&[])?;
            meter.tick(1)?;
        }
        builder.finish()
    }

    /// Writes HOA in constant memory, where [`write_hoa`](crate::format::omega::write_hoa) would
    /// need the automaton stored.
    pub fn write(&self, out: &mut dyn Write, resources: &Resources) -> Result<()> {
        let mut out = io::BufWriter::new(out);
        self.write_header(&mut out).map_err(Error::output)?;
        let literal =
            |&(index, holds): &(u32, bool)| format!("{}{index}", if holds { "" } else { "!" });
        let label = |cube: &Cube| match cube.is_empty() {
            true => "t".to_owned(),
            false => cube.iter().map(literal).join("&"),
        };
        let labels: Vec<String> = self.cubes.iter().map(label).collect();
        let (mut row, mut meter) = (Vec::new(), resources.meter("generate", "states"));
        for state in 0..self.rule.states() {
            let marks = if self.rule.accepts(state) { " {0}" } else { "" };
            writeln!(out, "State: {state}{marks}").map_err(Error::output)?;
            self.rule.edges(state, &mut row);
            for (cube, target) in row.drain(..) {
                writeln!(out, "[{}] {target}", labels[cube]).map_err(Error::output)?;
            }
            meter.tick(1)?;
        }
        let ended = writeln!(out, "--END--").and_then(|()| out.flush());
        ended.map_err(Error::output)
    }

    fn write_header(&self, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "HOA: v1\nStates: {}", self.rule.states())?;
        for state in self.rule.initial() {
            writeln!(out, "Start: {state}")?;
        }
        let names = self.header.alphabet.propositions();
        writeln!(out, "AP: {} \"{}\"", names.len(), names.join("\" \""))?;
        writeln!(out, "acc-name: Buchi\nAcceptance: 1 Inf(0)\n--BODY--")
    }

    fn marks(&self, state: u64) -> Marks {
        Marks::first(self.rule.accepts(state).into())
    }
}

impl Automaton for Buchi {
    fn header(&self) -> &Header {
        &self.header
    }

    fn initial(&mut self, out: &mut Edges) -> Result<()> {
        for state in self.rule.initial() {
            let write = |bytes: &mut _| varint::push(bytes, state);
            out.push_with(Guard::TRUE, Marks::NONE, Weight::ONE, write);
        }
        Ok(())
    }

    fn edges(&mut self, mut state: &[u8], within: Guard, out: &mut Edges) -> Result<()> {
        let state = varint::take(&mut state).filter(|&state| state < self.rule.states());
        let state =
            state.ok_or_else(|| Error::Invalid("the automaton has no such state".into()))?;
        let marks = self.marks(state);
        self.rule.edges(state, &mut self.row);
        for (cube, target) in self.row.drain(..) {
            if self.header.alphabet.meet(self.guards[cube], within)? {
                let write = |bytes: &mut _| varint::push(bytes, target);
                out.push_with(self.guards[cube], marks, Weight::ONE, write);
            }
        }
        Ok(())
    }

    fn state_count(&self) -> Option<u64> {
        Some(self.rule.states())
    }

    fn capabilities(&self) -> Capabilities {
        Capabilities::FORKS
    }

    fn fork(&self) -> Option<Box<dyn Automaton>> {
        Some(Box::new(self.clone()))
    }
}
