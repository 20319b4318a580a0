//! What ImageNet needs, on small shapes: PRCR, im2col, paired bootstraps and streamed weights.

use hyphen_plans::memory::{Storage, footprint};
use hyphen_plans::program;
use hyphen_plans::weights::{PlaintextId, Recipe};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::*;

fn in_segments(count: u32, packing: Packing) -> Options {
    Options { segments: Some(count.to_string().parse().unwrap()), ..small_ring(packing) }
}

fn rotates_plaintexts(plan: &Plan) -> bool {
    plan.weights.plaintexts.iter().any(|plain| matches!(plain.recipe, Recipe::Rotated { .. }))
}

fn originals(plan: &Plan) -> Vec<PlaintextId> {
    plan.weights.originals(plan.program.instructions.iter().flat_map(|each| each.op.plaintexts()))
}

/// Two convolutions on a tensor of eight ciphertexts.
fn wide_block(seed: u64) -> Sketch {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let shape = Shape::new(64, 5, 6);
    let mut sketch = Sketch::random(rng, shape);
    sketch.block(rng);
    sketch
}

#[test]
fn random_convolutions_in_segments_match_a_naive_one() {
    let mut reusing = 0;
    for seed in 0..40 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let channels = |rng: &mut ChaCha8Rng| [16, 32, 32, 48, 64][rng.random_range(0..5)];
        let shape = Shape::new(channels(rng), rng.random_range(5..=16), rng.random_range(3..=6));
        let mut sketch = Sketch::random(rng, shape);
        for _ in 0..2 {
            let (x, from) = (sketch.last(), sketch.network[sketch.last()].shape);
            let (size, stride) = ([1, 2, 3, 3, 5][rng.random_range(0..5)], rng.random_range(1..=2));
            let padding = rng.random_range(0..=size / 2) as isize;
            let window = Window { size, stride, dilation: rng.random_range(1..=2), padding };
            let groups = if rng.random_bool(0.2) { from.channels } else { 1 };
            let channels = if groups == 1 { channels(rng) } else { groups };
            let to = Shape::new(channels, from.rows.div_ceil(stride), from.columns);
            let y = sketch.convolve(rng, x, to, groups, [window, SAME_3]);
            sketch.square(y);
        }
        let options = in_segments(2 << (seed % 3), PACKINGS[seed as usize % 4]);
        println!("seed {seed}");
        reusing += usize::from(rotates_plaintexts(&sketch.checked_plan(&options)));
    }
    assert!(reusing >= 12, "only {reusing} plans used PRCR");
}

#[test]
fn eight_segments_cut_the_plaintexts_six_times() {
    let sketch = wide_block(1);
    for packing in [Packing::Auto, Packing::Hyphen] {
        // A complex plaintext holds two real ones.
        let size = |plan: Plan| -> usize {
            originals(&plan).iter().map(|&id| 1 + usize::from(plan.weights.is_complex(id))).sum()
        };
        let [whole, cut] =
            [1, 8].map(|count| size(sketch.checked_plan(&in_segments(count, packing))));
        assert!(whole >= 6 * cut, "{packing:?}: {whole} and {cut}");
    }
}

#[test]
fn rotated_plaintexts_work_encrypted_under_each_storage() {
    let sketch = wide_block(2);
    for packing in [Packing::Auto, Packing::Hyphen] {
        let plan = sketch.checked_plan(&in_segments(8, packing));
        assert!(rotates_plaintexts(&plan));
        let (least, used) = (footprint(&plan, Some(0)).least_bytes, originals(&plan));
        for storage in [Storage::OnTheWay, Storage::Compact, Storage::Expanded] {
            let holds_most_so = |budget: &u64| {
                let footprint = footprint(&plan, Some(*budget));
                2 * used.iter().filter(|&&id| footprint.storage(id) == storage).count() > used.len()
            };
            let budget = (least..2 * least).step_by(1 << 19).find(holds_most_so).unwrap();
            sketch.assert_encrypted(&plan, Some(budget));
        }
    }
}

#[test]
fn the_solver_leaves_segments_out_when_they_do_not_pay_or_do_not_fit() {
    let sketch = wide_block(3);
    let within = |memory| sketch.checked_plan(&Options { memory, ..small_ring(Packing::Auto) });
    let roomy = within(None);
    assert!(!rotates_plaintexts(&roomy));
    let least = footprint(&roomy, Some(0)).least_bytes;
    assert!(footprint(&within(Some(least)), Some(0)).least_bytes <= least);
}

#[test]
fn a_series_fills_the_spare_rows_so_the_next_layer_does_not_wrap() {
    let rng = &mut ChaCha8Rng::seed_from_u64(4);
    let shape = Shape::new(32, 7, 7);
    let mut sketch = Sketch::random(rng, shape);
    let x = sketch.map(Op::Chebyshev(vec![0.3, 0.5]), &[sketch.last()], |x, _| 0.3 + 0.5 * x);
    sketch.convolve(rng, x, shape, 1, [SAME_3; 2]);
    let plan = sketch.checked_plan(&in_segments(4, Packing::Auto));
    assert!(plan.notes[0].starts_with("--segments changed no layer"));
}

#[test]
fn the_papers_packing_takes_a_large_image_as_patches() {
    let rng = &mut ChaCha8Rng::seed_from_u64(5);
    let shape = Shape::new(2, 60, 50);
    let mut sketch = Sketch::random(rng, shape);
    let window = Window { stride: 2, ..SAME_3 };
    sketch.convolve(rng, sketch.last(), Shape::new(4, 30, 25), 1, [window; 2]);
    let plan = sketch.checked_plan(&small_ring(Packing::Hyphen));
    assert_eq!(plan.interface.input.patches, Some([window; 2]));
    assert_eq!(hyphen_plans::counts::Counts::of(&plan.program).convolution_rotations(), 0);
    sketch.assert_encrypted(&plan, None);
}

#[test]
fn two_ciphertexts_share_a_bootstrap() {
    let rng = &mut ChaCha8Rng::seed_from_u64(6);
    let shape = Shape::new(12, 7, 16);
    let mut sketch = Sketch::random(rng, shape);
    for _ in 0..8 {
        sketch.block(rng);
    }
    let plan = sketch.checked_plan(&small_ring(Packing::Auto));
    let mut ops = plan.program.instructions.iter().map(|each| &each.op);
    assert!(ops.any(|op| matches!(op, program::Op::Bootstrap { partner: Some(_), .. })));
    sketch.assert_encrypted(&plan, None);
}
