//! The atoms of a path formula, and what the formula should know of how they relate.
//!
//! The size of an automaton can hinge on `!b`, `b` and `a & !b` not being independent. So where a
//! formula has several temporal operators, an atom's negations move into the formula, and an atom
//! such as `a & !b` is conjoined with those of its operands that are atoms too. The atom itself
//! stays whole, so nothing is evaluated in a state where `&` or `|` would have skipped it.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::expression::{Operator, Shape};
use crate::ltl::{Formula, Infix, Prefix, Symbol};
use crate::property::{Form, Path, Term};

/// The distinct atoms of one formula.
pub(super) struct AtomTable {
    relates: bool,
    conjoins: bool,
    atoms: Vec<Term>,
    names: Vec<String>,
    positions: FxHashMap<Alike, u32>,
}

impl AtomTable {
    /// A reward stops at the first prefix that is good for the formula, and PRISM judges that with
    /// atoms that are independent but for negation. For that use, `conjoins` is false.
    pub(super) fn new(symbols: &[Symbol], conjoins: bool) -> Self {
        let temporal = symbols.iter().filter(|symbol| match symbol {
            Symbol::Prefix(prefix) => *prefix != Prefix::Not,
            Symbol::Infix(infix) => infix.steps().is_some(),
            _ => false,
        });
        Self {
            relates: temporal.count() > 1,
            conjoins,
            atoms: Vec::new(),
            names: Vec::new(),
            positions: FxHashMap::default(),
        }
    }

    /// Returns whether `term` is new. No other formula of the property may use its `number`.
    pub(super) fn add(&mut self, term: &Term, number: u32) -> bool {
        let (atom, _) = self.literal(term);
        let next = self.atoms.len() as u32;
        let is_new = *self.positions.entry(Alike(atom.clone())).or_insert(next) == next;
        if is_new {
            self.atoms.push(atom);
            self.names.push(format!("p{number}"));
        }
        is_new
    }

    /// The path for `symbols`, whose labels are the numbers of terms that were added.
    pub(super) fn into_path<'a>(self, symbols: &[Symbol], term: impl Fn(u32) -> &'a Term) -> Path {
        let mut out = Vec::with_capacity(symbols.len());
        for &symbol in symbols {
            let Symbol::Label(number) = symbol else {
                out.push(symbol);
                continue;
            };
            let (atom, negated) = self.literal(term(number));
            out.push(Symbol::Label(self.positions[&Alike(atom.clone())]));
            let junctions = [(Operator::And, Infix::And), (Operator::Or, Infix::Or)];
            for (operator, infix) in junctions.into_iter().filter(|_| self.conjoins) {
                for operand in self.operands(&atom, operator) {
                    let (operand, negated) = self.literal(&operand);
                    if let Some(&position) = self.positions.get(&Alike(operand)) {
                        out.push(Symbol::Label(position));
                        out.extend(negated.then_some(Symbol::Prefix(Prefix::Not)));
                        out.push(Symbol::Infix(infix));
                    }
                }
            }
            out.extend(negated.then_some(Symbol::Prefix(Prefix::Not)));
        }
        Path {
            formula: Formula::from_postfix(out, self.names),
            atoms: self.atoms,
        }
    }

    /// `term` without its outer negations, and whether their number is odd.
    fn literal(&self, term: &Term) -> (Term, bool) {
        let (mut term, mut negated) = (term.clone(), false);
        while let Some(inner) = self.operands(&term, Operator::Not).pop() {
            (term, negated) = (inner, !negated);
        }
        (term, negated)
    }

    /// The operands of `term`, if its top is this Boolean `operator` and atoms are to be related.
    fn operands(&self, term: &Term, operator: Operator) -> Vec<Term> {
        match &*term.form {
            Form::Apply(top, operands) if self.relates && *top == operator => operands.clone(),
            Form::State(condition) if self.relates => match condition.shape() {
                Shape::Apply(top, operands) if *top == operator => {
                    let forms = operands.iter().cloned().map(Form::State).map(Arc::new);
                    forms
                        .map(|form| Term {
                            form,
                            ..term.clone()
                        })
                        .collect()
                }
                _ => Vec::new(),
            },
            _ => Vec::new(),
        }
    }
}

/// Compares terms by what they say, as far as that is cheap.
struct Alike(Term);

impl Alike {
    fn same(left: &Term, right: &Term) -> bool {
        Arc::ptr_eq(&left.form, &right.form)
            || match (&*left.form, &*right.form) {
                (Form::State(left), Form::State(right)) => left == right,
                (Form::Label(left), Form::Label(right)) => left == right,
                (Form::Apply(first, left), Form::Apply(second, right)) => {
                    (first, left.len()) == (second, right.len())
                        && left.iter().zip(right).all(|(l, r)| Self::same(l, r))
                }
                _ => false,
            }
    }

    fn digest(term: &Term, state: &mut impl Hasher) {
        match &*term.form {
            Form::State(condition) => condition.hash(state),
            Form::Label(name) => name.hash(state),
            Form::Apply(operator, operands) => {
                operator.hash(state);
                operands.iter().for_each(|term| Self::digest(term, state));
            }
            _ => Arc::as_ptr(&term.form).hash(state),
        }
    }
}

impl PartialEq for Alike {
    fn eq(&self, other: &Self) -> bool {
        Self::same(&self.0, &other.0)
    }
}

impl Eq for Alike {}

impl Hash for Alike {
    fn hash<H: Hasher>(&self, state: &mut H) {
        Self::digest(&self.0, state);
    }
}
