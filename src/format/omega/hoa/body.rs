//! The states and edges between `--BODY--` and `--END--`.

use bytemuck::{Pod, Zeroable};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::super::draft::{DraftEdge, DraftEdges, assemble};
use super::header::Preamble;
use super::lexer::{Lexer, Parsed, Token};
use crate::automaton::{Builder, Explicit, Guard, Header, Marks, Names, Semantics, StateId};
use crate::store::{Array, Meter};
use crate::{Resources, Result, Weight};

/// How many more states may lack a `State:` line than have one.
const MAX_UNLISTED: usize = 1 << 16;

type LabelKind = (Guard, Marks, Weight);

/// A `State:` line, with the ranges of its edges and its name.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Listed {
    state: usize,
    offset: usize,
    edges: [usize; 2],
    name: [usize; 2],
}

struct Body<'a> {
    preamble: Preamble<'a>,
    complements: Marks,
    listed: Array<Listed>,
    edges: DraftEdges,
    names: Array<u8>,
    kinds: Vec<LabelKind>,
    kind_ids: FxHashMap<LabelKind, u32>,
    /// One more than the highest state mentioned.
    mentioned: u32,
    meter: Meter,
}

/// Reads up to `--END--` and leaves the lexer on it, for what follows is another automaton's.
pub(super) fn read<'a>(
    lexer: &mut Lexer<'a>,
    preamble: Preamble<'a>,
    resources: &Resources,
) -> Parsed<Explicit> {
    let mut body = Body {
        mentioned: preamble
            .initial
            .iter()
            .map(|(state, _)| state + 1)
            .max()
            .unwrap_or(0),
        complements: preamble.condition.complements(),
        preamble,
        listed: Array::sequential(resources),
        edges: Array::sequential(resources),
        names: Array::sequential(resources),
        kinds: Vec::new(),
        kind_ids: FxHashMap::default(),
        meter: resources.meter("reading", "states and edges"),
    };
    while lexer.token == Token::Header("State") {
        body.read_state(lexer)?;
    }
    if lexer.token != Token::End {
        return Err(lexer.expected("`State:` or `--END--`"));
    }
    let states = body.count_states(lexer, resources)?;
    Ok(body.finish(states, resources)?)
}

impl<'a> Body<'a> {
    fn read_number(&mut self, lexer: &mut Lexer<'a>) -> Parsed<u32> {
        let state = lexer.index("state", self.preamble.states.unwrap_or(u32::MAX), "States")?;
        self.mentioned = self.mentioned.max(state + 1);
        self.meter.tick(1)?;
        Ok(state)
    }

    fn read_state(&mut self, lexer: &mut Lexer<'a>) -> Parsed<()> {
        let (offset, first_edge, name_start) = (lexer.start(), self.edges.len(), self.names.len());
        lexer.advance()?;
        let label = self.preamble.labels.read(lexer)?;
        let state = self.read_number(lexer)?;
        if let Some(name) = lexer.string()? {
            self.names.extend_from_slice(name.as_bytes())?;
        }
        let sets = self.preamble.condition.read_sets(lexer)?;
        let implicit = self.read_edges(lexer, state, label, sets)?;
        let needed = self.preamble.labels.implicit_count();
        if implicit > 0 && Some(implicit) != needed && lexer.token != Token::EndOfText {
            let cause = format!(
                "state {state} has {implicit} edges without labels, but implicit labels need one for each letter"
            );
            return Err(lexer.fail_at(offset, cause));
        }
        Ok(self.listed.push(Listed {
            state: state as usize,
            offset,
            edges: [first_edge, self.edges.len()],
            name: [name_start, self.names.len()],
        })?)
    }

    /// Returns the number of edges whose labels were implicit.
    fn read_edges(
        &mut self,
        lexer: &mut Lexer<'a>,
        source: u32,
        label: Option<Guard>,
        sets: Marks,
    ) -> Parsed<u64> {
        let (mut explicit, mut implicit) = (false, 0);
        while matches!(lexer.token, Token::Number(_) | Token::Symbol(b'[')) {
            let start = lexer.start();
            let guard =
                match (label, self.preamble.labels.read(lexer)?) {
                    (Some(_), Some(_)) => {
                        return Err(lexer
                            .fail_at(start, "a state with a label cannot have edges with labels"));
                    }
                    (Some(guard), None) => guard,
                    (None, Some(guard)) if implicit == 0 => {
                        explicit = true;
                        guard
                    }
                    (None, None) if !explicit => {
                        implicit += 1;
                        self.preamble.labels.implicit(implicit - 1)?
                    }
                    _ => {
                        return Err(lexer
                            .fail_at(start, "a state cannot mix edges with and without labels"));
                    }
                };
            let target = self.read_number(lexer)?;
            let weight = lexer.weight_of_target(self.preamble.weighted)?;
            let listed = sets | self.preamble.condition.read_sets(lexer)?;
            let kind = self.kind((guard, Marks(listed.0 ^ self.complements.0), weight));
            self.edges.push(DraftEdge {
                source,
                kind,
                target,
            })?;
        }
        Ok(implicit)
    }

    fn kind(&mut self, kind: LabelKind) -> u32 {
        *self.kind_ids.entry(kind).or_insert_with_key(|kind| {
            self.kinds.push(kind.clone());
            self.kinds.len() as u32 - 1
        })
    }

    /// Sorts the `State:` lines and checks them against the number of states.
    fn count_states(&mut self, lexer: &Lexer<'a>, resources: &Resources) -> Parsed<u32> {
        self.listed
            .sort_unstable_by_key(|line| (line.state, line.offset));
        if let Some((_, again)) = self
            .listed
            .iter()
            .tuple_windows()
            .find(|(a, b)| a.state == b.state)
        {
            return Err(lexer.fail_at(
                again.offset,
                format!("state {} is listed twice", again.state),
            ));
        }
        let (states, listed) = (
            self.preamble.states.unwrap_or(self.mentioned),
            self.listed.len(),
        );
        let unlisted = states as usize - listed;
        let facts = || format!("the automaton has {states} states but lists only {listed}");
        if unlisted > listed + MAX_UNLISTED {
            return Err(lexer.fail(format!(
                "{}; unlisted states may outnumber listed ones by a limit of {MAX_UNLISTED}",
                facts()
            )));
        }
        if unlisted > 0 {
            resources.warn(&format!(
                "{}: {}; the others have no edges",
                lexer.file,
                facts()
            ));
        }
        Ok(states)
    }

    fn finish(self, states: u32, resources: &Resources) -> Result<Explicit> {
        let Preamble {
            weighted,
            title,
            initial,
            condition,
            labels,
            ..
        } = self.preamble;
        let semantics = if weighted {
            Semantics::Weighted
        } else {
            Semantics::Nondeterministic
        };
        let mut header = Header::new(labels.alphabet, condition.acceptance, semantics);
        header.title = title;
        header.names = if self.names.is_empty() {
            Names::None
        } else {
            Names::Text
        };
        let mut builder = Builder::new(header, resources);
        for (state, weight) in initial {
            builder.initial(StateId(state.into()), weight);
        }
        let edges = self
            .listed
            .iter()
            .flat_map(|line| &self.edges[line.edges[0]..line.edges[1]]);
        let mut lines = self.listed.iter().peekable();
        let name = |state| {
            let line = lines.next_if(|line| line.state == state as usize);
            line.map_or(&[][..], |line| &self.names[line.name[0]..line.name[1]])
        };
        let describe = |edge: &DraftEdge| self.kinds[edge.kind as usize].clone();
        assemble(builder, states, edges, describe, name, resources)
    }
}
