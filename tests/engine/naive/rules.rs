//! The steps of StoKlaim and pKLAIM nets.

use std::collections::{BTreeMap, BTreeSet};

use super::terms::{Action, Data, Environment, Field, PARAMETERS, Process, Source};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Net {
    /// Each with its rate and its environment.
    pub sites: BTreeMap<String, (u32, Environment)>,
    /// Sorted, as are the threads, which come with their weights.
    pub tuples: Vec<(String, Vec<Data>)>,
    pub threads: Vec<(String, Process, u32)>,
}

#[derive(Clone, Debug)]
pub struct Label {
    pub source: String,
    pub verb: &'static str,
    pub fields: Vec<Data>,
    pub target: String,
}

/// A prefix that a thread can do.
#[derive(Clone)]
struct Move {
    action: Action,
    rate: u32,
    next: Process,
    closure: Option<Environment>,
    thread_weight: u32,
    branch_weight: u32,
    siblings: Vec<(Process, u32)>,
}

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
pub fn matching(template: &[Field], tuple: &[Data]) -> Option<Vec<(String, Data)>> {
    let mut bindings = Vec::new();
    for (field, value) in template.iter().zip(tuple) {
        match (field, value) {
            (Field::Binder(name, "number"), Data::Number(_))
            | (Field::Binder(name, "locality"), Data::Site(_) | Data::Locality(_))
            | (Field::Binder(name, "process"), Data::Process(_)) => {
                bindings.push((name.clone(), value.clone()))
            }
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
                .map(|(thread, weight)| (site.to_owned(), thread, weight)),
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
            Process::Prefix(_, action, rate, next) => {
                vec![Move {
                    action,
                    rate,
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
            Field::Binder(..) => vec![(first.clone(), 1.0)],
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

    /// The steps of one move, each with its share of the move's rate. The thread has been taken out
    /// of `rest`.
    fn fire(&self, rest: &Net, site: &str, chosen: &Move) -> Vec<(Label, f64, Net)> {
        let (site_rate, own) = &rest.sites[site];
        let environment: Environment =
            own.clone().into_iter().chain(chosen.closure.clone().unwrap_or_default()).collect();
        let mut steps = Vec::new();
        let mut finish =
            |mut net: Net, verb, fields, target: &str, share, bindings: Vec<(String, Data)>| {
                let next = bindings
                    .iter()
                    .fold(chosen.next.clone(), |next, (name, value)| next.put(name, value));
                self.run(&mut net, site, &close(&next, &chosen.closure), chosen.thread_weight);
                chosen
                    .siblings
                    .iter()
                    .for_each(|(sibling, weight)| self.run(&mut net, site, sibling, *weight));
                net.tuples.sort();
                steps.push((
                    Label { source: site.to_owned(), verb, fields, target: target.to_owned() },
                    share,
                    net,
                ));
            };
        let (verb, fields, target) = match &chosen.action {
            Action::At(verb, fields, target) => (*verb, fields, target),
            Action::NewLoc(binder) => {
                let (mut net, mut inherited, fresh) =
                    (rest.clone(), environment, format!("#{}", rest.sites.len()));
                inherited.insert("self", vec![(fresh.clone(), 4)]);
                net.sites.insert(fresh.clone(), (*site_rate, inherited));
                finish(
                    net,
                    "newloc",
                    Vec::new(),
                    &fresh,
                    1.0,
                    vec![(binder.clone(), Data::Site(fresh.clone()))],
                );
                return steps;
            }
        };
        for (target, chance) in sites_of(target, &environment) {
            for (fields, more) in self.evaluate(verb, fields, &environment) {
                let values = || {
                    fields
                        .iter()
                        .map(|field| {
                            if let Field::Plain(data) = field {
                                data.clone()
                            } else {
                                unreachable!()
                            }
                        })
                        .collect::<Vec<_>>()
                };
                let mut net = rest.clone();
                if verb == "out" {
                    net.tuples.push((target.clone(), values()));
                    finish(net, verb, values(), &target, chance * more, Vec::new());
                } else if verb == "eval" {
                    let Data::Process(process) = &values()[0] else { unreachable!() };
                    self.run(&mut net, &target, process, 1);
                    finish(net, verb, values(), &target, chance * more, Vec::new());
                } else {
                    let mut found: Vec<_> = rest
                        .tuples
                        .iter()
                        .filter(|(at, tuple)| *at == target && matching(&fields, tuple).is_some())
                        .collect();
                    if !self.is_pklaim {
                        found.dedup();
                    }
                    for &entry in &found {
                        let mut net = rest.clone();
                        if verb == "in" {
                            net.tuples.remove(net.tuples.binary_search(entry).unwrap());
                        }
                        let share =
                            chance * more / if self.is_pklaim { found.len() as f64 } else { 1.0 };
                        finish(
                            net,
                            verb,
                            entry.1.clone(),
                            &target,
                            share,
                            matching(&fields, &entry.1).unwrap(),
                        );
                    }
                }
            }
        }
        steps
    }

    pub fn steps(&self, net: &Net) -> Vec<(Label, f64, Net)> {
        let mut steps = Vec::new();
        for index in 0..net.threads.len() {
            let mut rest = net.clone();
            let (site, thread, weight) = rest.threads.remove(index);
            for chosen in self.moves(&thread, weight) {
                let rate = f64::from(if self.is_pklaim {
                    chosen.thread_weight.saturating_mul(chosen.branch_weight)
                } else {
                    chosen.rate
                });
                steps.extend(
                    self.fire(&rest, &site, &chosen)
                        .into_iter()
                        .map(|(label, share, net)| (label, rate * share, net)),
                );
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
