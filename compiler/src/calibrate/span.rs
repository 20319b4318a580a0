//! What one sample did in one channel.

/// The extremes and the moments of some values.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    /// The least value.
    pub low: f32,
    /// The greatest value.
    pub high: f32,
    /// The means of the first to the fourth powers, which are finite only if every value is.
    pub moments: [f64; 4],
}

impl Span {
    /// Measures one channel.
    pub fn of(values: &[f32]) -> Self {
        const LANES: usize = 8;
        let (mut low, mut high) = ([f32::MAX; LANES], [f32::MIN; LANES]);
        let mut sums = [[0.0; LANES]; 4];
        let mut record = |block: &[f32]| {
            for (lane, &x) in block.iter().enumerate().take(LANES) {
                low[lane] = if x < low[lane] { x } else { low[lane] };
                high[lane] = if x > high[lane] { x } else { high[lane] };
                let x = f64::from(x);
                let square = x * x;
                sums[0][lane] += x;
                sums[1][lane] += square;
                sums[2][lane] += square * x;
                sums[3][lane] += square * square;
            }
        };
        let (blocks, rest) = values.as_chunks::<LANES>();
        blocks.iter().for_each(|block| record(block));
        record(rest);
        Self {
            low: low.into_iter().fold(f32::MAX, f32::min),
            high: high.into_iter().fold(f32::MIN, f32::max),
            moments: sums.map(|lanes| lanes.iter().sum::<f64>() / values.len() as f64),
        }
    }

    /// The largest magnitude.
    pub fn peak(self) -> f32 {
        self.high.max(-self.low)
    }

    /// Whether every value is finite.
    pub fn is_finite(self) -> bool {
        self.moments[3].is_finite()
    }
}
