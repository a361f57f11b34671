//! The ids by which code refers to other declarations.
//!
//! Those ids are positions in the lists of a [`Program`](crate::Program), so code that moves to
//! another program has to be renumbered. No match here has a wildcard arm: a new kind of code must
//! say what it refers to.

use std::sync::Arc;

use crate::{
    Action, ActionSet, ActionSpec, Atom, Body, Expr, FormulaKind, Net, Node, Path, Pattern, Query,
    Subject, Term,
};

/// The list of a program that an id points into.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum List {
    Constants,
    Processes,
    Formulas,
    Localities,
    SiteNames,
    ActionNames,
}

/// Code that refers to declarations.
pub trait Renumber {
    /// Shows `visit` every such id, to read or to change.
    fn renumber(&mut self, visit: &mut dyn FnMut(List, &mut u32));
}

type Visit<'a> = &'a mut dyn FnMut(List, &mut u32);

impl<T: Renumber> Renumber for [T] {
    fn renumber(&mut self, visit: Visit) {
        for element in self {
            element.renumber(visit);
        }
    }
}

impl<T: Renumber> Renumber for Option<T> {
    fn renumber(&mut self, visit: Visit) {
        self.as_mut_slice().renumber(visit);
    }
}

impl Renumber for Body {
    fn renumber(&mut self, visit: Visit) {
        Arc::make_mut(&mut self.exprs).renumber(visit);
        if !self.terms.is_empty() {
            Arc::make_mut(&mut self.terms).renumber(visit);
        }
    }
}

impl Renumber for Expr {
    fn renumber(&mut self, visit: Visit) {
        match self {
            Expr::Constant(id, _) => visit(List::Constants, &mut id.0),
            Expr::Formula(id, _) => visit(List::Formulas, &mut id.0),
            Expr::Locality(id) => visit(List::Localities, &mut id.0),
            Expr::Site(id, _) => visit(List::SiteNames, &mut id.0),
            Expr::With(settings, _) => {
                for setting in settings {
                    visit(List::Constants, &mut setting.constant.0);
                }
            }
            Expr::Find(search) => {
                if let Some(constant) = &mut search.overrides {
                    visit(List::Constants, &mut constant.0);
                }
            }
            Expr::Consume(atom, _)
            | Expr::Produce(atom, _)
            | Expr::Count(atom)
            | Expr::Matches(_, atom, _) => atom.renumber(visit),
            Expr::Throughput(actions)
            | Expr::Query(Query::After(_, actions), _)
            | Expr::Possibly(actions, _)
            | Expr::Necessarily(actions, _) => actions.renumber(visit),
            Expr::Query(Query::Probability(Path::Until { during, last, .. }), _) => {
                during.renumber(visit);
                last.renumber(visit);
            }
            Expr::Query(
                Query::Probability(Path::Always { .. }) | Query::LongRun(_) | Query::Reward(..),
                _,
            )
            | Expr::Number(_)
            | Expr::Bool(_)
            | Expr::Symbol(_)
            | Expr::Passive
            | Expr::Variable(_)
            | Expr::SelfLocality
            | Expr::Process(_)
            | Expr::Not(_)
            | Expr::Negate(_)
            | Expr::Arithmetic(..)
            | Expr::Compare(..)
            | Expr::Connective(..)
            | Expr::Function(..)
            | Expr::If(..)
            | Expr::Quantified(..)
            | Expr::Deadlock
            | Expr::Finished
            | Expr::Series(_)
            | Expr::Timing(_) => {}
        }
    }
}

impl Renumber for Term {
    fn renumber(&mut self, visit: Visit) {
        match self {
            Term::Call(id, _) => visit(List::Processes, &mut id.0),
            Term::Prefix { action, .. } => action.renumber(visit),
            Term::Cooperation(_, names, _)
            | Term::Hiding(_, names)
            | Term::Array { shared: names, .. } => {
                for id in names {
                    visit(List::ActionNames, &mut id.0);
                }
            }
            Term::Nil
            | Term::Variable(_)
            | Term::If(..)
            | Term::Choice(_)
            | Term::Parallel(_)
            | Term::Sum(..)
            | Term::Par(..)
            | Term::Weighted(..) => {}
        }
    }
}

impl Renumber for Action {
    fn renumber(&mut self, visit: Visit) {
        match self {
            Action::Retrieve { template, .. } | Action::Flush { template: Some(template), .. } => {
                template.renumber(visit)
            }
            Action::Kill { pattern, .. } => pattern.renumber(visit),
            Action::NewLoc { name: Some(id), .. } => visit(List::SiteNames, &mut id.0),
            Action::Send(id) | Action::Receive(id) | Action::Activity(id) => {
                visit(List::ActionNames, &mut id.0)
            }
            Action::Joined(actions) => actions.renumber(visit),
            Action::Out { .. }
            | Action::Eval { .. }
            | Action::Flush { template: None, .. }
            | Action::NewLoc { name: None, .. }
            | Action::Tau => {}
        }
    }
}

impl Renumber for Pattern {
    fn renumber(&mut self, visit: Visit) {
        match self {
            Pattern::Call(id, arguments) => {
                visit(List::Processes, &mut id.0);
                arguments.as_deref_mut().unwrap_or_default().renumber(visit);
            }
            Pattern::Any | Pattern::Bind(_) | Pattern::Equal(_) => {}
        }
    }
}

impl Renumber for Atom {
    fn renumber(&mut self, visit: Visit) {
        match &mut self.subject {
            Subject::Tuple(fields) => fields.renumber(visit),
            Subject::Thread(thread) => thread.renumber(visit),
            Subject::Site => {}
        }
        self.site.renumber(visit);
    }
}

impl Renumber for ActionSet {
    fn renumber(&mut self, visit: Visit) {
        self.specs.renumber(visit);
    }
}

impl Renumber for ActionSpec {
    fn renumber(&mut self, visit: Visit) {
        match self {
            ActionSpec::Rate(id) => visit(List::Constants, &mut id.0),
            ActionSpec::Name(id) => visit(List::ActionNames, &mut id.0),
            ActionSpec::Tau => {}
            ActionSpec::Located { source, fields, target, verb: _ } => {
                source.renumber(visit);
                fields.renumber(visit);
                target.renumber(visit);
            }
        }
    }
}

impl Renumber for Net {
    fn renumber(&mut self, visit: Visit) {
        match self {
            Net::Nodes(nodes) => nodes.renumber(visit),
            Net::Term(_) => {}
        }
    }
}

impl Renumber for Node {
    fn renumber(&mut self, visit: Visit) {
        match self {
            Node::For(_, nodes) => nodes.renumber(visit),
            Node::Site { environment, .. } => {
                for mapping in environment {
                    visit(List::Localities, &mut mapping.locality.0);
                }
            }
        }
    }
}

impl Renumber for FormulaKind {
    fn renumber(&mut self, visit: Visit) {
        match self {
            FormulaKind::Sweep { overrides, .. } => {
                for (_, id) in overrides {
                    visit(List::Constants, &mut id.0);
                }
            }
            FormulaKind::Formula | FormulaKind::Assert => {}
        }
    }
}
