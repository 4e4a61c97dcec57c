//! The operators of properties: `P`, `S`, `R`, `E`, `A`, filters and step bounds.

use super::expression::{ExpressionParser, Permitted, order};
use crate::Result;
use crate::expression::Operator;
use crate::language::code::{Endpoint, Horizon, Instruction, RewardChoice, StepBounds};
use crate::language::source::Offset;
use crate::property::Reduction;

const REDUCTIONS: [(&str, Reduction); 17] = [
    ("min", Reduction::Min),
    ("max", Reduction::Max),
    ("argmin", Reduction::ArgMin),
    ("argmax", Reduction::ArgMax),
    ("count", Reduction::Count),
    ("sum", Reduction::Sum),
    ("+", Reduction::Sum),
    ("avg", Reduction::Average),
    ("first", Reduction::First),
    ("range", Reduction::Range),
    ("forall", Reduction::ForAll),
    ("&", Reduction::ForAll),
    ("exists", Reduction::Exists),
    ("|", Reduction::Exists),
    ("state", Reduction::State),
    ("print", Reduction::Values),
    ("printall", Reduction::Values),
];

/// Whether `word` is nothing, or says how to resolve choices, of which a chain has none.
fn is_optimum(word: &str) -> bool {
    matches!(
        word,
        "" | "min" | "max" | "minmin" | "minmax" | "maxmin" | "maxmax"
    )
}

/// The letter of `P`, `Rmax` and their kin.
fn letter(word: &str) -> Option<&str> {
    let (letter, optimum) = word.split_at_checked(1)?;
    (matches!(letter, "P" | "R" | "S") && is_optimum(optimum)).then_some(letter)
}

/// Whether `word` before a `(` is an operator rather than a function.
pub(super) fn is_operator(word: &str) -> bool {
    letter(word).is_some() || matches!(word, "filter" | "multi" | "quantile")
}

impl ExpressionParser<'_, '_> {
    /// Reads an operator of properties with its operands, if one comes next.
    pub(super) fn query(&mut self) -> Result<bool> {
        let (token, after) = (self.reader.next, self.reader.ahead(1).text);
        let asks = after == "=" && self.reader.ahead(2).text == "?";
        let lacking = match (token.text, after) {
            ("E" | "A", "[") => return self.quantifier().map(|()| true),
            ("filter", "(") => return self.filter().map(|()| true),
            ("multi", "(") => "a multi-objective query",
            ("quantile", "(") => "a quantile",
            ("<", "<") | ("[", "[") => "a strategy quantifier",
            ("T" | "Tmin" | "Tmax", _) if asks => return self.measure("T").map(|()| true),
            ("LRA" | "LRAmin" | "LRAmax", _) if asks => return self.measure("S").map(|()| true),
            (word, "(") if letter(word).is_some() => "a modifier of an operator",
            (word, _) => {
                let follows = matches!(after, "{" | "[" | "min" | "max") || order(after).is_some();
                let letter = letter(word).filter(|_| asks || follows);
                return letter.map_or(Ok(false), |letter| self.measure(letter).map(|()| true));
            }
        };
        Err(self.reader.unsupported(lacking))
    }

    fn quantifier(&mut self) -> Result<()> {
        let token = self.reader.take();
        self.reader.expect("[")?;
        self.expression(Permitted::Path)?;
        self.close("]")?;
        let instruction = match token.text {
            "E" => Instruction::Exists,
            _ => Instruction::ForAll,
        };
        self.code.push(instruction, token.at);
        Ok(())
    }

    fn close(&mut self, bracket: &str) -> Result<()> {
        match self.reader.eat(bracket) {
            true => Ok(()),
            false => Err(self.reader.expected(&format!("an operator or `{bracket}`"))),
        }
    }

    fn filter(&mut self) -> Result<()> {
        let at = self.reader.take().at;
        self.reader.expect("(")?;
        let name = self.reader.next;
        let Some(&(_, reduction)) = REDUCTIONS.iter().find(|(word, _)| *word == name.text) else {
            let known = REDUCTIONS.iter().map(|(word, _)| *word);
            return Err(match name.text {
                "store" => self.reader.unsupported("the filter `store`"),
                _ if !name.is_name() => self.reader.expected("the name of a filter"),
                other => self.reader.source.unknown(name.at, "filter", other, known),
            });
        };
        self.reader.take();
        self.reader.expect(",")?;
        self.expression(Permitted::State)?;
        let restricted = self.reader.eat(",");
        if restricted {
            self.expression(Permitted::State)?;
        }
        self.close(")")?;
        self.code.push(
            Instruction::Filter {
                reduction,
                restricted,
            },
            at,
        );
        Ok(())
    }

    /// `P`, `S` or `R` with a threshold or `=?`, or Storm's `T=?`.
    fn measure(&mut self, letter: &str) -> Result<()> {
        let at = self.reader.take().at;
        let structure = match letter {
            "R" => self.structure()?,
            _ => RewardChoice::First,
        };
        while self.reader.next.is_name() && is_optimum(self.reader.next.text) {
            self.reader.take();
        }
        let threshold = order(self.reader.next.text);
        if threshold.is_some() {
            self.reader.take();
            self.expression(Permitted::Bound)?;
            // The number of the structure must lie next to the reward's other operand.
            if let RewardChoice::Numbered = structure {
                self.code.push(Instruction::Swap, at);
            }
        } else if !(self.reader.eat("=") && self.reader.eat("?")) {
            return Err(self.reader.expected("`=?` or a threshold"));
        }
        self.reader.expect("[")?;
        let instruction = match letter {
            "P" => {
                self.expression(Permitted::Path)?;
                let given = self.reader.eat("given");
                if given {
                    self.expression(Permitted::Path)?;
                }
                Instruction::Probability { given }
            }
            "T" => self
                .expression(Permitted::Path)
                .map(|()| Instruction::Time)?,
            "S" => self
                .expression(Permitted::State)
                .map(|()| Instruction::LongRun)?,
            _ => Instruction::Reward(structure, self.horizon()?),
        };
        self.code.push(instruction, at);
        if let Some(order) = threshold {
            let probability = letter != "R";
            self.code
                .push(Instruction::Threshold { order, probability }, at);
        }
        if self.reader.eat("{") {
            self.old_filter(threshold, at)?;
        }
        self.close("]")
    }

    fn structure(&mut self) -> Result<RewardChoice> {
        if !self.reader.eat("{") {
            return Ok(RewardChoice::First);
        }
        let structure = match self.reader.quoted() {
            Some(mention) => RewardChoice::Named(mention.name),
            None => self
                .expression(Permitted::Bound)
                .map(|()| RewardChoice::Numbered)?,
        };
        self.reader.expect("}")?;
        match self.reader.is("/") {
            true => Err(self.reader.unsupported("a ratio of rewards")),
            false => Ok(structure),
        }
    }

    fn horizon(&mut self) -> Result<Horizon> {
        let horizon = match (self.reader.next.text, self.reader.ahead(1).text) {
            ("S" | "LRA", "]" | "{") => Horizon::LongRun,
            ("C", "]" | "{") => Horizon::Total,
            ("C", "<=") => Horizon::Cumulative,
            ("I", "=") => Horizon::Instantaneous,
            _ => {
                self.expression(Permitted::Path)?;
                return match self.reader.is("given") {
                    true => Err(self.reader.unsupported("a conditional reward")),
                    false => Ok(Horizon::Until),
                };
            }
        };
        self.reader.take();
        if matches!(horizon, Horizon::Cumulative | Horizon::Instantaneous) {
            self.reader.take();
            self.expression(Permitted::Bound)?;
        }
        Ok(horizon)
    }

    /// What follows the first `{` of `{states}`, `{states}{min}` or `{states}{min}{max}`.
    fn old_filter(&mut self, threshold: Option<Operator>, at: Offset) -> Result<()> {
        self.expression(Permitted::State)?;
        self.close("}")?;
        let (mut least, mut most) = (false, false);
        while self.reader.eat("{") {
            match self.reader.next.text {
                "min" => least = true,
                "max" => most = true,
                _ => return Err(self.reader.expected("`min` or `max`")),
            }
            self.reader.take();
            self.reader.expect("}")?;
        }
        let reduction = match (least, most) {
            _ if threshold.is_some() => Reduction::ForAll,
            (true, true) => Reduction::Range,
            (true, false) => Reduction::Min,
            (false, true) => Reduction::Max,
            (false, false) => Reduction::State,
        };
        let restricted = true;
        self.code.push(
            Instruction::Filter {
                reduction,
                restricted,
            },
            at,
        );
        Ok(())
    }

    /// Reads and emits the bounds of a temporal operator, if it has any.
    pub(super) fn window(&mut self) -> Result<StepBounds> {
        use Endpoint::{Excluded, Included};
        let sign = self.reader.next.text;
        let window = match sign {
            "<=" => StepBounds::Between(None, Some(Included)),
            "<" => StepBounds::Between(None, Some(Excluded)),
            ">=" => StepBounds::Between(Some(Included), None),
            ">" => StepBounds::Between(Some(Excluded), None),
            "[" => StepBounds::Between(Some(Included), Some(Included)),
            "=" => StepBounds::Exactly,
            "{" | "^" => return Err(self.reader.unsupported("a reward bound")),
            _ => return Ok(StepBounds::ALL),
        };
        self.reader.take();
        self.expression(Permitted::Bound)?;
        if sign == "[" {
            self.reader.expect(",")?;
            self.expression(Permitted::Bound)?;
            self.reader.expect("]")?;
        }
        Ok(window)
    }
}
