//! The grammar of formulas, with Spot's precedence or PRISM's.
//!
//! The text is read once into tokens. Both precedences are then applied to them, which shows
//! whether the two tools would agree.

use std::str::FromStr;

use rustc_hash::FxHashMap;

use super::formula::{Formula, Prefix, Symbol};
use super::precedence::{Dialect, Token, is_doubtful_in_prism, postfix};
use super::scanner::Scanner;
use crate::{Error, Result};

/// How many characters of a reading a warning shows.
const SHOWN: usize = 200;
/// The combining overline and macron.
const OVERLINES: &[&str] = &["\u{305}", "\u{304}"];

/// Where a formula without `P=? [ ]` ends.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Extent {
    /// Where no operator follows.
    Text,
    /// Also at the first line break at which it is complete.
    Line,
}

impl Formula {
    /// Reads a formula: with PRISM's precedence inside `P=? [ ]`, and with Spot's otherwise.
    pub fn parse(text: &str) -> Result<Self> {
        let mut scanner = Scanner::new("<formula>", text, &|_| None);
        if let Some(name) = scanner.name()? {
            let cause = format!("a formula has no name, so leave out `{name:?}:`");
            return Err(scanner.error_at(0, &cause));
        }
        let formula = read_formula(&mut scanner, Extent::Text)?;
        scanner.eat(";");
        match scanner.rest() {
            "" => Ok(formula),
            _ => Err(scanner.expected("an operator or the end of the formula")),
        }
    }
}

impl FromStr for Formula {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::parse(text)
    }
}

/// Reads one formula and stops right after it.
pub(super) fn read_formula(scanner: &mut Scanner<'_>, extent: Extent) -> Result<Formula> {
    if !eat_query(scanner) {
        return Ok(Tokens::read(scanner, Dialect::Spot, extent)?.into_formula());
    }
    scanner.expect("[")?;
    let tokens = Tokens::read(scanner, Dialect::Prism, Extent::Text)?;
    if scanner.rest().starts_with('{') {
        return Err(scanner.error("filters are not supported"));
    }
    if scanner.word() == "given" {
        return Err(scanner.error("a conditional probability is not that of one formula"));
    }
    if !scanner.eat("]") {
        return Err(scanner.expected("an operator or `]`"));
    }
    Ok(tokens.into_formula())
}

/// Takes `P=?`. On a Markov chain `Pmin=?` and `Pmax=?` mean the same.
fn eat_query(scanner: &mut Scanner<'_>) -> bool {
    let start = scanner.at;
    let found = ["P", "Pmin", "Pmax"].iter().any(|p| scanner.eat_word(p))
        && scanner.eat("=")
        && scanner.eat("?");
    if !found {
        scanner.at = start;
    }
    found
}

/// The tokens of a well-formed formula.
struct Tokens {
    dialect: Dialect,
    tokens: Vec<Token>,
    labels: Vec<String>,
    indices: FxHashMap<String, u32>,
    /// Whether `||` stands outside all parentheses.
    has_outer_bars: bool,
    /// The first word that PRISM takes for one name, and Spot for operators and a name.
    split_word: Option<String>,
}

impl Tokens {
    fn read(scanner: &mut Scanner<'_>, dialect: Dialect, extent: Extent) -> Result<Self> {
        let mut this = Self {
            dialect,
            tokens: Vec::new(),
            labels: Vec::new(),
            indices: FxHashMap::default(),
            has_outer_bars: false,
            split_word: None,
        };
        let mut open = Vec::new();
        loop {
            this.read_operand(scanner, &mut open)?;
            while !open.is_empty() && scanner.eat(")") {
                open.pop();
                this.tokens.push(Token::Close);
            }
            if extent == Extent::Line && open.is_empty() && scanner.at_line_end() {
                return Ok(this);
            }
            let end = scanner.at;
            this.has_outer_bars |= open.is_empty() && scanner.rest().starts_with("||");
            if let Some(infix) = scanner.infix()? {
                this.push(Symbol::Infix(infix));
            } else if let Some(&at) = open.last() {
                return Err(match scanner.rest().chars().next() {
                    None | Some(';' | ']') => scanner.error_at(at, "this `(` is never closed"),
                    _ => scanner.expected("an operator or `)`"),
                });
            } else {
                scanner.at = end;
                return Ok(this);
            }
        }
    }

    /// Reads unary operators and opening parentheses, and then a label or a constant.
    fn read_operand(&mut self, scanner: &mut Scanner<'_>, open: &mut Vec<usize>) -> Result<()> {
        let mut is_in_word = false;
        loop {
            // Each word is looked at once, however many operators it holds.
            let word = if is_in_word { "" } else { scanner.word() };
            if scanner.eat_capital_false() {
                self.push(Symbol::Constant(false));
                return Ok(());
            } else if let Some(prefix) = scanner.prefix()? {
                if self.split_word.is_none()
                    && word.starts_with(['F', 'G', 'X'])
                    && !word.trim_matches(['F', 'G', 'X']).is_empty()
                {
                    self.split_word = Some(word.into());
                }
                is_in_word = scanner.is_in_word();
                self.push(Symbol::Prefix(prefix));
            } else if scanner.eat("(") {
                open.push(scanner.at - 1);
                self.tokens.push(Token::Open);
            } else if let Some(name) = scanner.quoted()? {
                if self.read_sign(scanner) == Some(false) {
                    self.push(Symbol::Prefix(Prefix::Not));
                }
                self.push_label(name);
                return Ok(());
            } else if let Some(value) = scanner.digit() {
                self.push(Symbol::Constant(value));
                return Ok(());
            } else if scanner.rest().starts_with('{') {
                return Err(scanner.error("PSL's regular expressions are not supported"));
            } else {
                return self.read_word(scanner);
            }
        }
    }

    fn read_word(&mut self, scanner: &mut Scanner<'_>) -> Result<()> {
        let word = scanner.word();
        let start = scanner.at;
        scanner.at += word.len();
        if let Some(cause) = foreign_operator(word, scanner) {
            return Err(scanner.error_at(start, cause));
        }
        if word.eq_ignore_ascii_case("true") {
            self.push(Symbol::Constant(true));
        } else if word.eq_ignore_ascii_case("false") {
            self.push(Symbol::Constant(false));
        } else if matches!(word, "" | "U" | "W" | "R" | "M" | "V" | "xor")
            || word.starts_with(|c: char| c.is_ascii_digit())
        {
            scanner.at = start;
            return Err(scanner.expected("a label, `(` or a unary operator"));
        } else {
            match self.read_sign(scanner) {
                Some(true) => {}
                Some(false) => self.push(Symbol::Prefix(Prefix::Not)),
                None => refuse_comparison(scanner, start)?,
            }
            self.push_label(word.into());
        }
        Ok(())
    }

    /// Takes what gives the label before it a value: an overline, or Spot's `=0` or `=1`.
    fn read_sign(&self, scanner: &mut Scanner<'_>) -> Option<bool> {
        let end = scanner.at;
        let value = if scanner.eat_any(OVERLINES) {
            Some(false)
        } else if self.dialect == Dialect::Spot && scanner.eat("=") {
            scanner.digit()
        } else {
            None
        };
        if value.is_none() {
            scanner.at = end;
        }
        value
    }

    fn push(&mut self, symbol: Symbol) {
        self.tokens.push(Token::Symbol(symbol));
    }

    fn push_label(&mut self, name: String) {
        let index = *self.indices.entry(name).or_insert_with_key(|name| {
            self.labels.push(name.clone());
            self.labels.len() as u32 - 1
        });
        self.push(Symbol::Label(index));
    }

    fn into_formula(self) -> Formula {
        let [spot, prism] = [Dialect::Spot, Dialect::Prism].map(|dialect| Formula {
            symbols: postfix(&self.tokens, dialect),
            labels: self.labels.clone(),
            warnings: Vec::new(),
        });
        let agree = spot.symbols == prism.symbols;
        let (mut formula, other, [ours, theirs]) = match self.dialect {
            Dialect::Spot => (spot, prism, ["Spot", "PRISM"]),
            Dialect::Prism => (prism, spot, ["PRISM", "Spot"]),
        };
        if !agree && (self.dialect == Dialect::Spot || is_doubtful_in_prism(&self.tokens)) {
            formula.warnings.push(format!(
                "the formula is read with {ours}'s precedence, as `{}`; with {theirs}'s it would \
                 be `{}`. Add parentheses to say which you mean",
                shown(&formula),
                shown(&other)
            ));
        }
        if self.dialect == Dialect::Prism {
            formula.warnings.extend(self.has_outer_bars.then(|| {
                "`||` is read as \"or\"; for Storm's conditional probability write \
                 `P=? [ A given B ]`, and for \"or\" write `|`"
                    .into()
            }));
            formula.warnings.extend(self.split_word.map(|word| {
                format!(
                    "`{word}` is read as in Spot, where a leading F, G or X is an operator. Put a \
                     label in double quotes, and a blank after an operator"
                )
            }));
        }
        formula
    }
}

/// Fails if the name at `start`, which was just read, is compared with something.
fn refuse_comparison(scanner: &mut Scanner<'_>, start: usize) -> Result<()> {
    let end = scanner.at;
    let rest = scanner.rest();
    scanner.at = end;
    let begins = |signs: &[&str]| signs.iter().any(|sign| rest.starts_with(sign));
    if !begins(&["=", "!=", "<", ">"]) || begins(&["=>", "<=>", "<-", "<>"]) {
        return Ok(());
    }
    let cause = "an expression over variables needs a model and `P=? [ ]` around the formula; \
                 in an automaton it is a proposition, in double quotes";
    Err(scanner.error_at(start, cause))
}

/// Why `word`, which was just read, begins something of PRISM's that is not LTL, if it does.
fn foreign_operator(word: &str, scanner: &mut Scanner<'_>) -> Option<&'static str> {
    let end = scanner.at;
    let rest = if scanner.at_line_end() {
        ""
    } else {
        scanner.rest()
    };
    scanner.at = end;
    let query = rest.strip_prefix('=').map(str::trim_start);
    let query = query.is_some_and(|rest| rest.starts_with('?'));
    let threshold =
        rest.starts_with(['<', '>']) && !rest.starts_with("<-") && !rest.starts_with("<=>");
    match word {
        "P" | "Pmin" | "Pmax" if query => Some("`P=?` can only stand around the whole formula"),
        "P" | "Pmin" | "Pmax" if threshold => {
            Some("probability thresholds are not supported: ask for `P=? [ ... ]`")
        }
        "R" | "Rmin" | "Rmax" if query || threshold || rest.starts_with('{') => {
            Some("reward properties are not supported")
        }
        "S" if query || threshold => Some("steady-state properties are not supported"),
        "A" | "E" if rest.starts_with('[') => Some("path quantifiers are not supported"),
        "filter" if rest.starts_with('(') => Some("filters are not supported"),
        _ => None,
    }
}

fn shown(formula: &Formula) -> String {
    let text = formula.to_string();
    match text.char_indices().nth(SHOWN) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text,
    }
}
