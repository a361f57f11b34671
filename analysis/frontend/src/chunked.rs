//! One thing for each declaration of a model, held block by block.

use std::sync::Arc;

/// Making it touches only the blocks, so an edit can afford to make it anew.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Chunked<T> {
    /// Each after the index of its first element.
    chunks: Vec<(usize, Arc<Vec<T>>)>,
}

impl<T> Clone for Chunked<T> {
    fn clone(&self) -> Self {
        Chunked { chunks: self.chunks.clone() }
    }
}

impl<T> FromIterator<Arc<Vec<T>>> for Chunked<T> {
    fn from_iter<I: IntoIterator<Item = Arc<Vec<T>>>>(chunks: I) -> Self {
        let mut count = 0;
        let numbered = chunks.into_iter().map(|chunk| {
            let first = count;
            count += chunk.len();
            (first, chunk)
        });
        Chunked { chunks: numbered.collect() }
    }
}

impl<T> Chunked<T> {
    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.chunks.iter().flat_map(|(_, chunk)| chunk.iter())
    }

    /// The number of an element's block, and its position there.
    pub fn locate(&self, index: usize) -> (usize, usize) {
        let block = self.chunks.partition_point(|(first, _)| *first <= index) - 1;
        (block, index - self.chunks[block].0)
    }
}

impl<T> std::ops::Index<usize> for Chunked<T> {
    type Output = T;
    fn index(&self, index: usize) -> &T {
        let (block, position) = self.locate(index);
        &self.chunks[block].1[position]
    }
}
