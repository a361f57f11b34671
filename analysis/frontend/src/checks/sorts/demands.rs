//! What each construct of one declaration asks of the expressions and binders directly inside it.
//! A demand that is plainly met is left out, so that few edits change the list.

use rustc_hash::FxHashSet;
use stoklaim_model::{
    Action, ActionSet, ActionSpec, Atom, Body, Comparison, ConstantId, Domain, Expr, ExprId, Field,
    FormulaKind, Measure, Net, Node, Owner, Path, Pattern, Quantifier, Query, Range, Ranges, Sort,
    Subject, Term, TermId, VarId, Verb, Window,
};

use super::evident_sort;
use super::set::SortSet;
use crate::checks::cyclic_definition::callee;
use crate::lower::{Definition, Root};

pub(super) const NUMBER: SortSet = SortSet::of(Sort::Number);
const BOOL: SortSet = SortSet::of(Sort::Bool);
const LOCALITY: SortSet = SortSet::of(Sort::Locality);
const PROCESS: SortSet = SortSet::of(Sort::Process);

/// All that sort inference reads of one declaration.
#[derive(Debug, Default, PartialEq, Eq)]
pub(in crate::checks) struct Demands {
    /// The sort that each variable's binder fixes.
    pub(super) variables: Vec<Option<Sort>>,
    pub(super) params: Vec<VarId>,
    /// What a constant or a formula can come to. A rate is a number whatever this is.
    pub(super) value: Vec<Source>,
    pub(super) list: Vec<Demand>,
    pub(super) is_garbled: bool,
}

/// An expression that can be the value of one around it.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Source {
    Variable(ExprId, VarId),
    /// Its sort is known from its form.
    Sorted(ExprId, Sort),
    /// A constant or a formula, which may yield one of its arguments.
    Call(ExprId, Owner, Vec<Vec<Source>>),
}

/// A variable that is given values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Receiver {
    Range(VarId),
    /// By its position.
    Parameter(Owner, usize),
}

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Demand {
    /// The values must have one of these sorts, for a reason that reads after "is used".
    Sorts(Vec<Source>, SortSet, &'static str),
    /// The term runs a variable.
    Run(TermId, VarId),
    /// The values become those of a parameter or a range variable.
    Argument(Vec<Source>, Receiver),
    /// The binder takes its value from a parameter.
    Capture(VarId, Receiver),
    /// Only code and localities can be closed, but `*` does not choose between them.
    Starred(Vec<Source>),
    /// The variable of a sweep, a `with` or a `find` takes the place of a constant.
    Override(VarId, Owner),
}

impl Demands {
    /// `rates` are those of the constants in its code that are rates.
    pub fn of(definition: &Definition, is_rate: bool, rates: &FxHashSet<ConstantId>) -> Demands {
        let body = &definition.body;
        let mut collector = Collector { body, rates, demands: Vec::new() };
        if let Root::Constant { value, .. } = &definition.root {
            collector.want(is_rate.then_some(value), NUMBER, "as a rate");
        }
        collector.declaration(definition);
        body.exprs.iter().for_each(|expr| collector.expr(expr));
        (0..body.terms.len()).for_each(|index| collector.term(TermId(index as u32)));
        collector.demands.sort_by_key(|(rank, _)| *rank);
        let value = match definition.root {
            _ if is_rate => Vec::new(),
            Root::Constant { value, .. } | Root::Formula(_, value) => sources(body, value),
            _ => Vec::new(),
        };
        Demands {
            variables: body.variables.iter().map(|variable| variable.sort).collect(),
            params: definition.params.clone(),
            value,
            list: collector.demands.into_iter().map(|(_, demand)| demand).collect(),
            is_garbled: definition.is_garbled,
        }
    }
}

fn sources(body: &Body, root: ExprId) -> Vec<Source> {
    let mut found = Vec::new();
    let mut pending = Vec::new();
    let mut next = Some(root);
    while let Some(id) = next {
        match (&body[id], callee(&body[id])) {
            (Expr::Variable(variable), _) => found.push(Source::Variable(id, *variable)),
            (Expr::If(_, then, otherwise), _) => pending.extend([*otherwise, *then]),
            (Expr::Produce(_, inner) | Expr::With(_, inner), _) => pending.push(*inner),
            (Expr::Series(series), _) => pending.extend(series.iter().rev().map(|it| it.1)),
            (Expr::Find(search), _) if let Domain::Range(Range::List(values)) = &search.domain => {
                pending.extend(values.iter().rev());
            }
            (_, Some((target, arguments))) => {
                let arguments = arguments.iter().map(|&argument| sources(body, argument));
                found.push(Source::Call(id, target, arguments.collect()));
            }
            (expr, None) => found.extend(evident_sort(expr).map(|sort| Source::Sorted(id, sort))),
        }
        next = pending.pop();
    }
    found
}

struct Collector<'a> {
    body: &'a Body,
    rates: &'a FxHashSet<ConstantId>,
    /// Each after its rank. Expressions are numbered as they are written, so ranking by them gives
    /// the blame to the later of two conflicting uses.
    demands: Vec<(u32, Demand)>,
}

impl Collector<'_> {
    fn push_last(&mut self, demand: Demand) {
        self.demands.push((u32::MAX, demand));
    }

    fn pass(&mut self, value: ExprId, receiver: Receiver) {
        self.push_last(Demand::Argument(sources(self.body, value), receiver));
    }

    fn want<'e>(
        &mut self,
        exprs: impl IntoIterator<Item = &'e ExprId>,
        sorts: SortSet,
        reason: &'static str,
    ) {
        for &expr in exprs {
            let sort = match &self.body[expr] {
                Expr::Constant(id, _) if self.rates.contains(id) => Some(Sort::Number),
                other => evident_sort(other),
            };
            if !sort.is_some_and(|sort| sorts.contains(sort)) {
                self.demands.push((expr.0, Demand::Sorts(sources(self.body, expr), sorts, reason)));
            }
        }
    }

    fn condition<'e>(&mut self, exprs: impl IntoIterator<Item = &'e ExprId>) {
        self.want(exprs, BOOL, "as a condition");
    }

    fn declaration(&mut self, definition: &Definition) {
        match &definition.root {
            Root::Net(Net::Nodes(nodes)) => self.nodes(nodes),
            Root::Formula(kind, value) => {
                if *kind == FormulaKind::Assert {
                    self.want([value], BOOL, "as an assertion");
                } else if definition.params.is_empty() {
                    self.want([value], SortSet::NUMERIC, "as a result");
                }
                if let FormulaKind::Sweep { ranges, overrides } = kind {
                    self.ranges(ranges);
                    for &(variable, id) in overrides {
                        self.replace(id, variable);
                    }
                }
            }
            Root::Nothing | Root::Constant { .. } | Root::Process(_) | Root::Net(Net::Term(_)) => {}
        }
    }

    fn nodes(&mut self, nodes: &[Node]) {
        for node in nodes {
            match node {
                Node::For(ranges, nodes) => {
                    self.ranges(ranges);
                    self.nodes(nodes);
                }
                Node::Site { address, rate, environment, .. } => {
                    self.want([address], LOCALITY, "as the address of a node");
                    self.want(rate, NUMBER, "as a rate");
                    for mapping in environment {
                        self.condition(&mapping.condition);
                        for (probability, site) in &mapping.targets {
                            self.want(probability, NUMBER, "as a probability");
                            self.want([site], LOCALITY, "as a site");
                        }
                    }
                }
            }
        }
    }

    fn ranges(&mut self, ranges: &Ranges) {
        for (variable, range) in &ranges.ranges {
            self.range(*variable, range);
        }
        self.condition(&ranges.filter);
    }

    fn range(&mut self, variable: VarId, range: &Range) {
        match range {
            Range::Steps { from, to, step } => {
                self.want([from, to].into_iter().chain(step), NUMBER, "in a range")
            }
            Range::List(values) => {
                for &value in values {
                    self.pass(value, Receiver::Range(variable));
                }
            }
        }
    }

    fn replace(&mut self, constant: ConstantId, variable: VarId) {
        self.demands.push((0, Demand::Override(variable, Owner::Constant(constant))));
    }

    fn quantify(&mut self, quantifier: Quantifier, operand: &ExprId) {
        match quantifier {
            Quantifier::Sum => self.want([operand], SortSet::NUMERIC, "in a sum"),
            Quantifier::Forall | Quantifier::Exists => self.condition([operand]),
        }
    }

    fn call(&mut self, target: Owner, arguments: &[ExprId]) {
        for (position, &argument) in arguments.iter().enumerate() {
            self.pass(argument, Receiver::Parameter(target, position));
        }
    }

    fn term(&mut self, id: TermId) {
        match &self.body[id] {
            Term::Nil
            | Term::Choice(_)
            | Term::Parallel(_)
            | Term::Cooperation(..)
            | Term::Hiding(..) => {}
            Term::Call(process, arguments) => self.call(Owner::Process(*process), arguments),
            Term::Variable(variable) => self.push_last(Demand::Run(id, *variable)),
            Term::Prefix { action, rate, .. } => {
                self.action(action);
                self.want(rate, NUMBER, "as a rate");
            }
            Term::If(condition, ..) => self.condition([condition]),
            Term::Sum(ranges, _) | Term::Par(ranges, _) => self.ranges(ranges),
            Term::Weighted(weight, _) => self.want([weight], NUMBER, "as a weight"),
            Term::Array { copies, .. } => self.want([copies], NUMBER, "as a number of copies"),
        }
    }

    fn action(&mut self, action: &Action) {
        let target = match action {
            Action::Out { fields, target } => {
                fields.iter().for_each(|field| self.field(field));
                target
            }
            Action::Retrieve { template, target, .. } => {
                self.patterns(template);
                target
            }
            Action::Eval { target, .. } => target,
            Action::Flush { template, target } => {
                self.patterns(template.iter().flatten());
                target
            }
            Action::Kill { pattern, target } => {
                self.sorted_pattern(pattern, PROCESS, "in `kill`");
                target
            }
            Action::Joined(actions) => return actions.iter().for_each(|it| self.action(it)),
            Action::NewLoc { .. }
            | Action::Send(_)
            | Action::Receive(_)
            | Action::Tau
            | Action::Activity(_) => return,
        };
        self.want([target], LOCALITY, "as the target of an action");
    }

    fn field(&mut self, field: &Field) {
        if field.starred {
            self.push_last(Demand::Starred(sources(self.body, field.value)));
        }
    }

    fn patterns<'p>(&mut self, patterns: impl IntoIterator<Item = &'p Pattern>) {
        for pattern in patterns {
            match pattern {
                Pattern::Any | Pattern::Bind(_) | Pattern::Call(_, None) => {}
                Pattern::Equal(field) => self.field(field),
                Pattern::Call(process, Some(arguments)) => {
                    for (position, argument) in arguments.iter().enumerate() {
                        let param = Receiver::Parameter(Owner::Process(*process), position);
                        match argument {
                            Pattern::Equal(field) => self.pass(field.value, param),
                            Pattern::Bind(binder) => {
                                self.push_last(Demand::Capture(*binder, param))
                            }
                            Pattern::Any | Pattern::Call(..) => {}
                        }
                    }
                    self.patterns(arguments);
                }
            }
        }
    }

    /// Lowering has fixed the sort of a binder in such a place already.
    fn sorted_pattern(&mut self, pattern: &Pattern, sorts: SortSet, reason: &'static str) {
        match pattern {
            Pattern::Equal(field) => self.want([&field.value], sorts, reason),
            _ => self.patterns([pattern]),
        }
    }

    fn atom(&mut self, atom: &Atom) {
        match &atom.subject {
            Subject::Tuple(fields) => self.patterns(fields),
            Subject::Thread(thread) => self.sorted_pattern(thread, PROCESS, "as a running process"),
            Subject::Site => {}
        }
        self.sorted_pattern(&atom.site, LOCALITY, "as a site");
    }

    fn actions(&mut self, actions: &ActionSet) {
        for spec in &actions.specs {
            let ActionSpec::Located { source, verb, fields, target } = spec else { continue };
            [source, target]
                .into_iter()
                .for_each(|site| self.sorted_pattern(site, LOCALITY, "as a site"));
            match verb {
                Verb::Eval => {
                    fields.iter().for_each(|field| self.sorted_pattern(field, PROCESS, "in `eval`"))
                }
                _ => self.patterns(fields),
            }
        }
    }

    fn expr(&mut self, expr: &Expr) {
        match expr {
            Expr::Number(_)
            | Expr::Bool(_)
            | Expr::Symbol(_)
            | Expr::Passive
            | Expr::Variable(_)
            | Expr::Deadlock
            | Expr::Finished
            | Expr::Series(_) => {}
            Expr::SelfLocality | Expr::Locality(_) | Expr::Site(..) | Expr::Process(_) => {}
            Expr::Compare(Comparison::Equal | Comparison::NotEqual, ..) => {}
            Expr::Constant(..) | Expr::Formula(..) => {
                callee(expr)
                    .into_iter()
                    .for_each(|(target, arguments)| self.call(target, arguments));
            }
            Expr::Not(operand) | Expr::If(operand, ..) => self.condition([operand]),
            Expr::Connective(_, left, right) => self.condition([left, right]),
            Expr::Negate(operand) => self.want([operand], NUMBER, "in arithmetic"),
            Expr::Arithmetic(_, left, right) => self.want([left, right], NUMBER, "in arithmetic"),
            Expr::Function(_, arguments) => self.want(arguments, NUMBER, "in arithmetic"),
            Expr::Compare(_, left, right) => {
                self.want([left, right], NUMBER, "in a comparison of size")
            }
            Expr::Quantified(quantifier, ranges, operand) => {
                self.ranges(ranges);
                self.quantify(*quantifier, operand);
            }
            Expr::Matches(quantifier, atom, operand) => {
                self.atom(atom);
                self.quantify(*quantifier, operand);
            }
            Expr::With(settings, _) => {
                for setting in settings {
                    self.replace(setting.constant, setting.variable);
                    self.pass(setting.value, Receiver::Range(setting.variable));
                }
            }
            Expr::Find(search) => {
                if let Some(constant) = search.overrides {
                    self.replace(constant, search.variable);
                }
                match &search.domain {
                    Domain::Interval(from, to) => self.want([from, to], NUMBER, "in a range"),
                    Domain::Range(range) => self.range(search.variable, range),
                }
                self.condition([&search.condition]);
            }
            Expr::Consume(atom, rest) => {
                self.atom(atom);
                self.condition(rest);
            }
            Expr::Produce(atom, rest) => {
                self.atom(atom);
                self.want([rest], SortSet::NUMERIC, "after `<-`");
            }
            Expr::Count(atom) => self.atom(atom),
            Expr::Throughput(actions) => self.actions(actions),
            Expr::Possibly(actions, rest) | Expr::Necessarily(actions, rest) => {
                self.actions(actions);
                self.condition([rest]);
            }
            Expr::Query(query, bound) => {
                self.want(bound.iter().map(|(_, threshold)| threshold), NUMBER, "as a threshold");
                self.query(query);
            }
            Expr::Timing(timing) => {
                self.want([&timing.rate], NUMBER, "as a rate");
                self.want(&timing.phases, NUMBER, "as a number of phases");
                self.condition(&timing.guard);
            }
        }
    }

    fn query(&mut self, query: &Query) {
        match query {
            Query::Probability(Path::Until { hold, during, window, last, goal }) => {
                self.condition(hold.iter().chain([goal]));
                during.iter().chain(last).for_each(|actions| self.actions(actions));
                self.window(window);
            }
            Query::Probability(Path::Always { window, hold }) => {
                self.condition([hold]);
                self.window(window);
            }
            Query::LongRun(operand) => self.condition([operand]),
            Query::Reward(reward, measure) => {
                self.want([reward], SortSet::NUMERIC, "as a reward");
                match measure {
                    Measure::LongRun => {}
                    Measure::At(time) | Measure::UpTo(time) => {
                        self.want([time], NUMBER, "as a time")
                    }
                    Measure::Until(states) | Measure::Least(states) | Measure::Greatest(states) => {
                        self.condition([states])
                    }
                }
            }
            Query::After(reward, actions) => {
                self.want([reward], SortSet::NUMERIC, "as a reward");
                self.actions(actions);
            }
        }
    }

    fn window(&mut self, window: &Window) {
        self.want(window.from.iter().chain(&window.to), NUMBER, "as a time");
    }
}
