//! Works out the moves of a thread: the rules of the five actions.

use stoklaim_model::{
    Action, Datum, EnvironmentId, Evaluated, Evaluator, Frame, Program, SiteId, SiteName, Sort,
    Value, Verb,
};

use super::Klaim;
use super::items::{Content, Place, PlaceId};
use super::moves::{Cargo, Move, Mover, OpenMove, Wants};
use super::resolve::Resolver;
use crate::state::normalise;
use crate::threads::{self, Branch, BranchVisitor, Setting, Surroundings, Thread, Threads};
use crate::{Act, Bindings, Change, Item, Template};

/// Adds the moves of one thread to the table.
pub(super) struct Compiler<'a> {
    pub net: &'a mut Klaim,
    pub mover: Mover,
}

impl BranchVisitor for Compiler<'_> {
    fn evaluator(&mut self) -> &mut Evaluator {
        &mut self.net.world.evaluator
    }

    fn visit(&mut self, mut branch: Branch) -> Evaluated<()> {
        let rate = match branch.rate {
            Some(rate) => self.evaluator().rate(branch.code, branch.frame, rate, "rate"),
            None => Ok(branch.around.setting.weight * branch.around.branch_weight),
        };
        if rate == Ok(0.0) {
            return Ok(());
        }
        // A delay is most of what a model with counters does, and has no target or cargo to work
        // out.
        if branch.code.body.is_busy(branch.action) && branch.around.setting.closure.is_none() {
            let (site, start) =
                (self.net.items.place(self.mover.place).site, self.net.table.changes.len());
            let delay =
                self.conclude(&mut branch, (Verb::Eval, site), &[self.net.nil], rate?, start)?;
            self.net.table.moves.push(delay);
            return Ok(());
        }
        let target = match branch.action {
            Action::Out { target, .. }
            | Action::Retrieve { target, .. }
            | Action::Eval { target, .. } => *target,
            Action::NewLoc { name, .. } => {
                return self.defer(&mut branch, rate, Wants::FreshSite(*name));
            }
            _ => return Err(threads::foreign(branch.code, branch.term)),
        };
        for (site, chance) in self.resolver(&mut branch).targets(target)? {
            if self.net.fixed_place(site).is_some() || self.net.may_be_created(site) {
                self.aim(&mut branch, site, rate.clone().map(|rate| rate * chance))?;
            }
        }
        Ok(())
    }
}

impl Compiler<'_> {
    #[inline]
    fn environment(&mut self, branch: &Branch) -> EnvironmentId {
        let of_site = self.net.items.place(self.mover.place).environment;
        self.evaluator().overlay(branch.around.setting.closure, of_site)
    }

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

    /// Adds the moves of a prefix towards one site.
    fn aim(&mut self, branch: &mut Branch, site: SiteId, rate: Evaluated<f64>) -> Evaluated<()> {
        let scaled = |chance: f64| rate.clone().map(|rate| rate * chance);
        match branch.action {
            Action::Out { fields, .. } => {
                for (tuple, chance) in self.resolver(branch).tuples(fields)? {
                    self.send(branch, site, Cargo::Tuple(tuple), scaled(chance))?;
                }
            }
            Action::Retrieve { template, .. } => {
                for (template, chance) in self.resolver(branch).templates(template)? {
                    self.seek(branch, site, template, scaled(chance))?;
                }
            }
            Action::Eval { process, .. } => {
                let (code, closure) =
                    (branch.code, process.starred.then(|| self.environment(branch)));
                let value = self.evaluator().evaluate(code, branch.frame, process.value)?;
                let Datum::Process(spawned) = value.datum() else {
                    return Err(self.evaluator().wrong_sort(
                        code.program,
                        code.at(process.value),
                        value,
                        Sort::Process,
                    ));
                };
                let spawned = self.evaluator().close(spawned, closure);
                self.send(branch, site, Cargo::Process(spawned), rate)?;
            }
            _ => {}
        }
        Ok(())
    }

    #[inline]
    fn send(
        &mut self,
        branch: &mut Branch,
        site: SiteId,
        cargo: Cargo,
        rate: Evaluated<f64>,
    ) -> Evaluated<()> {
        let Some(place) = self.net.fixed_place(site) else {
            return self.defer(branch, rate, Wants::Site { site, cargo });
        };
        let delivery = self.deliver(branch, place, &cargo, rate?)?;
        self.net.table.moves.push(delivery);
        Ok(())
    }

    fn seek(
        &mut self,
        branch: &mut Branch,
        site: SiteId,
        template: Vec<Template>,
        rate: Evaluated<f64>,
    ) -> Evaluated<()> {
        let literal = |template: &Template| match template {
            Template::Equal(value) if value.sort() != Some(Sort::Process) => Some(*value),
            _ => None,
        };
        // A mistake in the continuation counts only once the tuple is there, so a move with one
        // stays open.
        if let (Some(fields), Ok(rate)) =
            (template.iter().map(literal).collect::<Option<Frame>>(), &rate)
        {
            let tuple = self.net.items.tuple(site, &fields);
            if let Ok(retrieval) = self.retrieve(branch, site, tuple, &fields, *rate) {
                self.net.table.moves.push(Move { needs: Some(tuple), ..retrieval });
                return Ok(());
            }
        }
        self.defer(branch, rate, Wants::Tuple { site, template })
    }

    fn defer(&mut self, branch: &mut Branch, rate: Evaluated<f64>, wants: Wants) -> Evaluated<()> {
        let setting = branch.around.setting;
        let process = self.evaluator().instantiate(
            branch.code,
            branch.frame,
            branch.term,
            setting.closure,
        )?;
        let (prefix, siblings) =
            (Thread { process, weight: setting.weight }, branch.around.siblings.to_vec());
        self.net.table.open.push(OpenMove { mover: self.mover, prefix, siblings, rate, wants });
        Ok(())
    }

    #[inline]
    fn deliver(
        &mut self,
        branch: &mut Branch,
        place: PlaceId,
        cargo: &Cargo,
        rate: f64,
    ) -> Evaluated<Move> {
        let (site, start) = (self.net.items.place(place).site, self.net.table.changes.len());
        match cargo {
            Cargo::Tuple(fields) => {
                let tuple = self.net.items.tuple(site, fields);
                self.net.table.changes.push(Change::add(tuple));
                self.conclude(branch, (Verb::Out, site), fields, rate, start)
            }
            Cargo::Process(process) => {
                let spawned = threads::start(self.evaluator(), branch.code.program, *process)?;
                self.add_threads(place, &spawned);
                self.conclude(branch, (Verb::Eval, site), &[(*process).into()], rate, start)
            }
        }
    }

    fn retrieve(
        &mut self,
        branch: &mut Branch,
        site: SiteId,
        tuple: Item,
        fields: &[Value],
        rate: f64,
    ) -> Evaluated<Move> {
        let start = self.net.table.changes.len();
        if matches!(branch.action, Action::Retrieve { keeps: true, .. }) {
            return self.conclude(branch, (Verb::Read, site), fields, rate, start);
        }
        self.net.table.changes.push(Change::remove(tuple));
        self.conclude(branch, (Verb::In, site), fields, rate, start)
    }

    fn create(&mut self, branch: &mut Branch, name: SiteName, rate: f64) -> Evaluated<Move> {
        let inherited = self.environment(branch);
        let (site, links) =
            (self.evaluator().site(name, &[]), self.evaluator().links(inherited).to_vec());
        let environment = self.evaluator().environment(site, &links);
        let place = Place { site, environment, rate: self.net.items.place(self.mover.place).rate };
        let (place, start) = (self.net.items.add_place(place), self.net.table.changes.len());
        self.net.table.changes.push(Change::add(self.net.items.created_site(place)));
        if let Action::NewLoc { binder, .. } = branch.action {
            branch.frame[binder.index()] = site.into();
        }
        self.conclude(branch, (Verb::NewLoc, site), &[], rate, start)
    }

    #[inline]
    fn add_threads(&mut self, place: PlaceId, threads: &[Thread]) {
        for thread in threads {
            self.net.table.changes.push(Change::add(self.net.items.thread(place, *thread)));
        }
    }

    /// Completes the changes from `start` on with the thread's own.
    #[inline]
    fn conclude(
        &mut self,
        branch: &mut Branch,
        (verb, target): (Verb, SiteId),
        fields: &[Value],
        rate: f64,
        start: usize,
    ) -> Evaluated<Move> {
        let mut continuation = Threads::new();
        branch.continue_in(self.evaluator(), &mut continuation)?;
        self.add_threads(self.mover.place, &continuation);
        let changes = &mut self.net.table.changes;
        changes.push(Change::remove(self.mover.item));
        normalise(changes, start);
        let act =
            Act::Located { source: self.net.items.place(self.mover.place).site, verb, target };
        let label = self.net.world.add_label(branch.code, branch.term, act, fields);
        Ok(Move { label, rate, needs: None, changes: start as u32..changes.len() as u32 })
    }
}

/// Works out what an open move does with one partner.
struct Completer<'a> {
    compiler: Compiler<'a>,
    open: &'a OpenMove,
    partner: u32,
    outcome: Option<Move>,
}

impl BranchVisitor for Completer<'_> {
    fn evaluator(&mut self) -> &mut Evaluator {
        self.compiler.evaluator()
    }

    fn visit(&mut self, mut branch: Branch) -> Evaluated<()> {
        let (compiler, partner) = (&mut self.compiler, Item(self.partner));
        self.outcome = Some(match &self.open.wants {
            Wants::FreshSite(name) => {
                let name = SiteName { name: *name, ordinal: self.partner + 1 };
                compiler.create(&mut branch, name, self.open.rate.clone()?)?
            }
            Wants::Site { cargo, .. } => {
                let Content::CreatedSite(place) = compiler.net.items.content(partner) else {
                    return Ok(());
                };
                compiler.deliver(&mut branch, place, cargo, self.open.rate.clone()?)?
            }
            Wants::Tuple { site, template } => {
                let Content::Tuple { fields, .. } = compiler.net.items.content(partner) else {
                    return Ok(());
                };
                let (fields, mut bindings) =
                    (Frame::from_slice(compiler.net.items.fields(fields)), Bindings::new());
                if !Template::all_match(template, compiler.evaluator(), &fields, &mut bindings) {
                    return Ok(());
                }
                for (variable, value) in bindings {
                    branch.frame[variable.index()] = value;
                }
                compiler.retrieve(&mut branch, *site, partner, &fields, self.open.rate.clone()?)?
            }
        });
        Ok(())
    }
}

impl Klaim {
    pub(super) fn complete(
        &mut self,
        program: &Program,
        open: &OpenMove,
        partner: u32,
    ) -> Evaluated<Option<Move>> {
        let compiler = Compiler { net: self, mover: open.mover };
        let mut completer = Completer { compiler, open, partner, outcome: None };
        let setting = Setting::of_thread(open.prefix.weight);
        let around = Surroundings { setting, branch_weight: 1.0, siblings: &open.siblings };
        completer.visit_process(program, open.prefix.process, around)?;
        Ok(completer.outcome)
    }
}
