//! Plans that format version 1 stored must keep their answers. Each holds an input, and the naive
//! reference's result on it.

use std::path::PathBuf;
use std::sync::Arc;

use hyphen_plans::program;
use hyphen_plans::weights::Recipe;
use hyphen_runtime::Session;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::*;

fn stored(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "../testdata/formats/v1/compiled", name].iter().collect()
}

fn load_and_run(name: &str) -> Arc<Plan> {
    let plan = Arc::new(Plan::load(stored(name)).unwrap());
    let mut session = Session::new(plan.clone(), Default::default(), &mut ()).unwrap();
    let found = session.run(&plan.self_check.input, &mut ()).unwrap().tensors.remove(0);
    let expected = &plan.self_check.tensors[0];
    assert_eq!(found.len(), expected.len());
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-3), "{name}");
    plan
}

#[test]
fn a_stored_plan_with_prcr_still_runs() {
    let weights = &load_and_run("segments.bin").weights;
    assert!(weights.spreads.iter().any(|spread| spread.wraps));
    assert!(weights.plaintexts.iter().any(|plain| matches!(plain.recipe, Recipe::Rotated { .. })));
}

#[test]
fn a_stored_plan_with_im2col_still_runs() {
    assert!(load_and_run("patches.bin").interface.input.patches.is_some());
}

#[test]
fn a_stored_plan_with_paired_bootstraps_still_runs() {
    let plan = load_and_run("pairs.bin");
    let mut ops = plan.program.instructions.iter().map(|each| &each.op);
    assert!(ops.any(|op| matches!(op, program::Op::Bootstrap { partner: Some(_), .. })));
}

#[test]
#[ignore = "writes testdata/formats/v2; once that is released, name a new folder instead"]
fn rewrite_the_stored_plans() {
    let stored = |name: &str| stored("../../v2/compiled").join(name);
    std::fs::create_dir_all(stored("")).unwrap();
    let rng = &mut ChaCha8Rng::seed_from_u64(6);
    let [mut segments, mut patches, mut pairs] =
        [Shape::new(32, 5, 6), Shape::new(1, 60, 50), Shape::new(12, 7, 16)]
            .map(|shape| Sketch::new(shape, random(rng, shape.volume(), 1.0)));
    segments.convolve(rng, segments.last(), Shape::new(32, 5, 6), 1, [SAME_3; 2]);
    let strided = Window { stride: 2, ..SAME_3 };
    patches.convolve(rng, patches.last(), Shape::new(2, 30, 25), 1, [strided; 2]);
    for _ in 0..4 {
        pairs.block(rng);
    }
    let in_four = Options { segments: Some("4".parse().unwrap()), ..small_ring(Packing::Auto) };
    segments.checked_plan(&in_four).save(stored("segments.bin")).unwrap();
    patches.checked_plan(&small_ring(Packing::Hyphen)).save(stored("patches.bin")).unwrap();
    pairs.checked_plan(&small_ring(Packing::Auto)).save(stored("pairs.bin")).unwrap();
}
