//! Random transposed convolutions, resizings, and trades between channels and pixels.

use super::{Generator, Tensor};
use crate::graph::{int, ints, signed, text};

impl Generator {
    pub(super) fn transposed_convolution(&mut self, x: &Tensor) -> Option<Tensor> {
        let spatial = x.dims.get(2..).filter(|spatial| matches!(spatial.len(), 1..=3))?;
        let [mut kernel, mut strides, mut dilations, mut before, mut after, mut extra, mut outputs] =
            [(); 7].map(|()| Vec::new());
        for &size in spatial {
            let (taps, stride) = (self.size(1..=4), self.pick(&[1, 2, 2, 2, 3]));
            let (dilation, more) = (self.pick(&[1, 1, 2]), self.size(0..=stride - 1));
            let pads = [self.size(0..=taps / 2), self.size(0..=taps / 2)];
            let full = (size - 1) * stride + (taps - 1) * dilation + 1 + more;
            outputs.push(full.checked_sub(pads[0] + pads[1]).filter(|&count| count > 0)?);
            kernel.push(taps);
            strides.push(stride);
            dilations.push(dilation);
            before.push(pads[0]);
            after.push(pads[1]);
            extra.push(more);
        }
        let groups = self.pick(&[1, 1, x.dims[1]]);
        let height = self.size(1..=(4 / groups).max(1));
        let bound = ((x.dims[1] / groups) as f32).sqrt().recip();
        let weights =
            self.graph.random(&[&[x.dims[1], height], &kernel[..]].concat(), -bound, bound);
        let bias = self.graph.random(&[groups * height], -0.5, 0.5);
        let attrs = [
            ints("kernel_shape", &signed(&kernel)),
            ints("strides", &signed(&strides)),
            ints("dilations", &signed(&dilations)),
            ints("pads", &signed(&[before, after].concat())),
            ints("output_padding", &signed(&extra)),
            int("group", groups as i64),
        ];
        let name = self.graph.with("ConvTranspose", &[&x.name, &weights, &bias], &attrs);
        Some(Tensor { name, dims: [vec![1, groups * height], outputs].concat() })
    }

    pub(super) fn resize(&mut self, operator: &str, x: &Tensor) -> Option<Tensor> {
        let is_early = operator == "Upsample";
        let mut scales = vec![1.0; Some(x.dims.len()).filter(|&rank| rank > 2)?];
        let choices: &[f32] = if is_early { &[2.0, 3.0] } else { &[0.5, 1.0, 2.0, 2.0, 2.0, 4.0] };
        scales[2..].fill_with(|| self.pick(choices));
        let sizes = x.dims.iter().zip(&scales).map(|(&size, scale)| size as f32 * scale);
        let dims = sizes.map(|size| (size.fract() == 0.0).then_some(size as usize));
        let dims = dims.collect::<Option<_>>()?;
        let scales = self.graph.constant(&[scales.len()], &scales);
        let name = if is_early {
            let mode = text("mode", self.pick(&["nearest", "linear"]));
            self.graph.with(operator, &[&x.name, &scales], &[mode])
        } else {
            let mode = self.pick(&["nearest", "linear", "cubic"]);
            let places = self.pick(&["half_pixel", "asymmetric", "align_corners"]);
            let places =
                if mode == "nearest" && places == "align_corners" { "asymmetric" } else { places };
            let attrs = [
                text("mode", mode),
                text("coordinate_transformation_mode", places),
                text("nearest_mode", "floor"),
            ];
            self.graph.with(operator, &[&x.name, "", &scales], &attrs)
        };
        Some(Tensor { name, dims })
    }

    pub(super) fn blocks(&mut self, operator: &str, x: &Tensor) -> Option<Tensor> {
        let &[_, channels, rows, columns] = &x.dims[..] else { return None };
        let mut attrs = vec![int("blocksize", 2)];
        let dims = if operator == "DepthToSpace" {
            attrs.push(text("mode", self.pick(&["DCR", "CRD"])));
            (channels % 4 == 0).then(|| vec![1, channels / 4, 2 * rows, 2 * columns])?
        } else {
            (rows % 2 + columns % 2 == 0).then(|| vec![1, 4 * channels, rows / 2, columns / 2])?
        };
        Some(Tensor { name: self.graph.with(operator, &[&x.name], &attrs), dims })
    }
}
