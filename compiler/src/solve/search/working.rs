//! The memory that ciphertexts take, before any instruction is written.

use crate::ir::Network;
use crate::packing::Hoisting;
use crate::schedule::{CHUNK_INPUTS, Decision, Position, SHORT_CHUNK_SUMS};

/// About what the ciphertexts and tables of one input take, in limbs of the largest ring.
const ONE_INPUT_LIMBS: f64 = 1500.0;

/// A group's tensors span so many ciphertexts that they are counted node by node.
pub fn working_bytes(network: &Network, decisions: &[Decision], largest_ring: u8) -> f64 {
    let usual = ONE_INPUT_LIMBS * f64::from(8 << largest_ring);
    if decisions[0].computed.layout.sample_bits().count == 0 {
        return usual;
    }
    let tensors: Vec<f64> = (decisions.iter().map(|decision| &decision.delivered))
        .map(|held| held.layout.ciphertexts().len() as f64 * ciphertext_bytes(held.position))
        .collect();
    let (mut live, mut peak) = (0.0, 0.0_f64);
    for (id, decision) in network.ids().zip(decisions) {
        peak = peak.max(live + passing_bytes(decision));
        live += tensors[id.index()];
        let mut operands = network.operands(id);
        operands.dedup();
        let dead = operands.into_iter().filter(|&each| network.readers(each).last() == Some(&id));
        live -= dead.map(|operand| tensors[operand.index()]).sum::<f64>();
    }
    usual + peak
}

/// What a linear layer holds beside its operand. Other nodes free as much as they make.
fn passing_bytes(Decision { linear, computed, depth, .. }: &Decision) -> f64 {
    let Some((method, _)) = linear else { return 0.0 };
    let weights = &method.weights;
    let rotated = weights.babies.iter().filter(|baby| baby.1 != 0).count().min(CHUNK_INPUTS);
    let sums = match weights.hoisting {
        Hoisting::Single => weights.giants.len() + weights.giants.len().min(SHORT_CHUNK_SUMS),
        Hoisting::Double { .. } => weights.to.ciphertexts().len() + SHORT_CHUNK_SUMS,
    };
    let position = Position { level: computed.position.level + *depth, ..computed.position };
    (rotated + sums) as f64 * ciphertext_bytes(position)
}

fn ciphertext_bytes(Position { log_n, level, .. }: Position) -> f64 {
    f64::from(16 << log_n) * f64::from(level.0 + 1)
}
