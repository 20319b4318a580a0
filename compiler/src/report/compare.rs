//! Plans side by side, each as a ratio of the first.

use std::collections::BTreeMap;

use serde::Serialize;

use super::figures::{Figures, Subject};
use super::json::json_line;
use super::measures::{MEASURES, Measure};
use super::single::Report;
use super::{html, table};

/// Several plans, usually of one model.
#[derive(Clone, Copy, Debug)]
pub struct Comparison<'a> {
    reports: &'a [Report<'a>],
}

#[derive(Serialize)]
struct Column<'a> {
    name: &'a str,
    #[serde(flatten)]
    figures: &'a Figures<'a>,
    ratios: BTreeMap<&'static str, f64>,
}

impl<'a> Comparison<'a> {
    /// Ratios are to the first report.
    pub fn new(reports: &'a [Report<'a>]) -> Self {
        Self { reports }
    }

    /// For a terminal: a column for each plan.
    pub fn table(&self) -> String {
        let mut rows = vec![vec![String::new()]];
        rows.extend(MEASURES.iter().map(|measure| vec![measure.heading.to_owned()]));
        for (index, Subject { name, figures, .. }) in self.subjects().enumerate() {
            rows[0].push(name.clone());
            rows[0].extend((index > 0).then(|| "ratio".into()));
            for (row, measure) in rows[1..].iter_mut().zip(&MEASURES) {
                let ratio = measure.ratio(figures, &self.reports[0].subject.figures);
                row.push(measure.show(figures));
                row.extend((index > 0).then(|| ratio.map_or("".into(), |r| format!("{r:.2}x"))));
            }
        }
        table::aligned(&rows, 1)
    }

    /// One JSON object. Each of its `plans` is as in [`Report::json`], with a `name` and `ratios`.
    pub fn json(&self) -> String {
        let column = |Subject { name, figures, .. }: &'a Subject| {
            let ratio =
                |m: &Measure| Some((m.key, m.ratio(figures, &self.reports[0].subject.figures)?));
            Column { name, figures, ratios: MEASURES.iter().filter_map(ratio).collect() }
        };
        json_line(&BTreeMap::from([("plans", self.subjects().map(column).collect::<Vec<_>>())]))
    }

    /// One page that needs no other file and runs no script.
    pub fn html(&self) -> String {
        html::comparison(&Vec::from_iter(self.subjects()))
    }

    fn subjects(&self) -> impl Iterator<Item = &'a Subject<'a>> {
        self.reports.iter().map(|report| &report.subject)
    }
}
