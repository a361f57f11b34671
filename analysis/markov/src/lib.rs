//! Continuous-time Markov chains, solved with guaranteed bounds.
