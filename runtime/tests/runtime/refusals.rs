//! Files that do not belong together, or are damaged, are refused by cause.

use crate::fixture::Fixture;
use crate::parties::{DECRYPT, ENCRYPT, EVAL, KEYGEN, exchanged};
use crate::tiny;

/// Each kind of file, and a command that reads it and would write `new`.
fn readers() -> [(&'static str, String); 7] {
    let encrypt = ENCRYPT.replace("-o query", "-o new");
    let (eval, decrypt) = (EVAL.replace("-o answer", "-o new"), format!("{DECRYPT} --output new"));
    [
        ("plan.bin", eval.clone()),
        ("client.bin", encrypt.clone()),
        ("keys/secret.key", decrypt.clone()),
        ("keys/public.key", encrypt.replace("secret", "public")),
        ("keys/eval.keys", eval.clone()),
        ("query", eval),
        ("answer", decrypt),
    ]
}

/// Each kind of file in turn is replaced by each of its `variants`.
fn refused_when(cause: &str, variants: impl Fn(&Fixture, &str, &[u8]) -> Vec<Vec<u8>>) {
    let fixture = exchanged(&tiny::small());
    for (name, command) in readers() {
        let sound = fixture.read(name);
        for variant in variants(&fixture, name, &sound) {
            fixture.write(name, &variant);
            fixture.refuses(&command, &format!("{name}: {cause}"));
        }
        fixture.write(name, &sound);
    }
}

#[test]
fn a_truncated_file() {
    refused_when("the file is truncated", |_, _, sound| {
        [0, 5, 30, 50, sound.len() / 2, sound.len() - 1].map(|end| sound[..end].to_vec()).to_vec()
    });
}

#[test]
fn a_newer_version() {
    refused_when("its format version, 3, is newer", |_, _, sound| {
        vec![[&sound[..12], &[3], &sound[13..]].concat()]
    });
}

#[test]
fn a_file_of_the_wrong_kind() {
    refused_when("this is a", |fixture, name, _| {
        vec![fixture.read(if name == "query" { "answer" } else { "query" })]
    });
    refused_when("this is not a Hyphen file", |fixture, _, _| vec![fixture.read("x.npy")]);
    let fixture = exchanged(&tiny::small());
    fixture.refuses(&EVAL.replace("eval.keys", "secret.key"), "this is a secret key, but a set of");
    fixture.refuses(&EVAL.replace("plan.bin", "client.bin"), "this is a client file, but a plan");
    fixture.refuses(&DECRYPT.replace("secret", "public"), "this is a public key, but a secret key");
}

#[test]
fn one_flipped_bit() {
    refused_when("", |_, _, sound| {
        let end = sound.len();
        let places = [0, 9, 12, 16, 24, 32, 40, 58, 90, end / 3, end / 2, end - 33, end - 1];
        let flip = |place: usize| {
            let mut bytes = sound.to_vec();
            bytes[place] ^= 1 << (place % 8);
            bytes
        };
        places.map(flip).to_vec()
    });
}

#[test]
fn another_key_set() {
    let fixture = exchanged(&tiny::small());
    fixture.succeeds(&KEYGEN.replace("-o keys", "-o other"));
    fixture.refuses(&EVAL.replace("keys/", "other/"), "query: it belongs to key set");
    fixture.refuses(&DECRYPT.replace("keys/", "other/"), "answer: it belongs to key set");
}

#[test]
fn keys_for_another_plan() {
    let fixture = exchanged(&tiny::small());
    type Change = fn(&mut hyphen_plans::interface::Interface);
    let cases: [(Change, &str); 3] = [
        (
            |client| client.rings[0].keys.rotations.retain(|&step, _| step != 2),
            "no key for rotation by 2",
        ),
        (
            |client| client.rings[0].keys.relinearization = Some(0),
            "reaches level 0, and level 1 is needed",
        ),
        (
            |client| client.rings[0].params.special = 2,
            "eval.keys: it was made for other parameters",
        ),
    ];
    for (change, cause) in cases {
        let mut client = tiny::small().interface;
        change(&mut client);
        client.save(fixture.path("other.bin")).unwrap();
        fixture.succeeds("keygen other.bin --allow-insecure --force -o keys");
        fixture.refuses(EVAL, cause);
    }
    fixture.refuses(ENCRYPT, "secret.key: it was made for other parameters");
    fixture.refuses(DECRYPT, "secret.key: it was made for other parameters");
}
