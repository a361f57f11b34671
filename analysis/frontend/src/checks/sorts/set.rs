//! Sets of sorts.

use std::fmt;
use std::ops::{BitAnd, BitOr};

use stoklaim_model::Sort;

const SORTS: [Sort; 5] = [Sort::Number, Sort::Bool, Sort::Symbol, Sort::Locality, Sort::Process];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct SortSet(u8);

impl SortSet {
    pub const ANY: SortSet = SortSet((1 << SORTS.len()) - 1);
    /// Where true counts as 1.
    pub const NUMERIC: SortSet = SortSet(SortSet::of(Sort::Number).0 | SortSet::of(Sort::Bool).0);
    pub const CLOSABLE: SortSet =
        SortSet(SortSet::of(Sort::Locality).0 | SortSet::of(Sort::Process).0);

    pub const fn of(sort: Sort) -> SortSet {
        SortSet(1 << sort as u8)
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn contains(self, sort: Sort) -> bool {
        !(self & SortSet::of(sort)).is_empty()
    }

    pub fn only(self) -> Option<Sort> {
        SORTS.into_iter().find(|&sort| self == SortSet::of(sort))
    }
}

impl BitAnd for SortSet {
    type Output = SortSet;
    fn bitand(self, other: SortSet) -> SortSet {
        SortSet(self.0 & other.0)
    }
}

impl BitOr for SortSet {
    type Output = SortSet;
    fn bitor(self, other: SortSet) -> SortSet {
        SortSet(self.0 | other.0)
    }
}

/// `a number or a bool`.
impl fmt::Display for SortSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<_> =
            SORTS.into_iter().filter(|&sort| self.contains(sort)).map(Sort::name).collect();
        write!(f, "a {}", names.join(" or a "))
    }
}
