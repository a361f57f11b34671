//! Expressions, fields and formulas.

use super::{
    Action, AstNode, Name, NameRef, Range, Ranges, SortRef, Term, Tuple, has_token, tokens,
};
use crate::{SyntaxKind, SyntaxNode, lexer};

alternatives! {
    /// An expression, a formula, a field or a `where`. Only fields can be `Star`, `Binder` or
    /// `Wildcard`, and a `where` the last two; whether they are allowed in that field is not the
    /// parser's business.
    Expr {
        Literal(Literal), Name(NameExpr), Paren(ParenExpr), Unary(UnaryExpr), Binary(BinaryExpr), If(IfExpr),
        Quantified(QuantifiedExpr), Process(ProcessExpr), Star(StarExpr), Binder(Binder), Wildcard(Wildcard),
        Atom(AtomExpr), Spatial(SpatialExpr), Modal(ModalExpr), Throughput(ThroughputExpr),
        Probability(ProbabilityExpr), Steady(SteadyExpr), Reward(RewardExpr), Missing(MissingExpr), With(WithExpr), Find(FindExpr), Matches(MatchesExpr),
    }
}

alternatives! {
    /// What stands before an atom's `@`: `<fields>`, `Q(fields)`, `nil` or `(!X)`.
    Subject { Tuple(Tuple), Name(NameExpr), Nil(ProcessExpr), Binder(Binder) }
}

nodes! {
    Literal {}
    /// `name`, `name(args)` or `name[indices]`: also `count(atom)`, `deadlock`, `self`, and a bare
    /// atom.
    NameExpr { name: NameRef, args: ArgList, indices: IndexList }
    ArgList { fields: [Expr] }
    IndexList { indices: [Expr] }
    ParenExpr { inner: Expr }
    UnaryExpr { operand: Expr }
    BinaryExpr { left: Expr, right: Expr[1] }
    IfExpr { condition: Expr, then_branch: Expr[1], else_branch: Expr[2] }
    QuantifiedExpr { ranges: Ranges, body: Expr }
    /// A process as data: `nil`, `{ process }`, or what a process passes to `eval`.
    ProcessExpr { process: Term }
    StarExpr { operand: Expr }
    /// `!name: sort`
    Binder { name: Name, sort: SortRef }
    Wildcard {}
    /// `subject@site`. The bare `(!X)` of StoCCS and PEPA, before an arrow, has no site.
    AtomExpr { subject: Subject }
    /// `atom -> rest` or `atom <- rest`. The atom is an `Atom`, or a `Name` where atoms are bare.
    SpatialExpr { atom: Expr, rest: Expr[1] }
    /// `<actions> rest` or `[actions] rest`.
    ModalExpr { actions: ActionSet, rest: Expr }
    ThroughputExpr { actions: ActionSet }
    ProbabilityExpr { bound: Bound, path: Path }
    SteadyExpr { bound: Bound, operand: Expr }
    RewardExpr { reward: Expr, bound: Bound, measure: Measure }
    MissingExpr {}
    /// `with name = value, … { body }`
    WithExpr { settings: [Setting], body: Expr }
    Setting { name: Name, value: Expr }
    /// `find search { condition }`
    FindExpr { search: Range, condition: Expr }
    /// `sum atom { body }`, and likewise `exists` and `forall`.
    MatchesExpr { atom: Expr, body: Expr[1] }
    /// `=?`, which has no threshold, or a comparison and a threshold.
    Bound { threshold: Expr }
    /// `hold during operator window last goal`
    Path { window: Window }
    /// A comparison and `first`, or `[first, second]`.
    Window { first: Expr, second: Expr[1] }
    /// `S`, `I=operand`, `C<=operand`, `F operand`, `after actions`, `min operand` or
    /// `max operand`.
    Measure { operand: Expr, actions: ActionSet }
    ActionSet { specs: [ActionSpec] }
    /// `source: action`; the action is `Located` or `Named`.
    ActionSpec { source: Expr, action: Action }
}

#[derive(Clone, Debug, PartialEq)]
pub enum LiteralValue {
    Number(f64),
    /// In NFC, without its quotes.
    String(String),
    Bool(bool),
    /// PEPA's passive rate.
    Passive,
}

/// Declares an operator and the tokens that stand for it.
macro_rules! operators {
    ($($(#[$doc:meta])* $name:ident { $($variant:ident = $kind:pat),* $(,)? })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum $name {
            $($variant,)*
        }

        impl $name {
            fn find(node: &SyntaxNode) -> Option<Self> {
                use SyntaxKind::*;
                tokens(node).find_map(|token| match token.kind() {
                    $($kind => Some(Self::$variant),)*
                    _ => None,
                })
            }
        }
    )*};
}

operators! {
    UnaryOp { Not = Bang, Negate = Minus }
    BinaryOp {
        Implies = FatArrow, Or = Pipe | PipePipe, And = Amp,
        Less = Lt, LessOrEqual = LtEq, Greater = Gt, GreaterOrEqual = GtEq, Equal = EqEq, NotEqual = NotEq,
        Add = Plus, Subtract = Minus, Multiply = Star, Divide = Slash, Remainder = Percent,
    }
    Quantifier { Forall = ForallKw, Exists = ExistsKw, Sum = SumKw }
    /// How a bound or a window compares. Only a window can be `Equal`.
    Relation { Less = Lt, LessOrEqual = LtEq, Greater = Gt, GreaterOrEqual = GtEq, Equal = Eq }
    PathOp { Until = UntilKw, Eventually = EventuallyKw, Always = AlwaysKw, Next = NextKw }
    MeasureOp {
        LongRun = SteadyKw, At = InstantKw, UpTo = CumulativeKw, Until = EventuallyKw,
        After = AfterKw, Least = MinKw, Greatest = MaxKw,
    }
}

impl Literal {
    pub fn value(&self) -> Option<LiteralValue> {
        let token = self.0.first_token()?;
        Some(match token.kind() {
            SyntaxKind::Number => LiteralValue::Number(lexer::number_value(token.text())?),
            SyntaxKind::String => LiteralValue::String(lexer::name_value(token.text())),
            SyntaxKind::PassiveKw => LiteralValue::Passive,
            kind => LiteralValue::Bool(kind == SyntaxKind::TrueKw),
        })
    }
}

impl UnaryExpr {
    pub fn op(&self) -> Option<UnaryOp> {
        UnaryOp::find(&self.0)
    }
}

impl BinaryExpr {
    pub fn op(&self) -> Option<BinaryOp> {
        // PEPA's `infty 2` and `T, 2` are products with no sign.
        let first = self.0.first_token().map(|token| token.kind());
        let weighs_passive = first == Some(SyntaxKind::PassiveKw);
        BinaryOp::find(&self.0).or(weighs_passive.then_some(BinaryOp::Multiply))
    }
}

impl QuantifiedExpr {
    pub fn quantifier(&self) -> Option<Quantifier> {
        Quantifier::find(&self.0)
    }
}

impl MatchesExpr {
    pub fn quantifier(&self) -> Option<Quantifier> {
        Quantifier::find(&self.0)
    }
}

impl AtomExpr {
    pub fn site(&self) -> Option<Expr> {
        self.0.children().skip(1).find_map(Expr::cast)
    }
}

impl SpatialExpr {
    /// `<-`, as opposed to `->`.
    pub fn is_production(&self) -> bool {
        has_token(&self.0, SyntaxKind::LeftArrow)
    }
}

impl ModalExpr {
    /// `[actions]`, as opposed to `<actions>`.
    pub fn is_necessity(&self) -> bool {
        has_token(&self.0, SyntaxKind::LBracket)
    }
}

impl Bound {
    /// `None` for `=?`.
    pub fn relation(&self) -> Option<Relation> {
        Relation::find(&self.0).filter(|&relation| relation != Relation::Equal)
    }
}

impl Window {
    /// `None` for `[first, second]`.
    pub fn relation(&self) -> Option<Relation> {
        Relation::find(&self.0)
    }
}

impl Measure {
    pub fn op(&self) -> Option<MeasureOp> {
        MeasureOp::find(&self.0)
    }
}

impl Path {
    pub fn op(&self) -> Option<PathOp> {
        PathOp::find(&self.0)
    }

    /// What must hold before `U`.
    pub fn hold(&self) -> Option<Expr> {
        self.part(false)
    }

    /// The action set before the operator.
    pub fn during(&self) -> Option<ActionSet> {
        self.part(false)
    }

    /// The action set after the operator.
    pub fn last(&self) -> Option<ActionSet> {
        self.part(true)
    }

    /// The formula after the operator, `G`'s too.
    pub fn goal(&self) -> Option<Expr> {
        self.part(true)
    }

    fn part<N: AstNode<Language = crate::Tree>>(&self, after_operator: bool) -> Option<N> {
        let mut passed = false;
        self.0.children_with_tokens().find_map(|child| {
            passed |= child.kind().is_keyword();
            child.into_node().filter(|_| passed == after_operator).and_then(N::cast)
        })
    }
}

impl ActionSet {
    /// `{any}` or `{any except specs}`.
    pub fn is_complement(&self) -> bool {
        has_token(&self.0, SyntaxKind::AnyKw)
    }
}
