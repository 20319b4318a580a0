//! Decides how an array's shape maps onto the model's input. Whatever is ambiguous is refused.

use crate::error::Problem;
use crate::picture::Raster;

/// One sample of the model's input.
#[derive(Clone, Debug)]
pub(crate) struct Target {
    dims: Vec<usize>,
    /// The picture that those dimensions hold, if they can hold one.
    pub raster: Option<Raster>,
}

/// How to cut an array into samples.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fit {
    pub count: usize,
    /// Each sample is a picture like this. Otherwise it is the model's input as it stands.
    pub raster: Option<Raster>,
}

impl Target {
    pub fn new(dims: &[usize], strides: &[usize]) -> Self {
        Self { dims: dims.to_vec(), raster: raster_of(dims, strides) }
    }

    pub fn volume(&self) -> usize {
        self.dims.iter().product()
    }

    pub fn mismatch(&self, found: &[usize], help: &'static str) -> Problem {
        Problem::Shape { found: found.to_vec(), wanted: self.dims.clone(), help }
    }

    pub fn fit(&self, shape: &[usize], is_pixels: bool) -> Result<Fit, Problem> {
        match self.raster {
            Some(raster) if is_pixels => self.fit_pictures(shape, raster),
            _ => self.fit_exactly(shape),
        }
    }

    /// Axes of size 1 do not change the order of the elements, so they may come and go.
    fn fit_exactly(&self, shape: &[usize]) -> Result<Fit, Problem> {
        let (found, wanted) = (squeezed(shape), squeezed(&self.dims));
        let sorted = |dims: &[usize]| {
            let mut dims = dims.to_vec();
            dims.sort_unstable();
            dims
        };
        let sample = &found[found.len().saturating_sub(wanted.len())..];
        match found.strip_suffix(wanted.as_slice()) {
            Some([]) => Ok(Fit { count: 1, raster: None }),
            Some(&[count]) => Ok(Fit { count, raster: None }),
            None if sorted(sample) == sorted(&wanted) => {
                Err(self.mismatch(shape, "transpose its axes into the model's order"))
            }
            _ => Err(self.mismatch(shape, "give one sample of that shape, or a batch of them")),
        }
    }

    /// A reading at the model's own size wins over those that need resizing.
    fn fit_pictures(&self, shape: &[usize], target: Raster) -> Result<Fit, Problem> {
        let mut readings = match *shape {
            [a, b] => vec![(1, Raster::first(1, a, b))],
            [1, a, b] if b > 4 => vec![(1, Raster::first(1, a, b))],
            [a, b, c] => vec![
                (1, Raster::last(a, b, c)),
                (1, Raster::first(a, b, c)),
                (a, Raster::first(1, b, c)),
            ],
            [n, a, b, c] => vec![(n, Raster::last(a, b, c)), (n, Raster::first(a, b, c))],
            _ => Vec::new(),
        };
        readings.retain(|(_, raster)| {
            raster.channels == target.channels || raster.has_colours() && target.has_colours()
        });
        let mut prefer = |test: &dyn Fn(Raster) -> bool| {
            let any = readings.iter().any(|&(_, raster)| test(raster));
            readings.retain(|&(_, raster)| !any || test(raster));
            any
        };
        if prefer(&|raster| (raster.rows, raster.columns) == (target.rows, target.columns)) {
            prefer(&|raster| raster.channels == target.channels);
        } else if let Ok(fit) = self.fit_exactly(shape) {
            return Ok(fit);
        } else {
            // A side this short is a channel axis, or a batch of one, in the wrong place.
            readings.retain(|(_, raster)| raster.rows.min(raster.columns) > 4);
        }
        match readings[..] {
            [(count, raster)] => Ok(Fit { count, raster: Some(raster) }),
            [] => Err(self.mismatch(shape, "give pixels as [images, rows, columns, channels]")),
            _ => Err(self.mismatch(
                shape,
                "it can be read in more than one way, so give pixels as [images, rows, columns, \
                 channels], or the model's input as float32",
            )),
        }
    }
}

fn squeezed(dims: &[usize]) -> Vec<usize> {
    dims.iter().copied().filter(|&dim| dim != 1).collect()
}

fn raster_of(dims: &[usize], strides: &[usize]) -> Option<Raster> {
    if dims.contains(&0) {
        return None;
    }
    match (dims, squeezed(dims).as_slice()) {
        // A flattened grey square, as models of MNIST take it.
        (_, &[pixels]) => {
            let side = pixels.isqrt();
            (side * side == pixels && side > 4).then(|| Raster::first(1, side, side))
        }
        (&[1, a, b, c], _) | (&[a @ (2..), b, c], _) => {
            let (first, last) = (Raster::first(a, b, c), Raster::last(a, b, c));
            let channels_last = match (first.has_colours(), last.has_colours(), strides) {
                (true, false, _) => false,
                (false, true, _) => true,
                (_, _, [.., slow, _, fast]) => fast > slow,
                _ => false,
            };
            Some(if channels_last { last } else { first })
        }
        (_, &[rows, columns]) => Some(Raster::first(1, rows, columns)),
        _ => None,
    }
}
