//! The forms that a tensor may take: a ring, a layout and a class of scale.

use hyphen_plans::noise;

use super::noise::Noise;
use crate::ir::{Circuit, Network, NodeId, Op, multiplications};
use crate::packing::bits_for;
use crate::schedule::Scale;

/// Outside these, either the tensors or the weights keep too few bits to be of use.
const HALF_SCALES: [f64; 2] = [24.0, 32.0];
/// Each diagonal is rounded in every slot, though gaps leave about half of them empty.
const EMPTY_DIAGONALS: f64 = 2.0;
/// The fewest bits that a square must leave for the next layer's weights.
const LEAST_WEIGHT_BITS: i32 = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ScaleClass {
    /// A product of two such tensors takes a prime.
    Full,
    /// About half a prime, so that a product needs no rescale.
    Half,
    /// Such a product. The next linear layer's weights take what is left of the prime.
    Squared,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Form {
    /// Its position among the rings, largest first.
    pub ring: usize,
    /// Its position among the tensor's layouts in that ring.
    pub layout: usize,
    pub class: ScaleClass,
}

/// The scale of each class, and the classes that each tensor can make use of.
#[derive(Clone, Debug)]
pub struct Scales {
    pub full: Scale,
    /// By node; `None` where a class is of no use.
    half: Vec<Option<Scale>>,
    squared: Vec<Option<Scale>>,
}

impl ScaleClass {
    pub const ALL: [Self; 3] = [Self::Full, Self::Half, Self::Squared];
}

impl Scales {
    /// Every tensor at one scale.
    pub fn uniform(network: &Network, full: Scale) -> Self {
        let none = vec![None; network.node_count()];
        Self { full, half: none.clone(), squared: none }
    }

    /// With the classes that let a product and the linear layers after it share a prime.
    pub fn sharing_primes(circuit: &Circuit) -> Self {
        let (network, half) = (&circuit.network, balanced_half(circuit));
        let mut scales = Self::uniform(network, Scale::WORKING);
        for id in network.ids().rev().filter(|id| !network.results.contains(id)) {
            let readers = network.readers(id);
            if let Op::Product { gain } = network[id].op
                && readers.iter().all(|&reader| matches!(network[reader].op, Op::Linear { .. }))
            {
                let squared = 2 * i32::from(half.0) - i32::from(gain);
                let most = i32::from((half + Scale::PRIME).0) - LEAST_WEIGHT_BITS;
                let is_usable = (Scale::WORKING.0.into()..=most).contains(&squared);
                scales.squared[id.index()] = is_usable.then_some(Scale(squared as u8));
            }
            let wants_half = |reader: &NodeId| match network[*reader].op {
                Op::Add => scales.half[reader.index()].is_some(),
                _ => scales.squared[reader.index()].is_some(),
            };
            scales.half[id.index()] = readers.iter().any(wants_half).then_some(half);
        }
        scales
    }

    pub fn allow_bootstraps(&self) -> bool {
        self.full == Scale::WORKING
    }

    pub fn of(&self, id: NodeId, class: ScaleClass) -> Option<Scale> {
        match class {
            ScaleClass::Full => Some(self.full),
            ScaleClass::Half => self.half[id.index()],
            ScaleClass::Squared => self.squared[id.index()],
        }
    }

    pub fn classes(&self, id: NodeId) -> impl Iterator<Item = (ScaleClass, Scale)> + '_ {
        ScaleClass::ALL.into_iter().filter_map(move |class| Some((class, self.of(id, class)?)))
    }
}

/// Each bit that the tensors gain, the weights lose. This finds where their noises are equal.
fn balanced_half(circuit: &Circuit) -> Scale {
    let (network, mut of_tensors, mut of_weights) = (&circuit.network, 0.0, 0.0);
    for id in network.ids() {
        let Op::Linear { map, .. } = &network[id].op else { continue };
        let operand = network.operands(id)[0];
        let Op::Product { gain } = network[operand].op else { continue };
        let (from, to) = (network[operand].shape, network[id].shape);
        let log_slots = bits_for(from.volume()).min(15);
        let diagonals = multiplications(map, from, to) / to.volume() as f64;
        let met = circuit.sensitivity[operand.index()].mean_square * 0.25f64.powi(gain.into());
        let reach = circuit.sensitivity[id.index()].gain;
        of_tensors += reach * Noise::rounding(log_slots.max(12) + 1, Scale(0)).variance(0.0);
        of_weights += reach * EMPTY_DIAGONALS * diagonals * met * noise::encoding(log_slots);
    }
    let bits = (of_tensors / noise::at_scale(of_weights, Scale::PRIME.0)).log2() / 4.0;
    let [least, most] = HALF_SCALES;
    let bits = if bits.is_nan() { least.midpoint(most) } else { bits.clamp(least, most) };
    Scale(bits.round() as u8)
}
