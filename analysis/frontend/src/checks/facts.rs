//! Which declarations each check has to look at. Most have nothing of interest to most checks, and
//! a pass over all their code would take an edit's whole allowance.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;
use stoklaim_model::{Action, Atom, Body, ConstantId, Expr, ExprId, Origin, Owner, Subject, Term};

use crate::lower::{Definition, Root};

#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Facts {
    /// Those with a value, a rate, a weight or a bound that is not plainly valid.
    pub(super) evaluated: Vec<Owner>,
    /// Those with an atom or a `kill`.
    pub(super) seeking: Vec<Owner>,
    pub(super) has_weights: bool,
    /// The numbers of fields of the tuples that an `out` or a production can make.
    pub(super) tuple_lengths: BTreeSet<usize>,
    /// Each action's rate name, and where it is written.
    pub rate_names: Vec<(ConstantId, Origin)>,
}

impl Facts {
    /// `rates` are those of the constants in its code that are rates.
    pub fn add(&mut self, owner: Owner, definition: &Definition, rates: &FxHashSet<ConstantId>) {
        let body = &definition.body;
        let mut is_plain = match definition.root {
            Root::Constant { value, .. } => is_valid_literal(body, value),
            _ => true,
        };
        let mut seeks = body.actions().any(|action| matches!(action, Action::Kill { .. }));
        for term in body.terms.iter() {
            match *term {
                Term::Prefix { rate: Some(rate), .. } => {
                    // A rate with no arguments is checked where it is declared.
                    let is_named = matches!(&body[rate], Expr::Constant(id, arguments)
                        if arguments.is_empty() && rates.contains(id));
                    is_plain &= is_named || is_valid_literal(body, rate);
                    let name = body.rate_name(rate);
                    self.rate_names.extend(name.map(|(id, at)| (id, Origin::Expr(owner, at))));
                }
                Term::Weighted(weight, _) => {
                    is_plain &= is_valid_literal(body, weight);
                    self.has_weights = true;
                }
                _ => {}
            }
        }
        for expr in body.exprs.iter() {
            match expr {
                Expr::Query(..) => is_plain = false,
                Expr::Consume(..) | Expr::Count(_) | Expr::Matches(..) => seeks = true,
                Expr::Produce(Atom { subject: Subject::Tuple(fields), .. }, _) => {
                    self.tuple_lengths.insert(fields.len());
                }
                _ => {}
            }
        }
        for action in body.actions() {
            if let Action::Out { fields, .. } = action {
                self.tuple_lengths.insert(fields.len());
            }
        }
        self.evaluated.extend((!is_plain).then_some(owner));
        self.seeking.extend(seeks.then_some(owner));
    }

    /// Those of a model, from those of its blocks.
    pub(super) fn merge<'a>(blocks: impl Iterator<Item = &'a Facts>) -> Facts {
        let mut all = Facts::default();
        for block in blocks {
            all.evaluated.extend(&block.evaluated);
            all.seeking.extend(&block.seeking);
            all.has_weights |= block.has_weights;
            all.tuple_lengths.extend(&block.tuple_lengths);
            all.rate_names.extend(&block.rate_names);
        }
        all
    }
}

fn is_valid_literal(body: &Body, expr: ExprId) -> bool {
    matches!(body[expr], Expr::Number(number) if number.0 >= 0.0 && number.0.is_finite())
}
