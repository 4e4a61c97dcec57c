//! Ultimately periodic words.

mod syntax;

use std::collections::BTreeSet;

use itertools::Itertools;

use crate::automaton::{Alphabet, Guard};
use crate::ltl::{Infix, Symbol};
use crate::{Error, Resources, Result};

/// A word that reads a prefix once and then a cycle for ever.
///
/// It is written as in Spot, `a&!b; cycle{b; !a}`, with a Boolean formula for each letter and
/// names in double quotes where needed. A letter may leave propositions open, as long as the
/// answer that is asked for does not turn on them. Over an exclusive alphabet a letter's name
/// alone is that letter.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lasso {
    letters: Vec<LassoLetter>,
    cycle_start: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum LassoLetter {
    /// These propositions are true and all others false.
    Exactly(BTreeSet<String>),
    Name {
        text: String,
        quoted: bool,
    },
    Not(Box<LassoLetter>),
    All(Vec<LassoLetter>),
    Any(Vec<LassoLetter>),
    /// A Boolean [`Formula`](crate::ltl::Formula), with Spot's other operators, and its labels.
    Postfix(Vec<Symbol>, Vec<LassoLetter>),
    /// The first reading if the automaton has all its names, such as `a+b`, and else the second.
    Either(Box<[LassoLetter; 2]>),
}

impl Lasso {
    /// The word whose letters make the listed propositions true and all others false.
    ///
    /// Fails if `cycle` is empty.
    pub fn new<L: IntoIterator<Item: Into<String>>>(
        prefix: impl IntoIterator<Item = L>,
        cycle: impl IntoIterator<Item = L>,
    ) -> Result<Self> {
        let letter = |names: L| LassoLetter::Exactly(names.into_iter().map(Into::into).collect());
        let mut letters: Vec<_> = prefix.into_iter().map(letter).collect();
        let cycle_start = letters.len();
        letters.extend(cycle.into_iter().map(letter));
        if letters.len() == cycle_start {
            return Err(Error::Invalid("the cycle of a word cannot be empty".into()));
        }
        Ok(Self {
            letters,
            cycle_start,
        })
    }

    /// The position that follows `position`.
    pub(super) fn after(&self, position: usize) -> usize {
        if position + 1 < self.letters.len() {
            position + 1
        } else {
            self.cycle_start
        }
    }

    /// For each position, the letters of `alphabet` that it stands for.
    pub(super) fn guards(&self, alphabet: &Alphabet, resources: &Resources) -> Result<Vec<Guard>> {
        let (mut guards, mut unknown) = (Vec::new(), BTreeSet::new());
        for (letter, number) in self.letters.iter().zip(1..) {
            let guard = letter.guard(alphabet, true, &mut unknown)?;
            if let Some(name) = unknown.first().filter(|_| alphabet.is_exclusive()) {
                return Err(Error::Invalid(format!(
                    "the automaton has no letter {name:?}"
                )));
            }
            if guard == Guard::FALSE {
                return Err(Error::Invalid(format!(
                    "no letter of the automaton satisfies position {number} of the word"
                )));
            }
            guards.push(guard);
        }
        if !unknown.is_empty() {
            resources.warn(&format!(
                "the automaton does not read {:?}",
                unknown.iter().format(", ")
            ));
        }
        Ok(guards)
    }
}

impl LassoLetter {
    /// The letters that can give the formula `value`, whatever the `unknown` names are.
    fn guard<'a>(
        &'a self,
        alphabet: &Alphabet,
        value: bool,
        unknown: &mut BTreeSet<&'a str>,
    ) -> Result<Guard> {
        let names = alphabet.propositions();
        match self {
            Self::Exactly(set) => alphabet.letter(|index| set.contains(&names[index])),
            Self::Not(inner) => inner.guard(alphabet, !value, unknown),
            Self::All(parts) | Self::Any(parts) => {
                let parts: Vec<_> = parts
                    .iter()
                    .map(|part| part.guard(alphabet, value, unknown))
                    .try_collect()?;
                if matches!(self, Self::All(_)) == value {
                    alphabet.all(&parts)
                } else {
                    alphabet.any(&parts)
                }
            }
            Self::Either(readings) => {
                let mut missing = BTreeSet::new();
                match readings[0].guard(alphabet, value, &mut missing)? {
                    guard if missing.is_empty() => Ok(guard),
                    _ => readings[1].guard(alphabet, value, unknown),
                }
            }
            Self::Postfix(symbols, labels) => {
                let mut sides = Vec::with_capacity(labels.len());
                for label in labels {
                    let fails = label.guard(alphabet, false, unknown)?;
                    sides.push([fails, label.guard(alphabet, true, unknown)?]);
                }
                Ok(evaluate(symbols, &sides, alphabet)?[usize::from(value)])
            }
            Self::Name { text, quoted } => {
                let constant = match text.as_str() {
                    "1" | "true" if !quoted => Some(true),
                    "0" | "false" if !quoted => Some(false),
                    _ => None,
                };
                // BA files often call their letters 0 and 1.
                let index = names.iter().position(|name| name == text);
                match (
                    index.filter(|_| constant.is_none() || alphabet.is_exclusive()),
                    constant,
                ) {
                    (Some(index), _) => alphabet.cube(&[(index as u32, value)]),
                    (None, Some(constant)) => Ok(if constant == value {
                        Guard::TRUE
                    } else {
                        Guard::FALSE
                    }),
                    (None, None) => {
                        unknown.insert(text);
                        Ok(Guard::TRUE)
                    }
                }
            }
        }
    }
}

/// The letters that can make a Boolean formula false and true, given those of its labels.
fn evaluate(symbols: &[Symbol], labels: &[[Guard; 2]], alphabet: &Alphabet) -> Result<[Guard; 2]> {
    let mut stack: Vec<[Guard; 2]> = Vec::new();
    for &symbol in symbols {
        let mut pop = || stack.pop().expect("a formula is well formed");
        let mut sides = [Guard::FALSE; 2];
        match symbol {
            Symbol::Constant(value) => sides[usize::from(value)] = Guard::TRUE,
            Symbol::Label(index) => sides = labels[index as usize],
            Symbol::Prefix(_) => {
                sides = pop();
                sides.reverse();
            }
            Symbol::Infix(infix) => {
                let (right, left) = (pop(), pop());
                for (a, b) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                    let side = match infix {
                        Infix::And => a & b,
                        Infix::Or => a | b,
                        Infix::Xor => a ^ b,
                        Infix::Implies => usize::from(a <= b),
                        _ => usize::from(a == b),
                    };
                    sides[side] = alphabet.or(sides[side], alphabet.and(left[a], right[b])?)?;
                }
            }
        }
        stack.push(sides);
    }
    Ok(stack[0])
}
