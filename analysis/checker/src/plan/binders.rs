//! What must hold after a match, where that is only arithmetic on the binders.
//!
//! As a rule such a rest gets a node of its own for each binding. Counters give a new binding in
//! nearly every state, so here the rest is compiled once, with the binders as registers. Where that
//! has no value, the node is made after all, and tells why.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use stoklaim_calculi::{Bindings, Entry, Item, Occupant, Registers, Rules, Template, Thing};
use stoklaim_model::{
    Code, Compiled, Datum, Evaluator, Origin, Owner, Shape, SiteId, Sort, Value, VarId,
};

use super::{AtomId, Hit, NodeId, Plan, Rest, SuspendedId, Target};
use crate::reading::Reading;

/// What a binder is to the compiled code.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Slot {
    Register(Sort),
    Fixed(Value),
}

/// How an atom sees the head of a spread thread.
pub(super) enum Sight {
    Never,
    /// Each test is a register with the value that it must have.
    Tested {
        tests: Vec<(usize, f64)>,
        site: Option<SiteId>,
        rest: Sequel,
    },
    /// The thread must be gathered, and matched as any other.
    Whole,
}

pub(super) enum Sequel {
    Node(NodeId),
    Compiled(Compiled),
}

#[derive(Clone, Default)]
pub(super) struct Binders {
    rests: FxHashMap<(SuspendedId, SmallVec<[Slot; 4]>), Option<Compiled>>,
    sights: FxHashMap<(AtomId, Item), Arc<Sight>>,
    registers: Registers,
    /// The nodes of false and true.
    verdicts: [Option<NodeId>; 2],
}

fn value_of(compiled: &Compiled, registers: &[f64]) -> Option<Value> {
    if let Some(value) = compiled.value() {
        return Some(value);
    }
    let content = compiled.run(registers);
    // The reader has its own way with an overflow.
    content
        .is_finite()
        .then(|| Value::from_register(content, compiled.sort().unwrap_or(Sort::Number)))
}

/// The tests and the bindings under which the arguments of a head fit some templates.
#[derive(Default)]
struct Fit {
    tests: Vec<(usize, f64)>,
    bindings: Vec<(VarId, Compiled)>,
}

impl Fit {
    /// Says whether they can.
    fn add(&mut self, template: &Template, argument: &Compiled, evaluator: &Evaluator) -> bool {
        if let Some(value) = argument.value() {
            let mut bindings = Bindings::new();
            let fits = template.matches(evaluator, value, &mut bindings);
            self.bindings.extend(bindings.iter().map(|&(it, value)| (it, Compiled::known(value))));
            return fits;
        }
        match *template {
            Template::Any => true,
            Template::Bind(variable, sort) => {
                self.bindings.push((variable, argument.clone()));
                sort.is_none() || sort == argument.sort()
            }
            Template::Equal(value) => {
                self.tests.push((argument.registers()[0], value.to_register()));
                value.sort() == argument.sort()
            }
            Template::Call(..) => false,
        }
    }
}

impl Plan {
    fn compile_rest(
        &self,
        rules: &mut dyn Rules,
        id: SuspendedId,
        bindings: impl IntoIterator<Item = (VarId, Compiled)>,
    ) -> Option<Compiled> {
        let suspended = self.suspended.head(id.0);
        let known = |slot: &Option<NodeId>| match slot.map(|node| self.known(node)) {
            None => Some(Compiled::known(Value::UNBOUND)),
            Some(Some(Reading::Exact(value))) => Some(Compiled::known(value)),
            Some(_) => None,
        };
        let mut frame = suspended.scope.frame.iter().map(known).collect::<Option<Vec<_>>>()?;
        for (variable, compiled) in bindings {
            frame[variable.index()] = compiled;
        }
        let world = rules.world_mut();
        world.evaluator.set_overrides(self.overrides.list(suspended.scope.overrides.0));
        world.evaluator.refuel();
        let code = Code::new(&world.program, Owner::Formula(suspended.scope.formula));
        world.evaluator.compile(code, &mut frame, suspended.expr).ok()
    }

    #[inline]
    fn node_of(&mut self, value: Value, origin: impl FnOnce(&Plan) -> Origin) -> NodeId {
        let make = |plan: &mut Plan| plan.constant(Reading::Exact(value), origin(plan));
        let Datum::Bool(truth) = value.datum() else { return make(self) };
        let node = self.binders.verdicts[usize::from(truth)].unwrap_or_else(|| make(self));
        *self.binders.verdicts[usize::from(truth)].insert(node)
    }

    /// The value of a rest as a node, given those of the binders that it awaits.
    pub(super) fn computed_rest(
        &mut self,
        rules: &mut dyn Rules,
        id: SuspendedId,
        values: &[Value],
    ) -> Option<NodeId> {
        let slot = |value: &Value| match value.sort() {
            Some(sort @ (Sort::Number | Sort::Bool)) => Slot::Register(sort),
            _ => Slot::Fixed(*value),
        };
        let key = (id, values.iter().map(slot).collect::<SmallVec<_>>());
        if !key.1.iter().any(|slot| matches!(slot, Slot::Register(_))) {
            return None;
        }
        if !self.binders.rests.contains_key(&key) {
            let compiled = key.1.iter().enumerate().map(|(index, slot)| match *slot {
                Slot::Register(sort) => Compiled::register(index, sort),
                Slot::Fixed(value) => Compiled::known(value),
            });
            let awaits = self.suspended.head(id.0).awaits.iter().copied();
            let rest = self.compile_rest(rules, id, awaits.zip(compiled));
            self.binders.rests.insert(key.clone(), rest);
        }
        let registers: Registers = values.iter().map(|value| value.to_register()).collect();
        let value = value_of(self.binders.rests[&key].as_ref()?, &registers)?;
        Some(self.node_of(value, |plan| plan.suspended_origin(id)))
    }

    pub(super) fn sight(&mut self, rules: &mut dyn Rules, atom: AtomId, head: Item) -> Arc<Sight> {
        if let Some(sight) = self.binders.sights.get(&(atom, head)) {
            return sight.clone();
        }
        let sight = Arc::new(self.look_at(rules, atom, head));
        self.binders.sights.insert((atom, head), sight.clone());
        sight
    }

    fn look_at(&mut self, rules: &mut dyn Rules, atom: AtomId, head: Item) -> Sight {
        let atom = self.atom(atom);
        let evaluator = &rules.world().evaluator;
        let mut occupant = None;
        rules.occupants(head, &mut |found| occupant = Some(found));
        let arguments = rules.counters().and_then(|counters| counters.arguments(head));
        let (Some(Occupant { site, thing: Thing::Process(process), .. }), Some(arguments)) =
            (occupant, arguments)
        else {
            return Sight::Never;
        };
        let shape = evaluator.instance(process).0.shape;
        let templates = match &atom.target {
            Target::Thread(Template::Bind(..)) => return Sight::Whole,
            Target::Thread(Template::Any) => None,
            Target::Thread(Template::Call(name, list)) if shape == Shape::Call(*name) => {
                list.clone()
            }
            Target::Thread(Template::Equal(value))
                if let Datum::Process(wanted) = value.datum()
                    && let (instance, values) = evaluator.instance(wanted)
                    && instance.shape == shape =>
            {
                Some(values.iter().copied().map(Template::Equal).collect())
            }
            _ => return Sight::Never,
        };
        let mut fit = Fit::default();
        let is_there =
            site.is_none_or(|site| fit.add(&atom.site, &Compiled::known(site.into()), evaluator));
        let fits = templates.is_none_or(|templates| {
            templates.len() == arguments.len()
                && templates.iter().zip(arguments).all(|(it, value)| fit.add(it, value, evaluator))
        });
        if !(is_there && fits) {
            return Sight::Never;
        }
        let rest = match atom.rest {
            Rest::Ready(node) => Some(Sequel::Node(node)),
            Rest::AwaitsBindings(id) => {
                self.compile_rest(rules, id, fit.bindings).map(Sequel::Compiled)
            }
        };
        rest.map_or(Sight::Whole, |rest| Sight::Tested { tests: fit.tests, site, rest })
    }

    /// How an atom matches the spread thread of a state, whose head this is.
    pub(crate) fn spread_hit(
        &mut self,
        rules: &mut dyn Rules,
        atom: AtomId,
        head: Item,
        state: &[Entry],
    ) -> Option<Hit> {
        let Binders { sights, registers, .. } = &mut self.binders;
        if let Sight::Tested { tests, site, rest } = &*sights[&(atom, head)] {
            rules.counters()?.load(state, registers);
            let registers = &registers[..];
            if tests.iter().any(|&(register, wanted)| registers[register] != wanted) {
                return None;
            }
            let hit = |rest, site| Some(Hit { rest, occupant: 0, copies: 1, site });
            let site = *site;
            match rest {
                Sequel::Node(node) => return hit(*node, site),
                Sequel::Compiled(compiled) => {
                    if let Some(value) = value_of(compiled, registers) {
                        return hit(self.node_of(value, |plan| plan.rest_origin(atom)), site);
                    }
                }
            }
        }
        let counters = rules.counters()?;
        let is_own = |entry: &&Entry| counters.is_part(entry.item);
        let mut thread: Vec<Entry> = state.iter().filter(is_own).copied().collect();
        rules.gather(&mut thread);
        let hits = self.item_hits(rules, atom, thread[0].item);
        self.hit(hits, 0)
    }

    fn rest_origin(&self, atom: AtomId) -> Origin {
        match self.atom(atom).rest {
            Rest::Ready(node) => self.origin(node),
            Rest::AwaitsBindings(id) => self.suspended_origin(id),
        }
    }

    pub(super) fn suspended_origin(&self, id: SuspendedId) -> Origin {
        let suspended = self.suspended.head(id.0);
        Origin::Expr(Owner::Formula(suspended.scope.formula), suspended.expr)
    }
}
