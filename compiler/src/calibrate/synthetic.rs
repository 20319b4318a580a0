//! Seeded stand-ins for real inputs. White noise will not do for images: it sends a network of
//! squares to infinity.

use std::f32::consts::TAU;

use hyphen_plans::tensor::Shape;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// The amplitude of a photograph falls as this power of the frequency.
const DECAY: f32 = 1.3;
/// The share of a colour's amplitude that all colours have in common.
const GREY: f32 = 0.92;
/// Higher frequencies carry next to nothing, and would make large images slow.
const MAX_FREQUENCY: usize = 64;

/// A flat tensor of mean zero and unit variance: a natural image, or independent features.
pub fn field(shape: Shape, seed: u64) -> Vec<f32> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    if shape.rows.min(shape.columns) < 8 {
        return (0..shape.volume()).map(|_| rng.sample(StandardNormal)).collect();
    }
    let grey = plane(shape, &mut rng);
    let tint = (1.0 - GREY * GREY).sqrt();
    let mut image = Vec::with_capacity(shape.volume());
    for _ in 0..shape.channels {
        image.extend(plane(shape, &mut rng).iter().zip(&grey).map(|(a, b)| tint * a + GREY * b));
    }
    image
}

/// A sum of waves with random amplitudes and phases, one axis at a time.
fn plane(shape: Shape, rng: &mut ChaCha8Rng) -> Vec<f32> {
    let (down, across) = (waves(shape.rows), waves(shape.columns));
    let mut image = vec![0.0; shape.plane()];
    let mut power = 0.0;
    for (vertical, column) in &down {
        let mut line = vec![0.0; shape.columns];
        for (horizontal, wave) in &across {
            let amplitude = vertical.hypot(*horizontal).max(1.0).powf(-DECAY);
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
