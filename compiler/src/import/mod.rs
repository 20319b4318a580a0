//! The ONNX front end.
//!
//! - `file` decodes the model and its weights, and puts the nodes that matter in order.
//! - `input` finds the inputs' types and dimensions.
//! - `walk` visits the nodes, each as a `call`, and `operators` gives each its meaning.
//! - `ending` finds the part of the model that the client may run.
//! - `values` are what flows between them: constants, views of encrypted tensors, client steps.
//! - `builder` emits the network, only when an operator needs a view made real.
//! - `limits` caps every size, `outcome` refuses one node, and `error` the whole model.

mod builder;
mod call;
mod ending;
mod error;
mod file;
mod input;
mod limits;
mod operators;
mod outcome;
mod values;
mod walk;

use std::path::Path;

pub use error::{Cause, ImportError, RefusedNode};
pub use input::InputType;
pub use operators::supported_operators;

use crate::ir::Network;
use file::Source;
use values::Placement;
use walk::{Imported, Stop};

/// An input of more elements than this is no list of features.
const MAX_FEATURES: usize = 1 << 12;

/// A model, as a network and what its metadata says.
#[derive(Clone, Debug)]
pub struct Model {
    /// What it computes for one sample. Nothing is fused or approximated yet.
    pub network: Network,
    /// The type of its first input.
    pub input_type: InputType,
    /// The mean of each colour, from `hyphen.mean`.
    pub mean: Option<Vec<f32>>,
    /// The standard deviation of each colour, from `hyphen.std`.
    pub std: Option<Vec<f32>>,
    /// The class names, from `hyphen.labels` or else from the model's own table of classes.
    pub labels: Vec<String>,
}

/// Reads an ONNX file. `shape` fixes the input's dynamic dimensions.
pub fn onnx(path: &Path, shape: Option<&[usize]>) -> Result<Model, ImportError> {
    read(path, shape).map_err(|cause| ImportError { path: path.to_owned(), cause })
}

fn read(path: &Path, shape: Option<&[usize]>) -> Result<Model, Cause> {
    let source = Source::open(path)?;
    let dims = input::all_dims(&source, shape)?;
    let (mean, std) = (source.numbers("hyphen.mean")?, source.numbers("hyphen.std")?);
    if std.iter().flatten().any(|&value| value <= 0.0) {
        return Err(Cause::Metadata { key: "hyphen.std" });
    }

    let first = |dims: &Vec<usize>| dims.first().copied().filter(|_| dims.len() > 1);
    let batch = first(&dims[0]).filter(|&batch| dims.iter().all(|x| first(x) == Some(batch)));
    let mut sample = dims.clone();
    sample.iter_mut().filter(|_| batch.is_some()).for_each(|dims| dims[0] = 1);
    let batch = batch.unwrap_or(1);
    let imported = match best_placed(&source, &sample, batch) {
        // The first axis is no batch after all, so the whole tensor is one input.
        Err(Stop::MixesBatch) => best_placed(&source, &dims, 1),
        other => other,
    };
    let Imported { mut network, classes, .. } = imported.map_err(Stop::into_cause)?;
    let input_type = input::input_type(&source.inputs[0]);
    network.takes_integers = input_type.is_integer();
    for (part, input) in network.input_parts.iter_mut().zip(&source.inputs) {
        part.integers = input::input_type(input).is_integer();
    }
    let lines = source.metadata("hyphen.labels").unwrap_or_default().lines().map(str::trim);
    let labels: Vec<_> = lines.filter(|line| !line.is_empty()).map(String::from).collect();
    Ok(Model {
        network,
        input_type,
        mean,
        std,
        labels: if labels.is_empty() { classes } else { labels },
    })
}

/// Imports with the input's channels first. If data then has to be rearranged, tries the
/// placement that the first window asked for, channels last, and a channel for each element.
fn best_placed(source: &Source, dims: &[Vec<usize>], batch: usize) -> Result<Imported, Stop> {
    let volumes = dims.iter().map(|dims| limits::encrypted_volume(dims)).sum::<Result<usize, _>>();
    let volume = volumes.and_then(|total| limits::encrypted_volume(&[total]));
    let volume = volume.map_err(|reason| Stop::Failed(Cause::Input(reason)))?;
    let each = |place: fn(&[usize]) -> Placement| dims.iter().map(|dims| place(dims)).collect();
    let first: Vec<_> = each(Placement::channels_first);
    let mut best = walk::run(source, &first, batch)?;
    let is_list = volume <= MAX_FEATURES && best.wanted_input.is_none();
    let others = [
        best.wanted_input.take().map(|wanted| vec![wanted]),
        Some(each(Placement::channels_last)),
        is_list.then(|| each(Placement::all_channels)),
    ];
    for placement in others.into_iter().flatten().filter(|other| *other != first) {
        if best.rearranged > 0
            && let Ok(other) = walk::run(source, &placement, batch)
            && other.rearranged < best.rearranged
        {
            best = other;
        }
    }
    Ok(best)
}
