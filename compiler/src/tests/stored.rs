//! Plans that format version 1 stored must keep their answers. Each holds an input, and the naive
//! reference's result on it.

use std::path::PathBuf;

use hyphen_plans::program;
use hyphen_plans::weights::Recipe;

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
