//! From decrypted slots to the model's outputs, or to a report that they cannot be trusted.

pub(crate) mod number;
mod range;

use hyphen_plans::interface::{Feature, Interface, Packed};
use hyphen_plans::tail::Output;
pub use range::check_input;
use zeroize::Zeroizing;

use crate::Rejection;

/// Decrypted values are rounded to about this many bits below their tensor's unit.
const KEPT_BITS: i32 = 20;

/// The model's answer for one input.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Prediction {
    /// The decrypted tensors, flat and in the model's units.
    pub tensors: Vec<Vec<f32>>,
    /// The model's outputs in row-major order, after any last steps that run in the clear.
    pub outputs: Vec<Vec<f32>>,
    /// The class that the main output picks: the index of its largest score,
    /// or its own value if it has no scores. A lone probability picks class 1 above one half.
    pub top: usize,
}

impl Prediction {
    /// The name of the top class, if the main output chooses among the labelled classes.
    pub fn label<'a>(&self, interface: &'a Interface) -> Option<&'a str> {
        let (labels, main) = (&interface.labels, Output::main(&interface.outputs));
        let is_labelled = interface.outputs[main].takes_labels(labels.len());
        labels.get(self.top).filter(|_| is_labelled).map(String::as_str)
    }

    /// The power of two that each decrypted value of `tensor` is a multiple of, in its feature.
    #[doc(hidden)]
    pub fn step(tensor: &Packed) -> f64 {
        2f64.powi(f64::from(tensor.unit).log2().floor() as i32 - KEPT_BITS)
    }

    /// Reads a group's first `count` places from the slots of a decryption or a simulation.
    /// An input that is out of range may have spilt into the others, so then none has a result.
    pub(crate) fn of_group(
        interface: &Interface,
        slots: &[Vec<f64>],
        count: usize,
    ) -> Result<Vec<Self>, Rejection> {
        let slots = match (interface.guard, slots.split_last()) {
            (Some(guard), Some((last, rest))) => range::check_guard(guard, last).map(|()| rest)?,
            _ => slots,
        };
        let samples = interface.input.packed.layout.sample_bits();
        let tensors: Vec<_> = interface.tensors.iter().map(Packed::of_one_sample).collect();
        let of_sample = |sample: usize| {
            let own: Vec<_> = slots.iter().map(|slots| samples.select(sample, slots)).collect();
            Ok(Self::finish(interface, rounded(&tensors, &Zeroizing::new(own))?))
        };
        (0..count).map(of_sample).collect()
    }

    fn finish(interface: &Interface, tensors: Vec<Vec<f32>>) -> Self {
        let outputs = interface.outputs.iter().map(|output| output.finish(&tensors));
        let outputs: Vec<Vec<f32>> = outputs.collect();
        let main = Output::main(&interface.outputs);
        let top = if let Some(threshold) = interface.outputs[main].threshold(interface.labels.len())
        {
            Some(usize::from(outputs[main][0] > threshold))
        } else if interface.outputs[main].is_scores() {
            // Reversed, so that the first of equal scores wins.
            let scores = outputs[main].iter().enumerate().rev();
            scores.max_by(|a, b| a.1.total_cmp(b.1)).map(|(index, _)| index)
        } else {
            let classes = outputs[main].first().filter(|_| interface.outputs[main].is_classes());
            classes.map(|&class| class as usize)
        };
        Self { tensors, outputs, top: top.unwrap_or(0) }
    }
}

/// The tensors in one sample's slots, in the model's units.
fn rounded(tensors: &[Packed], mut slots: &[Vec<f64>]) -> Result<Vec<Vec<f32>>, Rejection> {
    let tensor = |packed: &Packed| {
        let (own, rest) = slots.split_at(packed.layout.ciphertexts().len());
        slots = rest;
        let (mut tensor, step) = (packed.unpack(own), Prediction::step(packed));
        range::check_tensor(packed, own, &tensor)?;
        tensor.iter_mut().for_each(|x| *x = ((f64::from(*x) / step).round() * step) as f32);
        Feature::restore(&packed.features, &mut tensor);
        Ok(tensor)
    };
    tensors.iter().map(tensor).collect()
}

/// The memory that packing one group and unpacking its answer take, beside the slots.
pub(crate) fn bytes(interface: &Interface) -> u64 {
    let tensors = interface.tensors.iter().map(|tensor| 20 * tensor.layout.shape.volume() as u64);
    let outputs = interface.outputs.iter().map(|output| 8 * output.working_values() as u64);
    let each = 8 * interface.input.shape.volume() as u64 + tensors.chain(outputs).sum::<u64>();
    each * interface.batch() as u64
}
