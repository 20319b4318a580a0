//! Keeps users' text from driving a terminal.

use std::borrow::Cow;

/// The text on one line, with control characters and direction overrides written as escapes.
pub fn printable(text: &str) -> Cow<'_, str> {
    escape(text, |c| !is_printable(c))
}

/// Like [`printable`], but keeps line feeds. For whole messages.
pub fn printable_lines(text: &str) -> Cow<'_, str> {
    escape(text, |c| c != '\n' && !is_printable(c))
}

/// Compact JSON with the same value. JSON itself escapes only the ASCII controls, and a terminal
/// obeys others too.
pub fn printable_json(json: &str) -> String {
    let mut line = String::with_capacity(json.len());
    for c in json.chars() {
        if is_printable(c) {
            line.push(c);
        } else {
            line += &format!("\\u{:04x}", u32::from(c));
        }
    }
    line
}

/// Whether a terminal only shows the character, and does not act on it.
fn is_printable(c: char) -> bool {
    !c.is_control() && !matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

fn escape(text: &str, is_escaped: impl Fn(char) -> bool) -> Cow<'_, str> {
    if !text.contains(&is_escaped) {
        return text.into();
    }
    let mut escaped = String::new();
    for c in text.chars() {
        if is_escaped(c) {
            escaped.extend(c.escape_default());
        } else {
            escaped.push(c);
        }
    }
    escaped.into()
}
