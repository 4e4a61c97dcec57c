//! Nested untils that imply each other.
//!
//! Following `F (a & F (b & F c))` leaves a disjunction of all the `F`s reached so far, so `n` of
//! them would cost `n²`. But each implies the one inside it. Decision diagrams that know this keep
//! only the weakest of a disjunction and the strongest of a conjunction.
//!
//! Two rules keep acceptance right. A prefix that proves a member of a sequence also proves the
//! next. The members proved within `t` steps are then a valuation that the diagrams get right, so
//! by induction on `t` a true debt is still paid. And no member is ever guessed, which would fix
//! its value without those that it implies.

use rustc_hash::{FxHashMap, FxHashSet};

use super::formula::Steps;
use super::lookahead;
use super::term::{Class, Shape, Term, Terms};

/// A place in a sequence of untils, each of which implies the next.
#[derive(Clone, Copy)]
pub(super) struct Membership {
    pub(super) strongest: Term,
    pub(super) position: u32,
}

/// Disjoint sequences among the `occurrences` of a formula, in time linear in the formula.
pub(super) fn sequences(
    terms: &Terms,
    occurrences: &FxHashSet<Term>,
) -> FxHashMap<Term, Membership> {
    let is_until = |term: Term| !term.is_negated() && matches!(terms.shape(term), Shape::Until(..));
    let doubting = occurrences.iter().copied();
    let doubting: Vec<_> = doubting
        .filter(|&term| is_until(term) && !terms.class(term).guarantee)
        .collect();
    let doubted = terms.occurrences(&doubting);
    let is_member = |term: Term| {
        !term.is_negated()
            && matches!(terms.shape(term), Shape::Until(_, _, Steps::ALL))
            && terms.class(term).guarantee
            && !doubted.contains(&term)
            && !doubted.contains(&!term)
            && !lookahead::is_candidate(terms, term)
    };
    let members = occurrences.iter().map(|term| term.plain());
    let mut members: Vec<_> = members.filter(|&term| is_member(term)).collect();
    members.sort_unstable();
    members.dedup();

    let (mut weaker, mut implied) = (FxHashMap::default(), FxHashSet::default());
    for &term in &members {
        if let Some((strong, weak)) = implication(terms, term, is_member)
            && !weaker.contains_key(&strong)
            && implied.insert(weak)
        {
            weaker.insert(strong, weak);
        }
    }
    let mut places = FxHashMap::default();
    for &strongest in weaker.keys().filter(|&term| !implied.contains(term)) {
        let sequence = std::iter::successors(Some(strongest), |term| weaker.get(term).copied());
        for (term, position) in sequence.zip(0..) {
            let place = Membership {
                strongest,
                position,
            };
            places.insert(term, place);
        }
    }
    places
}

/// The until `term` and one right inside it, the stronger first.
fn implication(
    terms: &Terms,
    term: Term,
    is_member: impl Fn(Term) -> bool,
) -> Option<(Term, Term)> {
    let Shape::Until(hold, goal, _) = terms.shape(term) else {
        return None;
    };
    if is_member(goal) {
        return Some((goal, term));
    }
    let parts = terms.conjuncts(goal, Class::is_finite);
    parts.into_iter().find_map(|part| {
        let inner = match terms.shape(part) {
            Shape::Until(Term::TRUE, inner, steps) if steps.is_bounded() && !part.is_negated() => {
                inner
            }
            _ => part,
        };
        // `F x` holds now if it ever does. Anything else must hold all the way to the goal.
        let holds_now = terms.awaited(inner).is_some() || (inner == part && part == hold);
        (holds_now && is_member(inner)).then_some((term, inner))
    })
}
