//! The PRISM language: models, and properties in its syntax.

mod entry;
mod expression;
mod lexer;
mod model;
mod modules;
mod network;
mod query;
mod system;

pub(super) use entry::{EntryParser, EntrySpan, Readings, condition};
pub(super) use lexer::unescaped;
use lexer::{Lexeme, LexemeClass};
pub(super) use model::PrismModel;

/// The tokens of `text`, up to and including its end.
fn lexemes(text: &str) -> impl Iterator<Item = Lexeme<'_>> {
    std::iter::successors(Some(Lexeme::after(text, 0)), |last| {
        (last.class != LexemeClass::End).then(|| Lexeme::after(text, last.end()))
    })
}

/// Whether `head`, the start of a text, is that of a model.
pub(super) fn is_model(head: &str) -> bool {
    let declares = |token: Lexeme<'_>| {
        model::DECLARATIONS.contains(&token.text) || model::model_type(token.text).is_some()
    };
    let mut tokens = lexemes(head).take_while(|token| token.class != LexemeClass::Invalid);
    match (tokens.next(), tokens.next()) {
        // Storm's transition files start with a type too, and go on with numbers.
        (Some(first), Some(second)) if model::model_type(first.text).is_some() => {
            declares(second) || second.end() as usize == head.len() || has_module(tokens)
        }
        (Some(first), Some(second)) if declares(first) && second.class != LexemeClass::Sign => {
            second.class != LexemeClass::Number
        }
        (Some(first), Some(second)) if first.class == LexemeClass::Word => {
            declares(second) && has_module(std::iter::once(second).chain(tokens))
        }
        _ => false,
    }
}

/// Whether `head` starts like a JSON object, comments aside.
pub(super) fn is_json(head: &str) -> bool {
    let mut tokens = lexemes(head);
    tokens.next().is_some_and(|first| first.text == "{")
        && tokens
            .next()
            .is_some_and(|second| second.class == LexemeClass::Quoted || second.text == "}")
}

fn has_module<'a>(mut tokens: impl Iterator<Item = Lexeme<'a>>) -> bool {
    tokens.any(|token| matches!(token.text, "module" | "endmodule"))
}

/// Whether `head` has comments and nothing else.
pub(super) fn is_only_comments(head: &str) -> bool {
    let first = Lexeme::after(head, 0);
    let rest = &head[first.at as usize..];
    !head.trim().is_empty() && (first.class == LexemeClass::End || rest.starts_with("/*"))
}
