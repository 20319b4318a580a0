//! How the channels of an activation, each with its own interval, come to share one curve.

use crate::ir::Function;

/// The origin is tried at this many sixteenths either side of the middle.
const ORIGINS: i32 = 12;

/// How each channel reaches -1..1, where all share one curve: `t = x / width + origin`.
#[derive(Clone, Debug)]
pub struct Domain {
    /// Half the length of each channel's interval. For a power, it has the channel's sign.
    pub widths: Vec<f64>,
    /// Where `x = 0` lands.
    pub origin: f64,
    function: Function,
}

impl Domain {
    /// The tightest domain that holds the bounds.
    pub fn new(function: &Function, bounds: &[[f64; 2]]) -> Self {
        let function = function.clone();
        if matches!(function, Function::Power(_)) {
            // Each channel's end that is further from zero lands on 1, whatever its sign.
            let ends = bounds.iter().map(|&[a, b]| if -a > b { [b, a] } else { [a, b] });
            let ratio = ends.clone().map(|[near, far]| near / far).fold(f64::MAX, f64::min);
            let widths = ends.map(|[_, far]| far * (1.0 - ratio) / 2.0).collect();
            return Self { widths, origin: (ratio + 1.0) / (ratio - 1.0), function };
        }
        // Of the others, only a homogeneous function lets each channel have its own width.
        if !function.is_homogeneous() {
            let low = bounds.iter().map(|bound| bound[0]).fold(f64::MAX, f64::min);
            let high = bounds.iter().map(|bound| bound[1]).fold(f64::MIN, f64::max);
            let width = (high - low) / 2.0;
            return Self {
                widths: vec![width; bounds.len()],
                origin: -1.0 - low / width,
                function,
            };
        }
        let widths = |origin: f64| {
            bounds.iter().map(move |[low, high]| (high / (1.0 - origin)).max(-low / (1.0 + origin)))
        };
        // A polynomial resolves detail at `t` in proportion to `1 / sqrt(1 - t^2)`.
        let blur =
            |origin: f64| widths(origin).map(|w| w * w).sum::<f64>() * (1.0 - origin * origin);
        let origins = (-ORIGINS..=ORIGINS).map(|step| f64::from(step) / 16.0);
        let origin = origins.min_by(|&a, &b| blur(a).total_cmp(&blur(b))).unwrap_or(0.0);
        Self { widths: widths(origin).collect(), origin, function }
    }

    /// Where a channel's `x` lands.
    pub fn place(&self, channel: usize, x: f32) -> f32 {
        x * self.widths[channel].recip() as f32 + self.origin as f32
    }

    /// The shared curve. Times a channel's [`height`](Self::height), it is the function.
    pub fn curve(&self, t: f64) -> f64 {
        self.function.continued((t - self.origin) * self.widths[0]) / self.height(0)
    }

    /// What the curve is multiplied by in one channel.
    pub fn height(&self, channel: usize) -> f64 {
        match self.function {
            Function::Power(_) => self.function.at(0, self.widths[channel]),
            _ if self.function.is_homogeneous() => self.widths[channel],
            _ => 1.0,
        }
    }

    /// Whether a channel's mean error is worth removing: an affine map follows the series anyway,
    /// and its values do not differ by orders of magnitude, as a power's may.
    pub fn removes_mean_error(&self) -> bool {
        self.function.is_homogeneous()
    }

    /// Points of -1..1 dense enough to find an approximation's worst error, the curve's corners included.
    pub fn checkpoints(&self, count: usize) -> Vec<f32> {
        let corners = self.function.corners();
        let corners = corners.into_iter().map(|x| self.place(0, x)).filter(|t| t.abs() <= 1.0);
        let angles = (0..=count).map(|step| std::f32::consts::PI * step as f32 / count as f32);
        angles.map(f32::cos).chain(corners).collect()
    }
}
