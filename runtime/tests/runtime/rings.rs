//! Several rings in one plan, and double-hoisted transforms.

use std::sync::Arc;

use hyphen_kernels::{KeyNeeds, ParamSpec, Ring};
use hyphen_plans::Plan;
use hyphen_plans::costs::CostTable;
use hyphen_plans::counts::Counts;
use hyphen_plans::file::{Header, Version, encode};
use hyphen_plans::memory::{Storage, footprint};
use hyphen_plans::text::Listing;
use hyphen_plans::weights::PlaintextId;
use hyphen_runtime::{
    Answer, Client, Error, EvalKeys, Input, Key, Options, Query, SecretKey, Server, Session,
    Simulator,
};

use crate::three_rings::{self, assert_right, sample};
use crate::tiny;

/// 3 + 3 in the first transform; 1 + 6 and a conjugation in the second; and two changes of ring.
const ROTATIONS: usize = 16;

#[test]
fn the_simulator_matches_the_reference_and_the_counts() {
    let plan = three_rings::plan();
    let counts = Counts::of(&plan.program);
    assert_eq!((counts.slide, counts.ras, counts.other), (4, 9, 3));
    assert_eq!((counts.plaintext_products, counts.ciphertext_products), (24, 3));
    let simulator = Simulator::new(&plan).unwrap();
    // The second run takes its plaintexts from the cache.
    for _ in 0..2 {
        let run = simulator.run(&sample()).unwrap();
        assert_right(&run.prediction.outputs[0], 1e-5);
        assert_eq!(run.profile.counts.rotations, ROTATIONS as u64);
    }
}

#[test]
fn ckks_matches_the_reference_however_the_plaintexts_are_held() {
    let plan = Arc::new(three_rings::plan());
    let least = footprint(&plan, Some(0)).least_bytes;
    for (budget, storage) in [(least, Storage::OnTheWay), (1 << 30, Storage::Expanded)] {
        assert_eq!(footprint(&plan, Some(budget)).storage(PlaintextId(20)), storage);
        let mut options = Options::default();
        options.memory = Some(budget);
        let mut session = Session::new(plan.clone(), options, &mut ()).unwrap();
        assert_right(&session.run(&sample(), &mut ()).unwrap().outputs[0], 2e-4);
        let counts = session.profile().counts;
        assert_eq!((counts.rotations, counts.bootstraps), (ROTATIONS as u64, 1));
    }
}

#[test]
fn two_parties_exchange_every_kind_of_file() {
    let plan = Plan::from_bytes(&three_rings::plan().to_bytes().unwrap()).unwrap();
    assert_eq!(plan, three_rings::plan());
    let client = Client::allowing_insecure(plan.interface.clone()).unwrap();
    let [mut keys, mut secret, mut public] = [const { Vec::new() }; 3];
    let made = client.keygen(&mut keys, &mut ()).unwrap();
    made.write(&mut secret).unwrap();
    client.public_key(&made).unwrap().write(&mut public).unwrap();
    let keys = EvalKeys::new(&keys[..]).unwrap();
    let server = Server::new(Arc::new(plan), keys, Options::default(), &mut ()).unwrap();
    for key in [&secret, &public] {
        let (key, mut query, mut answer) = (Key::read(&client, &key[..]).unwrap(), vec![], vec![]);
        client.encrypt(&key, &[Input::new("sample", sample())], &mut query, &mut ()).unwrap();
        server.evaluate(Query::new(&query[..]).unwrap(), &mut answer, &mut ()).unwrap();
        let secret = SecretKey::read(&client, &secret[..]).unwrap();
        let outcome = client.decrypt(&secret, Answer::new(&answer[..]).unwrap()).unwrap().remove(0);
        assert_right(&outcome.result.unwrap().outputs[0], 2e-4);
    }
}

/// Five primes are secure at N = 2^14 and not at 2^13, whichever ring the ciphertext comes from.
#[test]
fn a_key_into_a_small_ring_is_held_to_that_rings_limit() {
    let with_small_ring = |special, insecure| {
        let mut interface = tiny::secure().interface;
        let large = ParamSpec { log_n: 14, special: 2, ..interface.rings[0].params };
        interface.rings.insert(0, Ring { params: large, keys: KeyNeeds::default() });
        let small = &mut interface.rings[1];
        small.keys.changes_from.insert(14, 2);
        (small.params.special, small.params.insecure) = (special, insecure);
        interface
    };
    assert_eq!(with_small_ring(1, false).security_bits(), 128);
    assert!(Client::new(with_small_ring(1, false)).is_ok());

    let refusal = with_small_ring(2, false).verify().unwrap_err().to_string();
    assert!(
        refusal.contains("250-bit modulus") && refusal.contains("2^13 allows 214"),
        "{refusal}"
    );
    let waived = with_small_ring(2, true);
    assert_eq!((waived.verify(), waived.security_bits()), (Ok(()), 0));
    assert!(matches!(Client::new(waived), Err(Error::Insecure { log_n: 13, log_pq: 250 })));
}

#[test]
fn the_listing_shows_rings_and_transforms() {
    let listing = Listing(&three_rings::plan()).to_string();
    for line in [
        "N=2^11 L3  2^60  %1 = multiply %0 * %0 + 0.5*%0 + 0.125\n",
        "N=2^12 L2  2^36  %3 = change_ring %2 from N=2^11\n",
        "%6 = transform.slide.ras b = [%5, %5<<1] with twins <<2: (b0*w16) then (b1*w17)<<4 then",
    ] {
        assert!(listing.contains(line), "{listing}");
    }
}

#[test]
fn whatever_the_verifier_passes_of_a_changed_plan_can_be_used() {
    let (sound, table, mut passed) = (encode(&three_rings::plan()), CostTable::cpu(), 0);
    for (index, change) in (0..sound.len()).flat_map(|index| [(index, 1), (index, 255)]) {
        let mut bytes = sound.clone();
        bytes[index] = bytes[index].wrapping_add(change);
        let Ok(plan) = Plan::from_stored(Version::CURRENT, &bytes) else { continue };
        // Most of the file is weights, whose values change nothing here.
        if plan.verify().is_err() || plan.weights.spreads != three_rings::plan().weights.spreads {
            continue;
        }
        let (footprint, instructions) = (footprint(&plan, None), plan.program.instructions.iter());
        let mut times = instructions.map(|each| table.instruction_seconds(&plan, &footprint, each));
        assert!(times.all(f64::is_finite) && Listing(&plan).to_string().contains("return"));
        let run =
            Simulator::with_noise(&plan, Some(1 << 26)).and_then(|noisy| noisy.run(&sample()));
        passed += usize::from(run.is_ok());
    }
    assert!(passed > 100, "{passed}");
}
