//! Finds the parts of a system that are interchangeable, so that they can be counted.
//!
//! In a net, the idea is that of Murphi's scalarsets, with the sorts inferred. A number that is
//! only stored, compared for equality, ranged over as a whole and used to name a site is an
//! *identity*. Code cannot tell two identities apart, unless it names one by a constant. So
//! exchanging two of them throughout a state gives a state that behaves alike, if the sites and
//! their environments stay as they were too.
//!
//! 1. [`infer`] joins all the slots that a value can pass between into a sort, and notes each use.
//! 2. [`classes`] splits the identities of a sort into those that the initial net treats alike.
//! 3. The calculus then keeps one state for each orbit, and offers [`Orbits`].
//!
//! In PEPA, equal operands of a cooperation are interchangeable whatever is asked.

pub(crate) mod canonical;
pub(crate) mod classes;
mod count;
mod infer;
mod orbits;
pub(crate) mod slots;
pub(crate) mod typing;

use std::ops::Mul;
use std::sync::Arc;

use stoklaim_model::{
    Calculus, ConstantId, Evaluated, Evaluator, Expr, ExprId, FormulaId, Net, Node, Origin,
    Portable, Program, Term, VarId,
};

use self::classes::Class;
pub use self::count::Count;
pub use self::orbits::{Exchange, Orbits};
use self::typing::Typing;
use crate::klaim::Counted;
use crate::pepa::Pepa;
use crate::{Rules, State, World};

/// A piece of a formula that must have one value throughout each orbit.
pub struct Observer<'a> {
    pub formula: FormulaId,
    pub expr: ExprId,
    /// The variables whose values are given. Any other free variable must be a number.
    pub bindings: Vec<(VarId, Portable)>,
    /// They agree with the system's on every constant that a process may read.
    pub overrides: &'a [(ConstantId, Portable)],
}

/// What may be exchanged in a system. Rules that were made for one serve any that is equal.
#[derive(Clone, Debug, PartialEq)]
pub struct Symmetry {
    groups: Vec<String>,
    /// None in PEPA.
    identities: Option<Arc<Identities>>,
}

/// The symmetry of a net.
#[derive(Debug, PartialEq)]
pub(crate) struct Identities {
    pub typing: Typing,
    pub classes: Vec<Class>,
    /// The most tuples that a step finds, if it has no other way to single out an identity.
    pub partners: Option<u32>,
}

/// The code that keeps the sites of a family apart.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Asymmetry {
    /// Such as "the sites of `ring` are not interchangeable, since this computes with their index".
    pub message: String,
    pub origin: Origin,
}

impl Symmetry {
    /// What neither the system nor the observers can tell apart, and why the largest family that
    /// has no part in it has none.
    pub fn find(
        program: &Arc<Program>,
        overrides: &[(ConstantId, Portable)],
        observers: &mut dyn Iterator<Item = Observer>,
    ) -> (Option<Symmetry>, Option<Asymmetry>) {
        let mut evaluator = Evaluator::default();
        match program.system.calculus {
            Calculus::Pepa => {
                infer::set_overrides(&mut evaluator, program, overrides);
                let groups = Pepa::repeated_components(World::new(program.clone(), evaluator));
                ((!groups.is_empty()).then_some(Symmetry { groups, identities: None }), None)
            }
            Calculus::StoKlaim | Calculus::PKlaim if may_have_identities(program) => {
                let Some(sorts) = infer::sorts(program, &mut evaluator, overrides, observers)
                else {
                    return (None, None);
                };
                infer::set_overrides(&mut evaluator, program, overrides);
                classes::symmetry(World::new(program.clone(), evaluator), sorts)
            }
            _ => (None, None),
        }
    }

    /// Each group of interchangeable things, such as "60 sites of `worker`".
    pub fn groups(&self) -> &[String] {
        &self.groups
    }

    /// The most states that one orbit of a net can have.
    pub fn largest_orbit(&self) -> Option<Count> {
        let sizes =
            self.identities.iter().flat_map(|it| &it.classes).flat_map(|it| 1..=it.members.len());
        sizes.map(Count::new).reduce(Count::mul)
    }

    /// Like [`rules_for`](crate::rules_for), with rules that have [`Orbits`]. The state is plain.
    /// The program and the evaluator's overrides must be those that it was found for.
    pub fn rules(
        &self,
        program: Arc<Program>,
        evaluator: Evaluator,
    ) -> Evaluated<(Box<dyn Rules>, State)> {
        let world = World::new(program, evaluator);
        match &self.identities {
            Some(identities) => crate::boxed(Counted::start(world, identities.clone())),
            None => crate::boxed(Pepa::start_counting(world)),
        }
    }
}

/// Whether the net has a site with an index, or a range.
fn may_have_identities(program: &Program) -> bool {
    let Some(Net::Nodes(nodes)) = &program.system.net else { return false };
    let body = &program.system.net_body;
    nodes.iter().any(|node| matches!(node, Node::For(..)))
        || body.terms.iter().any(|term| matches!(term, Term::Par(..)))
        || body.exprs.iter().any(|it| matches!(it, Expr::Site(_, indices) if !indices.is_empty()))
}
