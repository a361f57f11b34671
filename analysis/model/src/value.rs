//! What expressions evaluate to.

use std::hash::{Hash, Hasher};

use crate::{LocalityId, Number, Owner, ProcessId, SiteNameId, Sort, TermId};

id!(
    /// A site of one [`Evaluator`](crate::Evaluator), whether or not it exists.
    SiteId
);
id!(
    /// An allocation environment of one [`Evaluator`](crate::Evaluator).
    EnvironmentId
);
id!(
    /// A process with its values, in one [`Evaluator`](crate::Evaluator).
    InstanceId
);

/// A [`Datum`] in one word: a double, or a tag and a number in the bits of a NaN.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Value(u64);

/// A [`Value`], unpacked.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Datum {
    /// Never NaN.
    Number(f64),
    Bool(bool),
    Symbol(u32),
    SelfLocality,
    Locality(LocalityId),
    Site(SiteId),
    Process(InstanceId),
    /// A passive rate, whose weight the evaluator keeps.
    Passive(u32),
    /// The content of a variable that is not bound here.
    Unbound,
}

const FIRST_TAG: u64 = 0xfff9_0000;

impl Value {
    pub const UNBOUND: Value = Value::new(Datum::Unbound);

    #[inline]
    pub const fn new(datum: Datum) -> Value {
        let (tag, payload) = match datum {
            // Adding zero turns -0 into 0, so that equal numbers have equal bits.
            Datum::Number(number) => return Value((number + 0.0).to_bits()),
            Datum::Bool(truth) => (0, truth as u32),
            Datum::Symbol(id) => (1, id),
            Datum::SelfLocality => (2, 0),
            Datum::Locality(id) => (3, id.0),
            Datum::Site(id) => (4, id.0),
            Datum::Process(id) => (5, id.0),
            Datum::Passive(id) => (6, id),
            Datum::Unbound => (7, 0),
        };
        Value((FIRST_TAG + tag) << 32 | payload as u64)
    }

    #[inline]
    pub fn datum(self) -> Datum {
        let payload = self.0 as u32;
        match (self.0 >> 32).checked_sub(FIRST_TAG) {
            None => Datum::Number(f64::from_bits(self.0)),
            Some(0) => Datum::Bool(payload != 0),
            Some(1) => Datum::Symbol(payload),
            Some(2) => Datum::SelfLocality,
            Some(3) => Datum::Locality(LocalityId(payload)),
            Some(4) => Datum::Site(SiteId(payload)),
            Some(5) => Datum::Process(InstanceId(payload)),
            Some(6) => Datum::Passive(payload),
            Some(_) => Datum::Unbound,
        }
    }

    #[inline]
    pub fn as_number(self) -> Option<f64> {
        (self.0 >> 32 < FIRST_TAG).then(|| f64::from_bits(self.0))
    }

    pub fn sort(self) -> Option<Sort> {
        match self.datum() {
            Datum::Number(_) => Some(Sort::Number),
            Datum::Bool(_) => Some(Sort::Bool),
            Datum::Symbol(_) => Some(Sort::Symbol),
            Datum::SelfLocality | Datum::Locality(_) | Datum::Site(_) => Some(Sort::Locality),
            Datum::Process(_) => Some(Sort::Process),
            Datum::Passive(_) | Datum::Unbound => None,
        }
    }

    /// Whether a binder of this sort, or of none, may take the value.
    pub fn fits(self, sort: Option<Sort>) -> bool {
        sort.is_none() || self.sort() == sort
    }
}

impl Hash for Value {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        Number(f64::from_bits(self.0)).hash(state);
    }
}

impl From<f64> for Value {
    #[inline]
    fn from(number: f64) -> Value {
        debug_assert!(!number.is_nan());
        Value::new(Datum::Number(number))
    }
}

impl From<bool> for Value {
    #[inline]
    fn from(truth: bool) -> Value {
        Value::new(Datum::Bool(truth))
    }
}

impl From<SiteId> for Value {
    fn from(site: SiteId) -> Value {
        Value::new(Datum::Site(site))
    }
}

impl From<InstanceId> for Value {
    fn from(process: InstanceId) -> Value {
        Value::new(Datum::Process(process))
    }
}

/// A site's address without its indices. `newloc` counts `ordinal` up from 1; a site of the net has
/// 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SiteName {
    pub name: Option<SiteNameId>,
    pub ordinal: u32,
}

/// One entry of an allocation environment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Link {
    pub locality: LocalityId,
    pub site: SiteId,
    pub probability: Number,
}

/// A process without its values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Instance {
    pub shape: Shape,
    /// The environment that `*` closed it over.
    pub closure: Option<EnvironmentId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    Nil,
    /// Its values are the arguments.
    Call(ProcessId),
    /// Its values are those of the variables that are free there.
    Place(Owner, TermId),
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn packing_loses_nothing() {
        let numbers =
            [0.0, -1.5, 1e-320, f64::MAX, f64::INFINITY, f64::NEG_INFINITY].map(Datum::Number);
        let others =
            [Datum::Bool(true), Datum::Site(SiteId(u32::MAX)), Datum::SelfLocality, Datum::Unbound];
        for datum in numbers.into_iter().chain(others) {
            assert_eq!(Value::new(datum).datum(), datum);
        }
        assert_eq!(Value::from(-0.0), Value::from(0.0));
    }
}
