//! Maps data of any size onto a small range, on which the plotting library can always place its
//! ticks.

use std::ops::Range;

use crate::present::number;

pub(super) enum Scale {
    /// In multiples of this power of ten.
    Linear(f64),
    Logarithmic,
    /// The values are indices into these.
    Named(Vec<String>),
}

pub(super) struct Axis {
    scale: Scale,
    pub range: Range<f64>,
}

impl Axis {
    pub fn named(names: Vec<String>) -> Self {
        Self { range: -0.25..names.len().max(1) as f64 - 0.75, scale: Scale::Named(names) }
    }

    /// Logarithmic where a linear axis would crowd most of the values into one corner.
    pub fn for_inputs(values: &[f64]) -> Self {
        let (low, high) = extent(values);
        let crowded = values.iter().filter(|&&value| value < high / 20.0).count();
        if low > 0.0 && high / low >= 100.0 && 3 * crowded >= values.len() && values.len() > 2 {
            return Self { scale: Scale::Logarithmic, range: padded(low.log10(), high.log10()) };
        }
        Self::linear(low, high)
    }

    /// Starts at zero, unless that would flatten the curves.
    pub fn for_results(values: &[f64]) -> Self {
        let (low, high) = extent(values);
        Self::linear(if low > 0.0 && low < high / 2.0 { 0.0 } else { low }, high)
    }

    fn linear(low: f64, high: f64) -> Self {
        let size = low.abs().max(high.abs());
        let unit = if size < 1e-300 { 1.0 } else { 10f64.powi(size.log10().floor() as i32) };
        let (low, high) = (low / unit, high / unit);
        // A smaller spread is within the error of the results.
        let range = if high - low < 1e-4 { low - 0.5..high + 0.5 } else { padded(low, high) };
        Self { scale: Scale::Linear(unit), range }
    }

    pub fn position(&self, value: f64) -> f64 {
        let position = match self.scale {
            Scale::Linear(unit) => value / unit,
            Scale::Logarithmic => value.log10(),
            Scale::Named(_) => value,
        };
        position.clamp(self.range.start, self.range.end)
    }

    pub fn label(&self, position: f64) -> String {
        let whole = Some(position.round()).filter(|whole| (position - whole).abs() < 1e-9);
        match &self.scale {
            Scale::Linear(_) if position.abs() < 1e-9 => "0".to_owned(),
            Scale::Linear(unit) if *unit < 1e-3 => {
                format!("{}e{}", number(position), unit.log10().round())
            }
            Scale::Linear(unit) => number(position * unit),
            Scale::Logarithmic => whole.map(|power| number(10f64.powf(power))).unwrap_or_default(),
            Scale::Named(names) => {
                whole.and_then(|index| names.get(index as usize).cloned()).unwrap_or_default()
            }
        }
    }
}

fn extent(values: &[f64]) -> (f64, f64) {
    let finite = || values.iter().copied().filter(|value| value.is_finite());
    (finite().reduce(f64::min).unwrap_or(0.0), finite().reduce(f64::max).unwrap_or(1.0))
}

fn padded(low: f64, high: f64) -> Range<f64> {
    let margin = (high - low) * 0.04;
    low - margin..high + margin
}
