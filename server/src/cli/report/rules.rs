//! Every code that a report may use: those of the diagnostics, and those of what else a check
//! finds.

use stoklaim_frontend::{Code, Severity};

pub struct Rule {
    pub name: &'static str,
    pub severity: Severity,
    pub summary: &'static str,
    pub explanation: &'static str,
}

pub const UNDECIDED: Rule = Rule {
    name: "undecided",
    severity: Severity::Warning,
    summary: "A result is undecided, or a limit kept it from its precision.",
    explanation: "A result is undecided, or a limit kept it from its precision. The message says which.\n\
        Raise that limit; for a value close to its threshold, ask for a finer `--precision` or more `--samples`.",
};

pub const UNUSABLE: Rule = Rule {
    name: "not-checked",
    severity: Severity::Error,
    summary: "A file could not be read or checked.",
    explanation: "A file could not be read or checked, or a folder holds no model. The message says why.\n\
        The other files are still checked.",
};

pub const ANSWER: Rule = Rule {
    name: "result",
    severity: Severity::Hint,
    summary: "An answer, and no problem at all.",
    explanation: "The answer to a formula or a sweep, an assert that holds, or a table of measures.\n\
        It is no problem: `--format github` shows it as a notice, and SARIF leaves it out.",
};

pub fn of(code: Code) -> Rule {
    Rule {
        name: code.name(),
        severity: code.severity(),
        summary: code.summary(),
        explanation: code.explanation(),
    }
}

pub fn all() -> impl Iterator<Item = Rule> {
    Code::ALL.iter().copied().map(of).chain([UNDECIDED, UNUSABLE, ANSWER])
}
