//! What grows, in the model's own names.

use stoklaim_calculi::{Occupant, Thing, World};
use stoklaim_model::{Number, Shape, Value};

use super::walk::{Gauge, Kind, Walk, Walker};

impl Walker<'_> {
    /// Such as "arguments of `Up`".
    pub(super) fn values_of(&self, kind: usize) -> String {
        let kind = &self.kinds[kind];
        let values = if matches!(kind, Kind::Tuples(_)) { "fields" } else { "arguments" };
        format!("{values} of {}", name(self.rules.world(), kind))
    }

    /// What happens to a gauge, and what its cause does.
    pub(super) fn describe(&mut self, gauge: Gauge, walk: &Walk) -> Option<(String, &'static str)> {
        let (Gauge::Copies(number) | Gauge::Magnitude(number)) = gauge else { return None };
        let mut items = walk.end.clone();
        items.retain(|entry| self.parts(entry.item).iter().any(|part| part.0 == number));
        let mut occupants = Vec::new();
        for entry in items {
            self.rules.occupants(entry.item, &mut |occupant| occupants.push(occupant));
        }
        let world = self.rules.world();
        let kind = &self.kinds[number];
        let reading = Number(walk.trends().get(&gauge)?.0[3]);
        let after = format!("to {reading} in a run of {} steps", walk.steps());
        let at = place(world, &occupants);
        Some(match (gauge, kind) {
            (_, Kind::Sites) => {
                (format!("the created sites keep growing in number, {after}"), "creates them")
            }
            (Gauge::Copies(_), _) => {
                let name = only_one(world, &occupants).unwrap_or_else(|| name(world, kind));
                (format!("the copies of {name}{at} keep growing, {after}"), "adds them")
            }
            _ => {
                let values = self.values_of(number);
                (format!("the {values}{at} take ever new values, up {after}"), "makes them")
            }
        })
    }
}

fn place(world: &World, occupants: &[Occupant]) -> String {
    match occupants.first().and_then(|first| first.site) {
        Some(site) if occupants.iter().all(|it| it.site == Some(site)) => {
            format!(" at `{}`", world.show(site))
        }
        Some(_) => ", over all sites,".to_owned(),
        None => String::new(),
    }
}

/// The thing itself, if there is no other of its kind.
fn only_one(world: &World, occupants: &[Occupant]) -> Option<String> {
    let [only] = occupants else { return None };
    match only.thing {
        Thing::Tuple(fields) => {
            Some(format!("`<{}>`", world.evaluator.show_all(&world.program, fields)))
        }
        Thing::Process(process) => Some(format!("`{}`", world.show(process))),
        Thing::Site => None,
    }
}

fn name(world: &World, kind: &Kind) -> String {
    match kind {
        Kind::Tuples(symbols) => {
            let show = |it: &Option<Value>| it.map_or("_".to_owned(), |it| world.show(it));
            format!("`<{}>`", symbols.iter().map(show).collect::<Vec<_>>().join(", "))
        }
        Kind::Threads(Shape::Call(id)) => {
            format!("`{}`", world.program.system.processes[id.index()].name)
        }
        Kind::Threads(_) | Kind::Sites => "a thread".to_owned(),
    }
}
