//! LTL formulas, with their meaning on lasso words.

use std::fmt;

use arbitrary::{Arbitrary, Unstructured};

use super::{PROPOSITIONS, SmallLasso, below};
use crate::Result;
use crate::ltl::Formula;

const MAX_DEPTH: u8 = 4;
const PREFIXES: [&str; 4] = ["!", "X", "F", "G"];
const INFIXES: [&str; 9] = ["&", "|", "->", "<->", "xor", "U", "W", "R", "M"];

/// A formula with up to 4 levels of operators. It displays in Spot's syntax.
#[derive(Clone, Debug)]
pub struct SmallFormula(FormulaNode);

#[derive(Clone, Debug)]
enum FormulaNode {
    Constant(bool),
    Proposition(u8),
    Prefix(&'static str, Box<FormulaNode>),
    Infix(&'static str, Box<[FormulaNode; 2]>),
}

impl SmallFormula {
    /// The parsed formula.
    pub fn build(&self) -> Result<Formula> {
        Formula::parse(&self.to_string())
    }

    /// Whether `word` satisfies the formula, by the definitions and with no automaton.
    pub fn holds(&self, word: &SmallLasso) -> bool {
        self.0.truth(word)[0]
    }
}

impl FormulaNode {
    fn draw(bytes: &mut Unstructured, depth: u8) -> arbitrary::Result<Self> {
        Ok(match below(bytes, if depth == 0 { 5 } else { 24 })? {
            index @ 0..=3 => Self::Proposition(index % 2),
            4 => Self::Constant(bytes.arbitrary()?),
            5..=13 => Self::Prefix(
                bytes.choose(&PREFIXES)?,
                Self::draw(bytes, depth - 1)?.into(),
            ),
            _ => {
                let operator = bytes.choose(&INFIXES)?;
                let parts = [Self::draw(bytes, depth - 1)?, Self::draw(bytes, depth - 1)?];
                Self::Infix(operator, parts.into())
            }
        })
    }

    /// The value at each position. Temporal operators are fixed points of their unfoldings.
    fn truth(&self, word: &SmallLasso) -> Vec<bool> {
        let (operator, left, right) = match self {
            Self::Constant(value) => return vec![*value; word.letters.len()],
            Self::Proposition(index) => {
                return word
                    .letters
                    .iter()
                    .map(|letter| letter >> index & 1 == 1)
                    .collect();
            }
            Self::Prefix(operator, part) => {
                let values = part.truth(word);
                (*operator, values.clone(), values)
            }
            Self::Infix(operator, parts) => (*operator, parts[0].truth(word), parts[1].truth(word)),
        };
        let length = word.letters.len();
        let mut values = vec![matches!(operator, "G" | "W" | "R"); length];
        // The first pass settles the start of the cycle, and the second all other positions.
        for now in (0..length).rev().cycle().take(2 * length) {
            let next = if now + 1 < length {
                now + 1
            } else {
                word.cycle_start
            };
            let (x, y, later) = (left[now], right[now], values[next]);
            values[now] = match operator {
                "!" => !x,
                "X" => left[next],
                "F" => x || later,
                "G" => x && later,
                "&" => x && y,
                "|" => x || y,
                "->" => !x || y,
                "<->" => x == y,
                "xor" => x != y,
                "U" | "W" => y || (x && later),
                _ => y && (x || later),
            };
        }
        values
    }
}

impl Arbitrary<'_> for SmallFormula {
    fn arbitrary(bytes: &mut Unstructured) -> arbitrary::Result<Self> {
        FormulaNode::draw(bytes, MAX_DEPTH).map(Self)
    }
}

impl fmt::Display for SmallFormula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Display for FormulaNode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Constant(value) => value.fmt(f),
            Self::Proposition(index) => f.write_str(PROPOSITIONS[usize::from(*index)]),
            Self::Prefix(operator, part) => write!(f, "({operator} {part})"),
            Self::Infix(operator, parts) => write!(f, "({} {operator} {})", parts[0], parts[1]),
        }
    }
}
