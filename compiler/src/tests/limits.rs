use hyphen_plans::counts::Counts;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::*;

fn two_blocks() -> Sketch {
    let rng = &mut ChaCha8Rng::seed_from_u64(0);
    let shape = Shape::new(8, 8, 8);
    let mut sketch = Sketch::random(rng, shape);
    sketch.block(rng);
    sketch.block(rng);
    sketch
}

fn rotation_keys(plan: &Plan) -> usize {
    plan.interface.rings.iter().map(|ring| ring.keys.rotations.len()).sum()
}

#[test]
fn split_rotations_keep_the_answer_and_count_as_other() {
    let sketch = two_blocks();
    for packing in PACKINGS {
        let whole = sketch.checked_plan(&small_ring(packing));
        let split = sketch.checked_plan(&Options { max_keys: Some(6), ..small_ring(packing) });
        assert!(rotation_keys(&whole) > 6);
        assert_eq!(rotation_keys(&split), 6);
        let [whole, split] = [whole, split].map(|plan| Counts::of(&plan.program));
        assert!(split.other > whole.other);
        // The free packing also changes its methods to suit the limit.
        if packing != Packing::Auto {
            assert_eq!(split.convolution_rotations(), whole.convolution_rotations());
        }
    }
}

#[test]
fn the_solver_makes_room_for_the_noise_of_split_rotations() {
    let (sketch, base) = (two_blocks(), small_ring(Packing::Hyphen));
    let error_within = |limit| {
        let options = Options { max_keys: Some(6), max_error: Some(limit), ..base.clone() };
        let plan = sketch.checked_plan(&options);
        assert!(rotation_keys(&plan) <= 6);
        plan.predicted.error.unwrap()
    };
    // The quickest plan meets this limit until its rotations are split.
    let limit = 0.99 * error_within(1.0);
    assert!(error_within(limit) <= limit);
}

#[test]
fn keys_shrink_to_a_stated_size() {
    let (sketch, base) = (two_blocks(), small_ring(Packing::Auto));
    let bytes = |plan: Plan| plan.interface.key_bytes().unwrap().stored;
    let most = bytes(sketch.checked_plan(&base)) / 3;
    assert!(bytes(sketch.checked_plan(&Options { max_key_size: Some(most), ..base })) <= most);
}

#[test]
fn impossible_limits_are_refused_by_name() {
    let (sketch, base) = (two_blocks(), small_ring(Packing::Hyphen));
    let refusal = |options| sketch.try_plan(&options).unwrap_err().to_string();
    assert!(refusal(Options { max_keys: Some(0), ..base.clone() }).contains("--max-keys"));
    assert!(refusal(Options { max_key_size: Some(9), ..base.clone() }).contains("--max-key-size"));
    assert!(refusal(Options { memory: Some(1 << 20), ..base.clone() }).contains("--memory"));
    assert!(refusal(Options { gap: "1,1:2,2".parse().ok(), ..base }).contains("--gap"));
}

#[test]
fn planning_twice_gives_the_same_plan() {
    let (sketch, options) = (two_blocks(), small_ring(Packing::Auto));
    assert!(sketch.try_plan(&options).unwrap() == sketch.try_plan(&options).unwrap());
}
