//! The rules of a calculus, for states in which one thread may be spread.

use smallvec::SmallVec;
use stoklaim_model::{
    Compiled, Evaluated, Instance, InstanceId, Interner, Number, Origin, Shape, SiteId, Value,
};

use super::choose::{Candidate, candidates};
use super::commands::{Snag, Source};
use super::compile::{Draft, compile};
use super::{Counters, Field, Head, Host, Registers, Role, is_plain};
use crate::state::changed;
use crate::steps::Obstacle;
use crate::trajectory::SiteRules;
use crate::{Change, Entry, Item, Occupant, Rules, State, Steps, Thing, World};

/// See [`Rules::spread`].
pub(crate) fn spread(rules: &impl Host, state: &[Entry]) -> Option<(Box<dyn Rules>, State)> {
    candidates(rules, state).into_iter().find_map(|(thread, others)| {
        let mut calculus = rules.clone();
        let drafts = compile(&mut calculus, thread.site, thread.process)?;
        if !drafts.owners.is_disjoint(&others) {
            return None;
        }
        let mut counters = Counters::new(&mut calculus, thread.site, drafts.heads);
        let values = calculus.world().evaluator.instance(thread.process).1;
        let mut changes = counters.first_thread(values);
        changes.push(Change::remove(thread.item));
        let rules: Box<dyn Rules> = Box::new(Spread { calculus, counters, thread });
        Some((rules, changed(state, changes)))
    })
}

impl Counters {
    /// The items are threads to the calculus, which is all that keeps their numbers from others.
    fn new(calculus: &mut impl Host, site: Option<SiteId>, drafts: Vec<Draft>) -> Counters {
        let mut roles = Vec::new();
        let mut item = |shape, values: &[Value], role| {
            let evaluator = &mut calculus.world_mut().evaluator;
            let process = evaluator.process(Instance { shape, closure: None }, values);
            let item = calculus.thread_item(site, process);
            roles.resize(roles.len().max(item.index() + 1), Role::None);
            roles[item.index()] = role;
            item
        };
        let registers = drafts.iter().map(|draft| draft.counters().count()).max().unwrap_or(0);
        let mut heads = Vec::new();
        for (index, Draft { shape, arguments, commands }) in (0..).zip(drafts) {
            // One more value sets a head apart from the plain thread, even if it has no register.
            let mut values = Compiled::fixed_part(&arguments);
            values.push(Value::UNBOUND);
            let item = item(shape, &values, Role::Head(index));
            heads.push(Head {
                item,
                instance: Instance { shape, closure: None },
                arguments,
                commands,
            });
        }
        // The store spends no bit on the items after the last that it has met.
        let [plain, tabled] = [Role::Plain, Role::Tabled].map(|role: fn(u8) -> Role| {
            let is_plain = role(0) == Role::Plain(0);
            let field = |at| item(Shape::Nil, &[f64::from(at).into(), is_plain.into()], role(at));
            (0..registers as u8).map(field).collect::<Vec<Item>>()
        });
        let fields = plain.into_iter().zip(tabled).map(|(plain, tabled)| Field { plain, tabled });
        Counters { site, heads, fields: fields.collect(), roles, tabled: Interner::default() }
    }

    /// The changes that add the first head with these values.
    fn first_thread(&mut self, values: &[Value]) -> Vec<Change> {
        let head = &self.heads[0];
        let mut changes = vec![Change::add(head.item)];
        let counters = values.iter().zip(&head.arguments).filter(|(_, it)| it.value().is_none());
        let contents: Vec<f64> = counters.map(|(value, _)| value.to_register()).collect();
        for (register, content) in contents.into_iter().enumerate() {
            if !is_plain(content) {
                self.tabled.intern(Number(content), &[]);
            }
            changes.extend(self.encode(register, content).filter(|change| change.by != 0));
        }
        changes
    }
}

#[derive(Clone)]
struct Spread<H> {
    calculus: H,
    counters: Counters,
    /// As it was when it was spread.
    thread: Candidate,
}

type Others = SmallVec<[Entry; 16]>;

impl<H: Host> Spread<H> {
    /// Adds the steps of the spread thread, and leaves the rest of the state in `others`.
    #[inline(always)]
    fn own_steps(
        &self,
        state: &[Entry],
        others: &mut Others,
        steps: &mut Steps,
    ) -> Result<(), Snag> {
        let mut registers = std::mem::take(&mut steps.registers);
        let head = self.counters.read(state, &mut registers, |entry| others.push(entry));
        let result = head.map_or(Ok(()), |head| {
            let evaluator = &self.calculus.world().evaluator;
            let counters = &self.counters;
            Source { counters, evaluator, head, registers: &registers, state }.add_steps(steps)
        });
        steps.registers = registers;
        result
    }

    fn gathered(&mut self, state: &[Entry]) -> State {
        let mut whole = state.to_vec();
        self.gather(&mut whole);
        whole
    }
}

impl<H: Host> Rules for Spread<H> {
    fn world(&self) -> &World {
        self.calculus.world()
    }

    fn world_mut(&mut self) -> &mut World {
        self.calculus.world_mut()
    }

    fn duplicate(&self) -> Box<dyn Rules> {
        Box::new(self.clone())
    }

    fn reweighed(&self, world: World) -> Option<Box<dyn Rules>> {
        let mut calculus = self.calculus.with_world(world)?;
        let drafts = compile(&mut calculus, self.thread.site, self.thread.process)?.heads;
        let mut counters = self.counters.clone();
        if drafts.len() != counters.heads.len() {
            return None;
        }
        for (head, draft) in counters.heads.iter_mut().zip(drafts) {
            if head.instance.shape != draft.shape || head.arguments != draft.arguments {
                return None;
            }
            head.commands = draft.commands;
        }
        Some(Box::new(Spread { calculus, counters, thread: self.thread }))
    }

    fn prepare(&mut self, state: &[Entry]) -> Evaluated<()> {
        loop {
            let mut others = Others::new();
            match self.own_steps(state, &mut others, &mut Steps::default()) {
                Ok(()) => return self.calculus.prepare(&others),
                Err(Snag::NewValue(value)) => _ = self.counters.tabled.intern(Number(value), &[]),
                Err(Snag::Zero(rate)) => self.world_mut().evaluator.note_zero(rate),
                Err(Snag::Mistake) => {
                    let whole = self.gathered(state);
                    Steps::default().find(&mut self.calculus, &whole)?;
                    unreachable!("the interpreter fails wherever compiled code does");
                }
            }
        }
    }

    fn steps(&self, state: &[Entry], steps: &mut Steps) -> Result<(), Obstacle> {
        let mut others = Others::new();
        self.own_steps(state, &mut others, steps).map_err(|_| Obstacle::Unprepared)?;
        if others.is_empty() { Ok(()) } else { self.calculus.steps(&others, steps) }
    }

    fn by_site(&mut self) -> Option<&mut dyn SiteRules> {
        self.calculus.by_site()
    }

    fn counters(&self) -> Option<&Counters> {
        Some(&self.counters)
    }

    fn gather(&mut self, state: &mut State) {
        let mut others = State::new();
        let head = self.counters.read(state, &mut Registers::new(), |entry| others.push(entry));
        let mut changes = Vec::new();
        if let Some(&Head { item, instance, .. }) = head
            && let Some(values) = self.counters.values(item, state)
        {
            let process = self.world_mut().evaluator.process(instance, &values);
            changes.push(Change::add(self.calculus.thread_item(self.counters.site, process)));
        }
        *state = changed(&others, changes);
    }

    fn occupants<'a>(&'a self, item: Item, visit: &mut dyn FnMut(Occupant<'a>)) {
        if matches!(self.counters.role(item), Role::None | Role::Head(_)) {
            self.calculus.occupants(item, visit);
        }
    }

    fn remark(&self, item: Item) -> Option<String> {
        self.calculus.remark(item)
    }

    fn produce(
        &mut self,
        state: &[Entry],
        site: Option<SiteId>,
        thing: Thing,
    ) -> Evaluated<Option<Vec<Change>>> {
        self.calculus.produce(state, site, thing)
    }

    fn fixed_sites(&self) -> &[SiteId] {
        self.calculus.fixed_sites()
    }

    fn unfold(&mut self, process: InstanceId) -> Evaluated<Vec<(InstanceId, u32)>> {
        self.calculus.unfold(process)
    }

    fn waiting(&mut self, state: &[Entry]) -> Vec<Origin> {
        let whole = self.gathered(state);
        self.calculus.waiting(&whole)
    }
}
