//! What an evaluation did, and where its time went.

use hyphen_plans::program::Op;
use serde::Serialize;

/// The work of evaluating one input. In a batch, the counts are those of its whole group.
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

    fn zip(self, other: Self, join: impl Fn(f64, f64) -> f64) -> Self {
        Self {
            bootstraps: join(self.bootstraps, other.bootstraps),
            transforms: join(self.transforms, other.transforms),
            rotations: join(self.rotations, other.rotations),
            plaintext_products: join(self.plaintext_products, other.plaintext_products),
            ciphertext_products: join(self.ciphertext_products, other.ciphertext_products),
            additions: join(self.additions, other.additions),
        }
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
        profiles.iter().fold(Self::default(), |sum, &one| sum.then(one)).shared_by(profiles.len())
    }

    /// The time of both, and the counts of the later one.
    pub(crate) fn then(self, later: Self) -> Self {
        Self { seconds: self.seconds.zip(later.seconds, |a, b| a + b), ..later }
    }

    /// The same counts, and one input's share of the time.
    pub(crate) fn shared_by(self, inputs: usize) -> Self {
        Self {
            seconds: self.seconds.zip(self.seconds, |all, _| all / inputs.max(1) as f64),
            ..self
        }
    }
}
