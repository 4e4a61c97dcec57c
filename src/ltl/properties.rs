//! PRISM's property files.

use std::cell::RefCell;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Formula;
use super::parser::{Extent, read_formula};
use super::scanner::Scanner;
use crate::input::Input;
use crate::{Error, Resources, Result};

/// One entry of a property file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Property {
    /// The name before the colon, if it has one.
    pub name: Option<String>,
    /// The property as it was written, without its name and semicolon.
    pub text: String,
    /// What it asks the probability of.
    pub formula: Formula,
}

/// Reads a property file: entries such as `"name": P=? [ F "done" ];`, bare formulas, comments
/// and integer constants. Anything else of PRISM's is refused, as is a file with no property.
pub fn read_properties(input: Input, resources: &Resources) -> Result<Vec<Property>> {
    let text = input.into_text(resources)?;
    let constants = RefCell::new(FxHashMap::default());
    let value_of = |name: &str| constants.borrow().get(name).copied();
    let mut scanner = Scanner::new(&text.name, text.as_str(), &value_of);
    let mut meter = resources.meter("reading", "properties");
    let mut names = FxHashSet::default();
    let mut properties = Vec::new();
    while !scanner.rest().is_empty() {
        meter.tick(1)?;
        if scanner.eat(";") {
            continue;
        }
        let start = scanner.at;
        if let Some((name, value)) = read_declaration(&mut scanner)? {
            if constants
                .borrow_mut()
                .insert(name.to_owned(), value)
                .is_some()
            {
                return Err(scanner.error_at(start, "an earlier constant has this name"));
            }
            continue;
        }
        let property = read_property(&mut scanner)?;
        if let Some(name) = &property.name
            && !names.insert(name.clone())
        {
            return Err(scanner.error_at(start, "an earlier property has this name"));
        }
        properties.push(property);
    }
    if properties.is_empty() {
        return Err(Error::in_file(&text.name, "the file holds no property"));
    }
    Ok(properties)
}

fn read_property(scanner: &mut Scanner<'_>) -> Result<Property> {
    let name = scanner.name()?;
    scanner.rest();
    let start = scanner.at;
    let formula = read_formula(scanner, Extent::Line)?;
    let text = scanner.since(start).to_owned();
    end_entry(scanner)?;
    Ok(Property {
        name,
        text,
        formula,
    })
}

/// Reads the formula with which `text` begins as an entry of a property file, and gives the offset
/// of its end. `constants` has the values of the names that may stand for step bounds.
pub(crate) fn read_entry(
    file: &str,
    text: &str,
    constants: &dyn Fn(&str) -> Option<u32>,
) -> Result<(Formula, usize)> {
    let mut scanner = Scanner::new(file, text, constants);
    let formula = read_formula(&mut scanner, Extent::Line)?;
    let end = scanner.at;
    end_entry(&mut scanner).map(|()| (formula, end))
}

fn end_entry(scanner: &mut Scanner<'_>) -> Result<()> {
    match scanner.at_line_end() || scanner.eat(";") {
        true => Ok(()),
        false => Err(scanner.expected("`;` or the end of the line")),
    }
}

/// Reads `const int k = 5;` if it comes next, and refuses other declarations.
fn read_declaration<'a>(scanner: &mut Scanner<'a>) -> Result<Option<(&'a str, u32)>> {
    let start = scanner.at;
    if matches!(scanner.word(), "label" | "formula") {
        let cause = "definitions are not supported where a file is read for its formulas alone";
        return Err(scanner.error(cause));
    }
    if !scanner.eat_word("const") {
        return Ok(None);
    }
    scanner.eat_word("int");
    let name = scanner.word();
    scanner.at += name.len();
    if !name.starts_with(|c: char| c.is_alphabetic() || c == '_') || !scanner.eat("=") {
        let cause = "only constants of the form `const int k = 5;` are supported";
        return Err(scanner.error_at(start, cause));
    }
    let value = scanner.number()?;
    scanner.expect(";")?;
    Ok(Some((name, value)))
}
