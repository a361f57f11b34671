//! The extensions of PEPA that other tools read and this one does not. Each is refused by name, so
//! that a valid file of another dialect does not look like a heap of typing mistakes.

use rowan::TextRange;

use crate::SyntaxError;
use crate::parser::Parser;

#[derive(Clone, Copy)]
pub(crate) enum Extension {
    /// `a.P`, `(a, immediate:2)` and `(a, 0.3:immediate)`
    Immediate,
    /// `(a[2], 1)`
    Priority,
    /// `V = [expr];`
    NamedExpression,
    /// `{- … -}`
    Comment,
    /// `if c then P else Q`
    Conditional,
    /// `G{P[2]}`, and any `.gpepa` file
    Group,
    /// `rev_actions a;`
    Reversible,
}

impl Extension {
    pub fn error(self, range: TextRange) -> SyntaxError {
        let (what, help) = match self {
            Extension::Immediate => (
                "immediate actions are ipc's extension of PEPA",
                "give the action a rate, or fold the choice into the action before it, as in \
                 `(a, 0.3 * r).P + (a, 0.7 * r).Q`",
            ),
            Extension::Priority => (
                "priorities are ipc's extension of PEPA",
                "block the other action with a functional rate, as in \
                 `(b, if Urgent then 0 else r)`",
            ),
            Extension::NamedExpression => (
                "named expressions in `[…]` are ipc's extension of PEPA",
                "define a rate, as in `v = P + Q;`, or write a formula in a `.sk` file",
            ),
            Extension::Comment => (
                "comments in `{- … -}` are ipc's extension of PEPA",
                "write the comment as `/* … */`",
            ),
            Extension::Conditional => (
                "conditional processes are ipc's extension of PEPA",
                "put the condition in the rate, as in `(a, if Q > 0 then r else 0).P`",
            ),
            Extension::Group => (
                "groups of components belong to Grouped PEPA, GPAnalyser's extension of PEPA",
                "write the model in a `.pepa` file with no group labels, as in `P[2] <a> Q[3]`",
            ),
            Extension::Reversible => (
                "reversible actions, `rev_actions`, are an extension in a fork of the PEPA Eclipse \
                 plug-in",
                "remove the line, and write each reverse action as a prefix of its own",
            ),
        };
        SyntaxError::new(range, format!("{what}, which is not supported")).help(help)
    }

    pub fn refuse(self, p: &mut Parser) {
        p.report(self.error(p.nth_range(0)));
    }
}
