//! Standard output and standard error.

use std::io::{self, BufWriter, Write};

use anstream::{AutoStream, ColorChoice};
use codespan_reporting::term::termcolor::{Ansi, NoColor, WriteColor};

use super::status::PIPE_CLOSED;
use crate::present::printable;

/// Ends the process quietly once its reader has gone, as `cat` does.
struct Pipe<W>(W);

fn unless_closed<T>(result: io::Result<T>) -> io::Result<T> {
    if result.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::BrokenPipe) {
        std::process::exit(PIPE_CLOSED.into());
    }
    result
}

impl<W: Write> Write for Pipe<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        unless_closed(self.0.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        unless_closed(self.0.flush())
    }
}

pub type Stream = Box<dyn WriteColor>;

fn stream(raw: impl Write + 'static, colour: ColorChoice) -> Stream {
    let buffered = BufWriter::new(Pipe(raw));
    if colour == ColorChoice::Never {
        Box::new(NoColor::new(buffered))
    } else {
        Box::new(Ansi::new(buffered))
    }
}

/// Buffered, and in colour on a terminal unless `NO_COLOR` is set.
pub fn stdout() -> Stream {
    stream(io::stdout(), AutoStream::choice(&io::stdout()))
}

pub fn stderr() -> Stream {
    stream(io::stderr(), AutoStream::choice(&io::stderr()))
}

pub fn complain(message: &str) {
    // There is nowhere left to report a failure of this.
    _ = writeln!(io::stderr(), "error: {}", printable(message));
}

pub fn warn(message: &str) {
    _ = writeln!(io::stderr(), "warning: {message}");
}
