//! RNS-CKKS and bootstrapping for Hyphen.

mod spec;

pub use spec::{BootstrapSpec, KeyNeeds, PRIME_BITS, ParamSpec, WORKING_SCALE};
