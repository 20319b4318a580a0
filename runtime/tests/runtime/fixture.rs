//! A temporary folder in which to run `hyphen-run`.

use std::fs;
use std::path::PathBuf;

use hyphen_plans::Plan;
use serde_json::Value;

pub struct Fixture(tempfile::TempDir);

pub struct Finished {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Finished {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

pub fn floats(array: &Value) -> Vec<f32> {
    serde_json::from_value(array.clone()).unwrap()
}

impl Fixture {
    /// Holds `plan.bin` and `client.bin`.
    pub fn new(plan: &Plan) -> Self {
        let fixture = Self(tempfile::tempdir().unwrap());
        plan.save(fixture.path("plan.bin")).unwrap();
        plan.interface.save(fixture.path("client.bin")).unwrap();
        fixture
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn write(&self, name: &str, bytes: &[u8]) {
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn names(&self) -> Vec<PathBuf> {
        let mut names: Vec<_> = fs::read_dir(&self.0).unwrap().map(|x| x.unwrap().path()).collect();
        names.sort();
        names
    }

    pub fn write_array<const N: usize>(&self, name: &str, rows: &[[f32; N]]) {
        let shape = format!("'shape': ({}, {N})", rows.len());
        let header =
            format!("{:117}\n", format!("{{'descr': '<f4', 'fortran_order': False, {shape}}}"));
        let values: Vec<u8> = rows.as_flattened().iter().flat_map(|x| x.to_le_bytes()).collect();
        self.write(name, &[b"\x93NUMPY\x01\x00\x76\x00", header.as_bytes(), &values].concat());
    }

    /// The rows of three scores that `--output` wrote.
    pub fn read_rows(&self, name: &str, rows: usize) -> Vec<Vec<f32>> {
        let bytes = self.read(name);
        let (header, values) = bytes.split_at(10 + usize::from(bytes[8]));
        let shape = format!("'shape': ({rows}, 3)");
        assert!(String::from_utf8_lossy(header).contains(&shape) && header.len() % 64 == 0);
        let values: Vec<f32> =
            values.as_chunks().0.iter().map(|&x| f32::from_le_bytes(x)).collect();
        values.chunks(3).map(<[f32]>::to_vec).collect()
    }

    pub fn run(&self, line: &str) -> Finished {
        let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_hyphen-run"));
        let output = command.current_dir(&self.0).args(line.split_whitespace()).output().unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|x| String::from_utf8(x).unwrap());
        Finished { status: output.status.code().unwrap(), stdout, stderr }
    }

    #[track_caller]
    pub fn succeeds(&self, line: &str) -> Finished {
        let finished = self.run(line);
        assert_eq!(finished.status, 0, "{line}: {}", finished.stderr);
        finished
    }

    /// Exit status 1, the cause on standard error, no result, and no new file.
    #[track_caller]
    pub fn refuses(&self, line: &str, cause: &str) {
        let before = self.names();
        let Finished { status, stdout, stderr } = self.run(line);
        assert!(status == 1 && stderr.contains(cause), "{line}: status {status}: {stderr}");
        assert_eq!((stdout.as_str(), self.names()), ("", before), "{line}");
    }
}
