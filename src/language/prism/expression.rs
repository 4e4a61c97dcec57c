//! Expressions, with the precedence of PRISM 4.9.
//!
//! This is Dijkstra's shunting yard, so parentheses may be nested to any depth.

use super::lexer::{LexemeClass, Lexemes};
use crate::Result;
use crate::expression::{Expr, Operator};
use crate::language::Subject;
use crate::language::bind::Binder;
use crate::language::code::{Instruction, Name, Postfix, PostfixBuilder, StepBounds, Temporal};
use crate::language::source::Offset;

/// The most operators with brackets of their own inside one another.
const MAX_NESTING: usize = 64;

/// What an expression may hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Permitted {
    Model,
    /// As in a model, but a formula in parentheses may follow a name.
    Bound,
    /// Also labels and the operators of properties.
    State,
    /// Also temporal operators.
    Path,
}

/// How tightly operators bind, from the loosest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Strength {
    Until,
    Eventually,
    Choice,
    Implies,
    Iff,
    Or,
    And,
    Not,
    Equality,
    Order,
    Sum,
    Product,
    Power,
    Negation,
}

/// What waits for the end of an operand.
enum Waiting {
    Operator(Instruction, Strength),
    Parenthesis,
    /// With the number of arguments that have begun.
    Call(Name, usize),
    /// A `?` whose `:` has not come.
    Question,
}

/// Reads one expression or property.
pub(super) struct ExpressionParser<'r, 'a> {
    pub(super) reader: &'r mut Lexemes<'a>,
    pub(super) code: PostfixBuilder,
    subject: Subject,
    warnings: Vec<String>,
    nesting: usize,
}

impl Lexemes<'_> {
    /// An expression of a model.
    pub(super) fn expression(&mut self) -> Result<Postfix> {
        Ok(self.parse(Permitted::Model, Subject::Model)?.0)
    }

    /// The code, and what to warn of.
    pub(super) fn parse(
        &mut self,
        of: Permitted,
        subject: Subject,
    ) -> Result<(Postfix, Vec<String>)> {
        let (source, at) = (self.source, self.next.at);
        let mut parser = ExpressionParser {
            reader: self,
            code: PostfixBuilder::default(),
            subject,
            warnings: Vec::new(),
            nesting: 0,
        };
        parser.expression(of)?;
        Ok((parser.code.finish(source, at), parser.warnings))
    }
}

/// The operators and brackets that are open.
#[derive(Default)]
struct Yard {
    waiting: Vec<(Waiting, Offset)>,
    brackets: usize,
}

impl ExpressionParser<'_, '_> {
    /// Reads as far as the tokens make an expression.
    pub(super) fn expression(&mut self, setting: Permitted) -> Result<()> {
        self.nesting += 1;
        if self.nesting > MAX_NESTING {
            let cause = format!("this is nested more than {MAX_NESTING} deep, which is the limit");
            return Err(self.reader.error(cause));
        }
        let mut yard = Yard::default();
        loop {
            while self.opening(setting, &mut yard)? {}
            self.atom(setting)?;
            if !self.continuation(setting, &mut yard)? {
                self.nesting -= 1;
                return Ok(());
            }
        }
    }

    /// Takes a prefix operator, a `(` or the start of a call, if one comes next.
    fn opening(&mut self, setting: Permitted, yard: &mut Yard) -> Result<bool> {
        let token = self.reader.next;
        let unary =
            |operator, strength| Waiting::Operator(Instruction::Apply(operator, 1), strength);
        let waiting = match token.text {
            "!" => unary(Operator::Not, Strength::Not),
            "-" => unary(Operator::Negate, Strength::Negation),
            "(" => Waiting::Parenthesis,
            "X" | "F" | "G" if setting == Permitted::Path => {
                self.warn_of_swallowing(yard);
                let operator = Waiting::Operator(self.temporal()?, Strength::Eventually);
                yard.waiting.push((operator, token.at));
                return Ok(true);
            }
            "X" | "F" | "G" if setting == Permitted::State && self.precedes_operand() => {
                let cause = "a temporal operator must stand inside `P=? [ ]` or its kin";
                return Err(self.reader.error(cause));
            }
            _ if !self.starts_call(setting) => return Ok(false),
            "func" => {
                self.reader.take();
                self.reader.take();
                let function = self.reader.name("a function")?;
                if !self.reader.is(",") {
                    return Err(self.reader.expected("`,`"));
                }
                Waiting::Call(function.name, 1)
            }
            _ => Waiting::Call(self.reader.take().text.into(), 1),
        };
        self.reader.take();
        yard.brackets += usize::from(!matches!(waiting, Waiting::Operator(..)));
        yard.waiting.push((waiting, token.at));
        Ok(true)
    }

    /// Whether the token after the next starts an operand, so that the next cannot be a name.
    fn precedes_operand(&self) -> bool {
        let after = self.reader.ahead(1);
        matches!(after.class, LexemeClass::Word | LexemeClass::Quoted)
            || matches!(after.text, "(" | "!")
    }

    fn starts_call(&self, setting: Permitted) -> bool {
        let mut ahead = *self.reader;
        if !ahead.next.is_name() {
            return false;
        }
        let name = ahead.take().text;
        ahead.is("(")
            && match setting {
                _ if name == "func" || Binder::is_function(name) => true,
                Permitted::Model => true,
                Permitted::Bound => false,
                _ => !ahead.at_line_end() && !super::query::is_operator(name),
            }
    }

    /// `F a & F b` is `F (a & F b)`, which PRISM refuses and few users mean.
    fn warn_of_swallowing(&mut self, yard: &Yard) {
        let mut before = yard
            .waiting
            .iter()
            .rev()
            .map_while(|(waiting, _)| match waiting {
                Waiting::Operator(_, strength) => Some(*strength),
                _ => None,
            });
        if self.warnings.is_empty()
            && before
                .next()
                .is_some_and(|last| last > Strength::Choice && last < Strength::Not)
            && before
                .take(Strength::Not as usize)
                .any(|earlier| earlier == Strength::Eventually)
        {
            let place = self.reader.source.place(self.reader.next.at);
            self.warnings.push(format!(
                "{place}: with PRISM's precedence, this operator is inside the temporal one before \
                 it. Add parentheses to say which you mean"
            ));
        }
    }

    fn atom(&mut self, setting: Permitted) -> Result<()> {
        let token = self.reader.next;
        let in_property = matches!(setting, Permitted::State | Permitted::Path);
        if in_property && self.query()? {
            return Ok(());
        }
        let instruction = match (token.class, token.text) {
            (LexemeClass::Number, text) => Instruction::number(self.reader.source, token.at, text)?,
            (_, text @ ("true" | "false")) => Instruction::Literal(Expr::boolean(text == "true")),
            (_, name) if token.is_name() => Instruction::Name(name.into()),
            (LexemeClass::Quoted, text) if in_property => {
                Instruction::Quoted(super::unescaped(&text[1..text.len() - 1]))
            }
            _ => return Err(self.reader.expected("an expression")),
        };
        self.reader.take();
        self.code.push(instruction, token.at);
        Ok(())
    }

    /// Emits the waiting operators that are `done`, back to the last open bracket.
    fn reduce(&mut self, yard: &mut Yard, done: impl Fn(Strength) -> bool) {
        let ready = |(top, _): &mut (Waiting, Offset)| match top {
            Waiting::Operator(_, strength) => done(*strength),
            _ => false,
        };
        while let Some((Waiting::Operator(instruction, _), at)) = yard.waiting.pop_if(ready) {
            self.code.push(instruction, at);
        }
    }

    /// Reads what follows an operand. Returns whether another operand must come.
    fn continuation(&mut self, setting: Permitted, yard: &mut Yard) -> Result<bool> {
        while !self.infix(setting, yard)? {
            self.reduce(yard, |_| true);
            let Some((open, at)) = yard.waiting.pop() else {
                return Ok(false);
            };
            let again = match open {
                Waiting::Question => {
                    self.reader.expect(":")?;
                    Some(Waiting::Operator(Instruction::Cases(3), Strength::Choice))
                }
                Waiting::Call(name, count) if self.reader.eat(",") => {
                    Some(Waiting::Call(name, count + 1))
                }
                _ if self.reader.next.class == LexemeClass::End || self.reader.is(";") => {
                    return Err(self.reader.source.error(at, "this `(` is never closed"));
                }
                _ if !self.reader.eat(")") => {
                    return Err(self.reader.expected("an operator or `)`"));
                }
                Waiting::Call(name, count) => {
                    self.code.push(Instruction::Call(name, count), at);
                    None
                }
                _ => None,
            };
            match again {
                Some(waiting) => {
                    yard.waiting.push((waiting, at));
                    return Ok(true);
                }
                None => yard.brackets -= 1,
            }
        }
        Ok(true)
    }

    /// Takes a binary operator or a `?`, if one comes next.
    fn infix(&mut self, setting: Permitted, yard: &mut Yard) -> Result<bool> {
        use Operator::*;
        let at = self.reader.next.at;
        let binary = |operator| Instruction::Apply(operator, 2);
        let (instruction, strength) = match self.reader.next.text {
            "U" | "W" | "R" if setting == Permitted::Path => {
                self.reduce(yard, |earlier| earlier > Strength::Until);
                let operator = Waiting::Operator(self.temporal()?, Strength::Until);
                yard.waiting.push((operator, at));
                return Ok(true);
            }
            "?" => {
                self.reduce(yard, |earlier| earlier > Strength::Choice);
                yard.waiting
                    .push((Waiting::Question, self.reader.take().at));
                return Ok(true);
            }
            "||" if setting == Permitted::Path && yard.brackets == 0 => {
                self.double_bar()?;
                (binary(Or), Strength::Or)
            }
            "=>" => (binary(Implies), Strength::Implies),
            "<=>" => (Instruction::Iff, Strength::Iff),
            "|" | "||" => (binary(Or), Strength::Or),
            "&" => (binary(And), Strength::And),
            "=" => (binary(Equal), Strength::Equality),
            "!=" => (binary(NotEqual), Strength::Equality),
            "+" => (binary(Add), Strength::Sum),
            "-" => (binary(Subtract), Strength::Sum),
            "*" => (binary(Multiply), Strength::Product),
            "/" => (binary(Divide), Strength::Product),
            "^" => (binary(Power), Strength::Power),
            sign => match order(sign) {
                Some(order) => (binary(order), Strength::Order),
                None => return Ok(false),
            },
        };
        let to_right = matches!(strength, Strength::Implies | Strength::Power);
        self.reduce(yard, |earlier| {
            earlier > strength || (earlier == strength && !to_right)
        });
        self.reader.take();
        yard.waiting
            .push((Waiting::Operator(instruction, strength), at));
        Ok(true)
    }

    /// Storm writes a conditional probability with `||`.
    fn double_bar(&mut self) -> Result<()> {
        let advice = "write `|` for \"or\", or `given` for a conditional probability";
        if self.subject == Subject::Model {
            return Err(self
                .reader
                .error(format!("`||` is ambiguous here: {advice}")));
        }
        if !self
            .warnings
            .iter()
            .any(|warning| warning.ends_with(advice))
        {
            let place = self.reader.source.place(self.reader.next.at);
            self.warnings
                .push(format!("{place}: `||` is read as \"or\"; {advice}"));
        }
        Ok(())
    }

    /// Takes a temporal operator, and emits its bounds.
    fn temporal(&mut self) -> Result<Instruction> {
        let operator = match self.reader.take().text {
            "X" => return Ok(Instruction::Temporal(Temporal::Next, StepBounds::ALL)),
            "F" => Temporal::Eventually,
            "G" => Temporal::Always,
            "U" => Temporal::Until,
            "W" => Temporal::WeakUntil,
            _ => Temporal::Release,
        };
        Ok(Instruction::Temporal(operator, self.window()?))
    }
}

/// The comparison that `sign` stands for.
pub(super) fn order(sign: &str) -> Option<Operator> {
    Some(match sign {
        "<" => Operator::Less,
        "<=" => Operator::LessOrEqual,
        ">" => Operator::Greater,
        ">=" => Operator::GreaterOrEqual,
        _ => return None,
    })
}
