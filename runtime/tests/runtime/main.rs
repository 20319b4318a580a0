//! The runtime, the verifier and the file formats, on small plans that are built by hand.

mod command;
mod encrypted;
mod fixture;
mod gpu;
mod limits;
mod noise;
mod parties;
mod pieces;
mod range;
mod refusals;
mod rings;
#[cfg(unix)]
mod service;
mod simulator;
mod stored_v1;
mod stored_v2;
mod strangers;
mod three_rings;
mod tiny;
mod verifier;
