//! Which numbers in a tuple, a site or a process are identities, and how to rename them.

use rustc_hash::FxHashMap;
use stoklaim_model::{
    Datum, EnvironmentId, Evaluator, FormulaId, Frame, Instance, InstanceId, Link, Portable,
    Program, Shape, SiteId, SiteNameId, Sort, Value, VarId,
};

/// A sort of identities. One number may be an identity of several, and a plain number besides.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct SortId(pub u32);

/// What the code tells of a field. Symbols are what sets one kind of tuple apart from another.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Tag {
    Symbol(Portable),
    NoSymbol,
    Unknown,
}

/// The tuples that one piece of code may make or match.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct TupleForm {
    /// The name of their site, if the code gives it.
    pub site: Option<SiteNameId>,
    pub tags: Vec<Tag>,
}

impl TupleForm {
    /// Whether some tuple has both forms.
    pub(crate) fn overlaps(&self, other: &TupleForm) -> bool {
        let agree = |(own, other): (&Tag, &Tag)| {
            own == other || *own == Tag::Unknown || *other == Tag::Unknown
        };
        self.site.zip(other.site).is_none_or(|(own, other)| own == other)
            && self.tags.len() == other.tags.len()
            && self.tags.iter().zip(&other.tags).all(agree)
    }
}

/// A place in a value that may hold an identity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Position {
    Index {
        family: SiteNameId,
        arity: usize,
        position: usize,
    },
    /// Among the values of a process.
    Argument(Shape, usize),
    /// A variable that is free in a query.
    Variable(FormulaId, VarId),
}

/// It lists only what may hold an identity.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Typing {
    pub positions: FxHashMap<Position, SortId>,
    /// Forms that overlap have the same sorts.
    pub tuples: Vec<(TupleForm, Vec<Option<SortId>>)>,
}

impl Typing {
    /// With other numbers for the sorts, and without those that get none.
    pub(crate) fn renumbered(self, new: impl Fn(SortId) -> Option<SortId>) -> Typing {
        let positions = self.positions.into_iter();
        let mut tuples = self.tuples;
        for sort in tuples.iter_mut().flat_map(|(_, sorts)| sorts) {
            *sort = sort.and_then(&new);
        }
        tuples.retain(|(_, sorts)| sorts.iter().any(Option::is_some));
        let positions = positions.filter_map(|(position, sort)| Some((position, new(sort)?)));
        Typing { positions: positions.collect(), tuples }
    }
}

/// Stands in a template for the identity that was met as this one, from 0. Nets have no other use
/// for a passive rate.
pub(crate) fn hole(number: usize) -> Value {
    Value::new(Datum::Passive(number as u32))
}

/// The number of a [`hole`].
pub(crate) fn hole_number(value: Value) -> Option<usize> {
    if let Datum::Passive(number) = value.datum() { Some(number as usize) } else { None }
}

/// Rebuilds values with other identities. It meets those in an order that depends on the structure
/// of the value alone.
pub(crate) struct Renamer<'a> {
    evaluator: &'a mut Evaluator,
    program: &'a Program,
    typing: &'a Typing,
    rename: &'a mut dyn FnMut(SortId, Value) -> Value,
    /// The processes inside others, which may occur many times over.
    nested: FxHashMap<InstanceId, InstanceId>,
}

impl<'a> Renamer<'a> {
    pub(crate) fn new(
        evaluator: &'a mut Evaluator,
        program: &'a Program,
        typing: &'a Typing,
        rename: &'a mut dyn FnMut(SortId, Value) -> Value,
    ) -> Self {
        Renamer { evaluator, program, typing, rename, nested: FxHashMap::default() }
    }

    pub(crate) fn value(&mut self, value: Value, sort: Option<SortId>) -> Value {
        match (value.datum(), sort) {
            (Datum::Number(_) | Datum::Passive(_), Some(sort)) => (self.rename)(sort, value),
            (Datum::Site(site), _) => self.site(site).into(),
            (Datum::Process(process), _) => {
                let known = self.nested.get(&process).copied();
                let renamed = known.unwrap_or_else(|| self.process(process));
                self.nested.insert(process, renamed);
                renamed.into()
            }
            _ => value,
        }
    }

    pub(crate) fn value_at(&mut self, value: Value, position: Position) -> Value {
        self.value(value, self.typing.positions.get(&position).copied())
    }

    pub(crate) fn site(&mut self, site: SiteId) -> SiteId {
        let name = self.evaluator.site_name(site);
        let mut indices = Frame::from_slice(self.evaluator.site_indices(site));
        let arity = indices.len();
        let Some(family) = name.name.filter(|_| arity > 0) else { return site };
        for (position, index) in indices.iter_mut().enumerate() {
            *index = self.value_at(*index, Position::Index { family, arity, position });
        }
        self.evaluator.site(name, &indices)
    }

    pub(crate) fn environment(&mut self, environment: EnvironmentId) -> EnvironmentId {
        let home = self.site(self.evaluator.home(environment));
        let mut links: Vec<Link> = self.evaluator.links(environment).to_vec();
        for link in &mut links {
            link.site = self.site(link.site);
        }
        links.sort_by_key(|link| (link.locality, link.site));
        self.evaluator.environment(home, &links)
    }

    pub(crate) fn process(&mut self, process: InstanceId) -> InstanceId {
        let (Instance { shape, closure }, values) = self.evaluator.instance(process);
        let mut values = Frame::from_slice(values);
        for (position, value) in values.iter_mut().enumerate() {
            *value = self.value_at(*value, Position::Argument(shape, position));
        }
        let closure = closure.map(|environment| self.environment(environment));
        self.evaluator.process(Instance { shape, closure }, &values)
    }

    /// The fields of a tuple at a site.
    pub(crate) fn tuple(&mut self, site: SiteId, fields: &[Value]) -> Frame {
        let typing = self.typing;
        let found = typing.tuples.iter().find(|(form, _)| self.has_form(site, fields, form));
        let sort = |position: usize| found.and_then(|(_, sorts)| sorts[position]);
        fields.iter().enumerate().map(|(at, &field)| self.value(field, sort(at))).collect()
    }

    fn has_form(&mut self, site: SiteId, fields: &[Value], form: &TupleForm) -> bool {
        let name = self.evaluator.site_name(site).name;
        let fits = |(field, tag): (&Value, &Tag)| match tag {
            Tag::Symbol(symbol) => self.evaluator.import(self.program, symbol) == *field,
            Tag::NoSymbol => field.sort() != Some(Sort::Symbol),
            Tag::Unknown => true,
        };
        (form.site.is_none() || form.site == name)
            && form.tags.len() == fields.len()
            && fields.iter().zip(&form.tags).all(fits)
    }
}
