//! StoKlaim and pKLAIM terms, their substitution and their text.

use std::collections::BTreeMap;
use std::fmt::{self, Display};

/// For each locality, its sites with their weights in quarters.
pub type Environment = BTreeMap<&'static str, Vec<(String, u32)>>;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Data {
    Number(u32),
    /// `self` too.
    Locality(&'static str),
    Site(String),
    Process(Box<Process>),
    Variable(String),
    /// `(x + 1) % 2`, of a variable or of a number that has been put for it.
    Flipped(Box<Data>),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Field {
    Plain(Data),
    Starred(Data),
    /// With its sort.
    Binder(String, &'static str),
    Any,
    /// The name of a definition, which matches any arguments.
    Name(usize),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Action {
    /// Any verb but `newloc`. `flush` and `kill` may have no fields.
    At(&'static str, Vec<Field>, Data),
    NewLoc(String),
}

/// A number that a timing can read.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Amount {
    Of(Data),
    /// The copies of the matching tuples at a place.
    Tuples(Vec<Field>, Data),
    /// The threads at a place that are calls of a definition.
    Threads(usize, Data),
}

/// The actions of a prefix, and their timing.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Step {
    pub actions: Vec<Action>,
    /// The rate is this plus the `bonus`. It is 0 in pKLAIM.
    pub rate: u32,
    pub bonus: Option<Amount>,
    /// The step needs the amount to be 0, or not to be.
    pub guard: Option<(Amount, bool)>,
    pub phases: Option<u32>,
}

/// Each prefix and choice has a number, which is its place in the source.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Process {
    Nil,
    Call(usize, Vec<Data>),
    Variable(String),
    Prefix(u32, Step, Box<Process>),
    /// A weighted sum of StoKlaim.
    Draw(u32, Vec<(u32, Process)>),
    /// Weights are other than 1 in pKLAIM only.
    Choice(u32, Vec<(u32, Process)>),
    Parallel(u32, Vec<(u32, Process)>),
    IfZero(Data, Box<Process>, Box<Process>),
    Closed(Box<Process>, Environment),
}

/// Every definition has these parameters, a number and a locality.
pub const PARAMETERS: [&str; 2] = ["n", "u"];

pub struct Source {
    pub is_pklaim: bool,
    pub definitions: Vec<Process>,
    /// Each with its rate and its environment.
    pub sites: Vec<(String, u32, Environment)>,
    pub processes: Vec<(String, Process)>,
    pub tuples: Vec<(String, Vec<Data>)>,
}

impl Data {
    pub fn put(&self, name: &str, value: &Data) -> Data {
        match self {
            Data::Variable(own) if own == name => value.clone(),
            Data::Flipped(inner) => Data::Flipped(Box::new(inner.put(name, value))),
            Data::Process(process) => Data::Process(Box::new(process.put(name, value))),
            other => other.clone(),
        }
    }

    pub fn evaluate(&self) -> Data {
        match self {
            Data::Flipped(inner) => Data::Number(u32::from(inner.evaluate() == Data::Number(0))),
            Data::Process(process) => Data::Process(Box::new(process.settle())),
            other => other.clone(),
        }
    }

    pub fn without_closures(&self) -> Data {
        match self {
            Data::Process(process) if let Process::Closed(inner, _) = &**process => {
                Data::Process(inner.clone())
            }
            other => other.clone(),
        }
    }
}

fn put_in_fields(fields: &[Field], name: &str, value: &Data) -> Vec<Field> {
    let field = |field: &Field| match field {
        Field::Plain(data) => Field::Plain(data.put(name, value)),
        Field::Starred(data) => Field::Starred(data.put(name, value)),
        other => other.clone(),
    };
    fields.iter().map(field).collect()
}

impl Amount {
    fn put(&self, name: &str, value: &Data) -> Amount {
        match self {
            Amount::Of(data) => Amount::Of(data.put(name, value)),
            Amount::Tuples(fields, place) => {
                Amount::Tuples(put_in_fields(fields, name, value), place.put(name, value))
            }
            Amount::Threads(callee, place) => Amount::Threads(*callee, place.put(name, value)),
        }
    }
}

impl Step {
    pub fn put(&self, name: &str, value: &Data) -> Step {
        let action = |action: &Action| match action {
            Action::At(verb, fields, target) => {
                Action::At(verb, put_in_fields(fields, name, value), target.put(name, value))
            }
            Action::NewLoc(_) => action.clone(),
        };
        Step {
            actions: self.actions.iter().map(action).collect(),
            bonus: self.bonus.as_ref().map(|amount| amount.put(name, value)),
            guard: self.guard.as_ref().map(|(amount, is_zero)| (amount.put(name, value), *is_zero)),
            ..*self
        }
    }
}

impl Process {
    pub fn put(&self, name: &str, value: &Data) -> Process {
        let boxed = |inner: &Process| Box::new(inner.put(name, value));
        let all = |parts: &[(u32, Process)]| {
            parts.iter().map(|(weight, part)| (*weight, part.put(name, value))).collect()
        };
        match (self, value) {
            (Process::Variable(own), Data::Process(process)) if own == name => (**process).clone(),
            (Process::Nil | Process::Variable(_) | Process::Closed(..), _) => self.clone(),
            (Process::Call(callee, arguments), _) => {
                Process::Call(*callee, arguments.iter().map(|each| each.put(name, value)).collect())
            }
            (Process::Prefix(place, step, next), _) => {
                Process::Prefix(*place, step.put(name, value), boxed(next))
            }
            (Process::Draw(place, parts), _) => Process::Draw(*place, all(parts)),
            (Process::Choice(place, parts), _) => Process::Choice(*place, all(parts)),
            (Process::Parallel(place, parts), _) => Process::Parallel(*place, all(parts)),
            (Process::IfZero(data, then, otherwise), _) => {
                Process::IfZero(data.put(name, value), boxed(then), boxed(otherwise))
            }
        }
    }

    /// Decides the leading `if`s and evaluates the arguments of a call.
    pub fn settle(&self) -> Process {
        match self {
            Process::IfZero(data, then, otherwise) => {
                if data.evaluate() == Data::Number(0) { then } else { otherwise }.settle()
            }
            Process::Call(callee, arguments) => {
                Process::Call(*callee, arguments.iter().map(Data::evaluate).collect())
            }
            other => other.clone(),
        }
    }

    pub fn close(&self, over: &Environment) -> Process {
        match self {
            Process::Nil => Process::Nil,
            Process::Closed(inner, own) => Process::Closed(
                inner.clone(),
                over.clone().into_iter().chain(own.clone()).collect(),
            ),
            other => Process::Closed(Box::new(other.clone()), over.clone()),
        }
    }
}

pub fn join<T: Display>(items: impl IntoIterator<Item = T>, between: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(between)
}

impl Display for Data {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Data::Number(number) => write!(out, "{number}"),
            Data::Locality(name) => write!(out, "{name}"),
            Data::Site(name) | Data::Variable(name) => write!(out, "{name}"),
            Data::Process(process)
                if matches!(**process, Process::Nil | Process::Call(..) | Process::Variable(_)) =>
            {
                write!(out, "{process}")
            }
            Data::Process(process) => write!(out, "{{ {process} }}"),
            Data::Flipped(inner) => write!(out, "({inner} + 1) % 2"),
        }
    }
}

impl Display for Field {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Field::Plain(data) => write!(out, "{data}"),
            Field::Starred(data) => write!(out, "*{data}"),
            Field::Binder(name, sort) => write!(out, "!{name}: {sort}"),
            Field::Any => write!(out, "_"),
            Field::Name(callee) => write!(out, "Q{callee}"),
        }
    }
}

impl Display for Action {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Action::NewLoc(name) => write!(out, "newloc(!{name})"),
            Action::At("eval", fields, target) => match &fields[0] {
                Field::Plain(Data::Process(process)) => write!(out, "eval({process})@{target}"),
                Field::Starred(Data::Process(process)) => write!(out, "eval(*{process})@{target}"),
                _ => unreachable!(),
            },
            Action::At(verb, fields, target) if fields.is_empty() => write!(out, "{verb}@{target}"),
            Action::At(verb, fields, target) => {
                write!(out, "{verb}({})@{target}", join(fields, ", "))
            }
        }
    }
}

impl Display for Amount {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Amount::Of(data) => write!(out, "{data}"),
            Amount::Tuples(fields, place) => write!(out, "count(<{}>@{place})", join(fields, ", ")),
            Amount::Threads(callee, place) => write!(out, "count(Q{callee}@{place})"),
        }
    }
}

impl Display for Step {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let actions = join(&self.actions, " & ");
        let rate = match &self.bonus {
            Some(bonus) => format!("{} + {bonus}", self.rate),
            None if self.rate == 0 => return write!(out, "{actions}"),
            None => self.rate.to_string(),
        };
        let timing = self.phases.map_or(rate.clone(), |phases| format!("erlang({phases}, {rate})"));
        let guard = match &self.guard {
            None => String::new(),
            Some((Amount::Tuples(fields, place), is_zero)) => {
                let negation = if *is_zero { "!" } else { "" };
                format!(" when {negation}<{}>@{place}", join(fields, ", "))
            }
            Some((amount, true)) => format!(" when {amount} == 0"),
            Some((amount, false)) => format!(" when {amount} > 0"),
        };
        write!(out, "({actions}, {timing}{guard})")
    }
}

impl Display for Process {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let weighted = |(weight, part): &(u32, Process)| {
            if *weight == 1 { part.to_string() } else { format!("[{weight}] {part}") }
        };
        match self {
            Process::Nil => write!(out, "nil"),
            Process::Call(callee, arguments) => write!(out, "Q{callee}({})", join(arguments, ", ")),
            Process::Variable(name) => write!(out, "{name}"),
            Process::Prefix(_, step, next) => write!(out, "{step}.{next}"),
            Process::Draw(_, parts) => {
                let operands = parts.iter().map(|(weight, part)| format!("[{weight}] {part}"));
                write!(out, "({})", join(operands, " + "))
            }
            Process::Choice(_, parts) => {
                write!(out, "({})", join(parts.iter().map(weighted), " + "))
            }
            Process::Parallel(_, parts) => {
                write!(out, "({})", join(parts.iter().map(weighted), " | "))
            }
            Process::IfZero(data, then, otherwise) => {
                write!(out, "(if {data} == 0 then {then} else {otherwise})")
            }
            Process::Closed(..) => unreachable!("closures are not written"),
        }
    }
}

impl Display for Source {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        writeln!(
            out,
            "calculus {};\nlocality left, right;",
            if self.is_pklaim { "pklaim" } else { "stoklaim" }
        )?;
        for (index, body) in self.definitions.iter().enumerate() {
            writeln!(out, "process Q{index}(!n: number, !u: locality) = {body};")?;
        }
        let site = |(name, rate, environment): &(String, u32, Environment)| {
            let target = |(site, weight): &(String, u32)| {
                if *weight == 4 { site.clone() } else { format!("[{weight}/4] {site}") }
            };
            let links = environment.iter().filter(|(locality, _)| **locality != "self");
            let links = join(
                links.map(|(locality, sites)| {
                    format!("{locality} -> {}", join(sites.iter().map(target), " + "))
                }),
                ", ",
            );
            let rate = if self.is_pklaim { format!("^{rate}") } else { String::new() };
            format!(
                "{name} ::{rate} {} nil",
                if links.is_empty() { links } else { format!("{{{links}}}") }
            )
        };
        let processes = self.processes.iter().map(|(site, process)| format!("{site} :: {process}"));
        let tuples =
            self.tuples.iter().map(|(site, fields)| format!("{site} :: <{}>", join(fields, ", ")));
        writeln!(
            out,
            "net = {};",
            join(self.sites.iter().map(site).chain(processes).chain(tuples), "\n  || ")
        )
    }
}
