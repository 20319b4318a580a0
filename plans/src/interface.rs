//! What a client needs: parameters, key needs, and the packing of inputs and outputs. No weights.

use hyphen_kernels::Ring;
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

pub use crate::feature::Feature;
use crate::file::Version;
pub use crate::part::Part;
use crate::tail::Output;
use crate::tensor::{Layout, Shape, View};
use crate::weights::Window;

/// The public half of a plan.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Interface {
    /// The parameters and evaluation keys of each ring, largest first.
    #[doc(hidden)]
    pub rings: Vec<Ring>,
    /// The query.
    #[doc(hidden)]
    pub input: Input,
    /// The tensors of the answer.
    #[doc(hidden)]
    pub tensors: Vec<Packed>,
    /// The model's outputs, worked out from those tensors.
    #[doc(hidden)]
    pub outputs: Vec<Output>,
    /// Present when the program bootstraps or runs a series: one more ciphertext ends the answer.
    #[doc(hidden)]
    pub guard: Option<Guard>,
    /// The class names, or none.
    pub labels: Vec<String>,
    /// The format of the client file, and of the keys, queries and answers that go with it.
    #[doc(hidden)]
    pub version: Version,
}

/// How the model's input becomes a query.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Input {
    /// The model's input, as a view of a tensor of `shape`. With `parts`, it only counts them.
    pub view: View,
    /// The model's inputs, if it has several.
    pub parts: Vec<Part>,
    /// The input as channels, rows and columns.
    pub shape: Shape,
    /// Whether the model declares integers, so that bytes are its input as they stand.
    pub integers: bool,
    /// The mean of each colour, for pixels scaled to 0..1, if it was stated.
    pub mean: Option<Vec<f32>>,
    /// The standard deviation of each colour, if it was stated.
    pub std: Option<Vec<f32>>,
    /// Row and column windows, when the client lays out the first layer's patches (im2col).
    /// Channel `(c * rows.size + i) * columns.size + j` then holds tap `(i, j)` of channel `c`.
    pub patches: Option<[Window; 2]>,
    /// The tensor that is encrypted.
    pub packed: Packed,
    /// The level of the query's ciphertexts.
    pub level: u8,
}

/// A tensor in slots. A slot holds the model's value, in its channel's feature, divided by `unit`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Packed {
    /// Where the elements sit. The ciphertexts are [`Layout::ciphertexts`], in that order.
    pub layout: Layout,
    /// The calibrated range with its margin, so that slots should lie in -1..1.
    pub unit: f32,
    /// One for each channel of the model's tensor, or none.
    pub features: Vec<Feature>,
    /// log2 of the scale.
    pub scale: u8,
}

/// A ciphertext that holds, for each sample, a weighted sum of fourth powers: of all bootstrapped
/// values, and of a Chebyshev power of each series' operand. Any other slot is zero. A bootstrap
/// and a series both go silently wrong out of range; a sum under the limit shows that nothing was.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Guard {
    /// log2 of the degree of its ring.
    pub log_n: u8,
    /// log2 of the scale.
    pub scale: u8,
    /// The largest sum that counts as in range.
    pub limit: f64,
}

impl Interface {
    /// The dimensions of the model's input, with its batch axis, if any, as 1.
    pub fn input_dims(&self) -> &[usize] {
        &self.input.view.dims
    }

    /// How many inputs share their ciphertexts, as one group. It is 1 without `--batch`.
    pub fn batch(&self) -> usize {
        self.input.packed.layout.sample_bits().batch()
    }

    /// For a model of several inputs, each one's name and dimensions, and otherwise nothing.
    /// A sample holds them end to end, and [`input_dims`](Self::input_dims) counts their values.
    pub fn several_inputs(&self) -> impl Iterator<Item = (&str, &[usize])> {
        self.input.parts.iter().map(|part| (part.name.as_str(), &part.view.dims[..]))
    }

    /// The names of the model's outputs, in order. They are the user's text.
    pub fn output_names(&self) -> impl Iterator<Item = &str> {
        self.outputs.iter().map(|output| output.name.as_str())
    }
}

impl Input {
    /// The flat index in `shape` of each value of a sample.
    pub fn indices(&self) -> impl Iterator<Item = usize> + '_ {
        Part::indices(&self.parts, &self.view)
    }

    /// The feature of the element at this flat index of `shape`.
    pub fn feature(&self, index: usize) -> Feature {
        Feature::of(&self.packed.features, index / self.shape.plane())
    }

    /// The slots of each ciphertext of a group, for the model's inputs in row-major order.
    ///
    /// A group that is not full repeats its inputs, as zeros might be out of the network's range.
    pub fn pack(&self, group: &[impl AsRef<[f32]>]) -> Vec<Vec<f64>> {
        let (layout, samples) = (&self.packed.layout, self.packed.layout.sample_bits());
        let (own, tensors) = (layout.of_one_sample(), group.iter().map(|x| self.flat(x.as_ref())));
        let tensors: Vec<_> = tensors.collect();
        let spread = |ciphertext| {
            let (locator, mut slots) = (own.locator(ciphertext), vec![0.0; layout.slots()]);
            for slot in 0..own.slots() {
                let Some(index) = locator.element(slot).and_then(|at| self.source(at)) else {
                    continue;
                };
                for (sample, tensor) in (0..samples.batch()).zip(tensors.iter().cycle()) {
                    slots[samples.slot(sample, slot)] = tensor[index];
                }
            }
            slots
        };
        layout.ciphertexts().into_iter().map(spread).collect()
    }

    /// One input as a flat tensor of `shape`, in the slots' units.
    fn flat(&self, sample: &[f32]) -> Vec<f64> {
        let mut flat = vec![0.0; self.shape.volume()];
        for (index, &value) in self.indices().zip(sample) {
            flat[index] = self.feature(index).normalised(value) / f64::from(self.packed.unit);
        }
        flat
    }

    /// The flat index that an element of the encrypted tensor holds. A patch's padding has none.
    fn source(&self, [channel, row, column]: [usize; 3]) -> Option<usize> {
        let [rows, columns] = self.patches.unwrap_or([Window::POINT; 2]);
        let row = rows.input(row, channel / columns.size % rows.size, self.shape.rows)?;
        let column = columns.input(column, channel % columns.size, self.shape.columns)?;
        Some(self.shape.flat([channel / columns.size / rows.size, row, column]))
    }
}

impl Packed {
    /// The same tensor in one sample's own slots.
    pub fn of_one_sample(&self) -> Self {
        Self { layout: self.layout.of_one_sample(), ..self.clone() }
    }

    /// The flat tensor, still in its features, from one sample's slots in each ciphertext.
    /// Copies are averaged, which lowers the noise.
    pub fn unpack(&self, ciphertexts: &[Vec<f64>]) -> Vec<f32> {
        let shape = self.layout.shape;
        // With their ciphertext, unrounded slots would reveal the secret.
        let mut sums = Zeroizing::new(vec![(0.0f64, 0.0f64); shape.volume()]);
        for (index, slots) in self.layout.ciphertexts().into_iter().zip(ciphertexts) {
            let locator = self.layout.locator(index);
            for (slot, value) in slots.iter().enumerate() {
                if let Some(element) = locator.element(slot) {
                    let (sum, copies) = &mut sums[shape.flat(element)];
                    *sum += value;
                    *copies += 1.0;
                }
            }
        }
        sums.iter().map(|(sum, copies)| (sum / copies) as f32 * self.unit).collect()
    }
}
