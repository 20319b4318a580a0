//! Where a resized axis samples its input, and with what weights.
//!
//! Positions are in single precision, as ONNX Runtime's are, so that ties round the same way.

use crate::import::call::Call;
use crate::import::outcome::Outcome;

/// One axis of a Resize.
#[derive(Clone, Copy)]
pub struct Line {
    pub inputs: usize,
    pub outputs: usize,
    /// As the node states it, which may not be the ratio of the two sizes.
    pub scale: f32,
    /// The part of the input that is kept, as shares of its length.
    pub region: [f32; 2],
}

/// An output's position among the inputs.
type Transform = fn(Line, f32) -> f32;

#[derive(Clone, Copy)]
enum Kernel {
    /// It rounds a position, given the scale.
    Nearest(fn(f32, f32) -> f32),
    Linear,
    /// Keys's, with this coefficient.
    Cubic(f64),
}

/// How a node interpolates.
pub struct Filter {
    transform: Transform,
    kernel: Kernel,
    /// Whether a position outside the input reads nothing.
    crops: bool,
    antialias: bool,
    exclude_outside: bool,
}

impl Filter {
    /// Upsample, and Resize before opset 11, are early: they have one way to place and to round.
    pub fn of(call: &Call, is_early: bool) -> Outcome<Self> {
        let text = |name: &str, default: &str| call.text(name).unwrap_or(default.into());
        let mode = text(
            "coordinate_transformation_mode",
            if is_early { "asymmetric" } else { "half_pixel" },
        );
        let kernel = match &*text("mode", "nearest") {
            "nearest" if is_early => {
                Kernel::Nearest(|at, scale| if scale < 1.0 { at.ceil() } else { at.floor() })
            }
            "nearest" => Kernel::Nearest(match &*text("nearest_mode", "round_prefer_floor") {
                "round_prefer_floor" => |at, _| (at - 0.5).ceil(),
                "round_prefer_ceil" => |at, _| (at + 0.5).floor(),
                "floor" => |at, _| at.floor(),
                "ceil" => |at, _| at.ceil(),
                other => return Err(format!("nearest_mode is {other:?}")),
            }),
            "linear" | "bilinear" => Kernel::Linear,
            "cubic" => Kernel::Cubic(call.float("cubic_coeff_a", -0.75)?.into()),
            other => return Err(format!("mode is {other:?}")),
        };
        Ok(Self {
            transform: transform(&mode)?,
            kernel,
            crops: mode == "tf_crop_and_resize",
            antialias: call.flag("antialias"),
            exclude_outside: call.flag("exclude_outside"),
        })
    }

    /// How many inputs an output reads on each side of its position, at the most.
    pub fn reach(&self, line: Line) -> usize {
        let radius = if matches!(self.kernel, Kernel::Cubic(_)) { 2.0 } else { 1.0 };
        (radius / self.sharpness(line)).ceil() as usize
    }

    /// Antialiasing stretches the kernel of an axis that shrinks.
    fn sharpness(&self, line: Line) -> f64 {
        if self.antialias { line.scale.min(1.0).into() } else { 1.0 }
    }

    /// The inputs that an output reads, and their weights. Beyond an edge, the edge repeats.
    pub fn weights(&self, line: Line, output: usize) -> Vec<(usize, f32)> {
        let (at, last) = ((self.transform)(line, output as f32), line.inputs as i64 - 1);
        if !at.is_finite() || self.crops && !(0.0..=last as f32).contains(&at) {
            return Vec::new();
        }
        let inside = |input: i64| input.clamp(0, last) as usize;
        if let Kernel::Nearest(round) = self.kernel {
            return vec![(inside(round(at, line.scale) as i64), 1.0)];
        }
        let weight = |input: i64| {
            let x = (input as f64 - f64::from(at)).abs() * self.sharpness(line);
            match self.kernel {
                _ if self.exclude_outside && !(0..=last).contains(&input) => 0.0,
                Kernel::Cubic(a) if x <= 1.0 => ((a + 2.0) * x - (a + 3.0)) * x * x + 1.0,
                Kernel::Cubic(a) if x < 2.0 => a * (((x - 5.0) * x + 8.0) * x - 4.0),
                _ => (1.0 - x).max(0.0),
            }
        };
        let (below, reach) = (at.floor() as i64, self.reach(line) as i64);
        let inputs = below + 1 - reach..=below + reach;
        let total: f64 = inputs.clone().map(weight).sum();
        inputs.map(|input| (inside(input), (weight(input) / total) as f32)).collect()
    }
}

fn transform(mode: &str) -> Outcome<Transform> {
    fn half_pixel(line: Line, at: f32) -> f32 {
        (at + 0.5) / line.scale - 0.5
    }
    Ok(match mode {
        "asymmetric" => |line, at| at / line.scale,
        "half_pixel" => half_pixel,
        "pytorch_half_pixel" => {
            |line, at| if line.outputs > 1 { half_pixel(line, at) } else { 0.0 }
        }
        "tf_half_pixel_for_nn" => |line, at| (at + 0.5) / line.scale,
        "half_pixel_symmetric" => |line, at| {
            let kept = line.outputs as f32 / (line.scale * line.inputs as f32);
            line.inputs as f32 / 2.0 * (1.0 - kept) + half_pixel(line, at)
        },
        "align_corners" => {
            |line, at| at * (line.inputs - 1) as f32 / (line.outputs - 1).max(1) as f32
        }
        "tf_crop_and_resize" => |line, at| {
            let ([start, end], last) = (line.region, (line.inputs - 1) as f32);
            match line.outputs {
                1 => 0.5 * (start + end) * last,
                outputs => start * last + at * (end - start) * last / (outputs - 1) as f32,
            }
        },
        other => return Err(format!("coordinate_transformation_mode is {other:?}")),
    })
}
