//! Finds the states after which a trace can no longer change whether it satisfies a formula.
//!
//! Take a trace up to such a state, and any way to go on from it. A subformula is *settled* at a
//! position if its truth there is the same for every way. The state is a cut-off if the whole
//! formula is settled at every position up to it, whatever the earlier states were.

use std::convert::Infallible;

use super::logic::Meaning;
use super::needs::is_total;
use super::{Form, Path, Term};
use crate::expression::{Expr, Operator};
use crate::ltl::Steps;

/// A set of valuations of up to six conditions, as a truth table.
type Cases = u64;

/// The cases in which each of the six conditions holds.
const CONDITIONS: [Cases; 6] = [
    0xaaaa_aaaa_aaaa_aaaa,
    0xcccc_cccc_cccc_cccc,
    0xf0f0_f0f0_f0f0_f0f0,
    0xff00_ff00_ff00_ff00,
    0xffff_0000_ffff_0000,
    0xffff_ffff_0000_0000,
];

/// Operators within an atom are followed this deep.
const DEPTH: u32 = 6;

/// For which cases of the last state a subformula is surely true, surely false, or settled.
#[derive(Clone, Copy, Default)]
struct Sure {
    holds: Cases,
    fails: Cases,
    settled: Cases,
}

impl Sure {
    const TRUE: Self = Self::new(!0, 0, 0);

    const fn new(holds: Cases, fails: Cases, settled: Cases) -> Self {
        Self {
            holds,
            fails,
            settled: settled | holds | fails,
        }
    }

    fn not(self) -> Self {
        Self::new(self.fails, self.holds, self.settled)
    }

    fn and(self, other: Self) -> Self {
        let settled = self.settled & other.settled;
        Self::new(self.holds & other.holds, self.fails | other.fails, settled)
    }
}

#[derive(Clone, Copy, Default)]
struct Cutoff {
    /// At the last position.
    now: Sure,
    /// At all earlier ones.
    before: Sure,
}

impl Cutoff {
    const TRUE: Self = Self {
        now: Sure::TRUE,
        before: Sure::TRUE,
    };

    /// A condition on one state, which at earlier positions is not changed by what comes later.
    fn local(now: Sure) -> Self {
        let before = Sure::new(0, 0, !0);
        Self { now, before }
    }

    /// Notes in `conditions` the expressions that the cases are about.
    fn of_atom(atom: &Term, conditions: &mut Vec<Expr>, depth: u32) -> Result<Self, Infallible> {
        Ok(match &*atom.form {
            Form::State(expr) if is_total(expr) => {
                if !conditions.contains(expr) && conditions.len() < CONDITIONS.len() {
                    conditions.push(expr.clone());
                }
                Self::local(match conditions.iter().position(|known| known == expr) {
                    Some(index) => Sure::new(CONDITIONS[index], !CONDITIONS[index], 0),
                    None => Sure::new(0, 0, !0),
                })
            }
            Form::Apply(operator @ (Operator::Not | Operator::And | Operator::Or), operands)
                if depth > 0 && operands.len() <= CONDITIONS.len() =>
            {
                let mut all = Self::TRUE;
                for operand in operands {
                    let operand = Self::of_atom(operand, conditions, depth - 1)?;
                    all = all.and(match operator {
                        Operator::And => operand,
                        _ => operand.not()?,
                    })?;
                }
                match operator {
                    Operator::Or => all.not()?,
                    _ => all,
                }
            }
            // A state that is cut off does not show whether it is a deadlock.
            _ => Self::local(Sure::default()),
        })
    }
}

impl Meaning for Cutoff {
    type Error = Infallible;

    fn not(self) -> Result<Self, Infallible> {
        Ok(Self {
            now: self.now.not(),
            before: self.before.not(),
        })
    }

    fn and(self, other: Self) -> Result<Self, Infallible> {
        Ok(Self {
            now: self.now.and(other.now),
            before: self.before.and(other.before),
        })
    }

    fn until(self, goal: Self, steps: Steps) -> Result<Self, Infallible> {
        if steps.first > 0 {
            return Ok(Self::default());
        }
        // These hold whatever number of steps is left at the last position.
        let stuck = self.now.fails;
        let now = Sure::new(
            goal.now.holds,
            stuck & goal.now.fails,
            stuck & goal.now.settled,
        );
        let arrives = match steps.is_bounded() {
            true => 0,
            false => self.before.holds & now.holds,
        };
        let before = Sure::new(
            goal.before.holds | arrives,
            goal.before.fails & (now.fails | self.before.fails),
            self.before.settled & goal.before.settled & now.settled,
        );
        Ok(Self { now, before })
    }
}

/// A condition on a state under which its successors do not matter to `path`. The atoms must be
/// free of temporal operators and filters.
pub(super) fn cutoff(path: &Path) -> Option<Expr> {
    let mut conditions = Vec::new();
    let atom = |atom| Cutoff::of_atom(atom, &mut conditions, DEPTH);
    let Ok(atoms) = path.atoms.iter().map(atom).collect::<Result<Vec<_>, _>>();
    let Ok(Cutoff { now, before }) = Cutoff::of(&path.formula, &Cutoff::TRUE, &atoms);
    let cases = now.settled & before.settled;
    expression(cases, &conditions).filter(|_| cases != 0)
}

/// A decision tree for `cases`, unless it is too large to be an expression.
fn expression(cases: Cases, conditions: &[Expr]) -> Option<Expr> {
    let Some((last, rest)) = conditions.split_last() else {
        return Some(Expr::boolean(cases & 1 == 1));
    };
    let half = 1 << rest.len();
    let all = Cases::MAX >> (64 - half);
    let apply = |operator, operands| Expr::apply(operator, operands).ok();
    let not = || apply(Operator::Not, vec![last.clone()]);
    let tree = |cases| expression(cases, rest);
    match (cases >> half & all, cases & all) {
        (yes, no) if yes == no => tree(yes),
        (yes, 0) => apply(Operator::And, vec![last.clone(), tree(yes)?]),
        (0, no) => apply(Operator::And, vec![not()?, tree(no)?]),
        (yes, no) if yes == all => apply(Operator::Or, vec![last.clone(), tree(no)?]),
        (yes, no) if no == all => apply(Operator::Or, vec![not()?, tree(yes)?]),
        (yes, no) => apply(
            Operator::IfThenElse,
            vec![last.clone(), tree(yes)?, tree(no)?],
        ),
    }
}
