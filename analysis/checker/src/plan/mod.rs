//! Formulas with their constants folded, helpers inlined and quantifiers unrolled. Equal parts are
//! one node.

mod binders;
mod compile;
mod footprint;
mod identities;
mod inquiries;
mod matching;
mod operators;
mod patterns;
mod queries;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use stoklaim_calculi::{Change, Exchange, Template};
use stoklaim_model::{
    ActionNameId, Arithmetic, Comparison, ConstantId, ExprId, FormulaId, Function, InstanceId,
    Interner, Number, Origin, Quantifier, RunError, SiteId, Sort, Value, VarId, Verb,
};

pub(crate) use self::inquiries::{Inquiry, Search, Span};
pub(crate) use self::matching::{Hit, Hits};
use crate::interval::Interval;
use crate::reading::Reading;

macro_rules! id {
    ($($name:ident),*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub(crate) struct $name(u32);
    )*};
}

id!(NodeId, AtomId, ActionsId, ProductionId, SuspendedId, OverridesId, InquiryId);

/// A node without its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Op {
    Known(Reading),
    /// An error that counts only if the node is evaluated.
    Fails(u32),
    Not,
    Negate,
    Arithmetic(Arithmetic),
    Compare(Comparison),
    /// A query against its own bound.
    Bounded(Comparison),
    Function(Function),
    /// `&` over all operands from left to right, or `|` if `decisive` is true. A guard may stand
    /// before what it guards, so a connective is not `eager`: it does not go past an operand whose
    /// value is not there yet.
    Junction {
        decisive: bool,
        eager: bool,
    },
    Sum,
    If,
    Consume(AtomId),
    Count(AtomId),
    /// The atom's rest, over its matches.
    Matches(Quantifier, AtomId),
    /// Its operand is the rest, of this sort if that can be told.
    Produce(ProductionId, Option<Sort>),
    Throughput(ActionsId),
    /// The rate of each step of the set, times the operand in the state that it leads to.
    Flow(ActionsId),
    /// The mean of a reward over some steps, from the long-run means of its flow and of their
    /// throughput. The third operand is the range of the reward.
    MeanOverSteps,
    /// The share of some steps after which a condition holds, from the flows of it and its
    /// negation.
    ShareOfSteps,
    Deadlock,
    Finished,
    /// Some step, if `decisive` is true, or else every step of the set leads to where the set's
    /// rest holds.
    Modality {
        actions: ActionsId,
        decisive: bool,
    },
    Query(Query),
    /// Its operand, in the state in which some identities have changed places.
    Exchanged(Exchange),
    /// A `with` or a `find`.
    Inquiry(InquiryId),
    /// Code that can be compiled only once the value of the operand in the state is known.
    Resume(SuspendedId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Query {
    pub question: Question,
    /// The length of the window, which may be infinite. Queries that differ only in it are solved
    /// in one pass.
    pub time: Number,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Question {
    pub subject: Subject,
    /// What the answer is compared with.
    pub threshold: Option<Number>,
    /// Whether the value matters beyond that comparison.
    pub in_full: bool,
}

impl Query {
    pub(crate) fn new(subject: Subject, time: f64) -> Query {
        Query { question: Question { subject, threshold: None, in_full: true }, time: Number(time) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Subject {
    Until(Until),
    Always { hold: NodeId, delay: Option<Number> },
    LongRun(NodeId),
    At(NodeId),
    UpTo(NodeId),
    RewardUntil { reward: NodeId, goal: NodeId },
    Extreme { reward: NodeId, among: NodeId, is_greatest: bool },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Until {
    pub hold: NodeId,
    pub during: Option<ActionsId>,
    /// The time before the window opens.
    pub delay: Option<Number>,
    pub goal: Goal,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Goal {
    State(NodeId),
    /// A step of the set, to where the set's rest holds.
    Step(ActionsId),
}

/// The values of a formula's variables, and the constants that are overridden.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Scope {
    formula: FormulaId,
    overrides: OverridesId,
    frame: Vec<Option<NodeId>>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Suspended {
    scope: Scope,
    expr: ExprId,
    /// The state-dependent nodes whose values have been supplied so far.
    pins: Vec<(NodeId, NodeId)>,
    /// The binders that the expression uses.
    awaits: Vec<VarId>,
}

/// What must hold after a match.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Rest {
    Ready(NodeId),
    AwaitsBindings(SuspendedId),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Atom {
    target: Target,
    site: Template,
    /// The further threads, at the same site, of a name that stands for several.
    pub companions: Vec<InstanceId>,
    /// Whether it tells interchangeable sites apart.
    has_identity: bool,
    rest: Rest,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Target {
    Tuple(Vec<Template>),
    Thread(Template),
    Site,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Actions {
    complement: bool,
    specs: Vec<Spec>,
    has_identity: bool,
    rest: Rest,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Spec {
    Rate(ConstantId),
    Name(ActionNameId),
    Tau,
    Located { source: Template, verb: Verb, fields: Vec<Template>, target: Template },
}

/// What a production adds; the values are a tuple's fields or one process.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Production {
    site: Option<SiteId>,
    is_tuple: bool,
}

/// A node that reads more nodes than this is read once in a state, if several others use it.
const WORTH_REMEMBERING: u32 = 256;

#[derive(Clone, Copy)]
struct Usage {
    /// About how many nodes reading it visits.
    cost: u32,
    users: u32,
    needs_unfolding: bool,
}

#[derive(Clone, Default)]
pub(crate) struct Plan {
    /// Whether it is read in the orbits of a symmetry.
    is_folded: bool,
    nodes: Interner<Op, NodeId>,
    /// Where each node was first written.
    origins: Vec<Origin>,
    usages: Vec<Usage>,
    errors: Interner<RunError>,
    overrides: Interner<(), (ConstantId, Value)>,
    suspended: Interner<Suspended>,
    resumed: FxHashMap<(SuspendedId, SmallVec<[NodeId; 2]>), NodeId>,
    inlined: FxHashMap<Scope, NodeId>,
    atoms: Interner<Atom>,
    actions: Interner<Actions>,
    productions: Interner<Production, Value>,
    produced: FxHashMap<ProductionId, Vec<Change>>,
    inquiries: Interner<Inquiry>,
    matches: matching::Matches,
    binders: binders::Binders,
}

impl Plan {
    pub(crate) fn new(is_folded: bool) -> Plan {
        Plan { is_folded, ..Plan::default() }
    }

    #[inline]
    pub(crate) fn op(&self, node: NodeId) -> &Op {
        self.nodes.head(node.0)
    }

    #[inline]
    pub(crate) fn operands(&self, node: NodeId) -> &[NodeId] {
        self.nodes.list(node.0)
    }

    pub(crate) fn origin(&self, node: NodeId) -> Origin {
        self.origins[node.0 as usize]
    }

    pub(crate) fn error(&self, error: u32) -> Box<RunError> {
        Box::new(self.errors.head(error).clone())
    }

    #[inline]
    pub(crate) fn atom(&self, atom: AtomId) -> &Atom {
        self.atoms.head(atom.0)
    }

    #[inline]
    pub(crate) fn known(&self, node: NodeId) -> Option<Reading> {
        if let Op::Known(reading) = self.op(node) { Some(*reading) } else { None }
    }

    /// What must hold after a step of a set, unless that depends on the step.
    pub(crate) fn fixed_rest(&self, actions: ActionsId) -> Option<NodeId> {
        if let Rest::Ready(node) = self.actions.head(actions.0).rest { Some(node) } else { None }
    }

    pub(crate) fn query(&self, node: NodeId) -> Option<Query> {
        if let Op::Query(query) = self.op(node) { Some(*query) } else { None }
    }

    pub(crate) fn node(&mut self, op: Op, operands: &[NodeId], origin: Origin) -> NodeId {
        let node = self.nodes.intern(op, operands);
        if node as usize == self.origins.len() {
            self.origins.push(origin);
            self.note_usage(op, operands);
        }
        NodeId(node)
    }

    fn note_usage(&mut self, op: Op, operands: &[NodeId]) {
        let rest = match op {
            Op::Consume(atom) | Op::Matches(_, atom) => Some(self.atom(atom).rest),
            Op::Modality { actions, .. } => Some(self.actions.head(actions.0).rest),
            _ => None,
        };
        // A rest is read once for each match, so it counts as used twice.
        let rests = if let Some(Rest::Ready(rest)) = rest { Some([rest; 2]) } else { None };
        let mut cost = 1u32;
        for used in operands.iter().copied().chain(rests.into_iter().flatten()) {
            let usage = &mut self.usages[used.0 as usize];
            usage.users = usage.users.saturating_add(1);
            cost = cost.saturating_add(usage.cost);
        }
        let needs_unfolding = self.would_need_unfolding(op, operands);
        self.usages.push(Usage { cost, users: 0, needs_unfolding });
    }

    #[inline]
    pub(crate) fn is_worth_remembering(&self, node: NodeId) -> bool {
        let Usage { cost, users, .. } = self.usages[node.0 as usize];
        cost > WORTH_REMEMBERING && users > 1
    }

    pub(crate) fn constant(&mut self, reading: Reading, origin: Origin) -> NodeId {
        self.node(Op::Known(reading), &[], origin)
    }

    /// The node with its question changed, if it is a query.
    pub(crate) fn rephrased(&mut self, node: NodeId, change: impl FnOnce(&mut Question)) -> NodeId {
        let Some(mut query) = self.query(node) else { return node };
        change(&mut query.question);
        self.node(Op::Query(query), &[], self.origin(node))
    }

    /// The questions of the queries that reading the node in one state asks first, in order.
    pub(crate) fn questions(&self, node: NodeId) -> Vec<Question> {
        let (mut pending, mut seen) = (vec![node], FxHashSet::default());
        let mut questions = Vec::new();
        while let Some(node) = pending.pop() {
            if seen.insert(node) {
                questions.extend(self.query(node).map(|query| query.question));
                pending.extend(self.operands(node));
            }
        }
        questions
    }

    /// Whether the node is sure to be true or false, and not a number.
    pub(crate) fn is_condition(&self, node: NodeId) -> bool {
        match *self.op(node) {
            Op::Known(reading) => reading.truth().is_ok(),
            Op::Exchanged(_) => self.is_condition(self.operands(node)[0]),
            Op::If => self.is_condition(self.operands(node)[1]),
            Op::Fails(_) | Op::Resume(_) | Op::Count(_) | Op::Throughput(_) | Op::Query(_) => false,
            Op::Negate | Op::Arithmetic(_) | Op::Function(_) | Op::Sum => false,
            Op::Flow(_) | Op::MeanOverSteps | Op::ShareOfSteps | Op::Inquiry(_) => false,
            Op::Matches(quantifier, _) => quantifier != Quantifier::Sum,
            Op::Produce(_, sort) => sort == Some(Sort::Bool),
            _ => true,
        }
    }

    /// Holds the node's value in every state, explored or not.
    pub(crate) fn range(&self, node: NodeId) -> Interval {
        self.range_within(node, &mut 10_000)
    }

    /// The range of the query's own answers.
    pub(crate) fn range_of(&self, query: Query) -> Interval {
        match query.question.subject {
            Subject::Until(_) | Subject::Always { .. } => Interval::UNIT,
            Subject::LongRun(reward) | Subject::At(reward) => self.range(reward),
            // The reward's own range would answer it even where no state meets its condition.
            Subject::Extreme { .. } => Interval::EVERYTHING,
            Subject::UpTo(reward) => {
                self.range(reward).combine(Arithmetic::Multiply, Interval::point(query.time.0))
            }
            Subject::RewardUntil { reward, .. } if self.range(reward).lower.at >= 0.0 => {
                Interval::between(0.0, f64::INFINITY)
            }
            Subject::RewardUntil { .. } => Interval::EVERYTHING,
        }
    }

    /// `effort` ends the walk early, since shared nodes can make it exponential.
    fn range_within(&self, node: NodeId, effort: &mut usize) -> Interval {
        let Some(left) = effort.checked_sub(1) else { return Interval::EVERYTHING };
        *effort = left;
        let mut operands = || {
            self.operands(node)
                .iter()
                .map(|&operand| self.range_within(operand, effort))
                .collect::<Vec<_>>()
        };
        match *self.op(node) {
            Op::Known(reading) => reading.interval().unwrap_or(Interval::EVERYTHING),
            Op::Fails(_) | Op::Resume(_) | Op::Inquiry(_) => Interval::EVERYTHING,
            Op::Produce(_, Some(Sort::Bool)) => Interval::UNIT,
            Op::Produce(..) => operands()[0].hull(Interval::point(0.0)),
            Op::Exchanged(_) => operands()[0],
            Op::MeanOverSteps => operands()[2],
            Op::Flow(_) => multiples(operands()[0]),
            Op::Matches(Quantifier::Sum, atom) => match self.atom(atom).rest {
                Rest::Ready(rest) => multiples(self.range_within(rest, effort)),
                Rest::AwaitsBindings(_) => Interval::EVERYTHING,
            },
            Op::Count(_) | Op::Throughput(_) => Interval::between(0.0, f64::INFINITY),
            Op::Query(query) => self.range_of(query),
            Op::If => operands()
                .into_iter()
                .skip(1)
                .reduce(Interval::hull)
                .unwrap_or(Interval::EVERYTHING),
            op @ (Op::Negate | Op::Arithmetic(_) | Op::Function(_) | Op::Sum) => {
                operators::enclose(op, &operands())
            }
            _ => Interval::UNIT,
        }
    }
}

/// Holds every sum of non-negative multiples of the values in a range.
fn multiples(range: Interval) -> Interval {
    range.combine(Arithmetic::Multiply, Interval::between(0.0, f64::INFINITY))
}
