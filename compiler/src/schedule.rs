//! What the solver decides, and lowering carries out.

use hyphen_kernels::ParamSpec;
use hyphen_plans::tensor::Layout;

use crate::ir::Network;
use crate::packing::Method;

/// The parameters, and a decision for each node.
#[derive(Debug)]
pub struct Schedule {
    /// The circuit's network, perhaps on patches of its input.
    pub network: Network,
    pub params: ParamSpec,
    /// Whether two ciphertexts share each run of the bootstrapping circuit.
    pub paired: bool,
    pub decisions: Vec<Decision>,
    pub notes: Vec<String>,
}

/// How one node is computed.
#[derive(Debug)]
pub struct Decision {
    pub layout: Layout,
    /// For a linear node.
    pub method: Option<Method>,
    pub masking: Masking,
    /// The level at which it ends.
    pub level: u8,
    /// The level to which it is then bootstrapped.
    pub bootstrap: Option<u8>,
}

/// Where a linear layer's mask, if it has one, gets its precision.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Masking {
    /// From a prime of its own, as in the paper.
    OwnLevel,
    /// From half of the weights' prime.
    SharedLevel,
}

impl Schedule {
    pub fn uses_prcr(&self) -> bool {
        let mut methods = self.decisions.iter().flat_map(|decision| &decision.method);
        methods.any(|method| method.weights.shared_bits > 0)
    }
}
