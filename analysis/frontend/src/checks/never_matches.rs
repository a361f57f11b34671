//! Atoms that no state can match, by the length of their tuple or by their site.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;
use stoklaim_model::{
    Atom, Content, Datum, Expr, ExprId, FormulaId, FormulaKind, Net, Node, Owner, Part, Pattern,
    Program, SiteId, SiteLayout, Subject, Value,
};

use super::Facts;
use super::invalid_value::Values;
use crate::Code;
use crate::diagnostic::counted;
use crate::draft::{Declarations, Finding, Place};

pub(super) fn check(
    program: &Program,
    facts: &Facts,
    sites: &[SiteLayout],
    values: &mut Values,
    findings: &mut Vec<Finding>,
) {
    let Some(Net::Nodes(nodes)) = &program.system.net else { return };
    let (lengths, swept) = (tuple_lengths(facts, nodes), swept(program));
    let sites: FxHashSet<SiteId> = sites.iter().map(|it| it.site).collect();
    for &owner in &facts.seeking {
        let mut formula = Formula { code: stoklaim_model::Code::new(program, owner), values };
        let mut unguarded = None;
        for (id, expr) in (0..).map(ExprId).zip(program.body(owner).exprs.iter()) {
            let (Expr::Consume(atom, _) | Expr::Count(atom) | Expr::Matches(_, atom, _)) = expr
            else {
                continue;
            };
            let finding = |reason| {
                Finding::new(
                    Code::NeverMatches,
                    Place::expr(owner, id),
                    format!("this never matches: {reason}"),
                )
            };
            if let Subject::Tuple(fields) = &atom.subject
                && !lengths.contains(&fields.len())
            {
                let finding = finding(format!(
                    "no tuple of the model has {}",
                    counted(fields.len(), "field", "fields")
                ));
                findings.push(finding.with_help(lengths_help(&lengths)));
            } else if matches!(owner, Owner::Formula(_))
                && !swept.contains(&owner)
                && let Some(site) = formula.indexed_site(atom).filter(|site| !sites.contains(site))
                && unguarded.get_or_insert_with(|| formula.unguarded()).contains(&id)
            {
                let site = formula.values.evaluator.show(program, site.into());
                findings.push(finding(format!("the net has no site `{site}`")));
            }
        }
    }
}

fn lengths_help(lengths: &BTreeSet<usize>) -> String {
    if lengths.is_empty() {
        return "the model has no tuples; put one in the net, or send one with `out`".to_owned();
    }
    let lengths: Vec<_> = lengths.iter().map(usize::to_string).collect();
    format!(
        "its tuples are of length {}; write `_` for a field that may be anything",
        lengths.join(" or ")
    )
}

/// The numbers of fields of all the tuples that the net, an `out` or a production can make.
fn tuple_lengths(facts: &Facts, nodes: &[Node]) -> BTreeSet<usize> {
    let (mut lengths, mut pending) = (facts.tuple_lengths.clone(), Vec::from_iter(nodes));
    while let Some(node) = pending.pop() {
        match node {
            Node::For(_, nodes) => pending.extend(nodes),
            Node::Site { content: Content::Tuple(fields), .. } => _ = lengths.insert(fields.len()),
            Node::Site { .. } => {}
        }
    }
    lengths
}

/// The formulas that a sweep, a `with` or a `find` reads with other constants, and so perhaps in a
/// net with other sites.
fn swept(program: &Program) -> BTreeSet<Owner> {
    let overrides = |formula: &stoklaim_model::Formula| {
        matches!(&formula.kind, FormulaKind::Sweep { overrides, .. } if !overrides.is_empty())
            || formula.body.exprs.iter().any(|expr| match expr {
                Expr::Find(search) => search.overrides.is_some(),
                other => matches!(other, Expr::With(..)),
            })
    };
    let formulas = (0..).zip(&program.formulas).filter(|(_, formula)| overrides(formula));
    program.used_by(formulas.map(|(id, _)| Owner::Formula(FormulaId(id))))
}

struct Formula<'a> {
    code: stoklaim_model::Code<'a>,
    values: &'a mut Values,
}

impl Formula<'_> {
    fn value(&mut self, expr: ExprId) -> Option<Value> {
        self.values.evaluator.refuel_sparingly();
        self.values.evaluator.evaluate(self.code, &mut self.code.frame(&[], &[]), expr).ok()
    }

    /// The site of an atom, if it has constant indices; `newloc` makes none with indices.
    fn indexed_site(&mut self, atom: &Atom) -> Option<SiteId> {
        let Pattern::Equal(field) = atom.site else { return None };
        let has_indices =
            matches!(&self.code.body[field.value], Expr::Site(_, indices) if !indices.is_empty());
        // Whether the site exists is the very question of `nil@site`.
        (has_indices && atom.subject != Subject::Site).then_some(())?;
        if let Datum::Site(site) = self.value(field.value)?.datum() { Some(site) } else { None }
    }

    /// The expressions that are meant whatever the size of the net, unlike the atom of
    /// `N > 2 => <T>@n[3]`.
    fn unguarded(&mut self) -> FxHashSet<ExprId> {
        let body = self.code.body;
        let (mut found, mut pending) =
            (FxHashSet::default(), Vec::from_iter(self.code.program.root(self.code.owner)));
        while let Some(part) = pending.pop() {
            let Part::Expr(id) = part else { continue };
            found.insert(id);
            let guards = match &body[id] {
                Expr::If(..) => true,
                Expr::Quantified(_, ranges, _) => ranges.filter.is_some(),
                Expr::Connective(_, left, right) => self.is_guard(*left) || self.is_guard(*right),
                _ => self.is_guard(id),
            };
            if !guards {
                pending.extend(body.parts(part));
            }
        }
        found
    }

    /// Whether it asks about the constants, or for a site.
    fn is_guard(&mut self, expr: ExprId) -> bool {
        match &self.code.body[expr] {
            Expr::Not(inner) => self.is_guard(*inner),
            Expr::Consume(atom, _) => atom.subject == Subject::Site,
            Expr::Compare(..) | Expr::Constant(..) => self.value(expr).is_some(),
            _ => false,
        }
    }
}
