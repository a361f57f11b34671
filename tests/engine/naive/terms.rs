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
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Action {
    /// `out`, `in`, `read` or `eval`.
    At(&'static str, Vec<Field>, Data),
    NewLoc(String),
}

/// Each prefix and choice has a number, which is its place in the source.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Process {
    Nil,
    Call(usize, Vec<Data>),
    Variable(String),
    /// The rate is 0 in pKLAIM.
    Prefix(u32, Action, u32, Box<Process>),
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

impl Process {
    pub fn put(&self, name: &str, value: &Data) -> Process {
        let boxed = |inner: &Process| Box::new(inner.put(name, value));
        let all = |parts: &[(u32, Process)]| {
            parts.iter().map(|(weight, part)| (*weight, part.put(name, value))).collect()
        };
        let field = |field: &Field| match field {
            Field::Plain(data) => Field::Plain(data.put(name, value)),
            Field::Starred(data) => Field::Starred(data.put(name, value)),
            binder => binder.clone(),
        };
        match (self, value) {
            (Process::Variable(own), Data::Process(process)) if own == name => (**process).clone(),
            (Process::Nil | Process::Variable(_) | Process::Closed(..), _) => self.clone(),
            (Process::Call(callee, arguments), _) => {
                Process::Call(*callee, arguments.iter().map(|each| each.put(name, value)).collect())
            }
            (Process::Prefix(place, Action::At(verb, fields, target), rate, next), _) => {
                Process::Prefix(
                    *place,
                    Action::At(verb, fields.iter().map(field).collect(), target.put(name, value)),
                    *rate,
                    boxed(next),
                )
            }
            (Process::Prefix(place, action, rate, next), _) => {
                Process::Prefix(*place, action.clone(), *rate, boxed(next))
            }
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
            Action::At(verb, fields, target) => {
                write!(out, "{verb}({})@{target}", join(fields, ", "))
            }
        }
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
            Process::Prefix(_, action, 0, next) => write!(out, "{action}.{next}"),
            Process::Prefix(_, action, rate, next) => write!(out, "({action}, {rate}).{next}"),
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
