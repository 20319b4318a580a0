//! Broken connections, a killed server and a full disk.

use std::fs;
use std::net::TcpListener;
use std::thread;

use super::harness::{Served, assert_answers, query, stored, until};
use super::relay::{DOWN, Relay, UP};
use crate::parties::exchanged;
use crate::tiny::{self, SAMPLE};

#[test]
fn a_broken_upload_resumes() {
    let fixture = exchanged(&tiny::bootstrapped());
    let (served, size) = (Served::start(&fixture, ""), fixture.read("keys/eval.keys").len());
    let relay = Relay::new(&served.caller.address, Some((UP, size / 2)));
    thread::scope(|scope| {
        let client = scope.spawn(|| fixture.run(&query(&relay.address, "--keys keys")));
        relay.until_holding();
        relay.cut(&served.caller.address);
        assert_answers(&client.join().unwrap(), &[SAMPLE]);
    });
    assert!(relay.take(UP).len() < size + size / 4);
}

#[test]
fn a_query_outlives_a_kill_in_its_upload_its_job_or_its_download() {
    let (fixture, samples) = (exchanged(&tiny::bootstrapped()), [SAMPLE; 40]);
    fixture.write_array("x.npy", &samples);
    let mut served = Served::start(&fixture, "--threads 1");
    served.caller.send("PUT /v1/keys/other", &fixture.read("keys/eval.keys")).expect(201);
    let cases = [
        (Some((UP, 1 << 20)), &["keys"][..], "trying again"),
        (None, &["keys", "keys"], "lost the job"),
        (Some((DOWN, 100 << 10)), &["answer", "keys", "keys"], "trying again"),
    ];
    for (trap, left, note) in cases {
        let relay = Relay::new(&served.caller.address, trap);
        let run = thread::scope(|scope| {
            let client = scope.spawn(|| fixture.run(&query(&relay.address, "--keys keys")));
            match trap {
                Some(_) => relay.until_holding(),
                None => until(|| {
                    served.caller.call("GET /v1/jobs").json()["jobs"][0]["state"] == "running"
                }),
            }
            served.child.kill().and_then(|()| served.child.wait()).unwrap();
            assert_eq!(stored(&fixture), left);
            served = Served::start(&fixture, "--threads 1");
            relay.cut(&served.caller.address);
            client.join().unwrap()
        });
        assert_answers(&run, &samples);
        assert!(run.stderr.contains(note), "{}", run.stderr);
        assert_eq!(stored(&fixture), ["keys", "keys"]);
    }
    // The last answer was fetched from the disk, and not worked out again.
    assert_eq!(served.caller.metric("key_loads_total"), 0);
}

#[test]
fn a_model_that_changes_in_the_middle_of_a_query_is_met() {
    let fixture = exchanged(&tiny::small());
    let served = Served::start(&fixture, "");
    fixture.succeeds(&served.query("--keys keys"));
    let relay = Relay::new(&served.caller.address, Some((UP, 10_000)));
    thread::scope(|scope| {
        let client = scope.spawn(|| fixture.run(&query(&relay.address, "--keys keys")));
        relay.until_holding();
        drop(served);
        tiny::secure().save(fixture.path("plan.bin")).unwrap();
        let served = Served::start(&fixture, "");
        relay.cut(&served.caller.address);
        let run = client.join().unwrap();
        assert_answers(&run, &[SAMPLE]);
        assert!(run.stderr.contains("has changed"), "{}", run.stderr);
    });
}

#[test]
fn a_full_disk_is_named_and_costs_no_keys() {
    let fixture = exchanged(&tiny::small());
    fixture.succeeds(&Served::start(&fixture, "").query("--keys keys"));
    fixture.succeeds("keygen client.bin --allow-insecure -o new");
    // A cap on a file's size, in blocks of 512 bytes, fails a write as a full disk does.
    let served = Served::after("trap '' XFSZ; ulimit -f 80", &fixture, "");
    fixture.refuses(&served.query("--keys new"), "disk is full");
    assert_answers(&fixture.run(&served.query("--keys keys")), &[SAMPLE]);
    fixture.write_array("x.npy", &[SAMPLE; 20]);
    fixture.refuses(&served.query("--keys keys"), "disk is full");
    assert_eq!(stored(&fixture), ["keys"]);
}

#[test]
fn keys_that_rot_on_the_servers_disk_are_sent_again() {
    let fixture = exchanged(&tiny::small());
    fixture.succeeds(&Served::start(&fixture, "").query("--keys keys"));
    let folder = fixture.path("hyphen-state/clients").join("0".repeat(32));
    let path = fs::read_dir(folder).unwrap().next().unwrap().unwrap().path();
    for index in [50, 50_000] {
        let mut bytes = fs::read(&path).unwrap();
        bytes[index] ^= 1;
        fs::write(&path, bytes).unwrap();
        assert_answers(&fixture.run(&Served::start(&fixture, "").query("--keys keys")), &[SAMPLE]);
    }
}

#[test]
fn a_wrong_url_is_explained() {
    let fixture = exchanged(&tiny::small());
    let hangs_up = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = hangs_up.local_addr().unwrap().to_string();
    thread::spawn(move || hangs_up.incoming().for_each(drop));
    fixture.refuses(&query(&address, "--keys keys"), &format!("no answer from http://{address}"));
    for url in [address.clone(), format!("ftp://{address}"), format!("http://me:hush@{address}")] {
        fixture.refuses(&format!("query {url} x.npy --keys keys"), "give a URL such as");
    }
}
