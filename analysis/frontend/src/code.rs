//! The catalogue of diagnostic codes.

use std::sync::LazyLock;

/// The manual's page is the only copy of the explanations.
pub(crate) const MANUAL: &str = include_str!("../../../docs/diagnostics.md");

/// The manual without the marks by which tests know what each example must report.
static EXPLANATIONS: LazyLock<String> = LazyLock::new(|| {
    let lines =
        MANUAL.lines().map(|line| line.split_once(" expect=").map_or(line, |(fence, _)| fence));
    lines.flat_map(|line| [line, "\n"]).collect()
});

/// How much a diagnostic matters. Only an error keeps a formula from being checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Severity {
    Error,
    Warning,
    Hint,
}

impl Severity {
    pub fn name(self) -> &'static str {
        match self {
            Severity::Error => "error",
            Severity::Warning => "warning",
            Severity::Hint => "hint",
        }
    }
}

macro_rules! codes {
    ($($code:ident $name:literal $severity:ident $help:literal;)*) => {
        /// A kind of diagnostic.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum Code { $($code),* }

        impl Code {
            pub const ALL: &[Code] = &[$(Code::$code),*];

            pub fn name(self) -> &'static str {
                match self { $(Code::$code => $name),* }
            }

            pub fn severity(self) -> Severity {
                match self { $(Code::$code => Severity::$severity),* }
            }

            /// The advice for a diagnostic that has none of its own.
            pub fn help(self) -> &'static str {
                match self { $(Code::$code => $help),* }
            }
        }
    };
}

codes! {
    Syntax "syntax" Error "the other declarations are still checked; this one is checked once it parses";
    UnboundVariable "unbound-variable" Error "use the variable inside the scope of its binder";
    UndefinedName "undefined-name" Error "declare the name, or import the file that does";
    DuplicateBinder "duplicate-binder" Error "give each binder its own name";
    DuplicateDefinition "duplicate-definition" Error "rename or remove one of the two";
    UnguardedRecursion "unguarded-recursion" Error "put an action before one of the calls on the cycle";
    CyclicDefinition "cyclic-definition" Error "only processes may be recursive; define one of these without the others";
    SortMismatch "sort-mismatch" Error "annotate the binder, as in `!x: number`, so that it matches only that sort";
    WrongArity "wrong-arity" Error "give one argument for each parameter";
    InvalidRate "invalid-rate" Error "a rate is a finite number that is not negative; 0 blocks the action";
    InvalidBound "invalid-bound" Error "a probability lies in [0, 1], and a time window [a, b] has 0 ≤ a ≤ b";
    ConflictingEnvironment "conflicting-environment" Error "nodes with one address are one site, so they must agree; keep one of the two";
    CalculusMismatch "calculus-mismatch" Error "a file and all that it imports share one calculus";
    EvaluationError "evaluation-error" Error "guard the expression with an `if`, or change the values that reach it";
    UnmatchedPassive "unmatched-passive" Error "cooperate on the action with a component that gives it a rate, or give it one here";
    MixedRates "mixed-rates" Error "make all the alternatives for this action active, or all passive";
    LimitExceeded "limit-exceeded" Error "make the model smaller; `--explain limit-exceeded` lists the limits";
    DuplicateRateName "duplicate-rate-name" Warning "give this action a rate name of its own, or declare the rate `shared`";
    NonlinearProcessVariable "nonlinear-process-variable" Warning "each occurrence is a copy that races on its own; if that is not meant, use the variable once";
    SelfSentByName "self-sent-by-name" Warning "write `*self` to send the address of this site";
    UnmappedLocality "unmapped-locality" Warning "map it in a node's environment, as in `a ::{next -> b} P`";
    OneSidedCooperation "one-sided-cooperation" Warning "remove the action from the set, or check its spelling on both sides";
    FrozenArgument "frozen-argument" Warning "write the formula in the place of the parameter, or pass only the data that it needs";
    UnfoldedAtom "unfolded-atom" Warning "give all its arguments, or look for the processes that it turns into";
    NeverMatches "never-matches" Warning "an atom that is always false makes a safety property hold for no reason; check it against the model";
    IdleSweep "idle-sweep" Warning "use the variable in the formula, or name it like the constant or rate that it should override";
    DecimalComma "decimal-comma" Warning "write fractions with a point, as in `0.5`, and put a space after each comma between values";
    Unused "unused" Warning "remove it, or use it";
    StateExplosion "state-explosion" Warning "bound what grows, for example with a guard or a pool of tokens, or raise the limit";
    NeverFires "never-fires" Hint "check its guard, its target and its rate, and whether a matching tuple ever exists";
    Stuck "stuck" Hint "check that some process puts a matching tuple at that site";
    HiddenBinder "hidden-binder" Warning "give the binder a name of its own, so that it is plain which of the two the rate means";
    MisleadingIf "misleading-if" Warning "`if` binds tighter than `+` and `|`; put brackets around what it should cover";
    IdleParameter "idle-parameter" Warning "a parameter does not override what it is named after; `with` does";
    LoneWeight "lone-weight" Warning "a weight stands before an operand of `+`, or in pKLAIM of `|`";
    FailedAssert "failed-assert" Error "mend the model or the assert; a `formula` may be false without being an error";
    NoAnswer "no-answer" Error "ask over a wider range or about other states; an `if` can keep the question from being asked";
}

impl Code {
    pub fn from_name(name: &str) -> Option<Code> {
        Code::ALL.iter().copied().find(|code| code.name() == name)
    }

    /// What the diagnostic means and how to fix it, in Markdown.
    pub fn explanation(self) -> &'static str {
        let section = |text: &'static str| {
            let (heading, body) = text.split_once('\n')?;
            (heading.trim_end() == self.name()).then(|| body.trim())
        };
        EXPLANATIONS
            .split("\n### ")
            .find_map(section)
            .map_or("", |body| body.split("\n## ").next().unwrap_or(body).trim())
    }

    /// The first line of the explanation.
    pub fn summary(self) -> &'static str {
        self.explanation().lines().next().unwrap_or_default()
    }

    /// Whether editors should fade the code instead of underlining it.
    pub fn fades(self) -> bool {
        matches!(self, Code::Unused | Code::NeverFires)
    }
}
