//! The client file.

use super::adapters::{ImpliedRing, Only};
use super::params::Ring;
use super::tensor::{Layout, Shape, View};
use super::weights::Window;
use crate::file::{Header, Version};
use crate::{interface, tail};

crate::frozen! {
    struct Interface for interface::Interface {
        rings: Only<Ring>,
        input: Input,
        tensors: Vec<Packed>,
        outputs: Vec<Output>,
        guard: Option<Guard>,
        labels: Vec<String>;
        version = Version::V1,
    }

    struct Input for interface::Input {
        view: View,
        shape: Shape,
        mean: Option<Vec<f32>>,
        std: Option<Vec<f32>>,
        patches: Option<[Window; 2]>,
        packed: Packed,
        level: u8;
        integers = false,
        parts = Vec::new(),
    }

    struct Packed for interface::Packed { layout: Layout, unit: f32, scale: u8; features = Vec::new() }

    struct Guard for interface::Guard { log_n: ImpliedRing, scale: u8, limit: f64 }

    struct Output for tail::Output { name: String, tensor: usize, view: View, steps: Vec<Step>; dims = Vec::new() }

    enum Step for tail::Step {
        Softmax(axis: Axis),
        LogSoftmax(axis: Axis),
        Sigmoid,
        ArgMax { axis: Axis, last: bool },
        Pick(terms: Vec<Term>),
        Lookup(table: Vec<f32>),
        ZipMap,
    }

    struct Axis for tail::Axis { length: usize, stride: usize }

    struct Term for tail::Term { index: u32, scale: f32, offset: f32 }
}

#[doc(hidden)]
impl Header for interface::Interface {
    type V1 = Interface;

    fn fill_implied(&mut self) {
        if let Some(guard) = &mut self.guard {
            guard.log_n = self.rings[0].params.log_n;
        }
    }
}
