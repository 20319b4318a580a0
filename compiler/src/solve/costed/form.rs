//! The forms that a tensor may take: a ring, a layout and a class of scale.

use super::half_scales::{KnownSlots, USUAL_HALF, descend, product_scale};
use crate::ir::{Circuit, Network, NodeId, Op};
use crate::schedule::Scale;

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
    pub fn sharing_primes(circuit: &Circuit, slots: Option<KnownSlots>) -> Self {
        let network = &circuit.network;
        let mut half = vec![None; network.node_count()];
        let mut is_shared = vec![false; network.node_count()];
        for id in network.ids().rev().filter(|id| !network.results.contains(id)) {
            let readers = network.readers(id);
            if let Op::Product { gain } = network[id].op {
                let is_linear = |&reader: &NodeId| matches!(network[reader].op, Op::Linear { .. });
                is_shared[id.index()] = readers.iter().all(is_linear)
                    && network
                        .operands(id)
                        .iter()
                        .all(|operand| !network.results.contains(operand))
                    && product_scale([USUAL_HALF; 2], gain, USUAL_HALF).is_some();
            }
            let wants_half = |reader: &NodeId| match network[*reader].op {
                Op::Add => half[reader.index()].is_some(),
                _ => is_shared[reader.index()],
            };
            half[id.index()] = readers.iter().any(wants_half).then_some(USUAL_HALF);
        }
        descend(circuit, &mut half, &is_shared, slots);
        let squared = |id: NodeId| match network[id].op {
            Op::Product { gain } if is_shared[id.index()] => {
                let [left, right] = [0, 1].map(|side| half[network.operands(id)[side].index()]);
                product_scale([left?, right?], gain, Scale::WORKING)
            }
            _ => None,
        };
        Self { full: Scale::WORKING, squared: network.ids().map(squared).collect(), half }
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
