//! Between a group of inputs and its ciphertexts.

use hyphen_kernels::{HostCiphertext, SecretKey};
use hyphen_plans::interface::{Input, Interface};
use hyphen_plans::memory::QUERY_PIECE;
use rayon::prelude::*;

use crate::{Error, Prediction, Rejection};

/// A group's ciphertexts, a few at a time. Each input has passed [`check_input`](crate::check_input).
/// `encrypt` takes slots and log2 of a scale.
pub(crate) fn encrypt_group(
    input: &Input,
    group: &[&[f32]],
    encrypt: impl Fn(&[f64], f64) -> Result<HostCiphertext, hyphen_kernels::Error> + Sync,
) -> impl Iterator<Item = Result<Vec<HostCiphertext>, Error>> {
    let (mut slots, scale) = (input.pack(group).into_iter(), input.packed.scale.into());
    std::iter::from_fn(move || {
        let piece: Vec<_> = slots.by_ref().take(QUERY_PIECE).collect();
        let encrypted = piece.par_iter().map(|slots| Ok(encrypt(slots, scale)?));
        (!piece.is_empty()).then(|| encrypted.collect())
    })
}

/// The predictions for a group's first `count` places.
///
/// The raw slots never leave this function: with the ciphertext, they would reveal the secret.
pub(crate) fn decrypt_group(
    interface: &Interface,
    secrets: &[SecretKey],
    answer: &[HostCiphertext],
    count: usize,
) -> Result<Vec<Prediction>, Rejection> {
    let each = answer.par_iter().zip(interface.answer_rings()).zip(interface.answer_scales());
    let decrypted = each.map(|((x, ring), scale)| secrets[ring].decrypt(x, scale.into()));
    Prediction::of_group(interface, &zeroize::Zeroizing::new(decrypted.collect::<Vec<_>>()), count)
}
