//! State formulas that are passed, by value, to a parameter that is read in other states.

use rustc_hash::{FxHashMap, FxHashSet};
use stoklaim_model::{Expr, ExprId, Owner, Part, Program, VarId};

use super::graph::References;
use crate::Code;
use crate::draft::{Declarations, Finding, Place};

pub(super) fn check(program: &Program, dependencies: &References, findings: &mut Vec<Finding>) {
    let mut stateful_formulas = FxHashSet::default();
    // Where each variable is first read in a state other than the one its formula is evaluated in.
    let mut read_elsewhere: FxHashMap<(Owner, VarId), ExprId> = FxHashMap::default();
    for &owner in &dependencies.order {
        let (Owner::Formula(formula), Some(root)) = (owner, program.value(owner)) else { continue };
        let body = program.body(owner);
        let operands = |id| {
            body.parts(Part::Expr(id))
                .into_iter()
                .filter_map(|part| if let Part::Expr(id) = part { Some(id) } else { None })
        };

        let mut is_stateful: Vec<bool> = Vec::with_capacity(body.exprs.len());
        for (id, expr) in (0..).map(ExprId).zip(body.exprs.iter()) {
            is_stateful.push(match expr {
                Expr::Formula(callee, _) if stateful_formulas.contains(callee) => true,
                Expr::Consume(..)
                | Expr::Produce(..)
                | Expr::Count(_)
                | Expr::Throughput(_)
                | Expr::Matches(..)
                | Expr::Finished
                | Expr::Deadlock => true,
                Expr::With(..) | Expr::Find(_) => false,
                Expr::Possibly(..) | Expr::Necessarily(..) => true,
                // The answer to a query is often passed on as a plain number, such as a time.
                Expr::Query(_, bound) => bound.is_some(),
                _ => operands(id).any(|operand| is_stateful[operand.index()]),
            });
        }
        stateful_formulas.extend(is_stateful[root.index()].then_some(formula));

        let mut pending = vec![(root, false)];
        while let Some((id, is_elsewhere)) = pending.pop() {
            match &body[id] {
                Expr::Variable(variable) if is_elsewhere => {
                    read_elsewhere.insert((owner, *variable), id);
                }
                Expr::Formula(callee, arguments) => {
                    let callee = Owner::Formula(*callee);
                    for (&argument, &param) in arguments.iter().zip(program.params(callee)) {
                        let read = read_elsewhere.get(&(callee, param)).copied();
                        findings.extend(read.filter(|_| is_stateful[argument.index()]).map(|read| {
                            let (name, param) = (program.name(callee), &program.body(callee)[param].name);
                            let message = format!(
                                "this is evaluated once, here: `{name}` gets its value as `{param}`, not the formula"
                            );
                            Finding::new(Code::FrozenArgument, Place::expr(owner, argument), message).with_related(
                                Place::expr(callee, read),
                                format!("`{param}` keeps that value in every state"),
                            )
                        }));
                        pending.push((argument, is_elsewhere || read.is_some()));
                    }
                }
                expr => {
                    let moves = |operand| match expr {
                        Expr::Query(_, bound) => {
                            bound.is_none_or(|(_, threshold)| threshold != operand)
                        }
                        Expr::Consume(_, Some(rest))
                        | Expr::Produce(_, rest)
                        | Expr::Possibly(_, rest)
                        | Expr::Necessarily(_, rest) => *rest == operand,
                        _ => false,
                    };
                    pending.extend(
                        operands(id).map(|operand| (operand, is_elsewhere || moves(operand))),
                    );
                }
            }
        }
    }
}
