//! Hints to the processor's cache.

/// Starts to fetch an entry of a slice. Any index will do.
#[inline(always)]
pub fn prefetch<T>(_entries: &[T], _index: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing, and may name any address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(_entries.as_ptr().wrapping_add(_index).cast());
    }
}
