//! Shows each input's result: as text when it arrives, and as JSON and rows at the end.

use hyphen_inputs::printable;
use hyphen_plans::interface::Interface;
use serde::Serialize;

use super::options::Results;
use super::self_check::Verdict;
use super::summary::Summary;
use super::view::View;
use super::{Failure, counted, output, say, say_json, tell};
use crate::Outcome;

pub struct Report<'a> {
    interface: &'a Interface,
    args: &'a Results,
    outcomes: Vec<Outcome>,
}

#[derive(Serialize)]
struct Json<'a> {
    results: Vec<Row<'a>>,
    #[serde(flatten)]
    summary: Option<&'a Summary>,
    #[serde(skip_serializing_if = "Option::is_none")]
    self_check: Option<&'a Verdict>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Row<'a> {
    Answered {
        input: &'a str,
        top: usize,
        #[serde(skip_serializing_if = "Option::is_none")]
        label: Option<&'a str>,
        /// All outputs, end to end.
        output: Vec<f32>,
        /// Each output apart, if there are several.
        #[serde(skip_serializing_if = "Vec::is_empty")]
        outputs: Vec<Named<'a>>,
    },
    Reported {
        input: &'a str,
        error: String,
    },
}

#[derive(Serialize)]
struct Named<'a> {
    name: &'a str,
    values: &'a [f32],
}

impl<'a> Report<'a> {
    /// Fails now, before any long work, if `--output` cannot be written.
    pub fn new(interface: &'a Interface, args: &'a Results) -> Result<Self, Failure> {
        args.output.as_ref().map(|path| output::check(path, interface)).transpose()?;
        Ok(Self { interface, args, outcomes: Vec::new() })
    }

    pub fn outcomes(&self) -> &[Outcome] {
        &self.outcomes
    }

    /// `alone` says that it is the only input, which earns it a table in place of a line.
    pub fn push(&mut self, outcome: Outcome, alone: bool) -> Result<(), Failure> {
        let name = printable(&outcome.name);
        match &outcome.result {
            Err(rejection) => {
                tell("error", format!("{name}: {}", printable(&rejection.to_string())))
            }
            Ok(_) if self.args.json => {}
            Ok(prediction) if alone => {
                say(format_args!("{name}{}", View::new(self.interface, prediction).table()))?
            }
            Ok(prediction) => {
                say(format_args!("{name}: {}", View::new(self.interface, prediction).line()))?
            }
        }
        self.outcomes.push(outcome);
        Ok(())
    }

    /// Fails, after writing everything, if any input has no answer.
    pub fn finish(
        self,
        summary: Option<&Summary>,
        self_check: Option<&Verdict>,
    ) -> Result<(), Failure> {
        let written = self
            .args
            .output
            .as_ref()
            .map(|path| output::write(path, self.interface, &self.outcomes));
        if self.args.json {
            let results = self.outcomes.iter().map(|outcome| self.row(outcome)).collect();
            say_json(&Json { results, summary, self_check })?;
        } else {
            self_check.map(say).transpose()?;
            if let Some(summary) = summary.filter(|summary| summary.seconds.evaluate > 0.0) {
                say(format_args!("\n{summary}"))?;
            }
        }
        written.transpose()?;
        match (
            self.outcomes.iter().filter(|outcome| outcome.result.is_err()).count(),
            self.outcomes.len(),
        ) {
            (0, _) => Ok(()),
            (failed, all) => {
                Err(format!("no answer for {failed} of {}", counted(all, "input")).into())
            }
        }
    }

    fn row<'b>(&'b self, Outcome { name, result, .. }: &'b Outcome) -> Row<'b> {
        let prediction = match result {
            Ok(prediction) => prediction,
            Err(rejection) => return Row::Reported { input: name, error: rejection.to_string() },
        };
        let named = self.interface.outputs.iter().zip(&prediction.outputs);
        let several = named.filter(|_| prediction.outputs.len() > 1);
        Row::Answered {
            input: name,
            top: prediction.top,
            label: View::new(self.interface, prediction).label(),
            output: prediction.outputs.concat(),
            outputs: several.map(|(output, values)| Named { name: &output.name, values }).collect(),
        }
    }
}
