//! The rules of the seven actions. Each notes its effect in the step's ledger, and goes on.

use stoklaim_model::{
    Action, Datum, Evaluated, Field, Frame, InstanceId, SiteId, SiteName, SiteNameId, Sort, Value,
    Verb,
};

use super::compile::{Compiler, Partial};
use super::items::{Content, Place, PlaceId};
use super::moves::{Cargo, Wants};
use super::resolve::Resolver;
use crate::census::{Census, Sought};
use crate::threads::{self, Branch, BranchVisitor, Thread};
use crate::{Act, Bindings, Change, Item, Template, draw, stop_behind};

/// The fuel that a joined action takes. Their matches and draws multiply, and each way holds
/// memory.
const COST_OF_JOINING: usize = 8;

/// Goes on with the step in each of some ways, with its probability. No way means that it is
/// blocked.
#[inline]
fn each_way<T>(
    step: Partial,
    ways: impl IntoIterator<Item = (T, f64), IntoIter: ExactSizeIterator>,
    mut go_on: impl FnMut(Partial, T) -> Evaluated<()>,
) -> Evaluated<()> {
    let ways = ways.into_iter();
    // The last way, which is nearly always the only one, gets the step itself and not a copy.
    for (mut step, (way, chance)) in std::iter::repeat_n(step, ways.len()).zip(ways) {
        step.factor *= chance;
        go_on(step, way)?;
    }
    Ok(())
}

/// The action that the step has come to.
fn current<'a>(branch: &Branch<'a>, step: &Partial) -> &'a Action {
    &branch.action.parts()[step.done]
}

impl Compiler<'_> {
    #[inline]
    fn resolver<'a>(&'a mut self, branch: &'a mut Branch) -> Resolver<'a> {
        let environment = self.environment(branch);
        Resolver {
            evaluator: self.evaluator(),
            code: branch.code,
            frame: branch.frame,
            environment,
        }
    }

    pub(super) fn act(
        &mut self,
        branch: &mut Branch,
        step: Partial,
        action: &Action,
    ) -> Evaluated<()> {
        if let Action::NewLoc { name, .. } = action {
            return self.suspend(branch, step, Wants::FreshSite(*name));
        }
        let target = action.target().ok_or_else(|| threads::foreign(branch.code, branch.term))?;
        let sites = self.resolver(branch).targets(target)?;
        each_way(step, sites, |step, site| {
            let may_exist = self.net.fixed_place(site).is_some() || self.net.may_be_created(site);
            if may_exist { self.aim(branch, step, action, site) } else { Ok(()) }
        })
    }

    /// Evaluates what an action takes to one site.
    fn aim(
        &mut self,
        branch: &mut Branch,
        step: Partial,
        action: &Action,
        site: SiteId,
    ) -> Evaluated<()> {
        match action {
            Action::Out { fields, .. } => {
                let tuples = self.resolver(branch).tuples(fields)?;
                each_way(step, tuples, |step, it| self.send(branch, step, site, Cargo::Tuple(it)))
            }
            Action::Retrieve { template, .. } => {
                let templates = self.resolver(branch).templates(template)?;
                each_way(step, templates, |step, template| self.seek(branch, step, site, template))
            }
            Action::Eval { process, .. } => {
                let spawned = self.spawned(branch, *process)?;
                self.send(branch, step, site, Cargo::Process(spawned))
            }
            Action::Flush { template, .. } => {
                let templates =
                    self.resolver(branch).templates(template.as_deref().unwrap_or(&[]))?;
                each_way(step, templates, |step, fields| {
                    let sought = Sought::Tuple(template.is_some().then_some(fields));
                    self.send(branch, step, site, Cargo::Flush(Census::at(site, sought)))
                })
            }
            Action::Kill { pattern, .. } => {
                let sought = Sought::Thread(self.resolver(branch).template(pattern)?);
                self.send(branch, step, site, Cargo::Kill(Census::at(site, sought)))
            }
            _ => Err(threads::foreign(branch.code, branch.term)),
        }
    }

    fn spawned(&mut self, branch: &mut Branch, field: Field) -> Evaluated<InstanceId> {
        let code = branch.code;
        let closure = field.starred.then(|| self.environment(branch));
        let value = self.evaluator().evaluate(code, branch.frame, field.value)?;
        let Datum::Process(process) = value.datum() else {
            let origin = code.at(field.value);
            return Err(self.evaluator().wrong_sort(code.program, origin, value, Sort::Process));
        };
        Ok(self.evaluator().close(process, closure))
    }

    #[inline]
    fn send(
        &mut self,
        branch: &mut Branch,
        step: Partial,
        site: SiteId,
        cargo: Cargo,
    ) -> Evaluated<()> {
        let is_site = |place: &PlaceId| self.net.items.place(*place).site == site;
        let known = || step.ledger.places.iter().copied().find(is_site);
        match self.net.fixed_place(site).or_else(known) {
            Some(place) => self.deliver(branch, step, place, &cargo),
            None => self.suspend(branch, step, Wants::Site { site, cargo }),
        }
    }

    pub(super) fn reach_created_site(
        &mut self,
        branch: &mut Branch,
        mut step: Partial,
        cargo: &Cargo,
        site: Item,
    ) -> Evaluated<()> {
        let Content::CreatedSite(place) = self.net.items.content(site) else { return Ok(()) };
        step.ledger.places.push(place);
        self.deliver(branch, step, place, cargo)
    }

    #[inline]
    fn deliver(
        &mut self,
        branch: &mut Branch,
        mut step: Partial,
        place: PlaceId,
        cargo: &Cargo,
    ) -> Evaluated<()> {
        let site = self.net.items.place(place).site;
        match cargo {
            Cargo::Tuple(fields) => {
                step.ledger.changes.push(Change::add(self.net.items.tuple(site, fields)));
                self.conclude(branch, step, Verb::Out, site, fields)
            }
            Cargo::Process(process) => self.spawn(branch, step, place, *process),
            Cargo::Flush(census) => {
                step.ledger.clear(self.net, census.clone());
                self.conclude(branch, step, Verb::Flush, site, &[])
            }
            Cargo::Kill(census) => {
                step.ledger.clear(self.net, census.clone());
                self.conclude(branch, step, Verb::Kill, site, &[])
            }
        }
    }

    fn spawn(
        &mut self,
        branch: &mut Branch,
        step: Partial,
        place: PlaceId,
        process: InstanceId,
    ) -> Evaluated<()> {
        let program = branch.code.program;
        let started = threads::start(self.evaluator(), program, process)?;
        let origin = branch.code.at_term(branch.term);
        let mut run = |this: &mut Self, mut step: Partial, threads: &[Thread]| {
            let items = &mut this.net.items;
            let added = threads.iter().map(|&thread| Change::add(items.thread(place, thread)));
            step.ledger.changes.extend(added);
            let site = items.place(place).site;
            this.conclude(branch, step, Verb::Eval, site, &[process.into()])
        };
        // The passing of a phase starts nothing, so it is one step and not one for each outcome.
        if !self.net.has_draws || step.passing.is_some() {
            return run(self, step, &started);
        }
        let outcomes = draw::outcomes(self.evaluator(), program, &started)?;
        for (threads, chance) in outcomes {
            let factor = draw::scale(step.factor, chance, origin)?;
            run(self, Partial { factor, ..step.clone() }, &threads)?;
        }
        Ok(())
    }

    fn seek(
        &mut self,
        branch: &mut Branch,
        step: Partial,
        site: SiteId,
        template: Vec<Template>,
    ) -> Evaluated<()> {
        if let Some(fields) = Template::literals(&template) {
            let tuple = self.net.items.tuple(site, &fields);
            let mut attempt = step.clone();
            if !attempt.ledger.require(self.net, tuple) {
                return Ok(());
            }
            let mark = self.net.table.mark();
            match self.retrieve(branch, attempt, site, tuple, &fields) {
                Err(error) if stop_behind(&error).is_none() => {}
                done_or_stopped => return done_or_stopped,
            }
            // A mistake further on counts only once the tuple is there, so the move stays open.
            self.net.table.rewind(mark);
        }
        self.suspend(branch, step, Wants::Tuple { site, template })
    }

    pub(super) fn match_tuple(
        &mut self,
        branch: &mut Branch,
        step: Partial,
        site: SiteId,
        template: &[Template],
        tuple: Item,
    ) -> Evaluated<()> {
        let Content::Tuple { fields, .. } = self.net.items.content(tuple) else { return Ok(()) };
        let fields = Frame::from_slice(self.net.items.fields(fields));
        let mut bindings = Bindings::new();
        if !Template::all_match(template, self.evaluator(), &fields, &mut bindings) {
            return Ok(());
        }
        for (variable, value) in bindings {
            branch.frame[variable.index()] = value;
        }
        self.retrieve(branch, step, site, tuple, &fields)
    }

    fn retrieve(
        &mut self,
        branch: &mut Branch,
        mut step: Partial,
        site: SiteId,
        tuple: Item,
        fields: &[Value],
    ) -> Evaluated<()> {
        if matches!(current(branch, &step), Action::Retrieve { keeps: true, .. }) {
            return self.conclude(branch, step, Verb::Read, site, fields);
        }
        step.ledger.changes.push(Change::remove(tuple));
        self.conclude(branch, step, Verb::In, site, fields)
    }

    /// `existing` is how many sites of this name there are before the step.
    pub(super) fn create(
        &mut self,
        branch: &mut Branch,
        mut step: Partial,
        name: Option<SiteNameId>,
        existing: u32,
    ) -> Evaluated<()> {
        let ordinal =
            1 + existing.max(self.net.last_ordinal(name, step.ledger.places.iter().copied()));
        let inherited = self.environment(branch);
        let site = self.evaluator().site(SiteName { name, ordinal }, &[]);
        let links = self.evaluator().links(inherited).to_vec();
        let environment = self.evaluator().environment(site, &links);
        let rate = self.net.items.place(self.mover.place).rate;
        let place = self.net.items.add_place(Place { site, environment, rate });
        step.ledger.changes.push(Change::add(self.net.items.created_site(place)));
        step.ledger.places.push(place);
        if let Action::NewLoc { binder, .. } = current(branch, &step) {
            branch.frame[binder.index()] = site.into();
        }
        self.conclude(branch, step, Verb::NewLoc, site, &[])
    }

    /// Adds the action to the step's label, and goes on to what follows it.
    #[inline]
    fn conclude(
        &mut self,
        branch: &mut Branch,
        mut step: Partial,
        verb: Verb,
        target: SiteId,
        fields: &[Value],
    ) -> Evaluated<()> {
        self.net.world.pace(1, branch.code.at_term(branch.term))?;
        if step.done > 0 {
            self.evaluator().spend(COST_OF_JOINING, branch.code.at_term(branch.term))?;
        }
        let source = self.net.items.place(self.mover.place).site;
        let act = Act::Located { source, verb, target };
        let world = &mut self.net.world;
        step.label = Some(world.join_label(step.label, branch.code, branch.term, act, fields));
        step.done += 1;
        self.advance(branch, step)
    }
}
