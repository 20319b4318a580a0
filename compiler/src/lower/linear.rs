//! The instructions of a linear layer, phase by phase.

use hyphen_plans::program::{Op, RotationKind};
use hyphen_plans::tensor::Broadcast;
use hyphen_plans::weights::{LinearMap, Recipe};

use super::builder::{At, Builder, Tensor};
use super::transform::{Role, TransformEmitter};
use crate::packing::{Algorithm, Method};
use crate::schedule::{Action, Position, Scaling};

pub struct LinearLayer<'a> {
    pub map: &'a LinearMap,
    pub bias: Option<&'a Broadcast>,
    pub method: &'a Method,
    pub scaling: Scaling,
    /// Whether the paper counts its rotations.
    pub is_convolution: bool,
}

impl LinearLayer<'_> {
    pub fn emit(&self, builder: &mut Builder, input: &Tensor, result: Position) -> Tensor {
        let mut tensor = input.clone();
        for phase in self.scaling.phases(self.method) {
            let (level, scale) = (result.level + phase.above, phase.scale);
            let at = At { log_n: result.log_n, level, scale, rescale: phase.rescale };
            let mut transform = |transform, role, input: &Tensor| {
                let (input_scale, is_convolution) = (phase.input_scale, self.is_convolution);
                TransformEmitter::new(builder, transform, role, is_convolution, input_scale, at)
                    .emit(input)
            };
            match phase.action {
                Action::Weights => {
                    let is_fused = self.method.algorithm == Algorithm::RaConv;
                    let role = Role::Weights { map: self.map, is_fused };
                    tensor = transform(&self.method.weights, role, &tensor);
                }
                Action::Mask => {
                    let mask = self.method.mask.as_ref().expect("only a mask has this phase");
                    tensor = transform(mask, Role::Mask, &tensor);
                }
                Action::Upscale => {
                    tensor.values_mut().for_each(|value| *value = builder.sum(&[*value], at));
                }
                Action::Sum(fold) | Action::Copy(fold) => {
                    builder.next_phase();
                    let kind = if self.is_convolution { fold.kind } else { RotationKind::Other };
                    for value in tensor.values_mut() {
                        let terms = vec![(*value, 0), (*value, fold.step)];
                        *value = builder.push(Op::RotateSum { terms, kind }, at);
                    }
                }
            }
        }
        if let Some(bias) = self.bias.filter(|bias| bias.values.iter().any(|&value| value != 0.0)) {
            self.add_bias(builder, &mut tensor, bias, At::rest(result));
        }
        tensor
    }

    fn add_bias(&self, builder: &mut Builder, tensor: &mut Tensor, bias: &Broadcast, at: At) {
        builder.next_phase();
        let constant = builder.weights.constants.len() as u32;
        builder.weights.constants.push((bias.clone(), self.method.output.clone()));
        for (&ciphertext, value) in tensor {
            let plaintext = builder.plaintext(Recipe::Constant { constant, ciphertext }, at.scale);
            *value = builder.push(Op::AddPlain { input: *value, plaintext }, at);
        }
    }
}
