//! The names of states as text.

use std::borrow::Cow;

use itertools::Itertools;

use crate::automaton::{Automaton, Explicit, Names, StateId, vector};

/// A token that occurs more often is written once, with its count.
const MAX_REPEATED: u32 = 3;

/// The name of `state`; empty if it has none. A vector is written as a multiset.
pub(super) fn state_name(automaton: &Explicit, state: StateId) -> Cow<'_, str> {
    let bytes = automaton.state_name(state);
    match &automaton.header().names {
        Names::None => "".into(),
        Names::Text => String::from_utf8_lossy(bytes),
        Names::Vectors { levels, states } => {
            let entries = vector::decode(bytes).map(|entry| show(entry, *levels, states));
            format!("{{{}}}", entries.format(",")).into()
        }
    }
}

fn show((token, count): vector::TokenCount, levels: u32, states: &[String]) -> String {
    let levels = u64::from(levels.max(1));
    let (state, level) = (token / levels, token % levels);
    let name = states.get(state as usize).filter(|name| !name.is_empty());
    let name = name.cloned().unwrap_or_else(|| state.to_string());
    let token = match (levels, level) {
        (1, _) => name,
        (2, 0) => format!("({name},⊥)"),
        (2, _) => format!("({name},⊤)"),
        _ => format!("({name},{level})"),
    };
    match count {
        ..=MAX_REPEATED => std::iter::repeat_n(token, count as usize).join(","),
        _ => format!("{count}×{token}"),
    }
}
