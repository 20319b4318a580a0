use hyphen_plans::counts::Counts;
use hyphen_plans::weights::Sparse;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::*;

/// A window, and the outputs that it gives.
fn random_window(rng: &mut impl Rng, inputs: usize) -> (Window, usize) {
    let (size, dilation) = (rng.random_range(1..=3), rng.random_range(1..=2));
    let stride = [1, 1, 1, 2, 2, 3][rng.random_range(0..6)];
    let (before, after) = (rng.random_range(-1..=2i32) as isize, rng.random_range(0..=2));
    let room =
        (inputs + after).saturating_add_signed(before).saturating_sub((size - 1) * dilation + 1);
    (Window { size, stride, dilation, padding: before }, room / stride + 1)
}

fn random_network(seed: u64) -> Sketch {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let shape =
        Shape::new(rng.random_range(1..=12), rng.random_range(1..=13), rng.random_range(1..=18));
    let mut sketch = Sketch::random(rng, shape);
    for _ in 0..rng.random_range(1..=3) {
        let (x, from) = (sketch.last(), sketch.network[sketch.last()].shape);
        let groups = if rng.random_bool(0.25) { from.channels } else { 1 };
        let channels = groups * rng.random_range(1..=(12 / groups).max(1));
        let whole = |size| (Window { size, ..Window::POINT }, 1);
        let [rows, columns] = match rng.random_bool(0.15) {
            true => [from.rows, from.columns].map(whole),
            false => [from.rows, from.columns].map(|size| random_window(rng, size)),
        };
        let to = Shape::new(channels, rows.1, columns.1);
        let y = sketch.convolve(rng, x, to, groups, [rows.0, columns.0]);
        if rng.random_bool(0.5) {
            sketch.square(y);
        }
    }
    sketch
}

#[test]
fn random_convolutions_match_a_naive_one_under_every_packing() {
    for seed in 0..120 {
        let sketch = random_network(seed);
        for packing in PACKINGS {
            println!("seed {seed}, {packing:?}");
            sketch.checked_plan(&small_ring(packing));
        }
    }
}

#[test]
fn an_image_larger_than_a_ciphertext_is_cut_into_phases() {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    let shape = Shape::new(3, 70, 90);
    let mut sketch = Sketch::random(rng, shape);
    let window = Window { size: 5, stride: 2, dilation: 1, padding: 2 };
    sketch.convolve(rng, sketch.last(), Shape::new(4, 35, 45), 1, [window; 2]);
    for packing in PACKINGS {
        assert!(sketch.checked_plan(&small_ring(packing)).program.inputs > 1);
    }
}

#[test]
fn a_sparse_map_can_permute_elements_freely() {
    let rng = &mut ChaCha8Rng::seed_from_u64(2);
    let (from, to) = (Shape::new(3, 5, 7), Shape::new(7, 3, 5));
    let mut sketch = Sketch::random(rng, from);
    let entries: Vec<_> = (0..105).map(|at| (at * 11 % 105, 0.5)).collect();
    let values =
        entries.iter().map(|&(at, weight)| weight * sketch.values[0][at as usize]).collect();
    let map = LinearMap::Sparse(Sparse { starts: (0..=105).collect(), entries });
    sketch.push(Op::Linear { map, bias: None }, &[sketch.last()], to, values);
    sketch.checked_plan(&small_ring(Packing::Auto));
}

#[test]
fn a_deep_residual_network_gets_bootstraps_and_a_guard() {
    let rng = &mut ChaCha8Rng::seed_from_u64(3);
    let shape = Shape::new(8, 8, 8);
    let mut sketch = Sketch::random(rng, shape);
    for _ in 0..8 {
        sketch.block(rng);
    }
    for packing in PACKINGS {
        let plan = sketch.checked_plan(&small_ring(packing));
        assert!(Counts::of(&plan.program).bootstraps > 0 && plan.interface.guard.is_some());
    }
}
