//! A network that is ready for the planner.

use hyphen_plans::SelfCheck;

use super::network::Network;

/// A network of `Input`, `Linear`, `Add`, `Product` and `Chebyshev` nodes alone, all of which
/// lead to a result. Every tensor is scaled so that its calibrated range, with a margin, is -1..1.
#[derive(Clone, Debug)]
pub struct Circuit {
    /// The operations.
    pub network: Network,
    /// The input node holds the model's input divided by this.
    pub input_unit: f32,
    /// Each result node holds the model's tensor divided by its unit.
    pub result_units: Vec<f32>,
    /// For each result, a bound in the model's units on the error that polynomial approximations
    /// cause while every value stays in its range. Zero for a network that needs none.
    pub error_bounds: Vec<f64>,
    /// For each node, the sum of its elements' fourth powers, on the calibration sample
    /// where that is largest. It sets the guard's limit.
    pub fourth_powers: Vec<f64>,
    /// A synthetic input and this network's results on it.
    pub self_check: SelfCheck,
    /// What was replaced or assumed, as sentences for the user. Warnings start with `warning: `.
    pub notes: Vec<String>,
}
