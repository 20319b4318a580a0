//! Shares each prime between a product's operands and the weights that follow it.
//!
//! A bit that a tensor gains costs the next layer's weights two, and gives the last layer's one.
//! Coordinate descent finds the scales at which all their noise together is least.

use hyphen_plans::noise;
use petgraph::unionfind::UnionFind;

use super::noise::Noise;
use crate::ir::{Circuit, NodeId, Op, multiplications};
use crate::packing::bits_for;
use crate::schedule::Scale;

/// Where the descent starts: the balance for a convolution on a full ciphertext.
pub const USUAL_HALF: Scale = Scale(28);
/// A bootstrap returns no lower scale, and a higher one leaves the weights nothing.
const HALF_SCALES: std::ops::RangeInclusive<u8> = hyphen_kernels::LOWEST_BOOTSTRAP_SCALE..=33;
/// The fewest bits that a product must leave for the next layer's weights.
const LEAST_WEIGHT_BITS: i32 = 12;
/// Each diagonal is rounded in every slot, though gaps leave about half of them empty, and
/// complex plaintexts double that.
const ROUNDED_PER_WEIGHT: f64 = 4.0;
/// The rings are not chosen yet. A tensor is taken to be in the least that holds it, within these.
const LOG_SLOTS: [u8; 2] = [12, 15];

/// What a batch's placement settles before any ring is chosen for a layer.
#[derive(Clone, Copy, Debug)]
pub struct KnownSlots {
    /// log2 of those of a ciphertext, and of a plaintext's period.
    pub ciphertext: u8,
    pub plaintext: u8,
}

/// A linear node that makes a tensor at half scale, or reads a product of two.
struct Layer {
    id: NodeId,
    /// What its rescale and its weights' rounding add at the outputs, at a scale of 1.
    rounding: f64,
    encoding: f64,
    /// The product's operands and gain.
    reads: Option<([NodeId; 2], i8)>,
}

/// The scale of an unrescaled product, if it leaves enough bits for weights that end at `output`.
pub fn product_scale(operands: [Scale; 2], gain: i8, output: Scale) -> Option<Scale> {
    let scale = i32::from((operands[0] + operands[1]).0) - i32::from(gain);
    let most = i32::from((output + Scale::PRIME).0) - LEAST_WEIGHT_BITS;
    (Scale::WORKING.0.into()..=most).contains(&scale).then_some(Scale(scale as u8))
}

/// Moves each of the scales in `half`. `is_shared` tells the products that are not rescaled.
pub fn descend(
    circuit: &Circuit,
    half: &mut [Option<Scale>],
    is_shared: &[bool],
    slots: Option<KnownSlots>,
) {
    let network = &circuit.network;
    // A sum has its operands' scale.
    let mut tied = UnionFind::new(half.len());
    for id in
        network.ids().filter(|&id| matches!(network[id].op, Op::Add) && half[id.index()].is_some())
    {
        for operand in network.operands(id) {
            if half[operand.index()].is_some() {
                tied.union(id.index(), operand.index());
            }
        }
    }
    let tied = tied.into_labeling();
    let layers: Vec<_> =
        network.ids().filter_map(|id| layer(circuit, id, is_shared, slots)).collect();
    let total = |half: &[Option<Scale>]| layers.iter().map(|it| it.noise(half)).sum::<f64>();
    let mut least = total(half);
    loop {
        let before = least;
        for (class, change) in (0..half.len()).flat_map(|class| [(class, -1), (class, 1)]) {
            let Some(Scale(old)) = half[class].filter(|_| tied[class] == class) else { continue };
            let new = old.saturating_add_signed(change);
            let set = |half: &mut [Option<Scale>], bits| {
                let members = half.iter_mut().zip(&tied).filter(|(_, own)| **own == class);
                members.for_each(|(scale, _)| *scale = Some(Scale(bits)));
            };
            set(half, new);
            match total(half) {
                noise if noise < least && HALF_SCALES.contains(&new) => least = noise,
                _ => set(half, old),
            }
        }
        if least >= before {
            return;
        }
    }
}

fn layer(
    circuit: &Circuit,
    id: NodeId,
    is_shared: &[bool],
    slots: Option<KnownSlots>,
) -> Option<Layer> {
    let network = &circuit.network;
    let Op::Linear { map, .. } = &network[id].op else { return None };
    let operand = network.operands(id)[0];
    let (from, to) = (network[operand].shape, network[id].shape);
    let own = bits_for(from.volume()).min(LOG_SLOTS[1]);
    let slots = slots.unwrap_or(KnownSlots { ciphertext: own.max(LOG_SLOTS[0]), plaintext: own });
    let diagonals = ROUNDED_PER_WEIGHT * multiplications(map, from, to) / to.volume() as f64;
    let (reach, met) =
        (circuit.sensitivity[id.index()].gain, circuit.sensitivity[operand.index()].mean_square);
    let reads = match network[operand].op {
        Op::Product { gain } if is_shared[operand.index()] => {
            Some(([0, 1].map(|side| network.operands(operand)[side]), gain))
        }
        _ => None,
    };
    Some(Layer {
        id,
        rounding: reach * Noise::rounding(slots.ciphertext + 1, Scale(0)).variance(0.0),
        encoding: reach * diagonals * met * noise::encoding(slots.plaintext),
        reads,
    })
}

impl Layer {
    fn noise(&self, half: &[Option<Scale>]) -> f64 {
        let scale = |id: NodeId| half[id.index()].unwrap_or(Scale::WORKING);
        let output = scale(self.id);
        let of_weights = self.reads.map_or(0.0, |(operands, gain)| {
            let weights = product_scale(operands.map(scale), gain, output)
                .map(|input| output + Scale::PRIME - input);
            weights.map_or(f64::INFINITY, |weights| noise::at_scale(self.encoding, weights.0))
        });
        noise::at_scale(self.rounding, output.0) + of_weights
    }
}
