//! Shared binary decision diagrams over variables that are added as the work goes on.
//!
//! The library behind guards has at most 65,536 variables, fixed in advance, and shares no nodes
//! between diagrams. Step bounds need a variable for each step that is reached, and states need
//! equal functions to have equal numbers. No operation recurses.

use bytemuck::{Pod, Zeroable};
use rustc_hash::{FxHashMap, FxHashSet};

use super::catalogue::{Catalogue, is_outgrown};
use crate::store::Array;
use crate::{Error, Resources, Result};

const MAX_NODES: usize = 1 << 24;

/// A Boolean function. Its children have lower numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct Function(u32);

impl Function {
    pub(super) const FALSE: Self = Self(0);
    pub(super) const TRUE: Self = Self(1);

    pub(super) fn constant(value: bool) -> Self {
        Self(value.into())
    }

    pub(super) fn is_constant(self) -> bool {
        self <= Self::TRUE
    }
}

/// Variables are numbered in the order they were added.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct Variable(pub(super) u32);

/// The place of a variable in the order; lower ones are tested first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Level {
    group: u32,
    rank: [u32; 2],
    /// 1 if it is chained, and else 0.
    chained: u32,
}

impl Level {
    const CONSTANT: Self = Self::new(u32::MAX, [0; 2], false);

    /// A `chained` variable implies the later chained ones of its group. Functions that differ
    /// only where that is violated are made equal.
    pub(super) const fn new(group: u32, rank: [u32; 2], chained: bool) -> Self {
        let chained = chained as u32;
        Self {
            group,
            rank,
            chained,
        }
    }

    fn implies(self, later: Self) -> bool {
        self.chained & later.chained == 1 && self.group == later.group
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Node {
    pub(super) variable: Variable,
    pub(super) low: Function,
    pub(super) high: Function,
}

enum DiagramTask {
    Solve([Function; 3]),
    Join([Function; 3], Variable),
}

/// The store of diagrams.
pub(super) struct Diagrams {
    levels: Array<Level>,
    /// Function `n` is node `n - 2`.
    nodes: Catalogue<Node>,
    remembered: FxHashMap<[Function; 3], Function>,
    tasks: Vec<DiagramTask>,
    results: Vec<Function>,
}

impl Diagrams {
    pub(super) fn new(resources: &Resources) -> Self {
        Self {
            levels: Array::new(resources),
            nodes: Catalogue::new(resources),
            remembered: FxHashMap::default(),
            tasks: Vec::new(),
            results: Vec::new(),
        }
    }

    pub(super) fn resources(&self) -> &Resources {
        self.levels.resources()
    }

    /// Adds a variable at a level that no other has.
    pub(super) fn add_variable(&mut self, level: Level) -> Result<Variable> {
        self.levels.push(level)?;
        Ok(Variable(self.levels.len() as u32 - 1))
    }

    /// The root of `f`, unless it is constant.
    pub(super) fn root(&self, f: Function) -> Option<Node> {
        f.0.checked_sub(2).map(|index| self.nodes.get(index))
    }

    pub(super) fn level(&self, f: Function) -> Level {
        let level = |node: Node| self.levels[node.variable.0 as usize];
        self.root(f).map_or(Level::CONSTANT, level)
    }

    /// The variable that is tested first in any of `functions`.
    pub(super) fn top(&self, functions: &[Function]) -> Option<Variable> {
        let first = functions.iter().min_by_key(|&&f| self.level(f))?;
        Some(self.root(*first)?.variable)
    }

    /// `f` with a value for `variable`, which is at its root or above.
    pub(super) fn branch(&self, f: Function, variable: Variable, value: bool) -> Function {
        match self.root(f) {
            Some(node) if node.variable == variable && value => node.high,
            Some(node) if node.variable == variable => node.low,
            _ => f,
        }
    }

    pub(super) fn literal(&mut self, variable: Variable, value: bool) -> Result<Function> {
        let [low, high] = [!value, value].map(Function::constant);
        self.join(variable, low, high)
    }

    /// The function with this root; `variable` is above those of the children.
    pub(super) fn join(
        &mut self,
        variable: Variable,
        low: Function,
        mut high: Function,
    ) -> Result<Function> {
        let level = self.levels[variable.0 as usize];
        let implied = |f| self.root(f).filter(|_| level.implies(self.level(f)));
        high = implied(high).map_or(high, |node| node.high);
        if high == implied(low).map_or(low, |node| node.high) {
            return Ok(low);
        }
        if self.nodes.len() >= MAX_NODES {
            return Err(self.too_large());
        }
        let node = Node {
            variable,
            low,
            high,
        };
        Ok(Function(self.nodes.number(node)? + 2))
    }

    pub(super) fn not(&mut self, f: Function) -> Result<Function> {
        self.choose(f, Function::FALSE, Function::TRUE)
    }

    pub(super) fn and(&mut self, f: Function, g: Function) -> Result<Function> {
        self.choose(f.min(g), f.max(g), Function::FALSE)
    }

    pub(super) fn or(&mut self, f: Function, g: Function) -> Result<Function> {
        self.choose(f.min(g), Function::TRUE, f.max(g))
    }

    pub(super) fn implies(&mut self, f: Function, g: Function) -> Result<bool> {
        Ok(self.choose(f, g, Function::TRUE)? == Function::TRUE)
    }

    /// If `test` then `yes`, else `no`.
    pub(super) fn choose(
        &mut self,
        test: Function,
        yes: Function,
        no: Function,
    ) -> Result<Function> {
        if is_outgrown(self.remembered.len(), self.resources()) {
            self.remembered = FxHashMap::default();
        }
        self.tasks.clear();
        self.results.clear();
        self.tasks.push(DiagramTask::Solve([test, yes, no]));
        while let Some(task) = self.tasks.pop() {
            match task {
                DiagramTask::Solve(key) => self.solve(key),
                DiagramTask::Join(key, variable) => {
                    let at = self.results.len() - 2;
                    let result = self.join(variable, self.results[at], self.results[at + 1])?;
                    self.results.truncate(at);
                    self.results.push(result);
                    self.remembered.insert(key, result);
                    if self.remembered.len() > MAX_NODES {
                        return Err(self.too_large());
                    }
                }
            }
        }
        Ok(self.results[0])
    }

    /// Pushes the result for `key`, or the tasks that will.
    fn solve(&mut self, key: [Function; 3]) {
        let known = match key {
            [Function::TRUE, f, _] | [Function::FALSE, _, f] => Some(f),
            [f, Function::TRUE, Function::FALSE] => Some(f),
            [_, yes, no] if yes == no => Some(yes),
            _ => self.remembered.get(&key).copied(),
        };
        if let Some(result) = known {
            self.results.push(result);
        } else if let Some(top) = self.top(&key) {
            let [high, low] = [true, false].map(|value| key.map(|f| self.branch(f, top, value)));
            let tasks = [
                DiagramTask::Join(key, top),
                DiagramTask::Solve(high),
                DiagramTask::Solve(low),
            ];
            self.tasks.extend(tasks);
        }
    }

    /// The nodes of `f`, children first.
    pub(super) fn nodes(&self, f: Function) -> Vec<(Function, Node)> {
        let (mut found, mut seen, mut stack) = (Vec::new(), FxHashSet::default(), vec![f]);
        while let Some(f) = stack.pop() {
            if let Some(node) = self.root(f).filter(|_| seen.insert(f)) {
                found.push((f, node));
                stack.extend([node.low, node.high]);
            }
        }
        found.sort_unstable_by_key(|&(f, _)| f);
        found
    }

    /// The variables that `f` depends on, sorted by their numbers.
    pub(super) fn support(&self, f: Function) -> Vec<Variable> {
        let mut variables: Vec<_> = self.nodes(f).iter().map(|(_, n)| n.variable).collect();
        variables.sort_unstable();
        variables.dedup();
        variables
    }

    /// Replaces each node of `f` with what `replace` makes of it, given its new children.
    pub(super) fn rebuild(
        &mut self,
        f: Function,
        mut replace: impl FnMut(&mut Self, Node) -> Result<Function>,
    ) -> Result<Function> {
        let nodes = self.nodes(f);
        let mut new = Vec::with_capacity(nodes.len());
        for &(_, mut node) in &nodes {
            for child in [&mut node.low, &mut node.high] {
                if let Ok(index) = nodes.binary_search_by_key(child, |&(f, _)| f) {
                    *child = new[index];
                }
            }
            new.push(replace(self, node)?);
        }
        Ok(new.pop().unwrap_or(f))
    }

    /// `f` with the variables fixed that `value` knows.
    pub(super) fn restrict(
        &mut self,
        f: Function,
        value: impl Fn(Variable) -> Option<bool>,
    ) -> Result<Function> {
        self.rebuild(f, |this, node| match value(node.variable) {
            Some(true) => Ok(node.high),
            Some(false) => Ok(node.low),
            None => this.join(node.variable, node.low, node.high),
        })
    }

    pub(super) fn evaluate(&self, mut f: Function, value: impl Fn(Variable) -> bool) -> bool {
        while let Some(node) = self.root(f) {
            f = if value(node.variable) {
                node.high
            } else {
                node.low
            };
        }
        f == Function::TRUE
    }

    fn too_large(&self) -> Error {
        let what = "decision nodes in the states of a formula";
        (self.resources()).raise(Error::too_many(what, MAX_NODES as u64))
    }
}
