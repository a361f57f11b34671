//! Which actions have a rate name, and which only get their rate from it: by arithmetic, through
//! another declaration, or as an argument.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};
use stoklaim_model::{
    ConstantId, Expr, ExprId, Net, Node, Origin, Owner, Part, Program, Range, Ranges, Term, VarId,
};

use crate::draft::Declarations;

/// Something that has a number.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Holder {
    Constant(ConstantId),
    Variable(Owner, VarId),
    /// The rate of an action, and whether it has a rate name.
    Action(Origin, bool),
}

pub(super) struct RateFlow<'a> {
    program: &'a Program,
    named: FxHashSet<ConstantId>,
    /// What each is worked into.
    feeds: FxHashMap<Holder, Vec<Holder>>,
}

impl<'a> RateFlow<'a> {
    pub fn new(program: &'a Program, owners: &BTreeSet<Owner>) -> Self {
        let mut flow =
            RateFlow { program, named: FxHashSet::default(), feeds: FxHashMap::default() };
        for &owner in owners {
            if let Owner::Constant(id) = owner {
                flow.feed(owner, program.system.constants[id.index()].value, Holder::Constant(id));
            }
            for term in program.body(owner).terms.iter() {
                flow.add_term(owner, term);
            }
        }
        if let Some(Net::Nodes(nodes)) = &program.system.net {
            flow.add_nodes(nodes);
        }
        flow
    }

    fn add_term(&mut self, owner: Owner, term: &Term) {
        let body = self.program.body(owner);
        match term {
            Term::Prefix { rate: Some(rate), .. } => {
                let name =
                    body.rate_name(*rate).map(|(name, _)| name).filter(|&it| self.is_rate(it));
                self.named.extend(name);
                let rate = body.timing(*rate).rate;
                self.feed(owner, rate, Holder::Action(Origin::Expr(owner, rate), name.is_some()));
            }
            Term::Call(process, arguments) => {
                let callee = Owner::Process(*process);
                for (&argument, &param) in arguments.iter().zip(self.program.params(callee)) {
                    self.feed(owner, argument, Holder::Variable(callee, param));
                }
            }
            Term::Sum(ranges, _) | Term::Par(ranges, _) => self.add_ranges(owner, ranges),
            _ => {}
        }
    }

    fn add_nodes(&mut self, nodes: &[Node]) {
        for node in nodes {
            if let Node::For(ranges, inner) = node {
                self.add_ranges(Owner::Net, ranges);
                self.add_nodes(inner);
            }
        }
    }

    fn add_ranges(&mut self, owner: Owner, ranges: &Ranges) {
        for (variable, range) in &ranges.ranges {
            if let Range::List(values) = range {
                for &value in values {
                    self.feed(owner, value, Holder::Variable(owner, *variable));
                }
            }
        }
    }

    /// Notes that the constants and variables which make up the value of `expr` go into `holder`.
    fn feed(&mut self, owner: Owner, expr: ExprId, holder: Holder) {
        let body = self.program.body(owner);
        let source = match &body[expr] {
            Expr::Constant(id, _) => Some(Holder::Constant(*id)),
            Expr::Variable(id) => Some(Holder::Variable(owner, *id)),
            Expr::If(_, then, otherwise) => {
                self.feed(owner, *then, holder);
                return self.feed(owner, *otherwise, holder);
            }
            Expr::Negate(_) | Expr::Arithmetic(..) | Expr::Function(..) | Expr::Quantified(..) => {
                None
            }
            _ => return,
        };
        if let Some(source) = source {
            self.feeds.entry(source).or_default().push(holder);
        }
        for part in body.parts(Part::Expr(expr)) {
            if let Part::Expr(inner) = part {
                self.feed(owner, inner, holder);
            }
        }
    }

    fn is_rate(&self, id: ConstantId) -> bool {
        self.program.system.constants[id.index()].is_rate
    }

    /// Whether some action has this rate name.
    pub fn names_an_action(&self, rate: ConstantId) -> bool {
        self.named.contains(&rate)
    }

    /// The rates of the actions that are worked out from `rate`, in the order of the text. What has
    /// another rate name is plainly meant to stand apart, and counts only `through_other_names`.
    pub fn derived_from(&self, rate: ConstantId, through_other_names: bool) -> BTreeSet<Origin> {
        let mut found = BTreeSet::new();
        let mut seen = FxHashSet::default();
        let mut pending = vec![Holder::Constant(rate)];
        while let Some(source) = pending.pop() {
            for &holder in self.feeds.get(&source).into_iter().flatten() {
                let has_name = match holder {
                    Holder::Constant(id) => self.is_rate(id),
                    Holder::Action(_, has_name) => has_name,
                    Holder::Variable(..) => false,
                };
                if has_name && !through_other_names {
                    continue;
                }
                if let Holder::Action(origin, _) = holder {
                    found.insert(origin);
                } else if seen.insert(holder) {
                    pending.push(holder);
                }
            }
        }
        found
    }
}
