//! How a run ends.

use std::io;

use super::output;

/// What a shell reports for a process that SIGINT ended.
pub const INTERRUPTED: u8 = 130;
/// What a shell reports for a process that SIGPIPE ended.
pub const PIPE_CLOSED: u8 = 141;

/// From the best to the worst; a run ends with the worst that it met.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Success,
    Undecided,
    Failure,
    Usage,
}

impl Status {
    pub fn code(self) -> u8 {
        match self {
            Status::Success => 0,
            Status::Failure => 1,
            Status::Usage => 2,
            Status::Undecided => 3,
        }
    }
}

pub type Ending = Result<Status, Problem>;

/// Why a mode cannot go on.
pub enum Problem {
    Usage(String),
    /// It has been shown already.
    Reported(Status),
}

impl Problem {
    pub fn complain(self) -> Status {
        match self {
            Problem::Usage(message) => {
                output::complain(&message);
                Status::Usage
            }
            Problem::Reported(status) => status,
        }
    }
}

impl From<String> for Problem {
    fn from(message: String) -> Self {
        Problem::Usage(message)
    }
}

impl From<io::Error> for Problem {
    fn from(error: io::Error) -> Self {
        Problem::Usage(format!("cannot write the output: {error}"))
    }
}
