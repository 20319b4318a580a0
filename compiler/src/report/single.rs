//! One plan, in each format.

use hyphen_plans::Plan;
use thiserror::Error;

use super::figures::{Figures, Subject};
use super::json::json_line;
use super::{dot, html, table};

/// The plan's parameters or keys are invalid. A verified plan's never are.
#[derive(Debug, Error)]
#[error("the plan cannot be described: {0}")]
pub struct ReportError(#[from] hyphen_kernels::Error);

/// What there is to say about one plan.
#[derive(Clone, Debug)]
pub struct Report<'a> {
    pub(super) subject: Subject<'a>,
}

impl<'a> Report<'a> {
    /// Describes a verified plan. `name` heads its page and its column in a comparison.
    pub fn new(name: &str, plan: &'a Plan) -> Result<Self, ReportError> {
        Ok(Self { subject: Subject { name: name.to_owned(), plan, figures: Figures::of(plan)? } })
    }

    /// A few lines for a terminal: the parameters, counts, keys and predicted cost.
    pub fn summary(&self) -> String {
        table::summary(&self.subject.figures)
    }

    /// For a terminal: a row for each layer, then the summary and the compiler's notes.
    pub fn table(&self) -> String {
        table::full(&self.subject.figures)
    }

    /// One JSON object, with `params`, `totals`, `per_input`, `predicted`, `solver`, `layers` and `notes`.
    pub fn json(&self) -> String {
        json_line(&self.subject.figures)
    }

    /// The layers and the ciphertexts that flow between them, in Graphviz's language.
    pub fn dot(&self) -> String {
        dot::graph(&self.subject)
    }

    /// One page that needs no other file and runs no script.
    pub fn html(&self) -> String {
        html::inspection(&self.subject)
    }
}
