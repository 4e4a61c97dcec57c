//! Formulas as they were written.

use std::fmt;

/// An LTL formula over named labels.
///
/// It is displayed with full parentheses, as text that [`parse`](Self::parse) reads back.
///
/// ```
/// let formula = iba::ltl::Formula::parse(r#"P=? [ F "sent" & !"lost" ]"#)?;
/// assert_eq!(formula.to_string(), "F (sent & !lost)");
/// # Ok::<(), iba::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Formula {
    /// In postfix order.
    pub(super) symbols: Vec<Symbol>,
    pub(super) labels: Vec<String>,
    pub(super) warnings: Vec<String>,
}

/// An operand or an operator. An operator follows its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Symbol {
    Constant(bool),
    /// An index into the formula's labels.
    Label(u32),
    Prefix(Prefix),
    Infix(Infix),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Prefix {
    Not,
    Next(u32),
    Eventually(Steps),
    Always(Steps),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Infix {
    And,
    Or,
    Xor,
    Implies,
    Iff,
    Until(Steps),
    WeakUntil(Steps),
    Release(Steps),
    StrongRelease(Steps),
}

impl Infix {
    /// The steps that it ranges over, if it is temporal.
    pub(crate) fn steps(self) -> Option<Steps> {
        match self {
            Self::And | Self::Or | Self::Xor | Self::Implies | Self::Iff => None,
            Self::Until(steps)
            | Self::WeakUntil(steps)
            | Self::Release(steps)
            | Self::StrongRelease(steps) => Some(steps),
        }
    }
}

/// The steps from now that a temporal operator ranges over, both ends included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Steps {
    pub(crate) first: u32,
    pub(crate) last: u32,
}

impl Steps {
    /// The value of `last` that stands for no bound.
    pub(crate) const ENDLESS: u32 = u32::MAX;
    /// The largest bound.
    pub(crate) const LIMIT: u32 = 1_000_000_000;
    pub(crate) const ALL: Self = Self::new(0, Self::ENDLESS);

    pub(crate) const fn new(first: u32, last: u32) -> Self {
        Self { first, last }
    }

    pub(crate) fn is_bounded(self) -> bool {
        self.last != Self::ENDLESS
    }
}

impl Formula {
    /// The formula that `symbols` spell in postfix order. The names in `labels` are distinct.
    ///
    /// # Panics
    ///
    /// Unless the symbols make exactly one formula over `labels`, with ordered bounds that are
    /// within [`Steps::LIMIT`].
    pub(crate) fn from_postfix(symbols: Vec<Symbol>, labels: Vec<String>) -> Self {
        let valid = |steps: Steps| {
            steps.first <= steps.last.min(Steps::LIMIT)
                && (steps.last <= Steps::LIMIT || !steps.is_bounded())
        };
        let operands = symbols.iter().try_fold(0usize, |operands, &symbol| {
            let (taken, sound) = match symbol {
                Symbol::Constant(_) => (0, true),
                Symbol::Label(index) => (0, (index as usize) < labels.len()),
                Symbol::Prefix(Prefix::Not) => (1, true),
                Symbol::Prefix(Prefix::Next(count)) => (1, count <= Steps::LIMIT),
                Symbol::Prefix(Prefix::Eventually(steps) | Prefix::Always(steps)) => {
                    (1, valid(steps))
                }
                Symbol::Infix(infix) => (2, infix.steps().is_none_or(valid)),
            };
            Some(operands.checked_sub(taken).filter(|_| sound)? + 1)
        });
        assert_eq!(operands, Some(1), "the symbols do not make a formula");
        Self {
            symbols,
            labels,
            warnings: Vec::new(),
        }
    }

    /// Its operands and operators in postfix order, so the outermost operator comes last.
    pub(crate) fn symbols(&self) -> &[Symbol] {
        &self.symbols
    }

    /// The formula that holds where this one does not, over the same labels.
    pub(crate) fn negated(&self) -> Self {
        let mut negated = self.clone();
        negated.symbols.push(Symbol::Prefix(Prefix::Not));
        negated
    }

    /// The labels it mentions, in the order they first appear.
    pub fn labels(&self) -> &[String] {
        &self.labels
    }

    /// What the user should be told: that Spot and PRISM would read the text differently.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        enum DisplayPart {
            Operand(usize),
            Operator(Infix),
            Close,
        }
        let starts = starts(&self.symbols);
        let root = self.symbols.len() - 1;
        let mut parts = vec![DisplayPart::Operand(root)];
        while let Some(part) = parts.pop() {
            match part {
                DisplayPart::Close => f.write_str(")")?,
                DisplayPart::Operator(infix) => write!(f, " {infix} ")?,
                DisplayPart::Operand(at) => match self.symbols[at] {
                    Symbol::Constant(value) => write!(f, "{value}")?,
                    Symbol::Label(index) => write_label(f, &self.labels[index as usize])?,
                    Symbol::Prefix(prefix) => {
                        write!(f, "{prefix}")?;
                        parts.push(DisplayPart::Operand(at - 1));
                    }
                    Symbol::Infix(infix) => {
                        if at != root {
                            f.write_str("(")?;
                            parts.push(DisplayPart::Close);
                        }
                        parts.extend([DisplayPart::Operand(at - 1), DisplayPart::Operator(infix)]);
                        let left = starts[at - 1] - 1;
                        // PRISM would let a temporal prefix swallow the operator.
                        if is_temporal_prefix(&self.symbols[..=left]) {
                            f.write_str("(")?;
                            parts.push(DisplayPart::Close);
                        }
                        parts.push(DisplayPart::Operand(left));
                    }
                },
            }
        }
        Ok(())
    }
}

/// For each symbol, where the subformula that it ends begins.
fn starts(symbols: &[Symbol]) -> Vec<usize> {
    let mut starts: Vec<usize> = Vec::with_capacity(symbols.len());
    for (at, symbol) in symbols.iter().enumerate() {
        starts.push(match symbol {
            Symbol::Constant(_) | Symbol::Label(_) => at,
            Symbol::Prefix(_) => starts[at - 1],
            Symbol::Infix(_) => starts[starts[at - 1] - 1],
        });
    }
    starts
}

/// Whether the last subformula of `symbols` is a temporal prefix, negations aside.
fn is_temporal_prefix(symbols: &[Symbol]) -> bool {
    let outermost = symbols.iter().rfind(|&&s| s != Symbol::Prefix(Prefix::Not));
    matches!(outermost, Some(Symbol::Prefix(_)))
}

fn write_label(f: &mut fmt::Formatter<'_>, name: &str) -> fmt::Result {
    let keyword = |word: &&str| word.eq_ignore_ascii_case(name);
    if name.starts_with(|c: char| c.is_ascii_lowercase())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        && !["true", "false", "xor"].iter().any(keyword)
    {
        return f.write_str(name);
    }
    write!(f, "\"{}\"", name.replace('\\', "\\\\").replace('"', "\\\""))
}

impl fmt::Display for Prefix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Not => f.write_str("!"),
            Self::Next(1) => f.write_str("X "),
            Self::Next(count) => write!(f, "X[{count}] "),
            Self::Eventually(steps) => write!(f, "F{steps} "),
            Self::Always(steps) => write!(f, "G{steps} "),
        }
    }
}

impl fmt::Display for Infix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::And => f.write_str("&"),
            Self::Or => f.write_str("|"),
            Self::Xor => f.write_str("xor"),
            Self::Implies => f.write_str("->"),
            Self::Iff => f.write_str("<->"),
            Self::Until(steps) => write!(f, "U{steps}"),
            Self::WeakUntil(steps) => write!(f, "W{steps}"),
            Self::Release(steps) => write!(f, "R{steps}"),
            Self::StrongRelease(steps) => write!(f, "M{steps}"),
        }
    }
}

impl fmt::Display for Steps {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.first, self.last) {
            (0, Self::ENDLESS) => Ok(()),
            (first, Self::ENDLESS) => write!(f, "[{first}:]"),
            (first, last) => write!(f, "[{first}:{last}]"),
        }
    }
}
