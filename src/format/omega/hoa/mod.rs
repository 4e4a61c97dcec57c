//! The Hanoi Omega-Automata format, and the weighted text form that shares its grammar.

mod body;
mod condition;
mod header;
mod labels;
mod lexer;
mod pieces;
mod write;

pub use write::{write_hoa, write_weighted};

use lexer::{Lexer, Stop, Token};
use pieces::TextPieces;

use crate::automaton::Explicit;
use crate::input::Input;
use crate::{Resources, Result};

/// The first header of a weighted automaton, which stands where HOA demands `HOA:`.
const WEIGHTED: &str = "Weighted-Automaton";

/// Whether the text begins like a HOA file or a weighted one.
pub(super) fn is_hoa(text: &str) -> bool {
    let text = text.trim_start();
    let headed = |name| {
        text.strip_prefix(name)
            .is_some_and(|rest| rest.starts_with(':'))
    };
    headed("HOA") || headed(WEIGHTED) || text.starts_with("/*") || text.starts_with("--ABORT--")
}

/// The automata of an input that [`is_hoa`].
pub(super) struct Sequence {
    pieces: TextPieces,
    /// How much of the present piece has been read.
    offset: usize,
}

impl Sequence {
    pub(super) fn new(input: Input, resources: &Resources) -> Self {
        let pieces = TextPieces::new(input, resources);
        Self { pieces, offset: 0 }
    }

    /// Reads the next automaton that is not aborted.
    pub(super) fn read(&mut self, resources: &Resources) -> Result<Option<Explicit>> {
        let pieces = &mut self.pieces;
        if self.offset == pieces.text.as_str().len() {
            self.offset = 0;
            pieces.advance()?;
        }
        let text = pieces.text.as_str();
        let mut lexer = Lexer::new(&pieces.name, text, pieces.origin, self.offset);
        let mut aborted = 0u64;
        let found = loop {
            match read_one(&mut lexer, resources) {
                Ok(found) => break found,
                Err(Stop::Failed(error)) => return Err(error),
                Err(Stop::Aborted) => aborted += 1,
            }
        };
        if aborted > 0 {
            let name = &pieces.name;
            resources.warn(&format!("{name}: skipped {aborted} aborted automata"));
        }
        self.offset = lexer.offset();
        Ok(found)
    }
}

fn read_one(lexer: &mut Lexer<'_>, resources: &Resources) -> Result<Option<Explicit>, Stop> {
    lexer.advance()?;
    let weighted = match lexer.token {
        Token::EndOfText => return Ok(None),
        Token::Header("HOA") => false,
        Token::Header(WEIGHTED) => true,
        _ => return Err(lexer.expected("`HOA:`")),
    };
    let preamble = header::read(lexer, weighted, resources)?;
    body::read(lexer, preamble, resources).map(Some)
}
