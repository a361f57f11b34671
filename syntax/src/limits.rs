//! The limits that keep every walk over a tree within its stack.

/// The largest text, in bytes.
pub const MAX_FILE_SIZE: usize = 16 << 20;

/// How deep brackets, `if`s, replications and prefix operators may nest. Sequences and sums of
/// actions are flat. It also limits the actions of one step, each of which the engine nests.
pub const MAX_NESTING: usize = 1_000;

/// The height of a tree, to which each operator of a chain such as `a + b + c` adds one.
pub const MAX_HEIGHT: usize = 10_000;

/// Past this many errors, the rest are not reported.
pub const MAX_ERRORS: usize = 500;

/// A stack on which any tree can be parsed, walked recursively and dropped. Only the pages in use
/// cost memory.
pub const STACK_SIZE: usize = 256 << 20;
