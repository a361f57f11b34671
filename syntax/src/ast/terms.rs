//! Processes and their actions.

use super::{ArgList, AstNode, Expr, Guard, Name, NameRef, Ranges, Weight, has_token, tokens};
use crate::SyntaxKind;

alternatives! {
    Term {
        Nil(NilTerm), Call(CallTerm), Paren(ParenTerm), Sequence(SequenceTerm), If(IfTerm), Choice(ChoiceTerm),
        Parallel(ParallelTerm), Replicated(ReplicatedTerm), Weighted(WeightedTerm), Cooperation(CooperationTerm),
        Hiding(HidingTerm), Array(ArrayTerm), Missing(MissingTerm),
    }
}

alternatives! {
    Action { Located(LocatedAction), Named(NamedAction), Busy(BusyAction) }
}

nodes! {
    /// `nil`, or PEPA's `Stop`.
    NilTerm {}
    /// A process name or a process variable.
    CallTerm { name: NameRef, args: ArgList }
    ParenTerm { inner: Term }
    /// `prefix.prefix.next`, flat however long it is.
    SequenceTerm { prefixes: [Prefix], next: Term }
    IfTerm { condition: Expr, then_branch: Term, else_branch: Term[1] }
    ChoiceTerm { operands: [Term] }
    ParallelTerm { operands: [Term] }
    /// `sum ranges { body }` or `par ranges { body }`.
    ReplicatedTerm { ranges: Ranges, body: Term }
    /// `[weight] term`.
    WeightedTerm { weight: Weight, term: Term }
    /// PEPA's `left <a, b> right`; `||` has no set.
    CooperationTerm { left: Term, actions: NameSet, right: Term[1] }
    HidingTerm { term: Term, actions: NameSet }
    /// PEPA's `term[copies]`, and `term[copies][a, b]`.
    ArrayTerm { term: Term, copies: Expr, actions: NameSet }
    MissingTerm {}
    /// `(action & action, rate when condition)`, `busy(rate)`, or pKLAIM's bare action, which has
    /// no rate.
    Prefix {
        /// The first of the `actions`.
        action: Action,
        actions: [Action],
        /// `erlang(k, r)` is a `NameExpr`, since only the declarations tell whether it is built in.
        rate: Expr,
        guard: Guard
    }
    /// `verb(args)@target`, in a process or an action set.
    ///
    /// In a process, the one argument of `eval` is a `ProcessExpr`, perhaps in a `StarExpr`, and
    /// that of `newloc` a `Binder`. `newloc` has no target, and `flush` and `kill` may have no
    /// arguments.
    LocatedAction { args: ArgList, target: Expr }
    /// `a!`, `a?`, `tau`, a PEPA action, or a bare name in an action set.
    NamedAction { name: NameRef }
    /// The word `busy`; its rate belongs to the [`Prefix`].
    BusyAction {}
    /// PEPA's action names, in any of their brackets.
    NameSet { names: [NameRef] }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Verb {
    Out,
    In,
    Read,
    Eval,
    NewLoc,
    Flush,
    Kill,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    Send,
    Receive,
}

impl LocatedAction {
    pub fn verb(&self) -> Verb {
        match tokens(&self.0).next().map(|token| token.kind()) {
            Some(SyntaxKind::InKw) => Verb::In,
            Some(SyntaxKind::ReadKw) => Verb::Read,
            Some(SyntaxKind::EvalKw) => Verb::Eval,
            Some(SyntaxKind::NewlocKw) => Verb::NewLoc,
            Some(SyntaxKind::FlushKw) => Verb::Flush,
            Some(SyntaxKind::KillKw) => Verb::Kill,
            _ => Verb::Out,
        }
    }

    /// The `A` of `newloc(!x as A)`.
    pub fn site_name(&self) -> Option<Name> {
        rowan::ast::support::child(self.args()?.syntax())
    }
}

impl NamedAction {
    pub fn direction(&self) -> Option<Direction> {
        tokens(&self.0).find_map(|token| match token.kind() {
            SyntaxKind::Bang => Some(Direction::Send),
            SyntaxKind::Question => Some(Direction::Receive),
            _ => None,
        })
    }
}

impl ReplicatedTerm {
    /// `par`, as opposed to `sum`.
    pub fn is_parallel(&self) -> bool {
        has_token(&self.0, SyntaxKind::ParKw)
    }
}

impl NameSet {
    /// `<*>`
    pub fn is_wildcard(&self) -> bool {
        has_token(&self.0, SyntaxKind::Star)
    }
}
