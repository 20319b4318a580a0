//! The last steps of a model, which the client runs in the clear after decryption.

mod arithmetic;
mod step;

pub use arithmetic::{Axis, Binary, Rounding};
pub use step::{Step, Term};

use serde::{Deserialize, Serialize};

use crate::tensor::View;

/// The most steps that one output may have.
pub const MAX_STEPS: usize = 512;
/// The most values that all the steps of one output may make.
const MAX_VALUES: usize = 1 << 28;

/// One output of the model.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Output {
    /// Its name in the model.
    pub name: String,
    /// The index of the decrypted tensor that it starts from.
    pub tensor: usize,
    /// How it reads that tensor.
    pub view: View,
    /// What the client then does to those values, in order.
    pub steps: Vec<Step>,
    /// The dimensions that the steps leave, or none if they are the view's or are not known.
    pub dims: Vec<usize>,
}

/// What some values stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Meaning {
    Scores,
    /// Positions or verdicts, which labels may name.
    Classes,
    /// Entries of the model's own table of classes.
    Entries,
    /// Scores that were picked by their values, so that their positions say nothing.
    Chosen,
}

impl Output {
    /// An output with no steps on the client.
    pub fn new(name: String, tensor: usize, view: View) -> Self {
        Self { name, tensor, view, steps: Vec::new(), dims: Vec::new() }
    }

    /// The output's values in row-major order, from the flat decrypted tensors.
    /// The output must have passed [`validate`](Self::validate) for their lengths.
    pub fn finish(&self, tensors: &[Vec<f32>]) -> Vec<f32> {
        let mut values: Vec<f32> = self.view.indices().map(|at| tensors[self.tensor][at]).collect();
        let mut stages = Vec::new();
        for (stage, step) in self.steps.iter().enumerate() {
            let is_read = self.steps.iter().any(|step| step.stage() == Some(stage));
            stages.push(if is_read { values.clone() } else { Vec::new() });
            values = step.apply(values, step.stage().map_or(&[], |at| &stages[at]), tensors);
        }
        values
    }

    /// The decrypted tensors that it reads. One may come more than once.
    pub fn tensors(&self) -> impl Iterator<Item = usize> + '_ {
        self.reads().map(|(tensor, _)| tensor)
    }

    fn reads(&self) -> impl Iterator<Item = (usize, &View)> {
        let later = self.steps.iter().filter_map(|step| match step {
            Step::Read { tensor, view } => Some((*tensor, view)),
            _ => None,
        });
        [(self.tensor, &self.view)].into_iter().chain(later)
    }

    fn meaning(&self) -> Meaning {
        let mut stages = vec![Meaning::Scores];
        for step in &self.steps {
            let last = stages[stages.len() - 1];
            let other = step.stage().and_then(|at| stages.get(at).copied());
            stages.push(match step {
                Step::ArgMax { .. } | Step::Rank { .. } => Meaning::Classes,
                Step::Zip(operation, _) if operation.compares() => Meaning::Classes,
                Step::Lookup(_) => Meaning::Entries,
                Step::Take(_) if self.ranks() => Meaning::Chosen,
                Step::Read { .. } | Step::Constant(_) => Meaning::Scores,
                Step::Recall(_) | Step::Take(_) => other.unwrap_or(last),
                Step::Zip(..) | Step::Append(_) if other != Some(last) => Meaning::Scores,
                _ => last,
            });
        }
        stages[stages.len() - 1]
    }

    fn ranks(&self) -> bool {
        self.steps.iter().any(|step| matches!(step, Step::Rank { .. }))
    }

    /// Whether it holds scores, each at the position of its class.
    pub fn is_scores(&self) -> bool {
        self.meaning() == Meaning::Scores
    }

    /// Whether its values are themselves classes, such as an ArgMax chooses.
    pub fn is_classes(&self) -> bool {
        matches!(self.meaning(), Meaning::Classes | Meaning::Entries)
    }

    /// The output that ranks the classes. It is the first, unless that holds no scores and the
    /// model also gives the scores behind it, or else the classes.
    pub fn main(outputs: &[Self]) -> usize {
        let first = |test: fn(&Self) -> bool| {
            outputs.iter().position(|output| test(output) && output.tensor == outputs[0].tensor)
        };
        first(Self::is_scores).or(first(Self::is_classes)).unwrap_or(0)
    }

    /// The number of values in each stage, as far as the steps fit.
    fn counts(&self) -> Vec<usize> {
        let mut counts = vec![self.view.volume()];
        for step in &self.steps {
            let Some(count) = step.count(&counts) else { break };
            counts.push(count);
        }
        counts
    }

    /// The number of its values.
    pub fn count(&self) -> usize {
        self.counts().get(self.steps.len()).copied().unwrap_or(0)
    }

    /// The number of values that working it out makes, in all.
    pub fn working_values(&self) -> usize {
        self.counts().into_iter().fold(0, usize::saturating_add)
    }

    /// Its dimensions for one sample.
    pub fn dims(&self) -> Vec<usize> {
        let known = [&self.dims, &self.view.dims].into_iter().filter(|dims| !dims.is_empty());
        let mut fitting = known.filter(|dims| dims.iter().product::<usize>() == self.count());
        fitting.next().cloned().unwrap_or_else(|| vec![self.count()])
    }

    /// If it is one score that decides between two classes, the value above which the second wins.
    /// A sigmoid shows that it is; so do two labels.
    pub fn threshold(&self, labels: usize) -> Option<f32> {
        match self.steps.last() {
            _ if self.count() != 1 => None,
            Some(Step::Sigmoid) => Some(0.5),
            None | Some(Step::Map(_)) if labels == 2 => Some(0.0),
            _ => None,
        }
    }

    /// Whether it holds classes from the model's own table, which no longer go by position.
    pub fn looks_up_classes(&self) -> bool {
        self.meaning() == Meaning::Entries
    }

    /// Whether this many labels name its classes.
    pub fn takes_labels(&self, labels: usize) -> bool {
        match self.threshold(labels) {
            Some(_) => labels == 2,
            None if self.is_scores() => self.count() == labels,
            None => self.meaning() == Meaning::Classes && (self.count() == 1 || self.ranks()),
        }
    }

    /// The client's steps, such as `Softmax, ArgMax`, or `None` if it has none.
    pub fn describe(&self) -> Option<String> {
        let mut names = Vec::new();
        for name in self.steps.iter().filter_map(Step::name) {
            names.extend((!names.contains(&name)).then_some(name));
        }
        (!names.is_empty()).then(|| names.join(", "))
    }

    /// Checks that [`finish`](Self::finish) stays inside tensors of these many elements, and
    /// within a limit on its memory.
    pub fn validate(&self, volumes: &[usize]) -> Result<(), String> {
        let fault = |what: &str| Err(format!("output {:?} {what}", self.name));
        if !self.reads().all(|(at, view)| volumes.get(at).and_then(|&x| viewed(view, x)).is_some())
        {
            return fault("reads outside its tensor");
        }
        if self.steps.len() > MAX_STEPS {
            return fault("has too many steps");
        }
        if let Some(step) = self.steps.get(self.counts().len() - 1) {
            let name = step.name().unwrap_or("a fetch");
            return fault(&format!("has a step, {name}, that does not fit its values"));
        }
        let stated = self.dims.iter().try_fold(1, |count: usize, &dim| count.checked_mul(dim));
        if !self.dims.is_empty() && stated != Some(self.count()) {
            return fault("has dimensions that do not fit its values");
        }
        if self.working_values() > MAX_VALUES {
            return fault("has steps that make too many values");
        }
        Ok(())
    }
}

/// The number of elements in a view, if it lies inside the tensor.
fn viewed(view: &View, tensor_volume: usize) -> Option<usize> {
    const MAX_RANK: usize = 32;
    let (mut count, mut last) = (1usize, 0usize);
    for (&dim, &stride) in view.dims.iter().zip(&view.strides) {
        count = count.checked_mul(dim)?;
        last = last.checked_add(dim.checked_sub(1)?.checked_mul(stride)?)?;
    }
    let ranked = view.dims.len() == view.strides.len() && view.dims.len() <= MAX_RANK;
    (ranked && count <= tensor_volume && last < tensor_volume).then_some(count)
}
