//! Random convolutions, pools, dense layers and reductions.

use super::{Generator, Tensor};
use crate::graph::{float, int, ints, signed, text};

impl Generator {
    pub(super) fn window(&mut self, operator: &str, x: &Tensor) -> Option<Tensor> {
        let spatial = x.dims.get(2..).filter(|spatial| matches!(spatial.len(), 1..=3))?;
        let is_conv = operator == "Conv";
        let mode = self.pick(&["NOTSET", "NOTSET", "NOTSET", "VALID", "SAME_UPPER", "SAME_LOWER"]);
        let ceil = !is_conv && mode == "NOTSET" && self.chance(0.4);
        let [mut kernel, mut strides, mut dilations, mut before, mut after, mut outputs] =
            [(); 6].map(|()| Vec::new());
        for &size in spatial {
            let (taps, stride) =
                (self.size(1..=if is_conv { 4 } else { 3 }), self.pick(&[1, 1, 2, 2, 3]));
            let dilation = if is_conv && mode == "NOTSET" { self.pick(&[1, 1, 2]) } else { 1 };
            let most = if mode == "NOTSET" { taps - usize::from(!is_conv) } else { 0 };
            let pads = [self.size(0..=most), self.size(0..=most)];
            let count = if mode.starts_with("SAME") {
                (stride <= taps).then_some(size.div_ceil(stride))?
            } else {
                let room = (size + pads[0] + pads[1]).checked_sub((taps - 1) * dilation + 1)?;
                1 + if ceil { room.div_ceil(stride) } else { room / stride }
            };
            // Opsets disagree about a last window that starts in the padding.
            if ceil && (count - 1) * stride >= size + pads[0] {
                return None;
            }
            kernel.push(taps);
            strides.push(stride);
            dilations.push(dilation);
            before.push(pads[0]);
            after.push(pads[1]);
            outputs.push(count);
        }
        let mut attrs =
            vec![ints("kernel_shape", &signed(&kernel)), ints("strides", &signed(&strides))];
        attrs.push(match mode {
            "NOTSET" => ints("pads", &signed(&[before, after].concat())),
            _ => text("auto_pad", mode),
        });

        let mut channels = x.dims[1];
        let name = if is_conv {
            let divisors = (1..=channels).filter(|&groups| channels.is_multiple_of(groups));
            let groups = self.pick(&divisors.chain([1, 1]).collect::<Vec<_>>());
            let width = channels / groups;
            channels = groups * self.size(1..=(8 / groups).max(1));
            let bound = ((width * kernel.iter().product::<usize>()) as f32).sqrt().recip() * 1.5;
            let weights =
                self.graph.random(&[&[channels, width], &kernel[..]].concat(), -bound, bound);
            let bias = self.graph.random(&[channels], -0.5, 0.5);
            attrs.extend([int("group", groups as i64), ints("dilations", &signed(&dilations))]);
            let count = self.size(2..=3);
            self.graph.with(operator, &[&*x.name, &weights, &bias][..count], &attrs)
        } else {
            attrs.push(int("ceil_mode", ceil.into()));
            if operator == "AveragePool" {
                attrs.push(int("count_include_pad", self.size(0..=1) as i64));
            }
            self.graph.with(operator, &[&x.name], &attrs)
        };
        Some(Tensor { name, dims: [vec![1, channels], outputs].concat() })
    }

    pub(super) fn dense(&mut self, operator: &str, x: &Tensor) -> Option<Tensor> {
        let mut x = x.clone();
        if operator == "Gemm" || self.chance(0.4) {
            x = Tensor { name: self.graph.node("Flatten", &[&x.name]), dims: vec![1, x.volume()] };
        }
        let (rank, outputs) = (x.dims.len(), self.size(1..=12));
        let from_left = rank > 2 && self.chance(0.3);
        let inputs = std::mem::replace(&mut x.dims[rank - 1 - usize::from(from_left)], outputs);
        let flipped = from_left || (operator == "Gemm" && self.chance(0.5));
        let bound = (inputs as f32).sqrt().recip() * 1.5;
        let dims = if flipped { [outputs, inputs] } else { [inputs, outputs] };
        let weights = self.graph.random(&dims, -bound, bound);
        Some(x.renamed(if operator == "Gemm" {
            let bias_dims = self.pick(&[vec![outputs], vec![1, outputs], vec![1]]);
            let bias = self.graph.random(&bias_dims, -0.5, 0.5);
            let (alpha, beta) = (self.real(0.5..1.5), self.real(-1.0..1.0));
            let attrs = [int("transB", flipped.into()), float("alpha", alpha), float("beta", beta)];
            self.graph.with(operator, &[&x.name, &weights, &bias], &attrs)
        } else if from_left {
            self.graph.node(operator, &[&weights, &x.name])
        } else {
            self.graph.node(operator, &[&x.name, &weights])
        }))
    }

    pub(super) fn reduce(&mut self, operator: &str, x: &Tensor) -> Option<Tensor> {
        let (global, rank) = (operator.starts_with("Global"), x.dims.len());
        let axes: Vec<_> =
            (1..rank).filter(|&a| if global { a > 1 } else { self.chance(0.5) }).collect();
        if axes.is_empty() {
            return None;
        }
        let keep = global || axes.len() == rank - 1 || self.chance(0.5);
        let size = |axis| if axes.contains(&axis) { keep.then_some(1) } else { Some(x.dims[axis]) };
        let dims = (0..rank).filter_map(size).collect();
        if global {
            return Some(Tensor { name: self.graph.node(operator, &[&x.name]), dims });
        }
        let name = self.graph.listed(operator, &x.name, &[&signed(&axes)]);
        self.graph.last().attribute.push(int("keepdims", keep.into()));
        Some(Tensor { name, dims })
    }
}
