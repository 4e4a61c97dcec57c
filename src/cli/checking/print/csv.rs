//! Answers as a table.

use std::collections::{HashMap, HashSet};
use std::io::{self, Write};

use iba::verify::{Finding, Findings, Literal};
use iba::{Error, Result};

use super::{Heading, Printer, ends};

/// The columns that are not named by the user.
const FIXED: [&str; 7] = [
    "state",
    "probability",
    "lower",
    "upper",
    "exact",
    "property",
    "value",
];

impl Printer<'_> {
    pub(super) fn csv(&mut self, heading: &Heading<'_>, findings: &Findings) -> Result<()> {
        if !std::mem::replace(&mut self.has_header, true) {
            self.header().map_err(Error::output)?;
        }
        let number = (heading.position + 1).to_string();
        let property = heading.name.map_or(number.clone(), quoted);
        let constants: String = (self.outline.swept(heading))
            .map(|(_, value)| match value.to_string() {
                fraction if fraction.contains('/') => format!(",{:?}", value.to_f64()),
                decimal => format!(",{decimal}"),
            })
            .collect();
        let (has_exact, has_value) = (self.args.exact, self.has_value());
        let columns = self.outline.variables.clone();
        // The length of a JANI array may depend on a swept constant.
        let names = (!findings.is_empty()).then(|| findings.variables(0).map(|(name, _)| name));
        let in_order = names.is_some_and(|names| names.eq(&columns));
        self.each(findings, |out, index, finding| {
            for (end, finding) in ends(finding) {
                if let Some(state) = findings.state(index) {
                    write!(out, "{}", state.0)?;
                }
                let value = match finding {
                    Finding::Number(answer) => format!("{:?}", answer.probability()),
                    other => other.to_string(),
                };
                let probability = if findings.is_probability() {
                    &value[..]
                } else {
                    ""
                };
                write_numbers(out, probability, finding, has_exact)?;
                match end.map(|end| format!("{} ({end})", heading.name.unwrap_or(&number))) {
                    Some(name) => out.write_all(quoted(&name).as_bytes())?,
                    None => out.write_all(property.as_bytes())?,
                }
                if has_value {
                    write!(out, ",{value}{constants}")?;
                }
                match in_order {
                    true => {
                        (findings.variables(index)).try_for_each(|(_, v)| write!(out, ",{v}"))?
                    }
                    false => write_by_name(out, &columns, findings.variables(index).collect())?,
                }
                out.write_all(b"\n")?;
            }
            Ok(())
        })
    }

    /// A table of all states that has nothing but their probabilities needs no `value`.
    fn has_value(&self) -> bool {
        let outline = &self.outline;
        self.args.csv || outline.quantities || outline.swept.len() + outline.variables.len() > 0
    }

    fn header(&mut self) -> io::Result<()> {
        let exact = if self.args.exact { "exact," } else { "" };
        let value = if self.has_value() { ",value" } else { "" };
        write!(
            self.out,
            "state,probability,lower,upper,{exact}property{value}"
        )?;
        let mut taken: HashSet<String> = FIXED.map(Into::into).into();
        for name in self.outline.swept.iter().chain(&self.outline.variables) {
            let mut name = name.clone();
            while !taken.insert(name.clone()) {
                name.push('_');
            }
            match name.chars().all(|c| c.is_alphanumeric() || c == '_') {
                true => write!(self.out, ",{name}")?,
                false => write!(self.out, ",{}", quoted(&name))?,
            }
        }
        writeln!(self.out)
    }
}

/// The columns between `state` and `property`, with the commas around them.
fn write_numbers(
    out: &mut dyn Write,
    probability: &str,
    finding: &Finding,
    has_exact: bool,
) -> io::Result<()> {
    let Finding::Number(answer) = finding else {
        return out.write_all(if has_exact { b",,,,," } else { b",,,," });
    };
    write!(
        out,
        ",{probability},{:?},{:?},",
        answer.lower(),
        answer.upper()
    )?;
    match answer.exact() {
        Some(exact) if has_exact => write!(out, "{exact},"),
        None if has_exact => write!(out, ","),
        _ => Ok(()),
    }
}

fn write_by_name(
    out: &mut dyn Write,
    columns: &[String],
    values: HashMap<&str, Literal>,
) -> io::Result<()> {
    (columns.iter()).try_for_each(|column| match values.get(column.as_str()) {
        Some(value) => write!(out, ",{value}"),
        None => write!(out, ","),
    })
}

/// A quoted field that a spreadsheet does not take for a formula.
fn quoted(text: &str) -> String {
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@']);
    let guard = if is_formula { "'" } else { "" };
    format!("\"{guard}{}\"", text.replace('"', "\"\""))
}
