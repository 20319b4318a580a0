//! The last steps of a model, which the client runs in the clear after decryption.

use serde::{Deserialize, Serialize};

use crate::tensor::View;

/// The most steps that one output may have.
pub const MAX_STEPS: usize = 64;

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
}

/// One operation on values in row-major order.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Step {
    /// Softmax along an axis.
    Softmax(Axis),
    /// Its logarithm.
    LogSoftmax(Axis),
    /// The logistic function of each value.
    Sigmoid,
    /// The position of the largest value along an axis.
    ArgMax {
        /// The axis, which disappears.
        axis: Axis,
        /// Whether a tie goes to the last position, and not the first.
        last: bool,
    },
    /// One new value for each term. It covers slicing, reordering and `[1 - p, p]`.
    Pick(Vec<Term>),
    /// Replaces each position with that entry of a table of classes.
    Lookup(Vec<f32>),
    /// Pairs scores with the class names. The values stay as they are.
    ZipMap,
}

/// One axis of a row-major tensor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Axis {
    /// Its size.
    pub length: usize,
    /// The product of the sizes after it.
    pub stride: usize,
}

/// `scale * values[index] + offset`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Term {
    /// The value that it reads.
    pub index: u32,
    /// Its factor.
    pub scale: f32,
    /// What is added.
    pub offset: f32,
}

impl Output {
    /// An output with no steps on the client.
    pub fn new(name: String, tensor: usize, view: View) -> Self {
        Self { name, tensor, view, steps: Vec::new() }
    }

    /// The output's values in row-major order, from the flat decrypted tensor.
    /// The output must have passed [`validate`](Self::validate) for the tensor's length.
    pub fn finish(&self, tensor: &[f32]) -> Vec<f32> {
        let values = self.view.indices().map(|index| tensor[index]).collect();
        self.steps.iter().fold(values, |values, step| step.apply(values))
    }

    /// Whether it holds scores, and not the classes that an ArgMax chose.
    pub fn is_scores(&self) -> bool {
        !self.steps.iter().any(|step| matches!(step, Step::ArgMax { .. }))
    }

    /// The output that ranks the classes. It is the first, unless that is a chosen class and the
    /// model also gives the scores behind it.
    pub fn main(outputs: &[Self]) -> usize {
        let is_main = |output: &Self| output.is_scores() && output.tensor == outputs[0].tensor;
        outputs.iter().position(is_main).unwrap_or(0)
    }

    /// The number of its values.
    pub fn count(&self) -> usize {
        self.steps.iter().fold(self.view.volume(), |count, step| step.count(count).unwrap_or(0))
    }

    /// If it is one score that decides between two classes, the value above which the second wins.
    /// A sigmoid shows that it is; so do two labels.
    pub fn threshold(&self, labels: usize) -> Option<f32> {
        match self.steps.last() {
            _ if self.count() != 1 => None,
            Some(Step::Sigmoid) => Some(0.5),
            None if labels == 2 => Some(0.0),
            _ => None,
        }
    }

    /// Whether it holds classes from the model's own table, which no longer go by position.
    pub fn looks_up_classes(&self) -> bool {
        self.steps.iter().any(|step| matches!(step, Step::Lookup(_)))
    }

    /// Whether this many labels name its classes.
    pub fn takes_labels(&self, labels: usize) -> bool {
        match self.threshold(labels) {
            Some(_) => labels == 2,
            None if self.is_scores() => self.count() == labels,
            None => self.count() == 1 && !self.looks_up_classes(),
        }
    }

    /// The client's steps, such as `Softmax, ArgMax`, or `None` if it has none.
    pub fn describe(&self) -> Option<String> {
        let names: Vec<_> = self.steps.iter().map(Step::name).collect();
        (!names.is_empty()).then(|| names.join(", "))
    }

    /// Checks that [`finish`](Self::finish) stays inside a tensor of this many elements, and
    /// never holds more values than that tensor or the output's own terms.
    pub fn validate(&self, tensor_volume: usize) -> Result<(), String> {
        let fault = |what: &str| format!("output {:?} {what}", self.name);
        let mut count =
            viewed(&self.view, tensor_volume).ok_or_else(|| fault("reads outside its tensor"))?;
        if self.steps.len() > MAX_STEPS {
            return Err(fault("has too many steps"));
        }
        for step in &self.steps {
            count = step.count(count).ok_or_else(|| {
                fault(&format!("has a step, {}, that does not fit its values", step.name()))
            })?;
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

impl Step {
    fn name(&self) -> &'static str {
        match self {
            Self::Softmax(_) => "Softmax",
            Self::LogSoftmax(_) => "LogSoftmax",
            Self::Sigmoid => "Sigmoid",
            Self::ArgMax { .. } => "ArgMax",
            Self::Pick(_) => "selection",
            Self::Lookup(_) => "class lookup",
            Self::ZipMap => "ZipMap",
        }
    }

    /// How many values it makes from this many, if it can take them.
    fn count(&self, inputs: usize) -> Option<usize> {
        let fits = |axis: &Axis| {
            axis.length.checked_mul(axis.stride).is_some_and(|block| inputs.is_multiple_of(block))
        };
        match self {
            Self::Softmax(axis) | Self::LogSoftmax(axis) => fits(axis).then_some(inputs),
            Self::ArgMax { axis, .. } => fits(axis).then(|| inputs / axis.length),
            Self::Pick(terms) => {
                let inside = terms.iter().all(|term| (term.index as usize) < inputs);
                (inside && !terms.is_empty()).then_some(terms.len())
            }
            Self::Lookup(table) => (!table.is_empty()).then_some(inputs),
            Self::Sigmoid | Self::ZipMap => Some(inputs),
        }
    }

    fn apply(&self, mut values: Vec<f32>) -> Vec<f32> {
        match self {
            Self::Softmax(axis) | Self::LogSoftmax(axis) => {
                for lane in axis.lanes(values.len()) {
                    let top = lane.clone().map(|at| values[at]).fold(f32::MIN, f32::max);
                    let shifted = |value: f32| f64::from(value) - f64::from(top);
                    let total: f64 = lane.clone().map(|at| shifted(values[at]).exp()).sum();
                    for at in lane {
                        let log = shifted(values[at]) - total.ln();
                        values[at] =
                            if matches!(self, Self::Softmax(_)) { log.exp() } else { log } as f32;
                    }
                }
                values
            }
            Self::Sigmoid => values.iter().map(|value| 1.0 / (1.0 + (-value).exp())).collect(),
            Self::ArgMax { axis, last } => {
                let wins = |new: f32, old: f32| new > old || (*last && new == old);
                let best = axis.lanes(values.len()).filter_map(|lane| {
                    let lane = lane.map(|at| values[at]).enumerate();
                    lane.reduce(|old, new| if wins(new.1, old.1) { new } else { old })
                });
                best.map(|(position, _)| position as f32).collect()
            }
            Self::Pick(terms) => {
                terms.iter().map(|t| t.scale * values[t.index as usize] + t.offset).collect()
            }
            Self::Lookup(table) => {
                let entry = |&at: &f32| table.get(at as usize).copied().unwrap_or(f32::NAN);
                values.iter().map(entry).collect()
            }
            Self::ZipMap => values,
        }
    }
}

impl Axis {
    /// The positions of each run of values along this axis.
    fn lanes(self, count: usize) -> impl Iterator<Item = impl Iterator<Item = usize> + Clone> {
        let Self { length, stride } = self;
        (0..count / length).map(move |lane| {
            let start = lane / stride * stride * length + lane % stride;
            (0..length).map(move |step| start + step * stride)
        })
    }
}
