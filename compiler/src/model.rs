//! What the user says of a model beside its graph: its samples, pixels and labels.

use hyphen_plans::interface::Part;
use hyphen_plans::tail::Output;

use crate::approximate::Signs;
use crate::assemble::Metadata;
use crate::balance::changed;
use crate::calibrate::{Samples, is_picture};
use crate::error::CompileError;
use crate::import::{InputType, Model};
use crate::ir::Network;
use crate::options::Options;

/// The deviation that turns pixels of 0..1 back into bytes.
const BYTE_STD: f32 = 1.0 / 255.0;
/// A model that takes bytes cannot mean to get pixels in this few steps from black to white.
const FEWEST_LEVELS: f32 = 16.0;

/// The options first, then the model's own metadata.
pub fn metadata(model: &Model, options: &Options) -> Metadata {
    Metadata {
        mean: options.mean.clone().or(model.mean.clone()),
        std: options.std.clone().or(model.std.clone()),
        labels: options.labels.clone().unwrap_or(model.labels.clone()),
    }
}

/// The user's samples, or else synthetic ones.
pub fn samples(
    model: &Model,
    metadata: &Metadata,
    options: &Options,
) -> Result<Samples, CompileError> {
    let (network, view) = (&model.network, &model.network.input_view);
    let fits =
        |sample: &Vec<f32>| sample.len() == view.volume() && sample.iter().all(|x| x.is_finite());
    if let Some(index) = options.samples.iter().position(|sample| !fits(sample)) {
        return Err(CompileError::Sample { index, expected: view.volume() });
    }
    let (mean, mut std) = (metadata.mean.as_deref(), metadata.std.as_deref());
    let reader = Part::reader(&network.input_parts, view, network.takes_integers);
    let reader = reader.normalize(mean, std)?;
    let mut given = options.samples.clone();
    for sample in reader.read(&options.calibrate) {
        given.push(sample?.values);
    }
    if model.input_type == InputType::Byte && mean.or(std).is_none() {
        std = Some(&[BYTE_STD]);
    }
    let samples = Samples::new(network, given, mean, std).widened(options.margin.unwrap_or(1.0));
    Ok(if model.input_type == InputType::Double { samples.rounded() } else { samples })
}

/// What hints at the kind of model.
pub fn signs(network: &Network, metadata: &Metadata) -> Signs {
    let shape = network[network.input()].shape;
    let has_colours = shape.channels == 3 && is_picture(shape);
    Signs {
        has_labels: metadata.labels.len() > 1,
        takes_photographs: has_colours || metadata.mean.is_some() || metadata.std.is_some(),
    }
}

/// Sentences on what the client is told, and on statements that do not fit the model.
pub fn notes(network: &Network, input_type: InputType, metadata: &Metadata) -> Vec<String> {
    let mut notes = Vec::new();
    let counts = (changed(&network.input_features), changed(&network.result_features.concat()));
    if counts != (0, 0) {
        notes.push(format!(
            "The client scales or centres {} of the input's channels and {} of the outputs'. So the \
             client file shows roughly how large each is on your samples.",
            counts.0, counts.1
        ));
    }
    let is_stated = metadata.mean.is_some() || metadata.std.is_some();
    let stds = metadata.std.as_deref().unwrap_or(&[1.0]);
    if input_type == InputType::Byte
        && is_stated
        && stds.iter().any(|std| std * FEWEST_LEVELS > 1.0)
    {
        notes.push(
            "warning: the model takes bytes and scales them itself, but the stated mean and \
             deviation scale pixels once more. Leave out --mean and --std."
                .to_owned(),
        );
    }
    let (main, labels) = (&network.outputs[Output::main(&network.outputs)], metadata.labels.len());
    if labels > 0 && !main.looks_up_classes() && !main.takes_labels(labels) {
        notes.push(format!(
            "warning: the {labels} labels are not used, since output {} does not choose among that \
             many classes. Pass --labels with one name for each class.",
            main.name
        ));
    }
    notes
}
