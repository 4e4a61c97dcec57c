//! Splits a line into fields. All formats here quote alike.

use std::borrow::Cow;

/// One field of a line.
#[derive(Clone, Debug)]
pub(super) struct Token<'a> {
    pub(super) text: Cow<'a, str>,
    pub(super) quoted: bool,
}

impl Token<'_> {
    /// The text if it stood without quotes, which is when it can have a special meaning.
    pub(super) fn bare(&self) -> Option<&str> {
        (!self.quoted).then_some(&self.text)
    }

    pub(super) fn starts_with(&self, mark: char) -> bool {
        !self.quoted && self.text.starts_with(mark)
    }
}

/// The fields of `line` up to a comment. A field that begins with `#` starts one unless
/// `is_data`, given the fields before it, says otherwise. The error is the cause.
pub(super) fn split<'a>(
    line: &'a str,
    is_data: impl Fn(&[Token<'a>]) -> bool,
) -> Result<Vec<Token<'a>>, String> {
    let mut tokens = Vec::new();
    let mut rest = line.trim_start();
    while !rest.is_empty() && (!rest.starts_with('#') || is_data(&tokens)) {
        let (text, after) = match rest.strip_prefix('"') {
            Some(inside) => match unquote(inside)? {
                (_, after) if after.starts_with(|c: char| !c.is_whitespace()) => {
                    return Err("a space must follow a closing quote".into());
                }
                whole => whole,
            },
            None => {
                let end = rest.find(char::is_whitespace).unwrap_or(rest.len());
                (Cow::Borrowed(&rest[..end]), &rest[end..])
            }
        };
        let quoted = rest.starts_with('"');
        tokens.push(Token { text, quoted });
        rest = after.trim_start();
    }
    Ok(tokens)
}

/// The names and operators of one of Mata's formulas, which need no blanks between them.
pub(super) fn split_formula(text: &str) -> Result<Vec<Token<'_>>, String> {
    let ends_name = |c: char| c.is_whitespace() || "&|!()\"".contains(c);
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while !rest.is_empty() {
        let (text, after) = match rest.strip_prefix('"') {
            Some(inside) => unquote(inside)?,
            None => {
                let end = rest.find(ends_name).unwrap_or(rest.len()).max(1);
                (Cow::Borrowed(&rest[..end]), &rest[end..])
            }
        };
        let quoted = rest.starts_with('"');
        tokens.push(Token { text, quoted });
        rest = after.trim_start();
    }
    Ok(tokens)
}

/// A line of VATA or Mata up to its comment, which any `#` outside quotes begins.
pub(super) fn before_comment(line: &str) -> &str {
    let mut rest = line;
    while let Some(at) = rest.find(['#', '"']) {
        rest = match rest[at..].strip_prefix('"').map(unquote) {
            Some(Ok((_, after))) => after,
            Some(Err(_)) => break,
            None => return &line[..line.len() - rest.len() + at],
        };
    }
    line
}

/// The text up to the closing quote, and what follows that.
fn unquote(inside: &str) -> Result<(Cow<'_, str>, &str), String> {
    let mut text = String::new();
    let mut characters = inside.chars();
    while let Some(character) = characters.next() {
        let rest = characters.as_str();
        match character {
            '"' => return Ok((Cow::Owned(text), rest)),
            '\\' if rest.starts_with(['"', '\\']) => text.extend(characters.next()),
            _ => text.push(character),
        }
    }
    Err("a quote is not closed".into())
}

/// The lines that are neither blank nor comments, trimmed, with their numbers.
pub(super) fn content_lines(text: &str) -> impl Iterator<Item = (u64, &str)> + Clone {
    (1..)
        .zip(text.lines().map(str::trim))
        .filter(|(_, line)| !line.is_empty() && !line.starts_with('#'))
}
