//! What each construct asks of the expressions and binders directly inside it.

use stoklaim_model::{
    Action, ActionSet, ActionSpec, Atom, Body, Comparison, Expr, ExprId, Field, FormulaKind,
    Measure, Net, Node, Owner, Path, Pattern, Program, Quantifier, Query, Range, Ranges, Sort,
    Subject, Term, TermId, VarId, Verb, Window,
};

use super::set::SortSet;
use crate::checks::cyclic_definition::callee;
use crate::draft::Declarations;

const NUMBER: SortSet = SortSet::of(Sort::Number);
const BOOL: SortSet = SortSet::of(Sort::Bool);
const LOCALITY: SortSet = SortSet::of(Sort::Locality);
const PROCESS: SortSet = SortSet::of(Sort::Process);

pub(super) enum Demand {
    /// The expression must have one of these sorts, for a reason that reads after "is used".
    Sorts(ExprId, SortSet, &'static str),
    /// The term runs a variable.
    Run(TermId, VarId),
    /// The expression becomes the value of a parameter or a range variable.
    Argument(ExprId, (Owner, VarId)),
    /// The binder takes its value from a parameter.
    Capture(VarId, (Owner, VarId)),
    /// Only code and localities can be closed, but `*` does not choose between them.
    Starred(ExprId),
    /// A sweep variable takes the place of a constant.
    Override(VarId, Owner),
}

pub(super) fn demands(program: &Program, owner: Owner) -> Vec<Demand> {
    let body = program.body(owner);
    let mut collector = Collector { program, owner, body, demands: Vec::new() };
    collector.declaration();
    body.exprs.iter().for_each(|expr| collector.expr(expr));
    (0..body.terms.len()).for_each(|index| collector.term(TermId(index as u32)));
    collector.demands
}

struct Collector<'a> {
    program: &'a Program,
    owner: Owner,
    body: &'a Body,
    demands: Vec<Demand>,
}

impl Collector<'_> {
    fn want<'e>(
        &mut self,
        exprs: impl IntoIterator<Item = &'e ExprId>,
        sorts: SortSet,
        reason: &'static str,
    ) {
        self.demands.extend(exprs.into_iter().map(|&expr| Demand::Sorts(expr, sorts, reason)));
    }

    fn condition<'e>(&mut self, exprs: impl IntoIterator<Item = &'e ExprId>) {
        self.want(exprs, BOOL, "as a condition");
    }

    fn declaration(&mut self) {
        let system = &self.program.system;
        match self.owner {
            Owner::Constant(id) => {
                let constant = &system.constants[id.index()];
                self.want(constant.is_rate.then_some(&constant.value), NUMBER, "as a rate");
            }
            Owner::Process(_) => {}
            Owner::Net => {
                if let Some(Net::Nodes(nodes)) = &system.net {
                    self.nodes(nodes);
                }
            }
            Owner::Formula(id) => {
                let formula = &self.program.formulas[id.index()];
                if formula.kind == FormulaKind::Assert {
                    self.want([&formula.value], BOOL, "as an assertion");
                } else if formula.params.is_empty() {
                    self.want([&formula.value], SortSet::NUMERIC, "as a result");
                }
                if let FormulaKind::Sweep { ranges, overrides } = &formula.kind {
                    self.ranges(ranges);
                    self.demands.extend(
                        overrides
                            .iter()
                            .map(|&(variable, id)| Demand::Override(variable, Owner::Constant(id))),
                    );
                }
            }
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
            match range {
                Range::Steps { from, to, step } => {
                    self.want([from, to].into_iter().chain(step), NUMBER, "in a range")
                }
                Range::List(values) => {
                    self.demands.extend(
                        values
                            .iter()
                            .map(|&value| Demand::Argument(value, (self.owner, *variable))),
                    );
                }
            }
        }
        self.condition(&ranges.filter);
    }

    fn call(&mut self, target: Owner, arguments: &[ExprId]) {
        let pairs = arguments.iter().zip(self.program.params(target));
        self.demands
            .extend(pairs.map(|(&argument, &param)| Demand::Argument(argument, (target, param))));
    }

    fn term(&mut self, id: TermId) {
        match &self.body[id] {
            Term::Nil
            | Term::Choice(_)
            | Term::Parallel(_)
            | Term::Cooperation(..)
            | Term::Hiding(..) => {}
            Term::Call(process, arguments) => self.call(Owner::Process(*process), arguments),
            Term::Variable(variable) => self.demands.push(Demand::Run(id, *variable)),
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
        self.demands.extend(field.starred.then_some(Demand::Starred(field.value)));
    }

    fn patterns<'p>(&mut self, patterns: impl IntoIterator<Item = &'p Pattern>) {
        for pattern in patterns {
            match pattern {
                Pattern::Any | Pattern::Bind(_) | Pattern::Call(_, None) => {}
                Pattern::Equal(field) => self.field(field),
                Pattern::Call(process, Some(arguments)) => {
                    let target = Owner::Process(*process);
                    for (argument, &param) in arguments.iter().zip(self.program.params(target)) {
                        match argument {
                            Pattern::Equal(field) => {
                                self.demands.push(Demand::Argument(field.value, (target, param)))
                            }
                            Pattern::Bind(binder) => {
                                self.demands.push(Demand::Capture(*binder, (target, param)))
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
            | Expr::Deadlock => {}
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
                match quantifier {
                    Quantifier::Sum => self.want([operand], SortSet::NUMERIC, "in a sum"),
                    Quantifier::Forall | Quantifier::Exists => self.condition([operand]),
                }
            }
            Expr::Consume(atom, rest) => {
                self.atom(atom);
                self.condition(rest);
            }
            Expr::Produce(atom, rest) => {
                self.atom(atom);
                self.condition([rest]);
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
                    Measure::Until(goal) => self.condition([goal]),
                }
            }
        }
    }

    fn window(&mut self, window: &Window) {
        self.want(window.from.iter().chain(&window.to), NUMBER, "as a time");
    }
}
