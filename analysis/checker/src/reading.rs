//! The value of a formula in a state, as far as it is known.

use std::hash::{Hash, Hasher};

use stoklaim_model::{Datum, Number, Value};

use crate::interval::Interval;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reading {
    Exact(Value),
    /// True or false.
    Undecided,
    /// Wider than a point.
    Between(Interval),
}

/// No end of an interval is NaN.
impl Eq for Reading {}

impl Hash for Reading {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Reading::Exact(value) => value.hash(state),
            Reading::Undecided => {}
            Reading::Between(interval) => Number(interval.middle() + 0.0).hash(state),
        }
    }
}

impl Reading {
    pub(crate) const TRUE: Reading = Reading::Exact(Value::new(Datum::Bool(true)));
    pub(crate) const FALSE: Reading = Reading::Exact(Value::new(Datum::Bool(false)));

    /// None for an undecided verdict, and an error with the value for what is no verdict.
    #[inline]
    pub(crate) fn truth(self) -> Result<Option<bool>, Value> {
        match self {
            Reading::Exact(value) => match value.datum() {
                Datum::Bool(truth) => Ok(Some(truth)),
                _ => Err(value),
            },
            Reading::Undecided => Ok(None),
            Reading::Between(interval) => Err(interval.middle().into()),
        }
    }

    /// True counts as 1 and false as 0. An error has the value that is no number.
    #[inline]
    pub(crate) fn interval(self) -> Result<Interval, Value> {
        match self {
            Reading::Exact(value) => match value.datum() {
                Datum::Number(number) => Ok(Interval::point(number)),
                Datum::Bool(truth) => Ok(Interval::point(f64::from(u8::from(truth)))),
                _ => Err(value),
            },
            Reading::Undecided => Ok(Interval::UNIT),
            Reading::Between(interval) => Ok(interval),
        }
    }
}

impl From<Option<bool>> for Reading {
    #[inline]
    fn from(truth: Option<bool>) -> Reading {
        truth.map_or(Reading::Undecided, |truth| Reading::Exact(truth.into()))
    }
}

impl From<f64> for Reading {
    #[inline]
    fn from(number: f64) -> Reading {
        Reading::Exact(number.into())
    }
}

impl From<Interval> for Reading {
    #[inline]
    fn from(interval: Interval) -> Reading {
        if interval.is_point() { interval.lower.at.into() } else { Reading::Between(interval) }
    }
}
