//! The polynomials that could approximate one activation.

use super::approximation::Approximation;
use super::domain::Domain;
use super::fit::{Fit, Point, anchors};
use crate::ir::{Function, Op, chebyshev, horner};

/// Each is the highest that its number of levels allows.
const DEGREES: [usize; 7] = [3, 7, 15, 31, 63, 127, 255];
/// The weight of the whole interval in a fit, where the data weighs 1.
const PRIOR: f64 = 0.003;
/// The points that carry that weight, for a quadratic and for a series.
const ANCHORS: (usize, usize) = (32, 2048);
/// The bins of the values' histogram: many for each wave of the highest degree.
const BINS: usize = 4096;
/// The histogram is blurred over the width that this many values take on average.
const BLUR_VALUES: usize = 16;
/// A quadratic's curvature is at least its slope over this, or its shift would dwarf its input.
const MAX_STRAIGHTNESS: f64 = 8.0;
/// A wider interval is shrunk before a quadratic, whose square could leave single precision.
const WIDEST: f64 = 1e6;
/// A channel's mean error is shrunk as if this many more values had none.
const MEAN_PRIOR: usize = 8;
/// Errors are checked at this many points of each half of the interval for a quadratic.
const QUADRATIC_CHECKPOINTS: i32 = 256;
/// And at this many of the whole interval for a series.
const SERIES_CHECKPOINTS: usize = 8192;
/// Covers the gaps between checkpoints.
const SLACK: f64 = 1.02;

/// An activation, and for each channel some of the values that reach it.
pub struct Site<'a> {
    pub function: &'a Function,
    pub bounds: Vec<[f64; 2]>,
    pub values: Vec<Vec<f32>>,
    /// How many times further than those values real ones are meant to reach.
    pub margin: f64,
}

impl Site<'_> {
    /// Under a margin, unusual inputs need answers too, so the whole interval weighs more.
    fn prior(&self) -> f64 {
        (PRIOR * self.margin.powi(3)).min(1.0)
    }

    /// The least-squares quadratic of each channel.
    pub fn quadratic(&self) -> Approximation {
        let (mut channels, mut worst, mut squares) = (Vec::new(), Vec::new(), 0.0);
        let mut shrink = Vec::new();
        for (values, &[low, high]) in self.values.iter().zip(&self.bounds) {
            let (centre, width) = ((low + high) / 2.0, (high - low) / 2.0);
            let curve = |t: f64| self.function.continued(centre + width * t);
            let weight = 1.0 / values.len() as f64;
            let data = values.iter().map(|&x| (f64::from(x) - centre) / width);
            let data: Vec<_> = data.map(|t| Point { t, value: curve(t), weight }).collect();
            let points: Vec<_> = data
                .iter()
                .copied()
                .chain(anchors(ANCHORS.0, self.prior() + weight, curve))
                .collect();
            let series = Fit::new(&points, 2).series(2);
            let (mut a, mut b, mut c) = (2.0 * series[2], series[1], series[0] - series[2]);
            // A channel that is nearly straight would cost its whole layer a second level.
            if a.abs() < b.abs() / MAX_STRAIGHTNESS {
                a = (b / MAX_STRAIGHTNESS).copysign(a);
                let rest = |p: &Point| Point { value: p.value - a * p.t * p.t, ..*p };
                let line = Fit::new(&points.iter().map(rest).collect::<Vec<_>>(), 1).series(1);
                (c, b) = (line[0], line[1]);
            }
            let error = |t: f64| horner(&[c, b, a], t) - curve(t);
            squares += data.iter().map(|point| weight * error(point.t).powi(2)).sum::<f64>();
            let checkpoints = (-QUADRATIC_CHECKPOINTS..=QUADRATIC_CHECKPOINTS)
                .map(|step| error(f64::from(step) / f64::from(QUADRATIC_CHECKPOINTS)).abs());
            worst.push(SLACK * checkpoints.fold(0.0, f64::max));
            let unit = if width > WIDEST { width } else { 1.0 };
            let (centre, width) = (centre / unit, width / unit);
            let (a, b) = (a / (width * width), b / width);
            shrink.push(vec![0.0, unit.recip()]);
            channels.push(vec![c - b * centre + a * centre * centre, b - 2.0 * a * centre, a]);
        }
        let mean_square = squares / channels.len() as f64;
        let shrink = shrink.iter().any(|line| line[1] != 1.0).then_some(Op::Polynomial(shrink));
        let ops = shrink.into_iter().chain([Op::Polynomial(channels)]).collect();
        Approximation { ops, degree: 2, mean_square, worst }
    }

    /// A series of each degree, lowest first, all most accurate where the values are dense.
    pub fn series(&self) -> Vec<Approximation> {
        let domain = Domain::new(self.function, &self.bounds);
        let place = |(channel, values): (usize, &Vec<f32>)| -> Vec<f32> {
            values.iter().map(|&x| domain.place(channel, x).clamp(-1.0, 1.0)).collect()
        };
        let placed: Vec<_> = self.values.iter().enumerate().map(place).collect();
        let mut points = density(&domain, &placed);
        points.extend(anchors(ANCHORS.1, self.prior(), |t| domain.curve(t)));
        let fit = Fit::new(&points, DEGREES[DEGREES.len() - 1]);

        let exact = |points: &[f32]| -> Vec<f64> {
            points.iter().map(|&t| domain.curve(t.into())).collect()
        };
        let (data, checkpoints) = (placed.concat(), domain.checkpoints(SERIES_CHECKPOINTS));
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
                let mean = errors.iter().sum::<f64>() / (errors.len() + MEAN_PRIOR) as f64;
                let mean = if domain.removes_mean_error() { mean } else { 0.0 };
                let height = domain.height(channel);
                squares +=
                    errors.iter().map(|error| ((error - mean) * height).powi(2)).sum::<f64>();
                worst.push((SLACK * largest + mean.abs()) * height.abs());
                after.push(vec![-mean * height, height]);
            }
            let before =
                domain.widths.iter().map(|width| vec![domain.origin, width.recip()]).collect();
            let ops = vec![Op::Polynomial(before), Op::Chebyshev(series), Op::Polynomial(after)];
            Approximation { ops, degree, mean_square: squares / data.len() as f64, worst }
        };
        DEGREES.map(candidate).into()
    }
}

/// A histogram of the values in which a channel counts by its height squared, as its errors do.
/// It is blurred where values are few, lest the fit learn them by heart.
fn density(domain: &Domain, placed: &[Vec<f32>]) -> Vec<Point> {
    let mut bins = vec![0.0; BINS + 1];
    for (channel, values) in placed.iter().enumerate() {
        let weight = domain.height(channel).powi(2);
        values.iter().for_each(|t| bins[((t + 1.0) * (BINS / 2) as f32 + 0.5) as usize] += weight);
    }
    let radius = (BLUR_VALUES * BINS / (placed.len() * placed[0].len())).min(BINS / 4);
    let blur = |bin: usize| bins[bin.saturating_sub(radius)..=BINS.min(bin + radius)].iter().sum();
    let blurred: Vec<f64> = (0..=BINS).map(blur).collect();
    let total: f64 = blurred.iter().sum();
    let point = |(bin, weight): (usize, &f64)| {
        let t = 2.0 * bin as f64 / BINS as f64 - 1.0;
        Point { t, value: domain.curve(t), weight: weight / total }
    };
    blurred.iter().enumerate().filter(|bin| *bin.1 > 0.0).map(point).collect()
}
