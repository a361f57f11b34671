//! The parts of expressions and terms, and the variables that are free in them.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::{
    Action, ActionSet, ActionSpec, Atom, Body, Code, Domain, Expr, ExprId, Measure, Path, Pattern,
    Query, Range, Ranges, Subject, Term, TermId, VarId, Window,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Expr(ExprId),
    Term(TermId),
    Binds(VarId),
    Uses(VarId),
}

/// Collects the parts directly inside something.
#[derive(Default)]
struct Parts(Vec<Part>);

impl Parts {
    fn exprs<'a>(&mut self, exprs: impl IntoIterator<Item = &'a ExprId>) {
        self.0.extend(exprs.into_iter().copied().map(Part::Expr));
    }

    fn terms<'a>(&mut self, terms: impl IntoIterator<Item = &'a TermId>) {
        self.0.extend(terms.into_iter().copied().map(Part::Term));
    }

    fn ranges(&mut self, ranges: &Ranges) {
        for (variable, range) in &ranges.ranges {
            self.0.push(Part::Binds(*variable));
            self.range(range);
        }
        self.exprs(&ranges.filter);
    }

    fn range(&mut self, range: &Range) {
        match range {
            Range::Steps { from, to, step } => self.exprs([from, to].into_iter().chain(step)),
            Range::List(values) => self.exprs(values),
        }
    }

    fn patterns<'a>(&mut self, patterns: impl IntoIterator<Item = &'a Pattern>) {
        for pattern in patterns {
            match pattern {
                Pattern::Any | Pattern::Call(_, None) => {}
                Pattern::Bind(variable) => self.0.push(Part::Binds(*variable)),
                Pattern::Equal(field) => self.exprs([&field.value]),
                Pattern::Call(_, Some(arguments)) => self.patterns(arguments),
            }
        }
    }

    fn atom(&mut self, atom: &Atom) {
        match &atom.subject {
            Subject::Tuple(fields) => self.patterns(fields),
            Subject::Thread(process) => self.patterns([process]),
            Subject::Site => {}
        }
        self.patterns([&atom.site]);
    }

    fn actions<'a>(&mut self, sets: impl IntoIterator<Item = &'a ActionSet>) {
        for spec in sets.into_iter().flat_map(|set| &set.specs) {
            if let ActionSpec::Located { source, fields, target, .. } = spec {
                self.patterns([source, target].into_iter().chain(fields));
            }
        }
    }

    fn window(&mut self, window: &Window) {
        self.exprs(window.from.iter().chain(&window.to));
    }

    fn query(&mut self, query: &Query) {
        match query {
            Query::Probability(Path::Until { hold, during, window, last, goal }) => {
                self.exprs(hold.iter().chain([goal]));
                self.actions(during.iter().chain(last));
                self.window(window);
            }
            Query::Probability(Path::Always { window, hold }) => {
                self.exprs([hold]);
                self.window(window);
            }
            Query::LongRun(inner) | Query::Reward(inner, Measure::LongRun) => self.exprs([inner]),
            Query::Reward(reward, Measure::At(end) | Measure::UpTo(end) | Measure::Until(end)) => {
                self.exprs([reward, end]);
            }
            Query::Reward(reward, Measure::Least(among) | Measure::Greatest(among)) => {
                self.exprs([reward, among]);
            }
            Query::After(reward, actions) => {
                self.exprs([reward]);
                self.actions([actions]);
            }
        }
    }

    fn expr(&mut self, expr: &Expr) {
        match expr {
            Expr::Number(_)
            | Expr::Bool(_)
            | Expr::Symbol(_)
            | Expr::Passive
            | Expr::SelfLocality
            | Expr::Locality(_)
            | Expr::Deadlock
            | Expr::Finished => {}
            Expr::Variable(variable) => self.0.push(Part::Uses(*variable)),
            Expr::Constant(_, list)
            | Expr::Site(_, list)
            | Expr::Function(_, list)
            | Expr::Formula(_, list) => {
                self.exprs(list);
            }
            Expr::Process(term) => self.terms([term]),
            Expr::Not(inner) | Expr::Negate(inner) => self.exprs([inner]),
            Expr::Arithmetic(_, left, right)
            | Expr::Compare(_, left, right)
            | Expr::Connective(_, left, right) => {
                self.exprs([left, right]);
            }
            Expr::If(condition, then, otherwise) => self.exprs([condition, then, otherwise]),
            Expr::Quantified(_, ranges, inner) => {
                self.ranges(ranges);
                self.exprs([inner]);
            }
            Expr::Consume(atom, rest) => {
                self.atom(atom);
                self.exprs(rest);
            }
            Expr::Produce(atom, rest) | Expr::Matches(_, atom, rest) => {
                self.atom(atom);
                self.exprs([rest]);
            }
            Expr::Count(atom) => self.atom(atom),
            Expr::Throughput(actions) => self.actions([actions]),
            Expr::Possibly(actions, rest) | Expr::Necessarily(actions, rest) => {
                self.actions([actions]);
                self.exprs([rest]);
            }
            Expr::Query(query, bound) => {
                self.query(query);
                self.exprs(bound.iter().map(|(_, threshold)| threshold));
            }
            Expr::With(settings, inner) => {
                for setting in settings {
                    self.0.push(Part::Binds(setting.variable));
                    self.exprs([&setting.value]);
                }
                self.exprs([inner]);
            }
            Expr::Find(search) => {
                self.0.push(Part::Binds(search.variable));
                match &search.domain {
                    Domain::Interval(from, to) => self.exprs([from, to]),
                    Domain::Range(range) => self.range(range),
                }
                self.exprs([&search.condition]);
            }
            Expr::Series(series) => self.exprs(series.iter().map(|(_, value)| value)),
            Expr::Timing(timing) => {
                self.exprs(timing.phases.iter().chain([&timing.rate]).chain(&timing.guard));
            }
        }
    }

    fn action(&mut self, action: &Action) {
        match action {
            Action::Out { fields, target } => {
                self.exprs(fields.iter().map(|field| &field.value).chain([target]))
            }
            Action::Retrieve { template, target, .. } => {
                self.patterns(template);
                self.exprs([target]);
            }
            Action::Eval { process, target } => self.exprs([&process.value, target]),
            Action::NewLoc { binder, .. } => self.0.push(Part::Binds(*binder)),
            Action::Flush { template, target } => {
                self.patterns(template.iter().flatten());
                self.exprs([target]);
            }
            Action::Kill { pattern, target } => {
                self.patterns([pattern]);
                self.exprs([target]);
            }
            Action::Joined(actions) => actions.iter().for_each(|action| self.action(action)),
            Action::Send(_) | Action::Receive(_) | Action::Tau | Action::Activity(_) => {}
        }
    }

    fn term(&mut self, term: &Term) {
        match term {
            Term::Nil => {}
            Term::Call(_, arguments) => self.exprs(arguments),
            Term::Variable(variable) => self.0.push(Part::Uses(*variable)),
            Term::Prefix { action, rate, next } => {
                self.action(action);
                self.exprs(rate);
                self.terms([next]);
            }
            Term::If(condition, then, otherwise) => {
                self.exprs([condition]);
                self.terms([then, otherwise]);
            }
            Term::Choice(terms) | Term::Parallel(terms) => self.terms(terms),
            Term::Sum(ranges, inner) | Term::Par(ranges, inner) => {
                self.ranges(ranges);
                self.terms([inner]);
            }
            Term::Weighted(number, term) | Term::Array { term, copies: number, .. } => {
                self.exprs([number]);
                self.terms([term]);
            }
            Term::Cooperation(left, _, right) => self.terms([left, right]),
            Term::Hiding(inner, _) => self.terms([inner]),
        }
    }
}

impl Body {
    /// The expressions in some ranges.
    pub(crate) fn range_exprs(&self, ranges: &Ranges) -> Vec<Part> {
        let mut parts = Parts::default();
        parts.ranges(ranges);
        parts.0.retain(|part| matches!(part, Part::Expr(_)));
        parts.0
    }

    /// What stands directly inside an expression or a term.
    pub fn parts(&self, of: Part) -> Vec<Part> {
        let mut parts = Parts::default();
        match of {
            Part::Expr(expr) => parts.expr(&self[expr]),
            Part::Term(term) => parts.term(&self[term]),
            Part::Binds(_) | Part::Uses(_) => {}
        }
        parts.0
    }
}

impl Code<'_> {
    /// Whether a rate or a condition has an atom in it, or in a rate that it names, as PEPA's may.
    pub fn reads_state(self, expr: ExprId) -> bool {
        let mut named = FxHashSet::default();
        let mut pending = vec![(self.body, Part::Expr(expr))];
        while let Some((body, part)) = pending.pop() {
            match part {
                Part::Expr(id) => match body[id] {
                    Expr::Consume(..) | Expr::Count(_) => return true,
                    Expr::Constant(name, _) if named.insert(name) => {
                        let constant = &self.program.system.constants[name.index()];
                        pending.push((&constant.body, Part::Expr(constant.value)));
                    }
                    _ => {}
                },
                // The timings of a nameless process are read when it runs, not here.
                Part::Term(id) if !matches!(body[id], Term::Call(..)) => continue,
                _ => {}
            }
            pending.extend(body.parts(part).into_iter().map(|inner| (body, inner)));
        }
        false
    }
}

/// The free variables of a body's expressions and terms, each found once.
#[derive(Clone, Debug)]
pub(crate) struct FreeVariables {
    exprs: Vec<Option<Arc<[VarId]>>>,
    pub terms: Vec<Option<Arc<[VarId]>>>,
}

impl FreeVariables {
    pub(crate) fn new(body: &Body) -> Self {
        Self { exprs: vec![None; body.exprs.len()], terms: vec![None; body.terms.len()] }
    }

    fn slot(&mut self, part: Part) -> Option<&mut Option<Arc<[VarId]>>> {
        match part {
            Part::Expr(expr) => Some(&mut self.exprs[expr.index()]),
            Part::Term(term) => Some(&mut self.terms[term.index()]),
            Part::Binds(_) | Part::Uses(_) => None,
        }
    }

    pub(crate) fn of(&mut self, body: &Body, whole: Part) -> Arc<[VarId]> {
        if let Some(Some(known)) = self.slot(whole) {
            return known.clone();
        }
        let (mut free, mut bound) = (Vec::new(), Vec::new());
        for part in body.parts(whole) {
            match part {
                Part::Binds(variable) => bound.push(variable),
                Part::Uses(variable) => free.push(variable),
                Part::Expr(_) | Part::Term(_) => free.extend_from_slice(&self.of(body, part)),
            }
        }
        free.sort_unstable();
        free.dedup();
        free.retain(|variable| !bound.contains(variable));
        let free: Arc<[VarId]> = free.into();
        if let Some(slot) = self.slot(whole) {
            *slot = Some(free.clone());
        }
        free
    }
}
