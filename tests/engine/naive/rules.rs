//! The steps of StoKlaim and pKLAIM nets.

use std::collections::{BTreeMap, BTreeSet};

use super::terms::{Action, Amount, Data, Environment, Field, PARAMETERS, Process, Source, Step};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Net {
    /// Each with its rate and its environment.
    pub sites: BTreeMap<String, (u32, Environment)>,
    /// Sorted, as are the threads, which come with their weights and the phases that have passed
    /// for each of their moves.
    pub tuples: Vec<(String, Vec<Data>)>,
    pub threads: Vec<(String, Process, u32, BTreeMap<usize, u32>)>,
}

#[derive(Clone, Debug)]
pub struct Label {
    pub source: String,
    /// None for the passing of a phase.
    pub acts: Vec<Act>,
}

#[derive(Clone, Debug)]
pub struct Act {
    pub verb: &'static str,
    pub fields: Vec<Data>,
    pub target: String,
}

/// A prefix that a thread can do.
#[derive(Clone)]
struct Move {
    step: Step,
    next: Process,
    closure: Option<Environment>,
    thread_weight: u32,
    branch_weight: u32,
    siblings: Vec<(Process, u32)>,
}

/// A step of a move, which gets this `share` of the move's `rate`.
struct Fired {
    label: Label,
    rate: f64,
    share: f64,
    net: Net,
}

type Bindings = Vec<(String, Data)>;

fn close(process: &Process, closure: &Option<Environment>) -> Process {
    closure.as_ref().map_or_else(|| process.clone(), |over| process.settle().close(over))
}

fn sites_of(locality: &Data, environment: &Environment) -> Vec<(String, f64)> {
    match locality {
        Data::Site(site) => vec![(site.clone(), 1.0)],
        Data::Locality(name) => environment
            .get(name)
            .into_iter()
            .flatten()
            .map(|(site, quarters)| (site.clone(), f64::from(*quarters) / 4.0))
            .collect(),
        other => unreachable!("{other:?} is no locality"),
    }
}

/// The bindings under which a template matches a tuple.
pub fn matching(template: &[Field], tuple: &[Data]) -> Option<Bindings> {
    let mut bindings = Vec::new();
    for (field, value) in template.iter().zip(tuple) {
        match (field, value) {
            (Field::Binder(name, "number"), Data::Number(_))
            | (Field::Binder(name, "locality"), Data::Site(_) | Data::Locality(_))
            | (Field::Binder(name, "process"), Data::Process(_)) => {
                bindings.push((name.clone(), value.clone()))
            }
            (Field::Any, _) => {}
            (Field::Name(name), _)
                if matches!(value.without_closures(), Data::Process(process)
                    if matches!(*process, Process::Call(callee, _) if callee == *name)) => {}
            (Field::Plain(wanted), _) if wanted.without_closures() == value.without_closures() => {}
            _ => return None,
        }
    }
    (template.len() == tuple.len()).then_some(bindings)
}

impl Source {
    fn body(&self, callee: usize, arguments: &[Data]) -> Process {
        PARAMETERS
            .iter()
            .zip(arguments)
            .fold(self.definitions[callee].clone(), |body, (name, value)| body.put(name, value))
            .settle()
    }

    pub fn threads(&self, process: &Process, weight: u32) -> Vec<(Process, u32)> {
        match process.settle() {
            Process::Nil => Vec::new(),
            Process::Parallel(_, parts) => parts
                .iter()
                .flat_map(|(own, part)| self.threads(part, weight.saturating_mul(*own)))
                .collect(),
            Process::Closed(inner, over) => self
                .threads(&inner, weight)
                .into_iter()
                .map(|(thread, weight)| (thread.close(&over), weight))
                .collect(),
            Process::Call(callee, arguments) => match self.body(callee, &arguments) {
                body @ (Process::Call(..) | Process::Parallel(..)) => self.threads(&body, weight),
                _ => vec![(Process::Call(callee, arguments), weight)],
            },
            other => vec![(other, weight)],
        }
    }

    pub fn run(&self, net: &mut Net, site: &str, process: &Process, weight: u32) {
        net.threads.extend(
            self.threads(process, weight)
                .into_iter()
                .map(|(thread, weight)| (site.to_owned(), thread, weight, BTreeMap::new())),
        );
        net.threads.sort();
    }

    pub fn initial(&self) -> Net {
        let sites = self
            .sites
            .iter()
            .map(|(name, rate, environment)| (name.clone(), (*rate, environment.clone())));
        let mut net =
            Net { sites: sites.collect(), tuples: self.tuples.clone(), threads: Vec::new() };
        net.tuples.sort();
        self.processes.iter().for_each(|(site, process)| self.run(&mut net, site, process, 1));
        net
    }

    fn moves(&self, process: &Process, weight: u32) -> Vec<Move> {
        match process.settle() {
            Process::Prefix(_, step, next) => {
                vec![Move {
                    step,
                    next: *next,
                    closure: None,
                    thread_weight: weight,
                    branch_weight: 1,
                    siblings: Vec::new(),
                }]
            }
            Process::Call(callee, arguments) => self.moves(&self.body(callee, &arguments), weight),
            Process::Choice(_, parts) => (parts.iter())
                .flat_map(|(own, part)| {
                    self.moves(part, weight)
                        .into_iter()
                        .map(move |each| Move { branch_weight: each.branch_weight * own, ..each })
                })
                .collect(),
            Process::Closed(inner, over) => (self.moves(&inner, weight).into_iter())
                .map(|each| Move {
                    closure: Some(
                        over.clone().into_iter().chain(each.closure.unwrap_or_default()).collect(),
                    ),
                    siblings: each
                        .siblings
                        .iter()
                        .map(|(sibling, weight)| (sibling.close(&over), *weight))
                        .collect(),
                    ..each
                })
                .collect(),
            parallel @ Process::Parallel(..) => {
                let (threads, mut moves) = (self.threads(&parallel, weight), Vec::new());
                for index in 0..threads.len() {
                    let mut others = threads.clone();
                    let (thread, weight) = others.remove(index);
                    moves.extend(self.moves(&thread, weight).into_iter().map(|each| Move {
                        siblings: [each.siblings, others.clone()].concat(),
                        ..each
                    }));
                }
                moves
            }
            _ => Vec::new(),
        }
    }

    /// Each way in which the fields can be evaluated, with its probability.
    fn evaluate(
        &self,
        verb: &str,
        fields: &[Field],
        environment: &Environment,
    ) -> Vec<(Vec<Field>, f64)> {
        let Some((first, rest)) = fields.split_first() else { return vec![(Vec::new(), 1.0)] };
        let choices = match first {
            Field::Binder(..) | Field::Any | Field::Name(_) => vec![(first.clone(), 1.0)],
            Field::Plain(data) if !self.is_pklaim || verb == "eval" => {
                vec![(Field::Plain(data.evaluate()), 1.0)]
            }
            Field::Plain(data) | Field::Starred(data) => match data.evaluate() {
                Data::Process(process) => {
                    vec![(Field::Plain(Data::Process(Box::new(process.close(environment)))), 1.0)]
                }
                number @ Data::Number(_) => vec![(Field::Plain(number), 1.0)],
                locality => sites_of(&locality, environment)
                    .into_iter()
                    .map(|(site, chance)| (Field::Plain(Data::Site(site)), chance))
                    .collect(),
            },
        };
        let rests = self.evaluate(verb, rest, environment);
        let prepend = |(field, chance): &(Field, f64)| {
            rests
                .iter()
                .map(|(rest, more)| ([std::slice::from_ref(field), rest].concat(), chance * more))
                .collect::<Vec<_>>()
        };
        choices.iter().flat_map(prepend).collect()
    }

    /// Each way in which starting a process may leave a net, with its probability.
    fn draw(&self, net: &Net, site: &str, process: &Process, weight: u32) -> Vec<(Net, f64)> {
        let mut nets = vec![(net.clone(), 1.0)];
        for (thread, weight) in self.threads(process, weight) {
            let (bare, closure) = match &thread {
                Process::Closed(inner, over) => (&**inner, Some(over.clone())),
                other => (other, None),
            };
            let Process::Draw(_, parts) = bare else {
                nets.iter_mut().for_each(|(net, _)| self.run(net, site, &thread, weight));
                continue;
            };
            let total: u32 = parts.iter().map(|(own, _)| own).sum();
            for (net, chance) in std::mem::take(&mut nets) {
                for (own, part) in parts.iter().filter(|(own, _)| *own > 0) {
                    let chance = chance * f64::from(*own) / f64::from(total);
                    let drawn = self.draw(&net, site, &close(part, &closure), weight);
                    nets.extend(drawn.into_iter().map(|(net, more)| (net, chance * more)));
                }
            }
        }
        nets
    }

    /// Each way in which one action can be done, with its share of the rate and its bindings.
    fn act(
        &self,
        before: &Net,
        site: &str,
        environment: &Environment,
        action: &Action,
    ) -> Vec<(Act, f64, Net, Bindings)> {
        let (verb, fields, target) = match action {
            Action::At(verb, fields, target) => (*verb, fields, target),
            Action::NewLoc(binder) => {
                let mut net = before.clone();
                let fresh = format!("#{}", before.sites.len());
                let mut inherited = environment.clone();
                inherited.insert("self", vec![(fresh.clone(), 4)]);
                net.sites.insert(fresh.clone(), (before.sites[site].0, inherited));
                let bindings = vec![(binder.clone(), Data::Site(fresh.clone()))];
                let act = Act { verb: "newloc", fields: Vec::new(), target: fresh };
                return vec![(act, 1.0, net, bindings)];
            }
        };
        let mut ways = Vec::new();
        for (target, chance) in sites_of(target, environment) {
            for (fields, more) in self.evaluate(verb, fields, environment) {
                for (values, share, net, bindings) in self.act_at(before, verb, &fields, &target) {
                    let act = Act { verb, fields: values, target: target.clone() };
                    ways.push((act, chance * more * share, net, bindings));
                }
            }
        }
        ways
    }

    /// As [`Source::act`], once the target and the fields are known.
    fn act_at(
        &self,
        before: &Net,
        verb: &str,
        fields: &[Field],
        target: &str,
    ) -> Vec<(Vec<Data>, f64, Net, Bindings)> {
        let plain =
            |field: &Field| if let Field::Plain(data) = field { Some(data.clone()) } else { None };
        let values: Vec<Data> = fields.iter().filter_map(plain).collect();
        let is_cleared = |at: &String, content: &[Data]| {
            at == target && (fields.is_empty() || matching(fields, content).is_some())
        };
        let mut net = before.clone();
        match verb {
            "out" => {
                net.tuples.push((target.to_owned(), values.clone()));
                net.tuples.sort();
                vec![(values, 1.0, net, Vec::new())]
            }
            "eval" => {
                let Data::Process(process) = &values[0] else { unreachable!() };
                let drawn = self.draw(before, target, process, 1).into_iter();
                drawn.map(|(net, chance)| (values.clone(), chance, net, Vec::new())).collect()
            }
            "flush" => {
                net.tuples.retain(|(at, tuple)| !is_cleared(at, tuple));
                vec![(Vec::new(), 1.0, net, Vec::new())]
            }
            "kill" => {
                net.threads
                    .retain(|it| !is_cleared(&it.0, &[Data::Process(Box::new(it.1.clone()))]));
                vec![(Vec::new(), 1.0, net, Vec::new())]
            }
            _ => {
                let mut found: Vec<_> = (before.tuples.iter())
                    .filter(|(at, tuple)| at == target && matching(fields, tuple).is_some())
                    .collect();
                if !self.is_pklaim {
                    found.dedup();
                }
                let share = if self.is_pklaim { 1.0 / found.len() as f64 } else { 1.0 };
                let take = |entry: &(String, Vec<Data>)| {
                    let mut net = before.clone();
                    if verb == "in" {
                        net.tuples.remove(net.tuples.binary_search(entry).unwrap());
                    }
                    (entry.1.clone(), share, net, matching(fields, &entry.1).unwrap())
                };
                found.into_iter().map(take).collect()
            }
        }
    }

    fn amount(&self, net: &Net, environment: &Environment, amount: &Amount) -> u32 {
        let count = |template: &[Field], place: &Data, things: Vec<(&String, Vec<Data>)>| {
            let sites = sites_of(place, environment);
            let templates = self.evaluate("count", template, environment);
            let is_counted = |(at, content): &&(&String, Vec<Data>)| {
                sites.iter().any(|(site, _)| site == *at)
                    && templates.iter().any(|(template, _)| matching(template, content).is_some())
            };
            things.iter().filter(is_counted).count() as u32
        };
        match amount {
            Amount::Of(data) => u32::from(data.evaluate() != Data::Number(0)),
            Amount::Tuples(template, place) => {
                count(template, place, net.tuples.iter().map(|it| (&it.0, it.1.clone())).collect())
            }
            Amount::Threads(callee, place) => {
                let threads = net.threads.iter();
                let threads =
                    threads.map(|it| (&it.0, vec![Data::Process(Box::new(it.1.clone()))]));
                count(&[Field::Name(*callee)], place, threads.collect())
            }
        }
    }

    /// The steps of one move in `whole`, as if it had no phases. The thread has been taken out of
    /// `rest`.
    fn fire(&self, whole: &Net, rest: &Net, site: &str, chosen: &Move) -> Vec<Fired> {
        let own = &rest.sites[site].1;
        let environment: Environment =
            own.clone().into_iter().chain(chosen.closure.clone().unwrap_or_default()).collect();
        let mut ways =
            vec![(Vec::new(), 1.0, rest.clone(), chosen.step.clone(), chosen.next.clone())];
        for index in 0..chosen.step.actions.len() {
            for (acts, share, net, step, next) in std::mem::take(&mut ways) {
                for (act, more, net, bindings) in
                    self.act(&net, site, &environment, &step.actions[index])
                {
                    let (mut step, mut next) = (step.clone(), next.clone());
                    for (name, value) in &bindings {
                        step = step.put(name, value);
                        next = next.put(name, value);
                    }
                    ways.push(([acts.clone(), vec![act]].concat(), share * more, net, step, next));
                }
            }
        }
        let mut steps = Vec::new();
        for (acts, share, mut net, step, next) in ways {
            let read = |amount| self.amount(whole, &environment, amount);
            let rate = match self.is_pklaim {
                true => chosen.thread_weight.saturating_mul(chosen.branch_weight),
                false => step.rate + step.bonus.as_ref().map_or(0, read),
            };
            let is_blocked =
                step.guard.as_ref().is_some_and(|(it, is_zero)| (read(it) == 0) != *is_zero);
            if rate == 0 || is_blocked {
                continue;
            }
            for (sibling, weight) in &chosen.siblings {
                self.run(&mut net, site, sibling, *weight);
            }
            let next = close(&next, &chosen.closure);
            for (net, chance) in self.draw(&net, site, &next, chosen.thread_weight) {
                let label = Label { source: site.to_owned(), acts: acts.clone() };
                steps.push(Fired { label, rate: f64::from(rate), share: share * chance, net });
            }
        }
        steps
    }

    pub fn steps(&self, net: &Net) -> Vec<(Label, f64, Net)> {
        let mut steps = Vec::new();
        for index in 0..net.threads.len() {
            let mut rest = net.clone();
            let (site, thread, weight, timers) = rest.threads.remove(index);
            for (number, chosen) in self.moves(&thread, weight).iter().enumerate() {
                let fired = self.fire(net, &rest, &site, chosen);
                let phases = chosen.step.phases.unwrap_or(1);
                let passed = timers.get(&number).map_or(0, |passed| *passed) + 1;
                if passed == phases {
                    let step =
                        |it: Fired| (it.label, f64::from(phases) * it.rate * it.share, it.net);
                    steps.extend(fired.into_iter().map(step));
                } else if let Some(first) = fired.first() {
                    let mut later = net.clone();
                    later.threads[index].3.insert(number, passed);
                    later.threads.sort();
                    let label = Label { source: site.clone(), acts: Vec::new() };
                    steps.push((label, f64::from(phases) * first.rate, later));
                }
            }
        }
        let sources: BTreeSet<String> =
            steps.iter().filter(|_| self.is_pklaim).map(|step| step.0.source.clone()).collect();
        for site in sources {
            let total: f64 =
                steps.iter().filter(|step| step.0.source == site).map(|step| step.1).sum();
            steps
                .iter_mut()
                .filter(|step| step.0.source == site)
                .for_each(|step| step.1 *= f64::from(net.sites[&site].0) / total);
        }
        steps
    }
}
