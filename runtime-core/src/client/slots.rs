//! Between one input and its ciphertexts.

use hyphen_kernels::{HostCiphertext, SecretKey};
use hyphen_plans::interface::{Input, Interface};
use rayon::prelude::*;

use crate::{Error, Prediction, Rejection};

/// `sample` has passed [`check_input`](crate::check_input). `encrypt` takes slots and log2 of a scale.
pub(crate) fn encrypt_sample(
    input: &Input,
    sample: &[f32],
    encrypt: impl Fn(&[f64], f64) -> Result<HostCiphertext, hyphen_kernels::Error> + Sync,
) -> Result<Vec<HostCiphertext>, Error> {
    let scale = input.packed.scale.into();
    input.pack(sample).par_iter().map(|slots| Ok(encrypt(slots, scale)?)).collect()
}

/// The raw slots never leave this function: with the ciphertext, they would reveal the secret.
pub(crate) fn decrypt_answer(
    interface: &Interface,
    secrets: &[SecretKey],
    answer: &[HostCiphertext],
) -> Result<Prediction, Rejection> {
    let each = answer.par_iter().zip(interface.answer_rings()).zip(interface.answer_scales());
    let decrypted = each.map(|((x, ring), scale)| secrets[ring].decrypt(x, scale.into()));
    Prediction::rounded(interface, &zeroize::Zeroizing::new(decrypted.collect::<Vec<_>>()))
}
