//! What a piece of code stands for once its names are resolved.

use std::sync::Arc;

use crate::expression::{Expr, Scalar, Type};
use crate::language::definitions::Sort;
use crate::language::source::{Offset, SourceText};
use crate::property::{Form, Reduction, Term};
use crate::{Error, Result};

/// The most operators from the top of a property to one of its expressions or labels.
const MAX_NESTING: u32 = 100;
/// The most operators in a property, where a named one counts each time it is used.
const MAX_OPERATORS: u32 = 1 << 20;

#[derive(Clone)]
pub(in crate::language) enum Denotation {
    State(Expr),
    /// Something that only the chain can tell.
    Term(Term, Bulk),
    /// A path formula with a temporal operator: a position among the binder's path nodes.
    Path(usize),
    /// One element or more, all of the same [`Sort`] but for integers among real numbers.
    Array(Arc<[Denotation]>),
}

/// How deep and how large a [`Term`] is as a tree.
#[derive(Clone, Copy, Default)]
pub(in crate::language) struct Bulk {
    depth: u32,
    size: u32,
}

impl Bulk {
    /// Counts in a term that is directly below.
    pub(super) fn include(&mut self, part: Self) {
        let (depth, size) = (part.depth + 1, part.size + 1);
        self.merge(Self { depth, size });
    }

    /// Counts in all the terms that `other` has counted.
    pub(super) fn merge(&mut self, other: Self) {
        self.depth = self.depth.max(other.depth);
        self.size = self.size.saturating_add(other.size);
    }

    pub(super) fn size(self) -> usize {
        self.size as usize
    }
}

impl Denotation {
    pub(in crate::language) fn dimensions(&self) -> usize {
        match self {
            Self::Array(elements) => 1 + elements[0].dimensions(),
            _ => 0,
        }
    }

    /// The same shape of arrays, with `change` applied to each expression in it.
    pub(in crate::language) fn map(
        &self,
        change: &mut impl FnMut(&Expr) -> Result<Expr>,
    ) -> Result<Self> {
        Ok(match self {
            Self::State(expression) => Self::State(change(expression)?),
            Self::Array(elements) => {
                let changed = elements.iter().map(|element| element.map(change));
                Self::Array(changed.collect::<Result<_>>()?)
            }
            other => other.clone(),
        })
    }
}

/// A place in a text.
#[derive(Clone, Copy)]
pub(in crate::language) struct Site<'a> {
    pub(in crate::language) source: &'a SourceText,
    pub(in crate::language) at: Offset,
}

/// A meaning, and where its text starts.
#[derive(Clone)]
pub(in crate::language) struct Placed {
    pub(in crate::language) meaning: Denotation,
    pub(in crate::language) at: Offset,
}

impl Site<'_> {
    pub(in crate::language) fn error(self, cause: impl std::fmt::Display) -> Error {
        self.source.error(self.at, cause)
    }

    pub(in crate::language) fn operand(self, meaning: Denotation) -> Placed {
        let at = self.at;
        Placed { meaning, at }
    }

    /// The error that `operand` is not what was `expected`.
    pub(super) fn mismatch(self, expected: impl std::fmt::Display, operand: &Placed) -> Error {
        let found = match &operand.meaning {
            Denotation::State(expression) => expression.ty().to_string(),
            Denotation::Term(term, _) => term.ty.to_string(),
            Denotation::Path(_) => "a path formula".into(),
            Denotation::Array(_) => "an array".into(),
        };
        let cause = format!("expected {expected}, but this is {found}");
        self.source.error(operand.at, cause)
    }

    /// The expression that `operand` is, if a place of type `ty` accepts it.
    pub(in crate::language) fn expression(self, operand: &Placed, ty: Type) -> Result<Expr> {
        match &operand.meaning {
            Denotation::State(expression) if ty.accepts(expression.ty()) => Ok(expression.clone()),
            Denotation::Term(..) => Err(self.not_constant(operand.at)),
            _ if ty == Type::Real => Err(self.mismatch("a number", operand)),
            _ => Err(self.mismatch(ty, operand)),
        }
    }

    pub(in crate::language) fn not_constant(self, at: Offset) -> Error {
        let cause = "expected a constant, but this depends on the state";
        self.source.error(at, cause)
    }

    /// The value of `operand`, which must not depend on the state.
    pub(in crate::language) fn constant(self, operand: &Placed, ty: Type) -> Result<Scalar> {
        let expression = self.expression(operand, ty)?;
        if !expression.variables().is_empty() {
            return Err(self.not_constant(operand.at));
        }
        let value = expression.evaluate(&[], &mut false);
        value.map_err(|fault| self.source.error(operand.at, fault))
    }

    /// `operand` as a value of a declared sort. `leaves` counts the work.
    pub(in crate::language) fn converted(
        self,
        operand: &Placed,
        sort: Sort,
        leaves: &mut dyn FnMut() -> Result<()>,
    ) -> Result<Denotation> {
        match (operand.meaning.dimensions(), sort.dimensions) {
            (found, wanted) if found == wanted => {}
            (_, 0) => return Err(self.mismatch(sort.base, operand)),
            (_, 1) => return Err(self.mismatch("an array of single values", operand)),
            (_, n) => return Err(self.mismatch(format!("an array of {n} dimensions"), operand)),
        }
        if let Denotation::Term(term, _) = &operand.meaning
            && !sort.base.accepts(term.ty)
        {
            return Err(self.mismatch(sort.base, operand));
        }
        operand.meaning.map(&mut |leaf| {
            leaves()?;
            let (meaning, at) = (Denotation::State(leaf.clone()), operand.at);
            let leaf = self.expression(&Placed { meaning, at }, sort.base)?;
            leaf.widened(sort.base).map_err(|cause| self.error(cause))
        })
    }

    /// `operand` as a part of a larger term, whose `bulk` it adds to.
    pub(super) fn part(self, operand: &Placed, bulk: &mut Bulk) -> Result<Term> {
        let (term, own) = self.whole(operand)?;
        if let Form::Filter {
            reduction: Reduction::Range,
            ..
        } = *term.form
        {
            let cause = "a range is two values, so it can only be a whole property";
            return Err(self.source.error(operand.at, cause));
        }
        bulk.include(own);
        Ok(term)
    }

    /// As [`part`](Self::part), for a Boolean.
    pub(super) fn condition(self, operand: &Placed, bulk: &mut Bulk) -> Result<Term> {
        let term = Some(self.part(operand, bulk)?).filter(|term| term.ty == Type::Bool);
        term.ok_or_else(|| self.mismatch(Type::Bool, operand))
    }

    pub(in crate::language) fn whole(self, operand: &Placed) -> Result<(Term, Bulk)> {
        match &operand.meaning {
            Denotation::State(expression) => {
                let term = Term {
                    place: self.source.place(operand.at),
                    ty: expression.ty(),
                    form: Arc::new(Form::State(expression.clone())),
                };
                Ok((term, Bulk::default()))
            }
            Denotation::Term(term, bulk) => Ok((term.clone(), *bulk)),
            _ => Err(self.mismatch("a Boolean or a number", operand)),
        }
    }

    pub(super) fn term(self, form: Form, ty: Type, bulk: Bulk) -> Result<Denotation> {
        if bulk.depth > MAX_NESTING {
            return Err(self.error(format!(
                "written out, this property is nested more than {MAX_NESTING} deep, which is the \
                 limit"
            )));
        }
        if bulk.size > MAX_OPERATORS {
            return Err(self.error(format!(
                "written out, this property has more than {MAX_OPERATORS} parts, which is the limit"
            )));
        }
        let (place, form) = (self.source.place(self.at), Arc::new(form));
        Ok(Denotation::Term(Term { place, ty, form }, bulk))
    }
}
