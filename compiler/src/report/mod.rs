//! Shows plans to people: as a table, JSON, a Graphviz graph or a web page, alone or side by side.
//!
//! A [`Report`] gathers one plan's figures once, and each format only arranges them. Names and
//! notes are the user's text, and every format escapes them for its own medium.

mod compare;
mod dot;
mod figures;
mod html;
mod table;
mod units;

use hyphen_plans::Plan;
use thiserror::Error;

pub use compare::Comparison;
use figures::Figures;

/// The plan's parameters or keys are invalid. A verified plan's never are.
#[derive(Debug, Error)]
#[error("the plan cannot be described: {0}")]
pub struct ReportError(#[from] hyphen_kernels::Error);

/// What there is to say about one plan.
#[derive(Clone, Debug)]
pub struct Report<'a> {
    name: String,
    plan: &'a Plan,
    figures: Figures<'a>,
}

impl<'a> Report<'a> {
    /// Describes a verified plan. `name` heads its page and its column in a comparison.
    pub fn new(name: &str, plan: &'a Plan) -> Result<Self, ReportError> {
        Ok(Self { name: name.to_owned(), plan, figures: Figures::of(plan)? })
    }

    /// A few lines for a terminal: the parameters, counts, keys and predicted cost.
    pub fn summary(&self) -> String {
        table::summary(&self.figures)
    }

    /// For a terminal: a row for each layer, then the summary and the compiler's notes.
    pub fn table(&self) -> String {
        table::full(&self.figures)
    }

    /// One JSON object, with `params`, `totals`, `predicted`, `layers` and `notes`.
    pub fn json(&self) -> String {
        json_line(&self.figures)
    }

    /// The layers and the ciphertexts that flow between them, in Graphviz's language.
    pub fn dot(&self) -> String {
        dot::graph(self)
    }

    /// One page that needs no other file and runs no script.
    pub fn html(&self) -> String {
        html::inspection(self)
    }
}

/// JSON escapes only the ASCII controls, and a terminal obeys others too.
fn json_line(value: &impl serde::Serialize) -> String {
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
