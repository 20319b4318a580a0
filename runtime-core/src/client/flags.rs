//! Which inputs were accepted, from the holder of a public key to the holder of the secret.
//!
//! Each input has one slot, of 1 or 0, in as many ciphertexts at level 0 as that takes.

use hyphen_kernels::{Cpu, Device, HostCiphertext, PublicKey, SecretKey};
use hyphen_plans::file::Cause;
use zeroize::Zeroizing;

use crate::Error;

/// log2 of the scale: far above the noise, and far below the modulus.
const SCALE: f64 = 36.0;
/// A flag's noise is thousands of times smaller, and garbage thousands of times larger.
const TOLERANCE: f64 = 0.25;

pub(super) fn encrypt(flags: &[bool], key: &PublicKey, cpu: &Cpu) -> Result<Vec<u8>, Error> {
    let (params, mut bytes) = (cpu.params(), Vec::new());
    for flags in flags.chunks(params.slots()) {
        let mut slots: Vec<f64> = flags.iter().map(|&flag| flag.into()).collect();
        slots.resize(params.slots(), 0.0);
        key.encrypt(&slots, SCALE)?.at_level_zero().write(params, &mut bytes)?;
    }
    Ok(bytes)
}

/// The first `count` flags.
pub(super) fn decrypt(
    mut bytes: &[u8],
    count: usize,
    key: &SecretKey,
    cpu: &Cpu,
) -> Result<Vec<bool>, Cause> {
    let damaged = || Cause::Damaged("its list of inputs does not decrypt under this key".into());
    let mut flags = Vec::new();
    while flags.len() < count {
        let ciphertext = HostCiphertext::read(cpu, 0, &mut bytes).map_err(|_| damaged())?;
        let slots = Zeroizing::new(key.decrypt(&ciphertext, SCALE));
        if !slots.iter().all(|slot| slot.abs().min((slot - 1.0).abs()) < TOLERANCE) {
            return Err(damaged());
        }
        flags.extend(slots.iter().take(count - flags.len()).map(|&slot| slot > 0.5));
    }
    Ok(flags)
}
