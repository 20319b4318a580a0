//! Convolutions whose taps are listed for each position, and do not slide.

use serde::{Deserialize, Serialize};

use crate::tensor::Shape;

/// A kernel for each pair of channels, and for each axis a table of what its taps read.
/// It covers upsampling, reflected padding, and volumes, whose depth is folded into the rows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stencil {
    /// Indexed by output channel, input channel within its group, row tap and column tap.
    pub weights: Vec<f32>,
    /// Divides both channel counts.
    pub groups: usize,
    /// What each output row reads.
    pub rows: AxisTable,
    /// What each output column reads.
    pub columns: AxisTable,
}

/// What each output along one axis reads.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct AxisTable {
    /// The kernel's size along this axis.
    pub taps: usize,
    /// For each output, its links in the order of their inputs.
    pub links: Vec<Vec<Link>>,
}

/// An output reads `gain` times this input through this tap.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Link {
    /// The input's position along the axis.
    pub input: u32,
    /// The tap's position in the kernel, along the axis.
    pub tap: u32,
    /// The factor, beside the kernel's weight.
    pub gain: f32,
}

impl Link {
    /// A link whose positions are known to fit.
    pub fn new(input: usize, tap: usize, gain: f32) -> Self {
        Self { input: input as u32, tap: tap as u32, gain }
    }
}

impl AxisTable {
    /// Sorts each output's links, adds up those that repeat, and drops those of no gain.
    pub fn new(taps: usize, outputs: impl IntoIterator<Item = Vec<Link>>) -> Self {
        let tidy = |mut links: Vec<Link>| {
            links.sort_by_key(|link| (link.input, link.tap));
            let runs = links.chunk_by(|a, b| (a.input, a.tap) == (b.input, b.tap));
            let sums = runs.map(|run| Link { gain: run.iter().map(|x| x.gain).sum(), ..run[0] });
            sums.filter(|link| link.gain != 0.0).collect()
        };
        Self { taps, links: outputs.into_iter().map(tidy).collect() }
    }

    /// Each output reads the input at its own position.
    pub fn identity(size: usize) -> Self {
        Self::new(1, (0..size).map(|at| vec![Link::new(at, 0, 1.0)]))
    }

    /// Every link, with its output.
    pub fn iter(&self) -> impl Iterator<Item = (usize, Link)> + '_ {
        let outputs = self.links.iter().enumerate();
        outputs.flat_map(|(output, links)| links.iter().map(move |&link| (output, link)))
    }

    /// The same links, from the outputs back to this many inputs.
    pub fn transposed(&self, inputs: usize) -> Self {
        let mut links = vec![Vec::new(); inputs];
        for (output, link) in self.iter() {
            links[link.input as usize].push(Link { input: output as u32, ..link });
        }
        Self::new(self.taps, links)
    }

    /// The largest sum of gains between one input and one output.
    pub fn largest_gain(&self) -> f64 {
        let runs = self.links.iter().flat_map(|links| links.chunk_by(|a, b| a.input == b.input));
        runs.map(|run| run.iter().map(|link| f64::from(link.gain.abs())).sum()).fold(0.0, f64::max)
    }

    /// For each tap, the largest sum over one output's links of their gains' magnitudes,
    /// raised to a power.
    pub fn norms(&self, power: i32) -> Vec<f64> {
        let mut largest = vec![0.0_f64; self.taps];
        for links in &self.links {
            let mut links = links.clone();
            links.sort_by_key(|link| link.tap);
            for run in links.chunk_by(|a, b| a.tap == b.tap) {
                let sum = run.iter().map(|link| f64::from(link.gain.abs()).powi(power)).sum();
                let most = &mut largest[run[0].tap as usize];
                *most = most.max(sum);
            }
        }
        largest
    }

    #[inline]
    fn between(&self, input: usize, output: usize) -> &[Link] {
        let links = &self.links[output];
        let links = &links[links.partition_point(|link| (link.input as usize) < input)..];
        &links[..links.iter().take_while(|link| link.input as usize == input).count()]
    }
}

impl Stencil {
    /// Stored weights for each pair of channels.
    pub fn kernel_len(&self) -> usize {
        self.rows.taps * self.columns.taps
    }

    /// The stored weights between two channels, or `None` across groups.
    #[inline]
    pub fn kernel(&self, from: Shape, to: Shape, input: usize, output: usize) -> Option<&[f32]> {
        let (width, length) = (from.channels / self.groups, self.kernel_len());
        let local = input.checked_sub(output / (to.channels / self.groups) * width)?;
        (local < width).then(|| &self.weights[(output * width + local) * length..][..length])
    }

    /// For each kernel in order, a bound on the sum over the weights of one output element of
    /// their magnitudes, raised to a power.
    pub fn norms(&self, power: i32) -> impl Iterator<Item = f64> + '_ {
        let (rows, columns) = (self.rows.norms(power), self.columns.norms(power));
        let taps: Vec<f64> =
            rows.iter().flat_map(|row| columns.iter().map(move |column| row * column)).collect();
        self.weights.chunks(taps.len()).map(move |kernel| {
            kernel.iter().zip(&taps).map(|(x, tap)| f64::from(x.abs()).powi(power) * tap).sum()
        })
    }

    #[inline]
    pub(super) fn weight(
        &self,
        from: Shape,
        to: Shape,
        input: [usize; 3],
        output: [usize; 3],
    ) -> f32 {
        let rows = self.rows.between(input[1], output[1]);
        if rows.is_empty() {
            return 0.0;
        }
        let Some(kernel) = self.kernel(from, to, input[0], output[0]) else { return 0.0 };
        let columns = self.columns.between(input[2], output[2]);
        let line = |row: &Link| {
            let taps = &kernel[row.tap as usize * self.columns.taps..];
            row.gain * columns.iter().map(|x| x.gain * taps[x.tap as usize]).sum::<f32>()
        };
        rows.iter().map(line).sum()
    }
}
