//! JSON that is safe to print.

/// JSON escapes only the ASCII controls, and a terminal obeys others too.
pub(super) fn json_line(value: &impl serde::Serialize) -> String {
    let text = serde_json::to_string(value).expect("a report is plain data");
    let mut line = String::with_capacity(text.len() + 1);
    for c in text.chars() {
        if hyphen_inputs::is_printable(c) {
            line.push(c);
        } else {
            line += &format!("\\u{:04x}", u32::from(c));
        }
    }
    line + "\n"
}
