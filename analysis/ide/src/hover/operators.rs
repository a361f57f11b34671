//! What keywords and operators mean.

use stoklaim_model::Calculus;
use stoklaim_syntax::ast::{self, AstNode, Verb};
use stoklaim_syntax::{SyntaxKind, SyntaxToken};

use crate::describe::function;

pub(crate) fn verb_meaning(verb: Verb) -> &'static str {
    match verb {
        Verb::Out => "Puts a tuple at the target site. It is blocked while the target is unmapped.",
        Verb::In => {
            "Takes a tuple that matches the template from the target site, and waits while there is none. `!x` binds a field, and `_` matches any."
        }
        Verb::Read => "Like `in`, but leaves the tuple where it is.",
        Verb::Eval => {
            "Starts a process at the target site. Its localities are resolved there, unless it is sent as `*P`."
        }
        Verb::NewLoc => {
            "Creates a site with the environment of this one, and binds its address. `as A` names it for formulas."
        }
        Verb::Flush => {
            "Removes every matching tuple at the target site, or with no template all of them. It \
             does not wait for one."
        }
        Verb::Kill => {
            "Ends every matching thread at the target site, or with no pattern all of them, but not \
             the one that acts. It does not wait for one."
        }
    }
}

pub(super) fn describe(token: &SyntaxToken, calculus: Calculus) -> Option<String> {
    let parent = token.parent()?;
    let text = match ast::LocatedAction::cast(parent.clone()).filter(|_| token.kind().is_keyword())
    {
        Some(action) => verb_meaning(action.verb()),
        None if parent.kind() == SyntaxKind::NameRef => built_in(token.text())?,
        None if calculus == Calculus::StoKlaim && is_weighted_choice(token) => {
            "A weighted sum: the step before it draws one operand at once, in proportion to the weights."
        }
        None => {
            let place = if parent.kind() == SyntaxKind::NameSet {
                parent.parent()?.kind()
            } else {
                parent.kind()
            };
            in_process(token.kind(), place, calculus)
                .or(in_formula(token.kind(), place))
                .or(in_declaration(token.kind()))?
        }
    };
    Some(format!("`{}`\n\n{text}", token.text()))
}

fn is_weighted_choice(token: &SyntaxToken) -> bool {
    let choice = token.parent().and_then(ast::ChoiceTerm::cast);
    let mut operands = choice.iter().flat_map(ast::ChoiceTerm::operands);
    token.kind() == SyntaxKind::Plus && operands.any(|it| matches!(it, ast::Term::Weighted(_)))
}

fn built_in(name: &str) -> Option<&'static str> {
    Some(match name {
        "self" => {
            "The site where the action runs. In a tuple it travels as a name; `*self` sends the address."
        }
        "tau" => "A silent action, which synchronises with nothing.",
        "deadlock" => "Holds in a state that has no transition.",
        "finished" => {
            "Holds where no thread offers an action, enabled or not. A net is stuck where \
             `deadlock & !finished`."
        }
        _ => function(name)?.1,
    })
}

fn in_process(token: SyntaxKind, place: SyntaxKind, calculus: Calculus) -> Option<&'static str> {
    use SyntaxKind::*;
    Some(match (token, place) {
        (NilKw, _) => {
            "The process that does nothing. In a formula, `nil@i` holds when the site `i` exists."
        }
        (BusyKw, _) => {
            "Lets an exponentially distributed time pass, at this rate, and changes nothing else."
        }
        (Amp, Prefix) => {
            "Joins actions into one step with one rate. They happen from left to right, and only if \
             all can."
        }
        (WhenKw, _) => {
            "Blocks the step while the condition is false. It may use atoms, `count` and the step's \
             binders, and reads the state before the step."
        }
        (Dot, SequenceTerm) => {
            "Prefix: first the action, then what follows, which can use the action's binders."
        }
        (Plus, ChoiceTerm) if calculus == Calculus::PKlaim => {
            "Choice: one enabled alternative is taken, in proportion to the weights."
        }
        (Plus, ChoiceTerm) => {
            "Choice: the alternatives race, and the first action to happen discards the others."
        }
        (Pipe, ParallelTerm) => {
            "Parallel composition: the processes run side by side, as separate threads."
        }
        (SumKw, ReplicatedTerm) => "A choice with one alternative for each point of the ranges.",
        (ParKw, _) => "A parallel composition with one process for each point of the ranges.",
        (IfKw | ThenKw | ElseKw, IfTerm) => {
            "Decided at once, and so not an action. Without `else`, the other branch is `nil`."
        }
        (Star, StarExpr) => {
            "Resolves at the sender: `*l` is the site that `l` denotes here, and `*P` takes this site's environment along."
        }
        (Bang, Binder) => "A binder: it matches any field of its sort, and names it.",
        (Underscore, _) => "Matches anything, and binds nothing.",
        (AsKw, _) => {
            "Names the first site that is created this way, so that formulas can refer to it."
        }
        (At, LocatedAction) => {
            "The target: a site, or a locality that the environment of the acting site resolves."
        }
        (Bang, NamedAction) => {
            "Output: it happens at its rate, with one of the waiting inputs on this channel."
        }
        (Question, NamedAction) => "Input: it is chosen for an output in proportion to its weight.",
        (LBracket | RBracket, Weight) if calculus == Calculus::StoKlaim => {
            "A weight. The step before the sum draws one operand at once, in proportion to these."
        }
        (LBracket | RBracket, Weight) => {
            "A weight: the share of this thread, branch or target. The default is 1."
        }
        (PassiveKw, _) => {
            "A passive rate: a partner in a cooperation sets the rate. `2 * infty` weights it."
        }
        (Star, CooperationTerm) => "Cooperation on all the actions that both sides have.",
        (Lt | Gt | PipePipe, CooperationTerm) => {
            "Cooperation: the listed actions need both sides, and go at the slower side's apparent rate. The others interleave."
        }
        (Slash, HidingTerm) => {
            "Hiding: the listed actions become `tau`, so nothing outside can share or see them."
        }
        (LBracket | RBracket, ArrayTerm) => {
            "An array: that many copies in parallel, counted instead of told apart."
        }
        (PipePipe, _) if place != BinaryExpr => {
            "Joins the nodes of a net. Nodes with one address make up one site."
        }
        (ColonColon, _) => {
            "A node: an address, perhaps with an environment, and a tuple or a process that is there at the start."
        }
        (Caret, _) => {
            "The rate of the site, which its enabled steps share in proportion to their weights."
        }
        (Arrow, Mapping) => "Maps a locality to a site, for the actions that run at this site.",
        (ForKw, ForNode) => "Repeats the nodes for each point of the ranges.",
        (DotDot | StepKw, _) => {
            "A range that includes both ends. The step is 1 unless it is given."
        }
        _ => return None,
    })
}

fn in_formula(token: SyntaxKind, place: SyntaxKind) -> Option<&'static str> {
    use SyntaxKind::*;
    Some(match (token, place) {
        (ProbabilityKw, _) => {
            "The probability that a run from this state satisfies the path formula."
        }
        (SteadyKw, Measure) => "The long-run mean of the reward.",
        (SteadyKw, _) => {
            "The share of time, in the long run from this state, for which the formula holds."
        }
        (RewardKw, _) => {
            "The expected value of a state expression, in which true is 1: `S`, `I=t`, \
             `C<=t`, `F Φ`, `after {…}`, `min Φ` or `max Φ`."
        }
        (InstantKw, _) => "The mean of the reward at this time.",
        (CumulativeKw, _) => "The reward accumulated up to this time.",
        (EventuallyKw, Measure) => {
            "The reward accumulated until the formula holds. It is infinite if that may never happen."
        }
        (AfterKw, _) => {
            "The long-run mean of the reward in the state that a step from the set leads to, each \
             step counting once."
        }
        (MinKw, _) => "The least reward over the reachable states in which the formula holds.",
        (MaxKw, _) => "The greatest reward over the reachable states in which the formula holds.",
        (WithKw, _) => {
            "The value in the initial state of the model in which these constants or rates have \
             other values."
        }
        (FindKw, _) => {
            "In `[a, b]`, a value at which the condition turns; in a range, the first at which it \
             holds. A variable named like a constant or a rate overrides it."
        }
        (ForallKw, MatchesExpr) => "Holds when the formula does for every match of the atom.",
        (ExistsKw, MatchesExpr) => "Holds when the formula does for some match of the atom.",
        (SumKw, MatchesExpr) => "Adds the expression over every copy that the atom matches.",
        (EqQuestion, _) => "Asks for the number itself, instead of comparing it with a threshold.",
        (UntilKw, _) => {
            "Until: the left formula holds up to a moment, within the window, when the right one does. A set before `U` limits the steps on the way; a set after it demands a last step, whose binders reach the right formula."
        }
        (EventuallyKw, _) => {
            "Eventually: the formula holds at some moment within the window, or after a step from the set that follows."
        }
        (AlwaysKw, _) => "Always: the formula holds throughout the window.",
        (NextKw, _) => {
            "Next: the first step falls within the window and the set, and the formula holds after it."
        }
        (At, AtomExpr) => {
            "An atom: it holds when a matching tuple is stored, or a matching process runs, at the site."
        }
        (Arrow, SpatialExpr) => {
            "Consumption: some match of the atom can be removed so that the rest holds of what is left."
        }
        (LeftArrow, _) => {
            "Production: the rest, a condition or a number, once this tuple or process is added."
        }
        (Lt | Gt, ModalExpr) => {
            "Possibly: some step from the set leads to a state where the formula holds."
        }
        (LBracket | RBracket, ModalExpr) => {
            "Necessarily: every step from the set leads to a state where the formula holds."
        }
        (ThroughputKw, _) => {
            "The total rate of the actions from the set that are enabled in this state."
        }
        (AnyKw | ExceptKw, _) => {
            "Every action, apart from those that match a specifier after `except`."
        }
        (ForallKw, _) => "Holds when the formula does at every point of the ranges.",
        (ExistsKw, _) => "Holds when the formula does at some point of the ranges.",
        (SumKw, _) => "Adds the expression over the points of the ranges; true counts as 1.",
        (Bang, UnaryExpr) => "Negation.",
        (Amp, _) => "Conjunction: both sides hold.",
        (Pipe | PipePipe, BinaryExpr) => "Disjunction: at least one side holds.",
        (FatArrow, _) => "Implication: the right side holds if the left one does.",
        (Percent, BinaryExpr) => "The remainder, which has the sign of the divisor.",
        _ => return None,
    })
}

fn in_declaration(token: SyntaxKind) -> Option<&'static str> {
    use SyntaxKind::*;
    Some(match token {
        CalculusKw => "Chooses `stoklaim`, which is the default, `pklaim` or `stoccs`.",
        ImportKw => "Adds the declarations of another file, and takes its calculus.",
        ConstKw => {
            "A constant, or a family of them. `--const`, `with`, `find` and sweeps can override it."
        }
        RateKw => {
            "A rate, or a family of them. Its name also labels the action that has it, for formulas."
        }
        SharedKw => "Lets several actions have this rate name without a warning.",
        ValueKw => "Symbols for use in tuples.",
        LocalityKw => "Names that each site's environment maps to a site.",
        ChannelKw => "Channels, on which an output `a!` meets an input `a?`.",
        NetKw | SystemKw => "The initial state of the model.",
        FormulaKw => {
            "Asks for a value in the initial state. With parameters, it is a helper for other formulas."
        }
        AssertKw => {
            "A formula that must hold in the initial state; `--check` fails if it does not."
        }
        SweepKw => {
            "Evaluates one formula or several at every point of its ranges. A variable named like a constant or a rate overrides it."
        }
        _ => return None,
    })
}
