//! What an evaluation did, and where its time went.

use hyphen_plans::program::Op;
use serde::Serialize;

/// The work of evaluating one input.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Profile {
    /// Tallied by the back end as it worked.
    pub counts: Counts,
    /// Wall-clock time.
    pub seconds: OperationSeconds,
}

/// Wall-clock seconds. The last three are means for one input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Seconds {
    /// Making the keys, or reading them.
    pub keygen: f64,
    /// Encoding the weights that are kept.
    pub prepare: f64,
    /// Packing and encrypting.
    pub encrypt: f64,
    /// From keys and weights ready to the encrypted answer.
    pub evaluate: f64,
    /// Decrypting, checking and unpacking.
    pub decrypt: f64,
}

/// The expensive operations.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Counts {
    /// Rotations, conjugations and changes of ring outside bootstrapping.
    pub rotations: u64,
    /// Runs of the bootstrapping circuit.
    pub bootstraps: u64,
}

/// Seconds by kind of instruction, each with its rescale. A GPU queues its work, so there they
/// show only where the host waited.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct OperationSeconds {
    /// Bootstrapping.
    pub bootstraps: f64,
    /// Double-hoisted linear transforms, with their own rotations and products.
    pub transforms: f64,
    /// Other rotations, their sums, and changes of ring.
    pub rotations: f64,
    /// Other products with weights, and the encoding of any that are not kept.
    pub plaintext_products: f64,
    /// Squares and other products of two ciphertexts.
    pub ciphertext_products: f64,
    /// Weighted sums and biases.
    pub additions: f64,
}

impl OperationSeconds {
    /// Each kind's name and time.
    #[doc(hidden)]
    pub fn named(&self) -> [(&'static str, f64); 6] {
        [
            ("bootstraps", self.bootstraps),
            ("transforms", self.transforms),
            ("rotations", self.rotations),
            ("plaintext products", self.plaintext_products),
            ("ciphertext products", self.ciphertext_products),
            ("additions", self.additions),
        ]
    }

    pub(super) fn of(&mut self, op: &Op) -> &mut f64 {
        match op {
            Op::Bootstrap { .. } => &mut self.bootstraps,
            Op::Transform(_) => &mut self.transforms,
            Op::Rotate { .. } | Op::RotateSum { .. } | Op::ChangeRing { .. } => &mut self.rotations,
            Op::Products { .. } => &mut self.plaintext_products,
            Op::Multiply { .. } => &mut self.ciphertext_products,
            Op::Combine { .. } | Op::AddPlain { .. } => &mut self.additions,
        }
    }
}

impl Profile {
    /// The mean time over several inputs. Every input has the same counts.
    pub fn mean(profiles: &[Self]) -> Self {
        let mean = |field: fn(&OperationSeconds) -> f64| {
            let shares = profiles.iter().map(|one| field(&one.seconds) / profiles.len() as f64);
            shares.fold(0.0, |sum, share| sum + share)
        };
        Self {
            counts: profiles.last().map(|last| last.counts).unwrap_or_default(),
            seconds: OperationSeconds {
                bootstraps: mean(|seconds| seconds.bootstraps),
                transforms: mean(|seconds| seconds.transforms),
                rotations: mean(|seconds| seconds.rotations),
                plaintext_products: mean(|seconds| seconds.plaintext_products),
                ciphertext_products: mean(|seconds| seconds.ciphertext_products),
                additions: mean(|seconds| seconds.additions),
            },
        }
    }
}
