//! Answers as columns of plain bytes, which NumPy takes without a copy.

use iba::Result;
use iba::verify::{Checked, Finding, Findings, Literal};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::failure::Failure;
use crate::task::Link;

/// Bytes whose conversion raises `MemoryError` if Python has no room for them.
#[derive(Default)]
pub struct Column(pub Vec<u8>);

impl<'py> IntoPyObject<'py> for Column {
    type Target = PyBytes;
    type Output = Bound<'py, PyBytes>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        PyBytes::new_with(py, self.0.len(), |bytes| {
            bytes.copy_from_slice(&self.0);
            Ok(())
        })
    }
}

/// The result for one property and one combination of constants.
#[derive(IntoPyObject)]
pub struct Entry {
    title: String,
    /// Exactly, as `true`, `3` or `1/10`.
    constants: Vec<(String, String)>,
    outcome: Outcome,
}

#[derive(IntoPyObject)]
enum Outcome {
    Answered(Table),
    Failed(Failure),
}

/// Numbers have 8 bytes, in the machine's order.
#[derive(Default, IntoPyObject)]
struct Table {
    /// Empty for the value of a filter.
    state: Column,
    value: Column,
    lower: Column,
    upper: Column,
    /// A line for each answer: `numerator/denominator` in hexadecimal, or nothing. Empty unless
    /// fractions were asked for.
    exact: Column,
    verdicts: bool,
    /// The first answer that is not as precise as was asked.
    imprecise: Option<usize>,
    /// The name, whether it is Boolean, and the values.
    variables: Vec<(String, bool, Column)>,
}

impl Entry {
    pub fn of(checked: Checked, exact: bool, link: &Link) -> Result<Self> {
        link.go_on()?;
        let spelt = |(name, value): (String, Literal)| match value {
            Literal::Real(value) => (name, format!("{}/{}", value.numer(), value.denom())),
            other => (name, other.to_string()),
        };
        let table = (checked.findings).and_then(|findings| Table::of(&findings, exact, link));
        Ok(Self {
            title: checked.title,
            constants: checked.constants.into_iter().map(spelt).collect(),
            outcome: table.map_or_else(|error| Outcome::Failed(error.into()), Outcome::Answered),
        })
    }
}

impl Table {
    fn of(findings: &Findings, exact: bool, link: &Link) -> Result<Self> {
        let mut table = Self::default();
        for index in 0..findings.len() {
            link.go_on()?;
            table.push(&findings.get(index)?, exact);
            if let Some(state) = findings.state(index) {
                table.state.0.extend(i64::from(state.0).to_ne_bytes());
            }
            for (position, (name, value)) in findings.variables(index).enumerate() {
                let (is_boolean, value) = match value {
                    Literal::Int(value) => (false, value),
                    other => (true, i64::from(other == Literal::Bool(true))),
                };
                if index == 0 {
                    (table.variables).push((name.into(), is_boolean, Column::default()));
                }
                table.variables[position].2.0.extend(value.to_ne_bytes());
            }
        }
        Ok(table)
    }

    /// A range makes two rows.
    fn push(&mut self, finding: &Finding, exact: bool) {
        let [value, lower, upper] = match finding {
            Finding::Range(ends) => return ends.iter().for_each(|end| self.push(end, exact)),
            Finding::Bool(verdict) => {
                self.verdicts = true;
                [f64::from(*verdict); 3]
            }
            Finding::Infinite { negative: true } => [f64::NEG_INFINITY; 3],
            Finding::Infinite { negative: false } => [f64::INFINITY; 3],
            Finding::Number(answer) => {
                if !answer.is_precise() {
                    self.imprecise.get_or_insert(self.value.0.len() / 8);
                }
                if let Some(fraction) = answer.exact() {
                    let text = format!("{:x}/{:x}", fraction.numer(), fraction.denom());
                    self.exact.0.extend(text.as_bytes());
                }
                [answer.probability(), answer.lower(), answer.upper()]
            }
            other => unreachable!("the module does not know {other:?}"),
        };
        self.exact.0.extend(exact.then_some(b'\n'));
        self.value.0.extend(value.to_ne_bytes());
        self.lower.0.extend(lower.to_ne_bytes());
        self.upper.0.extend(upper.to_ne_bytes());
    }
}
