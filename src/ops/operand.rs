//! Makes any automaton an operand of a [`Combination`](super::Combination).

use super::{Unambiguous, to_generalised_buchi};
use crate::ambiguity::{Ambiguity, bound, classify};
use crate::automaton::{Automaton, Explicit, Semantics};
use crate::disambiguate::Disambiguation;
use crate::explore::{explore, trim};
use crate::{Checkpoint, Resources, Result};

/// An operand with the language of `automaton`. If that takes a disambiguation, which can be
/// exponential, `notice` hears of the ambiguity first.
pub fn image_binary(
    automaton: Explicit,
    resources: &Resources,
    notice: impl FnOnce(&Ambiguity),
) -> Result<Explicit> {
    if automaton.header().semantics != Semantics::Nondeterministic {
        return Ok(automaton);
    }
    let mut automaton = to_generalised_buchi(&automaton, resources)?;
    let ambiguity = classify(&automaton, resources)?;
    if matches!(ambiguity, Ambiguity::Deterministic | Ambiguity::Unambiguous) {
        return stored_trim(Unambiguous::assume(automaton)?, resources);
    }
    notice(&ambiguity);
    if matches!(ambiguity, Ambiguity::Unbounded(_)) {
        automaton = bound(&automaton, resources)?;
    }
    stored_trim(Disambiguation::new(&automaton, resources)?, resources)
}

/// The trim part of a lazy automaton. Operands are trimmed too, because their dead states would
/// multiply in a product.
pub fn stored_trim(mut automaton: impl Automaton, resources: &Resources) -> Result<Explicit> {
    let stored = explore(&mut automaton, resources, &Checkpoint::default())?;
    trim(&stored, resources)
}
