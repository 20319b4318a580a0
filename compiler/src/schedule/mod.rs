//! What the solver decides, and lowering carries out.

mod phases;
mod position;
mod series;

use hyphen_kernels::ParamSpec;
use hyphen_plans::tensor::{Layout, SampleBits};
pub use phases::{Action, Masking, Phase, Rescale, Scaling};
pub use position::{Level, Position, Scale};
pub use series::{QuadraticSum, Series};

use crate::ir::Network;
use crate::packing::Method;

/// Rotated inputs that one instruction's products may keep alive.
pub const CHUNK_INPUTS: usize = 80;
/// The sums in one instruction with short plaintexts. More of them share each read of an input.
pub const SHORT_CHUNK_SUMS: usize = 32;

/// The parameters, and a decision for each node.
#[derive(Debug)]
pub struct Schedule {
    /// The circuit's network, perhaps on patches of its input.
    pub network: Network,
    /// The rings that the decisions use, largest first.
    pub rings: Vec<ParamSpec>,
    /// Whether two ciphertexts share each run of the bootstrapping circuit.
    pub paired: bool,
    pub decisions: Vec<Decision>,
    /// The share by which a schedule over the same candidates could at best be cheaper.
    pub gap: f64,
    pub notes: Vec<String>,
}

/// How one node is computed, and how its tensor then reaches its readers.
#[derive(Debug)]
pub struct Decision {
    pub linear: Option<(Method, Scaling)>,
    /// The levels that it uses up.
    pub depth: u8,
    /// The tensor as the node makes it.
    pub computed: Held,
    /// The tensor as its readers find it, after any bootstrap and change of ring.
    pub delivered: Held,
    pub bootstrap: bool,
    pub storage: StorageShares,
    /// The variance that its noise gives the worst output, as a share of that output's own.
    pub noise: f64,
}

/// A tensor in ciphertexts.
#[derive(Clone, Debug)]
pub struct Held {
    pub layout: Layout,
    pub position: Position,
}

/// The shares of a layer's plaintexts that are not held expanded.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct StorageShares {
    pub compact: f64,
    pub on_the_way: f64,
}

impl Schedule {
    pub fn methods(&self) -> impl Iterator<Item = &Method> {
        self.decisions.iter().flat_map(|decision| &decision.linear).map(|(method, _)| method)
    }

    pub fn samples(&self) -> SampleBits {
        self.decisions[0].computed.layout.sample_bits()
    }

    pub fn uses_prcr(&self) -> bool {
        self.methods().any(|method| method.weights.shared_bits > 0)
    }
}
