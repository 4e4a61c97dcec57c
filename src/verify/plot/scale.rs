//! The axes of a plot.

/// Positive values are drawn logarithmically if they differ by more than this factor.
const WIDE: f64 = 1e3;
/// About how many gaps an axis has between its ticks.
const GAPS: f64 = 6.0;

/// Maps values to positions from 0 to 1.
pub(super) struct AxisScale {
    logarithmic: bool,
    /// The ends, or their logarithms.
    low: f64,
    high: f64,
    pub(super) ticks: Vec<(f64, String)>,
}

impl AxisScale {
    /// An axis for the finite values from `low` to `high` that ends at round numbers.
    pub(super) fn of_values(low: f64, high: f64) -> Self {
        if low > 0.0 && high / low > WIDE {
            let (low, high) = (low.log10().floor(), high.log10().ceil());
            let step = ((high - low) / GAPS).ceil() as usize;
            let exponents = (low as i32..=high as i32).step_by(step);
            let ticks = exponents.map(|e| ((f64::from(e) - low) / (high - low), format!("1e{e}")));
            return Self {
                logarithmic: true,
                low,
                high,
                ticks: ticks.collect(),
            };
        }
        let (low, high) = widened(low, high);
        let step = round_step(low, high);
        let ends = [(low / step).floor() * step, (high / step).ceil() * step];
        let [low, high] = ends.map(|end| end.clamp(f64::MIN, f64::MAX));
        Self::linear(low, high, step)
    }

    /// An axis from `low` to `high`, with whole ticks if the constant is `whole`.
    pub(super) fn of_constant(low: f64, high: f64, whole: bool) -> Self {
        let (low, high) = widened(low, high);
        let step = round_step(low, high);
        Self::linear(low, high, if whole { step.max(1.0) } else { step })
    }

    /// An axis for verdicts, which are 0 and 1.
    pub(super) fn of_verdicts() -> Self {
        let mut scale = Self::linear(-0.25, 1.25, 1.0);
        for (tick, name) in scale.ticks.iter_mut().zip(["false", "true"]) {
            tick.1 = name.into();
        }
        scale
    }

    fn linear(low: f64, high: f64, step: f64) -> Self {
        let mut scale = Self {
            logarithmic: false,
            low,
            high,
            ticks: Vec::new(),
        };
        let (first, last) = ((low / step - 1e-6).ceil(), (high / step + 1e-6).floor());
        for index in 0..=(last - first) as u32 {
            let value = (first + f64::from(index)) * step + 0.0;
            scale
                .ticks
                .push((scale.position(value), label(value, step)));
        }
        scale
    }

    pub(super) fn is_logarithmic(&self) -> bool {
        self.logarithmic
    }

    /// Values beyond the ends, such as infinite ones, are put on them.
    pub(super) fn position(&self, value: f64) -> f64 {
        let value = match self.logarithmic {
            true => value.max(0.0).log10(),
            false => value,
        };
        // Halving keeps the differences finite.
        ((value / 2.0 - self.low / 2.0) / (self.high / 2.0 - self.low / 2.0)).clamp(0.0, 1.0)
    }
}

/// Moves the ends apart if they differ only by rounding.
fn widened(low: f64, high: f64) -> (f64, f64) {
    let size = low.abs().max(high.abs());
    match size {
        ..1e-290 => (0.0, 1.0),
        _ if high - low > size * 1e-12 => (low, high),
        _ => (
            (low - size / 16.0).max(f64::MIN),
            (high + size / 16.0).min(f64::MAX),
        ),
    }
}

/// 1, 2 or 5 times a power of ten.
fn round_step(low: f64, high: f64) -> f64 {
    let rough = high / GAPS - low / GAPS;
    let power = 10f64.powf(rough.log10().floor());
    let mut steps = [1.0, 2.0, 5.0].into_iter().map(|factor| factor * power);
    (steps.find(|&step| step >= rough * 0.9)).unwrap_or((10.0 * power).min(f64::MAX))
}

/// A multiple of `step`, with the digits that tell it from its neighbours.
fn label(value: f64, step: f64) -> String {
    let last = (step.log10() + 1e-9).floor();
    if (-5.0..=6.0).contains(&last) {
        return format!("{value:.*}", (-last).max(0.0) as usize);
    }
    if value == 0.0 {
        return "0".into();
    }
    let first = (value.abs().log10() + 1e-9).floor();
    format!("{value:.*e}", (first - last).max(0.0) as usize)
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::*;

    fn labels(scale: AxisScale) -> String {
        assert!((scale.ticks.iter()).all(|(position, _)| (0.0..=1.0).contains(position)));
        scale.ticks.iter().map(|(_, label)| label).join(" ")
    }

    #[test]
    fn ticks_are_round_and_distinct() {
        assert_eq!(
            labels(AxisScale::of_values(0.03, 0.97)),
            "0.0 0.2 0.4 0.6 0.8 1.0"
        );
        assert_eq!(
            labels(AxisScale::of_values(2e-9, 0.03)),
            "1e-9 1e-7 1e-5 1e-3 1e-1"
        );
        assert_eq!(
            labels(AxisScale::of_values(0.0, 3e-9)),
            "0 5e-10 1.0e-9 1.5e-9 2.0e-9 2.5e-9 3.0e-9"
        );
        assert_eq!(labels(AxisScale::of_constant(1.0, 3.0, true)), "1 2 3");
        assert_eq!(labels(AxisScale::of_verdicts()), "false true");
    }

    #[test]
    fn any_finite_range_has_an_axis() {
        let ends = [
            f64::MIN,
            -1.0,
            0.0,
            5e-324,
            1e-300,
            0.5,
            0.5f64.next_up(),
            f64::MAX,
        ];
        for (at, &low) in ends.iter().enumerate() {
            for &high in &ends[at..] {
                let scale = AxisScale::of_values(low, high);
                assert!(scale.position(low) <= scale.position(high), "{low} {high}");
                assert!((2..12).contains(&scale.ticks.len()), "{low} {high}");
            }
        }
    }
}
