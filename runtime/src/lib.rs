//! Runs Hyphen's plans on encrypted data.

pub mod bench;
