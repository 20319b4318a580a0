//! The polynomials that could stand in for one activation.

use super::fit::{Fit, Point, anchors};
use super::interval::Frame;
use crate::ir::{Function, Network, Node, NodeId, Op, chebyshev, horner};

/// Each is the highest that its number of levels allows.
const DEGREES: [usize; 7] = [3, 7, 15, 31, 63, 127, 255];
/// The weight of the whole interval in a fit, where the data weighs 1.
const PRIOR: f64 = 0.003;
const BINS: usize = 4096;
/// Covers the gaps between checkpoints.
const SLACK: f64 = 1.02;

/// A polynomial in place of an activation.
#[derive(Clone, Debug)]
pub struct StandIn {
    /// Applied in turn: a quadratic, or a series between two affine maps.
    pub steps: Vec<Op>,
    /// Its degree.
    pub degree: usize,
    /// The mean squared error on the samples.
    pub mean_square: f64,
    /// For each channel, the largest error anywhere in its interval.
    pub worst: Vec<f64>,
}

impl StandIn {
    /// The levels that it takes once its affine maps are folded.
    pub fn levels(&self) -> u32 {
        if self.degree == 2 { 1 } else { (self.degree + 1).ilog2() }
    }

    /// Appends its nodes, named and shaped `like` the activation.
    pub fn write(&self, network: &mut Network, like: &Node, operand: NodeId) -> NodeId {
        self.steps.iter().fold(operand, |operand, op| {
            network.push(
                Node { name: like.name.clone(), shape: like.shape, op: op.clone() },
                &[operand],
            )
        })
    }
}

/// An activation, and for each channel some of the values that reach it.
pub struct Site<'a> {
    pub function: &'a Function,
    pub bounds: Vec<[f64; 2]>,
    pub values: Vec<Vec<f32>>,
}

impl Site<'_> {
    /// The least-squares quadratic of each channel.
    pub fn quadratic(&self) -> StandIn {
        let (mut channels, mut worst, mut squares) = (Vec::new(), Vec::new(), 0.0);
        for (values, &[low, high]) in self.values.iter().zip(&self.bounds) {
            let (centre, width) = ((low + high) / 2.0, (high - low) / 2.0);
            let curve = |t: f64| self.function.at(0, centre + width * t);
            let weight = 1.0 / values.len() as f64;
            let data = values.iter().map(|&x| (f64::from(x) - centre) / width);
            let data: Vec<_> = data.map(|t| Point { t, value: curve(t), weight }).collect();
            let points: Vec<_> =
                data.iter().copied().chain(anchors(32, PRIOR + weight, curve)).collect();
            let series = Fit::new(&points, 2).series(2);
            let (mut a, mut b, mut c) = (2.0 * series[2], series[1], series[0] - series[2]);
            // A channel that is nearly straight would cost its whole layer a second level.
            if a.abs() < b.abs() / 8.0 {
                a = (b / 8.0).copysign(a);
                let rest = |p: &Point| Point { value: p.value - a * p.t * p.t, ..*p };
                let line = Fit::new(&points.iter().map(rest).collect::<Vec<_>>(), 1).series(1);
                (c, b) = (line[0], line[1]);
            }
            let error = |t: f64| horner(&[c, b, a], t) - curve(t);
            squares += data.iter().map(|point| weight * error(point.t).powi(2)).sum::<f64>();
            let checkpoints = (-256..=256).map(|step| error(f64::from(step) / 256.0).abs());
            worst.push(SLACK * checkpoints.fold(0.0, f64::max));
            let (a, b) = (a / (width * width), b / width);
            channels.push(vec![c - b * centre + a * centre * centre, b - 2.0 * a * centre, a]);
        }
        let mean_square = squares / channels.len() as f64;
        StandIn { steps: vec![Op::Polynomial(channels)], degree: 2, mean_square, worst }
    }

    /// A series of each degree, lowest first, all most accurate where the values are dense.
    pub fn series(&self) -> Vec<StandIn> {
        let frame = Frame::new(self.function, &self.bounds);
        let place = |(channel, values): (usize, &Vec<f32>)| -> Vec<f32> {
            values.iter().map(|&x| frame.place(channel, x).clamp(-1.0, 1.0)).collect()
        };
        let placed: Vec<_> = self.values.iter().enumerate().map(place).collect();
        let mut points = density(&frame, &placed);
        points.extend(anchors(2048, PRIOR, |t| frame.curve(t)));
        let fit = Fit::new(&points, DEGREES[DEGREES.len() - 1]);

        let exact = |points: &[f32]| -> Vec<f64> {
            points.iter().map(|&t| frame.curve(t.into())).collect()
        };
        let (data, checkpoints) = (placed.concat(), frame.checkpoints(8192));
        let (on_data, on_checkpoints) = (exact(&data), exact(&checkpoints));
        let candidate = |degree: usize| {
            let series = fit.series(degree);
            let errors = |points: &[f32], exact: &[f64]| -> Vec<f64> {
                chebyshev(&series, points)
                    .iter()
                    .zip(exact)
                    .map(|(&p, f)| f64::from(p) - f)
                    .collect()
            };
            let largest =
                errors(&checkpoints, &on_checkpoints).iter().fold(0.0, |a, e| e.abs().max(a));
            let (mut after, mut worst, mut squares) = (Vec::new(), Vec::new(), 0.0);
            for (channel, errors) in errors(&data, &on_data).chunks(placed[0].len()).enumerate() {
                // Later sums average scattered errors away but add up a channel's mean error,
                // so remove that, as far as these values can tell it.
                let mean = errors.iter().sum::<f64>() / (errors.len() + 8) as f64;
                let mean = if frame.has_own_heights() { mean } else { 0.0 };
                let height = frame.height(channel);
                squares +=
                    errors.iter().map(|error| ((error - mean) * height).powi(2)).sum::<f64>();
                worst.push((SLACK * largest + mean.abs()) * height);
                after.push(vec![-mean * height, height]);
            }
            let before =
                frame.widths.iter().map(|width| vec![frame.origin, width.recip()]).collect();
            let steps = vec![Op::Polynomial(before), Op::Chebyshev(series), Op::Polynomial(after)];
            StandIn { steps, degree, mean_square: squares / data.len() as f64, worst }
        };
        DEGREES.map(candidate).into()
    }
}

/// A histogram of the values in which a channel counts by its height squared, as its errors do.
/// It is blurred where values are few, lest the fit learn them by heart.
fn density(frame: &Frame, placed: &[Vec<f32>]) -> Vec<Point> {
    let mut bins = vec![0.0; BINS + 1];
    for (channel, values) in placed.iter().enumerate() {
        let weight = frame.height(channel).powi(2);
        values.iter().for_each(|t| bins[((t + 1.0) * (BINS / 2) as f32 + 0.5) as usize] += weight);
    }
    let radius = (16 * BINS / (placed.len() * placed[0].len())).min(BINS / 4);
    let blur = |bin: usize| bins[bin.saturating_sub(radius)..=BINS.min(bin + radius)].iter().sum();
    let blurred: Vec<f64> = (0..=BINS).map(blur).collect();
    let total: f64 = blurred.iter().sum();
    let point = |(bin, weight): (usize, &f64)| {
        let t = 2.0 * bin as f64 / BINS as f64 - 1.0;
        Point { t, value: frame.curve(t), weight: weight / total }
    };
    blurred.iter().enumerate().filter(|bin| *bin.1 > 0.0).map(point).collect()
}
