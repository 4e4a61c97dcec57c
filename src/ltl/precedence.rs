//! How Spot and PRISM group the tokens of a formula.

use super::formula::{Infix, Prefix, Symbol};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Dialect {
    Spot,
    Prism,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Token {
    Open,
    Close,
    Symbol(Symbol),
}

/// Whether PRISM's grammar fails to settle the reading: it wants parentheses around a temporal
/// operand of a Boolean operator.
pub(super) fn is_doubtful_in_prism(tokens: &[Token]) -> bool {
    tokens.windows(2).any(|pair| match *pair {
        [Token::Symbol(before), Token::Symbol(Symbol::Prefix(prefix))] => {
            is_boolean_operator(before) && prefix != Prefix::Not
        }
        _ => false,
    })
}

fn is_boolean_operator(symbol: Symbol) -> bool {
    use Infix::{And, Iff, Implies, Or, Xor};
    matches!(
        symbol,
        Symbol::Prefix(Prefix::Not) | Symbol::Infix(And | Or | Xor | Implies | Iff)
    )
}

/// How tightly an operator binds, and whether it groups to the left.
fn binding(symbol: Symbol, dialect: Dialect) -> (u8, bool) {
    match (symbol, dialect) {
        (Symbol::Infix(Infix::Implies), Dialect::Prism) => (2, false),
        // PRISM groups `<=>` to the left, which means the same.
        (Symbol::Infix(Infix::Implies | Infix::Iff), _) => (3, false),
        (Symbol::Infix(Infix::Or), _) => (4, true),
        (Symbol::Infix(Infix::Xor), _) => (5, true),
        (Symbol::Infix(Infix::And), _) => (6, true),
        (Symbol::Infix(_), Dialect::Spot) => (7, false),
        (Symbol::Infix(_), Dialect::Prism) => (0, false),
        (Symbol::Prefix(prefix), Dialect::Prism) if prefix != Prefix::Not => (1, false),
        _ => (8, false),
    }
}

/// Dijkstra's shunting yard.
pub(super) fn postfix(tokens: &[Token], dialect: Dialect) -> Vec<Symbol> {
    let mut output = Vec::with_capacity(tokens.len());
    let mut waiting = Vec::new();
    for &token in tokens.iter().chain(&[Token::Close]) {
        match token {
            Token::Open | Token::Symbol(Symbol::Prefix(_)) => waiting.push(token),
            Token::Close => {
                while let Some(Token::Symbol(symbol)) = waiting.pop() {
                    output.push(symbol);
                }
            }
            Token::Symbol(infix @ Symbol::Infix(_)) => {
                let (strength, to_left) = binding(infix, dialect);
                while let Some(&Token::Symbol(top)) = waiting.last()
                    && binding(top, dialect).0 + u8::from(to_left) > strength
                {
                    output.push(top);
                    waiting.pop();
                }
                waiting.push(token);
            }
            Token::Symbol(operand) => output.push(operand),
        }
    }
    output
}
