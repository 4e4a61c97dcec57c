//! Answers as lines of JSON.

use std::fmt;
use std::io::{self, Write};

use iba::Result;
use iba::verify::{Finding, Findings, Literal};
use itertools::Itertools;
use serde_json::json;

use super::{Heading, Printer, ends, route};

impl Printer<'_> {
    pub(super) fn json(&mut self, heading: &Heading<'_>, findings: &Findings) -> Result<()> {
        let name = heading
            .name
            .map(|name| format!(r#""name":{},"#, json!(name)));
        let name = name.unwrap_or_default();
        let statistics = findings.statistics();
        let (route, nodes, edges) = (route(statistics), statistics.nodes, statistics.edges);
        let mut shared = format!(r#""route":"{route}","nodes":{nodes},"edges":{edges}"#);
        if !self.outline.swept.is_empty() {
            shared += &format!(r#","constants":{}"#, constants(heading.constants));
        }
        self.each(findings, |out, index, finding| {
            for (end, finding) in ends(finding) {
                let probability = write_value(out, finding, findings.is_probability())?;
                out.write_all(name.as_bytes())?;
                if let Some(end) = end {
                    write!(out, r#""range":"{end}","#)?;
                }
                if let Some(state) = findings.state(index) {
                    write!(out, r#""state":{},"#, state.0)?;
                }
                out.write_all(shared.as_bytes())?;
                if let Some(probability) = probability {
                    write!(out, r#","value":{probability:?}"#)?;
                }
                let mut variables = findings.variables(index).peekable();
                if variables.peek().is_some() {
                    let members = variables.map(|(name, value)| NamedValue(name, value));
                    write!(out, r#","variables":{{{}}}"#, members.format(","))?;
                }
                out.write_all(b"}\n")?;
            }
            Ok(())
        })
    }
}

/// Opens the object. Returns the estimate if it was written as the `probability`.
fn write_value(
    out: &mut dyn Write,
    finding: &Finding,
    is_probability: bool,
) -> io::Result<Option<f64>> {
    let answer = match finding {
        Finding::Number(answer) => answer,
        Finding::Bool(verdict) => return write!(out, r#"{{"value":{verdict},"#).map(|()| None),
        other => return write!(out, r#"{{"value":"{other}","#).map(|()| None),
    };
    let key = if is_probability {
        "probability"
    } else {
        "value"
    };
    let [value, lower, upper] = [answer.probability(), answer.lower(), answer.upper()].map(Double);
    write!(out, r#"{{"{key}":{value},"lower":{lower},"upper":{upper},"#)?;
    if let Some(exact) = answer.exact() {
        write!(out, r#""exact":"{exact}","#)?;
    }
    Ok(is_probability.then_some(value.0))
}

/// The values of constants as an object.
pub fn constants(values: &[(String, Literal)]) -> String {
    let members = values
        .iter()
        .map(|(name, value)| NamedValue(name, value.clone()));
    format!("{{{}}}", members.format(","))
}

/// JSON has no number for an infinite bound.
struct Double(f64);

impl fmt::Display for Double {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            finite if finite.is_finite() => write!(f, "{finite:?}"),
            other => write!(f, "\"{other}\""),
        }
    }
}

struct NamedValue<'a>(&'a str, Literal);

impl fmt::Display for NamedValue<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self
            .0
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
        {
            true => write!(f, "\"{}\":", self.0)?,
            false => write!(f, "{}:", json!(self.0))?,
        }
        match &self.1 {
            Literal::Real(_) => write!(f, "{}", Double(self.1.to_f64())),
            other => write!(f, "{other}"),
        }
    }
}
