//! Standard output and standard error. Neither a closed pipe nor a full disk is a panic.

use std::io::{self, ErrorKind, Write};

use hyphen_inputs::{printable, printable_lines};

/// Writes a result, which is already escaped. A reader such as `head` may leave early.
pub fn print(text: &str) -> io::Result<()> {
    let mut output = io::stdout().lock();
    match output.write_all(text.as_bytes()).and_then(|()| output.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(io::Error::other(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

pub fn warn(message: &str) {
    let _ = writeln!(io::stderr(), "warning: {}", printable(message));
}

pub fn error(message: &str) {
    let _ = writeln!(io::stderr(), "error: {}", printable_lines(message));
}
