//! The settings of docs/settings.md.

use std::time::Duration;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::log;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Run {
    OnType,
    OnSave,
    Manual,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Show {
    Lens,
    Hint,
    Both,
}

/// What a check may use.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Allowance {
    pub states: usize,
    pub time: Duration,
    pub bytes: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    pub run: Run,
    pub typing_pause: Duration,
    pub show: Show,
    pub rate_hints: bool,
    pub sort_hints: bool,
    pub coverage: bool,
    pub precision: f64,
    pub budget: Allowance,
    /// A time of zero is no limit.
    pub limits: Allowance,
    pub confidence: f64,
    pub samples: u64,
    pub seed: u64,
    pub graph_states: usize,
    pub log: log::Level,
}

impl Default for Settings {
    fn default() -> Self {
        Settings::read(&[]).0
    }
}

impl Settings {
    /// The settings that `sources` give, of which the first wins, and a complaint for each unusable
    /// value.
    pub fn read(sources: &[&Value]) -> (Settings, Vec<String>) {
        let mut reader = Reader { sources, complaints: Vec::new() };
        let settings = Settings {
            run: reader.get("run", Run::OnType, "onType, onSave or manual", |_| true),
            typing_pause: Duration::from_secs_f64(reader.duration("typingPause", 250.0) / 1000.0),
            show: reader.get("show", Show::Both, "lens, hint or both", |_| true),
            rate_hints: reader.switch("hints.rates"),
            sort_hints: reader.switch("hints.sorts"),
            coverage: reader.switch("coverage"),
            precision: reader.fraction("precision", 1e-6),
            budget: reader.allowance("budget", 200_000, 2.0, 512),
            limits: reader.allowance("limits", 50_000_000, 0.0, 4096),
            confidence: reader.fraction("statistical.confidence", 0.99),
            samples: reader.count("statistical.samples", 100_000) as u64,
            seed: reader.get("statistical.seed", 0, "a whole number", |_| true),
            graph_states: reader.count("graph.states", 200),
            log: reader.get("log", log::Level::Off, "off, info, debug or trace", |_| true),
        };
        (settings, reader.complaints)
    }
}

struct Reader<'a> {
    sources: &'a [&'a Value],
    complaints: Vec<String>,
}

impl Reader<'_> {
    fn get<T: DeserializeOwned>(
        &mut self,
        name: &str,
        default: T,
        expected: &str,
        is_valid: fn(&T) -> bool,
    ) -> T {
        let pointer = format!("/{}", name.replace('.', "/"));
        let sections = self.sources.iter().map(|&source| source.get("stoklaim").unwrap_or(source));
        let mut values =
            sections.filter_map(|section| section.pointer(&pointer).or(section.get(name)));
        let Some(value) = values.find(|value| !value.is_null()) else { return default };
        T::deserialize(value).ok().filter(is_valid).unwrap_or_else(|| {
            self.complaints
                .push(format!("The setting stoklaim.{name} must be {expected}, not {value}."));
            default
        })
    }

    fn switch(&mut self, name: &str) -> bool {
        self.get(name, true, "true or false", |_| true)
    }

    fn fraction(&mut self, name: &str, default: f64) -> f64 {
        self.get(name, default, "a number between 0 and 1", |&value| value > 0.0 && value < 1.0)
    }

    fn duration(&mut self, name: &str, default: f64) -> f64 {
        self.get(name, default, "a number from 0 to 1e9", |value| (0.0..=1e9).contains(value))
    }

    /// Read as a float, because people write `1e6`.
    fn count(&mut self, name: &str, default: usize) -> usize {
        self.get(name, default as f64, "a number that is at least 1", |&value| value >= 1.0)
            as usize
    }

    fn allowance(
        &mut self,
        group: &str,
        states: usize,
        seconds: f64,
        megabytes: usize,
    ) -> Allowance {
        Allowance {
            states: self.count(&format!("{group}.states"), states),
            time: Duration::from_secs_f64(self.duration(&format!("{group}.seconds"), seconds)),
            bytes: self.count(&format!("{group}.megabytes"), megabytes).saturating_mul(1 << 20),
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn the_manual_gives_the_real_defaults() {
        let page = include_str!("../../../docs/settings.md").lines();
        let first_section = page.take_while(|line| !line.starts_with("## "));
        let rows = first_section.filter(|line| line.starts_with("| `"));
        let cells = rows.map(|row| row.split('`').collect::<Vec<_>>());
        let documented: serde_json::Map<_, _> = cells
            .map(|cells| (cells[1].to_owned(), serde_json::from_str(cells[3]).unwrap()))
            .collect();
        let nonsense: serde_json::Map<_, _> =
            documented.keys().map(|name| (name.clone(), json!([]))).collect();
        assert_eq!(
            Settings::read(&[&nonsense.into()]).1.len(),
            documented.len(),
            "a documented setting is not read"
        );
        assert_eq!(Settings::read(&[&documented.into()]), (Settings::default(), vec![]));
    }

    #[test]
    fn one_bad_value_does_not_spoil_the_rest() {
        let configured = json!({ "run": "manual", "precision": -1, "budget": { "states": 1e3 } });
        let initial = json!({ "stoklaim": { "run": "onSave", "show": "hint" } });
        let (settings, complaints) = Settings::read(&[&configured, &initial]);
        assert_eq!(
            (settings.run, settings.show, settings.budget.states),
            (Run::Manual, Show::Hint, 1000)
        );
        assert_eq!(settings.precision, 1e-6);
        assert_eq!(
            complaints,
            ["The setting stoklaim.precision must be a number between 0 and 1, not -1."]
        );
    }
}
