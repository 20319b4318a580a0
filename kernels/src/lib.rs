//! RNS-CKKS and bootstrapping for Hyphen.
//!
//! This crate is a part of `hyphen-compiler` and `hyphen-runtime`, which pin its exact version.
//! Only what those two re-export is a stable interface.
//!
//! | Layer | Job |
//! | --- | --- |
//! | `bootstrap` | Refreshes a ciphertext's levels |
//! | `ckks` | Encoding, keys, encryption, and the [`Evaluator`] |
//! | [`cuda`] | The [`Cuda`] device, for NVIDIA GPUs |
//! | `cpu` | The [`Cpu`] device, with AVX-512 IFMA, AVX2, NEON and portable kernels |
//! | [`device`] | What CKKS asks of the hardware |
//! | `params` | Checked [`Params`], their security and their sizes |
//! | [`math`] | Primes, roots, base conversion and automorphisms |
//! | `spec` | The plain [`ParamSpec`] and [`KeyNeeds`] that a plan stores |
//!
//! Each layer computes with those below it. What reaches up is keys and storage: `params` and
//! `ckks` ask `bootstrap` for its keys, an evaluator keeps its tables, and a stored key lies in
//! the pages of `cpu`.
//!
//! ```
//! use hyphen_kernels::{Cpu, EvalKeys, Evaluator, KeyNeeds, ParamSpec, Params, SecretKey};
//!
//! let spec = ParamSpec { log_n: 13, top_level: 1, special: 1, bootstrap: None, insecure: false };
//! let cpu = Cpu::new(&Params::new(spec)?)?;
//! let secret = SecretKey::generate(&cpu)?;
//! let needs = KeyNeeds { relinearization: Some(1), ..KeyNeeds::default() };
//! let keys = EvalKeys::generate(&cpu, &secret, &needs, |_| {})?;
//! let server = Evaluator::new(cpu, keys);
//!
//! let x = server.upload(&secret.encrypt(&[3.0, -0.5], 1, 43.0)?);
//! let square = server.multiply(&x, &x, 1, 1, true);
//! let slots = secret.decrypt(&server.download(&square, 0)?, 43.0 + 43.0 - 50.0);
//! assert!((slots[0] - 9.0).abs() < 1e-4 && (slots[1] - 0.25).abs() < 1e-4);
//! # Ok::<(), hyphen_kernels::Error>(())
//! ```

mod bootstrap;
mod ckks;
mod cpu;
pub mod cuda;
pub mod device;
mod error;
pub mod math;
mod params;
mod spec;

pub use bootstrap::{BOOTSTRAP_DEPTH, BOOTSTRAP_INPUT_LEVEL, SINE_PERIOD};
pub use ckks::{
    BabySteps, Ciphertext, Counts, EvalKeys, Evaluator, GiantSteps, HostCiphertext, Plaintext,
    PublicKey, SecretKey,
};
pub use cpu::{Cpu, Trace, map as map_tasks};
pub use cuda::Cuda;
pub use device::Device;
pub use error::Error;
pub use params::{KeyBytes, Params};
pub use spec::{
    BootstrapSpec, KeyNeeds, LOWEST_BOOTSTRAP_SCALE, PRIME_BITS, ParamSpec, Ring, WORKING_SCALE,
};
