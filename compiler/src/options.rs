//! What a user can ask of the compiler.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::str::FromStr;

use clap::ValueEnum;
use hyphen_plans::costs::CostTable;

/// The compiler's options. Start from [`Options::default`] and set the fields that you need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Files and folders of sample inputs, which give each layer's range of values.
    pub calibrate: Vec<PathBuf>,
    /// More samples, each the model's input in row-major order.
    pub samples: Vec<Vec<f32>>,
    /// The mean of each colour, for pixels scaled to 0..1. Overrides the model's metadata.
    pub mean: Option<Vec<f32>>,
    /// The standard deviation of each colour. Overrides the model's metadata.
    pub std: Option<Vec<f32>>,
    /// The class names. Override the model's metadata.
    pub labels: Option<Vec<String>>,
    /// The input's dimensions, where the model leaves them open.
    pub shape: Option<Vec<usize>>,
    /// About how many inputs a query will hold. The compiler picks how many share ciphertexts.
    pub batch: Option<usize>,
    /// The algorithms that the solver may use.
    pub packing: Packing,
    /// Pins (m,d) for each resolution stage.
    pub gap: Option<Gaps>,
    /// Pins the number of row segments for PRCR.
    pub segments: Option<Segments>,
    /// What the solver minimises first.
    pub objective: Objective,
    /// The polynomials that approximate ReLU and its relatives.
    pub relu: Relu,
    /// Widens the calibrated ranges this many times, for inputs that are meant to be unusual.
    pub margin: Option<f64>,
    /// The most that encryption's noise may move an output, as a share of that output's deviation
    /// over the samples. Missing it is an error; with `None`, missing 0.01 is a warning.
    pub max_error: Option<f64>,
    /// How the encryption parameters are chosen.
    pub params: ParamChoice,
    /// Which built-in cost table the solver uses.
    pub target: Target,
    /// A measured cost table, in place of the target's.
    pub costs: Option<CostTable>,
    /// The bytes of memory that a run should fit in.
    pub memory: Option<u64>,
    /// The most rotation keys. Rarer steps are split into those that remain.
    pub max_keys: Option<usize>,
    /// The most bytes that the evaluation keys may take, as stored.
    pub max_key_size: Option<u64>,
    /// The most branch-and-bound nodes that the solver visits.
    pub solver_steps: Option<u64>,
}

/// The margins that are allowed. With a wider one, single precision leaves too few bits.
pub(crate) const MARGINS: RangeInclusive<f64> = 1.0..=1e4;

/// The algorithms that the solver may use for convolutions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, ValueEnum)]
#[non_exhaustive]
pub enum Packing {
    /// The cheapest mix of all that we have.
    #[default]
    Auto,
    /// The HyPHEN paper's CAConv and reordered RAConv.
    Hyphen,
    /// The same, without RAConv's reordering.
    HyphenNaive,
    /// The paper's baseline, multiplexed parallel convolution.
    Multiplexed,
}

/// What approximates ReLU and the other functions that are not polynomials.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Relu {
    /// Squares where they keep the answers, and polynomials elsewhere.
    #[default]
    Auto,
    /// A fused square everywhere: the fastest, but rarely accurate without retraining.
    Aespa,
    /// Polynomials of the degree that each layer needs.
    Approx,
}

/// What the solver minimises first. Time breaks ties.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Objective {
    /// The predicted time to evaluate one input.
    #[default]
    Time,
    /// Rotations outside bootstrapping.
    Rotations,
    /// Runs of the bootstrapping circuit.
    Bootstraps,
}

/// How the encryption parameters are chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum ParamChoice {
    /// The fastest 128-bit set for this model.
    #[default]
    Auto,
    /// The paper's shape at 128 bits: N=2^16, dnum 6, and 6 levels between bootstraps.
    Paper,
    /// A small ring with no security, for tests.
    InsecureTest,
}

/// The hardware whose costs the solver uses. Any plan runs on either.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Target {
    /// Measured costs.
    #[default]
    Cpu,
    /// Costs from published figures.
    Gpu,
}

/// The channels (m) and copies (d) in the gap at each resolution stage, written `1,2:2,4:4,8`.
/// A pair applies to the tensors whose gap has m times d slots.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Gaps(Vec<(u32, u32)>);

impl Gaps {
    pub(crate) fn sizes(&self) -> impl Iterator<Item = u32> + '_ {
        self.0.iter().map(|(m, d)| m * d)
    }

    pub(crate) fn channels_in(&self, size: u32) -> Option<u32> {
        self.0.iter().find(|(m, d)| m * d == size).map(|pair| pair.0)
    }
}

impl FromStr for Gaps {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let number = |text: &str| {
            text.trim().parse().ok().filter(|n: &u32| n.is_power_of_two() && *n < 1 << 15)
        };
        let pair = |stage: &str| stage.split_once(',').and_then(|(m, d)| number(m).zip(number(d)));
        let pairs = text.split(':').map(pair).collect::<Option<_>>();
        let gaps = Self(pairs.ok_or("give powers of two as m,d for each stage, like 1,2:2,4:4,8")?);
        match gaps.sizes().is_sorted_by(|a, b| a < b) {
            true => Ok(gaps),
            false => Err("m times d is the size of the gap, so it must grow at each stage".into()),
        }
    }
}

/// The most row segments that PRCR cuts a tensor into: a power of two. 1 turns PRCR off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Segments(u8);

impl Segments {
    pub(crate) const ONE: Self = Self(0);

    pub(crate) fn log(self) -> u8 {
        self.0
    }
}

impl FromStr for Segments {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let count = text.trim().parse().ok().filter(|count: &u32| count.is_power_of_two());
        Ok(Self(count.ok_or("give a power of two, like 8; 1 turns PRCR off")?.ilog2() as u8))
    }
}
