//! The plan.

use super::interface::Interface;
use super::program::Program;
use super::tensor::Layout;
use super::weights::Weights;
use crate::file::Header;

crate::frozen! {
    struct Plan for crate::Plan {
        interface: Interface,
        program: Program,
        weights: Weights,
        layers: Vec<Layer>,
        predicted: Prediction,
        self_check: SelfCheck,
        notes: Vec<String>,
    }

    struct Layer for crate::Layer {
        name: String,
        algorithm: String,
        format: String,
        m: u32,
        d: u32,
        input: Layout,
        output: Layout,
        seconds: f64,
    }

    struct Prediction for crate::Prediction { seconds: f64, peak_bytes: u64, source: String }

    struct SelfCheck for crate::SelfCheck { input: Vec<f32>, tensors: Vec<Vec<f32>> }
}

#[doc(hidden)]
impl Header for crate::Plan {
    type V1 = Plan;
}
