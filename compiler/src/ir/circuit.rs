//! A network that is ready for the planner.

use hyphen_plans::SelfCheck;

use super::network::{Network, NodeId};

/// A network of `Input`, `Linear`, `Add`, `Product` and `Chebyshev` nodes alone, all of which
/// lead to a result. Every tensor is scaled so that its calibrated range, with a margin, is -1..1.
#[derive(Clone, Debug)]
pub struct Circuit {
    /// The operations.
    pub network: Network,
    /// The input node holds the input, in the network's features, divided by this.
    pub input_unit: f32,
    /// Each result node holds its tensor, in the network's features, divided by its unit.
    pub result_units: Vec<f32>,
    /// For each result, a bound in the model's units on the error that polynomial approximations
    /// cause while every value stays in its range. Zero for a network that needs none.
    pub error_bounds: Vec<f64>,
    /// For each node, what the guard should expect of it.
    pub loads: Vec<Load>,
    /// For each node, how far its noise moves the results.
    pub sensitivity: Vec<Sensitivity>,
    /// The deviation of the error that no modulus removes, as a share of an output's deviation:
    /// the rounding of inputs and weights to single precision, and of the decrypted answer.
    pub error_floor: f64,
    /// The node that adds most to that.
    pub error_floor_node: NodeId,
    /// The share of the real samples whose values explode even in the clear.
    pub exploding: f64,
    /// A synthetic input and this network's results on it.
    pub self_check: SelfCheck,
    /// What was replaced or assumed, as sentences for the user. Warnings start with `warning: `.
    pub notes: Vec<String>,
}

/// A tensor's fourth powers, on the sample where their sum is largest.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Load {
    /// The mean over the elements of `x^4`.
    pub about_zero: f64,
    /// The mean of the elements, over all samples.
    pub origin: f64,
    /// The mean over the elements of `(x - origin)^4`.
    pub about_origin: f64,
    /// What the slots that hold no element hold.
    pub filler: f64,
}

/// What noise in one tensor does. All is in the circuit's scaled units, on loud samples.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Sensitivity {
    /// Independent noise of variance 1 on every element adds this to the variance of the worst
    /// result element, as a share of that element's variance over the samples.
    pub gain: f64,
    /// The mean of the elements' squares.
    pub mean_square: f64,
    /// For a series, the mean of its squared slope at its operand's elements. Otherwise zero.
    pub slope_square: f64,
}

impl Circuit {
    /// A network as it stands, with units of 1 and as yet nothing measured.
    pub fn new(network: Network) -> Self {
        let (nodes, results) = (network.node_count(), network.results.len());
        Self {
            input_unit: 1.0,
            result_units: vec![1.0; results],
            error_bounds: vec![0.0; results],
            loads: vec![Load::default(); nodes],
            sensitivity: vec![Sensitivity::default(); nodes],
            error_floor: 0.0,
            error_floor_node: network.input(),
            exploding: 0.0,
            self_check: SelfCheck::default(),
            notes: Vec::new(),
            network,
        }
    }
}
