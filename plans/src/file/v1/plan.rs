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
        notes: Vec<String>;
        storage = Vec::new(),
    }

    struct Layer for crate::Layer {
        name: String,
        algorithm: String,
        format: String,
        m: u32,
        d: u32,
        input: Layout,
        output: Layout,
        seconds: f64;
        error_share = 0.0,
    }

    struct Prediction for crate::Prediction {
        seconds: f64,
        peak_bytes: u64,
        source: String;
        error = None,
        gap = None,
        batch_speedup = None,
    }

    struct SelfCheck for crate::SelfCheck { input: Vec<f32>, tensors: Vec<Vec<f32>> }
}

#[doc(hidden)]
impl Header for crate::Plan {
    type V1 = Plan;

    fn fill_implied(&mut self) {
        self.interface.fill_implied();
        for instruction in &mut self.program.instructions {
            instruction.log_n = self.interface.rings[0].params.log_n;
        }
    }
}
