//! The compiler's whole output.

use serde::{Deserialize, Serialize};

use crate::interface::Interface;
use crate::program::Program;
use crate::tensor::Layout;
use crate::weights::{Storage, Weights};

/// A network, compiled for encrypted inputs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    /// The part that a client may see.
    pub interface: Interface,
    /// The instructions.
    #[doc(hidden)]
    pub program: Program,
    /// What their plaintexts are made from.
    #[doc(hidden)]
    pub weights: Weights,
    /// How the solver chose to hold each plaintext, or nothing if it left that to the runtime.
    #[doc(hidden)]
    pub storage: Vec<Storage>,
    /// The layers that instructions belong to. For reports only.
    #[doc(hidden)]
    pub layers: Vec<Layer>,
    /// What the compiler expects a run to cost.
    #[doc(hidden)]
    pub predicted: Prediction,
    /// An input with a known result.
    #[doc(hidden)]
    pub self_check: SelfCheck,
    /// What the compiler changed or assumed, as sentences for the user.
    pub notes: Vec<String>,
}

/// One step of the network, as reports show it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Layer {
    /// The name of the model's node. It is the user's text: escape it.
    pub name: String,
    /// The method, such as `CAConv`, `diagonal` or `square`.
    pub algorithm: String,
    /// The format of its input, such as `CA` or `RA`.
    pub format: String,
    /// Channels in the gap of its input.
    pub m: u32,
    /// Copies in the gap of its input.
    pub d: u32,
    /// The layout of its input.
    pub input: Layout,
    /// The layout of its output.
    pub output: Layout,
    /// Its predicted time for each input, with any bootstrap of its output.
    pub seconds: f64,
    /// Its share of the predicted error's variance.
    pub error_share: f64,
}

/// Predicted, not measured.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Prediction {
    /// The time to evaluate one input, or its share of a full group's.
    pub seconds: f64,
    /// The most memory that a whole run holds at once.
    pub peak_bytes: u64,
    /// Where the cost table's figures come from.
    pub source: String,
    /// How far noise may move an output, as a share of that output's deviation.
    pub error: Option<f64>,
    /// The share by which a plan over the same candidates could at best be cheaper.
    pub gap: Option<f64>,
    /// For a plan with no batch, about how many times as fast full groups would be for each input.
    pub batch_speedup: Option<f64>,
}

/// A synthetic input and the compiled network's result on it, worked out in the clear.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SelfCheck {
    /// The model's input, in row-major order.
    pub input: Vec<f32>,
    /// Each of the answer's tensors, flat and in the model's units.
    pub tensors: Vec<Vec<f32>>,
}
