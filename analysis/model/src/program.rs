//! The declarations of a file and of all that it imports.

use std::sync::Arc;

use crate::{Body, ExprId, Ranges, Term, TermId, VarId};

id!(
    /// An index into [`System::constants`].
    ConstantId
);
id!(
    /// An index into [`System::processes`].
    ProcessId
);
id!(
    /// An index into [`System::localities`].
    LocalityId
);
id!(
    /// An index into [`System::site_names`].
    SiteNameId
);
id!(
    /// An index into [`System::action_names`].
    ActionNameId
);
id!(
    /// An index into [`Program::formulas`].
    FormulaId
);

/// A model and the questions about it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Program {
    pub system: Arc<System>,
    pub formulas: Vec<Formula>,
}

impl Program {
    pub fn body(&self, owner: Owner) -> &Body {
        match owner {
            Owner::Constant(id) => &self.system.constants[id.index()].body,
            Owner::Process(id) => &self.system.processes[id.index()].body,
            Owner::Net => &self.system.net_body,
            Owner::Formula(id) => &self.formulas[id.index()].body,
        }
    }

    /// The code of all its declarations.
    pub fn bodies(&self) -> impl Iterator<Item = &Body> {
        let system = &self.system;
        let constants = system.constants.iter().map(|constant| &constant.body);
        let processes = system.processes.iter().map(|process| &process.body);
        let formulas = self.formulas.iter().map(|formula| &formula.body);
        constants.chain(processes).chain([&system.net_body]).chain(formulas)
    }

    /// Whether it has a weighted sum that a step draws at once, as only StoKlaim can.
    pub fn has_draws(&self) -> bool {
        let mut terms = self.bodies().flat_map(|body| body.terms.iter());
        self.system.calculus == Calculus::StoKlaim
            && terms.any(|term| matches!(term, Term::Weighted(..)))
    }
}

/// Everything that the chain depends on. It never refers to a formula.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct System {
    pub calculus: Calculus,
    pub constants: Vec<Constant>,
    pub processes: Vec<Process>,
    /// The declared `value` names, which print without quotes.
    pub values: Vec<Arc<str>>,
    pub localities: Vec<Arc<str>>,
    /// The names of net nodes and of `newloc(… as A)`, without indices.
    pub site_names: Vec<Arc<str>>,
    /// StoCCS channels or PEPA actions, without `tau`.
    pub action_names: Vec<Arc<str>>,
    /// Absent in a library.
    pub net: Option<Net>,
    pub net_body: Body,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Calculus {
    #[default]
    StoKlaim,
    PKlaim,
    StoCcs,
    Pepa,
}

/// A `const` or a `rate`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Constant {
    pub name: Arc<str>,
    pub is_rate: bool,
    pub params: Vec<VarId>,
    pub value: ExprId,
    pub body: Body,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Process {
    pub name: Arc<str>,
    pub params: Vec<VarId>,
    pub term: TermId,
    pub body: Body,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Net {
    Nodes(Vec<Node>),
    /// The `system` of StoCCS, or PEPA's system equation.
    Term(TermId),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    For(Ranges, Vec<Node>),
    Site { address: ExprId, rate: Option<ExprId>, environment: Vec<Mapping>, content: Content },
}

/// `locality -> site if condition`, or in pKLAIM `locality -> [0.2] a + [0.8] b`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Mapping {
    pub locality: LocalityId,
    /// Each site, after its probability if one is written.
    pub targets: Vec<(Option<ExprId>, ExprId)>,
    pub condition: Option<ExprId>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Content {
    Tuple(Vec<ExprId>),
    Process(TermId),
}

/// A `formula`, an `assert` or a `sweep`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Formula {
    pub name: Arc<str>,
    pub kind: FormulaKind,
    pub params: Vec<VarId>,
    pub value: ExprId,
    pub body: Body,
    /// False for helpers and for imported formulas.
    pub reported: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum FormulaKind {
    Formula,
    Assert,
    /// `overrides` pairs each range variable that is named like a constant or a rate with it.
    Sweep {
        ranges: Ranges,
        overrides: Vec<(VarId, ConstantId)>,
    },
}

/// The declaration that a [`Body`] belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Owner {
    Constant(ConstantId),
    Process(ProcessId),
    Net,
    Formula(FormulaId),
}

/// A piece of code, which the front end's source map turns into a span.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Origin {
    Expr(Owner, ExprId),
    /// The span of a prefix is its action and rate, without the continuation.
    Term(Owner, TermId),
}

impl Origin {
    pub fn owner(self) -> Owner {
        let (Origin::Expr(owner, _) | Origin::Term(owner, _)) = self;
        owner
    }

    /// The same piece of code, where its declaration has another id.
    #[must_use]
    pub fn moved(self, owner: Owner) -> Origin {
        match self {
            Origin::Expr(_, id) => Origin::Expr(owner, id),
            Origin::Term(_, id) => Origin::Term(owner, id),
        }
    }
}
