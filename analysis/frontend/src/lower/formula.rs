//! Lowers the operators of MoSL+.

use rowan::TextRange;
use stoklaim_model::{
    ActionSet, ActionSpec, Atom, Calculus, Comparison, Expr, ExprId, Measure, Path, Pattern,
    Quantifier, Query, Subject, Verb, Window,
};
use stoklaim_syntax::ast::{self, MeasureOp, PathOp, Relation};

use super::body::{Binders, Lowerer, Syntax};
use super::calculus::Construct;
use super::expr::{Position, quantifier};
use crate::{Binder, Code, Expected, Meaning};

impl Lowerer<'_> {
    /// `None` after an error.
    pub fn state_formula(&mut self, node: &ast::Expr) -> Option<Expr> {
        match node {
            ast::Expr::Atom(_) => self.consumption(node, None),
            ast::Expr::Spatial(spatial) if spatial.is_production() => {
                let (atom, rest) = (
                    spatial.atom().and_then(|atom| self.atom(&atom, None)),
                    self.expr(spatial.rest()),
                );
                Some(Expr::Produce(atom?, rest))
            }
            ast::Expr::Spatial(spatial) => self.consumption(&spatial.atom()?, Some(spatial)),
            ast::Expr::Modal(modal) => {
                let (actions, rest) = self.step(modal.actions(), modal.rest(), node.range());
                Some(if modal.is_necessity() {
                    Expr::Necessarily(actions?, rest)
                } else {
                    Expr::Possibly(actions?, rest)
                })
            }
            ast::Expr::Throughput(throughput) => {
                Some(Expr::Throughput(self.filter(&throughput.actions()?)))
            }
            ast::Expr::Probability(query) => {
                let bound = self.bound(query.bound());
                Some(Expr::Query(Query::Probability(self.path(&query.path()?)?), bound))
            }
            ast::Expr::Steady(query) => {
                let bound = self.bound(query.bound());
                Some(Expr::Query(Query::LongRun(self.expr(query.operand())), bound))
            }
            ast::Expr::Reward(query) => {
                let (reward, bound) =
                    (self.expr_at(query.reward(), Position::Summand), self.bound(query.bound()));
                Some(Expr::Query(self.reward(reward, &query.measure()?)?, bound))
            }
            ast::Expr::Matches(matches) => self.matches(matches),
            ast::Expr::With(with) => self.with(with),
            ast::Expr::Find(find) => self.find(find),
            _ => None,
        }
    }

    /// A bare atom, or `atom -> rest` if there is an `arrow`.
    pub fn consumption(
        &mut self,
        node: &ast::Expr,
        arrow: Option<&ast::SpatialExpr>,
    ) -> Option<Expr> {
        let mut binders = Binders::new(Binder::Atom, node);
        let atom = self.atom(node, Some(&mut binders));
        let rest =
            arrow.map(|arrow| self.within(&binders, node.rest_of(arrow.range()), arrow.rest()));
        Some(Expr::Consume(atom?, rest))
    }

    pub fn counted_atom(&mut self, node: &ast::Expr) -> Option<Expr> {
        self.atom(node, Some(&mut Binders::new(Binder::Atom, node))).map(Expr::Count)
    }

    fn matches(&mut self, node: &ast::MatchesExpr) -> Option<Expr> {
        let quantifier = quantifier(node.quantifier()?);
        let pattern = node.atom()?;
        let mut binders = Binders::new(Binder::Atom, &pattern);
        let atom = self.atom(&pattern, Some(&mut binders));
        let is_summed = quantifier == Quantifier::Sum;
        let position = if is_summed { Position::Summand } else { Position::Operand };
        let inner = self.scoped(|this| {
            this.enter(&binders.variables, pattern.rest_of(node.range()));
            this.expr_at(node.body(), position)
        });
        Some(Expr::Matches(quantifier, atom?, inner))
    }

    pub fn within(
        &mut self,
        binders: &Binders,
        extent: TextRange,
        formula: Option<ast::Expr>,
    ) -> ExprId {
        self.scoped(|this| {
            this.enter(&binders.variables, extent);
            this.expr(formula)
        })
    }

    fn atom(&mut self, node: &ast::Expr, mut binders: Option<&mut Binders>) -> Option<Atom> {
        let (subject, site) = match node {
            ast::Expr::Atom(atom) => (atom.subject()?, atom.site()),
            ast::Expr::Name(name) => (ast::Subject::Name(name.clone()), None),
            ast::Expr::Binder(binder) => (ast::Subject::Binder(binder.clone()), None),
            ast::Expr::Paren(paren) => return self.atom(&paren.inner()?, binders),
            _ => {
                let help = "an atom is a tuple or a process at a site, such as `<T>@s` or `Q@_`; in StoCCS and PEPA, a process";
                self.error(Code::SortMismatch, node.range(), "an atom is needed here", help);
                return None;
            }
        };
        let is_allowed = self.allows(
            if site.is_some() { Construct::LocatedAtom } else { Construct::BareAtom },
            node,
        );
        let mut thread =
            |node| Subject::Thread(self.pattern(node, binders.as_deref_mut(), Position::Thread));
        let subject = match subject {
            ast::Subject::Name(name) => thread(ast::Expr::Name(name)),
            ast::Subject::Binder(binder) => thread(ast::Expr::Binder(binder)),
            ast::Subject::Tuple(tuple) => match binders.as_deref_mut() {
                Some(binders) if self.in_timing => Subject::Tuple(
                    tuple.fields().map(|field| self.template_field(field, binders)).collect(),
                ),
                binders => Subject::Tuple(self.patterns(tuple.fields(), binders)),
            },
            ast::Subject::Nil(_) => Subject::Site,
        };
        is_allowed.then(|| Atom { subject, site: self.site_pattern(site, binders) })
    }

    fn bound(&mut self, node: Option<ast::Bound>) -> Option<(Comparison, ExprId)> {
        let node = node?;
        let comparison = match node.relation()? {
            Relation::Less => Comparison::Less,
            Relation::LessOrEqual => Comparison::LessOrEqual,
            Relation::Greater => Comparison::Greater,
            Relation::GreaterOrEqual => Comparison::GreaterOrEqual,
            Relation::Equal => return None,
        };
        Some((comparison, self.expr(node.threshold())))
    }

    fn reward(&mut self, reward: ExprId, node: &ast::Measure) -> Option<Query> {
        let measure = match node.op()? {
            MeasureOp::LongRun => Measure::LongRun,
            MeasureOp::At => Measure::At(self.expr(node.operand())),
            MeasureOp::UpTo => Measure::UpTo(self.expr(node.operand())),
            MeasureOp::Until => Measure::Until(self.expr(node.operand())),
            MeasureOp::Least => Measure::Least(self.expr(node.operand())),
            MeasureOp::Greatest => Measure::Greatest(self.expr(node.operand())),
            MeasureOp::After => return Some(Query::After(reward, self.filter(&node.actions()?))),
        };
        Some(Query::Reward(reward, measure))
    }

    fn path(&mut self, node: &ast::Path) -> Option<Path> {
        let hold = node.hold().map(|hold| self.expr(Some(hold)));
        let during = node.during().map(|actions| self.filter(&actions));
        let window = node.window().map(|window| self.window(&window)).unwrap_or_default();
        let (last, goal) = self.step(node.last(), node.goal(), node.range());
        let no_specifiers = |complement| ActionSet { complement, specs: Vec::new() };
        Some(match node.op()? {
            PathOp::Until | PathOp::Eventually => Path::Until { hold, during, window, last, goal },
            PathOp::Always => Path::Always { window, hold: goal },
            PathOp::Next => Path::Until {
                hold,
                during: Some(no_specifiers(false)),
                window,
                last: last.or(Some(no_specifiers(true))),
                goal,
            },
        })
    }

    fn window(&mut self, node: &ast::Window) -> Window {
        let first = Some(self.expr(node.first()));
        let relation = node.relation();
        let (from, to) = match relation {
            None => (first, Some(self.expr(node.second()))),
            Some(Relation::Less | Relation::LessOrEqual) => (None, first),
            Some(Relation::Greater | Relation::GreaterOrEqual) => (first, None),
            Some(Relation::Equal) => (first, first),
        };
        Window { from, to, strict: matches!(relation, Some(Relation::Less | Relation::Greater)) }
    }

    /// An action set whose binders bind nothing.
    fn filter(&mut self, node: &ast::ActionSet) -> ActionSet {
        self.action_set(node, &mut Binders::new(Binder::Filter, node))
    }

    /// An action set, and the formula after it in the scope of its binders.
    fn step(
        &mut self,
        node: Option<ast::ActionSet>,
        rest: Option<ast::Expr>,
        outer: TextRange,
    ) -> (Option<ActionSet>, ExprId) {
        let Some(node) = node else { return (None, self.expr(rest)) };
        if node.is_complement() {
            return (Some(self.filter(&node)), self.expr(rest));
        }
        let mut binders = Binders::new(Binder::Step, &node);
        let actions = self.action_set(&node, &mut binders);
        for id in binders.remove_partial(&self.variables) {
            self.binding_mut(id)
                .into_iter()
                .for_each(|binding| binding.binder = Binder::PartialStep);
        }
        (Some(actions), self.within(&binders, node.rest_of(outer), rest))
    }

    fn action_set(&mut self, node: &ast::ActionSet, binders: &mut Binders) -> ActionSet {
        let mut specs = Vec::new();
        for spec in node.specs() {
            let lowered = match spec.action() {
                Some(ast::Action::Located(action)) => {
                    self.located_specifier(&spec, &action, binders)
                }
                Some(ast::Action::Named(action)) => self.named_specifier(&spec, &action),
                Some(ast::Action::Busy(_)) | None => None,
            };
            if let Some(lowered) = lowered {
                self.definition.specifiers.push(lowered.clone());
                self.ranges.specifiers.push(spec.range());
                specs.push(lowered);
            }
            binders.end_specifier();
        }
        ActionSet { complement: node.is_complement(), specs }
    }

    fn located_specifier(
        &mut self,
        spec: &ast::ActionSpec,
        node: &ast::LocatedAction,
        binders: &mut Binders,
    ) -> Option<ActionSpec> {
        self.allows(Construct::LocatedSpecifier, spec).then_some(())?;
        if matches!(node.verb(), ast::Verb::Flush | ast::Verb::Kill) {
            self.allows(Construct::Clearing, spec);
        }
        let source = self.site_pattern(spec.source(), Some(binders));
        let mut arguments = node.args().into_iter().flat_map(|list| list.fields());
        let (verb, position) = match node.verb() {
            ast::Verb::Out => (Verb::Out, Position::TemplateField),
            ast::Verb::In => (Verb::In, Position::TemplateField),
            ast::Verb::Read => (Verb::Read, Position::TemplateField),
            ast::Verb::Eval => (Verb::Eval, Position::Thread),
            ast::Verb::Flush => (Verb::Flush, Position::TemplateField),
            ast::Verb::Kill => (Verb::Kill, Position::Thread),
            ast::Verb::NewLoc => {
                let target = self.site_pattern(arguments.next(), Some(binders));
                return Some(ActionSpec::Located {
                    source,
                    verb: Verb::NewLoc,
                    fields: Vec::new(),
                    target,
                });
            }
        };
        let field = |node| {
            self.starred_call(&node, binders)
                .unwrap_or_else(|| self.pattern(node, Some(binders), position))
        };
        let fields: Vec<Pattern> = arguments.map(field).collect();
        Some(ActionSpec::Located {
            source,
            verb,
            fields,
            target: self.site_pattern(node.target(), Some(binders)),
        })
    }

    fn named_specifier(
        &mut self,
        spec: &ast::ActionSpec,
        node: &ast::NamedAction,
    ) -> Option<ActionSpec> {
        let name = node.name()?;
        let text = name.text();
        if spec.source().is_some() || node.direction().is_some() {
            self.error(
                Code::Syntax,
                spec.range(),
                "a name stands alone in an action set",
                format!("write just `{text}`"),
            );
            return None;
        }
        match self.calculus {
            Calculus::StoCcs | Calculus::Pepa if text == "tau" => Some(ActionSpec::Tau),
            Calculus::StoCcs => self.channel(&name).map(ActionSpec::Name),
            Calculus::Pepa => self.pepa_action(&name, false).map(ActionSpec::Name),
            Calculus::StoKlaim | Calculus::PKlaim => self.rate_specifier(&name),
        }
    }

    /// The name means the rate itself, even where a sweep variable overrides its value.
    fn rate_specifier(&mut self, name: &ast::NameRef) -> Option<ActionSpec> {
        let text = name.text();
        let found = self.names.declared(&text).or(self.peek(&text));
        if found.is_none() && text == "tau" {
            self.allows(Construct::Tau, name);
            return None;
        }
        let symbol = self.note(name, found, Expected::RateName, 0)?;
        let example = "describe the action instead, as in `{s: out(T)@_}`";
        match self.names[symbol].meaning {
            Meaning::Rate { .. } if self.calculus == Calculus::PKlaim => {
                let message = "a rate name picks out actions in StoKlaim, but the actions of pKLAIM have no rates";
                self.error(Code::SortMismatch, name.range(), message, example);
            }
            Meaning::Rate { id, .. } => return Some(ActionSpec::Rate(id)),
            _ => self.wrong_kind(
                symbol,
                name.range(),
                "a rate name",
                format!("declare it with `rate`, or {example}"),
            ),
        }
        None
    }
}
