//! A running `hyphen-run serve`, and the clients around it.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::Duration;

use super::http::Caller;
use crate::fixture::{Finished, Fixture, floats};
use crate::parties::ENCRYPT;
use crate::tiny::{SAMPLE, assert_right};

const PROGRAM: &str = env!("CARGO_BIN_EXE_hyphen-run");

/// It is killed when dropped.
pub struct Served {
    pub child: Child,
    pub caller: Caller,
}

impl Served {
    /// Serves `plan.bin`, and logs to `log`.
    pub fn start(fixture: &Fixture, options: &str) -> Self {
        Self::after("true", fixture, options)
    }

    /// The same, after a shell's command.
    pub fn after(prelude: &str, fixture: &Fixture, options: &str) -> Self {
        let line = format!("{prelude}; exec \"$0\" serve plan.bin --listen 127.0.0.1:0 {options}");
        let mut command = Command::new("sh");
        command.args(["-c", &line, PROGRAM]).current_dir(fixture.path("")).stdout(Stdio::piped());
        let mut child = command.stderr(File::create(fixture.path("log")).unwrap()).spawn().unwrap();
        let mut url = String::new();
        BufReader::new(child.stdout.take().unwrap()).read_line(&mut url).unwrap();
        let address = url.trim().strip_prefix("http://").unwrap_or_default().to_owned();
        let served = Self { child, caller: Caller { address, headers: String::new() } };
        assert!(url.starts_with("http://"), "{}", String::from_utf8_lossy(&fixture.read("log")));
        served
    }

    /// The command that asks it about `x.npy`.
    pub fn query(&self, options: &str) -> String {
        query(&self.caller.address, options)
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

pub fn query(address: &str, options: &str) -> String {
    format!("query http://{address} x.npy --allow-insecure --json {options}")
}

pub fn spawn(fixture: &Fixture, line: &str) -> Child {
    let mut command = Command::new(PROGRAM);
    command.args(line.split_whitespace()).current_dir(fixture.path(""));
    command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
}

pub fn signal(child: &Child, name: &str) {
    let line = format!("kill -{name} {}", child.id());
    assert!(Command::new("sh").args(["-c", &line]).status().unwrap().success());
}

/// Under `keys/secret.key`.
pub fn encrypted(fixture: &Fixture, inputs: usize) -> Vec<u8> {
    fixture.write_array("many.npy", &vec![SAMPLE; inputs]);
    fixture.succeeds(&ENCRYPT.replace("x.npy", "many.npy").replace("-o query", "-o many"));
    fixture.read("many")
}

#[track_caller]
pub fn assert_answers(run: &Finished, samples: &[[f32; 4]]) {
    assert_eq!(run.status, 0, "{}", run.stderr);
    let results = run.json()["results"].as_array().unwrap().clone();
    assert_eq!(results.len(), samples.len());
    for (result, sample) in results.iter().zip(samples) {
        assert_right(&floats(&result["output"]), sample, 1e-2);
    }
}

/// The extension of each file that the server keeps for its clients, in order.
pub fn stored(fixture: &Fixture) -> Vec<String> {
    let within = |folder: &Path| fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files = within(&fixture.path("hyphen-state/clients")).flat_map(|owner| within(&owner));
    let mut kinds: Vec<_> =
        files.map(|file| file.extension().unwrap().display().to_string()).collect();
    kinds.sort();
    kinds
}

#[track_caller]
pub fn until(mut condition: impl FnMut() -> bool) {
    let pause = |_| thread::sleep(Duration::from_millis(10));
    assert!((0..12_000).map(pause).any(|()| condition()), "it never came true");
}
