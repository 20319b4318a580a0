//! The instructions of a few small plans. `INSTA_UPDATE=always cargo test --release` rewrites them.

use hyphen_plans::text::Listing;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::options::Target;

/// Under the GPU's costs, which come from a publication and so stay as they are.
fn listing(sketch: &Sketch, packing: Packing) -> String {
    Listing(&sketch.checked_plan(&Options { target: Target::Gpu, ..small_ring(packing) }))
        .to_string()
}

fn small_block() -> Sketch {
    let (rng, shape) = (&mut ChaCha8Rng::seed_from_u64(0), Shape::new(2, 4, 4));
    let mut sketch = Sketch::random(rng, shape);
    sketch.block(rng);
    sketch
}

#[test]
fn residual_block() {
    insta::assert_snapshot!(listing(&small_block(), Packing::Auto));
}

#[test]
fn residual_block_as_in_the_paper() {
    insta::assert_snapshot!(listing(&small_block(), Packing::Hyphen));
}

#[test]
fn series_with_its_guard() {
    let mut sketch = Sketch::new(Shape::new(4, 1, 1), vec![-0.5, 0.0, 0.25, 1.0]);
    let series = Op::Chebyshev(vec![0.25, 0.5, 0.25, 0.0, -0.125]);
    sketch.map(series, &[sketch.last()], |x, _| -0.125 + 0.5 * x + 1.5 * x * x - x.powi(4));
    insta::assert_snapshot!(listing(&sketch, Packing::Auto));
}
