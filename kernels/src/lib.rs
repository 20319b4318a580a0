//! RNS-CKKS and bootstrapping for Hyphen.

mod bootstrap;
mod spec;

pub use bootstrap::{BOOTSTRAP_INPUT_LEVEL, bootstrap_depth};
pub use spec::{BootstrapSpec, KeyNeeds, PRIME_BITS, ParamSpec, WORKING_SCALE};
