//! What the last parse and the last lowering left behind, so that the next can skip the
//! declarations that are unchanged.
//!
//! Salsa reruns a query for a whole file. These are shortcuts inside such a run, which never change
//! its result.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;
use stoklaim_syntax::Parse;

use crate::lower::Earlier;

#[derive(Default)]
pub(crate) struct Recent {
    pub parses: ByPath<(Arc<str>, Parse)>,
    pub lowerings: ByPath<Arc<Earlier>>,
}

impl Recent {
    /// A copy that can be overwritten without harm to this one.
    pub fn fork(&self) -> Recent {
        Recent { parses: self.parses.fork(), lowerings: self.lowerings.fork() }
    }
}

pub(crate) struct ByPath<T>(Mutex<FxHashMap<PathBuf, T>>);

impl<T> Default for ByPath<T> {
    fn default() -> Self {
        ByPath(Mutex::default())
    }
}

impl<T: Clone> ByPath<T> {
    pub fn get(&self, path: &Path) -> Option<T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).get(path).cloned()
    }

    pub fn set(&self, path: &Path, value: T) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).insert(path.to_owned(), value);
    }

    fn fork(&self) -> Self {
        ByPath(Mutex::new(self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()))
    }
}
