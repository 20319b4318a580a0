//! What both programs show on a terminal: users' text made harmless, `-v` and progress.

mod console;
mod escape;

pub use console::Console;
pub use escape::{printable, printable_json, printable_lines};
