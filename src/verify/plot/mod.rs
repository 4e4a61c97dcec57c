//! A sweep as a picture.

mod scale;
mod svg;

use std::io::Write;

use itertools::Itertools;

use super::{Checked, Checks, Finding, Literal};
use crate::{Error, Result};

const MAX_PANELS: usize = 32;
const MAX_CURVES: u64 = 100;
const MAX_POINTS: u64 = 100_000;

/// Draws the results of a sweep with their bounds, as SVG.
///
/// The first swept constant runs along the horizontal axis. Each property has a panel, with a curve
/// for each combination of values of the other swept constants. Where there are answers for several
/// states, the least and the greatest are drawn. The limits are 32 panels, 100 curves in each and
/// 100,000 points in all.
///
/// ```
/// use iba::verify::{Model, Options, Plot, Properties};
///
/// let mut model = Model::parse(
///     "dtmc const double p;
///      module coin heads : bool; [] !heads -> p : (heads'=true) + 1-p : true; endmodule",
///     &iba::Resources::default(),
/// )?;
/// model.set_constants("p=0.1:0.1:0.9".parse()?);
/// let properties = Properties::parse(&["P=? [ F<=3 heads ]"], &model)?;
/// let checks = model.check_all(&properties, &Options::default())?;
/// let mut plot = Plot::new(&checks)?;
/// for checked in checks {
///     plot.add(&checked)?;
/// }
/// let mut picture = Vec::new();
/// plot.write_svg(&mut picture)?;
/// assert!(picture.starts_with(b"<svg"));
/// # Ok::<(), iba::Error>(())
/// ```
#[derive(Debug)]
pub struct Plot {
    /// The swept constants; the first is on the horizontal axis.
    swept: Vec<String>,
    /// Whether that constant is an integer.
    whole: bool,
    /// The values of the other constants, for each curve.
    legend: Vec<String>,
    panels: Vec<Panel>,
}

#[derive(Debug)]
struct Panel {
    position: usize,
    title: String,
    verdicts: bool,
    /// Whether some point stands for several states.
    ranges: bool,
    /// In the order of the legend. The points of a curve arrive from left to right.
    curves: Vec<Vec<Point>>,
}

/// The least and the greatest answer for one combination of values.
#[derive(Clone, Copy, Debug)]
struct Point {
    x: f64,
    least: Reading,
    greatest: Reading,
}

/// A number with its bounds. All three are infinite if it is.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Reading {
    lower: f64,
    estimate: f64,
    upper: f64,
}

impl Reading {
    fn exactly(value: f64) -> Self {
        Self {
            lower: value,
            estimate: value,
            upper: value,
        }
    }

    /// The least and the greatest value of a finding.
    fn ends(finding: &Finding) -> [Self; 2] {
        let only = match finding {
            Finding::Bool(verdict) => Self::exactly(f64::from(*verdict)),
            Finding::Infinite { negative: true } => Self::exactly(f64::NEG_INFINITY),
            Finding::Infinite { negative: false } => Self::exactly(f64::INFINITY),
            Finding::Number(answer) => Self {
                lower: answer.lower(),
                estimate: answer.probability(),
                upper: answer.upper(),
            },
            Finding::Range(ends) => return [Self::ends(&ends[0])[0], Self::ends(&ends[1])[1]],
        };
        [only; 2]
    }

    /// The bounds of a minimum are the minima of the bounds, and likewise for a maximum.
    fn combine(self, other: Self, pick: fn(f64, f64) -> f64) -> Self {
        Self {
            lower: pick(self.lower, other.lower),
            estimate: pick(self.estimate, other.estimate),
            upper: pick(self.upper, other.upper),
        }
    }
}

impl Plot {
    /// An empty plot for the results of `checks`. Fails if they sweep nothing, or pass a limit.
    pub fn new(checks: &Checks<'_>) -> Result<Self> {
        let constants = &checks.model().constants;
        let Some(axis) = constants.axes.iter().find(|axis| axis.is_swept()) else {
            return Err(Error::Invalid(
                "a plot needs a constant with a range of values, such as N=1:10".into(),
            ));
        };
        let panels = checks.entries();
        let curves = constants.combinations() / axis.count;
        for (count, limit, what) in [
            (panels as u64, MAX_PANELS as u64, "properties"),
            (curves, MAX_CURVES, "curves for each property"),
            (
                constants.combinations() * panels as u64,
                MAX_POINTS,
                "points",
            ),
        ] {
            if count > limit {
                return Err(Error::Invalid(format!(
                    "the plot would have {count} {what}, and the limit is {limit}"
                )));
            }
        }
        Ok(Self {
            swept: constants.swept().map(str::to_owned).collect(),
            whole: true,
            legend: Vec::new(),
            panels: Vec::new(),
        })
    }

    /// Adds a result of the checks that the plot was made for. One without answers is left out.
    pub fn add(&mut self, checked: &Checked) -> Result<()> {
        let Ok(findings) = &checked.findings else {
            return Ok(());
        };
        let value = |name: &String| checked.constants.iter().find(|(known, _)| known == name);
        let Some(values) = self.swept.iter().map(value).collect::<Option<Vec<_>>>() else {
            return Err(Error::Invalid("the result is of another sweep".into()));
        };
        let mut ends: Option<[Reading; 2]> = None;
        let mut verdicts = true;
        for index in 0..findings.len() {
            let finding = findings.get(index)?;
            verdicts &= matches!(finding, Finding::Bool(_));
            let [low, high] = Reading::ends(&finding);
            let [least, greatest] = ends.unwrap_or([low, high]);
            ends = Some([
                least.combine(low, f64::min),
                greatest.combine(high, f64::max),
            ]);
        }
        let Some([least, greatest]) = ends else {
            return Ok(());
        };
        let x = values[0].1.to_f64().clamp(f64::MIN, f64::MAX);
        self.whole &= matches!(values[0].1, Literal::Int(_));
        let others = values[1..].iter().map(|(name, v)| format!("{name}={v}"));
        let curve = self.curve(others.format(", ").to_string());
        let panel = self.panel(checked);
        panel.verdicts &= verdicts;
        panel.ranges |= least != greatest;
        if panel.curves.len() <= curve {
            panel.curves.resize(curve + 1, Vec::new());
        }
        panel.curves[curve].push(Point { x, least, greatest });
        Ok(())
    }

    /// Writes the picture.
    pub fn write_svg(&self, out: &mut dyn Write) -> Result<()> {
        svg::write(self, out).map_err(Error::output)
    }

    fn curve(&mut self, label: String) -> usize {
        let known = self.legend.iter().position(|known| *known == label);
        known.unwrap_or_else(|| {
            self.legend.push(label);
            self.legend.len() - 1
        })
    }

    fn panel(&mut self, checked: &Checked) -> &mut Panel {
        let position = checked.position;
        let found = self.panels.binary_search_by_key(&position, |p| p.position);
        let at = found.unwrap_or_else(|at| {
            let panel = Panel {
                position,
                title: checked.title.clone(),
                verdicts: true,
                ranges: false,
                curves: Vec::new(),
            };
            self.panels.insert(at, panel);
            at
        });
        &mut self.panels[at]
    }
}
