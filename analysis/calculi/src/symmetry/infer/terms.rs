//! The net, and the processes that it runs.

use stoklaim_model::{
    Action, Body, Calculus, Code, Content, Expr, ExprId, Node, Owner, Part, ProcessId, Program,
    Ranges, Term, TermId,
};

use super::patterns::site_name;
use super::{Inference, Phase, Scope};
use crate::symmetry::slots::{Breach, Slot, Use};

pub(super) fn has_timers(program: &Program) -> bool {
    let mut exprs = program.bodies().flat_map(|body| body.exprs.iter());
    exprs.any(|expr| matches!(expr, Expr::Timing(timing) if timing.phases.is_some()))
}

/// Whether a term may offer an `erlang` prefix, in a program that has one.
fn may_offer_timer(body: &Body, term: TermId) -> bool {
    match &body[term] {
        Term::Prefix { rate, .. } => rate.is_some_and(|rate| body.timing(rate).phases.is_some()),
        Term::Call(..) | Term::Variable(_) => true,
        _ => body
            .parts(Part::Term(term))
            .into_iter()
            .any(|part| matches!(part, Part::Term(inner) if may_offer_timer(body, inner))),
    }
}

impl Inference<'_> {
    /// `count` is the number of nodes so far.
    pub(super) fn nodes(&mut self, nodes: &[Node], count: &mut u32) {
        self.nodes_within(nodes, &mut Vec::new(), count);
    }

    fn nodes_within<'n>(
        &mut self,
        nodes: &'n [Node],
        around: &mut Vec<&'n Ranges>,
        count: &mut u32,
    ) {
        let code = Code::new(self.program, Owner::Net);
        let frame = code.frame(&[], &[]);
        for node in nodes {
            match node {
                Node::For(ranges, inner) => {
                    around.push(ranges);
                    self.nodes_within(inner, around, count);
                    around.pop();
                }
                Node::Site { address, rate, environment, content } => {
                    *count += 1;
                    let scope = Scope { code, node: *count, frame: &frame, phase: Phase::Layout };
                    // A range may list processes or sites, which then flow into its variable.
                    around.iter().for_each(|ranges| self.ranges(scope, ranges));
                    self.visit(scope, *address);
                    rate.iter().for_each(|&rate| self.rate(scope, rate));
                    for mapping in environment {
                        mapping.condition.iter().for_each(|&it| self.visit(scope, it));
                        mapping.targets.iter().for_each(|&(_, site)| self.visit(scope, site));
                    }
                    match content {
                        Content::Tuple(fields) => self.tuple(scope, fields, *address),
                        Content::Process(term) => self.term(scope, *term),
                    }
                }
            }
        }
    }

    fn rate(&mut self, scope: Scope, rate: ExprId) {
        let origin = scope.code.at(rate);
        self.number(scope, rate, Breach { origin, deed: "takes a rate from their index" });
    }

    /// A process is run. It is still laying out the net until it comes to what a thread is made of.
    pub(super) fn term(&mut self, mut scope: Scope, term: TermId) {
        self.work += 1;
        let is_unfolded = match scope.code.body[term] {
            Term::Nil | Term::Call(..) | Term::Variable(_) | Term::If(..) => true,
            Term::Parallel(_) | Term::Par(..) => true,
            Term::Weighted(..) => self.program.system.calculus == Calculus::PKlaim,
            _ => false,
        };
        if !is_unfolded {
            scope.phase = Phase::Step;
        }
        self.places.insert((scope.code.owner, scope.node, term));
        match &scope.code.body[term] {
            Term::Call(process, arguments) => _ = self.pass(scope, *process, arguments),
            Term::Prefix { action, rate, next } => {
                self.step(scope, action, *rate);
                self.term(scope, *next);
            }
            Term::If(condition, then, otherwise) => {
                self.visit(scope, *condition);
                self.term(scope, *then);
                self.term(scope, *otherwise);
            }
            Term::Choice(parts) | Term::Parallel(parts) => {
                parts.iter().for_each(|&part| self.term(scope, part));
            }
            Term::Sum(ranges, inner) | Term::Par(ranges, inner) => {
                self.ranges(scope, ranges);
                self.term(scope, *inner);
                if self.has_timers && may_offer_timer(scope.code.body, *inner) {
                    self.ranged_timers(scope, term, ranges);
                }
            }
            Term::Weighted(weight, inner) => {
                self.rate(scope, *weight);
                self.term(scope, *inner);
            }
            Term::Nil | Term::Variable(_) => {}
            Term::Cooperation(..) | Term::Hiding(..) | Term::Array { .. } => self.give_up(),
        }
    }

    /// A thread knows its timers by their order, which is that of the range.
    fn ranged_timers(&mut self, scope: Scope, term: TermId, ranges: &Ranges) {
        let origin = scope.code.at_term(term);
        for &(variable, _) in &ranges.ranges {
            let slot = self.variable(scope, variable);
            self.breach(scope, slot, Breach { origin, deed: "may keep a timer for each of them" });
        }
    }

    /// The slots of the parameters, into which the arguments go.
    fn pass(&mut self, scope: Scope, process: ProcessId, arguments: &[ExprId]) -> Vec<Slot> {
        let parameters = self.call(process);
        for (&argument, &parameter) in arguments.iter().zip(&parameters) {
            self.flow(scope, argument, parameter);
        }
        parameters
    }

    /// A process goes into a slot, as data.
    pub(super) fn process_value(&mut self, scope: Scope, term: TermId, slot: Slot) {
        self.slots.note(slot, Use::HoldsProcess);
        let inner = match &scope.code.body[term] {
            Term::If(condition, then, otherwise) => {
                self.visit(scope, *condition);
                self.process_value(scope, *then, slot);
                return self.process_value(scope, *otherwise, slot);
            }
            Term::Variable(variable) => {
                let own = self.variable(scope, *variable);
                return self.slots.join(own, slot);
            }
            Term::Call(process, arguments) => self.pass(scope, *process, arguments),
            _ => {
                self.term(Scope { phase: Phase::Step, ..scope }, term);
                let free = self.evaluator.free_variables(scope.code, Part::Term(term));
                free.iter().map(|&variable| self.variable(scope, variable)).collect()
            }
        };
        let origin = scope.code.at_term(term);
        self.nestings.extend(inner.into_iter().map(|inner| (slot, inner, origin)));
    }

    fn step(&mut self, scope: Scope, action: &Action, rate: Option<ExprId>) {
        let is_retrieval = |action: &&Action| matches!(action, Action::Retrieve { .. });
        let found = action.parts().iter().filter(is_retrieval).count() as u32;
        self.partners = self.partners.map(|most| most.max(found));
        action.parts().iter().for_each(|part| self.action(scope, part));
        let Some(timing) = rate.map(|rate| scope.code.body.timing(rate)) else { return };
        self.rate(scope, timing.rate);
        timing.phases.iter().for_each(|&phases| self.rate(scope, phases));
        timing.guard.iter().for_each(|&guard| self.visit(scope, guard));
        // A phase passes thanks to a tuple that its label does not name.
        if timing.phases.is_some() && found > 0 {
            self.partners = None;
        }
    }

    fn action(&mut self, scope: Scope, action: &Action) {
        action.target().iter().for_each(|&target| self.visit(scope, target));
        match action {
            Action::Out { fields, target } => {
                let fields: Vec<ExprId> = fields.iter().map(|field| field.value).collect();
                self.tuple(scope, &fields, *target);
            }
            Action::Retrieve { template, target, .. } => {
                self.template(scope, template, site_name(scope, *target), false);
            }
            Action::Eval { process, .. } => self.visit(scope, process.value),
            Action::Flush { template, target } => {
                self.partners = None;
                if let Some(template) = template {
                    self.template(scope, template, site_name(scope, *target), false);
                }
            }
            Action::Kill { pattern, .. } => {
                self.partners = None;
                self.pattern_of(scope, pattern, Use::HoldsProcess);
            }
            // A created site has no index.
            Action::NewLoc { .. } => {}
            Action::Send(_) | Action::Receive(_) | Action::Tau | Action::Activity(_) => {}
            Action::Joined(_) => unreachable!("the parts of a step are not joined"),
        }
    }
}
