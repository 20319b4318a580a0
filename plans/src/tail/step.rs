//! One of the client's steps.

use serde::{Deserialize, Serialize};

use super::arithmetic::{Axis, Binary, Rounding};
use crate::function::Function;
use crate::tensor::View;

/// One operation on the values so far, in row-major order.
///
/// Some also read a *stage*: stage 0 is what the output starts from, and stage `i + 1` is what
/// step `i` made.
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
    /// Starts again from a decrypted tensor.
    Read {
        /// Its index.
        tensor: usize,
        /// How it is read.
        view: View,
    },
    /// Starts again from these values.
    Constant(Vec<f32>),
    /// Starts again from a stage.
    Recall(usize),
    /// Adds a stage's values at the end.
    Append(usize),
    /// Replaces each position with that value of a stage.
    Take(usize),
    /// Combines each value with the one at its position in a stage.
    Zip(Binary, usize),
    /// Combines all the values along an axis, which disappears.
    Reduce(Binary, Axis),
    /// A function of each value.
    Map(Function),
    /// Makes each value a whole number.
    Round(Rounding),
    /// The positions of the largest values along an axis, from the largest down.
    Rank {
        /// The axis.
        axis: Axis,
        /// How many positions are kept.
        count: usize,
    },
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

impl Step {
    /// What notes call it, unless it only fetches values.
    pub(super) fn name(&self) -> Option<&'static str> {
        Some(match self {
            Self::Softmax(_) => "Softmax",
            Self::LogSoftmax(_) => "LogSoftmax",
            Self::Sigmoid => "Sigmoid",
            Self::ArgMax { .. } => "ArgMax",
            Self::Pick(_) => "selection",
            Self::Lookup(_) => "class lookup",
            Self::ZipMap => "ZipMap",
            Self::Read { .. } | Self::Constant(_) | Self::Recall(_) | Self::Append(_) => {
                return None;
            }
            Self::Take(_) => "selection",
            Self::Zip(operation, _) if operation.compares() => "comparison",
            Self::Zip(..) => "arithmetic",
            Self::Reduce(..) => "reduction",
            Self::Map(function) if *function == Function::abs() => "Abs",
            Self::Map(function) => function.label(),
            Self::Round(_) => "rounding",
            Self::Rank { .. } => "TopK",
        })
    }

    /// The stage that it reads, if any.
    pub fn stage(&self) -> Option<usize> {
        match *self {
            Self::Recall(at) | Self::Append(at) | Self::Take(at) | Self::Zip(_, at) => Some(at),
            _ => None,
        }
    }

    /// How many values it makes after stages of these many, if it can take them.
    pub(super) fn count(&self, stages: &[usize]) -> Option<usize> {
        let inputs = *stages.last()?;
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
            Self::Map(Function::Leaky(slopes)) => (slopes.len() == 1).then_some(inputs),
            Self::Sigmoid | Self::ZipMap | Self::Map(_) | Self::Round(_) => Some(inputs),
            Self::Read { view, .. } => {
                view.dims.iter().try_fold(1, |n: usize, &x| n.checked_mul(x))
            }
            Self::Constant(values) => (!values.is_empty()).then_some(values.len()),
            Self::Recall(at) => stages.get(*at).copied(),
            Self::Append(at) => inputs.checked_add(*stages.get(*at)?),
            Self::Take(at) => stages.get(*at).map(|_| inputs),
            Self::Zip(_, at) => (*stages.get(*at)? == inputs).then_some(inputs),
            Self::Reduce(_, axis) => fits(axis).then(|| inputs / axis.length),
            Self::Rank { axis, count } => (fits(axis) && (1..=axis.length).contains(count))
                .then(|| inputs / axis.length * count),
        }
    }

    /// `other` is the stage that it reads.
    pub(super) fn apply(
        &self,
        mut values: Vec<f32>,
        other: &[f32],
        tensors: &[Vec<f32>],
    ) -> Vec<f32> {
        let entries = |positions: &[f32], table: &[f32]| {
            let entry = |&at: &f32| table.get(at as usize).copied().filter(|_| at >= 0.0);
            positions.iter().map(|at| entry(at).unwrap_or(f32::NAN)).collect()
        };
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
            Self::Lookup(table) => entries(&values, table),
            Self::ZipMap => values,
            Self::Read { tensor, view } => view.indices().map(|at| tensors[*tensor][at]).collect(),
            Self::Constant(values) => values.clone(),
            Self::Recall(_) => other.to_vec(),
            Self::Append(_) => [&values, other].concat(),
            Self::Take(_) => entries(&values, other),
            Self::Zip(operation, _) => {
                let pairs = values.iter().zip(other);
                pairs.map(|(&a, &b)| operation.apply(a.into(), b.into()) as f32).collect()
            }
            Self::Reduce(operation, axis) => {
                let lanes =
                    axis.lanes(values.len()).map(|lane| lane.map(|at| f64::from(values[at])));
                let totals = lanes.filter_map(|lane| lane.reduce(|a, b| operation.apply(a, b)));
                totals.map(|total| total as f32).collect()
            }
            Self::Map(function) => function.apply(&values, values.len()),
            Self::Round(rounding) => values.iter().map(|&x| rounding.apply(x)).collect(),
            &Self::Rank { axis, count } => ranks(&values, axis, count),
        }
    }
}

/// Of equal values, the first ranks higher.
fn ranks(values: &[f32], axis: Axis, count: usize) -> Vec<f32> {
    let mut ranks = vec![0.0; values.len() / axis.length * count];
    let places = Axis { length: count, ..axis }.lanes(ranks.len());
    for (lane, places) in axis.lanes(values.len()).zip(places) {
        // Adding zero makes -0 equal to 0.
        let mut lane: Vec<_> = lane.map(|at| values[at] + 0.0).enumerate().collect();
        lane.sort_by(|a, b| b.1.total_cmp(&a.1));
        places.zip(lane).for_each(|(place, (position, _))| ranks[place] = position as f32);
    }
    ranks
}
