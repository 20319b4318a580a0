//! What the commands say to the user.

use std::fmt::Display;
use std::io::{self, Write};

use hyphen_inputs::{printable_json, printable_lines};
use hyphen_plans::interface::Interface;

/// Anything that ends a command. It is only ever printed.
pub(super) type Failure = Box<dyn std::error::Error + Send + Sync>;

/// A message on standard error. If that is closed there is nowhere to say so.
pub(super) fn tell(kind: &str, message: impl Display) {
    let _ = writeln!(io::stderr(), "{kind}: {}", printable_lines(&message.to_string()));
}

/// A line on standard output.
pub(super) fn say(line: impl Display) -> io::Result<()> {
    writeln!(io::stdout(), "{line}")
}

/// The same for a JSON object, which may hold a stranger's labels.
pub(super) fn say_json(value: &impl serde::Serialize) -> io::Result<()> {
    say(printable_json(&serde_json::to_string(value)?))
}

pub(super) fn warn_if_insecure(interface: &Interface) {
    if interface.security_bits() < 128 {
        tell("warning", "these parameters are insecure: use them for tests, never for real data");
    }
}

/// As in "1 input" and "2 inputs".
pub(super) fn counted(count: impl Display, noun: &str) -> String {
    let count = count.to_string();
    format!("{count} {noun}{}", if count == "1" { "" } else { "s" })
}
