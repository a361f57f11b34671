//! StoCCS with the associative rule of synchronisation. An item is a thread, numbered as its
//! process is.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use stoklaim_model::{
    Action, ActionNameId, Code, Evaluated, Evaluator, InstanceId, Net, Owner, RunError, SiteId,
    Term, TermId, Value,
};

use crate::counters::{self, Effect, Host};
use crate::state::changed;
use crate::steps::Obstacle;
use crate::threads::{self, Branch, BranchVisitor, Setting, Thread, Threads};
use crate::{
    Act, Boundary, Change, Entry, Item, LabelId, Occupant, Rules, State, Steps, Thing, World,
    stop_behind,
};

#[derive(Clone)]
pub(crate) struct StoCcs {
    world: World,
    boundary: Boundary,
    threads: FxHashMap<Item, Vec<Prefix>>,
}

#[derive(Clone)]
struct Prefix {
    act: Act,
    /// The label of the prefix alone, and that of a synchronisation which it starts.
    alone: LabelId,
    together: LabelId,
    /// The weight of an input.
    rate: f64,
    /// A mistake in the continuation counts only once the prefix is enabled.
    changes: Evaluated<SmallVec<[Change; 2]>>,
}

fn additions(threads: &[Thread]) -> impl Iterator<Item = Change> {
    threads.iter().map(|thread| Change::add(Item(thread.process.0)))
}

impl StoCcs {
    pub(crate) fn start(mut world: World, boundary: Boundary) -> Evaluated<(StoCcs, State)> {
        let (program, mut started) = (world.program.clone(), Threads::new());
        if let Some(Net::Term(term)) = program.system.net {
            let code = Code::new(&program, Owner::Net);
            world.evaluator.refuel();
            threads::add_term(
                &mut world.evaluator,
                code,
                &mut code.frame(&[], &[]),
                term,
                Setting::PLAIN,
                &mut started,
            )?;
        }
        let system = StoCcs { world, boundary, threads: FxHashMap::default() };
        Ok((system, changed(&[], additions(&started).collect())))
    }

    fn synchronise(
        &self,
        (sender, output): (Entry, &Prefix),
        inputs: &[(Entry, &Prefix)],
        steps: &mut Steps,
    ) -> Evaluated<()> {
        steps.pace(8 * inputs.len(), &self.world, || self.world.label(output.alone).0.origin)?;
        let total: f64 =
            inputs.iter().map(|(receiver, input)| f64::from(receiver.copies) * input.rate).sum();
        for (receiver, input) in inputs {
            let receivers = receiver.copies - u32::from(receiver.item == sender.item);
            if receivers == 0 {
                continue;
            }
            let rate = f64::from(sender.copies)
                * output.rate
                * (f64::from(receivers) * input.rate / total);
            let (sent, received) = (output.changes()?, input.changes()?);
            steps.push_with(output.together, rate, |changes| {
                changes.extend(sent.iter().chain(received))
            });
            if let Some(partners) = &mut steps.partners {
                partners.push(self.world.label(input.alone).0.origin);
            }
        }
        Ok(())
    }
}

impl Prefix {
    fn changes(&self) -> Evaluated<&[Change]> {
        self.changes.as_deref().map_err(Clone::clone)
    }

    fn input_channel(&self) -> Option<ActionNameId> {
        if let Act::Receive(channel) = self.act { Some(channel) } else { None }
    }
}

struct Compiler<'a> {
    world: &'a mut World,
    item: Item,
    prefixes: Vec<Prefix>,
}

impl BranchVisitor for Compiler<'_> {
    fn evaluator(&mut self) -> &mut Evaluator {
        &mut self.world.evaluator
    }

    fn visit(&mut self, mut branch: Branch) -> Evaluated<()> {
        self.world.pace(1, branch.code.at_term(branch.term))?;
        let (act, joint, what, rate) = match (branch.action, branch.rate) {
            (Action::Send(channel), Some(rate)) => {
                (Act::Send(*channel), Act::Named(*channel), "rate", rate)
            }
            (Action::Receive(channel), Some(rate)) => {
                (Act::Receive(*channel), Act::Named(*channel), "weight", rate)
            }
            (Action::Tau, Some(rate)) => (Act::Tau, Act::Tau, "rate", rate),
            _ => return Err(threads::foreign(branch.code, branch.term)),
        };
        if !branch.around.siblings.is_empty() {
            let message = "this runs in parallel inside a `+`, but in StoCCS the operands of `+` are sequential";
            return Err(RunError::new("sort-mismatch", branch.code.at_term(branch.term), message));
        }
        let rate = self.evaluator().rate(branch.code, branch.frame, rate, what)?;
        if rate > 0.0 {
            let mut threads = Threads::new();
            let continued = branch.continue_in(self.evaluator(), &mut threads);
            if continued.as_ref().is_err_and(|error| stop_behind(error).is_some()) {
                return continued;
            }
            let changes = continued
                .map(|()| additions(&threads).chain([Change::remove(self.item)]).collect());
            let [alone, together] =
                [act, joint].map(|act| self.world.add_label(branch.code, branch.term, act, &[]));
            self.prefixes.push(Prefix { act, alone, together, rate, changes });
        }
        Ok(())
    }
}

impl Host for StoCcs {
    fn thread_item(&mut self, _: Option<SiteId>, process: InstanceId) -> Item {
        Item(process.0)
    }

    fn effect(
        &mut self,
        _: Option<SiteId>,
        code: Code,
        _: &mut [Value],
        prefix: TermId,
    ) -> Option<Effect> {
        let Term::Prefix { action: Action::Tau, .. } = code.body[prefix] else { return None };
        let label = self.world.add_label(code, prefix, Act::Tau, &[]);
        Some(Effect { label, needs: Vec::new(), changes: Vec::new() })
    }

    fn with_world(&self, world: World) -> Option<StoCcs> {
        Some(StoCcs { world, boundary: self.boundary, threads: FxHashMap::default() })
    }
}

impl Rules for StoCcs {
    fn world(&self) -> &World {
        &self.world
    }

    fn world_mut(&mut self) -> &mut World {
        &mut self.world
    }

    fn duplicate(&self) -> Box<dyn Rules> {
        Box::new(self.clone())
    }

    fn reweighed(&self, world: World) -> Option<Box<dyn Rules>> {
        Some(Box::new(self.with_world(world)?))
    }

    fn spread(&self, state: &[Entry]) -> Option<(Box<dyn Rules>, State)> {
        counters::spread(self, state)
    }

    fn prepare(&mut self, state: &[Entry]) -> Evaluated<()> {
        let program = self.world.program.clone();
        for &Entry { item, .. } in state {
            if !self.threads.contains_key(&item) {
                let mut compiler = Compiler { world: &mut self.world, item, prefixes: Vec::new() };
                compiler.visit_thread(&program, Thread::plain(InstanceId(item.0)))?;
                compiler.prefixes.shrink_to_fit();
                self.threads.insert(item, compiler.prefixes);
            }
        }
        Ok(())
    }

    fn steps(&self, state: &[Entry], steps: &mut Steps) -> Result<(), Obstacle> {
        let mut inputs = SmallVec::<[(Entry, &Prefix); 32]>::new();
        let mut outputs = SmallVec::<[(Entry, &Prefix); 32]>::new();
        for &entry in state {
            for prefix in self.threads.get(&entry.item).ok_or(Obstacle::Unprepared)? {
                match prefix.act {
                    Act::Receive(_) => inputs.push((entry, prefix)),
                    Act::Send(_) => outputs.push((entry, prefix)),
                    _ => {}
                }
                if prefix.act == Act::Tau || self.boundary == Boundary::Open {
                    let (rate, own) = (f64::from(entry.copies) * prefix.rate, prefix.changes()?);
                    steps.push_with(prefix.alone, rate, |changes| changes.extend(own));
                }
            }
        }
        inputs.sort_by_key(|(_, input)| input.input_channel());
        for (sender, output) in outputs {
            let Act::Send(channel) = output.act else { continue };
            let start = inputs.partition_point(|(_, input)| input.input_channel() < Some(channel));
            let end = inputs.partition_point(|(_, input)| input.input_channel() <= Some(channel));
            self.synchronise((sender, output), &inputs[start..end], steps)?;
        }
        Ok(())
    }

    fn occupants<'a>(&'a self, item: Item, visit: &mut dyn FnMut(Occupant<'a>)) {
        visit(Occupant {
            site: None,
            thing: Thing::Process(InstanceId(item.0)),
            copies: 1,
            position: 0,
        });
    }

    fn produce(
        &mut self,
        _: &[Entry],
        _: Option<SiteId>,
        thing: Thing,
    ) -> Evaluated<Option<Vec<Change>>> {
        let Thing::Process(process) = thing else { return Ok(Some(Vec::new())) };
        Ok(Some(
            additions(&threads::start(&mut self.world.evaluator, &self.world.program, process)?)
                .collect(),
        ))
    }
}
