//! The public half of a plan. A client checks this for itself, since it comes from the server.

use hyphen_kernels::PRIME_BITS;

use super::{At, Problem, VerifyError, tensors};
use crate::interface::{Feature, Guard, Input, Interface, Packed};
use crate::tail::Output;
use crate::tensor::Bit;
use crate::weights::Window;

/// The most slots in a query or an answer.
const MAX_SLOTS: usize = 1 << 27;
const MAX_TENSORS: usize = 256;
const MAX_KEY_BYTES: u64 = 1 << 40;

pub(super) fn check(interface: &Interface) -> Result<(), VerifyError> {
    interface.params().map_err(|error| error.to_string()).at("the parameters")?;
    keys(interface).at("the keys")?;
    input(&interface.input, interface).at("the input")?;
    counts(interface).at("the answer")?;
    for (index, tensor) in interface.tensors.iter().enumerate() {
        packed(tensor, 0, interface)
            .and_then(|()| features(tensor, tensor.layout.shape.channels))
            .at(format_args!("tensor {index} of the answer"))?;
    }
    for (index, described) in interface.outputs.iter().enumerate() {
        output(described, &interface.tensors).at(format_args!("output {index}"))?;
    }
    sizes(interface).at("the answer")?;
    interface.guard.map_or(Ok(()), |described| guard(described, interface)).at("the guard")
}

fn keys(interface: &Interface) -> Result<(), Problem> {
    let bytes = interface.key_bytes().map_err(|error| error.to_string())?.stored;
    ensure!(bytes <= MAX_KEY_BYTES, "they would take {} GiB", bytes >> 30);
    Ok(())
}

fn input(input: &Input, interface: &Interface) -> Result<(), Problem> {
    tensors::shape(input.shape)?;
    tensors::view(&input.view, input.shape.volume())?;
    for part in &input.parts {
        tensors::view(&part.view, input.shape.volume().saturating_sub(part.offset))?;
    }
    let values: usize = input.parts.iter().map(|part| part.view.volume()).sum();
    ensure!(input.parts.is_empty() || values == input.view.volume(), "its parts do not fill it");
    packed(&input.packed, input.level, interface)?;
    let top = interface.rings[interface.query_ring()].params.top_level;
    ensure!(input.level <= top, "its level, {}, is above the top level, {top}", input.level);
    ensure!(slots(&input.packed) <= MAX_SLOTS, "it fills more than {MAX_SLOTS} slots");

    features(&input.packed, input.shape.channels)?;

    let [rows, columns] = input.patches.unwrap_or([Window::POINT; 2]);
    tensors::window(rows)?;
    tensors::window(columns)?;
    let encrypted = input.packed.layout.shape;
    let channels = input.shape.channels.checked_mul(rows.size * columns.size);
    ensure!(
        channels == Some(encrypted.channels)
            && (input.patches.is_some() || encrypted == input.shape),
        "a tensor of shape {} cannot be packed as {encrypted}",
        input.shape
    );
    for values in input.mean.iter().chain(&input.std) {
        ensure!(!values.is_empty(), "its mean or std is empty");
        tensors::values("means and deviations", values, values.len())?;
    }
    ensure!(input.std.iter().flatten().all(|&std| std != 0.0), "its std is zero");
    Ok(())
}

fn packed(packed: &Packed, level: u8, interface: &Interface) -> Result<(), Problem> {
    tensors::layout(&packed.layout, &interface.rings)?;
    ensure!(!packed.layout.slot_bits.contains(&Bit::Partial), "it holds partial sums");
    ensure!(
        packed.layout.sample_bits() == interface.input.packed.layout.sample_bits(),
        "its samples do not lie where the input's do"
    );
    let unit = packed.unit;
    ensure!(unit.is_normal() && unit > 0.0, "its unit, {unit}, is not a positive number");
    tensors::room(packed.scale, level)
}

fn features(packed: &Packed, channels: usize) -> Result<(), Problem> {
    let count = packed.features.len();
    ensure!(count == 0 || count == channels, "it has {count} features for {channels} channels");
    let is_sound = |x: &Feature| x.scale.is_normal() && x.scale > 0.0 && x.offset.is_finite();
    ensure!(packed.features.iter().all(is_sound), "a feature's scale or offset is unusable");
    Ok(())
}

fn slots(packed: &Packed) -> usize {
    packed.layout.ciphertexts().len().saturating_mul(packed.layout.slots())
}

fn counts(interface: &Interface) -> Result<(), Problem> {
    for (what, count) in
        [("tensors", interface.tensors.len()), ("outputs", interface.outputs.len())]
    {
        ensure!((1..=MAX_TENSORS).contains(&count), "it has {count} {what}, of 1 to {MAX_TENSORS}");
    }
    Ok(())
}

fn output(output: &Output, tensors: &[Packed]) -> Result<(), Problem> {
    let tensor = tensors.get(output.tensor).ok_or("it reads a tensor that does not exist")?;
    let volume = tensor.layout.shape.volume();
    tensors::view(&output.view, volume)?;
    output.validate(&tensors.iter().map(|tensor| tensor.layout.shape.volume()).collect::<Vec<_>>())
}

fn sizes(interface: &Interface) -> Result<(), Problem> {
    let total = interface.tensors.iter().map(slots).fold(0, usize::saturating_add);
    ensure!(total <= MAX_SLOTS, "it fills more than {MAX_SLOTS} slots");
    let volumes = interface.outputs.iter().map(|output| output.view.volume().max(output.count()));
    let total = volumes.fold(0, usize::saturating_add);
    ensure!(total <= tensors::MAX_VOLUME, "its outputs hold {total} values, which is too many");
    Ok(())
}

/// A guard that wraps round before it reaches its limit could never report anything.
fn guard(Guard { log_n, scale, limit }: Guard, interface: &Interface) -> Result<(), Problem> {
    ensure!(interface.ring(log_n).is_some(), "there is no ring with N = 2^{log_n}");
    ensure!(limit > 0.0, "its limit, {limit}, is not a positive number");
    ensure!(
        limit.log2() + f64::from(scale) < f64::from(PRIME_BITS - 1),
        "a limit of {limit} at a scale of 2^{scale} does not fit in the modulus of level 0"
    );
    Ok(())
}
