//! The expressions, process terms and patterns inside one declaration.

use std::hash::{Hash, Hasher};
use std::ops::Index;
use std::sync::Arc;

use crate::{ActionNameId, ConstantId, FormulaId, LocalityId, ProcessId, SiteNameId};

id!(
    /// An expression of one [`Body`].
    ExprId
);
id!(
    /// A process term of one [`Body`]: a place in the source.
    TermId
);
id!(
    /// A parameter, binder or range variable of one [`Body`]. Shadowing makes a new one.
    VarId
);

/// The code of one declaration. Ids are local, so an edit elsewhere leaves it equal. Children
/// precede their parents.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Body {
    /// Shared, like the terms, so that a declaration which an edit leaves alone is copied and
    /// compared at once.
    pub exprs: Arc<[Expr]>,
    pub terms: Arc<[Term]>,
    pub variables: Vec<Variable>,
}

impl Body {
    /// Whether it has a process that is more than `nil`, a call or a variable.
    pub fn has_nameless_process(&self) -> bool {
        self.terms
            .iter()
            .any(|term| !matches!(term, Term::Nil | Term::Call(..) | Term::Variable(_)))
    }

    /// The name that each `newloc` gives its sites, if it gives one.
    pub fn created_names(&self) -> impl Iterator<Item = Option<SiteNameId>> {
        self.actions().filter_map(|action| match action {
            Action::NewLoc { name, .. } => Some(*name),
            _ => None,
        })
    }

    /// The actions of all its prefixes, those of a joined step one by one.
    pub fn actions(&self) -> impl Iterator<Item = &Action> {
        self.terms.iter().flat_map(|term| match term {
            Term::Prefix { action, .. } => action.parts(),
            _ => &[],
        })
    }

    /// The parts of what stands as the `rate` of a prefix.
    #[inline]
    pub fn timing(&self, rate: ExprId) -> Timing {
        match self[rate] {
            Expr::Timing(timing) => timing,
            _ => Timing { rate, phases: None, guard: None },
        }
    }

    /// The name or family that the `rate` of a prefix is written as, and where.
    pub fn rate_name(&self, rate: ExprId) -> Option<(ConstantId, ExprId)> {
        let rate = self.timing(rate).rate;
        if let Expr::Constant(name, _) = self[rate] { Some((name, rate)) } else { None }
    }

    /// Whether the action is `eval(nil)@self`, which `busy` stands for.
    pub fn is_busy(&self, action: &Action) -> bool {
        let Action::Eval { process, target } = action else { return false };
        matches!((&self[process.value], &self[*target]), (Expr::Process(term), Expr::SelfLocality) if matches!(self[*term], Term::Nil))
    }
}

impl Index<ExprId> for Body {
    type Output = Expr;
    fn index(&self, id: ExprId) -> &Expr {
        &self.exprs[id.index()]
    }
}

impl Index<TermId> for Body {
    type Output = Term;
    fn index(&self, id: TermId) -> &Term {
        &self.terms[id.index()]
    }
}

impl Index<VarId> for Body {
    type Output = Variable;
    fn index(&self, id: VarId) -> &Variable {
        &self.variables[id.index()]
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Variable {
    pub name: Arc<str>,
    /// Annotated or inferred. A binder matches only this sort, or any if there is none.
    pub sort: Option<Sort>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sort {
    Number,
    Bool,
    Symbol,
    Locality,
    Process,
}

impl Sort {
    pub fn name(self) -> &'static str {
        match self {
            Sort::Number => "number",
            Sort::Bool => "bool",
            Sort::Symbol => "symbol",
            Sort::Locality => "locality",
            Sort::Process => "process",
        }
    }
}

/// A double that is compared by its bits.
#[derive(Clone, Copy, Debug)]
pub struct Number(pub f64);

impl PartialEq for Number {
    fn eq(&self, other: &Self) -> bool {
        self.0.to_bits() == other.0.to_bits()
    }
}

impl Eq for Number {}

impl Hash for Number {
    fn hash<H: Hasher>(&self, state: &mut H) {
        // Whole numbers differ only in their top bits, which multiplicative hashers mix badly.
        let bits = self.0.to_bits();
        state.write_u64(bits ^ (bits >> 32) ^ (bits >> 48));
    }
}

/// Data expressions and MoSL+ state formulas, which share one grammar.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
// A plain tag is much quicker to branch on than one hidden in a field.
#[repr(u8)]
pub enum Expr {
    Number(Number),
    Bool(bool),
    /// A `value` name or a string.
    Symbol(Arc<str>),
    /// PEPA's `infty`: a passive rate of weight 1.
    Passive,
    Variable(VarId),
    /// A constant or a rate, with its arguments.
    Constant(ConstantId, Vec<ExprId>),
    SelfLocality,
    Locality(LocalityId),
    /// `s` or `s[i, j]`.
    Site(SiteNameId, Vec<ExprId>),
    /// A process as data: `nil`, a call or `{ process }`.
    Process(TermId),
    Not(ExprId),
    Negate(ExprId),
    Arithmetic(Arithmetic, ExprId, ExprId),
    Compare(Comparison, ExprId, ExprId),
    Connective(Connective, ExprId, ExprId),
    Function(Function, Vec<ExprId>),
    If(ExprId, ExprId, ExprId),
    Quantified(Quantifier, Ranges, ExprId),

    // The rest occur only in formulas, but a timing may hold a bare atom and `count`.
    /// Another formula, with its arguments.
    Formula(FormulaId, Vec<ExprId>),
    /// `atom -> rest`; a bare atom has no rest.
    Consume(Atom, Option<ExprId>),
    /// `atom <- rest`. The atom has no binder and no wildcard, and the rest may be a number.
    Produce(Atom, ExprId),
    Count(Atom),
    Throughput(ActionSet),
    Deadlock,
    /// `<actions> rest`; binders scope over the rest.
    Possibly(ActionSet, ExprId),
    /// `[actions] rest`; binders scope over the rest.
    Necessarily(ActionSet, ExprId),
    /// `P`, `S` or `R`; no bound is `=?`.
    Query(Query, Option<(Comparison, ExprId)>),

    /// Only as the whole `rate` of a prefix, and only where that has a `when` or an `erlang`.
    Timing(Timing),

    // These, again, occur only in formulas.
    Finished,
    /// `sum atom { inner }`, or `exists` or `forall`. The atom's binders scope over `inner`.
    Matches(Quantifier, Atom, ExprId),
    /// `with x = v, … { inner }`
    With(Vec<Setting>, ExprId),
    /// `find x in … { condition }`
    Find(Box<Search>),
    /// Only as the whole value of a sweep over several expressions, each after its text.
    Series(Vec<(Arc<str>, ExprId)>),
}

/// One `x = v` of a `with`. The variable stands for the constant in the code inside.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Setting {
    pub variable: VarId,
    pub constant: ConstantId,
    pub value: ExprId,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Search {
    pub variable: VarId,
    /// The constant or the rate that the variable is named like.
    pub overrides: Option<ConstantId>,
    pub domain: Domain,
    pub condition: ExprId,
}

/// Where a `find` searches.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Domain {
    /// For a value at which the condition turns.
    Interval(ExprId, ExprId),
    /// For the first value at which it holds.
    Range(Range),
}

/// `rate when guard`, or `erlang(phases, rate) when guard`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Timing {
    pub rate: ExprId,
    pub phases: Option<ExprId>,
    pub guard: Option<ExprId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Connective {
    And,
    Or,
    Implies,
}

/// `Min` and `Max` take one argument or more, `Pow` two, and the others one. `Log` is the natural
/// logarithm.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Function {
    Min,
    Max,
    Abs,
    Floor,
    Ceil,
    Pow,
    Sqrt,
    Exp,
    Log,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Quantifier {
    Forall,
    Exists,
    Sum,
}

/// `i in 1..N, j in {a, b} if filter`. A range sees the variables before it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Ranges {
    pub ranges: Vec<(VarId, Range)>,
    pub filter: Option<ExprId>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Range {
    Steps { from: ExprId, to: ExprId, step: Option<ExprId> },
    List(Vec<ExprId>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[repr(u8)]
pub enum Term {
    /// `nil`, a missing continuation or `else`, and PEPA's `Stop`.
    Nil,
    Call(ProcessId, Vec<ExprId>),
    /// Runs a process variable.
    Variable(VarId),
    /// `rate` is absent only in pKLAIM; [`Body::timing`] takes it apart. `busy(r)` is
    /// `(eval(nil)@self, r)`.
    Prefix {
        action: Action,
        rate: Option<ExprId>,
        next: TermId,
    },
    If(ExprId, TermId, TermId),
    Choice(Vec<TermId>),
    Parallel(Vec<TermId>),
    Sum(Ranges, TermId),
    Par(Ranges, TermId),
    /// `[w] P`. In StoKlaim it is an operand of a sum that is drawn at once. In pKLAIM it is a
    /// branch weight as an operand of `+` or the body of `sum`, and else a thread weight.
    Weighted(ExprId, TermId),
    /// PEPA's `P <a, b> Q`, with `<*>` spelled out.
    Cooperation(TermId, Vec<ActionNameId>, TermId),
    /// PEPA's `P / {a, b}`.
    Hiding(TermId, Vec<ActionNameId>),
    /// PEPA's `P[n]` and `P[n][a, b]`.
    Array {
        term: TermId,
        copies: ExprId,
        shared: Vec<ActionNameId>,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Action {
    Out {
        fields: Vec<Field>,
        target: ExprId,
    },
    /// `in`, or `read` when it `keeps` the tuple. Binders scope over what follows the action.
    Retrieve {
        template: Vec<Pattern>,
        target: ExprId,
        keeps: bool,
    },
    /// The field is an [`Expr::Process`].
    Eval {
        process: Field,
        target: ExprId,
    },
    NewLoc {
        binder: VarId,
        name: Option<SiteNameId>,
    },
    /// StoCCS's `a!`.
    Send(ActionNameId),
    /// StoCCS's `a?`.
    Receive(ActionNameId),
    /// `tau`, in StoCCS and PEPA.
    Tau,
    /// A PEPA action.
    Activity(ActionNameId),
    /// With no template it removes every tuple.
    Flush {
        template: Option<Vec<Pattern>>,
        target: ExprId,
    },
    /// With no pattern it has [`Pattern::Any`].
    Kill {
        pattern: Pattern,
        target: ExprId,
    },
    /// `a & b`: two actions or more that are one step. None of them is joined itself.
    Joined(Vec<Action>),
}

impl Action {
    /// The actions of a joined step, or else the action itself.
    #[inline]
    pub fn parts(&self) -> &[Action] {
        match self {
            Action::Joined(actions) => actions,
            single => std::slice::from_ref(single),
        }
    }

    /// What follows its `@`.
    pub fn target(&self) -> Option<ExprId> {
        match self {
            Action::Out { target, .. }
            | Action::Retrieve { target, .. }
            | Action::Eval { target, .. }
            | Action::Flush { target, .. }
            | Action::Kill { target, .. } => Some(*target),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Field {
    pub value: ExprId,
    pub starred: bool,
}

/// A field of a template, an atom or an action specifier, or the site of one of the last two.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Pattern {
    Any,
    Bind(VarId),
    /// Its expression cannot see the binders of the same template.
    Equal(Field),
    /// A process name; with no list it matches any arguments.
    Call(ProcessId, Option<Vec<Pattern>>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Atom {
    pub subject: Subject,
    /// [`Pattern::Any`] in StoCCS and PEPA.
    pub site: Pattern,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Subject {
    Tuple(Vec<Pattern>),
    /// `Q(…)` is a `Call`, `(!X)` a `Bind`, and a process variable an `Equal`.
    Thread(Pattern),
    /// `nil@i`: the site exists.
    Site,
}

/// `{specs}`, or `{any except specs}` when it is a `complement`; `{any}` is the complement of
/// nothing.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ActionSet {
    pub complement: bool,
    /// A name that several specifiers bind is one variable.
    pub specs: Vec<ActionSpec>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum ActionSpec {
    /// The actions whose rate is written as exactly this name or family.
    Rate(ConstantId),
    /// A channel or a PEPA action.
    Name(ActionNameId),
    Tau,
    /// `source: verb(fields)@target`. `eval` has one field; `flush` and `kill` have none; nor has
    /// `newloc`, whose target is the new site.
    Located {
        source: Pattern,
        verb: Verb,
        fields: Vec<Pattern>,
        target: Pattern,
    },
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

impl Verb {
    /// As it is written.
    pub fn word(self) -> &'static str {
        match self {
            Verb::Out => "out",
            Verb::In => "in",
            Verb::Read => "read",
            Verb::Eval => "eval",
            Verb::NewLoc => "newloc",
            Verb::Flush => "flush",
            Verb::Kill => "kill",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Query {
    Probability(Path),
    LongRun(ExprId),
    Reward(ExprId, Measure),
    /// `R{reward} [ after actions ]`. The set's binders bind nothing.
    After(ExprId, ActionSet),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Path {
    /// `hold {during} U window {last} goal`. No `hold` is `tt`, and no `during` is `{any}`.
    /// `X` has an empty `during` and always a `last`.
    Until {
        hold: Option<ExprId>,
        during: Option<ActionSet>,
        window: Window,
        last: Option<ActionSet>,
        goal: ExprId,
    },
    Always {
        window: Window,
        hold: ExprId,
    },
}

/// No `from` is 0 and no `to` is infinity; `=t` has the same expression at both ends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Window {
    pub from: Option<ExprId>,
    pub to: Option<ExprId>,
    /// Written with `<` or `>`, which matters only at time 0.
    pub strict: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Measure {
    LongRun,
    At(ExprId),
    UpTo(ExprId),
    Until(ExprId),
    /// Over the reachable states in which this holds.
    Least(ExprId),
    Greatest(ExprId),
}
