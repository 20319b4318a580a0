//! JSON that is safe to print.

pub(super) fn json_line(value: &impl serde::Serialize) -> String {
    let text = serde_json::to_string(value).expect("a report is plain data");
    hyphen_inputs::printable_json(&text) + "\n"
}
