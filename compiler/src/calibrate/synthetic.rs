//! Seeded substitutes for real inputs. White noise will not do for images: it sends a network of
//! squares to infinity.

use std::f32::consts::TAU;

use hyphen_plans::tensor::Shape;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// Higher frequencies carry next to nothing, and would make large images slow.
const MAX_FREQUENCY: usize = 64;
/// A tensor with fewer rows or columns is taken for a list of features.
const MIN_PICTURE_SIDE: usize = 8;

/// Whether a tensor has the rows and columns of a picture.
pub fn is_picture(shape: Shape) -> bool {
    shape.rows.min(shape.columns) >= MIN_PICTURE_SIDE
}

/// A flat tensor of mean zero and variance near 1: a picture, or independent features.
pub fn field(shape: Shape, seed: u64) -> Vec<f32> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    if !is_picture(shape) {
        return (0..shape.volume()).map(|_| rng.sample(StandardNormal)).collect();
    }
    // A photograph's amplitude falls as about this power of the frequency.
    let decay = rng.random_range(1.0..1.6);
    // The share of a colour's amplitude that is its own. The rest is grey.
    let tint: f32 = rng.random_range(0.1..0.7);
    let shared = (1.0 - tint * tint).sqrt();
    let grey = plane(shape, decay, &mut rng);
    let mut image = Vec::with_capacity(shape.volume());
    for _ in 0..shape.channels {
        let own = plane(shape, decay, &mut rng);
        image.extend(own.iter().zip(&grey).map(|(own, grey)| tint * own + shared * grey));
    }
    if rng.random_bool(0.7) {
        let texture = rng.random_range(0.0..0.6);
        image.iter_mut().for_each(|x| *x *= texture);
        add_shapes(&mut image, shape, tint, &mut rng);
    }
    let contrast = rng.random_range(0.6..1.5);
    image.iter().map(|x| contrast * x).collect()
}

/// Overlapping ellipses, from discs to thin lines. Waves lack the edges that wake many channels.
fn add_shapes(image: &mut [f32], shape: Shape, tint: f32, rng: &mut ChaCha8Rng) {
    let (height, width) = (shape.rows as f32, shape.columns as f32);
    let size = height.min(width);
    let count = rng.random_range(2.0..6.0_f32).exp2() as usize;
    let mut owners = vec![0; shape.plane()];
    for index in 1..=count {
        let centre = [height, width].map(|length| length * rng.random_range(0.1..0.9));
        let radii = [0.1, 0.02].map(|least: f32| 0.5 * size * least.powf(rng.random()));
        let upright = rng.random_range(0..2) as f32 * TAU / 4.0;
        let angle = if rng.random() { upright } else { rng.random_range(0.0..TAU) };
        let (sin, cos) = angle.sin_cos();
        for (at, owner) in owners.iter_mut().enumerate() {
            let y = (at / shape.columns) as f32 - centre[0];
            let x = (at % shape.columns) as f32 - centre[1];
            if ((x * cos + y * sin) / radii[0]).powi(2) + ((y * cos - x * sin) / radii[1]).powi(2)
                < 1.0
            {
                *owner = index;
            }
        }
    }
    let mut palette = || -> Vec<f32> { (0..=count).map(|_| rng.sample(StandardNormal)).collect() };
    let greys = palette();
    for plane in image.chunks_mut(shape.plane()) {
        let own = palette();
        for (x, &owner) in plane.iter_mut().zip(&owners) {
            *x += tint * own[owner] + (1.0 - tint * tint).sqrt() * greys[owner];
        }
    }
}

/// A sum of waves with random amplitudes and phases, one axis at a time.
fn plane(shape: Shape, decay: f32, rng: &mut ChaCha8Rng) -> Vec<f32> {
    let (down, across) = (waves(shape.rows), waves(shape.columns));
    let mut image = vec![0.0; shape.plane()];
    let mut power = 0.0;
    for (vertical, column) in &down {
        let mut line = vec![0.0; shape.columns];
        for (horizontal, wave) in &across {
            let amplitude = vertical.hypot(*horizontal).max(1.0).powf(-decay);
            power += amplitude * amplitude;
            let weight = amplitude * rng.sample::<f32, _>(StandardNormal);
            line.iter_mut().zip(wave).for_each(|(x, wave)| *x += weight * wave);
        }
        for (row, weight) in image.chunks_mut(shape.columns).zip(column) {
            row.iter_mut().zip(&line).for_each(|(x, line)| *x += weight * line);
        }
    }
    let deviation = power.sqrt();
    image.iter().map(|x| x / deviation).collect()
}

/// The Hartley basis of an axis, each wave with its frequency.
fn waves(length: usize) -> Vec<(f32, Vec<f32>)> {
    let frequency = |index: usize| index.min(length - index);
    let wave = |index: usize| {
        let angle = move |at: usize| TAU * (index * at % length) as f32 / length as f32;
        (frequency(index) as f32, (0..length).map(|at| angle(at).sin() + angle(at).cos()).collect())
    };
    (0..length).filter(|&index| frequency(index) <= MAX_FREQUENCY).map(wave).collect()
}
