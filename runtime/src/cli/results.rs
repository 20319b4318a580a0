//! Shows each input's result: as text when it arrives, and as JSON and rows at the end.

use hyphen_inputs::printable;
use hyphen_plans::file::{AtomicFile, write_atomic};
use hyphen_plans::interface::Interface;
use hyphen_plans::tail::Output;
use hyphen_runtime::{Outcome, Prediction};
use serde::Serialize;

use super::args::Results;
use super::self_check::Verdict;
use super::summary::Summary;
use super::{Failure, counted, npy, say, tell};

/// Classes or values to show for each output.
const SHOWN: usize = 5;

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
        if let Some(path) = args.output.as_ref().filter(|path| !is_stream(path)) {
            AtomicFile::create(path)?;
        }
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
            Ok(prediction) if alone => say(format_args!("{name}{}", self.table(prediction)))?,
            Ok(prediction) => say(format_args!("{name}: {}", self.line(prediction)))?,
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
        let written = self.args.output.as_ref().map(|path| write_atomic(path, &self.rows()));
        if self.args.json {
            let results = self.outcomes.iter().map(|outcome| self.row(outcome)).collect();
            say(serde_json::to_string(&Json { results, summary, self_check })?)?;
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

    fn row<'b>(&'b self, Outcome { name, result }: &'b Outcome) -> Row<'b> {
        let prediction = match result {
            Ok(prediction) => prediction,
            Err(rejection) => return Row::Reported { input: name, error: rejection.to_string() },
        };
        let named = self.interface.outputs.iter().zip(&prediction.outputs);
        let several = named.filter(|_| prediction.outputs.len() > 1);
        Row::Answered {
            input: name,
            top: prediction.top,
            label: self.label(prediction),
            output: prediction.outputs.concat(),
            outputs: several.map(|(output, values)| Named { name: &output.name, values }).collect(),
        }
    }

    fn rows(&self) -> Vec<u8> {
        let length = |output: &Output| {
            let volume = self.interface.tensors[output.tensor].layout.shape.volume();
            output.finish(&vec![0.0; volume]).len()
        };
        let width = self.interface.outputs.iter().map(length).sum();
        let row = |outcome: &Outcome| match &outcome.result {
            Ok(prediction) => prediction.outputs.concat(),
            Err(_) => vec![f32::NAN; width],
        };
        npy::matrix(&self.outcomes.iter().flat_map(row).collect::<Vec<_>>(), width)
    }

    /// The name of the top class, if the first output is a choice among the labelled classes.
    fn label(&self, prediction: &Prediction) -> Option<&str> {
        let labels = &self.interface.labels;
        let expected = if self.interface.outputs[0].is_scores() { labels.len() } else { 1 };
        labels
            .get(prediction.top)
            .filter(|_| prediction.outputs[0].len() == expected)
            .map(String::as_str)
    }

    /// The best classes with their scores, or nothing if the first output is not a list of scores.
    fn ranking(&self, prediction: &Prediction) -> Vec<(String, f32)> {
        let (output, scores) = (&self.interface.outputs[0], &prediction.outputs[0]);
        let long_axes = output.view.dims.iter().filter(|&&dim| dim > 1).count();
        if !output.is_scores() || long_axes != 1 || scores.len() < 2 {
            return Vec::new();
        }
        let mut classes: Vec<usize> = (0..scores.len()).collect();
        classes.sort_by(|&a, &b| scores[b].total_cmp(&scores[a]));
        let name = |class: usize| match self.label(prediction) {
            Some(_) => printable(&self.interface.labels[class]).into_owned(),
            None => format!("class {class}"),
        };
        classes.into_iter().take(SHOWN).map(|class| (name(class), scores[class])).collect()
    }

    fn line(&self, prediction: &Prediction) -> String {
        let ranking = self.ranking(prediction);
        let best = ranking.iter().take(3).map(|(name, score)| format!("{name} {score:.3}"));
        let rest = self.listings(prediction).skip(usize::from(!ranking.is_empty()));
        best.chain(rest).collect::<Vec<_>>().join(", ")
    }

    fn table(&self, prediction: &Prediction) -> String {
        let ranking = self.ranking(prediction);
        let width = ranking.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0).min(60);
        let best = ranking.iter().map(|(name, score)| format!("{name:width$} {score:9.3}"));
        let rest = self.listings(prediction).skip(usize::from(!ranking.is_empty()));
        best.chain(rest).flat_map(|line| ["\n  ".to_owned(), line]).collect()
    }

    /// Each output's name and first values.
    fn listings(&self, prediction: &Prediction) -> impl Iterator<Item = String> {
        let outputs = self.interface.outputs.iter().zip(&prediction.outputs).enumerate();
        outputs.map(move |(index, (output, values))| {
            let digits = if output.is_scores() { 4 } else { 0 };
            let first: Vec<_> =
                values.iter().take(SHOWN).map(|x| format!("{x:.digits$}")).collect();
            let after = match self.label(prediction).filter(|_| index == 0) {
                _ if values.len() > SHOWN => format!(" ... ({} values)", values.len()),
                Some(label) => format!(" ({})", printable(label)),
                None => String::new(),
            };
            format!("{} = {}{after}", printable(&output.name), first.join(" "))
        })
    }
}

/// A pipe must be opened only once, since its reader stops when it closes.
fn is_stream(path: &std::path::Path) -> bool {
    path.exists() && !path.is_file() && !path.is_dir()
}
