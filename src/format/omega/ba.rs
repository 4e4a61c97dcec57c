//! Büchi automata in RABIT's BA format.

use itertools::Itertools;

use super::draft::{DraftEdge, DraftEdges, assemble};
use crate::automaton::{
    Acceptance, Alphabet, Builder, Explicit, Header, Marks, Names, Semantics, StateId,
};
use crate::format::ba::{BaItem, items};
use crate::input::Text;
use crate::store::{Array, Interner};
use crate::{Error, Resources, Result, Weight};

struct BaReader {
    states: Interner,
    letters: Interner,
    edges: DraftEdges,
    /// The states that stand alone on a line, but for the initial one.
    accepting: Array<u32>,
}

pub(super) fn read(text: &Text, resources: &Resources) -> Result<Explicit> {
    let mut reader = BaReader {
        states: Interner::new(resources),
        letters: Interner::new(resources),
        edges: Array::sequential(resources),
        accepting: Array::sequential(resources),
    };
    let mut meter = resources.meter("reading", "lines");
    for item in items(text) {
        meter.tick(1)?;
        reader.add(item?.1)?;
    }
    reader.finish(&text.name, resources)
}

impl BaReader {
    fn add(&mut self, item: BaItem<'_>) -> Result<()> {
        match item {
            BaItem::Initial(name) => self.states.intern(name.as_bytes()).map(drop),
            BaItem::Accepting(name) => self.accepting.push(self.states.intern(name.as_bytes())?),
            BaItem::Transition([letter, source, target]) => self.edges.push(DraftEdge {
                source: self.states.intern(source.as_bytes())?,
                kind: self.letters.intern(letter.as_bytes())?,
                target: self.states.intern(target.as_bytes())?,
            }),
        }
    }

    fn finish(mut self, file: &str, resources: &Resources) -> Result<Explicit> {
        let letters = 0..self.letters.len() as u32;
        let names = letters
            .clone()
            .map(|id| String::from_utf8_lossy(self.letters.get(id)));
        let alphabet =
            Alphabet::exclusive(names).map_err(|e| Error::in_file(file, e.to_string()))?;
        let guards = letters.map(|id| alphabet.proposition(id as usize));
        let guards: Vec<_> = guards.try_collect()?;

        let mut header = Header::new(alphabet, Acceptance::Inf(0), Semantics::Nondeterministic);
        header.names = Names::Text;
        let mut builder = Builder::new(header, resources);
        builder.initial(StateId(0), Weight::ONE);
        self.edges.sort_unstable();
        self.accepting.sort_unstable();
        let describe = |edge: &DraftEdge| {
            let accepts =
                self.accepting.is_empty() || self.accepting.binary_search(&edge.source).is_ok();
            (
                guards[edge.kind as usize],
                Marks::first(accepts.into()),
                Weight::ONE,
            )
        };
        let (states, edges) = (self.states.len() as u32, self.edges.iter().dedup());
        assemble(
            builder,
            states,
            edges,
            describe,
            |id| self.states.get(id),
            resources,
        )
    }
}
