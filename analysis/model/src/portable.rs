//! Values on their way from one [`Evaluator`] to another.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::{
    Code, Datum, Evaluator, Frame, Instance, Link, LocalityId, Number, Part, Program, Shape,
    SiteName, Value,
};

/// A value that belongs to no evaluator. Two are equal if the values are.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Portable(Arc<[Piece]>);

/// It refers to earlier pieces by their positions, so a part that occurs often is there once.
#[derive(Debug, PartialEq, Eq, Hash)]
enum Piece {
    /// It means the same in every evaluator.
    Plain(Value),
    Symbol(Arc<str>),
    Passive(Number),
    Site(SiteName, Vec<usize>),
    Process {
        shape: Shape,
        closure: Option<Closure>,
        values: Vec<usize>,
    },
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct Closure {
    home: usize,
    links: Vec<(LocalityId, usize, Number)>,
}

impl Portable {
    pub fn is_number(&self) -> bool {
        matches!(self.0[..], [Piece::Plain(value)] if value.as_number().is_some())
    }
}

impl From<f64> for Portable {
    fn from(number: f64) -> Portable {
        Portable(Arc::new([Piece::Plain(number.into())]))
    }
}

struct Exporter<'a> {
    evaluator: &'a Evaluator,
    pieces: Vec<Piece>,
    positions: FxHashMap<Value, usize>,
}

impl Exporter<'_> {
    fn add(&mut self, value: Value) -> usize {
        if let Some(&position) = self.positions.get(&value) {
            return position;
        }
        let evaluator = self.evaluator;
        let piece = match value.datum() {
            _ if let Some(weight) = evaluator.weight(value) => Piece::Passive(Number(weight)),
            Datum::Symbol(id) => Piece::Symbol(evaluator.symbols.head(id).clone()),
            Datum::Site(site) => {
                Piece::Site(evaluator.site_name(site), self.add_all(evaluator.sites.list(site.0)))
            }
            Datum::Process(process) => {
                let (Instance { shape, closure }, values) = evaluator.instance(process);
                let closure = closure.map(|environment| Closure {
                    home: self.add(evaluator.home(environment).into()),
                    links: (evaluator.links(environment).iter())
                        .map(|link| (link.locality, self.add(link.site.into()), link.probability))
                        .collect(),
                });
                Piece::Process { shape, closure, values: self.add_all(values) }
            }
            _ => Piece::Plain(value),
        };
        self.positions.insert(value, self.pieces.len());
        self.pieces.push(piece);
        self.pieces.len() - 1
    }

    fn add_all(&mut self, values: &[Value]) -> Vec<usize> {
        values.iter().map(|&value| self.add(value)).collect()
    }
}

impl Evaluator {
    pub fn export(&self, value: Value) -> Portable {
        let mut exporter =
            Exporter { evaluator: self, pieces: Vec::new(), positions: FxHashMap::default() };
        exporter.add(value);
        Portable(exporter.pieces.into())
    }

    /// The value must have been exported from a program with the same ids.
    pub fn import(&mut self, program: &Program, portable: &Portable) -> Value {
        let mut values = Frame::new();
        for piece in portable.0.iter() {
            values.push(self.import_piece(program, piece, &values));
        }
        values[values.len() - 1]
    }

    fn import_piece(&mut self, program: &Program, piece: &Piece, earlier: &[Value]) -> Value {
        let all = |positions: &[usize]| positions.iter().map(|&at| earlier[at]).collect::<Frame>();
        let site = |position: usize| match earlier[position].datum() {
            Datum::Site(site) => site,
            _ => unreachable!("a closure refers to sites"),
        };
        match piece {
            Piece::Plain(value) => *value,
            Piece::Symbol(text) => {
                Value::new(Datum::Symbol(self.symbols.intern(text.clone(), &[])))
            }
            Piece::Passive(weight) => self.passive(weight.0),
            Piece::Site(name, indices) => self.site(*name, &all(indices)).into(),
            Piece::Process { shape, closure, values } => {
                if let Shape::Place(owner, term) = *shape {
                    // Printing the process needs these to be known.
                    self.free_variables(Code::new(program, owner), Part::Term(term));
                }
                let closure = closure.as_ref().map(|Closure { home, links }| {
                    let link = |&(locality, target, probability)| Link {
                        locality,
                        site: site(target),
                        probability,
                    };
                    let mut links: Vec<Link> = links.iter().map(link).collect();
                    links.sort_by_key(|link| (link.locality, link.site));
                    self.environment(site(*home), &links)
                });
                self.process(Instance { shape: *shape, closure }, &all(values)).into()
            }
        }
    }
}
