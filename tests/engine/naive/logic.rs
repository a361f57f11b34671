//! Random MoSL+ formulas, and their meaning, by exploring afresh from each net that they are asked
//! of.

use std::fmt::{self, Display};

use super::chain::{Chain, accumulated, expected};
use super::generate::{DEFINITIONS, Dice};
use super::rules::{Act, Label, Net};
use super::terms::{Data, Process, Source};

/// A changed net with more states than this makes the formula be skipped.
const MOST_STATES: usize = 60;

/// A site, or the one that the nearest binder has bound.
#[derive(Clone)]
pub enum Where {
    Site(String),
    Bound,
    Anywhere,
}

/// `{source: verb(_)@!z}` for each of some verbs, or all other actions.
#[derive(Clone)]
pub struct Actions {
    complement: bool,
    source: Where,
    verbs: Vec<&'static str>,
}

pub enum Condition {
    True,
    Deadlock,
    Not(Box<Condition>),
    And(Box<Condition>, Box<Condition>),
    Consume(u32, Where, Box<Condition>),
    Produce(u32, String, Box<Condition>),
    Running(Process, Where),
    Spawn(Process, String, Box<Condition>),
    Possibly(Actions, Box<Condition>),
    Above(Box<Quantity>, f64),
}

pub enum Quantity {
    Until {
        hold: Box<Condition>,
        during: Option<Actions>,
        window: (f64, f64),
        last: Option<Actions>,
        goal: Box<Condition>,
    },
    Always((f64, f64), Condition),
    LongRun(Condition),
    /// Of the number of one-field tuples.
    CountAt(f64),
    ThroughputUpTo(Actions, f64),
}

impl Dice {
    fn place_for(&mut self, is_bound: bool) -> Where {
        match self.below(4) {
            0 | 1 if is_bound => Where::Bound,
            2 => Where::Anywhere,
            _ => Where::Site(self.site()),
        }
    }

    fn actions(&mut self, is_bound: bool, complement: bool) -> Actions {
        let source = if self.below(2) == 0 { Where::Anywhere } else { self.place_for(is_bound) };
        let verbs = self
            .pick(&[
                &["out"][..],
                &["in", "read"],
                &["eval", "out"],
                &["out", "in", "read", "eval"],
            ])
            .to_vec();
        let clears = if self.is_rich && self.below(3) == 0 { &["flush", "kill"][..] } else { &[] };
        Actions { complement, source, verbs: [&verbs, clears].concat() }
    }

    fn condition(&mut self, depth: usize, is_bound: bool) -> Condition {
        let inner = |dice: &mut Dice, is_bound| Box::new(dice.condition(depth - 1, is_bound));
        let (number, callee) = (self.below(2) as u32, self.below(DEFINITIONS));
        match self.below(if depth == 0 { 5 } else { 13 }) {
            0 => Condition::Deadlock,
            1 => Condition::Running(self.call_of(callee, &Vec::new()), self.place_for(is_bound)),
            2..=4 => {
                Condition::Consume(number, self.place_for(is_bound), Box::new(Condition::True))
            }
            5 | 6 => Condition::Not(inner(self, is_bound)),
            7 => Condition::And(inner(self, is_bound), inner(self, is_bound)),
            8 => Condition::Consume(number, self.place_for(is_bound), inner(self, is_bound)),
            9 => Condition::Produce(number, self.site(), inner(self, is_bound)),
            10 => Condition::Spawn(
                self.call_of(callee, &Vec::new()),
                self.site(),
                inner(self, is_bound),
            ),
            11 => Condition::Possibly(self.actions(false, false), inner(self, true)),
            _ => Condition::Above(
                Box::new(self.quantity(depth - 1, is_bound)),
                self.pick(&[0.0, 0.1234, 0.4321, 0.8765]),
            ),
        }
    }

    pub fn quantity(&mut self, depth: usize, is_bound: bool) -> Quantity {
        let window = self.pick(&[
            (0.0, 0.5),
            (0.0, 1.0),
            (0.0, f64::INFINITY),
            (0.25, 0.75),
            (0.5, f64::INFINITY),
            (0.5, 0.5),
        ]);
        match self.below(10) {
            0 => Quantity::Always(window, self.condition(depth, is_bound)),
            1 | 2 => Quantity::LongRun(self.condition(depth, is_bound)),
            3 if depth > 1 => Quantity::CountAt(0.5),
            4 if depth > 1 => Quantity::ThroughputUpTo(self.actions(false, false), 0.5),
            _ => {
                let hold = if self.below(2) == 0 {
                    Condition::True
                } else {
                    Condition::Not(Box::new(self.condition(depth, is_bound)))
                };
                let complement = self.below(2) == 0;
                let during = (self.below(3) == 0).then(|| self.actions(false, complement));
                let last = (self.below(2) == 0).then(|| self.actions(false, false));
                Quantity::Until {
                    hold: Box::new(hold),
                    during,
                    window,
                    goal: Box::new(self.condition(depth, is_bound || last.is_some())),
                    last,
                }
            }
        }
    }
}

impl Display for Where {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Where::Site(site) => site,
            Where::Bound => "z",
            Where::Anywhere => "_",
        })
    }
}

impl Actions {
    fn text(&self, target: &str) -> String {
        let specs = self.verbs.iter().map(|verb| {
            let fields = if clears(verb) { "" } else { "(_)" };
            format!("{}: {verb}{fields}@{target}", self.source)
        });
        format!(
            "{{{}{}}}",
            if self.complement { "any except " } else { "" },
            super::terms::join(specs, ", ")
        )
    }

    /// The targets of the step's actions that are listed.
    fn targets<'a>(&self, label: &'a Label) -> Vec<&'a str> {
        let is_listed = |act: &&Act| {
            self.verbs.contains(&act.verb)
                && (act.fields.len() == 1 || clears(act.verb))
                && self.source.allows(&label.source, "")
        };
        label.acts.iter().filter(is_listed).map(|act| act.target.as_str()).collect()
    }

    fn contains(&self, label: &Label) -> bool {
        !label.acts.is_empty() && self.complement == self.targets(label).is_empty()
    }
}

fn clears(verb: &str) -> bool {
    matches!(verb, "flush" | "kill")
}

/// None if any of them is.
fn any(verdicts: Vec<Option<bool>>) -> Option<bool> {
    Some(verdicts.into_iter().collect::<Option<Vec<bool>>>()?.contains(&true))
}

impl Where {
    fn allows(&self, site: &str, bound: &str) -> bool {
        match self {
            Where::Site(own) => own == site,
            Where::Bound => bound == site,
            Where::Anywhere => true,
        }
    }
}

impl Display for Condition {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Condition::True => write!(out, "tt"),
            Condition::Deadlock => write!(out, "deadlock"),
            Condition::Not(inner) => write!(out, "(not {inner})"),
            Condition::And(left, right) => write!(out, "({left} & {right})"),
            Condition::Consume(number, site, rest) => write!(out, "(<{number}>@{site} -> {rest})"),
            Condition::Produce(number, site, rest) => write!(out, "(<{number}>@{site} <- {rest})"),
            Condition::Running(process, site) => write!(out, "({process}@{site})"),
            Condition::Spawn(process, site, rest) => write!(out, "({process}@{site} <- {rest})"),
            Condition::Possibly(actions, rest) => write!(out, "(<{}> {rest})", actions.text("!z")),
            Condition::Above(quantity, threshold) => {
                write!(out, "({})", quantity.text(&format!(">{threshold}")))
            }
        }
    }
}

fn window_text((from, to): (f64, f64)) -> String {
    match (from == 0.0, to.is_infinite()) {
        (true, true) => String::new(),
        (true, false) => format!("<={to}"),
        (false, true) => format!(">={from}"),
        (false, false) => format!("[{from}, {to}]"),
    }
}

impl Quantity {
    pub fn text(&self, bound: &str) -> String {
        let set = |actions: &Option<Actions>, target| {
            actions.as_ref().map_or(String::new(), |actions| actions.text(target))
        };
        match self {
            Quantity::Until { hold, during, window, last, goal } => {
                format!(
                    "P{bound} [ {hold} {} U{} {} {goal} ]",
                    set(during, "_"),
                    window_text(*window),
                    set(last, "!z")
                )
            }
            Quantity::Always(window, hold) => {
                format!("P{bound} [ G{} {hold} ]", window_text(*window))
            }
            Quantity::LongRun(inner) => format!("S{bound} [ {inner} ]"),
            Quantity::CountAt(time) => format!("R{{count(<_>@_)}}{bound} [ I={time} ]"),
            Quantity::ThroughputUpTo(actions, time) => {
                format!("R{{throughput{}}}{bound} [ C<={time} ]", actions.text("_"))
            }
        }
    }

    /// None where a changed net is too large.
    pub fn value(&self, source: &Source, net: &Net, bound: &str) -> Option<f64> {
        let chain = Chain::explore(net.clone(), MOST_STATES, |net| source.steps(net))?;
        let marks = |condition: &Condition| {
            chain
                .states
                .iter()
                .map(|net| condition.holds(source, net, bound))
                .collect::<Option<Vec<bool>>>()
        };
        let numbers = |marks: &[bool]| {
            marks.iter().map(|&mark| f64::from(u8::from(mark))).collect::<Vec<f64>>()
        };
        let (won, lost) = (chain.states.len(), chain.states.len() + 1);
        Some(match self {
            Quantity::LongRun(inner) => {
                expected(&chain.plain_rates(), &numbers(&marks(inner)?), f64::INFINITY)[0]
            }
            Quantity::CountAt(time) => {
                let count = |net: &Net| {
                    net.tuples.iter().filter(|(_, fields)| fields.len() == 1).count() as f64
                };
                expected(
                    &chain.plain_rates(),
                    &chain.states.iter().map(count).collect::<Vec<_>>(),
                    *time,
                )[0]
            }
            Quantity::ThroughputUpTo(actions, time) => {
                let rate = |row: &Vec<(Label, f64, usize)>| {
                    row.iter().filter(|edge| actions.contains(&edge.0)).map(|edge| edge.1).sum()
                };
                accumulated(
                    &chain.plain_rates(),
                    &chain.rows.iter().map(rate).collect::<Vec<f64>>(),
                    *time,
                )[0]
            }
            Quantity::Always((from, to), hold) => {
                let safe = marks(hold)?;
                let within = expected(
                    &chain.rates(|state, _, target| safe[state].then_some(target)),
                    &numbers(&safe),
                    to - from,
                );
                expected(&chain.plain_rates(), &within, *from)[0]
            }
            Quantity::Until { hold, during, window: (from, to), last, goal } => {
                let (holds, mut is_too_large) = (marks(hold)?, false);
                let mut goals = if last.is_none() { marks(goal)? } else { vec![false; won] };
                goals.push(true);
                let onward = |label: &Label, target| {
                    if label.acts.is_empty()
                        || during.as_ref().is_none_or(|set| set.contains(label))
                    {
                        target
                    } else {
                        lost
                    }
                };
                let open = chain.rates(|state, label, target| {
                    let ends =
                        last.iter().filter(|_| holds[state]).flat_map(|it| it.targets(label));
                    let wins =
                        any(ends.map(|z| goal.holds(source, &chain.states[target], z)).collect());
                    is_too_large |= wins.is_none();
                    (holds[state] && !goals[state])
                        .then(|| if wins == Some(true) { won } else { onward(label, target) })
                });
                let mut within = expected(&open, &numbers(&goals), to - from);
                if *from > 0.0 {
                    within = holds
                        .iter()
                        .zip(within)
                        .map(|(&holds, value)| if holds { value } else { 0.0 })
                        .collect();
                    within = expected(
                        &chain.rates(|state, label, target| {
                            holds[state].then(|| onward(label, target))
                        }),
                        &within,
                        *from,
                    );
                }
                (!is_too_large).then_some(within[0])?
            }
        })
    }
}

impl Condition {
    fn holds(&self, source: &Source, net: &Net, bound: &str) -> Option<bool> {
        let mut changed = net.clone();
        match self {
            Condition::True => Some(true),
            Condition::Deadlock => Some(source.steps(net).is_empty()),
            Condition::Not(inner) => Some(!inner.holds(source, net, bound)?),
            Condition::And(left, right) => {
                Some(left.holds(source, net, bound)? & right.holds(source, net, bound)?)
            }
            Condition::Above(quantity, threshold) => {
                Some(quantity.value(source, net, bound)? > *threshold)
            }
            Condition::Consume(number, place, rest) => {
                let found = net.tuples.iter().enumerate().filter(|(_, (site, fields))| {
                    place.allows(site, bound) && *fields == [Data::Number(*number)]
                });
                let without = |(index, _)| {
                    let mut smaller = net.clone();
                    smaller.tuples.remove(index);
                    rest.holds(source, &smaller, bound)
                };
                any(found.map(without).collect())
            }
            Condition::Produce(number, site, rest) => {
                changed.tuples.push((site.clone(), vec![Data::Number(*number)]));
                changed.tuples.sort();
                rest.holds(source, &changed, bound)
            }
            Condition::Spawn(process, site, rest) => {
                source.run(&mut changed, site, process, 1);
                rest.holds(source, &changed, bound)
            }
            Condition::Running(process, place) => {
                Some(net.sites.keys().filter(|site| place.allows(site, bound)).any(|site| {
                    let mut running: Vec<Data> = (net
                        .threads
                        .iter()
                        .filter(|thread| thread.0 == *site))
                    .map(|thread| Data::Process(Box::new(thread.1.clone())).without_closures())
                    .collect();
                    source.threads(process, 1).into_iter().all(|(thread, _)| {
                        let found = running
                            .iter()
                            .position(|each| *each == Data::Process(Box::new(thread.clone())));
                        found.map(|index| running.remove(index)).is_some()
                    })
                }))
            }
            Condition::Possibly(actions, rest) => {
                let mut verdicts = Vec::new();
                for (label, _, target) in source.steps(net) {
                    let bound = actions.targets(&label);
                    verdicts.extend(bound.into_iter().map(|z| rest.holds(source, &target, z)));
                }
                any(verdicts)
            }
        }
    }
}
