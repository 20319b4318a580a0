//! A program written against the first release, which uses each of its public items.
//!
//! **Never edit this folder.** If it stops building or passing, so has a user's program.

mod compiling;
mod errors;
mod running;
mod traits;

use std::path::PathBuf;

use hyphen_compiler::{Options, Plan};

const SAMPLE: [f32; 4] = [0.5, -1.0, 0.25, 0.75];
/// The model squares its input and multiplies it by a matrix; this is that, worked out for `SAMPLE`.
const SCORES: [f32; 2] = [0.414_062_5, 1.015_625];

fn model() -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests/first_release/model.onnx"].iter().collect()
}

fn options() -> Options {
    let mut options = Options::default();
    let sample = |row: usize| (0..4).map(|column| ((4 * row + column) as f32).sin()).collect();
    options.samples = (0..64).map(sample).collect();
    options.labels = Some(vec!["low".to_owned(), "high".to_owned()]);
    options
}

fn plan() -> Plan {
    hyphen_compiler::compile(&model(), &options()).unwrap()
}

#[track_caller]
fn assert_scores(found: &[f32]) {
    let close = found.iter().zip(SCORES).all(|(a, b)| (a - b).abs() < 0.01);
    assert!(close && found.len() == SCORES.len(), "{found:?}");
}
