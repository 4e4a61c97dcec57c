//! The runs of an automaton on a lasso word.
//!
//! They are the paths of a finite graph whose nodes pair a position of the word with a state.
//! Only the nodes that the word reaches are built.

use bytemuck::{Pod, Zeroable};
use num_bigint::BigUint;
use rustc_hash::FxHashMap;

use super::Lasso;
use crate::automaton::cycles::{Cycles, Link};
use crate::automaton::{Acceptance, Alphabet, Automaton, Edges, Guard, Marks};
use crate::graph::{Components, components};
use crate::number::varint;
use crate::store::{Array, Interner};
use crate::{Error, Resources, Result, Weight};

/// How many accepting runs a word has. Parallel edges make different runs.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Runs {
    /// This many.
    Finite(BigUint),
    /// Infinitely many.
    Infinite,
}

/// The value that `automaton` gives to `word`.
///
/// Without weights it is 1 if some run accepts and 0 if none does, under any acceptance
/// condition. With weights it is the sum over the accepting runs of the product of their weights;
/// that fails if there are infinitely many such runs or if one loops through a weight other
/// than 1. It also fails if the value may turn on a proposition that the word leaves open.
pub fn lasso_weight(
    automaton: &mut dyn Automaton,
    word: &Lasso,
    resources: &Resources,
) -> Result<Weight> {
    let graph = RunGraph::new(automaton, word, resources)?;
    let analysis = graph.analyse(true)?;
    if !automaton.header().semantics.is_weighted() {
        if analysis.is_useful(ROOT)
            && graph.open.is_some()
            && !graph.analyse(false)?.is_useful(ROOT)
        {
            analysis.check_settled()?;
        }
        return Ok(i64::from(analysis.is_useful(ROOT)).into());
    }
    analysis.check_settled()?;
    analysis.sum(true)?.ok_or_else(|| {
        Error::Invalid(
            "the word has infinitely many accepting runs, so its weight is no finite sum".into(),
        )
    })
}

/// Counts the accepting runs of `automaton` on `word`, whatever their weights.
///
/// Fails if the count may turn on a proposition that the word leaves open.
pub fn accepting_runs(
    automaton: &mut dyn Automaton,
    word: &Lasso,
    resources: &Resources,
) -> Result<Runs> {
    let graph = RunGraph::new(automaton, word, resources)?;
    let analysis = graph.analyse(true)?;
    analysis.check_settled()?;
    let count = analysis
        .sum(false)?
        .map(|count| count.to_rational().to_integer().into_parts().1);
    Ok(count.map_or(Runs::Infinite, Runs::Finite))
}

/// The node whose steps lead to the initial states.
const ROOT: u32 = 0;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct RunStep {
    marks: u64,
    source: u32,
    target: u32,
    weight: u32,
    /// 0, or the position from 1 of a letter that neither implies nor excludes the edge's guard.
    open: u32,
}

struct RunGraph {
    acceptance: Acceptance,
    /// Where the steps of each node begin, and where the last ones end.
    starts: Array<u64>,
    steps: Array<RunStep>,
    weights: Vec<Weight>,
    /// A proposition that each position leaves open, once some step is open.
    open: Option<Vec<String>>,
}

impl RunGraph {
    fn new(automaton: &mut dyn Automaton, word: &Lasso, resources: &Resources) -> Result<Self> {
        let alphabet = automaton.header().alphabet.clone();
        let letters = word.guards(&alphabet, resources)?;
        let mut graph = Self {
            acceptance: automaton.header().acceptance.clone(),
            starts: Array::new(resources),
            steps: Array::new(resources),
            weights: Vec::new(),
            open: None,
        };
        let (mut nodes, mut weight_ids) = (Interner::new(resources), FxHashMap::default());
        let (mut edges, mut key) = (Edges::default(), Vec::new());
        let mut meter = resources.meter("runs", "edges");
        let mut source = nodes.intern(&[])?;
        while (source as usize) < nodes.len() {
            edges.clear();
            let mut state = nodes.get(source);
            let position = varint::take(&mut state).map(|position| position as usize);
            let letter = position.map_or(Guard::TRUE, |position| letters[position]);
            match position {
                None => automaton.initial(&mut edges)?,
                Some(_) => automaton.edges(state, letter, &mut edges)?,
            }
            meter.tick(edges.len() + 1)?;
            graph.starts.push(graph.steps.len() as u64)?;
            for edge in edges.iter() {
                key.clear();
                varint::push(
                    &mut key,
                    position.map_or(0, |position| word.after(position)) as u64,
                );
                key.extend_from_slice(edge.target);
                let weight = *weight_ids.entry(edge.weight.clone()).or_insert_with(|| {
                    graph.weights.push(edge.weight.clone());
                    graph.weights.len() as u32 - 1
                });
                let settled = alphabet.and(edge.guard, letter)? == letter;
                let open = position
                    .filter(|_| !settled)
                    .map_or(0, |position| position as u32 + 1);
                let (marks, target) = (edge.marks.0, nodes.intern(&key)?);
                graph.steps.push(RunStep {
                    marks,
                    source,
                    target,
                    weight,
                    open,
                })?;
            }
            source += 1;
        }
        graph.starts.push(graph.steps.len() as u64)?;
        if graph.steps.iter().any(|step| step.open > 0) {
            let names = letters.iter().map(|&letter| left_open(&alphabet, letter));
            graph.open = Some(names.collect::<Result<_>>()?);
        }
        Ok(graph)
    }

    fn steps_of(&self, node: u32) -> &[RunStep] {
        &self.steps[self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize]
    }

    /// Finds the nodes from which a run can accept, with or without the open steps.
    fn analyse(&self, with_open: bool) -> Result<RunAnalysis<'_>> {
        let resources = self.steps.resources();
        let counts = |step: &&RunStep| with_open || step.open == 0;
        let nodes = self.starts.len() as u32 - 1;
        let found = components(nodes.into(), resources, |node, out| {
            out.extend(
                self.steps_of(node as u32)
                    .iter()
                    .filter(counts)
                    .map(|step| u64::from(step.target)),
            );
            Ok(())
        })?;
        let mut useful = Array::zeroed(resources, found.count() as usize)?;
        let mut links = Array::new(resources);
        for (step, id) in self.steps.iter().filter(counts).zip(0..) {
            links.push(Link::new(
                id,
                step.source.into(),
                step.target.into(),
                Marks(step.marks),
            ))?;
        }
        let mut cycles = Cycles::new(links, &self.acceptance)?;
        while let Some(part) = cycles.next()? {
            let flag = &mut useful[found.of(cycles.links(&part)[0].source) as usize];
            *flag |= u8::from(part.condition.accepts(part.marks));
            if *flag == 0 {
                cycles.refine(&part)?;
            }
        }
        let mut order = Array::new(resources);
        (0..nodes).try_for_each(|node| order.push(node))?;
        order.sort_unstable_by_key(|&node| found.of(node.into()));
        for step in order
            .iter()
            .flat_map(|&node| self.steps_of(node))
            .filter(counts)
        {
            useful[found.of(step.source.into()) as usize] |=
                useful[found.of(step.target.into()) as usize];
        }
        Ok(RunAnalysis {
            graph: self,
            found,
            useful,
            order,
        })
    }
}

/// The propositions that have both values in `letter`, for a message.
fn left_open(alphabet: &Alphabet, letter: Guard) -> Result<String> {
    let mut names = Vec::new();
    for (index, name) in alphabet.propositions().iter().enumerate() {
        let with = alphabet.and(letter, alphabet.proposition(index)?)?;
        if with != Guard::FALSE && with != letter {
            names.push(format!("{name:?}"));
        }
        if names.len() > 8 {
            names[8] = "…".into();
            break;
        }
    }
    Ok(names.join(", "))
}

struct RunAnalysis<'a> {
    graph: &'a RunGraph,
    found: Components,
    /// For each component, whether a run from it can accept.
    useful: Array<u8>,
    /// The nodes by component, successors first.
    order: Array<u32>,
}

impl RunAnalysis<'_> {
    fn component(&self, node: u32) -> usize {
        self.found.of(node.into()) as usize
    }

    fn is_useful(&self, node: u32) -> bool {
        self.useful[self.component(node)] != 0
    }

    /// Fails if an accepting run takes an edge that the word does not settle.
    fn check_settled(&self) -> Result<()> {
        let step = self
            .graph
            .steps
            .iter()
            .find(|step| step.open > 0 && self.is_useful(step.target));
        match step.zip(self.graph.open.as_ref()) {
            None => Ok(()),
            Some((step, names)) => Err(Error::Invalid(format!(
                "the answer may depend on what position {} of the word leaves open: {}",
                step.open,
                names[step.open as usize - 1]
            ))),
        }
    }

    /// Adds up the accepting runs, or returns `None` if there are infinitely many. There are
    /// finitely many just if every useful component with a loop is one cycle with no useful exit.
    fn sum(&self, weighted: bool) -> Result<Option<Weight>> {
        // Values are interned, so that a component costs four bytes.
        let (mut values, mut ids) = (
            vec![Weight::ZERO],
            FxHashMap::from_iter([(Weight::ZERO, 0)]),
        );
        let mut value_of = Array::<u32>::zeroed(self.order.resources(), self.useful.len())?;
        for &node in self.order.iter().filter(|&&node| self.is_useful(node)) {
            let steps = self
                .graph
                .steps_of(node)
                .iter()
                .filter(|step| self.is_useful(step.target));
            let weight = |step: &RunStep| {
                if weighted {
                    &self.graph.weights[step.weight as usize]
                } else {
                    &Weight::ONE
                }
            };
            let value = match steps
                .clone()
                .find(|step| self.component(step.target) == self.component(node))
            {
                Some(_) if steps.clone().count() > 1 => return Ok(None),
                Some(step) if !weight(step).is_one() => {
                    return Err(Error::Invalid(format!(
                        "an accepting run loops through an edge of weight {}; loops must have weight 1",
                        weight(step)
                    )));
                }
                Some(_) => Weight::ONE,
                None => steps.fold(Weight::ZERO, |sum, step| {
                    &sum + &(weight(step) * &values[value_of[self.component(step.target)] as usize])
                }),
            };
            value_of[self.component(node)] = *ids.entry(value).or_insert_with_key(|value| {
                values.push(value.clone());
                values.len() as u32 - 1
            });
        }
        Ok(Some(
            values.swap_remove(value_of[self.component(ROOT)] as usize),
        ))
    }
}
