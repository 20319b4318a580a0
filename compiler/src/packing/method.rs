//! A whole linear layer: weights, folds, a mask if the folds left leftovers, and copies.

use hyphen_plans::program::RotationKind;
use hyphen_plans::tensor::{Axis, Bit, Layout, Segments};
use hyphen_plans::weights::LinearMap;

use super::bsgs::{Bsgs, Order};
use super::format::{is_channel, is_spatial, outer_start};
use super::pattern::Pattern;
use super::segments::Wrapping;
use super::spatial::bits_for;

/// A rotation costs about as much as this many products.
const PRODUCTS_PER_ROTATION: usize = 12;

/// The family that a method belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Algorithm {
    /// Multiplies each slot where it lies.
    Scale,
    /// The paper's convolution from CA to RA.
    CaConv,
    /// The paper's convolution from RA to CA.
    RaConv,
    /// The paper's baseline, multiplexed parallel convolution.
    MpConv,
    /// Any other product by diagonals.
    Diagonal,
}

impl Algorithm {
    /// As reports print it.
    pub fn label(self) -> &'static str {
        match self {
            Self::Scale => "scale",
            Self::CaConv => "CAConv",
            Self::RaConv => "RAConv",
            Self::MpConv => "MP-Conv",
            Self::Diagonal => "diagonal",
        }
    }
}

/// One way to run a linear map between two layouts.
#[derive(Clone, Debug)]
pub struct Method {
    pub algorithm: Algorithm,
    /// The products with the weights.
    pub weights: Bsgs,
    /// The products that clear leftovers and move sums into place.
    pub mask: Option<Bsgs>,
    pub output: Layout,
}

/// `x += rotate(x, step)` on each ciphertext. It folds one bit of the slot index.
#[derive(Clone, Copy, Debug)]
pub struct RotateAndSum {
    pub step: u32,
    pub kind: RotationKind,
}

/// The layout of the products for `output`, with every element already in its place.
/// Where `output` has copies and `input` has data, `spare` says what to do with the bit.
pub fn in_place(input: &Layout, output: &Layout, spare: impl Fn(Bit) -> Bit) -> Layout {
    let mut layout = output.clone();
    let period = usize::from(output.log_period());
    for (bit, &source) in layout.slot_bits[..period].iter_mut().zip(&input.slot_bits) {
        match (*bit, source) {
            (Bit::Copy, Bit::Index(..)) => *bit = spare(source),
            (Bit::Copy, Bit::Empty) => *bit = Bit::Empty,
            _ => {}
        }
    }
    layout
}

/// The layout of the products when each copy of the input works on another output channel,
/// and the input's channels are summed where they lie.
pub fn on_copies(input: &Layout, output: &Layout) -> Layout {
    let mut channels = (0..bits_for(output.shape.channels)).map(|k| Bit::Index(Axis::Channel, k));
    let slot_bits = input.slot_bits.iter().zip(&output.slot_bits).map(|pair| match pair {
        (_, &bit) if is_spatial(bit) || bit == Bit::Sample => bit,
        (Bit::Copy, _) => channels.next().unwrap_or(Bit::Copy),
        (&bit, _) if is_channel(bit) || output.shape.plane() == 1 => Bit::Partial,
        _ => Bit::Empty,
    });
    let slot_bits = slot_bits.collect();
    let spatial = output.ciphertext_bits.iter().copied().filter(|&bit| is_spatial(bit));
    let ciphertext_bits = spatial.chain(channels).collect();
    Layout { shape: output.shape, slot_bits, ciphertext_bits, segments: Segments::default() }
}

impl Method {
    /// Completes a transform so that it ends in `output`; `None` if the mask passes `limit` products.
    pub fn new(
        algorithm: Algorithm,
        weights: Bsgs,
        output: &Layout,
        mask_order: Order,
        limit: usize,
    ) -> Option<Self> {
        let folded = weights.folded();
        let settled = |(&bit, &wanted): (&Bit, &Bit)| {
            bit == wanted || (bit, wanted) == (Bit::Empty, Bit::Copy)
        };
        let placed = folded.ciphertext_bits == output.ciphertext_bits
            && folded.segments == output.segments
            && folded.slot_bits.iter().zip(&output.slot_bits).all(settled);
        let mask = if placed && !weights.leaves_leftovers() {
            None
        } else {
            let pattern = Pattern::of(&LinearMap::Identity, output.shape, output.shape);
            let to = in_place(&folded, output, |_| Bit::Empty);
            Some(Bsgs::new(&pattern, folded, to, mask_order, Wrapping::Wrong, limit)?)
        };
        Some(Self { algorithm, weights, mask, output: output.clone() })
    }

    pub fn transforms(&self) -> impl Iterator<Item = &Bsgs> {
        std::iter::once(&self.weights).chain(&self.mask)
    }

    /// The folds after the weights.
    pub fn sums(&self) -> Vec<RotateAndSum> {
        let to = &self.weights.to;
        let outer = outer_start(&self.weights.from.slot_bits);
        let fold = |position: usize| RotateAndSum {
            step: 1 << position,
            kind: if position < outer { RotationKind::RasGap } else { RotationKind::Ras },
        };
        (0..to.slot_bits.len()).filter(|&at| to.slot_bits[at] == Bit::Partial).map(fold).collect()
    }

    /// The folds that make the output's copies, at the very end.
    pub fn copies(&self) -> Vec<RotateAndSum> {
        let last = &self.mask.as_ref().unwrap_or(&self.weights).to;
        let outer = outer_start(&self.output.slot_bits);
        let fold = |position: usize| {
            let step = match last.slot_bits[position] {
                Bit::Empty => last.slots() as u32 - (1 << position),
                Bit::Partial if self.mask.is_some() => 1 << position,
                _ => return None,
            };
            let kind = if position < outer { RotationKind::IrGap } else { RotationKind::Ir };
            Some(RotateAndSum { step, kind })
        };
        (0..last.slot_bits.len()).filter_map(fold).collect()
    }

    /// A rough cost, in plaintext products. It serves only to drop hopeless methods.
    pub fn effort(&self) -> usize {
        self.products() + PRODUCTS_PER_ROTATION * self.rotations()
    }

    fn products(&self) -> usize {
        self.transforms().map(|each| each.terms.len()).sum()
    }

    pub fn rotations(&self) -> usize {
        self.transforms().map(|each| each.steps().len()).sum::<usize>()
            + self.sums().len() * self.weights.to.ciphertexts().len()
            + self.copies().len() * self.output.ciphertexts().len()
    }
}
