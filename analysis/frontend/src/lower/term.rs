//! Lowers processes.

use rowan::TextRange;
use rowan::ast::AstChildren;
use rustc_hash::FxHashSet;
use stoklaim_model::{ActionNameId, Calculus, Term, TermId};
use stoklaim_syntax::ast;

use super::body::{Lowerer, Syntax};
use super::calculus::Construct;
use super::expr::Position;
use crate::operand::{Operator, operator_around};
use crate::{Code, Expected, Meaning};

impl Lowerer<'_> {
    pub fn term(&mut self, node: Option<ast::Term>) -> TermId {
        let range = node.as_ref().map_or(self.item, Syntax::range);
        let term = match node {
            None | Some(ast::Term::Missing(_)) => None,
            Some(ast::Term::Paren(paren)) => return self.term(paren.inner()),
            Some(ast::Term::Sequence(sequence)) => {
                return self.scoped(|this| this.sequence(&sequence));
            }
            Some(ast::Term::Cooperation(cooperation)) => return self.cooperation(&cooperation),
            Some(ast::Term::Array(array)) => return self.array(&array),
            Some(ast::Term::Nil(_)) => Some(Term::Nil),
            Some(ast::Term::Call(call)) => self.call(&call),
            Some(ast::Term::If(conditional)) => Some(self.conditional(&conditional)),
            Some(ast::Term::Choice(choice)) => Some(Term::Choice(self.operands(choice.operands()))),
            Some(ast::Term::Parallel(parallel)) => self.parallel(&parallel),
            Some(ast::Term::Replicated(replicated)) => Some(self.replicated(&replicated)),
            Some(ast::Term::Weighted(weighted)) => Some(self.weighted(&weighted)),
            Some(ast::Term::Hiding(hiding)) => {
                Some(Term::Hiding(self.term(hiding.term()), self.action_names(hiding.actions()).0))
            }
        };
        let term = term.unwrap_or_else(|| Term::Variable(self.hole()));
        self.add_term(term, range)
    }

    /// A term that is `nil` when it is left out.
    fn optional_term(&mut self, node: Option<ast::Term>, outer: TextRange) -> TermId {
        match node {
            Some(_) => self.term(node),
            None => self.add_term(Term::Nil, TextRange::empty(outer.end())),
        }
    }

    fn operands(&mut self, operands: AstChildren<ast::Term>) -> Vec<TermId> {
        operands.map(|operand| self.term(Some(operand))).collect()
    }

    /// A loop, not recursion: sequences can be thousands of actions long.
    fn sequence(&mut self, node: &ast::SequenceTerm) -> TermId {
        let prefixes: Vec<_> = node
            .prefixes()
            .map(|prefix| (self.prefix(&prefix, node.range()), prefix.range()))
            .collect();
        let last = self.optional_term(node.next(), node.range());
        prefixes.into_iter().rfold(last, |next, ((action, rate), range)| {
            self.add_term(Term::Prefix { action, rate, next }, range)
        })
    }

    fn call(&mut self, node: &ast::CallTerm) -> Option<Term> {
        let arguments = self.arguments(node.args());
        let name = node.name()?;
        let symbol =
            self.note(&name, self.peek(&name.text()), Expected::Process, arguments.len())?;
        let count = arguments.len();
        let term = match &self.names[symbol].meaning {
            Meaning::Process(id) => Term::Call(*id, arguments),
            Meaning::Variable(binding) => Term::Variable(binding.id),
            meaning => {
                let help = match meaning {
                    Meaning::Value if self.in_net => {
                        format!("a tuple is written `<{}>`", name.text())
                    }
                    _ => "name a process, or end with `nil`".to_owned(),
                };
                self.wrong_kind(symbol, node.range(), "a process", help);
                return None;
            }
        };
        self.has_arity(symbol, count, node.range()).then_some(term)
    }

    fn conditional(&mut self, node: &ast::IfTerm) -> Term {
        self.allows(Construct::Conditional, node);
        let (condition, then) = (self.expr(node.condition()), self.term(node.then_branch()));
        Term::If(condition, then, self.optional_term(node.else_branch(), node.range()))
    }

    /// In PEPA, which a `.sk` file can extend, `|` is cooperation on no action.
    fn parallel(&mut self, node: &ast::ParallelTerm) -> Option<Term> {
        let mut operands = self.operands(node.operands());
        if self.calculus != Calculus::Pepa {
            return Some(Term::Parallel(operands));
        }
        let last = operands.pop()?;
        let join =
            |left, right| self.add_term(Term::Cooperation(left, Vec::new(), right), node.range());
        Some(Term::Cooperation(operands.into_iter().reduce(join)?, Vec::new(), last))
    }

    fn replicated(&mut self, node: &ast::ReplicatedTerm) -> Term {
        self.allows(Construct::Replication, node);
        let (ranges, body) =
            self.scoped(|this| (this.ranges(node.ranges(), node.range()), this.term(node.body())));
        if node.is_parallel() { Term::Par(ranges, body) } else { Term::Sum(ranges, body) }
    }

    fn weighted(&mut self, node: &ast::WeightedTerm) -> Term {
        if let Some(weight) = node.weight() {
            let weights_a_thread = self.allows(Construct::Weight, &weight)
                && operator_around(node) == Some(Operator::Parallel);
            if weights_a_thread && !self.allows(Construct::ThreadWeight, &weight) {
                // One mistake gives one error, so the checks must not take this for a draw.
                self.expr(weight.value());
                return Term::Parallel(vec![self.term(node.term())]);
            }
        }
        Term::Weighted(
            self.expr(node.weight().and_then(|weight| weight.value())),
            self.term(node.term()),
        )
    }

    fn cooperation(&mut self, node: &ast::CooperationTerm) -> TermId {
        let (left, right) = (self.term(node.left()), self.term(node.right()));
        let (shared, ranges) = self.action_names(node.actions());
        let id = self.add_term(Term::Cooperation(left, shared, right), node.range());
        if node.actions().is_some_and(|set| set.is_wildcard()) {
            self.definition.wildcards.push(id);
        }
        self.ranges.shared_actions.push((id, ranges));
        id
    }

    fn array(&mut self, node: &ast::ArrayTerm) -> TermId {
        let (term, copies) =
            (self.term(node.term()), self.value_at(node.copies(), Position::Operand));
        let (shared, ranges) = self.action_names(node.actions());
        let id = self.add_term(Term::Array { term, copies, shared }, node.range());
        self.ranges.shared_actions.push((id, ranges));
        id
    }

    /// Each action once, with the range of its name.
    fn action_names(&mut self, set: Option<ast::NameSet>) -> (Vec<ActionNameId>, Vec<TextRange>) {
        let (mut actions, mut seen) = (Vec::new(), FxHashSet::default());
        for name in set.iter().flat_map(ast::NameSet::names) {
            if name.text() == "tau" {
                self.error(
                    Code::SortMismatch,
                    name.range(),
                    "`tau` is silent, so it cannot be shared or hidden",
                    "remove it from the set",
                );
            } else if let Some(action) = self.pepa_action(&name, false) {
                actions.extend(seen.insert(action).then_some((action, name.range())));
            }
        }
        actions.into_iter().unzip()
    }
}
