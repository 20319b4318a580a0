//! Each pass against the network that it was given, and the evaluator against naive sums.

mod algebra;
mod approximations;
mod calibration;
mod harness;
mod polynomials;
mod sensitivity;
