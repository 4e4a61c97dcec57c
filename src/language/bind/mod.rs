//! Gives code its meaning: resolves names, checks types and expands definitions.
//!
//! The binder is a stack machine. A definition is entered as a frame of its own and its meaning is
//! remembered, so neither nesting nor long chains of definitions use the thread's stack. Its work
//! is limited by an allowance, which is what stops exponential expansion.

mod atoms;
mod names;
mod operators;
mod path;
mod query;
mod value;

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Bindings;
use super::code::{Instruction, Name, Postfix};
use super::definitions::{Definition, DefinitionKind, Definitions, Identifier};
use super::source::Offset;
use crate::expression::{Expr, Scalar, Type};
use crate::{Error, Result};
pub(super) use names::{Locals, Renaming, Surroundings};
pub(super) use path::Toll;
pub(super) use query::Unusable;
pub(super) use value::{Denotation, Placed, Site};

/// The operators and operands that a model or a property may expand to, beyond its own length.
const ALLOWANCE: u64 = 1 << 23;
/// The most elements of an array.
const MAX_ELEMENTS: i64 = 1 << 16;

/// What is known about a definition.
#[derive(Clone)]
enum Expansion {
    /// With whether an irrational number was rounded for it.
    Known(Denotation, bool),
    /// It is being expanded.
    Busy,
    /// It needs these constants, which have no value.
    Open(Vec<String>),
}

/// Code that is being run.
struct Activation {
    code: Postfix,
    next: usize,
    /// Whether it sees the binder's locals.
    local: bool,
    arguments: Vec<(Name, Denotation)>,
    purpose: Purpose,
    /// Where the caller asked for it.
    at: Offset,
    /// The binder's flag when it began.
    inexact: bool,
}

enum Purpose {
    Result,
    Definition(Arc<Definition>),
    /// The last argument is the position, and the earlier elements are on the stack.
    Element {
        position: usize,
        length: usize,
    },
}

pub(super) struct Binder {
    /// The model's, and then the property file's.
    definitions: Vec<Arc<Definitions>>,
    given: Bindings,
    pub(super) variables: FxHashMap<Name, Denotation>,
    pub(super) surroundings: Surroundings,
    pub(super) locals: Locals,
    memos: FxHashMap<Identifier, Expansion>,
    /// The open constants whose values were looked at.
    pub(super) consulted: FxHashSet<String>,
    /// Whether an irrational number was rounded since this was last cleared.
    pub(super) inexact: bool,
    allowance: u64,
    paths: path::PathNodes,
}

impl Binder {
    pub(super) fn new(definitions: Vec<Arc<Definitions>>, given: &Bindings) -> Self {
        Self {
            definitions,
            given: given.clone(),
            variables: FxHashMap::default(),
            surroundings: Surroundings::default(),
            locals: Locals::default(),
            memos: FxHashMap::default(),
            consulted: FxHashSet::default(),
            inexact: false,
            allowance: ALLOWANCE,
            paths: path::PathNodes::default(),
        }
    }

    /// Starts the allowance anew, for a text of this `length`.
    pub(super) fn allow(&mut self, length: usize) {
        self.allowance = ALLOWANCE + 2 * length as u64;
    }

    pub(super) fn spend(&mut self, work: usize, site: Site<'_>) -> Result<()> {
        self.allowance = self.allowance.checked_sub(work as u64).ok_or_else(|| {
            site.error(format!(
                "written out, the text grows by more than {ALLOWANCE} operators and operands, \
                 which is the limit"
            ))
        })?;
        Ok(())
    }

    /// An expression of a model, whose size as a tree is taken from the allowance.
    pub(super) fn expression(&mut self, code: &Postfix, ty: Type) -> Result<Expr> {
        let expression = code.site().expression(&self.run(code)?, ty)?;
        self.spend(expression.size() as usize, code.site())?;
        Ok(expression)
    }

    /// The value of a constant integer or Boolean, as a state would hold it.
    pub(super) fn stored(&mut self, code: &Postfix, ty: Type) -> Result<i64> {
        let value = code.site().constant(&self.run(code)?, ty)?;
        Ok(value.to_stored().unwrap_or(0))
    }

    /// Reports faults in the definitions that nothing has used. They may lack constants.
    pub(super) fn check_unused(&mut self, definitions: &Definitions) -> Result<()> {
        for definition in definitions.iter() {
            let name = definition.mention.name.clone();
            let instruction = match definition.role {
                DefinitionKind::Constant(..) | DefinitionKind::Formula => Instruction::Name(name),
                DefinitionKind::Label => Instruction::Quoted(name),
                DefinitionKind::Function(..) | DefinitionKind::Property => continue,
            };
            let code = Postfix::single(&definition.source, definition.mention.at, instruction);
            match self.run(&code) {
                Ok(_) | Err(Error::MissingConstants { .. } | Error::Unsupported { .. }) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    pub(super) fn run(&mut self, code: &Postfix) -> Result<Placed> {
        let mut frames = vec![self.activation(code.clone(), true, Purpose::Result, code.at)];
        let outcome = self.run_frames(&mut frames);
        self.paths.clear();
        for frame in frames {
            self.inexact |= frame.inexact;
            if let Purpose::Definition(definition) = &frame.purpose {
                let memos = self.memos_mut(frame.local);
                match &outcome {
                    Err(Error::MissingConstants { names }) => {
                        memos.insert(definition.identifier(), Expansion::Open(names.clone()))
                    }
                    _ => memos.remove(&definition.identifier()),
                };
            }
        }
        outcome
    }

    fn activation(
        &mut self,
        code: Postfix,
        local: bool,
        purpose: Purpose,
        at: Offset,
    ) -> Activation {
        Activation {
            code,
            next: 0,
            local,
            arguments: Vec::new(),
            purpose,
            at,
            inexact: std::mem::take(&mut self.inexact),
        }
    }

    /// Each frame leaves one operand on the stack. A frame that fails stays in `frames`.
    fn run_frames(&mut self, frames: &mut Vec<Activation>) -> Result<Placed> {
        let mut stack: Vec<Placed> = Vec::new();
        while let Some(frame) = frames.last_mut() {
            if let Some(callee) = self.advance(frame, &mut stack)? {
                frames.push(callee);
            } else if self.leave(frame, &mut stack)? {
                self.inexact |= frame.inexact;
                frames.pop();
            }
        }
        Ok(stack.swap_remove(0))
    }

    /// Runs `frame` to its end, or to the first instruction that needs another frame.
    fn advance(
        &mut self,
        frame: &mut Activation,
        stack: &mut Vec<Placed>,
    ) -> Result<Option<Activation>> {
        let code = frame.code.clone();
        while let Some((instruction, at)) = code.instructions.get(frame.next) {
            frame.next += 1;
            let (source, at) = (&*code.source, *at);
            let site = Site { source, at };
            self.spend(1, site)?;
            let operands = stack.split_off(stack.len() - instruction.arity());
            let at = operands.first().map_or(at, |first| first.at.min(at));
            let found = match instruction {
                Instruction::Merged => continue,
                Instruction::Swap => {
                    let top = stack.len() - 1;
                    stack.swap(top - 1, top);
                    continue;
                }
                Instruction::Name(name) => self.name(name, frame, site)?,
                Instruction::Quoted(name) => self.label(name, site)?,
                Instruction::Call(name, _) => self.call(name, operands, frame.local, site)?,
                Instruction::Generate(name, element) => {
                    self.generate(name, element, &operands[0], frame, site)?
                }
                other => Resolved::Known(self.operate(other, operands, site)?),
            };
            match found {
                Resolved::Deferred(callee) => return Ok(Some(callee)),
                Resolved::Known(meaning) => {
                    self.inexact |= matches!(&meaning, Denotation::State(e) if e.is_inexact());
                    stack.push(Placed { meaning, at });
                }
            }
        }
        Ok(None)
    }

    fn generate(
        &mut self,
        name: &Name,
        element: &Postfix,
        length: &Placed,
        frame: &Activation,
        site: Site<'_>,
    ) -> Result<Resolved> {
        let Scalar::Int(length @ 1..=MAX_ELEMENTS) = site.constant(length, Type::Int)? else {
            let cause = format!("an array must have from 1 to {MAX_ELEMENTS} elements");
            return Err(site.error(cause));
        };
        let (position, length) = (0, length as usize);
        let purpose = Purpose::Element { position, length };
        self.spend(frame.arguments.len(), site)?;
        let mut callee = self.activation(element.clone(), frame.local, purpose, site.at);
        callee.arguments.clone_from(&frame.arguments);
        (callee.arguments).push((name.clone(), Denotation::State(Expr::integer(0))));
        Ok(Resolved::Deferred(callee))
    }

    /// Deals with the result of `frame`. Returns `false` if the frame is to run again.
    fn leave(&mut self, frame: &mut Activation, stack: &mut Vec<Placed>) -> Result<bool> {
        let site = frame.code.site();
        let top = stack.len() - 1;
        let meaning = match &mut frame.purpose {
            Purpose::Result => return Ok(true),
            Purpose::Definition(definition) => {
                let meaning = self.conform(definition, &stack[top], site)?;
                stack.pop();
                let (inexact, identifier) = (self.inexact, definition.identifier());
                let memos = self.memos_mut(frame.local);
                match definition.role {
                    DefinitionKind::Function(..) => memos.remove(&identifier),
                    _ => memos.insert(identifier, Expansion::Known(meaning.clone(), inexact)),
                };
                meaning
            }
            Purpose::Element { position, length } if *position + 1 < *length => {
                *position += 1;
                frame.next = 0;
                if let Some((_, argument)) = frame.arguments.last_mut() {
                    *argument = Denotation::State(Expr::integer(*position as i64));
                }
                return Ok(false);
            }
            Purpose::Element { length, .. } => {
                operators::array(stack.split_off(stack.len() - *length), site)?
            }
        };
        let at = frame.at;
        stack.push(Placed { meaning, at });
        Ok(true)
    }

    /// Checks the `body` of a definition against what was declared.
    fn conform(&mut self, of: &Definition, body: &Placed, site: Site<'_>) -> Result<Denotation> {
        let sort = match &of.role {
            DefinitionKind::Formula | DefinitionKind::Property => return Ok(body.meaning.clone()),
            DefinitionKind::Label => Type::Bool.into(),
            DefinitionKind::Function(_, sort) | DefinitionKind::Constant(sort) => *sort,
        };
        let meaning = site.converted(body, sort, &mut || self.spend(1, site))?;
        match (&of.role, &meaning) {
            (DefinitionKind::Constant(_), Denotation::Term(..)) => Err(site.not_constant(body.at)),
            (DefinitionKind::Constant(_), _) => meaning.map(&mut |leaf| {
                self.spend(leaf.size() as usize, site)?;
                if !leaf.variables().is_empty() {
                    return Err(site.not_constant(body.at));
                }
                let value = leaf.evaluate(&[], &mut false);
                value
                    .map(|_| leaf.clone())
                    .map_err(|fault| site.error(fault))
            }),
            _ => Ok(meaning),
        }
    }
}

/// What an instruction gives.
enum Resolved {
    Known(Denotation),
    /// The result of this frame.
    Deferred(Activation),
}

impl Postfix {
    pub(super) fn site(&self) -> Site<'_> {
        let (source, at) = (&*self.source, self.at);
        Site { source, at }
    }
}
