//! The sparse chain that every solver reads.

use std::sync::Arc;

/// A set of states, one bit each.
pub type StateSet = fixedbitset::FixedBitSet;

/// A transition out of some state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Edge {
    pub target: u32,
    /// An index into the chain's table of rates.
    pub kind: u32,
}

/// A chain in compressed rows. Parallel edges, self-loops and empty rows are all allowed.
#[derive(Clone, Debug, PartialEq)]
pub struct Chain {
    starts: Vec<usize>,
    edges: Vec<Edge>,
    /// Shared with the chains that are cut out of this one.
    rates: Arc<Vec<f64>>,
}

impl Default for Chain {
    fn default() -> Self {
        Chain { starts: vec![0], edges: Vec::new(), rates: Arc::default() }
    }
}

impl Chain {
    /// Adds a kind of edge, whose rate must be positive and finite.
    pub fn add_kind(&mut self, rate: f64) -> u32 {
        debug_assert!(rate > 0.0 && rate.is_finite(), "a rate of {rate}");
        Arc::make_mut(&mut self.rates).push(rate);
        (self.rates.len() - 1) as u32
    }

    /// A chain with the same kinds of edge and no states.
    pub fn with_no_rows(&self) -> Chain {
        Chain { rates: self.rates.clone(), ..Chain::default() }
    }

    /// The same graph with another rate for each kind of edge.
    #[must_use]
    pub fn with_rates(&self, rates: Vec<f64>) -> Chain {
        assert_eq!(rates.len(), self.kinds());
        debug_assert!(rates.iter().all(|rate| *rate > 0.0 && rate.is_finite()));
        Chain { starts: self.starts.clone(), edges: self.edges.clone(), rates: Arc::new(rates) }
    }

    /// Appends the next state's row. Its targets may be states whose rows come later.
    #[inline]
    pub fn push_row(&mut self, edges: &[Edge]) {
        self.edges.extend_from_slice(edges);
        self.starts.push(self.edges.len());
    }

    #[inline]
    pub fn states(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn edges(&self) -> usize {
        self.edges.len()
    }

    #[inline]
    pub fn kinds(&self) -> usize {
        self.rates.len()
    }

    #[inline]
    pub fn row(&self, state: u32) -> &[Edge] {
        &self.edges[self.starts[state as usize]..self.starts[state as usize + 1]]
    }

    #[inline]
    pub fn rate(&self, kind: u32) -> f64 {
        self.rates[kind as usize]
    }

    pub(crate) fn rates(&self) -> &[f64] {
        &self.rates
    }
}
