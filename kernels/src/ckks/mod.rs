//! RNS-CKKS, written once over [`Device`](crate::device::Device).
//!
//! Ciphertexts do not track their scale: the caller does, counting each rescale as 2^50.
//!
//! | Module | Job |
//! | --- | --- |
//! | `evaluator`, `switching`, `transform`, `rotated_products`, `ring_change` | The server's operations |
//! | `eval_keys`, `keygen`, `foreign_secret`, `mod_raise_messages` | Evaluation keys |
//! | `secret_key`, `public_key`, `decryption` | The client's operations |
//! | `sampling`, `randomness` | Secrets and errors |
//! | `values`, `host_ciphertext` | Ciphertexts on a device, and on their way |
//! | `encoding`, `fft` | Between slots and coefficients |

mod decryption;
mod encoding;
mod eval_keys;
mod evaluator;
mod fft;
mod foreign_secret;
mod host_ciphertext;
mod keygen;
mod mod_raise_messages;
mod public_key;
mod randomness;
mod ring_change;
mod rotated_products;
mod sampling;
mod secret_key;
mod switching;
#[cfg(test)]
mod tests;
mod transform;
mod values;

pub use eval_keys::EvalKeys;
pub use evaluator::{Counts, Evaluator};
pub use host_ciphertext::HostCiphertext;
pub use public_key::PublicKey;
pub use secret_key::SecretKey;
pub use transform::{BabySteps, GiantSteps};
pub use values::{Ciphertext, Plaintext};
