//! From a model's text to the checker's answers.

use std::path::Path;
use std::sync::Arc;

use stoklaim_checker::{Answer, Answers, Budget, Checker, Outcome, Settings};
use stoklaim_frontend::Database;
use stoklaim_model::{FormulaId, Program};

pub struct Model {
    pub text: String,
    pub program: Arc<Program>,
    pub checker: Checker,
}

impl Model {
    /// The last file is the root.
    fn of_files(files: &[(&str, &str)]) -> Result<Model, String> {
        let mut db = Database::default();
        let opened: Vec<_> = files
            .iter()
            .map(|(name, text)| db.open(&Path::new("/models").join(name), text))
            .collect();
        let analysis = db.analyse(*opened.last().unwrap());
        let text = files.iter().map(|(_, text)| *text).collect::<Vec<_>>().join("\n");
        let messages: Vec<_> =
            analysis.diagnostics.iter().map(|each| (each.code.name(), &each.message)).collect();
        let program =
            analysis.program.clone().ok_or_else(|| format!("{messages:#?}\nin\n{text}"))?;
        Ok(Model { text, checker: Checker::new(program.clone(), Settings::default()), program })
    }

    pub fn try_new(text: &str) -> Result<Model, String> {
        Model::of_files(&[("model.sk", text)])
    }

    pub fn new(text: &str) -> Model {
        Model::try_new(text).unwrap_or_else(|why| panic!("{why}"))
    }

    pub fn try_pepa(model: &str, formulas: &str) -> Result<Model, String> {
        Model::of_files(&[
            ("model.pepa", model),
            ("model.sk", &format!("import \"model.pepa\";\n{formulas}")),
        ])
    }

    pub fn pepa(model: &str, formulas: &str) -> Model {
        Model::try_pepa(model, formulas).unwrap_or_else(|why| panic!("{why}"))
    }

    pub fn with(mut self, settings: Settings) -> Model {
        self.checker.update(self.program.clone(), settings);
        self
    }

    pub fn limited(self, max_states: usize) -> Model {
        self.with(Settings { max_states, ..Settings::default() })
    }

    pub fn id(&self, name: &str) -> FormulaId {
        FormulaId(
            self.program.formulas.iter().position(|formula| &*formula.name == name).unwrap() as u32
        )
    }

    /// States and transitions.
    pub fn size(&mut self) -> (usize, usize) {
        let found = self.checker.explore(usize::MAX, &Budget::default());
        (found.states, found.transitions.unwrap_or_else(|| panic!("{found:?}\nin\n{}", self.text)))
    }

    pub fn outcome(&mut self, name: &str) -> Outcome {
        self.checker.check(self.id(name), &Budget::default())
    }

    pub fn answers(&mut self, name: &str) -> Vec<Answer> {
        match self.outcome(name).answers {
            Answers::One(answer) => vec![answer],
            Answers::Sweep { points, .. } => points.into_iter().map(|point| point.answer).collect(),
        }
    }

    pub fn answer(&mut self, name: &str) -> Answer {
        self.answers(name).remove(0)
    }

    /// Asserts that the bounds hold each value and are as tight as the default precision.
    #[track_caller]
    pub fn expect_all(&mut self, name: &str, values: &[f64]) {
        let answers = self.answers(name);
        assert_eq!(answers.len(), values.len());
        for (answer, &value) in answers.iter().zip(values) {
            let slack = if value.is_finite() { 1e-10 * value.abs() } else { 0.0 };
            let is_right = answer.quantity.is_some_and(|found| {
                let is_tight = found.lower == found.upper
                    || found.upper - found.lower <= 1.001e-6 * value.abs();
                found.lower - slack <= value && value <= found.upper + slack && is_tight
            });
            assert!(
                is_right && answer.error.is_none(),
                "{name} should be {value}, not {answer:?}\nin\n{}",
                self.text
            );
        }
    }

    #[track_caller]
    pub fn expect(&mut self, name: &str, value: f64) {
        self.expect_all(name, &[value]);
    }

    /// Asserts that there is no answer for this reason, and returns the codes of the faults.
    #[track_caller]
    pub fn expect_error(&mut self, name: &str, reason: &str) -> Vec<&'static str> {
        let outcome = self.outcome(name);
        let Answers::One(answer) = &outcome.answers else { panic!("{name} is a sweep") };
        let is_right = answer.error.as_ref().is_some_and(|error| error.contains(reason));
        assert!(
            is_right && answer.quantity.is_none() && answer.verdict.is_none(),
            "{name}: {answer:?}"
        );
        outcome.faults.iter().map(|fault| fault.code).collect()
    }

    #[track_caller]
    pub fn expect_verdict(&mut self, name: &str, verdict: bool) {
        let answer = self.answer(name);
        assert_eq!(answer.verdict, Some(verdict), "{name}: {answer:?}\nin\n{}", self.text);
    }
}

/// A queue with `K` places, whose length is `count(<JOB>@q)`.
pub const QUEUE: &str = "const K = 3; value JOB; rate arrive = 2; rate serve = 3;
    process Source = (out(JOB)@q, arrive when count(<JOB>@q) < K).Source;
    process Server = (in(JOB)@q, serve).Server;
    net = q :: Source | Server;
    formula length = count(<JOB>@q);
    formula blocked = S=? [ length == K ];";

/// The long-run probability of each of its lengths.
pub fn queue_lengths(places: i32, arrive: f64, serve: f64) -> Vec<f64> {
    let weights = || (0..=places).map(|length| (arrive / serve).powi(length));
    weights().map(|weight| weight / weights().sum::<f64>()).collect()
}

pub fn blocked(places: i32, arrive: f64, serve: f64) -> f64 {
    queue_lengths(places, arrive, serve)[places as usize]
}

/// The chance that a Poisson count with this mean is at least `count`.
pub fn poisson_tail(mean: f64, count: u32) -> f64 {
    let terms = std::iter::successors(Some((0, (-mean).exp())), |&(k, term)| {
        Some((k + 1, term * mean / f64::from(k + 1)))
    });
    terms.skip(count as usize).take(500).map(|(_, term)| term).sum()
}
