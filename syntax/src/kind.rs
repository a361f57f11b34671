//! The kinds of tokens and nodes, shared by `.sk` and `.pepa` files.

macro_rules! kinds {
    ($($(#[$doc:meta])* $kind:ident,)*) => {
        /// A token or node kind. A symbol and its aliases (`&`, `&&`, `∧`, `and`) have one kind.
        ///
        /// A word has a keyword kind only where it acts as that keyword; elsewhere it is an
        /// `Ident`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        #[repr(u16)]
        pub enum SyntaxKind {
            $($(#[$doc])* $kind,)*
        }

        const ALL: &[SyntaxKind] = &[$(SyntaxKind::$kind,)*];
    };
}

kinds! {
    Whitespace, Comment,
    /// Characters that belong to no token.
    Unknown,
    Ident, Number, String,

    LParen, RParen, LBracket, RBracket, LBrace, RBrace, Comma, Semicolon, Colon, ColonColon, Dot, DotDot,
    At, Caret, Hash, Question, Underscore, Eq, EqQuestion, EqEq, NotEq, Lt, LtEq, Gt, GtEq,
    Plus, Minus, Star, Slash, Percent, Bang, Amp, Pipe, PipePipe, Arrow, LeftArrow, FatArrow,

    CalculusKw, ImportKw, ConstKw, SharedKw, RateKw, ValueKw, LocalityKw, ChannelKw, ProcessKw, NetKw, SystemKw,
    FormulaKw, AssertKw, SweepKw, ForKw, StepKw, IfKw, ThenKw, ElseKw, SumKw, ParKw, ForallKw, ExistsKw,
    /// `nil`, and PEPA's `Stop`.
    NilKw,
    /// The action, and the `in` of a range.
    InKw,
    OutKw, ReadKw, EvalKw, NewlocKw, AsKw, BusyKw, TrueKw, FalseKw, AnyKw, ExceptKw, ThroughputKw,
    /// PEPA's `infty`, `T` and `_`.
    PassiveKw,
    /// `P`
    ProbabilityKw,
    /// `S`, as a query and as a measure.
    SteadyKw,
    /// `R`
    RewardKw,
    /// `U`
    UntilKw,
    /// `F`, in a path and as a measure.
    EventuallyKw,
    /// `G`
    AlwaysKw,
    /// `X`
    NextKw,
    /// `I`
    InstantKw,
    /// `C`
    CumulativeKw,
    /// Never in a tree.
    Eof,

    SourceFile,
    /// Tokens that the parser skipped.
    Error,
    Name, NameRef, ParamList, Param, SortRef, Ranges, Range, StepRange, ListRange, Guard,
    CalculusDecl, ImportDecl, ConstDecl, RateDecl, ValueDecl, LocalityDecl, ChannelDecl, ProcessDecl, NetDecl,
    SystemDecl, FormulaDecl, AssertDecl, SweepDecl,
    EmptyNode, ForNode, SiteNode, NodeRate, Environment, Mapping, MappingTarget, Weight, Tuple,
    NilTerm, CallTerm, ParenTerm, SequenceTerm, IfTerm, ChoiceTerm, ParallelTerm, ReplicatedTerm, WeightedTerm,
    CooperationTerm, HidingTerm, ArrayTerm, MissingTerm,
    Prefix, LocatedAction, NamedAction, BusyAction, NameSet,
    Literal, NameExpr, ParenExpr, UnaryExpr, BinaryExpr, IfExpr, QuantifiedExpr, ProcessExpr, StarExpr, Binder,
    Wildcard, AtomExpr, SpatialExpr, ModalExpr, ThroughputExpr, ProbabilityExpr, SteadyExpr, RewardExpr, MissingExpr,
    ArgList, IndexList, Bound, Path, Window, Measure, ActionSet, ActionSpec,

    // Later kinds go at the end, so that the numbers of the released ones stay as they are.
    WhenKw, FlushKw, KillKw,
    WithKw, FindKw, AfterKw,
    /// `min` and `max`, as measures.
    MinKw, MaxKw,
    WithExpr, Setting, FindExpr, IntervalRange, MatchesExpr,
}

impl SyntaxKind {
    pub fn is_trivia(self) -> bool {
        matches!(self, Self::Whitespace | Self::Comment)
    }

    pub fn is_keyword(self) -> bool {
        (Self::CalculusKw..=Self::CumulativeKw).contains(&self)
            || (Self::WhenKw..=Self::MaxKw).contains(&self)
    }
}

/// Ties rowan's trees to [`SyntaxKind`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Tree {}

impl rowan::Language for Tree {
    type Kind = SyntaxKind;

    fn kind_from_raw(raw: rowan::SyntaxKind) -> SyntaxKind {
        ALL[usize::from(raw.0)]
    }

    fn kind_to_raw(kind: SyntaxKind) -> rowan::SyntaxKind {
        rowan::SyntaxKind(kind as u16)
    }
}

pub type SyntaxNode = rowan::SyntaxNode<Tree>;
pub type SyntaxToken = rowan::SyntaxToken<Tree>;
pub type SyntaxElement = rowan::SyntaxElement<Tree>;
