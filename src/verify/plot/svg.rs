//! Draws a plot.

use std::io::{Result, Write};

use itertools::Itertools;

use super::scale::AxisScale;
use super::{Panel, Plot, Point, Reading};

/// The frame of a panel, and the room around it, in pixels.
const WIDTH: f64 = 560.0;
const HEIGHT: f64 = 300.0;
const LEFT: f64 = 110.0;
const ABOVE: f64 = 64.0;
const BELOW: f64 = 56.0;
const GUTTER: f64 = 30.0;
const LEGEND_ROWS: usize = 17;
/// The most characters shown of a title and of an entry in the legend.
const TITLE: usize = 72;
const ENTRY: usize = 48;
/// Longer curves get no marks on their points.
const MARKED: usize = 60;

/// Told apart with the common kinds of colour blindness too.
const FEW: [&str; 7] = [
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333",
];
/// More curves run through these colours in order.
const RAMP: [[f64; 3]; 4] = [
    [70.0, 20.0, 110.0],
    [30.0, 110.0, 170.0],
    [40.0, 170.0, 110.0],
    [225.0, 170.0, 20.0],
];

pub(super) fn write(plot: &Plot, out: &mut dyn Write) -> Result<()> {
    let longest = plot.legend.iter().map(|entry| entry.chars().count()).max();
    let column = match longest.unwrap_or(0).min(ENTRY) {
        0 => 0.0,
        characters => 44.0 + 7.5 * characters as f64,
    };
    let width = LEFT + WIDTH + GUTTER + column * plot.legend.len().div_ceil(LEGEND_ROWS) as f64;
    let storey = ABOVE + HEIGHT + BELOW;
    let height = storey * plot.panels.len().max(1) as f64;
    writeln!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12">
<rect width="{width}" height="{height}" fill="white"/>"#
    )?;
    for (index, panel) in plot.panels.iter().enumerate() {
        let top = ABOVE + storey * index as f64;
        writeln!(out, r#"<g transform="translate({LEFT} {top})">"#)?;
        let frame = PanelAxes::of(panel, plot.whole);
        frame.axes(panel, &plot.swept[0], out)?;
        for (curve, points) in panel.curves.iter().enumerate() {
            frame.curve(points, &colour(curve, plot.legend.len()), out)?;
        }
        if column > 0.0 {
            legend(&plot.legend, column, out)?;
        }
        writeln!(out, "</g>")?;
    }
    writeln!(out, "</svg>")
}

struct PanelAxes {
    horizontal: AxisScale,
    vertical: AxisScale,
}

impl PanelAxes {
    fn of(panel: &Panel, whole: bool) -> Self {
        let (left, right) = extent(panel.curves.iter().flatten().map(|point| point.x));
        let (low, high) = extent(readings(panel).flat_map(|r| [r.lower, r.estimate, r.upper]));
        Self {
            horizontal: AxisScale::of_constant(left, right, whole),
            vertical: match panel.verdicts {
                true => AxisScale::of_verdicts(),
                false => AxisScale::of_values(low, high),
            },
        }
    }

    fn x(&self, value: f64) -> f64 {
        WIDTH * self.horizontal.position(value)
    }

    fn y(&self, value: f64) -> f64 {
        HEIGHT * (1.0 - self.vertical.position(value))
    }

    fn axes(&self, panel: &Panel, constant: &str, out: &mut dyn Write) -> Result<()> {
        for (position, label) in &self.horizontal.ticks {
            let (x, y) = (WIDTH * position, HEIGHT + 20.0);
            writeln!(
                out,
                r##"<path d="M{x:.1} 0V{HEIGHT}" stroke="#e4e4e4"/><text x="{x:.1}" y="{y}" text-anchor="middle">{label}</text>"##
            )?;
        }
        for (position, label) in &self.vertical.ticks {
            let y = HEIGHT * (1.0 - position);
            writeln!(
                out,
                r##"<path d="M0 {y:.1}H{WIDTH}" stroke="#e4e4e4"/><text x="-10" y="{y:.1}" dy="4" text-anchor="end">{label}</text>"##
            )?;
        }
        writeln!(
            out,
            r##"<rect width="{WIDTH}" height="{HEIGHT}" fill="none" stroke="#888"/>
<text y="-38" font-size="14" font-weight="bold">{}</text>
<text y="-20" font-size="11" fill="#555">{}</text>
<text x="{}" y="{}" font-size="13" text-anchor="middle">{}</text>"##,
            escaped(&panel.title, TITLE),
            self.caption(panel),
            WIDTH / 2.0,
            HEIGHT + 42.0,
            escaped(constant, TITLE)
        )
    }

    /// Bounds are often too close to see, so the caption says how close.
    fn caption(&self, panel: &Panel) -> String {
        let finite = readings(panel).filter(|reading| reading.estimate.is_finite());
        let widest = finite.map(|r| r.upper - r.lower).fold(0.0, f64::max);
        // Rounding to two digits loses at most a twentieth.
        let bounds = format!(
            "Bars: proved bounds, none wider than {:.1e}.",
            widest * 1.06
        );
        let infinite = readings(panel).any(|reading| reading.estimate.is_infinite());
        let sentences = [
            (widest > 0.0, bounds.as_str()),
            (widest == 0.0, "All values are exact."),
            (panel.ranges, "Least and greatest of the states."),
            (self.vertical.is_logarithmic(), "Log scale."),
            (infinite, "Triangles: infinite."),
        ];
        let shown = sentences.iter().filter(|(shown, _)| *shown);
        shown.map(|(_, sentence)| sentence).join(" ")
    }

    fn curve(&self, points: &[Point], colour: &str, out: &mut dyn Write) -> Result<()> {
        writeln!(out, r#"<g fill="{colour}" stroke="{colour}">"#)?;
        let least: Vec<_> = points.iter().map(|p| (self.x(p.x), p.least)).collect();
        let greatest: Vec<_> = points.iter().map(|p| (self.x(p.x), p.greatest)).collect();
        let ends = (least.iter().map(|&(x, reading)| (x, reading.lower)))
            .chain((greatest.iter().rev()).map(|&(x, reading)| (x, reading.upper)));
        let band = ends.map(|(x, value)| format!("{x:.1},{:.1}", self.y(value)));
        if least
            .iter()
            .all(|(_, reading)| reading.estimate.is_finite())
        {
            let band = band.format(" ");
            writeln!(
                out,
                r#"<polygon points="{band}" stroke="none" opacity="0.15"/>"#
            )?;
        }
        self.line(&least, out)?;
        if least != greatest {
            self.line(&greatest, out)?;
        }
        writeln!(out, "</g>")
    }

    /// Joins the finite readings, and marks the others on the frame.
    fn line(&self, readings: &[(f64, Reading)], out: &mut dyn Write) -> Result<()> {
        let (mut path, mut pen) = (String::new(), 'M');
        for &(x, reading) in readings {
            let [low, y, high] =
                [reading.lower, reading.estimate, reading.upper].map(|v| self.y(v));
            if reading.estimate.is_infinite() {
                let rise = 9.0 * reading.estimate.signum();
                writeln!(out, r#"<path d="M{x:.1} {}l-5 {rise}h10z"/>"#, y - rise)?;
                pen = 'M';
                continue;
            }
            path += &format!("{}{x:.1} {y:.1}", std::mem::replace(&mut pen, 'L'));
            if readings.len() <= MARKED {
                writeln!(out, r#"<circle cx="{x:.1}" cy="{y:.1}" r="2.2"/>"#)?;
            }
            if reading.lower < reading.upper && (readings.len() <= MARKED || low - high > 1.0) {
                let left = x - 5.0;
                writeln!(
                    out,
                    r#"<path d="M{left:.1} {low:.1}h10m-5 0V{high:.1}m-5 0h10" fill="none"/>"#
                )?;
            }
        }
        writeln!(out, r#"<path d="{path}" fill="none" stroke-width="1.6"/>"#)
    }
}

fn legend(entries: &[String], column: f64, out: &mut dyn Write) -> Result<()> {
    for (index, entry) in entries.iter().enumerate() {
        let x = WIDTH + GUTTER * 0.7 + column * (index / LEGEND_ROWS) as f64;
        let y = 8 + 18 * (index % LEGEND_ROWS);
        writeln!(
            out,
            r#"<path d="M{x} {y}h22" stroke="{}" stroke-width="2.5"/><text x="{}" y="{y}" dy="4">{}</text>"#,
            colour(index, entries.len()),
            x + 28.0,
            escaped(entry, ENTRY)
        )?;
    }
    Ok(())
}

fn readings(panel: &Panel) -> impl Iterator<Item = Reading> {
    (panel.curves.iter().flatten()).flat_map(|point| [point.least, point.greatest])
}

/// The least and the greatest finite value.
fn extent(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let ends = values.filter(|value| value.is_finite()).minmax();
    ends.into_option().unwrap_or((0.0, 0.0))
}

fn colour(curve: usize, curves: usize) -> String {
    if curves <= FEW.len() {
        return FEW[curve].into();
    }
    let place = curve as f64 / curves as f64 * (RAMP.len() - 1) as f64;
    let (from, to) = (RAMP[place as usize], RAMP[place as usize + 1]);
    let [red, green, blue] = [0, 1, 2].map(|i| (from[i] + (to[i] - from[i]) * place.fract()) as u8);
    format!("#{red:02x}{green:02x}{blue:02x}")
}

/// At most `most` characters of a user's text, as the content of an element.
fn escaped(text: &str, most: usize) -> String {
    let mut shown = String::new();
    for (count, character) in text.chars().enumerate() {
        match character {
            _ if count == most => return shown + "…",
            '&' => shown += "&amp;",
            '<' => shown += "&lt;",
            '>' => shown += "&gt;",
            '\u{fffe}' | '\u{ffff}' => shown.push(' '),
            _ if character.is_control() => shown.push(' '),
            _ => shown.push(character),
        }
    }
    shown
}
