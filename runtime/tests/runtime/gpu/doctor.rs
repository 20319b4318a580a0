//! `doctor`, how NVIDIA's libraries are found, and the cache of kernels.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};

use super::mock_driver;
use crate::fixture::Fixture;
use crate::tiny::{self, SAMPLE};

const SITE: &str = "env/lib/python3.12/site-packages/nvidia";

/// A folder that stands for a whole machine.
struct Machine(Fixture);

impl Machine {
    fn new() -> Self {
        let machine = Self(Fixture::new(&tiny::small()));
        machine.install("libcuda.so.1", "driver/libcuda.so.1");
        machine
    }

    fn install(&self, mock: &str, name: &str) {
        fs::create_dir_all(self.0.path(name).parent().unwrap()).unwrap();
        fs::copy(mock_driver::folder().join(mock), self.0.path(name)).unwrap();
    }

    fn install_nvrtc(&self, name: &str, version: &str) {
        self.install("libnvrtc.so.12", name);
        fs::write(self.0.path(name).with_file_name("version"), version.replace('.', " ")).unwrap();
    }

    fn run(&self, settings: &str, line: &str) -> String {
        let folders = ["first", "driver", "last"].map(|name| self.0.path(name));
        let mut command = Command::new(env!("CARGO_BIN_EXE_hyphen-run"));
        command.env_clear().env("PATH", "/usr/bin:/bin").env("MOCK_DRIVER", settings);
        command.env("LD_LIBRARY_PATH", std::env::join_paths(folders).unwrap());
        command.envs([("HOME", self.0.path("home")), ("VIRTUAL_ENV", self.0.path("env"))]);
        command.env("CUDA_HOME", self.0.path("toolkit")).current_dir(self.0.path("."));
        let output = command.args(line.split(' ')).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    fn doctor(&self, settings: &str) -> Value {
        serde_json::from_str(&self.run(settings, "doctor --json")).unwrap()
    }

    #[track_caller]
    fn assert_takes(&self, settings: &str, name: &str, version: &str) {
        let expected = json!({"path": self.0.path(name), "version": version, "compiles": true});
        assert_eq!(self.doctor(settings)["nvrtc"], expected, "{settings}");
    }
}

/// Whether this machine has an NVRTC of its own, which a test cannot take away.
fn has_toolkit() -> bool {
    !Machine::new().doctor("")["nvrtc"].is_null() || Path::new("/usr/local/cuda").exists()
}

#[test]
fn doctor_describes_the_machine_and_its_cards() {
    let machine = Machine::new();
    machine.install_nvrtc("last/libnvrtc.so.12", "12.8");
    let report = machine.doctor("devices=2;capability=89");
    let card =
        json!({"name": "Mock GPU", "arch": "sm_89", "memory_bytes": 42e9 as u64, "problem": null});
    assert_eq!(report["cards"], json!([card, card]));
    assert_eq!([&report["driver"], &report["arch"]], ["12.8", "sm_89"]);
    assert_eq!(report["problems"], json!([]));
    assert!(report["cores"].as_u64() > Some(0) && report["free_bytes"].as_u64() > Some(0));

    let text = machine.run("devices=0", "doctor --arch sm_75");
    assert!(text.contains("compile for sm_75") && text.contains("found no GPU"), "{text}");
    for wrong in ["sm_61", "120", "sm_", "sm_99999999999"] {
        assert_eq!(machine.0.run(&format!("doctor --arch {wrong}")).status, 2);
    }
}

#[test]
fn the_first_nvrtc_that_suits_the_driver_and_the_card_is_taken() {
    if has_toolkit() {
        return eprintln!("skipped: a real NVRTC is installed");
    }
    let machine = Machine::new();
    machine.install("stub.so", "first/libcuda.so");
    machine.install("stub.so", "first/libnvrtc.so.12");
    machine.0.write("first/libnvrtc.so.13", b"not a library");
    machine.install_nvrtc("first/libnvrtc.so", "11.8");
    let report = machine.doctor("");
    assert_eq!([&report["driver"], &report["nvrtc"]], [&json!("12.8"), &Value::Null]);
    let problem = report["problems"][0].as_str().unwrap();
    for cause in ["13: it could not be loaded", "12: it is not NVRTC", "so: it is version 11.8"] {
        assert!(problem.contains(cause), "{problem}");
    }

    let (newer, older) =
        (format!("{SITE}/cu13/lib/libnvrtc.so.13"), "toolkit/lib64/libnvrtc.so.12");
    machine.install_nvrtc(&newer, "13.2");
    machine.assert_takes("version=13000", &newer, "13.2");
    let report = machine.doctor("version=12080");
    assert_eq!(report["nvrtc"]["compiles"], false);
    assert!(report["problems"][0].as_str().unwrap().contains("the driver supports CUDA 12.8"));

    machine.install_nvrtc(older, "12.4");
    machine.assert_takes("version=12080", older, "12.4");
    machine.assert_takes("version=13000;capability=70", older, "12.4");

    machine.install_nvrtc("last/libnvrtc.so.12", "12.1");
    machine.assert_takes("version=13000", "last/libnvrtc.so.12", "12.1");
    machine.assert_takes("version=13000;capability=120", &newer, "13.2");
}

#[test]
fn kernels_are_compiled_once_and_again_if_the_cache_is_damaged() {
    let machine = Machine::new();
    machine.install_nvrtc("first/libnvrtc.so.12", "12.8");
    machine.0.write("first/compiled", b"");
    machine.0.write_array("x.npy", &[SAMPLE]);
    let compilations = |settings| {
        machine.run(settings, "plan.bin x.npy --gpu");
        machine.0.read("first/compiled").iter().filter(|&&byte| byte == b'\n').count()
    };
    assert_eq!([compilations(""), compilations(""), compilations("capability=90")], [1, 1, 2]);
    let cache = machine.0.path("home/.cache/hyphen/kernels");
    for file in cache.read_dir().unwrap().map(|file| file.unwrap().path()) {
        fs::write(&file, &fs::read(&file).unwrap()[1..]).unwrap();
    }
    assert_eq!([compilations(""), compilations("")], [3, 3]);

    // A cache that cannot be written only costs time.
    fs::remove_dir_all(&cache).unwrap();
    fs::write(&cache, b"").unwrap();
    assert_eq!(compilations(""), 4);
}
