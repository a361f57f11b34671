//! Random small nets.

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::terms::{Action, Amount, Data, Environment, Field, Process, Source, Step};

pub const SITES: [&str; 3] = ["a", "b", "c"];
pub const DEFINITIONS: usize = 3;

pub struct Dice {
    random: StdRng,
    is_pklaim: bool,
    /// Whether to use joined actions, guards, draws, `flush`, `kill` and `erlang`.
    pub is_rich: bool,
    places: u32,
}

/// The variables that may be used, with their sorts.
type Scope = Vec<(String, &'static str)>;

impl Dice {
    pub fn new(seed: u64) -> Dice {
        Dice { random: StdRng::seed_from_u64(seed), is_pklaim: false, is_rich: false, places: 0 }
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.random.random_range(0..count)
    }

    pub fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())].clone()
    }

    pub fn site(&mut self) -> String {
        self.pick(&SITES).to_owned()
    }

    fn place(&mut self) -> u32 {
        self.places += 1;
        self.places
    }

    /// Prefers the latest, so that binders are used.
    fn variable(&mut self, scope: &Scope, sort: &str) -> Option<String> {
        let names: Vec<&String> =
            scope.iter().filter(|(_, own)| *own == sort).map(|(name, _)| name).collect();
        names.into_iter().rev().find(|_| self.below(2) == 0).cloned()
    }

    fn data(&mut self, scope: &Scope, sort: &str) -> Data {
        match (sort, self.variable(scope, sort)) {
            ("process", Some(name)) => Data::Process(Box::new(Process::Variable(name))),
            ("number", Some(name)) if self.below(2) == 0 => {
                Data::Flipped(Box::new(Data::Variable(name)))
            }
            (_, Some(name)) => Data::Variable(name),
            ("number", None) => Data::Number(self.below(2) as u32),
            ("locality", None) if self.below(3) == 0 => Data::Site(self.site()),
            ("locality", None) => Data::Locality(self.pick(&["self", "self", "left", "right"])),
            _ if self.below(4) == 0 => Data::Process(Box::new(self.prefix(scope, 0))),
            _ => Data::Process(Box::new(self.call(scope, 0))),
        }
    }

    fn field(&mut self, scope: &Scope, sort: &str) -> Field {
        let data = self.data(scope, sort);
        if sort != "number" && !self.is_pklaim && self.below(2) == 0 {
            Field::Starred(data)
        } else {
            Field::Plain(data)
        }
    }

    pub fn call_of(&mut self, callee: usize, scope: &Scope) -> Process {
        Process::Call(callee, vec![self.data(scope, "number"), self.data(scope, "locality")])
    }

    fn call(&mut self, scope: &Scope, least: usize) -> Process {
        let callee = least + self.below(DEFINITIONS + 1 - least);
        if callee == DEFINITIONS { Process::Nil } else { self.call_of(callee, scope) }
    }

    /// Adds its binders to `inner`.
    fn action(&mut self, place: u32, inner: &mut Scope) -> Action {
        let scope = &inner.clone();
        if self.is_rich && self.below(6) == 0 {
            return self.clearing(scope);
        }
        let sorts = self.pick(&[
            &["number"][..],
            &["number"],
            &["number"],
            &["locality"],
            &["process"],
            &["number", "locality"],
        ]);
        match self.pick(&[
            "out", "out", "out", "in", "in", "in", "read", "read", "eval", "eval", "newloc",
        ]) {
            "newloc" => {
                inner.push((format!("x{place}"), "locality"));
                Action::NewLoc(format!("x{place}"))
            }
            "eval" if self.is_rich && self.below(3) == 0 => {
                let drawn = Data::Process(Box::new(self.draw(scope, |dice| dice.call(scope, 0))));
                let field =
                    if self.below(2) == 0 { Field::Starred(drawn) } else { Field::Plain(drawn) };
                Action::At("eval", vec![field], self.data(scope, "locality"))
            }
            "eval" => {
                Action::At("eval", vec![self.field(scope, "process")], self.data(scope, "locality"))
            }
            verb => {
                let field = |(index, &sort): (usize, &&'static str)| {
                    if verb == "out" || self.below(3) == 0 {
                        return self.field(scope, sort);
                    }
                    inner.push((format!("x{place}_{index}"), sort));
                    Field::Binder(format!("x{place}_{index}"), sort)
                };
                Action::At(
                    verb,
                    sorts.iter().enumerate().map(field).collect(),
                    self.data(scope, "locality"),
                )
            }
        }
    }

    fn clearing(&mut self, scope: &Scope) -> Action {
        let callee = self.below(DEFINITIONS);
        let (verb, fields) = match self.below(6) {
            0 => ("flush", Vec::new()),
            1 | 2 => ("flush", self.pattern(scope)),
            3 => ("kill", Vec::new()),
            4 => ("kill", vec![Field::Name(callee)]),
            _ => ("kill", vec![Field::Plain(Data::Process(Box::new(self.call_of(callee, scope))))]),
        };
        Action::At(verb, fields, self.data(scope, "locality"))
    }

    /// A template with no binder.
    fn pattern(&mut self, scope: &Scope) -> Vec<Field> {
        match self.below(5) {
            0 | 1 => vec![Field::Any],
            2 => vec![self.field(scope, "locality")],
            _ => vec![self.field(scope, "number")],
        }
    }

    fn amount(&mut self, scope: &Scope) -> Amount {
        match (self.below(4), self.variable(scope, "number")) {
            (0 | 1, Some(name)) => Amount::Of(Data::Variable(name)),
            (2, _) => Amount::Threads(self.below(DEFINITIONS), self.data(scope, "locality")),
            _ => Amount::Tuples(self.pattern(scope), self.data(scope, "locality")),
        }
    }

    fn draw(&mut self, scope: &Scope, mut operand: impl FnMut(&mut Dice) -> Process) -> Process {
        let mut parts = vec![(1 + self.below(3) as u32, operand(self))];
        parts.push((self.below(3) as u32, operand(self)));
        if self.below(4) == 0 {
            let both = [0, 1].map(|_| {
                let calls = vec![(1, self.call(scope, 0)), (2, self.call(scope, 0))];
                (1, Process::Draw(self.place(), calls))
            });
            parts.push((1, Process::Parallel(self.place(), both.to_vec())));
        }
        Process::Draw(self.place(), parts)
    }

    fn prefix(&mut self, scope: &Scope, depth: usize) -> Process {
        let (place, mut inner) = (self.place(), scope.clone());
        let mut actions = vec![self.action(place, &mut inner)];
        while self.is_rich && self.below(5) < 2 {
            let place = self.place();
            actions.push(self.action(place, &mut inner));
        }
        let rate = if self.is_pklaim { 0 } else { 1 + self.below(3) as u32 };
        let mut step = Step { actions, rate, bonus: None, guard: None, phases: None };
        if self.is_rich {
            step.phases = (self.below(4) == 0).then(|| self.pick(&[1, 2, 2, 3]));
            step.guard = (self.below(3) == 0).then(|| (self.amount(&inner), self.below(2) == 0));
            if self.below(3) == 0 {
                step.rate -= 1;
                step.bonus = Some(self.amount(if step.phases.is_some() { scope } else { &inner }));
            }
        }
        let next = if self.is_rich && self.below(4) == 0 {
            self.draw(&inner, |dice| dice.continuation(&inner, depth))
        } else {
            self.continuation(&inner, depth)
        };
        Process::Prefix(place, step, Box::new(next))
    }

    fn continuation(&mut self, scope: &Scope, depth: usize) -> Process {
        match self.variable(scope, "process") {
            Some(name) => Process::Variable(name),
            None if depth > 0 => self.process(scope, depth - 1, 0),
            None if self.below(2) == 0 => Process::Nil,
            None => self.call(scope, 0),
        }
    }

    /// With no action before it, only a definition from `least` on may be called, so recursion is
    /// guarded.
    fn process(&mut self, scope: &Scope, depth: usize, least: usize) -> Process {
        let parts = |dice: &mut Dice| {
            let part = |_| {
                (
                    if dice.is_pklaim { dice.pick(&[1, 1, 2, 3]) } else { 1 },
                    dice.process(scope, depth - 1, least),
                )
            };
            (0..2).map(part).collect()
        };
        match self.below(if depth == 0 { 5 } else { 11 }) {
            0 => self.call(scope, least),
            1..=6 => self.prefix(scope, depth.min(1)),
            7 | 8 => Process::Choice(self.place(), parts(self)),
            9 => Process::Parallel(self.place(), parts(self)),
            _ => {
                let [then, otherwise] =
                    [0, 1].map(|_| Box::new(self.process(scope, depth - 1, least)));
                Process::IfZero(self.data(scope, "number"), then, otherwise)
            }
        }
    }

    fn environment(&mut self, home: &str) -> Environment {
        let mut environment = Environment::from([("self", vec![(home.to_owned(), 4)])]);
        for locality in ["left", "right"] {
            match self.below(6) {
                0 => None,
                1 | 2 if self.is_pklaim => environment.insert(
                    locality,
                    vec![("a".to_owned(), 1), (self.pick(&["b", "c"]).to_owned(), 3)],
                ),
                _ => environment.insert(locality, vec![(self.site(), 4)]),
            };
        }
        environment
    }

    pub fn source(&mut self, is_pklaim: bool) -> Source {
        self.is_pklaim = is_pklaim;
        let (parameters, none) =
            (vec![("n".to_owned(), "number"), ("u".to_owned(), "locality")], Scope::new());
        let tuple = |dice: &mut Dice| match dice.below(6) {
            0 => vec![dice.data(&none, "locality")],
            1 => vec![Data::Process(Box::new(dice.call(&none, 0)))],
            _ => vec![dice.data(&none, "number")],
        };
        Source {
            is_pklaim,
            definitions: (0..DEFINITIONS)
                .map(|index| self.process(&parameters, 2, index + 1))
                .collect(),
            sites: SITES
                .iter()
                .map(|&site| (site.to_owned(), 1 + self.below(3) as u32, self.environment(site)))
                .collect(),
            processes: (0..2).map(|_| (self.site(), self.process(&none, 1, 0))).collect(),
            tuples: (0..5).map(|_| (self.site(), tuple(self))).collect(),
        }
    }
}
