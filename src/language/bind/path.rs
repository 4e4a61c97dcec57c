//! Path formulas: LTL over the largest parts that speak of one state.

use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};

use super::atoms::AtomTable;
use super::operators::is_path;
use super::value::Bulk;
use super::{Binder, Denotation, Placed, Site};
use crate::Result;
use crate::expression::{Expr, Operator, Type};
use crate::language::code::{Endpoint, StepBounds, Temporal};
use crate::ltl::{Infix, Prefix, Steps, Symbol};
use crate::property::{Form, Path, Term};

/// The most steps that a reward bound may count.
const MAX_TOLLS: u32 = 10_000;

/// A reward that every step out of the states where it is `due` earns, and no other step.
#[derive(Clone)]
pub(in crate::language) struct Toll {
    pub(in crate::language) due: Expr,
    /// It is positive.
    pub(in crate::language) price: BigRational,
}

/// The path formulas of one property. A node comes after its operands.
#[derive(Default)]
pub(super) struct PathNodes {
    nodes: Vec<(Symbol, [usize; 2])>,
    /// What the nodes' labels stand for.
    atoms: Vec<(Term, Bulk)>,
}

impl PathNodes {
    pub(super) fn clear(&mut self) {
        self.nodes.clear();
        self.atoms.clear();
    }

    fn push(&mut self, symbol: Symbol, operands: [usize; 2]) -> usize {
        self.nodes.push((symbol, operands));
        self.nodes.len() - 1
    }

    fn prefix(&mut self, operator: Prefix, operand: usize) -> usize {
        self.push(Symbol::Prefix(operator), [operand; 2])
    }

    fn infix(&mut self, left: usize, operator: Infix, right: usize) -> usize {
        self.push(Symbol::Infix(operator), [left, right])
    }

    fn of(&mut self, operand: &Placed, site: Site<'_>) -> Result<usize> {
        let mut bulk = Bulk::default();
        let symbol = match &operand.meaning {
            Denotation::Path(node) => return Ok(*node),
            Denotation::State(value) if value.ty() == Type::Bool && value.size() == 1 => value
                .as_constant()
                .map(|value| Symbol::Constant(value.is_true())),
            _ => None,
        };
        let symbol = match symbol {
            Some(constant) => constant,
            None => {
                self.atoms.push((site.condition(operand, &mut bulk)?, bulk));
                Symbol::Label(self.atoms.len() as u32 - 1)
            }
        };
        Ok(self.push(symbol, [0; 2]))
    }
}

impl Binder {
    /// A Boolean operator of which at least one operand is a path formula.
    pub(super) fn connect(
        &mut self,
        operator: Operator,
        mut operands: Vec<Placed>,
        site: Site<'_>,
    ) -> Result<Denotation> {
        let infix = match operator {
            Operator::Not => {
                let operand = self.paths.of(&operands[0], site)?;
                return Ok(Denotation::Path(self.paths.prefix(Prefix::Not, operand)));
            }
            Operator::And => Infix::And,
            Operator::Or => Infix::Or,
            Operator::Implies => Infix::Implies,
            Operator::Equal => Infix::Iff,
            Operator::NotEqual => Infix::Xor,
            _ => return Err(site.error("only Boolean and temporal operators take path formulas")),
        };
        if operands.iter().filter(|operand| !is_path(operand)).count() > 1 {
            let states;
            (operands, states) = operands.into_iter().partition(is_path);
            operands.insert(0, site.operand(self.apply(operator, states, site)?));
        }
        let mut left = self.paths.of(&operands[0], site)?;
        for operand in &operands[1..] {
            let right = self.paths.of(operand, site)?;
            left = self.paths.infix(left, infix, right);
        }
        Ok(Denotation::Path(left))
    }

    pub(super) fn temporal(
        &mut self,
        operator: Temporal,
        window: StepBounds,
        operands: &[Placed],
        site: Site<'_>,
    ) -> Result<Denotation> {
        use Temporal::*;
        let (paths, last) = (&mut self.paths, operands.len() - 1);
        let binary = matches!(operator, Until | WeakUntil | Release);
        let steps = steps(window, &operands[usize::from(binary)..last], site)?;
        let right = paths.of(&operands[last], site)?;
        let left = match binary {
            true => paths.of(&operands[0], site)?,
            false => right,
        };
        Ok(Denotation::Path(match operator {
            Next => paths.prefix(Prefix::Next(1), right),
            Eventually => paths.prefix(Prefix::Eventually(steps), right),
            Always => paths.prefix(Prefix::Always(steps), right),
            Until => paths.infix(left, Infix::Until(steps), right),
            Release => paths.infix(left, Infix::Release(steps), right),
            WeakUntil if steps.first == 0 => paths.infix(left, Infix::WeakUntil(steps), right),
            // PRISM defines `a W b` as `!((a & !b) U (!a & !b))`, bounds included.
            WeakUntil => {
                let released = paths.infix(left, Infix::Implies, right);
                let held = paths.infix(left, Infix::Or, right);
                paths.infix(released, Infix::Release(steps), held)
            }
        }))
    }

    /// `a U b` with at most `k` tolls on the way is `(a & !due) U (b | a & due & X f)`, where `f`
    /// is the same with `k - 1`.
    pub(super) fn budgeted(
        &mut self,
        position: usize,
        end: Endpoint,
        operands: &[Placed],
        site: Site<'_>,
    ) -> Result<Denotation> {
        let unsupported = |feature: String| site.source.unsupported(site.at, feature);
        let Some(Toll { due, price }) = self.surroundings.tolls.get(&position).cloned() else {
            return Err(unsupported(
                "a reward bound that does not count visits to locations".into(),
            ));
        };
        let share = site.constant(&operands[1], Type::Real)?.to_rational() / price;
        let tolls = match end {
            Endpoint::Included => share.floor().to_integer(),
            Endpoint::Excluded => share.ceil().to_integer() - 1,
        };
        if tolls.is_negative() {
            return Err(site.error("no reward lies within this bound"));
        }
        let tolls = tolls.to_u32().filter(|&tolls| tolls <= MAX_TOLLS);
        let tolls = tolls.ok_or_else(|| {
            unsupported(format!("a reward bound of more than {MAX_TOLLS} visits"))
        })?;
        self.spend(8 * tolls as usize, site)?;
        let (paths, state) = (&mut self.paths, |value| {
            site.operand(Denotation::State(value))
        });
        let left = match operands {
            [_, _, left, _] => paths.of(left, site)?,
            _ => paths.of(&state(Expr::boolean(true)), site)?,
        };
        let goal = paths.of(&operands[operands.len() - 1], site)?;
        let due = paths.of(&state(due), site)?;
        let not_due = paths.prefix(Prefix::Not, due);
        let (free, paid) = (
            paths.infix(left, Infix::And, not_due),
            paths.infix(left, Infix::And, due),
        );
        let mut formula = paths.infix(free, Infix::Until(Steps::ALL), goal);
        for _ in 0..tolls {
            let next = paths.prefix(Prefix::Next(1), formula);
            let onward = paths.infix(paid, Infix::And, next);
            let release = paths.infix(goal, Infix::Or, onward);
            formula = paths.infix(free, Infix::Until(Steps::ALL), release);
        }
        Ok(Denotation::Path(formula))
    }

    /// `operand` as a formula in which equal atoms are one label. They add to `bulk`.
    pub(super) fn path(&mut self, of: &Placed, bulk: &mut Bulk, site: Site<'_>) -> Result<Path> {
        self.formula(of, true, bulk, site)
    }

    /// As [`path`](Self::path). See [`AtomTable::new`] for `conjoins`.
    pub(super) fn formula(
        &mut self,
        of: &Placed,
        conjoins: bool,
        bulk: &mut Bulk,
        site: Site<'_>,
    ) -> Result<Path> {
        let mut pending = vec![self.paths.of(of, site)?];
        let mut symbols = Vec::new();
        // An operator, then its right operand, then its left: postfix order, backwards.
        while let Some(node) = pending.pop() {
            self.spend(1, site)?;
            let (symbol, operands) = self.paths.nodes[node];
            symbols.push(symbol);
            match symbol {
                Symbol::Prefix(_) => pending.push(operands[0]),
                Symbol::Infix(_) => pending.extend(operands),
                _ => {}
            }
        }
        symbols.reverse();
        let mut atoms = AtomTable::new(&symbols, conjoins);
        for symbol in &symbols {
            if let Symbol::Label(index) = *symbol {
                let (term, own) = self.paths.atoms[index as usize].clone();
                let weight = match &*term.form {
                    Form::State(condition) => condition.size() as usize,
                    _ => own.size(),
                };
                self.spend(weight, site)?;
                if atoms.add(&term, index) {
                    bulk.merge(own);
                }
            }
        }
        Ok(atoms.into_path(&symbols, |index| &self.paths.atoms[index as usize].0))
    }
}

/// The value of a step bound.
pub(super) fn step_count(bound: &Placed, site: Site<'_>) -> Result<u32> {
    let value = site.constant(bound, Type::Real)?.to_rational();
    let limit = Steps::LIMIT;
    let steps = value.to_integer().to_u32().filter(|&steps| steps <= limit);
    steps
        .filter(|_| value.is_integer() && !value.is_negative())
        .ok_or_else(|| {
            let cause =
                format!("expected a whole number of steps up to {limit}, but this is {value}");
            site.source.error(bound.at, cause)
        })
}

fn steps(window: StepBounds, bounds: &[Placed], site: Site<'_>) -> Result<Steps> {
    let (lower, upper) = match window {
        StepBounds::Between(lower, upper) => (lower, upper),
        StepBounds::Exactly => (Some(Endpoint::Included), Some(Endpoint::Included)),
    };
    let inward = |end| u32::from(end == Endpoint::Excluded);
    let first = match lower {
        Some(end) => step_count(&bounds[0], site)? + inward(end),
        None => 0,
    };
    let last = match upper {
        Some(end) => step_count(&bounds[bounds.len() - 1], site)?.checked_sub(inward(end)),
        None => Some(Steps::ENDLESS),
    };
    let last = last.filter(|&last| first <= last.min(Steps::LIMIT));
    let last = last.ok_or_else(|| site.error("no step lies within these bounds"))?;
    Ok(Steps::new(first, last))
}
