//! What a client does with a client file from a server that it does not trust.

use std::sync::Arc;

use hyphen_plans::Plan;
use hyphen_plans::file::{AtomicFile, Version};
use hyphen_runtime::{
    Answer, Client, EncryptionKey, Error, EvalKeys, Input, Options, Outcome, Query, SecretKey,
    Server,
};

use crate::fixture::Fixture;
use crate::parties::{ENCRYPT, KEYGEN, exchanged};
use crate::tiny::{self, OTHER, SAMPLE, assert_right};

const TOO_LARGE: [f32; 4] = [100.0; 4];

struct Parties {
    client: Client,
    secret: SecretKey,
    server: Server,
}

impl Parties {
    fn new(version: Version) -> Self {
        let (plan, mut keys) = (tiny_plan(version), Vec::new());
        let client = Client::allowing_insecure(plan.interface.clone()).unwrap();
        let secret = client.keygen(&mut keys, &mut ()).unwrap();
        let keys = EvalKeys::new(&keys[..]).unwrap();
        let server = Server::new(Arc::new(plan), keys, Options::default(), &mut ()).unwrap();
        Self { client, secret, server }
    }

    fn query(&self, key: EncryptionKey, name: &str, samples: &[[f32; 4]]) -> Vec<u8> {
        let inputs: Vec<_> = samples.iter().map(|x| Input::new(name, x.to_vec())).collect();
        let mut query = Vec::new();
        self.client.encrypt(key, &inputs, &mut query, &mut ()).unwrap();
        query
    }

    fn outcomes(&self, query: &[u8]) -> Vec<Outcome> {
        let mut answer = Vec::new();
        self.server.evaluate(Query::new(query).unwrap(), &mut answer, &mut ()).unwrap();
        self.client.decrypt(&self.secret, Answer::new(&answer[..]).unwrap()).unwrap()
    }
}

fn tiny_plan(version: Version) -> Plan {
    let mut plan = tiny::small();
    plan.interface.version = version;
    plan
}

#[test]
fn a_query_looks_the_same_whichever_inputs_were_refused() {
    let (new, old) = (Parties::new(Version::CURRENT), Parties::new(Version::V1));
    let [new_public, old_public] = [&new, &old].map(|x| x.client.public_key(&x.secret).unwrap());
    let cases = [
        (&new, (&new.secret).into()),
        (&new, (&new_public).into()),
        (&old, (&old.secret).into()),
        (&old, (&old_public).into()),
    ];
    for (parties, key) in cases {
        // The longer names leave less room than the reasons would take.
        for name in [1, 300, 420, 500].map(|length| "n".repeat(length)) {
            let batches = [[SAMPLE, OTHER], [TOO_LARGE, OTHER], [TOO_LARGE; 2]];
            let queries = batches.map(|samples| parties.query(key, &name, &samples));
            // The first 40 bytes give every size in the file.
            assert!(queries.iter().all(|query| query[..40] == queries[0][..40]));
            let [refused, answered] = &parties.outcomes(&queries[1])[..] else { panic!() };
            let reason = refused.result.as_ref().unwrap_err().to_string();
            assert!(reason.contains("out of range") || reason.contains("refused"), "{reason}");
            assert_right(&answered.result.as_ref().unwrap().outputs[0], &OTHER, 1e-3);
            assert!(parties.outcomes(&queries[2]).iter().all(|outcome| outcome.result.is_err()));
        }
    }
}

#[test]
fn flags_span_several_ciphertexts() {
    let parties = Parties::new(Version::CURRENT);
    let public = parties.client.public_key(&parties.secret).unwrap();
    let mut samples = [SAMPLE; 515];
    (samples[3], samples[513]) = (TOO_LARGE, TOO_LARGE);
    let outcomes = parties.outcomes(&parties.query((&public).into(), "", &samples));
    let refused = (0..samples.len()).filter(|&index| outcomes[index].result.is_err());
    assert!(refused.eq([3, 513]));
}

#[test]
fn a_lone_input_that_is_out_of_range_still_makes_a_query() {
    let fixture = exchanged(&tiny::small());
    let size = fixture.read("query").len();
    fixture.write("query", b"");
    fixture.write_array("x.npy", &[TOO_LARGE]);
    let finished = fixture.run(ENCRYPT);
    assert!(finished.status == 1 && finished.stderr.contains("x.npy: out of range"));
    assert_eq!(fixture.read("query").len(), size);
    fixture.refuses(&ENCRYPT.replace("x.npy", "absent.npy"), "nothing to encrypt");
}

#[test]
fn huge_keys_need_the_users_leave() {
    let mut greedy = tiny::secure();
    greedy.interface.rings[0].params.special = 90;
    greedy.interface.rings[0].params.insecure = true;
    greedy.interface.rings[0].keys.rotations.extend((1..4096).map(|step| (step, 2)));
    Fixture::new(&greedy).refuses(KEYGEN, "of keys, and the limit is 8.00 GiB");
    let client = Client::allowing_insecure(greedy.interface).unwrap();
    assert!(matches!(client.keygen(std::io::sink(), &mut ()), Err(Error::KeysTooLarge { .. })));
    let trusting = client.with_max_key_size(1 << 40);
    assert!(trusting.key_size(0).unwrap() > 8 << 30);
    if cfg!(target_os = "linux") {
        assert!(matches!(trusting.key_size(1 << 16), Err(Error::Memory { .. })));
    }

    let fixture = Fixture::new(&tiny::secure());
    fixture.refuses(&format!("{KEYGEN} --max-key-size 0.001"), "--max-key-size");
    fixture.succeeds(&format!("{KEYGEN} --max-key-size 0.01"));
}

#[test]
#[cfg(unix)]
fn a_file_that_cannot_fit_on_the_disk_is_refused_before_it_is_written() {
    let fixture = Fixture::new(&tiny::small());
    let file = AtomicFile::create(&fixture.path("eval.keys")).unwrap();
    file.check_room(1).unwrap();
    let refusal = file.check_room(u64::MAX).unwrap_err().to_string();
    assert!(refusal.contains("eval.keys: it needs") && refusal.contains("MiB free"), "{refusal}");
}
