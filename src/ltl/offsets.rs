//! Long Boolean combinations of terms that each look a known number of steps ahead.
//!
//! As written, `X[1] a | X[2] b | … | X[n] z` has `n` states that each mention all the terms that
//! are left, which costs `n²`. Factored as `X (a | X (b | …))` each state mentions one. That is
//! done only where the term is evaluated once. Below `G` or `U` several copies run together, and
//! it would hide what they have in common; there a run of equal operands becomes one bounded term.

use rustc_hash::FxHashSet;

use super::formula::Steps;
use super::term::{Shape, Term, Terms};

/// A formula with fewer terms that look ahead is left alone.
const MIN_TERMS: usize = 16;
const MIN_RUN: usize = 8;

/// How a term occurs in the formula.
#[derive(Clone, Copy, Default)]
struct Usage {
    /// It is more than a part of a longer conjunction or exclusive or.
    is_whole: bool,
    /// It is evaluated at more than one time.
    is_repeated: bool,
}

/// A term equivalent to `root`, in time nearly linear in the formula.
pub(super) fn factor(terms: &mut Terms, root: Term) -> Term {
    let parts = terms.occurrences(&[root]).into_iter().map(Term::plain);
    let mut parts: Vec<_> = parts.collect();
    parts.sort_unstable();
    parts.dedup();
    let looks_ahead = |&&term: &&Term| offset(terms, term).is_some();
    if parts.iter().filter(looks_ahead).count() < MIN_TERMS {
        return root;
    }
    let usages = usages(terms, &parts);
    let mut new = vec![Term::TRUE; usages.len()];
    let renewed =
        |new: &[Term], term: Term| new[term.index() as usize].negated_if(term.is_negated());
    for &term in &parts {
        let usage = usages[term.index() as usize];
        new[term.index() as usize] = match terms.shape(term) {
            Shape::And(..) | Shape::Xor(..) if usage.is_whole => {
                let old = operands(terms, term);
                let operands: Vec<_> = old.iter().map(|&part| renewed(&new, part)).collect();
                let is_same = operands == old;
                regroup(terms, term, operands, usage.is_repeated, is_same)
            }
            Shape::Until(hold, goal, steps) => match [hold, goal].map(|x| renewed(&new, x)) {
                same if same == [hold, goal] => term,
                [hold, goal] => terms.until(hold, goal, steps),
            },
            _ => term,
        };
    }
    renewed(&new, root)
}

/// The usages of `parts` by their indices. The parts are sorted, so the root comes last.
fn usages(terms: &Terms, parts: &[Term]) -> Vec<Usage> {
    let root = parts.last().map_or(0, |root| root.index() as usize);
    let mut usages = vec![Usage::default(); root + 1];
    usages[root].is_whole = true;
    for &term in parts.iter().rev() {
        let (children, repeats) = match terms.shape(term) {
            Shape::True | Shape::Label(_) => continue,
            Shape::And(a, b) | Shape::Xor(a, b) => ([a, b], false),
            Shape::Until(a, b, steps) => ([a, b], a != Term::TRUE || steps.first != steps.last),
        };
        let is_repeated = repeats || usages[term.index() as usize].is_repeated;
        for child in children {
            let usage = &mut usages[child.index() as usize];
            usage.is_whole |= halves(terms, term, child).is_none();
            usage.is_repeated |= is_repeated;
        }
    }
    usages
}

/// The two operands of `part`, if it continues the conjunction or the exclusive or `whole`.
fn halves(terms: &Terms, whole: Term, part: Term) -> Option<[Term; 2]> {
    match (terms.shape(whole), terms.shape(part)) {
        _ if part.is_negated() => None,
        (Shape::And(..), Shape::And(a, b)) | (Shape::Xor(..), Shape::Xor(a, b)) => Some([a, b]),
        _ => None,
    }
}

/// All operands of a conjunction or an exclusive or. In the latter, repetitions count.
fn operands(terms: &Terms, whole: Term) -> Vec<Term> {
    let repetitions_count = matches!(terms.shape(whole), Shape::Xor(..));
    let (mut found, mut seen, mut stack) = (Vec::new(), FxHashSet::default(), vec![whole]);
    while let Some(part) = stack.pop() {
        if repetitions_count || seen.insert(part) {
            match halves(terms, whole, part) {
                Some([a, b]) => stack.extend([b, a]),
                None => found.push(part),
            }
        }
    }
    found
}

/// For `X[k] x` and `F[k:l] x` with `k > 0` and a bounded `x`, negated or not: `x` and the steps.
fn offset(terms: &Terms, term: Term) -> Option<(Term, Steps)> {
    match terms.shape(term) {
        Shape::Until(Term::TRUE, goal, steps) if steps.first > 0 => {
            terms.class(term).is_finite().then_some((goal, steps))
        }
        _ => None,
    }
}

/// `whole` over `operands`, which may be the same as it has, with those that look ahead regrouped.
fn regroup(
    terms: &mut Terms,
    whole: Term,
    operands: Vec<Term>,
    is_repeated: bool,
    is_same: bool,
) -> Term {
    let is_and = matches!(terms.shape(whole), Shape::And(..));
    let join = if is_and { Terms::and } else { Terms::xor };
    // Each of `later` is a term and the step at which it is evaluated.
    let (mut now, mut later) = (Vec::new(), Vec::new());
    for &operand in &operands {
        let Some((goal, steps)) = offset(terms, operand) else {
            now.push(operand);
            continue;
        };
        let inner = terms.until(Term::TRUE, goal, Steps::new(0, steps.last - steps.first));
        later.push((inner.negated_if(operand.is_negated()), steps.first));
    }
    let count = later.len();
    if !is_repeated {
        later.sort_by_key(|&(_, step)| std::cmp::Reverse(step));
        let nested = later.into_iter().reduce(|(rest, then), (term, step)| {
            let rest = terms.next(rest, then - step);
            (join(terms, term, rest), step)
        });
        later = Vec::from_iter(nested);
    } else if is_and {
        later = merge_runs(terms, later);
    }
    if later.len() < count {
        now.extend(later.into_iter().map(|(term, step)| terms.next(term, step)));
    } else if is_same {
        return whole;
    } else {
        now = operands;
    }
    let joined = now.into_iter().reduce(|a, b| join(terms, a, b));
    joined.unwrap_or(whole)
}

/// Replaces conjuncts that say the same of consecutive steps with one bounded `G`.
fn merge_runs(terms: &mut Terms, mut later: Vec<(Term, u32)>) -> Vec<(Term, u32)> {
    later.sort_unstable();
    let mut merged = Vec::new();
    for run in later.chunk_by(|a, b| (a.0, a.1 + 1) == *b) {
        if run.len() < MIN_RUN {
            merged.extend(run);
        } else {
            let steps = Steps::new(0, run.len() as u32 - 1);
            merged.push((!terms.until(Term::TRUE, !run[0].0, steps), run[0].1));
        }
    }
    merged
}
