//! Stored forms, and bytes and parameters from strangers.

use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestRunner};

use super::{assert_bits, client, needs, random_slots, spec};
use crate::{
    BootstrapSpec, Device, Error, EvalKeys, Evaluator, HostCiphertext, KeyNeeds, ParamSpec, Params,
    PublicKey, SecretKey,
};

fn bytes(write: impl FnOnce(&mut Vec<u8>) -> Result<(), Error>) -> Vec<u8> {
    let mut bytes = Vec::new();
    write(&mut bytes).unwrap();
    bytes
}

/// Reads the bytes, after checking that damaged and short ones are refused by cause.
fn read<T>(bytes: &[u8], reader: impl Fn(&mut &[u8]) -> Result<T, Error>) -> T {
    let mut damaged = bytes.to_vec();
    damaged[bytes.len() - 64..][..16].fill(0xff);
    assert!(matches!(reader(&mut &damaged[..]), Err(Error::Malformed(_))));
    assert!(matches!(reader(&mut &bytes[..bytes.len() - 1]), Err(Error::Io(_))));
    let mut input = bytes;
    let value = reader(&mut input).unwrap();
    assert!(input.is_empty());
    value
}

#[test]
fn two_parties_work_through_stored_bytes() {
    let ((cpu, secret), needs, slots) =
        (client(spec(11, 2, 2)), needs(&[3], 2), random_slots(1, 1024));
    let params = cpu.params();
    let (stored_keys, mut progress) =
        (bytes(|out| secret.write_eval_keys(&[], &needs, out, |_| {})), 0);
    assert_eq!(params.key_bytes(&needs).unwrap().stored, stored_keys.len() as u64);
    EvalKeys::read(&cpu, &needs, &mut &stored_keys[..], |bytes| progress += bytes).unwrap();
    assert_eq!(progress, stored_keys.len() as u64);
    let keys = read(&stored_keys, |input| EvalKeys::read(&cpu, &needs, input, |_| {}));
    let server = Evaluator::new(cpu.clone(), keys);

    let public = bytes(|out| secret.public_key(2)?.write(out));
    let public = read(&public, |input| PublicKey::read(&cpu, 2, input));
    let secret = read(&bytes(|out| secret.write(out)), |input| SecretKey::read(&cpu, input));
    assert_ne!(public.encrypt(&slots, 36.0).unwrap(), public.encrypt(&slots, 36.0).unwrap());
    for (seeded, query) in
        [(true, secret.encrypt(&slots, 2, 36.0)), (false, public.encrypt(&slots, 36.0))]
    {
        let query = bytes(|out| query?.write(params, out));
        assert_eq!(params.stored_ciphertext_bytes(2, seeded), query.len() as u64);
        let x = server.upload(&read(&query, |input| HostCiphertext::read(&cpu, 2, input)));
        let y = server.multiply(&x, &server.rotate(&x, 2, &[3])[0], 2, 1 << 14, true);
        let answer = bytes(|out| server.download(&y, 0)?.write(params, out));
        let answer = read(&answer, |input| HostCiphertext::read(&cpu, 0, input));
        assert_bits(&secret.decrypt(&answer, 36.0), |i| slots[i] * slots[(i + 3) % 1024], 19.0);
    }
}

#[test]
fn needs_beyond_the_parameters_are_refused() {
    let params = Params::new(spec(10, 2, 1)).unwrap();
    for needs in [needs(&[0], 2), needs(&[512], 2), needs(&[], 3)] {
        assert!(matches!(params.key_bytes(&needs), Err(Error::Params(_))));
    }
}

fn small_or_any() -> impl Strategy<Value = u8> {
    prop_oneof![4 => 0u8..20, 1 => any::<u8>()]
}

#[test]
fn any_spec_and_needs_are_refused_or_consistent() {
    let config = ProptestConfig {
        cases: 4096,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    };
    let inputs = (prop::array::uniform7(small_or_any()), any::<[bool; 2]>());
    let outcome = TestRunner::new(config).run(&inputs, |(numbers, [boots, insecure])| {
        let [log_n, top_level, special, output_level, top_special, period, level] = numbers;
        let bootstrap = boots.then_some(BootstrapSpec { output_level, special: top_special });
        if let Ok(params) =
            Params::new(ParamSpec { log_n, top_level, special, bootstrap, insecure })
        {
            prop_assert!(insecure || params.security_bits() == 128);
            let bootstraps = boots.then_some((period, level)).into_iter().collect();
            let (keys, all) =
                (params.key_list(&KeyNeeds { bootstraps, ..needs(&[1], level) }), params.basis());
            for (_, shape) in keys.unwrap_or_default() {
                prop_assert!(shape.level < all.limbs && shape.special <= all.special);
            }
        }
        Ok(())
    });
    outcome.unwrap();
}
