//! The results as a table, with a row for each input.

use hyphen_inputs::printable;
use hyphen_plans::interface::Interface;
use hyphen_plans::tail::Output;

use crate::Outcome;

/// The columns are `input`, `top`, `label` if the plan has labels, the outputs' values and `error`.
pub fn table(interface: &Interface, outcomes: &[Outcome]) -> String {
    let (labels, main) = (&interface.labels, Output::main(&interface.outputs));
    let has_labels = !labels.is_empty() && interface.outputs[main].takes_labels(labels.len());
    let mut header = vec![text("input"), text("top")];
    header.extend(has_labels.then(|| text("label")));
    for (index, output) in interface.outputs.iter().enumerate() {
        let (name, count) = (&output.name, output.count());
        let is_labelled = has_labels && index == main && output.is_scores();
        header.extend((0..count).map(|at| match count {
            // It must not be taken for one of our own columns.
            1 if !["input", "top", "label", "error"].contains(&&**name) => text(name),
            2.. if is_labelled => text(&format!("{name}[{}]", labels[at])),
            _ => text(&format!("{name}[{at}]")),
        }));
    }
    let columns = header.len();
    let mut table = header.join(",") + ",\"error\"\n";
    for Outcome { name, result, .. } in outcomes {
        let mut cells = vec![text(name)];
        if let Ok(prediction) = result {
            cells.push(prediction.top.to_string());
            cells.extend(
                has_labels.then(|| prediction.label(interface).map(text).unwrap_or_default()),
            );
            cells.extend(prediction.outputs.iter().flatten().map(f32::to_string));
        }
        cells.resize(columns, String::new());
        cells.push(result.as_ref().err().map(|error| text(&error.to_string())).unwrap_or_default());
        table += &(cells.join(",") + "\n");
    }
    table
}

/// Quoted, and behind an apostrophe if a spreadsheet would take it for a formula.
fn text(text: &str) -> String {
    let text = printable(text);
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@']);
    let guard = if is_formula && text.parse::<i64>().is_err() { "'" } else { "" };
    format!("\"{guard}{}\"", text.replace('"', "\"\""))
}
