//! torchvision's `Resize` (bilinear, with antialiasing) followed by its `CenterCrop`.

use super::raster::{Picture, Raster};

/// Scales the picture, keeping its proportions, until it just covers the target, and keeps
/// the middle. Only the pixels that are kept are worked out.
pub(super) fn cover(picture: Picture, target: Raster, notes: &mut Vec<String>) -> Picture {
    let Raster { channels, rows, columns, .. } = picture.raster;
    if (rows, columns) == (target.rows, target.columns) {
        return picture;
    }
    let (scaled_rows, scaled_columns) = if rows * target.columns >= columns * target.rows {
        (rows * target.columns / columns, target.columns)
    } else {
        (target.rows, columns * target.rows / rows)
    };
    let size = format!("from {columns}x{rows} to {}x{}", target.columns, target.rows);
    notes.push(match (scaled_rows, scaled_columns) {
        scaled if scaled == (rows, columns) => format!("cropped {size}"),
        scaled if scaled == (target.rows, target.columns) => format!("resized {size}"),
        _ => format!("resized and cropped {size}"),
    });

    let across = filters(columns, scaled_columns, target.columns);
    let down = filters(rows, scaled_rows, target.rows);
    let top = down.first().map_or(0, |filter| filter.start);
    let bottom = down.last().map_or(0, |filter| filter.start + filter.weights.len());
    let raster = Raster::first(channels, target.rows, target.columns);
    let mut samples = Vec::with_capacity(raster.volume());
    for channel in 0..channels {
        let mut narrow = Vec::new();
        for row in top..bottom {
            let sample = |column| picture.at(channel, row * columns + column);
            narrow.extend(across.iter().map(|filter| filter.apply(sample)));
        }
        for filter in &down {
            let resampled =
                |column| filter.apply(|row| narrow[(row - top) * raster.columns + column]);
            samples.extend((0..raster.columns).map(resampled));
        }
    }
    Picture { raster, white: picture.white, samples }
}

/// The weights with which one output reads a run of inputs.
struct Filter {
    start: usize,
    weights: Vec<f64>,
}

impl Filter {
    /// Rounds after each pass, as Pillow does.
    fn apply(&self, sample: impl Fn(usize) -> u16) -> u16 {
        let terms = self.weights.iter().zip(self.start..);
        terms.map(|(weight, at)| weight * f64::from(sample(at))).sum::<f64>().round() as u16
    }
}

/// The middle `kept` of the triangle filters that take `inputs` samples to `scaled`.
fn filters(inputs: usize, scaled: usize, kept: usize) -> Vec<Filter> {
    let step = inputs as f64 / scaled as f64;
    let radius = step.max(1.0);
    let first = ((scaled - kept) as f64 / 2.0).round_ties_even() as usize;
    let filter = |output: usize| {
        let centre = (output as f64 + 0.5) * step;
        let start = (centre - radius + 0.5) as usize;
        let end = inputs.min((centre + radius + 0.5) as usize);
        let height = |input: usize| (1.0 - (input as f64 + 0.5 - centre).abs() / radius).max(0.0);
        let total: f64 = (start..end).map(height).sum();
        Filter { start, weights: (start..end).map(|input| height(input) / total).collect() }
    };
    (first..first + kept).map(filter).collect()
}
