//! The last steps of a model, which the client runs in the clear after decryption.

use serde::{Deserialize, Serialize};

use crate::tensor::View;

/// One output of the model.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Output {
    /// Its name in the model.
    pub name: String,
    /// The index of the decrypted tensor that it starts from.
    pub tensor: usize,
    /// How it reads that tensor.
    pub view: View,
}

impl Output {
    /// The output's values in row-major order, from the flat decrypted tensor.
    pub fn finish(&self, tensor: &[f32]) -> Vec<f32> {
        self.view.indices().map(|index| tensor[index]).collect()
    }
}
