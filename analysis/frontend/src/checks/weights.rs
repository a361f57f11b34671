//! StoKlaim's weighted sums that can never be drawn: with a weight missing, with all weights 0, or
//! with no step before them. What depends on an `if` or on a variable is found when the model runs.

use stoklaim_model::{
    Body, Content, Expr, ExprId, Net, Node, Origin, Owner, Part, Pattern, Program, Subject, Term,
    TermId,
};

use super::graph::calls;
use super::invalid_value::{Values, unguarded};
use crate::Code;
use crate::draft::{Declarations, Finding, Place};

pub(super) fn check(program: &Program, values: &mut Values, findings: &mut Vec<Finding>) {
    let mut survey = Survey { program, starts: program.owners().map(|_| None).collect(), findings };
    for owner in calls(program, false).order {
        if let Some(Part::Term(term)) = program.root(owner) {
            survey.starts[program.number(owner)] = survey.drawn_at_start(owner, term);
        }
    }
    for owner in program.owners() {
        for sum in outermost_sums(program.body(owner)) {
            survey.check_sum(owner, sum, values);
        }
        survey.check_productions(owner);
    }
    if let Some(Net::Nodes(nodes)) = &program.system.net {
        survey.check_nodes(nodes);
    }
}

/// What a sum is flattened into.
struct Operand {
    term: TermId,
    weight: Option<ExprId>,
    /// Whether no `if` and no empty range can leave it out.
    is_certain: bool,
}

fn operands(body: &Body, sum: TermId) -> Vec<Operand> {
    let mut found = Vec::new();
    let mut pending = vec![(sum, true)];
    while let Some((term, is_certain)) = pending.pop() {
        match &body[term] {
            Term::Choice(parts) => pending.extend(parts.iter().rev().map(|&it| (it, is_certain))),
            Term::Sum(_, inner) => pending.push((*inner, false)),
            Term::If(_, then, otherwise) => {
                let given = [*otherwise, *then].into_iter().filter(|&it| body[it] != Term::Nil);
                pending.extend(given.map(|it| (it, false)));
            }
            Term::Weighted(weight, _) => {
                found.push(Operand { term, weight: Some(*weight), is_certain })
            }
            _ => found.push(Operand { term, weight: None, is_certain }),
        }
    }
    found
}

/// Whether a term is a sum with weights, unless its ranges and `if`s leave it no operand at all.
pub(super) fn is_weighted_sum(body: &Body, term: TermId) -> bool {
    if !matches!(body[term], Term::Choice(_) | Term::Sum(..) | Term::Weighted(..)) {
        return false;
    }
    let operands = operands(body, term);
    let mut weighted = operands.iter().filter(|it| it.weight.is_some());
    let has_only_weights = !operands.is_empty() && weighted.clone().count() == operands.len();
    has_only_weights || weighted.any(|it| it.is_certain)
}

/// The sums that are not directly flattened into another. One under an `if` is among them, since
/// its operands are certain to meet each other.
fn outermost_sums(body: &Body) -> impl Iterator<Item = TermId> {
    let mut is_inner = vec![false; body.terms.len()];
    for term in body.terms.iter() {
        let parts = match term {
            Term::Choice(parts) => parts.as_slice(),
            _ => &[],
        };
        parts.iter().for_each(|part| is_inner[part.index()] = true);
    }
    let terms = (0..).map(TermId).zip(body.terms.iter());
    terms
        .filter(move |(id, term)| {
            matches!(term, Term::Choice(_) | Term::Sum(..) | Term::Weighted(..))
                && !is_inner[id.index()]
        })
        .map(|(id, _)| id)
}

struct Survey<'a> {
    program: &'a Program,
    /// For each declaration, a weighted sum that it starts as.
    starts: Vec<Option<Origin>>,
    findings: &'a mut Vec<Finding>,
}

impl Survey<'_> {
    /// A weighted sum that starting `term` has to draw, however its `if`s go.
    fn drawn_at_start(&self, owner: Owner, term: TermId) -> Option<Origin> {
        let body = self.program.body(owner);
        match &body[term] {
            _ if is_weighted_sum(body, term) => Some(Origin::Term(owner, term)),
            Term::Call(process, _) => self.starts[self.program.number(Owner::Process(*process))],
            Term::Parallel(parts) => parts.iter().find_map(|&it| self.drawn_at_start(owner, it)),
            Term::Par(_, part) => self.drawn_at_start(owner, *part),
            Term::If(_, then, otherwise) => {
                self.drawn_at_start(owner, *otherwise).and(self.drawn_at_start(owner, *then))
            }
            _ => None,
        }
    }

    fn check_sum(&mut self, owner: Owner, sum: TermId, values: &mut Values) {
        let (weighted, plain): (Vec<_>, Vec<_>) =
            operands(self.program.body(owner), sum).into_iter().partition(|it| it.weight.is_some());
        for operand in &plain {
            // Two operands under different conditions may never meet.
            match weighted.iter().find(|other| other.is_certain || operand.is_certain) {
                Some(other) => self.report_missing(owner, operand.term, other.term),
                None => self.check_start(owner, operand.term, "by a call in a sum without weights"),
            }
        }
        if plain.is_empty() {
            self.check_total(owner, sum, &weighted, values);
        }
    }

    fn report_missing(&mut self, owner: Owner, operand: TermId, other: TermId) {
        let message = "this operand has no weight, but another in its sum has one";
        let finding = Finding::new(Code::InvalidRate, Place::term(owner, operand), message)
            .with_related(Place::term(owner, other), "this one has a weight")
            .with_help(
                "give every operand a weight, as in `[0.1] A + [0.9] B`; to race a draw against \
                 an action, put it after a step of its own",
            );
        self.findings.push(finding);
    }

    fn check_total(
        &mut self,
        owner: Owner,
        sum: TermId,
        operands: &[Operand],
        values: &mut Values,
    ) {
        let code = stoklaim_model::Code::new(self.program, owner);
        let mut is_zero = |weight| {
            values.evaluator.refuel_sparingly();
            values.evaluator.number(code, &mut code.frame(&[], &[]), weight) == Ok(0.0)
        };
        let weights = || operands.iter().filter_map(|it| it.weight);
        if !weights().all(&mut is_zero) {
            return;
        }
        // Under an `if`, it may be flattened into a larger sum, or be kept from being drawn.
        let unguarded = unguarded(self.program, owner);
        if weights().any(|weight| unguarded.contains(&weight)) {
            let message = "all the weights of this sum are 0, so there is nothing to draw";
            let finding = Finding::new(Code::InvalidRate, Place::term(owner, sum), message);
            self.findings.push(finding.with_help("give at least one operand a positive weight"));
        }
    }

    fn check_start(&mut self, owner: Owner, term: TermId, how: &str) {
        if let Some(sum) = self.drawn_at_start(owner, term) {
            self.report_undrawn(Origin::Term(owner, term), sum, how);
        }
    }

    fn report_undrawn(&mut self, start: Origin, sum: Origin, how: &str) {
        let message = format!("a weighted sum is started {how}, with no step to draw it");
        let mut finding = Finding::new(Code::InvalidRate, Place::Code(start), message)
            .with_help("put a step before it, as in `busy(r).([1] A + [2] B)`");
        if sum != start {
            finding = finding.with_related(Place::Code(sum), "the sum is here");
        }
        self.findings.push(finding);
    }

    fn check_nodes(&mut self, nodes: &[Node]) {
        for node in nodes {
            match node {
                Node::For(_, nodes) => self.check_nodes(nodes),
                Node::Site { content: Content::Process(term), .. } => {
                    self.check_start(Owner::Net, *term, "in the net")
                }
                Node::Site { .. } => {}
            }
        }
    }

    fn check_productions(&mut self, owner: Owner) {
        for (id, expr) in (0..).map(ExprId).zip(self.program.body(owner).exprs.iter()) {
            if let Expr::Produce(atom, _) = expr
                && let Subject::Thread(Pattern::Call(process, _)) = atom.subject
                && let Some(sum) = self.starts[self.program.number(Owner::Process(process))]
            {
                self.report_undrawn(Origin::Expr(owner, id), sum, "by a production");
            }
        }
    }
}
