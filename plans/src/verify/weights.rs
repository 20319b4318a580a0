//! The stored weights, and the recipes that index into them.

use hyphen_kernels::Ring;

use super::{At, Problem, VerifyError, tensors};
use crate::tensor::{Layout, Shape};
use crate::weights::{
    AxisTable, Convolution, LinearMap, Plaintext, Recipe, Sparse, Spread, Stencil, Weights,
};

/// The encoder takes coefficients below 2^62, and none exceeds the largest scaled slot.
const COEFFICIENT_BITS: f64 = 62.0;

pub(super) fn check(weights: &Weights, rings: &[Ring]) -> Result<(), VerifyError> {
    let mut largest = Largest { spreads: Vec::new(), constants: Vec::new() };
    for (index, matrix) in weights.spreads.iter().enumerate() {
        largest.spreads.push(spread(matrix, rings).at(format_args!("matrix {index}"))?);
    }
    for (index, (values, layout)) in weights.constants.iter().enumerate() {
        tensors::layout(layout, rings)
            .and_then(|()| tensors::broadcast(values, layout.shape))
            .at(format_args!("constant {index}"))?;
        largest.constants.push(magnitude(values.values.iter().copied()));
    }
    for (index, &described) in weights.plaintexts.iter().enumerate() {
        plaintext(described, index, weights, &largest).at(format_args!("plaintext {index}"))?;
    }
    Ok(())
}

/// A bound on the magnitude of the slots that each source can give.
struct Largest {
    spreads: Vec<f64>,
    constants: Vec<f64>,
}

fn magnitude(values: impl Iterator<Item = f32>) -> f64 {
    values.map(f32::abs).fold(0.0, f32::max).into()
}

fn spread(Spread { map, from, to, pinned, .. }: &Spread, rings: &[Ring]) -> Result<f64, Problem> {
    tensors::layout(from, rings)?;
    tensors::layout(to, rings)?;
    ensure!(from.log_n() == to.log_n(), "its two layouts are for different rings");
    ensure!(from.sample_bits() == to.sample_bits(), "its two layouts place samples differently");
    ensure!((*pinned as usize) < from.slots(), "it pins a bit beyond the slot index");
    match map {
        LinearMap::Convolution(map) => convolution(map, from.shape, to.shape),
        LinearMap::Sparse(map) => sparse(map, from.shape, to.shape),
        LinearMap::Stencil(map) => stencil(map, from.shape, to.shape),
        LinearMap::Identity => Ok(1.0),
    }
}

fn convolution(map: &Convolution, from: Shape, to: Shape) -> Result<f64, Problem> {
    tensors::window(map.rows)?;
    tensors::window(map.columns)?;
    kernels(&map.weights, map.groups, map.kernel_len(), [from, to])?;
    let mut gain = 1.0;
    for (gains, size) in [(&map.row_gains, to.rows), (&map.column_gains, to.columns)] {
        if !gains.is_empty() {
            tensors::values("gains", gains, size)?;
            gain *= magnitude(gains.iter().copied());
        }
    }
    ensure!((gain as f32).is_finite(), "the product of its gains is not finite");
    Ok(gain * magnitude(map.weights.iter().copied()))
}

fn kernels(
    weights: &[f32],
    groups: usize,
    length: usize,
    shapes: [Shape; 2],
) -> Result<(), Problem> {
    let [inputs, outputs] = shapes.map(|shape| shape.channels);
    ensure!(
        inputs.is_multiple_of(groups) && outputs.is_multiple_of(groups),
        "{groups} groups do not divide {inputs} and {outputs} channels"
    );
    let expected = length.saturating_mul(inputs / groups).saturating_mul(outputs);
    tensors::values("weights", weights, expected)
}

fn stencil(map: &Stencil, from: Shape, to: Shape) -> Result<f64, Problem> {
    let gain = axis_table(&map.rows, from.rows, to.rows)?
        * axis_table(&map.columns, from.columns, to.columns)?;
    kernels(&map.weights, map.groups, map.kernel_len(), [from, to])?;
    Ok(gain * magnitude(map.weights.iter().copied()))
}

/// Gives the largest sum of gains between one input and one output.
fn axis_table(table: &AxisTable, inputs: usize, outputs: usize) -> Result<f64, Problem> {
    let taps = table.taps;
    ensure!((1..=tensors::MAX_VOLUME).contains(&taps), "its kernel has {taps} taps along an axis");
    ensure!(table.links.len() == outputs, "it lacks the links of each of {outputs} outputs");
    for links in &table.links {
        let inside = links.iter().all(|x| (x.input as usize) < inputs && (x.tap as usize) < taps);
        ensure!(
            inside && links.is_sorted_by_key(|link| link.input),
            "its links do not rise, or pass the end of the input or of the kernel"
        );
        ensure!(links.iter().all(|link| link.gain.is_finite()), "one of its gains is not finite");
    }
    Ok(table.largest_gain())
}

fn sparse(map: &Sparse, from: Shape, to: Shape) -> Result<f64, Problem> {
    ensure!(
        map.starts.len() == to.volume() + 1
            && map.starts.is_sorted()
            && map.starts[to.volume()] as usize == map.entries.len(),
        "its rows do not divide its entries among {} outputs",
        to.volume()
    );
    for output in 0..to.volume() {
        let row = map.row(output);
        ensure!(
            row.is_sorted_by(|a, b| a.0 < b.0)
                && row.last().is_none_or(|last| (last.0 as usize) < from.volume()),
            "the indices in row {output} do not rise, or pass the end of the input"
        );
    }
    let values = map.entries.iter().map(|entry| entry.1);
    ensure!(values.clone().all(f32::is_finite), "one of its weights is not finite");
    Ok(magnitude(values))
}

fn plaintext(
    plaintext: Plaintext,
    index: usize,
    weights: &Weights,
    largest: &Largest,
) -> Result<(), Problem> {
    let largest = match plaintext.recipe {
        Recipe::Diagonal { spread, source, target, baby, giant }
        | Recipe::DiagonalPair { spread, source, target, baby, giant, .. } => {
            let matrix = weights.spreads.get(spread as usize).ok_or("its matrix does not exist")?;
            ciphertext_index(source, &matrix.from)?;
            ciphertext_index(target, &matrix.to)?;
            let twin =
                if let Recipe::DiagonalPair { twin, .. } = plaintext.recipe { twin } else { 0 };
            let (step, slots) = (baby.max(giant).max(twin), matrix.from.slots());
            ensure!((step as usize) < slots, "a step of {step} passes the {slots} slots");
            largest.spreads[spread as usize]
        }
        Recipe::Constant { constant, ciphertext } => {
            let found = weights.constants.get(constant as usize);
            ciphertext_index(ciphertext, &found.ok_or("its constant does not exist")?.1)?;
            largest.constants[constant as usize]
        }
        Recipe::Rotated { original, step } => {
            let found = weights.plaintexts[..index].get(original.0 as usize);
            let found = found.ok_or("it rotates a plaintext that does not come before it")?;
            ensure!(weights.original(original).1 == 0, "it rotates a rotated plaintext");
            ensure!(found.scale == plaintext.scale, "it rotates a plaintext of another scale");
            ensure!(!weights.is_complex(original), "it rotates a pair of diagonals");
            let slots = 1 << (weights.log_n(original) - 1);
            ensure!((1..slots).contains(&step), "it rotates by {step} slots");
            return Ok(());
        }
    };
    let scale = plaintext.scale;
    ensure!(
        largest.log2() + f64::from(scale) < COEFFICIENT_BITS,
        "weights of up to {largest:e} at a scale of 2^{scale} pass 2^{COEFFICIENT_BITS}"
    );
    Ok(())
}

fn ciphertext_index(index: u32, layout: &Layout) -> Result<(), Problem> {
    ensure!(index >> layout.ciphertext_bits.len() == 0, "its layout has no ciphertext {index}");
    Ok(())
}
